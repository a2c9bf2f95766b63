"""Claims-sized cohorts under format 2: time, memory and disk, as ratios in one run.

    python -m benchmarks.claims [look command weekly] [--people N] [--weekly-people N]

`look` sets one look beside one fit of the propensity model by statsmodels. `command` runs `seqval look` from
Parquet to PDF, on the people and on ten times as many. `weekly` records 156 weekly looks, and gives the cost of
look 150 and the size of the folder. It needs Linux and the `formats` extra.
"""

import argparse
import tempfile
import tomllib
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import statsmodels.api as sm

from benchmarks.claims_data import CONFOUNDERS, LAST_DAY, WEEKS, cohort, plan_text
from benchmarks.measure import Cost, apart, command, timed
from seqval import Plan, Study
from seqval.formatting import significant
from seqval.methods import monitoring, registry

_LOOKS = 8  # that the plan of a single look has; the people all enter before the first
_LATE_LOOK = 150
_EXPOSURES = {False: "one-time", True: "chronic"}


def _first_of_several(method: str, people: int, chronic: bool) -> str:
    days = [LAST_DAY * look for look in range(1, _LOOKS + 1)]
    return plan_text(method, days, people * _LOOKS, chronic=chronic)


def our_look(method: str, people: int, chronic: bool) -> Cost:
    """One look's inputs and analysis, after the data are read."""
    plan, analysis = (
        Plan.from_dict(tomllib.loads(_first_of_several(method, people, chronic))),
        registry.get(method),
    )
    data = analysis.prepare(plan, monitoring.load(plan, cohort(people, chronic=chronic)))
    return timed(lambda: analysis.analyse(plan, analysis.inputs(plan, data, []), []))


def their_fit(people: int) -> Cost:
    """A logistic regression of exposure on the conditions, age and site, by statsmodels' default settings."""
    frame = cohort(people, chronic=False)
    sites = frame["site"].to_numpy()[:, None] == np.unique(frame["site"])
    terms = np.column_stack([sites, frame[[*CONFOUNDERS, "age"]].to_numpy(dtype=float)])
    return timed(lambda: sm.GLM(frame["exposed"].to_numpy(), terms, family=sm.families.Binomial()).fit())


def write_people(path: Path, people: int, chronic: bool) -> None:
    """The cohort as a Parquet file."""
    cohort(people, chronic=chronic).to_parquet(path)


def record_through(study: Path, data: Path, look: int) -> None:
    """Record the looks up to `look`, without their PDFs."""
    if (reached := len(Study(study).look(data, through=look).looks)) < look:
        raise SystemExit(f"The study signalled by chance at look {reached}. Give another --weekly-people.")


def _study(folder: Path, plan: str) -> Path:
    folder.mkdir()
    (folder / "plan.toml").write_text(plan, encoding="utf-8")
    return folder


def _row(work: str, cost: Cost, against: Cost | None = None, target: str = "") -> str:
    ratio = f"{cost.seconds / against.seconds:.2f}" if against else ""
    return f"| {work} | {significant(cost.seconds, 3)} s | {cost.megabytes:,.0f} MB | {ratio} | {target} |"


def _megabytes(study: Path, looks: int) -> float:
    """The size of the first `looks` looks, PDFs aside."""
    folders = [Study(study).chain.folder(look) for look in range(1, looks + 1)]
    return (
        sum(path.stat().st_size for one in folders for path in one.iterdir() if path.suffix != ".pdf") / 1e6
    )


def one_look(people: int) -> Iterator[str]:
    """CPU time. The ratio is to statsmodels' fit."""
    fit = apart(their_fit, people)
    yield _row(f"One statsmodels fit, {people:,} people", fit)
    for method, chronic in (("gs-gee", False), ("gs-gee", True), ("gs-iptw", False), ("cssp", False)):
        cost = apart(our_look, method, people, chronic)
        yield _row(f"One look, {method}, {_EXPOSURES[chronic]}", cost, fit, "1.5, under 3 GB")


def whole_command(people: int) -> Iterator[str]:
    """By the clock on the wall. The ratio is to a tenth of the people."""
    for chronic, words in _EXPOSURES.items():
        smaller = None
        for size in (people, 10 * people):
            with tempfile.TemporaryDirectory() as name:
                data = Path(name, "people.parquet")
                apart(write_people, data, size, chronic)
                cost = command(
                    ["look", _study(Path(name, "study"), _first_of_several("gs-gee", size, chronic)), data]
                )
            target = "12, under 12 GB" if smaller else ""
            yield _row(f"Parquet to PDF, gs-gee, {words}, {size:,} people", cost, smaller, target)
            smaller = cost


def weekly_looks(people: int) -> Iterator[str]:
    """Whole commands, by the clock on the wall. The folder's ratio is to its first half, and 2 is in proportion."""
    days = range(7, LAST_DAY + 1, 7)
    for chronic, words in _EXPOSURES.items():
        with tempfile.TemporaryDirectory() as name:
            data = Path(name, "people.parquet")
            apart(write_people, data, people, chronic)
            single = _study(
                Path(name, "once"), plan_text("gs-gee", [days[_LATE_LOOK - 1]], people, chronic=chronic)
            )
            study = _study(Path(name, "weekly"), plan_text("gs-gee", days, people, chronic=chronic))
            apart(record_through, study, data, _LATE_LOOK - 1)
            once, late = command(["look", single, data]), command(["look", study, data])
            yield _row(f"A single analysis, gs-gee, {words}, {people:,} people", once)
            yield _row(f"Look {_LATE_LOOK} of {WEEKS} weekly looks", late, once, "2")
            apart(record_through, study, data, WEEKS)
            half, whole = _megabytes(study, WEEKS // 2), _megabytes(study, WEEKS)
            yield f"| The folder after {WEEKS} looks | | {whole:,.1f} MB on disk | {whole / half:.2f} | About 2 |"


def main(arguments: Sequence[str] | None = None) -> None:
    """Print the table for the chosen groups."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("groups", nargs="*", help="look, command or weekly; by default all three")
    parser.add_argument("--people", type=int, default=1_000_000)
    parser.add_argument("--weekly-people", type=int, default=100_000)
    given = parser.parse_args(arguments)
    groups = {
        "look": one_look(given.people),
        "command": whole_command(given.people),
        "weekly": weekly_looks(given.weekly_people),
    }
    if unknown := [name for name in given.groups if name not in groups]:
        parser.error(f"there is no group {unknown[0]!r}. Choose among {', '.join(groups)}.")
    print("| Work | Time | Memory | Ratio | Target |\n|---|--:|--:|--:|---|")
    for name in given.groups or groups:
        for line in groups[name]:
            print(line, flush=True)


if __name__ == "__main__":
    main()
