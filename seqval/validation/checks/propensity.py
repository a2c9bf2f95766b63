"""Adjusting by the propensity score, and the other defaults of format 2 for cohorts."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import pandas as pd

from seqval.methods.monitoring import monitor
from seqval.plan import Plan
from seqval.validation import propensity
from seqval.validation.checks import _cases as published
from seqval.validation.checks import _propensity_cohorts as cohorts
from seqval.validation.checks import gs_ld
from seqval.validation.checks._propensity_reference import (
    Case,
    against_reference,
    warnings_against_reference,
)
from seqval.validation.model import Check, Comparison, Context, Evidence, KnownDifference, R, Requirement

_PAGE = "docs/propensity.md"
_CHRONIC = {"follow_up": "follow_up"}
_PUBLISHED = {"adjustment": "published"}
_COLUMNS = {"entry": "entry", "exposure": "exposed", "outcome": "event", "site": "site"}
_CONFOUNDERS = {"confounders": ["sex", "age"], "continuous": ["bmi"]}
_PAIRS = [["sex", "age"], ["bmi", "bmi"], ["age", "bmi"]]


def _case(
    method: str,
    *extracts: pd.DataFrame,
    days: Sequence[int] = (),
    uses: Sequence[str] = (),
    warned: Sequence[str] = (),
    **tables: dict[str, Any],
) -> Case:
    """A study with a look for each of the `extracts`, at equal steps unless `days` are given."""
    days = days or [cohorts.DAYS * look // len(extracts) for look in range(1, len(extracts) + 1)]
    usual: dict[str, dict[str, Any]] = {
        "columns": _COLUMNS | _CONFOUNDERS,
        "looks": {"days": list(days), "max_n": len(extracts[-1])},
        "boundary": {"permutations": 199} if method in ("gs-gee", "gs-iptw") else {},
    }
    merged = {name: usual.get(name, {}) | tables.get(name, {}) for name in usual | tables}
    return Case({"format": 2, "method": method} | merged, extracts, uses, warned)


def _model() -> list[Case]:
    set_aside = ["a period with one arm", "a level with one arm", "people set aside in turn"]
    return [
        _case(
            "gs-gee",
            cohorts.tangled(),
            uses=["splines with inner knots", "a product", "a step", "a second round", "a third round"],
        ),
        _case(
            "gs-ld",
            cohorts.crowded(),
            days=[42],
            uses=["periods of under four weeks", "the term of all pairs"],
        ),
        _case("gs-ld", cohorts.patchy(), model={"interactions": _PAIRS}, uses=set_aside),
    ]


def _ratios() -> list[Case]:
    plain, chronic = cohorts.plain(240), cohorts.chronic(400)
    return [
        _case(
            "gs-gee",
            plain,
            plain,
            days=[100, 170, 240],
            boundary={"shape": "obrien-fleming"},
            uses=["heavy people without an event"],
        ),
        _case("gs-gee", plain.eval("event = event * exposed"), uses=["an unbounded ratio", "a signal"]),
        _case("gs-ld", chronic, chronic, columns=_CHRONIC, uses=["three bands or more"]),
        _case("gs-ld", *[cohorts.launch()] * 3, columns={"continuous": []}, uses=["a faster variance"]),
    ]


def _differences() -> list[Case]:
    plain, twins = cohorts.plain(200), cohorts.twins()
    return [
        _case(
            "gs-iptw",
            twins,
            twins,
            days=[120, 180, 240],
            boundary={"shape": 0.25},
            iptw={"site_weights": "inverse-variance"},
            uses=["a shared stream"],
        ),
        _case(
            "gs-iptw",
            plain,
            iptw={"estimator": "pooled", "trim": 3.0, "restrict": [0.15, 0.8]},
            uses=["trimming", "restriction"],
        ),
        _case("gs-iptw", plain, iptw={"estimator": "wls", "site_interactions": True}),
        _case("gs-iptw", plain, iptw={"estimator": "glm"}),
        _case("gs-ld", cohorts.patchy(), model={"statistic": "iptw"}, uses=["a period with one arm"]),
    ]


def _bootstrap() -> list[Case]:
    columns = {"confounders": ["sex"], "continuous": []}
    return [
        _case("gs-iptw", cohorts.plain(70), columns=columns, iptw={"estimator": "pooled", "bootstrap": 100})
    ]


def _cases_alone() -> list[Case]:
    plain, chronic = cohorts.plain(240), cohorts.chronic(200)
    by_site = {"propensity": "by-site"}
    return [
        _case("cssp", cohorts.lacking(chronic, 3), chronic, columns=_CHRONIC, uses=["late events"]),
        _case("cssp", cohorts.lacking(plain, 3), plain, uses=["late events"]),
        _case("cssp", cohorts.lacking(plain, 3), plain, model=by_site, uses=["late events"]),
        _case("gs-gee", chronic, columns=_CHRONIC, model=by_site),
    ]


def _warnings(context: Context) -> Iterator[Comparison]:
    outbreak, tangled = cohorts.outbreak(), cohorts.tangled()
    grouped: dict[str, Any] = {"continuous": []}
    yield from against_reference(
        [
            _case("gs-ld", cohorts.flickering(), columns=grouped, warned=["time of entry"]),
            _case("cssp", cohorts.scarce(), columns=grouped, warned=["sex × site"]),
        ]
    )
    yield from warnings_against_reference(
        [
            _case("gs-gee", outbreak, model=_PUBLISHED, warned=["bmi", "time of entry"]),
            _case("gs-gee", outbreak.eval("bmi = -bmi"), warned=["bmi"]),
            _case("gs-ld", tangled, model=_PUBLISHED, warned=["bmi × sex", "sex × site"]),
            _case("gs-iptw", tangled, model=_PUBLISHED, warned=["bmi × sex"]),
            _case(
                "gs-gee",
                tangled,
                model=_PUBLISHED | {"interactions": [["bmi", "sex"]]},
                warned=["sex × site"],
            ),
            _case("cssp", tangled, model=_PUBLISHED, columns=grouped),
            _case("gs-lrt", outbreak, columns=grouped, matching={"period": 0}, warned=["time of entry"]),
            _case("gs-lrt", outbreak, columns=grouped),
            _case(
                "cssp",
                cohorts.chronic(),
                model=_PUBLISHED,
                columns=_CHRONIC | grouped,
                warned=["time on the drug"],
            ),
        ]
    )


def _published_models(context: Context) -> Iterator[Comparison]:
    def few() -> pd.DataFrame:
        return published.small().iloc[::2].reset_index(drop=True)

    looks, crossed = {"days": [360, 720], "max_n": 300}, {"interactions": [["sex", "age"]]}
    named = {"format": 2, "looks": looks, "model": _PUBLISHED | crossed}
    curved = named | {"columns": {"continuous": ["bmi"]}, "model": _PUBLISHED | {"interactions": _PAIRS}}
    averaged = {"boundary": {"shape": "obrien-fleming", "permutations": 39}}
    yield from published.against_r((few, curved | averaged), method="gs-gee")(context)
    pooled = {"iptw": {"estimator": "pooled"}}
    yield from published.against_r((few, named | averaged | pooled), method="gs-iptw")(context)
    yield from gs_ld.against_r((few, curved))(context)


def _full_regression(context: Context) -> str:
    gaps, widths = [], []
    for seed, effect in enumerate((0.0, 0.7, 1.6), 20):
        case = _case("gs-ld", cohorts.plain(600, seed, effect=effect))
        (ours,) = monitor(Plan.from_dict(case.settings), case.extracts[0]).looks
        theirs = propensity.code().call("full_odds_ratio", case.extracts[0], _CONFOUNDERS)
        assert ours.estimate and ours.ci_upper
        margin = math.log(theirs["limits"][1] / theirs["estimate"])
        gaps.append(abs(math.log(ours.estimate / theirs["estimate"])))
        widths.append(math.log(ours.ci_upper / ours.estimate) / margin - 1)
    return (
        "In three synthetic cohorts of 600, with odds ratios of 1, 2 and 5, the two estimates differ by at most "
        f"{math.expm1(max(gaps)):.2%}. On the log scale, GS LD's interval is {min(widths):.1%} to {max(widths):.1%} "
        "wider than glm's."
    )


REQUIREMENTS = (
    Requirement(
        "PROP-1",
        "The propensity model has the periods, terms, products and steps that its rules give, and sets aside people "
        "without a counterpart.",
        f"{_PAGE}, The model",
    ),
    Requirement(
        "PROP-2",
        "With follow-up, a case is compared with those who are at the same time on their drug.",
        f"{_PAGE}, Time on the drug",
    ),
    Requirement(
        "PROP-3",
        "Each method's statistic, draws, boundary, p-value and estimates follow from the fitted propensities.",
        f"{_PAGE}, The tests and The estimates",
    ),
    Requirement(
        "PROP-4",
        "With a model at each site, the test and the ratio follow from the sites' strata of cases.",
        f"{_PAGE}, A model at each site",
    ),
    Requirement(
        "PROP-5",
        "A look warns of imbalance and of far values exactly when their rules say so, under either adjustment.",
        f"{_PAGE}, Warnings of bias",
    ),
    Requirement(
        "PROP-6",
        "The published models hold the products that the plan names, and a shape may be averaged over futures.",
        _PAGE,
    ),
)


def _check(
    number: int, title: str, requirements: Sequence[int], run: Callable[[Context], Iterator[Comparison]]
) -> Check:
    return Check(
        id=f"PROP-C{number}",
        title=title,
        requirements=tuple(f"PROP-{k}" for k in requirements),
        evidence=Evidence.OWN_DEFINITION,
        source=f"{propensity.SOURCE}, on synthetic cohorts and with seqval's random numbers",
        run=run,
        needs=R,
        own_definitions=propensity.OWN,
    )


def _studies(cases: Callable[[], list[Case]]) -> Callable[[Context], Iterator[Comparison]]:
    return lambda context: against_reference(cases())


CHECKS = (
    _check(1, "Periods, people set aside, splines, products and steps", (1, 3), _studies(_model)),
    _check(2, "GS GEE and GS LD look by look, with and without follow-up", (2, 3), _studies(_ratios)),
    _check(3, "Each estimator of the risk difference, and its settings", (3,), _studies(_differences)),
    _check(4, "The bootstrap, with every model fitted again", (3,), _studies(_bootstrap)),
    _check(5, "CSSP with late events, and a model at each site", (2, 3, 4), _studies(_cases_alone)),
    _check(6, "Warnings of bias, under the propensity and the published models", (5,), _warnings),
    _check(7, "Named products and the averaged projection, in the published models", (6,), _published_models),
)

DIFFERENCES = (
    KnownDifference(
        id="PROP-D1",
        title="The odds ratio comes from a regression on two summaries of the propensity model",
        source="R's glm",
        theirs="Regresses exposure on the outcome and on every period and term, with no penalty.",
        ours="Regresses it on the outcome, the model's linear predictor and the part of the outcome that the model "
        "explains, which costs one small fit. Its standard error allows for the fit to the cases' own exposure.",
        measure=_full_regression,
        needs=R,
    ),
)
