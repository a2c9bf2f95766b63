"""The self-controlled risk interval design."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache, partial

import numpy as np
import pandas as pd
from scipy.special import expit

from seqval.methods.monitoring import monitor
from seqval.methods.scri.decision import tested_by
from seqval.plan import Plan
from seqval.resources import FIXTURES
from seqval.results import LookResult
from seqval.validation.checks import _scri_against_r as r
from seqval.validation.checks import _scri_long_studies
from seqval.validation.checks._scri_studies import CaseStudy, one_time_studies, study
from seqval.validation.model import (
    EXACT,
    ITERATED_FIT,
    ROUNDING,
    Check,
    Comparison,
    Context,
    Evidence,
    KnownDifference,
    Needs,
    R,
    Recomputation,
    Requirement,
    Tolerance,
)

_PAPER = "Li et al. 2015"
_REFERENCE = "reference/scri.R"
_DATA = "SEQVAL_SCRI_DATA"
_WINDOWS = {"risk": [1, 21], "control": [22, 42]}
_OWN = (
    "incomplete windows",
    "the reading of a table of rates, splines and season",
    "the profile and exact limits",
)
_WITHIN_ALPHA = Tolerance(
    "exact error within alpha",
    "The error is a finite sum of probabilities, so it may pass alpha only by rounding.",
    absolute=1e-12,
    side="at most",
)


def _look(ages: pd.DataFrame, **scri: object) -> LookResult:
    columns = {"exposure": "exposure_age", "outcome": "event_age", "end": "end" if "end" in ages else None}
    return monitor(Plan.from_dict({"method": "scri", "columns": columns, "scri": scri}), ages).looks[-1]


@cache
def _one_time() -> list[tuple[CaseStudy, LookResult]]:
    return [(one, one.looks()[-1]) for one in one_time_studies()]


def _against_r(names: str, _: Context) -> Iterator[Comparison]:
    pairs = []
    for one, look in _one_time():
        cases = r.call("select_cases", one.cases, one.plan.to_dict()["scri"])
        pairs += [r.paired(one.plan, name, look, cases, one.baseline) for name in names]
    yield from r.gathered("SCRI-" + ", ".join(names), pairs)


def _windows(_: Context) -> Iterator[Comparison]:
    edges = pd.DataFrame({"exposure_age": 100, "event_age": 100 + np.array([0, 1, 21, 22, 42, 43])})
    look = _look(edges, **_WINDOWS)
    counts = [look.events_exposed, look.events_comparator, look.details["left_out"]["outside"]]
    yield Comparison("Events on days 0, 1, 21, 22, 42, 43: risk, control, left out", [2, 2, 2], counts, EXACT)
    short = edges.assign(end=130)
    look = _look(short, **_WINDOWS)
    yield Comparison(
        "Follow-up to day 30, excluded: cases", 0, [look.events_exposed, look.events_comparator], EXACT
    )
    look = _look(short, **_WINDOWS, incomplete="shorten")
    yield Comparison("Follow-up to day 30, shortened: (2 / 21) / (1 / 9)", 6 / 7, look.estimate, ROUNDING)
    look = _look(pd.DataFrame({"exposure_age": [100] * 5, "event_age": 105}), **_WINDOWS)
    tail = 0.025 ** (1 / 5)
    yield Comparison(
        "5 events against 0: LLR, p-value, relative risk and its exact limits",
        [5 * np.log(2), 1 / 32, np.inf, tail / (1 - tail), np.inf],
        [look.statistic, look.p_value, look.estimate, look.ci_lower, look.ci_upper],
        ROUNDING,
    )


def _recorded(context: Context | None) -> Iterator[Comparison]:
    """R's results on the real data sets: from the files themselves, or from cases with their counts."""
    table = pd.read_csv(FIXTURES / "peer-values" / "scri_real.csv")
    found = []
    for row in table.itertuples():
        if context:
            ages = pd.read_csv(context.data[_DATA] / f"{row.analysis}.csv")
        else:
            days = np.repeat([row.risk_start, row.control_end], [row.n_risk, row.n_control])
            ages = pd.DataFrame({"exposure_age": 400, "event_age": 400 + days})
        look = _look(ages, risk=[row.risk_start, row.risk_end], control=[row.control_start, row.control_end])
        found.append(look.details["analyses"]["u"])
    ours = pd.DataFrame(found).rename(columns={"estimate": "rr", "se": "se_log_rr", "in_risk": "n_risk"})
    ours["n_control"] = ours["cases"] - ours["n_risk"]
    for label, columns, tolerance in (
        ("Cases in each window", ["n_risk", "n_control"], EXACT),
        ("Relative risk and standard error", ["rr", "se_log_rr"], ITERATED_FIT),
        ("Wald limits", ["wald_lower", "wald_upper"], ITERATED_FIT),
        ("Exact limits", ["exact_lower", "exact_upper"], ITERATED_FIT),
    ):
        yield Comparison(
            label, table[columns].to_numpy().ravel(), ours[columns].to_numpy().ravel(), tolerance
        )


def _unsignalled(
    size: int, analysis: str, kinds: list[str], boundary: dict[str, object]
) -> tuple[CaseStudy, tuple[LookResult, ...]]:
    """Four looks at cases whose events are all in the control window, so that every boundary is set."""
    scri = _WINDOWS | {"analysis": analysis, "incomplete": "shorten"}
    tables = {
        "columns": {"look": "look", "site": None},
        "looks": {"days": [1, 2, 3, 4], "max_n": size},
        "boundary": boundary,
    }
    one = study(size, size, scri, **tables)
    age, order = one.cases["exposure"], np.arange(size)
    cases = one.cases.assign(event=age + 22, end=age + 25 + order % 25, look=order * 4 // size + 1)
    one = CaseStudy(one.plan, cases, {kind: one.baseline[kind] for kind in kinds})
    return one, one.looks()


def _sequential(_: Context) -> Iterator[Comparison]:
    pairs = []
    boundaries: list[dict[str, object]] = [
        {"spending": "pocock"},
        {"spending": "obrien-fleming"},
        {"spending": "power", "rho": 2, "min_events": 12},
    ]
    for analysis, kinds, boundary in zip("ufg", ([], ["sample"], ["rates"]), boundaries, strict=True):
        one, looks = _unsignalled(60, analysis, kinds, boundary)
        cases = r.call("select_cases", one.cases, one.plan.to_dict()["scri"])
        offsets, joins = r.offsets_in_r(one.plan, analysis, cases, one.baseline), one.cases["look"].to_numpy()
        for k in range(1, 5):
            pairs.append(r.exact_test_in_r(one.plan, looks[:k], offsets[joins <= k], joins[joins <= k]))
    yield from r.gathered("Four looks", pairs)


def _enumerated(_: Context) -> Iterator[Comparison]:
    size, errors, spent = 18, [], []
    outcomes = (np.arange(2**size)[:, None] >> np.arange(size) & 1).astype(bool)
    boundaries: list[dict[str, object]] = [
        {"shape": "pocock"},
        {"shape": "obrien-fleming"},
        {"spending": "pocock"},
    ]
    for boundary in boundaries:
        looks = _unsignalled(size, "f", ["rates"], boundary)[1]
        parts = [np.repeat(list(part), list(part.values())) for part in tested_by(looks)]
        p = expit(np.concatenate(parts))
        chance, signalled = np.where(outcomes, p, 1 - p).prod(axis=1), np.zeros(len(outcomes), dtype=bool)
        for look, cases in zip(looks, np.cumsum([len(part) for part in parts]), strict=True):
            signalled |= outcomes[:, :cases].sum(axis=1) >= (look.details["critical"] or np.inf)
            errors.append(chance[signalled].sum())
            spent.append(look.alpha_spent)
    yield Comparison("Alpha spent by each look, against the sum over all outcomes", errors, spent, ROUNDING)
    yield Comparison("Type I error of three boundaries", 0.05, errors[3::4], _WITHIN_ALPHA)


def _all_in_one_window(_: Context) -> str:
    look = _look(pd.DataFrame({"exposure_age": [100] * 20, "event_age": 105}), **_WINDOWS)
    profile = look.details["analyses"]["u"]["profile_lower"]
    return (
        f"With 20 events against 0 in equal windows the relative risk is unbounded, with a lower limit of "
        f"{look.ci_lower:.2f} (exact) or {profile:.2f} (profile likelihood)."
    )


REQUIREMENTS = (
    Requirement(
        "SCRI-1",
        "A case counts in the window that holds its event, both ends included. Cases outside the windows or with "
        "short follow-up are counted, and follow the plan's rule.",
        f"{_PAPER}, section II",
    ),
    Requirement(
        "SCRI-2",
        "SCRI-u, SCRI-f and SCRI-g are logistic regressions whose offsets come from the windows' lengths, a fitted "
        "baseline or a table of rates, with Wald, profile-likelihood and exact limits.",
        f"{_PAPER}, section II",
    ),
    Requirement(
        "SCRI-3",
        "SCRI-r equals one Poisson regression on the baseline sample and the cases' person-days, with a term for "
        "each case.",
        f"{_PAPER}, section II",
    ),
    Requirement(
        "SCRI-4",
        "The sequential test is exact for the cases' own null probabilities, and spends at most alpha.",
        f"{_PAPER}, section IV",
    ),
)

CHECKS = (
    Check(
        id="SCRI-C1",
        title="The windows' edges, short follow-up, and every event in one window",
        requirements=("SCRI-1", "SCRI-2"),
        evidence=Evidence.EXACT,
        source="Counting, and the binomial distribution in closed form",
        run=_windows,
        own_definitions=("incomplete windows, and the result with every event in one window",),
    ),
    Check(
        id="SCRI-C2",
        title="SCRI-u, SCRI-f and SCRI-g in seven synthetic studies",
        requirements=("SCRI-1", "SCRI-2"),
        evidence=Evidence.R_REFERENCE,
        source=f"{_REFERENCE}: glm with an offset",
        run=partial(_against_r, "ufg"),
        needs=R,
        own_definitions=_OWN,
    ),
    Check(
        id="SCRI-C3",
        title="SCRI-r in seven synthetic studies",
        requirements=("SCRI-3",),
        evidence=Evidence.R_REFERENCE,
        source=f"{_REFERENCE}: Poisson glm on person-days, with a term for each case",
        run=partial(_against_r, "r"),
        needs=R,
        own_definitions=(*_OWN, "SCRI-r's correction by half a case"),
    ),
    Check(
        id="SCRI-C4",
        title="SCRI-u on the window counts of three real case series",
        requirements=("SCRI-2",),
        evidence=Evidence.R_PACKAGE_RECORDED,
        source="R 4.2.2, glm and binom.test (fixtures/peer-values/scri_real.csv)",
        run=lambda _: _recorded(None),
    ),
    Check(
        id="SCRI-C5",
        title="SCRI-u on the three real case series themselves",
        requirements=("SCRI-1", "SCRI-2"),
        evidence=Evidence.R_PACKAGE_RECORDED,
        source="R 4.2.2, glm and binom.test, on data of the R package SCCS 1.7",
        run=_recorded,
        needs=Needs(
            data={_DATA: "a folder with the three extracts of SCCS data that docs/scri.md describes"}
        ),
        optional=True,
    ),
    Check(
        id="SCRI-C6",
        title="Critical counts, alpha spent and p-values under three spending functions",
        requirements=("SCRI-4",),
        evidence=Evidence.R_REFERENCE,
        source=_REFERENCE,
        run=_sequential,
        needs=R,
        own_definitions=("the whole sequential test",),
    ),
    Check(
        id="SCRI-C7",
        title="Type I error of sequential SCRI-f, over all 262,144 outcomes of 18 cases",
        requirements=("SCRI-4",),
        evidence=Evidence.EXACT,
        source="Enumeration, with the baseline curve taken as true",
        run=_enumerated,
    ),
    Check(
        id="SCRI-C8",
        title="Five looks under a shape, with cases withdrawn and restored",
        requirements=("SCRI-4",),
        evidence=Evidence.R_REFERENCE,
        source="reference/scri_study.R",
        run=_scri_long_studies.against_r,
        needs=R,
        own_definitions=("the whole sequential test",),
    ),
)

DIFFERENCES = (
    KnownDifference(
        id="SCRI-D1",
        title="Every event in one window",
        source=f"{_PAPER}, section III.A.2",
        theirs="The logistic regression does not converge, and the data set has no result.",
        ours="The relative risk is 0 or unbounded and has one finite limit, since such data can be the strongest "
        "evidence of all.",
        measure=_all_in_one_window,
    ),
)

RECOMPUTATIONS = (Recomputation(method="scri", source=_REFERENCE, run=r.recompute),)
