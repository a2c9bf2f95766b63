"""The people and the looks that the GS EE listing works on: those seen, and those it projects."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from seqval.arrays import Floats
from seqval.errors import ArgumentError
from seqval.listing import faults
from seqval.listing.stream import RStream

MIN_EVENTS = 5


@dataclass(frozen=True)
class People:
    """One entry a person, in order of start. `design` is the intercept and the covariates."""

    y: Floats
    x: Floats
    design: Floats
    start: Floats
    time: Floats

    def take(self, rows: NDArray[np.int64], start: Floats) -> "People":
        """The people at `rows`, with these start days."""
        return People(self.y[rows], self.x[rows], self.design[rows], start, self.time[rows])


@dataclass(frozen=True)
class Look:
    """What one look sees of the first `size` people. `time` is None with one-time exposure."""

    day: float
    information: float
    size: int
    y: Floats
    time: Floats | None


def sizes_at(people: People, days: Floats, current: float, information: Floats, max_n: float) -> list[int]:
    """Cumulative sizes: as seen up to the current look, and as planned after it."""
    seen = [int(np.sum(people.start <= day)) for day in days[days <= current]]
    total, midway = len(people.y), len(seen) < len(days)
    if not seen:
        raise ArgumentError(
            f"current_time is {current:g}, but must not be before the first look, {days[0]:g}."
        )
    if midway and total >= max_n:
        raise faults.stop("L10", f"The {total:,} people reach max_n, {max_n:,.10g}, before the last look.")
    if not midway and total < max_n:
        raise faults.stop("L10", f"The last look has {total:,} people, under max_n. Give max_n={total}.")
    return seen + [round(max_n * fraction) for fraction in information[len(seen) :].tolist()]


def project(
    people: People, days: Floats, sizes: list[int], seen: int, chronic: bool, stream: RStream
) -> People:
    """Add each future look's people by sampling those seen with replacement."""
    rows, starts = [np.arange(len(people.y))], [people.start]
    for look in range(seen, len(days)):
        new = sizes[look] - sizes[look - 1]
        if new < 0 or (new == 1 and people.design.shape[1] > 2):
            raise faults.stop(
                "L10",
                f"Look {look + 1} plans {sizes[look]:,} people, and follows one with {sizes[look - 1]:,}.",
            )
        rows.append(stream.sample(len(people.y), new, replace=True) - 1)
        if chronic and days[look] < days[look - 1] + 1:
            raise ArgumentError("analysis_times must be at least a day apart for the Poisson family.")
        starts.append(stream.runif(new, days[look - 1] + 1, days[look]) if chronic else np.zeros(new))
    return people.take(np.concatenate(rows), np.concatenate(starts))


def usable(people: People, days: Floats, information: Floats, sizes: list[int], chronic: bool) -> list[Look]:
    """The looks that the listing keeps: every coefficient estimable and, if chronic, five events seen."""
    looks = []
    for day, fraction, size in zip(days.tolist(), information.tolist(), sizes, strict=True):
        y, time = people.y, None
        if chronic:
            elapsed = day - people.start + 1
            y, time = np.where(elapsed < people.time, 0.0, y), np.minimum(people.time, elapsed)[:size]
            if y.sum() < MIN_EVENTS:
                continue
            if np.any(people.start[:size] > day):
                raise ArgumentError(
                    "start holds days after the current look, which leaves people with no exposure time. Give "
                    "only those who have started by then. The listing stops too."
                )
        elif size < 2 and people.design.shape[1] > 2:
            raise faults.stop("L10", f"The look at {day:g} has fewer than two people.")
        if _full_rank(people.design[:size]):
            looks.append(Look(day, fraction, size, y[:size], time))
    return looks


def _full_rank(design: Floats) -> bool:
    lengths = np.linalg.norm(design, axis=0)
    # 1e-11 is where R's glm calls a column dependent on those before it.
    return bool(lengths.all()) and np.linalg.matrix_rank(design / lengths, tol=1e-11) == design.shape[1]
