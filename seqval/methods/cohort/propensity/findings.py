"""What a look records of its propensity models, and the warnings that follow from them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from seqval.estimators.propensity.model import Propensity
from seqval.estimators.propensity.products import Name
from seqval.estimators.propensity.terms import ENTRY
from seqval.formatting import listed, percent
from seqval.methods.cohort.arms import events_of
from seqval.results import LookResult, caution
from seqval.sequential.details import Details

FEW_COMPARED = 0.8  # of the events; below it the report warns

TERM_COLUMNS = ["kind", "term"]

_KINDS = ("products", "unbalanced")
_MOST_NAMED = 4


@dataclass(frozen=True, kw_only=True)
class PropensityDetails(Details):
    """The `products` that joined the models, and the events of those who could have been in either arm."""

    products: Sequence[str]
    events_compared: int


def labels(names: Iterable[Name]) -> list[str]:
    """As in "age × sex", in alphabetical order."""
    return sorted({" × ".join(name) for name in names})


def terms_of(models: Sequence[Propensity]) -> dict[str, list[str]]:
    """The "products" that joined any of the models, and what any of them leaves "unbalanced" that matters."""
    return {
        "products": labels(name for model in models for name in model.added),
        "unbalanced": labels(name for model in models for name in model.unbalanced),
    }


def term_rows(terms: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Those names as rows of a table with the `TERM_COLUMNS`."""
    return [(kind, term) for kind in _KINDS for term in terms[kind]]


def terms_in(table: pd.DataFrame) -> dict[str, list[str]]:
    """The inverse of `term_rows`, for one such table or for several stacked."""
    return {kind: sorted(set(table["term"][table["kind"] == kind])) for kind in _KINDS}


def imbalance(terms: Sequence[str], remedy: str) -> str:
    """The warning that `terms` confound the comparison."""
    return caution(
        f"The arms differ in {listed(terms, limit=_MOST_NAMED)} beyond what the model allows for, and so does the "
        f"risk. {remedy}"
    )


def with_findings(look: LookResult, terms: Mapping[str, Sequence[str]], compared: int) -> LookResult:
    """`look` with the models' `terms`, and the events `compared`."""
    left = terms["unbalanced"]
    remedy = (
        "Look for an outbreak or a change in coding, and leave those weeks out."
        if list(left) == [ENTRY]
        else "Name such pairs in model.interactions of a new plan, or study a narrower group."
    )
    warnings = [imbalance(left, remedy)] if left else []
    details = PropensityDetails(products=list(terms["products"]), events_compared=compared)
    return details.added_to(replace(look, warnings=(*look.warnings, *warnings)))


def few_compared(look: LookResult, compared: int) -> list[str]:
    """A warning if many events cannot bear on the comparison."""
    if compared >= FEW_COMPARED * (events := events_of(look)):
        return []
    return [
        f"Only {compared:,} of {events:,} events ({percent(compared / events)}) are in people who have someone like "
        "them in the other arm. The others are counted, but cannot move the test or the estimate."
    ]
