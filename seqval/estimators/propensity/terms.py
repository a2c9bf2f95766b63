"""The propensity model's strata and terms: periods of entry, levels and splines."""

import numpy as np

from seqval import limits
from seqval.arrays import Flags, Floats, Ints
from seqval.data.cells import WEEK, Profiles, check_width, standardised
from seqval.errors import DataError

ENTRY = "time of entry"

_FULL_ARM = 100  # people in each arm, with which a period may end sooner
_WEEKS = 4
_LEAST_PEOPLE = 30
_PER_SEGMENT = 25  # people of the smaller arm
_MOST_SEGMENTS = 12
_ALL_SEGMENTS = 120  # of all splines together, unless that leaves each under three


def weeks(rows: Profiles) -> Ints:
    """Each row's week of entry, from 1."""
    assert rows.entry is not None
    return np.maximum(np.ceil(rows.entry / WEEK), 1).astype(np.int64)


def measured(rows: Profiles, *, entry: bool) -> dict[str, Floats]:
    """The continuous confounders by name, and if asked for the week of `entry`."""
    named = dict(zip(rows.continuous, rows.covariates.T, strict=True))
    return named | {ENTRY: weeks(rows).astype(float)} if entry else named


def periods(rows: Profiles, exposed: Ints) -> Ints:
    """A number for each site's period of entry.

    A period ends with the first week by which it has 100 people in each arm, or spans four weeks and has 30 people.
    Under 30 people who are left at the end join the period before.
    """
    week = weeks(rows)
    shape = (int(rows.site.max()) + 1, int(week.max()) + 1)
    place = rows.site * shape[1] + week
    people, ones = (np.bincount(place, v, shape[0] * shape[1]).reshape(shape) for v in (rows.n, exposed))
    numbers, number = np.zeros(shape, dtype=np.int64), 0
    for site in range(shape[0]):
        present = np.flatnonzero(people[site])
        first, size, arm, own = 0, 0.0, 0.0, number
        for now, n, k in zip(
            *(v.tolist() for v in (present, people[site, present], ones[site, present])), strict=True
        ):
            if min(arm, size - arm) >= _FULL_ARM or (now - first >= _WEEKS and size >= _LEAST_PEOPLE):
                number, size, arm = number + 1, 0.0, 0.0
            first = first if size else now
            numbers[site, now], size, arm = number, size + n, arm + k
        if size < _LEAST_PEOPLE and number > own:
            numbers[site, first:] = number - 1
        number += 1
    return numbers.ravel()[place]


def one_armed(groupings: list[Ints], n: Ints, exposed: Ints) -> Flags:
    """The rows of each group that has one arm only, and of those that have once such rows are set aside."""
    arms = (exposed > 0) + 2 * (exposed < n)  # 0 once a row is set aside
    while True:
        before = np.count_nonzero(arms)
        for codes in groupings:
            seen = (
                np.bincount(4 * codes.astype(np.intp) + arms, minlength=4 * int(codes.max()) + 4).reshape(
                    -1, 4
                )
                > 0
            )
            if (pure := (seen[:, 1] != seen[:, 2]) & ~seen[:, 3]).any():
                arms[pure[codes]] = 0
        if np.count_nonzero(arms) == before:
            return np.asarray(arms == 0)


def indicators(codes: Ints) -> list[Flags]:
    """One for each level that is present; two levels need only one, and one level none."""
    present = [level for code in range(codes.min(), int(codes.max()) + 1) if (level := codes == code).any()]
    return present[len(present) < 3 :]


def main_terms(rows: Profiles, exposed: Ints, *, flexible: bool) -> list[Floats | Flags]:
    """The levels, the continuous confounders, and the products that the plan names.

    If `flexible`, the continuous confounders and the week of entry are splines. Otherwise the first are linear.
    """
    levels = [one for codes in rows.factors.T for one in indicators(codes)]
    curved = list(measured(rows, entry=True).values()) if flexible else []
    smaller = int(min(exposed.sum(), (rows.n - exposed).sum()))
    most = min(_MOST_SEGMENTS, max(_ALL_SEGMENTS // max(len(curved), 1), 3))
    segments = int(np.clip(smaller // (_PER_SEGMENT * max(len(curved), 1)), 1, most))
    shares = (1 - np.cos(np.pi * np.arange(segments + 1) / segments)) / 2  # closer together in the tails
    knots = [quantiles(values, rows.n, shares) for values in curved]
    linear = [] if flexible else [standardised(values, rows.n) for values in rows.covariates.T]
    check_width(width := len(levels) + len(linear) + sum(map(len, knots)) + rows.product_count)
    if (size := len(rows) * (len(levels) + 8 * (width - len(levels)))) > limits.MAX_MODEL_BYTES:
        raise DataError(
            f"The propensity model of these {len(rows):,} distinct people would take {size:,} bytes, and the limit is "
            f"{limits.MAX_MODEL_BYTES:,}. Name fewer continuous confounders or interactions, or group their values."
        )
    terms: list[Floats | Flags] = [*levels]
    terms += linear + rows.products()
    for values, at in zip(curved, knots, strict=True):
        place = np.interp(values, at, np.arange(len(at)))
        terms += [np.maximum(1 - np.abs(place - knot), 0) for knot in range(len(at))]
    return terms


def quantiles(values: Floats, n: Ints, shares: Floats) -> Floats:
    """For each share, the least value that so many of the people do not exceed; without repeats."""
    order = np.argsort(values)
    ranks = np.maximum(np.ceil((shares * n.sum()).round(6)), 1)
    return np.unique(values[order[np.searchsorted(np.cumsum(n[order]), ranks)]])
