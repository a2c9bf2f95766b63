"""The one-way tables of a cohort that a report prints. Each is by site, so that sites' tables can be stacked."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from seqval.arrays import Codes, Flags, Floats, Ints
from seqval.data.cells import WEEK, Cells, days_until
from seqval.results import ArmComparison

_MOST_COMBINATIONS = 32


def margins(cells: Cells, look_days: Sequence[int], *, look_by_look: bool = False) -> pd.DataFrame:
    """People, events and time at risk, cumulative at each look, by site, arm and each confounder's level.

    The variable "" is a site's total. A site or level has rows from the first look at which it has people.
    `look_by_look` adds up fractions of days afresh for each look. That is slow, and gives format 1's last digits.
    """
    names, levels = ["", *cells.levels], [("",), *cells.levels.values()]
    codes = [np.zeros(len(cells), dtype=np.int8), *cells.factors.T]
    sums = _Sums(cells, look_days)
    counted = [
        one for run in _runs(levels) for one in sums.by_each(codes[run], [len(own) for own in levels[run]])
    ]
    if look_by_look and cells.follow_up is not None and (np.r_[cells.entry, cells.follow_up] % 1).any():
        for own, (_, _, time) in zip(codes, counted, strict=True):
            place = (cells.site * time.shape[2] + own) * 2 + cells.exposed
            for k, at in enumerate(time):
                seen = cells.at(look_days[: k + 1])
                at.flat = np.bincount(place[cells.block <= k], seen.n * seen.time, at.size)
    parts = [_rows(cells.sites, *one) for one in zip(names, levels, counted, strict=True)]
    table = pd.DataFrame({name: np.concatenate([part[name] for part in parts]) for name in parts[0]})
    return table if len(table) else table.astype({"time": np.int64})  # the type that format 1 stores then


def _rows(sites: Sequence[str], name: str, levels: Sequence[str], counted: Floats) -> dict[str, NDArray[Any]]:
    n, events, time = counted
    at = look, site, level, arm = np.nonzero(np.broadcast_to(n.sum(axis=3, keepdims=True) > 0, n.shape))
    return {
        "look": look + 1,
        "site": np.array(sites, dtype=object)[site],
        "variable": np.full(len(look), name, dtype=object),
        "level": np.array(levels, dtype=object)[level],
        "exposed": arm == 1,
        "n": n[at].astype(np.int64),
        "events": events[at].astype(np.int64),
        "time": time[at],
    }


def _runs(levels: Sequence[Sequence[str]]) -> Iterator[slice]:
    """The total alone, and then runs of confounders with so few levels that one pass counts all their combinations."""
    start = 0
    for end in range(1, len(levels) + 1):
        if end in (1, len(levels)) or math.prod(map(len, levels[start : end + 1])) > _MOST_COMBINATIONS:
            yield slice(start, end)
            start = end


class _Sums:
    """People, events and time at risk through each look, in a few passes however many looks there are."""

    def __init__(self, cells: Cells, look_days: Sequence[int]) -> None:
        self._cells, self._days = cells, np.array(look_days, dtype=float)
        self._cases, self._n = np.flatnonzero(cells.event), cells.n.astype(float)
        self._entered = self._ended = self._place(cells.block)
        self._held = self._entered[self._cases]
        if cells.follow_up is not None:
            self._ended = self._place(self._first_look(np.less))
            self._held = self._place(self._first_look(np.less_equal))[self._cases]

    def by_each(self, codes: Sequence[Codes], sizes: Sequence[int]) -> list[Floats]:
        """For each column of `codes`, with so many levels: the three sums, by look, site, level and arm."""
        joint = np.zeros(len(self._cells), dtype=np.int32)
        for own, size in zip(codes, sizes, strict=True):
            joint *= size
            joint += own
        sums = self._by(joint, math.prod(sizes))
        sums = sums.reshape(*sums.shape[:-1], *sizes)
        axes = range(4, sums.ndim)
        return [sums.sum(axis=tuple(other for other in axes if other != own)).swapaxes(3, 4) for own in axes]

    def _by(self, level: Codes, levels: int) -> Floats:
        """The three sums, by look, site, arm and level."""
        cells, n = self._cells, self._n
        shape = (len(self._days) + 1, len(cells.sites), 2, levels)

        def so_far(place: Ints, values: Floats) -> Floats:
            return (
                np.bincount(place, values, math.prod(shape)).reshape(shape)[:-1].cumsum(axis=0, dtype=float)
            )

        entered = self._entered * levels + level
        people = so_far(entered, n)
        events = so_far(self._held * levels + level[self._cases], n[self._cases])
        if cells.follow_up is None or cells.entry is None:
            return np.array([people, events, people])
        # Those who are still followed at a look have been at risk on each of its days but those before their entry.
        ended, waited = self._ended * levels + level, n * (cells.entry - 1)
        followed = people - so_far(ended, n)
        going = followed * self._days[:, None, None, None] - (so_far(entered, waited) - so_far(ended, waited))
        return np.array([people, events, so_far(ended, n * cells.follow_up) + np.where(followed, going, 0)])

    def _place(self, look: Ints) -> Ints:
        return (look * len(self._cells.sites) + self._cells.site) * 2 + self._cells.exposed

    def _first_look(self, within: np.ufunc) -> Ints:
        """For each row, the first look whose cut has the follow-up `within` it; one past the last if none has."""
        cells, days = self._cells, np.append(self._days, np.inf)
        assert cells.entry is not None
        # Rounding cannot move a time by half a day. The cut itself settles whether the look after is the one.
        look = np.maximum(np.searchsorted(days, cells.entry + cells.time - 1.5), cells.block)
        late: Flags = ~within(cells.time, days_until(days[look], cells.entry))
        return look + late


def uptake(cells: Cells, look_days: Sequence[int], outcome_window: int) -> pd.DataFrame:
    """People by site, arm and week of entry. A week is cut short where a look's entries end."""
    assert cells.entry is not None
    last_entry = np.array(look_days)[cells.block] - outcome_window
    day = np.minimum(np.ceil(cells.entry / WEEK) * WEEK, last_entry).astype(np.int64)
    frame = pd.DataFrame({"site": cells.site, "day": day, "exposed": cells.exposed, "n": cells.n})
    counted = frame.groupby(["site", "day", "exposed"])["n"].sum().reset_index()
    return counted.assign(site=np.array(cells.sites, dtype=object)[counted["site"].to_numpy()])


def moments(cells: Cells) -> pd.DataFrame:
    """The mean and sample standard deviation of each continuous confounder, by site and arm."""
    rows = []
    for code, site in enumerate(cells.sites):
        for name, values in zip(cells.continuous, cells.covariates.T, strict=True):
            for arm in (False, True):
                here = (cells.site == code) & (cells.exposed == arm)
                if n := int(cells.n[here].sum()):
                    mean = float(cells.n[here] @ values[here] / n)
                    squares = float(cells.n[here] @ (values[here] - mean) ** 2)
                    rows.append((site, name, arm, n, mean, (squares / max(n - 1, 1)) ** 0.5))
    return pd.DataFrame(rows, columns=["site", "variable", "exposed", "n", "mean", "sd"])


def totals(cells: Cells, rows: Flags | None = None) -> ArmComparison:
    """People and events by arm, and person-days with chronic exposure; of all the cells, or of some `rows`."""
    n = cells.n if rows is None else cells.n * rows
    return _by_arm(cells.exposed, n, n * cells.event, None if cells.follow_up is None else n * cells.time)


def site_totals(cells: Cells) -> dict[str, ArmComparison]:
    """Each site's `totals`, by its label."""
    return {label: totals(cells, cells.site == code) for code, label in enumerate(cells.sites)}


def margin_totals(
    table: pd.DataFrame, look: int, site: str | None = None, *, timed: bool = False
) -> ArmComparison:
    """`totals` from a table of margins, for one site or for all. `timed` is for chronic exposure."""
    rows = table[(table["look"] == look) & (table["variable"] == "")]
    rows = rows if site is None else rows[rows["site"] == site]
    time = rows["time"].to_numpy(dtype=float) if timed else None
    return _by_arm(
        rows["exposed"].to_numpy(dtype=bool), rows["n"].to_numpy(), rows["events"].to_numpy(), time
    )


def _by_arm(exposed: np.ndarray, n: Ints, events: Ints, time: Floats | None) -> ArmComparison:
    return ArmComparison(
        n_exposed=int(n[exposed].sum()),
        n_comparator=int(n[~exposed].sum()),
        events_exposed=int(events[exposed].sum()),
        events_comparator=int(events[~exposed].sum()),
        time_exposed=None if time is None else float(time[exposed].sum()),
        time_comparator=None if time is None else float(time[~exposed].sum()),
    )
