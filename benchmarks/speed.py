"""seqval beside R, as ratios in one run, with peak memory. It prints the tables of docs/performance.md.

    python -m benchmarks.speed [gee people cssp maxsprt scaling commands]

It needs Linux. SEQVAL_PUBLISHED_CODE names the folder of the listings; what is not at hand is shown as not run.
"""

import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks import cases
from benchmarks.measure import Cost, apart, command
from seqval.formatting import significant

_NULLS = {
    "propensity": "default",
    "conditional": "published, `conditional`",
    "marginal": "published, `marginal`",
}
_PATIENCE = 450  # times seqval's time
_LARGE_PLAN = """\
method = "gs-gee"
looks = { days = [1274], max_n = 10_000_000 }
[columns]
entry = "day"
exposure = "vaccine"
exposed_value = "MMRV"
outcome = "seizure"
site = "site"
confounders = ["age", "sex"]
"""


def _listing(function: Callable[..., Cost], *arguments: str) -> Cost | None:
    folder = os.environ.get("SEQVAL_PUBLISHED_CODE")
    return apart(function, Path(folder), *arguments) if folder else None


def _row(job: str, ours: Cost, theirs: Cost | None, *, absent: str = "not run") -> str:
    cells = [job, f"{significant(ours.seconds, 2)} s", f"{ours.megabytes:,.0f} MB"]
    if theirs is None:
        cells += [absent, "", ""]
    else:
        over = "over " if theirs.at_least else ""
        ratio = f"{over}{float(f'{theirs.seconds / ours.seconds:.2g}'):,g}"
        cells += [f"{over}{significant(theirs.seconds, 2)} s", f"{theirs.megabytes:,.0f} MB", ratio]
    return f"| {' | '.join(cells)} |"


def _alone(job: str, ours: Cost) -> str:
    return _row(job, ours, None, absent="")


def gee() -> Iterator[str]:
    """GS GEE on cells."""
    listing = _listing(cases.listing_gee, "categorical")
    for null, words in _NULLS.items():
        yield _row(f"GS GEE, {words}", apart(cases.our_gee, null, "categorical"), listing)


def people() -> Iterator[str]:
    """GS GEE person by person."""
    for kind, words in (("continuous", "a continuous confounder"), ("chronic", "chronic exposure")):
        listing = _listing(cases.listing_gee, kind)
        for null in ("propensity", "conditional"):
            yield _row(f"GS GEE with {words}, {_NULLS[null]}", apart(cases.our_gee, null, kind), listing)


def cssp() -> Iterator[str]:
    """Exact CSSP."""
    listing = _listing(cases.listing_cssp)
    yield _row("CSSP, four looks' tests", apart(cases.our_cssp, False), listing)
    yield _row(
        "CSSP, with checks of the table, estimates and intervals", apart(cases.our_cssp, True), listing
    )


def maxsprt() -> Iterator[str]:
    """Critical values. Sequential is stopped once it is far behind."""
    for family in ("Poisson", "Binomial"):
        ours = apart(cases.our_maxsprt, family)
        theirs = apart(cases.sequential_maxsprt, family, _PATIENCE * ours.seconds)
        yield _row(f"{family} MaxSPRT, size 1,000", ours, theirs)


def scaling() -> Iterator[str]:
    """Ten times the people."""
    one, ten = (apart(cases.our_scaling, times) for times in (1, 10))
    yield _alone(f"GS GEE, ten times the people ({ten.seconds / one.seconds:.1f} times as long)", ten)


def commands() -> Iterator[str]:
    """Whole commands, by the clock on the wall."""
    with tempfile.TemporaryDirectory() as name:
        study = Path(name)
        cases.many_people(10_000_000).to_csv(study / "data.csv", index=False)
        (study / "plan.toml").write_text(_LARGE_PLAN)
        yield _alone(
            "`look` and PDF, 10-million-row CSV",
            command(["look", study, study / "data.csv"]),
        )
        yield _alone("`demo`", command(["demo", "--out", study / "demo"]))
    yield _alone("`--help`", min((command(["--help"]) for _ in range(3)), key=lambda c: c.seconds))


if __name__ == "__main__":
    groups = {group.__name__: group for group in (gee, people, cssp, maxsprt, scaling, commands)}
    print("| Job | seqval | Memory | R | Memory | Times as fast |\n|---|--:|--:|--:|--:|--:|")
    for chosen in sys.argv[1:] or groups:
        for line in groups[chosen]():
            print(line, flush=True)
