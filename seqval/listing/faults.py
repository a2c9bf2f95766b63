"""The faults of the published listings, and how a twin reports that one touches a call."""

import warnings
from collections.abc import Mapping

from seqval.errors import SeqvalError

#: What each fault of the listings is, by its id.
FAULTS: Mapping[str, str] = {
    "L1": "the GS EE listing does not run on today's R",
    "L2": "each look's permutation block also takes the last person of the block before",
    "L3": "after earlier boundaries, statistics and boundaries are paired with the wrong looks' information",
    "L4": "the GS EE listing stops when the alpha already spent is re-estimated above alpha",
    "L5": "the remaining alpha is not rescaled to the permutations that have not signalled",
    "L6": "the statistic is 0 when the comparator has no events",
    "L7": "the CSSP listing spends one simulation too many",
    "L8": "the CSSP listing draws as many binomials as the largest stratum number",
    "L9": "a stratum with no exposure time makes the p-value NA",
    "L10": "the GS EE listing stops with one usable look, or with accrual off the plan",
    "L11": "the GS EE listing's generalised inverse drops directions of badly scaled covariates",
    "L12": "the CSSP listing marks a simulation that has signalled with the count 9,999",
    "L13": "the CSSP listing spends more than alpha past the planned size",
}

#: Not a fault of the logic: a result that hangs on the last bits of a number, which R and NumPy need not share.
TIE = "tie"


class ListingWarning(UserWarning):
    """A fault of the listing touches the result."""

    @property
    def fault(self) -> str:
        """The id of the fault in `FAULTS`, such as "L3"."""
        return str(self).partition(":")[0]


class ListingError(SeqvalError):
    """The listing stops on this call."""

    @property
    def fault(self) -> str:
        """The id of the cause in `FAULTS`, such as "L4"."""
        return str(self).partition(":")[0]


def stop(fault: str, here: str) -> ListingError:
    """The error for `fault`, with what it means `here`."""
    return ListingError(f"{fault}: {FAULTS[fault]}. {here}")


def report(touched: Mapping[str, str]) -> tuple[str, ...]:
    """Warn a twin's caller once of each fault in `touched`, which says what each means here. Returns the ids."""
    ids = tuple(fault for fault in (*FAULTS, TIE) if fault in touched)
    for fault in ids:
        what = FAULTS.get(fault, "rounding error decides a comparison, so R may give another result")
        warnings.warn(f"{fault}: {what}. {touched[fault]}", ListingWarning, stacklevel=3)
    return ids
