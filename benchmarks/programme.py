"""Times one look of 60 series of counts at week 50, PDFs included: `python -m benchmarks.programme [FOLDER]`.

The data are synthetic: 20 outcomes for each of 3 products, in one long file. Every series is still open at week 50. The
49 earlier looks take some minutes, and are kept in FOLDER if one is given. To save drawing them, each stores the same
real PDF, so that the timed look has as many bytes to check as in real use. So do the 49 earlier summaries.
"""

import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from seqval.programme.ledger import Programme
from seqval.programme.looking import Look
from seqval.programme.opened import opened
from seqval.programme.reading import SharedData

WEEKS, OUTCOMES, PRODUCTS = 50, [f"outcome {k}" for k in range(1, 21)], ["A", "B", "C"]
PLAN = f"""format = 2
title = "Sixty series (synthetic data)"
method = "poisson"
programme.alpha = "shared"
columns = {{ look = "week", events = "events", expected = "expected", keep.outcome = "{{outcome}}" }}
boundary.spending = "pocock"

[[series]]
subgroups.product = {PRODUCTS}
outcomes = [{", ".join(f'{{ name = "{name}", looks.max_n = {26 * k} }}' for k, name in enumerate(OUTCOMES, 1))}]
"""


def data() -> pd.DataFrame:
    """From 0.25 to 5 expected events a week. Three series leap in the last week, which so has intervals to compute."""
    frame = pd.MultiIndex.from_product(
        [range(1, WEEKS + 1), OUTCOMES, PRODUCTS], names=["week", "outcome", "product"]
    ).to_frame(index=False)
    frame["expected"] = (frame["outcome"].map(OUTCOMES.index) + 1) / 4
    leaps = (frame["week"] == WEEKS) & (frame["product"] == "B") & frame["outcome"].isin(OUTCOMES[::7])
    return frame.assign(events=np.random.default_rng(1).poisson(frame["expected"] * np.where(leaps, 80, 1)))


def build(folder: Path) -> None:
    """The programme after week 49."""
    folder.mkdir(parents=True)
    (folder / "plan.toml").write_text(PLAN, encoding="utf-8")
    data().to_csv(folder / "data.csv", index=False)
    first = Programme(folder).look(folder / "data.csv").folder
    assert first
    report = next(folder.glob("series/*/looks/01/report.pdf")).read_bytes()
    summaries = {name: (first / name).read_bytes() for name in ("summary.pdf", "summary.csv")}
    with opened(folder, reports=False) as state:
        state.ready()
        state.reporter = lambda record: {"report.pdf": report}
        shared = SharedData(folder / "data.csv", state.plan.series.values())
        summary = Look(state, shared, WEEKS - 1, "", None, through=True).run(list(state.series))
        while len(state.record.of_kind("summary")) < WEEKS - 1:
            state.record.append("summary", summary.to_dict(), lambda entry: summaries, looks=summary.look)


def main() -> None:
    """Time the command, start-up included, on a copy."""
    with tempfile.TemporaryDirectory() as name:
        kept = Path(sys.argv[1]) if sys.argv[1:] else Path(name, "built")
        if not kept.exists():
            build(kept)
        copy = shutil.copytree(kept, Path(name, "timed"))
        load, began = os.getloadavg()[0], time.perf_counter()
        command = [sys.executable, "-m", "seqval", "look", str(copy), str(copy / "data.csv")]
        subprocess.run(command, check=True, capture_output=True)
        wall, used = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN)
        summary, pdfs = Programme(copy).summaries()[-1], list(copy.glob(f"series/*/looks/{WEEKS}/report.pdf"))
        print(
            f"Look {summary.look}: {len(pdfs)} reports and the summary, with {len(summary.signals)} signals."
        )
        print(
            f"CPU time {used.ru_utime + used.ru_stime:.1f} s, wall time {wall:.1f} s, {used.ru_maxrss / 1024:.0f} MB."
        )
        print(f"Load {load:.1f} before and {os.getloadavg()[0]:.1f} after, on {os.cpu_count()} cores.")


if __name__ == "__main__":
    main()
