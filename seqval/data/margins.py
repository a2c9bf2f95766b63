"""The one-way tables of a cohort that a report prints. Each is by site, so that sites' tables can be stacked."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from seqval.arrays import Flags, Floats, Ints
from seqval.data.cells import WEEK, Cells
from seqval.results import ArmComparison


def margins(cells: Cells, look_days: Sequence[int]) -> pd.DataFrame:
    """People, events and time at risk, cumulative at each look, by site, arm and each confounder's level.

    The variable "" is a site's total. A site or level has rows from the first look at which it has people.
    """
    variables: list[tuple[str, tuple[str, ...], Ints]] = [("", ("",), np.zeros(len(cells), dtype=np.int64))]
    variables += [
        (name, levels, codes)
        for (name, levels), codes in zip(cells.levels.items(), cells.factors.T, strict=True)
    ]
    parts = []
    for name, levels, codes in variables:
        shape = (len(look_days), len(cells.sites), len(levels), 2)
        n, events, time = _cumulative(cells, codes, shape, look_days)
        look, site, level, arm = np.nonzero(np.broadcast_to(n.sum(axis=3, keepdims=True) > 0, shape))
        parts.append(
            pd.DataFrame(
                {
                    "look": look + 1,
                    "site": np.array(cells.sites, dtype=object)[site],
                    "variable": np.full(len(look), name, dtype=object),
                    "level": np.array(levels, dtype=object)[level],
                    "exposed": arm == 1,
                    "n": n[look, site, level, arm].astype(np.int64),
                    "events": events[look, site, level, arm].astype(np.int64),
                    "time": time[look, site, level, arm],
                }
            )
        )
    return pd.concat(parts, ignore_index=True)


def _cumulative(cells: Cells, codes: Ints, shape: tuple[int, ...], look_days: Sequence[int]) -> Floats:
    def sums(seen: Cells, place: Ints, size: tuple[int, ...]) -> Floats:
        values = (seen.n, seen.n * seen.event, seen.n * seen.time)
        return np.array([np.bincount(place, v, int(np.prod(size))).reshape(size) for v in values])

    place = (cells.site * shape[2] + codes) * 2 + cells.exposed
    if cells.follow_up is None:
        return sums(cells, cells.block * int(np.prod(shape[1:])) + place, shape).cumsum(axis=1)
    by_look = [
        sums(cells.at(look_days[: k + 1]), place[cells.block <= k], shape[1:]) for k in range(shape[0])
    ]
    return np.stack(by_look, axis=1)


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
