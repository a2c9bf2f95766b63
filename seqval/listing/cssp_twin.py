"""The twin of the CSSP listing (Cook et al., 2011, Appendix IV.B.1)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from seqval import limits
from seqval.boundaries.shapes import spent
from seqval.errors import ArgumentError
from seqval.listing import faults, normal
from seqval.listing.arguments import between, numbers, one_of, whole
from seqval.listing.stream import MAX_TRIALS, RStream

_SPENDING = {1: "pocock", 2: "obrien-fleming", 3: "power"}
_COUNTS = ("look", "strata", "evt_doi", "evt_cmp")
_TIMES = ("exp_doi", "exp_cmp")
_SIGNALLED = 9999
_MAX_DRAWS = 200_000_000  # of one look (1.6 GB)


@dataclass(frozen=True, kw_only=True)
class CsspResult:
    """What `cssp` returns: the listing's summary, with a value for each look.

    Attributes
    ----------
    events : tuple of int
        The cumulative events among the exposed.
    p_value : tuple of float
        The conditional p-values. One is NaN where the listing gives NA.
    cumulative_alpha : tuple of float
        The alpha spent, with which each p-value is compared.
    signal : tuple of bool or None
        Whether each look signals, or None where the listing gives NA.
    faults : tuple of str
        The ids of the faults that touched the call.
    """

    events: tuple[int, ...]
    p_value: tuple[float, ...]
    cumulative_alpha: tuple[float, ...]
    signal: tuple[bool | None, ...]
    faults: tuple[str, ...]

    def to_frame(self) -> pd.DataFrame:
        """Give the looks as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each look, with its `events`, `p_value`, `cumulative_alpha` and `signal`.
        """
        signal = pd.array(self.signal, dtype="boolean") if None in self.signal else self.signal
        columns = {name: getattr(self, name) for name in ("events", "p_value", "cumulative_alpha")}
        return pd.DataFrame(columns | {"signal": signal})


def cssp(
    frame: pd.DataFrame,
    *,
    sizes: ArrayLike,
    total_size: float,
    alpha: float = 0.05,
    boundary_type: int = 1,
    rho: float = 1.0,
    nsim: int = 10_000,
    seed: int,
) -> CsspResult:
    """Give what the published CSSP listing gives at each look in turn, faults included.

    CSSP is the conditional sequential sampling procedure. Like the listing, the twin goes on after a signal. For
    surveillance, use `seqval.monitor`.

    Parameters
    ----------
    frame : pandas.DataFrame
        A row for each `look` and stratum (`strata`), with that look's new exposure time (`exp_doi`, `exp_cmp`) and
        events (`evt_doi`, `evt_cmp`) on the drug of interest and on the comparator. As in R, the order of the rows
        sets the order of the draws.
    sizes : array_like
        The cumulative size at each look.
    total_size : float
        The planned size.
    alpha : float, default 0.05
        The one-sided type I error.
    boundary_type : {1, 2, 3}, default 1
        The spending function: 1 is Pocock's, 2 is O'Brien and Fleming's, and 3 is a power of the size.
    rho : float, default 1
        The exponent of that power.
    nsim : int, default 10000
        The number of simulations.
    seed : int
        The argument of R's ``set.seed``, called once before the first look.

    Returns
    -------
    CsspResult
        The events, p-value, cumulative alpha and decision at each look.

    Warns
    -----
    ListingWarning
        Of each fault of the listing that touches the call.

    Notes
    -----
    The listing is Appendix IV.B.1 of Cook et al. (2011). The twin makes the same random draws as R.

    Examples
    --------
    On these synthetic strata, the listing gives the same table in R.

    >>> import warnings
    >>> import pandas as pd
    >>> from seqval import listing
    >>> from seqval.resources import FIXTURES
    >>> strata = pd.read_csv(FIXTURES / "cases" / "strata.csv")
    >>> with warnings.catch_warnings(action="ignore", category=listing.ListingWarning):
    ...     result = listing.cssp(
    ...         strata, sizes=[600, 1200, 1800, 2400], total_size=2400, nsim=2000, seed=102
    ...     )
    >>> result.to_frame()
       events  p_value  cumulative_alpha  signal
    0     104   0.6075            0.0180   False
    1     230   0.3430            0.0315   False
    2     280   0.3200            0.0415   False
    3     424   0.5205            0.0505   False
    """
    fractions = numbers("sizes", sizes, positive=True) / between("total_size", total_size, 0)
    alpha, nsim = between("alpha", alpha, 0, 1), whole("nsim", nsim, 1, limits.MAX_PERMUTATIONS)
    one_of("boundary_type", boundary_type, tuple(_SPENDING))
    rho = between("rho", rho, 0) if boundary_type == 3 else 1.0
    table, stream = _columns(frame), RStream(seed)

    touched = {"L7": f"Each look's cumulative alpha counts 1/{nsim:,} more than the simulations it stops."}
    totals = np.zeros(nsim)
    events, p_values, alphas = [], [], []
    for look, fraction in enumerate(fractions.tolist(), 1):
        totals += _simulate(stream, table, look, nsim, touched)
        events.append(int(table["evt_doi"][table["look"] <= look].sum()))
        p_values.append(math.nan if np.isnan(totals).any() else int((totals >= events[-1]).sum()) / nsim)
        if look > 1 and max(events[-1], totals[totals < _SIGNALLED].max(initial=0)) >= _SIGNALLED - 1:
            touched.setdefault("L12", f"At look {look} real counts reach it, so the mark is not extreme.")
        if fraction > 1:
            touched.setdefault("L13", f"Look {look} is at {fraction:.1%} of total_size.")
        cut = math.ceil(nsim * (1 - _allowed(fraction, alpha, boundary_type, rho)))
        alphas.append(min(nsim - cut + 1, nsim) / nsim)
        totals[np.argsort(totals, kind="stable")[max(cut, 0) :]] = _SIGNALLED
    return CsspResult(
        events=tuple(events),
        p_value=tuple(p_values),
        cumulative_alpha=tuple(alphas),
        signal=tuple(None if math.isnan(p) else p < level for p, level in zip(p_values, alphas, strict=True)),
        faults=faults.report(touched),
    )


def _columns(frame: pd.DataFrame) -> dict[str, NDArray[np.float64]]:
    if not isinstance(frame, pd.DataFrame):
        raise ArgumentError(f"frame is a {type(frame).__name__}, but must be a pandas DataFrame.")
    if missing := [name for name in (*_COUNTS, *_TIMES) if name not in frame]:
        raise ArgumentError(f"frame lacks the listing's columns {', '.join(missing)}.")
    return {name: numbers(f"The column {name}", frame[name], minimum=0) for name in _TIMES} | {
        name: numbers(
            f"The column {name}",
            frame[name],
            minimum=int(name == "look"),
            maximum=MAX_TRIALS / 2,
            integer=True,
        )
        for name in _COUNTS
    }


def _simulate(
    stream: RStream, table: Mapping[str, NDArray[np.float64]], look: int, nsim: int, touched: dict[str, str]
) -> NDArray[np.float64]:
    """Each simulation's exposed events at one look."""
    rows = {name: column[table["look"] == look] for name, column in table.items()}
    count = len(rows["look"])
    if not count:
        raise ArgumentError(f"sizes asks for look {look}, but frame has no row of it. The listing stops too.")
    draws = int(rows["strata"].max())
    if draws * nsim > _MAX_DRAWS:
        raise ArgumentError(
            f"Look {look} would take {draws * nsim:,} draws, and the most is {_MAX_DRAWS:,}. Lower nsim, or "
            "number the strata from 1 without gaps (fault L8)."
        )
    if draws != count:
        effect = "its first rows count again" if draws > count else "its last rows are left out"
        touched.setdefault("L8", f"Look {look} has {count:,} rows and takes {draws:,} draws: {effect}.")
    if not draws:
        return np.zeros(nsim)
    with np.errstate(invalid="ignore"):
        shares = np.resize(rows["exp_doi"] / (rows["exp_doi"] + rows["exp_cmp"]), draws)
    if np.isnan(shares).any():
        stratum = rows["strata"][np.isnan(shares).argmax()]
        touched.setdefault(
            "L9", f"Stratum {stratum:.0f} has none at look {look}; no later look has a p-value."
        )
    trials = np.resize(rows["evt_doi"] + rows["evt_cmp"], draws)
    return stream.rbinom(nsim * draws, trials, shares).reshape(nsim, draws).sum(axis=1)


def _allowed(fraction: float, alpha: float, boundary_type: int, rho: float) -> float:
    """Cumulative alpha. From the planned size on, seqval's functions stay at alpha; the listing's run on (L13).

    At the planned size itself the formula's last bit decides the rank of the cut, so it is evaluated there too.
    """
    if fraction < 1:
        return float(spent(fraction, alpha, _SPENDING[boundary_type], rho))
    if boundary_type == 1:
        return alpha * math.log(1 + (math.e - 1) * fraction)
    if boundary_type == 2:
        return normal.obrien_fleming(fraction, alpha)
    return float(alpha * fraction**rho)
