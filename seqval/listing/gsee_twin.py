"""The twin of the GS EE listing (Cook et al., 2011, Appendix IV.B.2)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from seqval import limits
from seqval.arrays import Floats
from seqval.boundaries.shapes import unifying
from seqval.errors import ArgumentError
from seqval.estimators import glm
from seqval.estimators.score import Score
from seqval.listing import faults, gsee_looks
from seqval.listing.arguments import between, numbers, one_of, whole
from seqval.listing.gsee_looks import MIN_EVENTS, Look, People
from seqval.listing.stream import RStream, SampleKind, shuffles

_CHUNK = 4_000_000  # people times permutations held at once
_LATER_BOUNDARY = 10_000  # what the listing compares the looks without an earlier boundary to
_GINV_TOLERANCE = math.sqrt(np.finfo(float).eps)
_QUANTILE_SLACK = 100 * np.finfo(float).eps  # by which R lets a probability pass 1
_TIED = 1e-7  # relative; about what R's glm leaves unconverged


@dataclass(frozen=True, kw_only=True)
class GseeResult:
    """What `gsee` returns.

    Attributes
    ----------
    times : tuple of float
        The days of the looks so far. The listing leaves out a look that it cannot fit.
    statistics : tuple of float
        The score statistic at each of those looks.
    boundaries : tuple of float
        The boundary at each of those looks.
    all_boundaries : tuple of float
        The listing's whole vector, with future looks. After earlier boundaries it is one too long (fault L3).
    previous_alpha : float
        The share of permutations that cross the earlier boundaries.
    faults : tuple of str
        The ids of the faults that touched the call.
    """

    times: tuple[float, ...]
    statistics: tuple[float, ...]
    boundaries: tuple[float, ...]
    all_boundaries: tuple[float, ...]
    previous_alpha: float
    faults: tuple[str, ...]

    @property
    def signal(self) -> bool:
        """Whether a statistic so far is above its boundary."""
        return bool(self.to_frame()["signal"].any())

    def to_frame(self) -> pd.DataFrame:
        """Give the looks so far as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each look, with its `time`, `statistic`, `boundary` and `signal`.
        """
        frame = pd.DataFrame({"time": self.times, "statistic": self.statistics, "boundary": self.boundaries})
        return frame.assign(signal=frame["statistic"] > frame["boundary"])


def gsee(
    *,
    analysis_times: ArrayLike,
    current_time: float | None = None,
    previous_bounds: ArrayLike | None = None,
    max_n: float | None = None,
    information: ArrayLike,
    y: ArrayLike,
    x: ArrayLike,
    z: ArrayLike,
    start: ArrayLike,
    exposure_time: ArrayLike | None = None,
    family: str = "binomial",
    delta: float = 0.5,
    alpha: float = 0.05,
    nsim: int = 10_000,
    seed: int,
    sample_kind: SampleKind = "rejection",
) -> GseeResult:
    """Give what one call of the published GS EE listing gives, faults included.

    GS EE is the 2011 report's name for group sequential generalised estimating equations. The defaults are the
    listing's. For surveillance, use `seqval.monitor`.

    Parameters
    ----------
    analysis_times : array_like
        The days of all planned looks.
    current_time : float, optional
        The day of this look. By default it is the last.
    previous_bounds : array_like, optional
        The boundaries of the earlier looks.
    max_n : float, optional
        The planned number of people. Those still to come are resampled from those seen. By default none are to come.
    information : array_like
        Each look's share of `max_n`.
    y : array_like
        The outcome of each person seen by `current_time`.
    x : array_like
        Each person's exposure, 0 or 1.
    z : array_like
        A row of covariates for each person, without an intercept.
    start : array_like
        Each person's day of entry.
    exposure_time : array_like, optional
        Each person's days of exposure, for the Poisson family. By default it is 1.
    family : {"binomial", "poisson"}, default "binomial"
        The model of the outcome.
    delta : float, default 0.5
        The shape of the boundary: 0.5 is Pocock's, and 0 is O'Brien and Fleming's.
    alpha : float, default 0.05
        The one-sided type I error.
    nsim : int, default 10000
        The number of permutations.
    seed : int
        The argument of R's ``set.seed``, called just before the listing.
    sample_kind : {"rejection", "rounding"}, default "rejection"
        R's sampler. It was "rounding" before R 3.6.0.

    Returns
    -------
    GseeResult
        The statistics and boundaries of the looks so far.

    Raises
    ------
    ListingError
        Where the listing itself stops.

    Warns
    -----
    ListingWarning
        Of each fault of the listing that touches the call.

    Notes
    -----
    The listing is Appendix IV.B.2 of Cook et al. (2011). The twin makes the same random draws as R.

    Examples
    --------
    On this synthetic cohort, the listing gives the same statistic and boundary in R.

    >>> import warnings
    >>> import pandas as pd
    >>> from seqval import listing
    >>> from seqval.resources import FIXTURES
    >>> people = pd.read_csv(FIXTURES / "cases" / "cohort.csv").query("day <= 180")
    >>> z = pd.get_dummies(people[["sex", "age", "site"]], drop_first=True)
    >>> with warnings.catch_warnings(action="ignore", category=listing.ListingWarning):
    ...     result = listing.gsee(
    ...         analysis_times=[180, 360, 540, 720], current_time=180, max_n=2400,
    ...         information=[0.25, 0.5, 0.75, 1], y=people["event"], x=people["exposed"],
    ...         z=z, start=people["day"], nsim=500, seed=111,
    ...     )
    >>> round(result.statistics[0], 5), round(result.boundaries[0], 5), result.signal
    (1.22196, 3.9211, False)
    """
    one_of("family", family, ("binomial", "poisson"))
    days = numbers("analysis_times", np.atleast_1d(analysis_times))
    if np.any(np.diff(days) <= 0):
        raise ArgumentError(f"analysis_times is {days.tolist()}, but must increase.")
    fractions = numbers("information", np.atleast_1d(information), length=len(days), positive=True)
    current = days[-1] if current_time is None else between("current_time", current_time)
    previous = np.atleast_1d([] if previous_bounds is None else previous_bounds)
    previous = numbers("previous_bounds", previous) if previous.size else np.zeros(0)
    delta, alpha = between("delta", delta), between("alpha", alpha, 0, 1)
    nsim = whole("nsim", nsim, 1, limits.MAX_PERMUTATIONS)
    chronic = family == "poisson"
    people = _people(y, x, z, start, exposure_time, chronic)
    planned = len(people.y) if max_n is None else between("max_n", max_n, 0)
    stream = RStream(seed, sample_kind=sample_kind)

    sizes = gsee_looks.sizes_at(people, days, current, fractions, planned)
    if max(sizes) > limits.MAX_PERMUTED_PEOPLE:
        raise ArgumentError(
            f"The looks hold {max(sizes):,} people, and the most is {limits.MAX_PERMUTED_PEOPLE:,}. Check max_n "
            "and information."
        )
    people = gsee_looks.project(people, days, sizes, int(np.sum(days <= current)), chronic, stream)
    looks = gsee_looks.usable(people, days, fractions, sizes, chronic)
    # With one look R drops a matrix to a vector, and stops as soon as it needs the fit.
    if not looks or (len(looks) == 1 and looks[0].y.sum() >= MIN_EVENTS):
        raise faults.stop("L10", f"It can fit {len(looks)} of the {len(days)} looks, and needs two.")
    if len(previous) > len(looks):
        raise ArgumentError(f"previous_bounds has {len(previous)} values, but there are {len(looks)} looks.")

    touched = {"L2": f"It shifts the permuted exposures of {looks[-1].size - looks[0].size:,} people."}
    touched = touched if len(looks) > 1 else {}
    tests = [_Test(look, people, family, touched) for look in looks]
    shown = [test for test in tests if test.look.day <= current]
    statistics = [float(test(people.x[None, :], "the data")[0]) for test in shown]
    permuted = _permute(tests, people.x, nsim, stream)
    shape = unifying([look.information for look in looks], delta, "squared")
    bounds, previous_alpha = _solve(permuted, shape, previous, alpha, touched)
    if len(previous) and delta != 0.5:
        touched["L3"] = f"Look {len(previous) + 1} gets the boundary that suits look {len(previous)}."
    if np.any(_tied(np.array(statistics), bounds[: len(shown)])):
        touched[faults.TIE] = "A statistic equals its boundary."
    return GseeResult(
        times=tuple(test.look.day for test in shown),
        statistics=tuple(statistics),
        boundaries=tuple(bounds[: len(shown)].tolist()),
        all_boundaries=tuple(bounds.tolist()),
        previous_alpha=previous_alpha,
        faults=faults.report(touched),
    )


def assignments(x: Floats, sizes: Sequence[int], times: int, stream: RStream) -> Floats:
    """`times` rows of exposures, permuted in the listing's overlapping blocks (L2)."""
    firsts = [0, *(size - 1 for size in sizes[:-1])]
    orders = shuffles(stream, [size - first for first, size in zip(firsts, sizes, strict=True)], times)
    return np.hstack([x[first + order] for first, order in zip(firsts, orders, strict=True)])[:, : sizes[-1]]


def _people(
    y: ArrayLike, x: ArrayLike, z: ArrayLike, start: ArrayLike, time: ArrayLike | None, chronic: bool
) -> People:
    outcome = numbers("y", y, minimum=0, maximum=math.inf if chronic else 1, integer=True)
    count = len(outcome)
    covariates = np.asarray(z)
    if covariates.ndim not in (1, 2) or not covariates.size:
        raise ArgumentError(
            f"z has shape {covariates.shape}, but must have a row a person and a column or more."
        )
    columns = [
        numbers(f"Column {number} of z", column, length=count)
        for number, column in enumerate(np.atleast_2d(covariates.T), 1)
    ]
    people = People(
        y=outcome,
        x=numbers("x", x, length=count, minimum=0, maximum=1, integer=True),
        design=np.column_stack([np.ones(count), *columns]),
        start=numbers("start", start, length=count),
        time=numbers("exposure_time", time, length=count, positive=True)
        if chronic and time is not None
        else np.ones(count),
    )
    order = np.argsort(people.start, kind="stable")
    return people.take(order, people.start[order])


class _Test:
    """A look's score statistic, under the listing's rule for few events. Notes in `touched` what it meets."""

    def __init__(self, look: Look, people: People, family: str, touched: dict[str, str]) -> None:
        self.look, self._touched = look, touched
        design = people.design[: look.size]
        self._score = Score(design, look.y, np.ones(look.size), family, look.time)
        if look.y.sum() >= MIN_EVENTS and _badly_scaled(design, people.x[: look.size], look, family):
            touched["L11"] = "The twin keeps them, so R gives other numbers. Centre and scale z for both."

    def __call__(self, x: Floats, what: str) -> Floats:
        x, events = x[:, : self.look.size], self.look.y.sum()
        if events < MIN_EVENTS:
            return np.zeros(len(x))
        values, exposed_events = self._score(x), x @ self.look.y
        if np.any((exposed_events == events) & (values > 0)):
            self._touched.setdefault("L6", f"That happens in {what} at time {self.look.day:g}.")
        return np.where((exposed_events == 0) | (exposed_events == events), 0.0, values)


def _badly_scaled(design: Floats, x: Floats, look: Look, family: str) -> bool:
    """Whether `MASS::ginv` would find the information matrix of lower rank than it is."""
    time = np.ones(look.size) if look.time is None else look.time
    mean = glm.fit(design, look.y, time, family).mean * time
    weight, full = mean * (1 - mean) if family == "binomial" else mean, np.column_stack([x, design])
    kept = np.linalg.matrix_rank(full.T @ (full * weight[:, None]), rtol=_GINV_TOLERANCE)
    return bool(kept < glm.whitener(full, weight).shape[1])


def _permute(tests: Sequence[_Test], x: Floats, nsim: int, stream: RStream) -> Floats:
    """The statistics, permutations by looks."""
    sizes = [test.look.size for test in tests]
    step, parts = max(_CHUNK // sizes[-1], 1), []
    for done in range(0, nsim, step):
        permuted = assignments(x, sizes, min(step, nsim - done), stream)
        parts.append(np.column_stack([test(permuted, "a permutation") for test in tests]))
    return np.vstack(parts)


def _solve(
    permuted: Floats, shape: Floats, previous: Floats, alpha: float, touched: dict[str, str]
) -> tuple[Floats, float]:
    """The listing's vector of boundaries, and the alpha that it finds already spent."""
    done, left = len(previous), len(shape) - len(previous)
    crossed = np.zeros(len(permuted), dtype=bool)
    if done:
        crossed = np.any(permuted > np.append(previous, np.full(left, _LATER_BOUNDARY)), axis=1)
    if ties := int(np.any(_tied(permuted[:, :done], previous), axis=1).sum()):
        touched[faults.TIE] = f"In {ties:,} of the permutations a statistic equals an earlier boundary."
    used = int(crossed.sum()) / len(crossed)
    level = 1 - (alpha - used)
    if level > 1 + _QUANTILE_SLACK:
        raise faults.stop("L4", f"The earlier boundaries now spend {used:.4g}, and alpha is {alpha:g}.")
    if 0 < used < alpha and left:
        touched["L5"] = f"Of the {alpha - used:.4g} that remains, {(alpha - used) * (1 - used):.4g} is spent."
    scale = -math.inf
    if left:  # L3: the looks that remain are divided by the first looks' shapes, and one shape is repeated.
        largest = (permuted[~crossed, done:] / shape[:left]).max(axis=1)
        scale = float(np.quantile(largest, min(level, 1.0), method="normal_unbiased"))  # R's type 9
    return np.append(previous, scale * shape[max(done - 1, 0) :]), used


def _tied(statistics: Floats, bounds: Floats) -> NDArray[np.bool_]:
    return (statistics > 0) & np.isclose(statistics, bounds, rtol=_TIED, atol=0)
