"""The MMRV example of the 2013 report: its printed results, and ours on the synthetic cohort beside them."""

import json
from dataclasses import dataclass
from typing import Any

from seqval.content import Column, Grid
from seqval.formatting import DASH, number, yes_no
from seqval.plan import Plan
from seqval.resources import FIXTURES
from seqval.results import Result

FOLDER = FIXTURES / "mmrv"
METHODS = ("gs-gee", "gs-iptw")
#: What `python -m benchmarks.mmrv --seeds` found.
SEEDS_FILE = FOLDER / "seeds.json"


@dataclass(frozen=True, kw_only=True)
class PrintedBoundary:
    """A look of the report, with the standard deviation `sd` of seqval's boundary over many seeds."""

    look: int
    statistic: float
    boundary: float
    signal: bool
    sd: float


def plan_of(method: str) -> Plan:
    """The report's design."""
    return Plan.load(FOLDER / f"plan-{method}.toml")


def published(method: str) -> dict[str, Any]:
    """The report's figures, as fixtures/mmrv/README.md describes them."""
    return dict(json.loads((FOLDER / "published.json").read_text(encoding="utf-8"))[method])


def printed_boundaries(method: str) -> list[PrintedBoundary]:
    """The report's looks, up to its signal."""
    seeds = json.loads(SEEDS_FILE.read_text(encoding="utf-8"))[method]
    return [
        PrintedBoundary(**{key: look[key] for key in ("look", "statistic", "boundary", "signal")}, sd=sd)
        for look, sd in zip(published(method)["looks"], seeds["sd"], strict=True)
    ]


def beside_the_report(result: Result) -> Grid:
    """Each look's statistic, boundary and decision, ours and the report's."""
    titles = ("Statistic", "Report's", "Boundary", "Report's", "SD by seed", "Signal", "Report's")
    ours = {look.look: look for look in result.looks}
    theirs = {look.look: look for look in printed_boundaries(result.method)}
    rows = []
    for look in sorted(ours.keys() | theirs.keys()):
        pair = ours.get(look), theirs.get(look)
        rows.append(
            [
                str(look),
                *(number(side.statistic) if side else DASH for side in pair),
                *(number(side.boundary) if side else DASH for side in pair),
                number(theirs[look].sd) if look in theirs else DASH,
                *(yes_no(side.signal) if side else DASH for side in pair),
            ]
        )
    return Grid([Column("Look", "left"), *map(Column, titles)], rows)
