"""Looks of GS GEE and GS IPTW beside the R reference, with the same permutations on both sides."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, cast

import numpy as np
import pandas as pd

from seqval.data.cells import Cells
from seqval.methods import registry
from seqval.methods.cohort.base import cells_of
from seqval.methods.cohort.permuted import PermutedMethod, growth
from seqval.methods.monitoring import load, monitor
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.validation import bridge
from seqval.validation.model import EXACT, ITERATED_FIT, ROUNDING, Compared, Comparison, Tolerance
from seqval.validation.people import PeopleForR
from seqval.validation.propensity import projecting

WHOLE_PEOPLE = Tolerance(
    "whole people",
    "Each site's projected people are a whole number, which may be half a person from the expected size.",
    absolute=0.5,
    relative=1e-12,
)

_COUNTS = (
    "n_exposed",
    "n_comparator",
    "events_exposed",
    "events_comparator",
    "time_exposed",
    "time_comparator",
)


@dataclass
class Pairs:
    """R's values and seqval's, gathered over looks into one comparison for each quantity."""

    held: dict[tuple[str, Tolerance, Compared], list[tuple[Any, Any, float]]] = field(default_factory=dict)

    def add(
        self,
        label: str,
        tolerance: Tolerance,
        theirs: Any,
        ours: Any,
        scale: float = 1.0,
        kind: Compared = Compared.RESULTS,
    ) -> None:
        """Add a pair of values, or of arrays."""
        pairs = zip(np.ravel(theirs).tolist(), np.ravel(ours).tolist(), strict=True)
        self.held.setdefault((label, tolerance, kind), []).extend((*pair, scale) for pair in pairs)

    def comparisons(self) -> Iterator[Comparison]:
        """Expected values are R's."""
        for (label, tolerance, kind), values in self.held.items():
            theirs, ours, scale = zip(*values, strict=True)
            yield Comparison(label, theirs, ours, tolerance, scale=scale, kind=kind)


def method_of(plan: Plan) -> PermutedMethod:
    """The plan's method, which must be GS GEE or GS IPTW."""
    return cast(PermutedMethod, registry.get(plan.method))


def cells_at(plan: Plan, frame: pd.DataFrame, look: int) -> Cells:
    """The cells that a look would store."""
    method = method_of(plan)
    return cells_of(method.inputs(plan, method.prepare(plan, load(plan, frame)), stand_ins(look - 1)), plan)


def stand_ins(looks: int) -> list[LookResult]:
    """A history that says only how many looks came before."""
    return [LookResult(look=look + 1) for look in range(looks)]


def compare_study(pairs: Pairs, plan: Plan, frame: pd.DataFrame) -> None:
    """Run a study in seqval and in R. R reads the data itself, and keeps its own boundaries from look to look."""
    people, looks = PeopleForR.of_frame(plan, frame), monitor(plan, frame).looks
    cuts: list[float | None] = []
    spent, before = 0.0, None
    for look in looks:
        counts, observed = compare_estimates(pairs, people, look, sites=look is looks[-1])
        sizes = sampled_sizes(plan, look.look, counts)
        null = compare_draws(pairs, plan, cells_at(plan, frame, look.look), look.look, sizes)
        theirs = compare_decision(
            pairs, plan, look, Basis(counts, before, observed, null, {"cuts": cuts}, spent)
        )
        cuts, spent, before = [*cuts, theirs.get("cut")], theirs["alpha_spent"], counts


def compare_estimates(
    pairs: Pairs, people: PeopleForR, look: LookResult, *, sites: bool = True
) -> tuple[dict[str, Any], float]:
    """Counts, estimates and the statistic, overall and by site. Gives R's counts and R's statistic."""
    overall, observed = people.estimates(look.look), people.observed(look.look)
    compare_fields(
        pairs, look, overall, [people.at_site(site.site).estimates(look.look) for site in look.sites if sites]
    )
    pairs.add("statistic", ITERATED_FIT, 0.0 if math.isnan(observed) else observed, look.statistic)
    return counts_of(overall), observed


def compare_fields(
    pairs: Pairs, look: LookResult, overall: Mapping[str, Any], sites: Sequence[Mapping[str, Any]]
) -> None:
    """R's counts and estimates against the look's, overall and for each of `sites`."""
    reported = asdict(look)
    if "wald_interval" in look.details:  # the look's own limits are the bootstrap's
        reported["ci_lower"], reported["ci_upper"] = look.details["wald_interval"]
    compared = [(overall, reported)]
    for theirs, site in zip(sites, look.sites, strict=False):
        # A site's risk difference gets no interval while one of its arms has no events.
        withheld = "diagnostics" in look.details and not (
            theirs["events_exposed"] and theirs["events_comparator"]
        )
        compared.append(
            ({**theirs, "ci_lower": None, "ci_upper": None} if withheld else theirs, asdict(site))
        )
    for theirs, ours in compared:
        for name, value in theirs.items():
            if name in _COUNTS:
                pairs.add("counts, overall and by site", ROUNDING, value, ours[name])
            elif name != "statistic":
                pairs.add("estimates, limits and risks", ITERATED_FIT, value, ours[name])


def counts_of(values: Mapping[str, Any]) -> dict[str, Any]:
    """The counts among a look's values."""
    return {name: values[name] for name in _COUNTS if values.get(name) is not None}


def expected_sizes(plan: Plan, look: int, counts: Mapping[str, Any]) -> np.ndarray:
    """R's cumulative sizes at this look and at each later one that the boundary is solved over."""
    size, looks = counts["n_exposed"] + counts["n_comparator"], plan.looks
    if plan.boundary.spending or not size:
        return np.array([size])
    code = bridge.reference("permutation.R")
    return np.atleast_1d(code.call("expected_sizes", size, look, looks.days, looks.max_n, looks.sizes))


def sampled_sizes(plan: Plan, look: int, counts: Mapping[str, Any]) -> np.ndarray:
    """Those of the `expected_sizes` for which there are people: under the averaged projection, today's alone."""
    return expected_sizes(plan, look, counts)[: None if plan.boundary.projection == "sample" else 1]


def _with_averaged_looks(plan: Plan, look: int, null: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """`null`, with R's statistics for the later looks if nobody is projected."""
    if plan.boundary.projection == "sample" or len(sizes) == 1:
        return null
    later = bridge.reference("permutation.R").call(
        "averaged_projection", null[:, look - 1], sizes, projecting(plan, look), plan.method == "gs-gee"
    )
    return np.hstack([null, later])


def compare_draws(
    pairs: Pairs, plan: Plan, cells: Cells, look: int, sizes: np.ndarray, first: int = 1
) -> np.ndarray:
    """The permuted statistics of `look`, at the looks from `first` to the last of `sizes`. Gives R's."""
    looks = range(first, look + len(sizes))
    if not sizes[0]:
        return np.full((plan.boundary.permutations, len(looks)), np.nan)
    method = method_of(plan)
    people, exposures = method.assignments(plan, cells, stand_ins(look - 1))
    draws = method.draws(plan, cells, look, growth(plan, look, int(cells.n.sum())))
    projected = [(people.block < look + ahead).sum() for ahead in range(len(sizes))]
    pairs.add("present and projected sizes", WHOLE_PEOPLE, sizes, projected, len(people.sites))
    # Bins of the propensity score do not fix its fit, so there the method holds the fit instead.
    binned = plan.method == "gs-iptw" and (plan.columns.continuous or _any_bins(plan, cells, look))
    weights = "known" if plan.boundary.null == "marginal" else "held" if binned else "refitted"
    theirs = PeopleForR.of_cells(plan, people).statistics(exposures, looks, weights)
    ours = np.where(draws.events >= method.min_events(plan), draws.null, np.nan)
    pairs.add("permuted statistics", ITERATED_FIT, theirs, ours[:, first - 1 :], kind=Compared.RANDOM_NUMBERS)
    return theirs


def _any_bins(plan: Plan, cells: Cells, look: int) -> bool:
    units = method_of(plan).permutables(plan, cells, look, growth(plan, look, int(cells.n.sum())))
    return any(unit.rows.binned.any() for unit in units)


@dataclass(frozen=True)
class Basis:
    """What R decides a look from. `before` holds the counts of the look before, and `spent` its alpha.

    `earlier` says which permutations have left: it holds R's own "cuts", or the recorded "counts".
    """

    counts: Mapping[str, Any]
    before: Mapping[str, Any] | None
    observed: float
    null: np.ndarray
    earlier: Mapping[str, Sequence[float | None]]
    spent: float


def compare_decision(pairs: Pairs, plan: Plan, look: LookResult, basis: Basis) -> dict[str, Any]:
    """The boundary, alpha spent, p-value and signal. Gives R's."""
    boundary, max_n, before = plan.boundary, plan.looks.max_n, basis.before
    sizes = expected_sizes(plan, look.look, basis.counts)
    final = look.look == len(plan.looks.days) or bool(max_n and sizes[0] >= max_n)
    stale = before is not None and all(
        math.isclose(n, before[k], rel_tol=1e-12) for k, n in basis.counts.items()
    )
    theirs: dict[str, Any] = {"boundary": None, "signal": False, "alpha_spent": None, "p_value": None}
    if sizes[0] and not stale and math.isnan(basis.observed):
        theirs["p_value"] = 1.0 if final else None
    elif sizes[0] and not stale:
        theirs = bridge.reference("permutation.R").call(
            "decide",
            basis.observed,
            _with_averaged_looks(plan, look.look, basis.null, sizes),
            look.look,
            information=sizes / (max_n or sizes[0]),
            final=final,
            alpha=plan.alpha,
            squared=plan.method == "gs-gee",
            omega={"pocock": 0.5, "obrien-fleming": 0.0}.get(str(boundary.shape), boundary.shape),
            spending=boundary.spending,
            rho=boundary.rho,
            **basis.earlier,
        )
        pairs.add("permutations removed", EXACT, theirs["removed"], look.details["draws_removed"])
    theirs["alpha_spent"] = theirs["alpha_spent"] or basis.spent
    pairs.add("boundary", ITERATED_FIT, theirs["boundary"], look.boundary)
    pairs.add("alpha spent", EXACT, theirs["alpha_spent"], look.alpha_spent)
    pairs.add("sequential p-value", EXACT, theirs["p_value"], look.p_value)
    pairs.add("signal, and end of surveillance", EXACT, [theirs["signal"], final], [look.signal, look.final])
    return theirs
