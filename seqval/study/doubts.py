"""Signs that a look was given the wrong data. They are found before the test, and tell nothing of its result."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from seqval.arrays import Floats
from seqval.formatting import listed, percent
from seqval.methods.base import Inputs
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.study.counted import EVENTS, PEOPLE, Counted, Reach, counts_through

_SILENT_DAYS = 28  # at the end of a look's data, if also over half of its period
_TIMES_USUAL = 3  # and so many times the longest gap between the days that the data do mention
_FEWEST_DAYS, _FEWEST_AT_A_SITE = 3, 10  # from which that longest gap means anything


@dataclass(frozen=True)
class _Limits:
    """The shares of an earlier count that may go and come, and the least amounts that matter."""

    lost: float
    gained: float
    least_lost: float = 0
    least_gained: float = 0


# Late claims add to earlier periods and seldom take away, so much more may come than go.
_OF_SIZES = _Limits(0.1, 0.5)
_LIMITS = {PEOPLE: _Limits(0.1, 0.5, 10, 10), EVENTS: _Limits(0.25, 1.0, 5, 10)}


@dataclass(frozen=True, kw_only=True)
class DataCheck:
    """What the data of the next `look` hold, without any event or statistic.

    `sizes` are its people, person-time or expected events. `doubts` are the signs of stale or heavily revised data, and
    `stops` says whether the look would stop for them. `warnings` are on how the data were read.
    """

    look: int
    day: int | None
    sizes: Mapping[str, float]
    sites: tuple[str, ...]
    doubts: tuple[str, ...]
    stops: bool
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """As JSON values."""
        return {"format": 1} | {
            key: list(v) if isinstance(v, tuple) else v for key, v in asdict(self).items()
        }


def sizes_of(inputs: Inputs, look: int) -> tuple[dict[str, float], tuple[str, ...]]:
    """The totals of a look's `inputs` that are not events, and their sites."""
    counts = [one for one in counts_through(inputs, look, None) if not one.by]
    sizes = {one.unit: float(one.table["amount"].sum()) for one in counts if one.unit != EVENTS}
    return sizes, tuple(dict.fromkeys(site for one in counts for site in one.table["site"] if site))


def stale(reach: Reach | None) -> Iterator[str]:
    """Signs that the data, or a site's, end well before the look does. Rows after the look show that they do not."""
    if reach is None or not reach.days:
        return
    days, unit = np.unique(np.concatenate([*reach.days.values()])), reach.unit
    if days[-1] <= reach.before or (len(days) >= _FEWEST_DAYS and _falls_silent(days, reach)):
        yield (
            f"The data end at {unit} {days[-1]:,.0f}, and this look takes them up to {unit} {reach.end:,.0f}, so they "
            "may be an old extract."
        )
    elif silent := [
        f"{site} (day {own[-1]:,.0f})"
        for site, own in reach.days.items()
        # A site that fell silent long ago has been accounted for at an earlier look.
        if len(own) >= _FEWEST_AT_A_SITE and _falls_silent(own, reach) and not _was_silent(own, reach)
    ]:
        yield (
            f"This look takes data up to day {reach.end:,.0f}, but they end much sooner at site "
            f"{listed(silent, limit=12)}, so they may be an old extract there."
        )


def around_update(reach: Reach | None) -> Iterator[str]:
    """A warning if the data end well before an update does, or go on after it."""
    if reach is None or not reach.days:
        return
    last = max(own[-1] for own in reach.days.values())
    if last > reach.end:
        yield f"This update takes the data up to day {reach.end:,.0f}, and they go on to day {last:,.0f}."
    elif reach.end - last > _SILENT_DAYS:
        yield f"This update takes the data up to day {reach.end:,.0f}, but they end at day {last:,.0f}."


def _falls_silent(days: Floats, reach: Reach) -> bool:
    usual = _TIMES_USUAL * np.diff(days).max()
    return bool(reach.end - days[-1] > max((reach.end - max(reach.before, 0)) / 2, _SILENT_DAYS, usual))


def _was_silent(days: Floats, reach: Reach) -> bool:
    return _falls_silent(days, Reach({}, 2 * reach.before - reach.end, reach.before))


def revised(
    plan: Plan, last: LookResult, before: Inputs, inputs: Inputs, excused: Collection[str] = ()
) -> Iterator[str]:
    """Signs that `inputs` are not a later version of those of the `last` look.

    The `excused` sites were left out on purpose. A site that joins brings its own past, which is no revision.
    """
    then, now = (
        {(c.unit, c.by): c for c in counts_through(one, last.look, last)} for one in (before, inputs)
    )
    sites = {site for one in then.values() for site in one.table["site"]} - set(excused)
    present = {site for one in now.values() for site in one.table["site"]}
    if (PEOPLE, "") in then and (gone := sorted(sites - present - {""})):
        yield f"Look {last.look} had people from site {listed(gone, limit=12)}, and these data have none of them."
        sites -= set(gone)
    moved, total_moved = [], False
    for (unit, by), counted in then.items():
        old, new = _amounts(counted, sites).align(_amounts(now.get((unit, by)), sites), fill_value=0)
        limits, total = _LIMITS.get(unit, _OF_SIZES), old.sum()
        lost = (old - new).clip(lower=0).sum()
        if lost > limits.lost * total and lost >= limits.least_lost:
            if by:
                moved.append(by)
            else:
                total_moved |= unit == PEOPLE
                yield (
                    f"Of the {unit} that look {last.look} counted, {percent(lost / total, 0)} are gone or are now "
                    "counted elsewhere."
                )
        elif not by and not plan.counts.reported and _grown(old, new, limits, by_group=unit == EVENTS):
            how = "doubled, in all or in one group" if unit == EVENTS else "grown by half"
            yield f"The {unit} in the periods of look {last.look} have at least {how}, which late claims seldom do."
    if moved and not total_moved:
        yield (
            f"Over a tenth of the people of look {last.look} now have another level of {listed(moved, limit=12)}, so "
            "the coding may have changed."
        )


def _amounts(counted: Counted | None, sites: Collection[str]) -> pd.Series:
    table = counted.table if counted else pd.DataFrame({"amount": [], "group": [], "site": []})
    table = table[table["site"].isin(list(sites))].astype({"group": object, "site": object})
    return table.groupby(["group", "site"])["amount"].sum().astype(float)


def _grown(old: pd.Series, new: pd.Series, limits: _Limits, *, by_group: bool) -> bool:
    pairs = [(old.sum(), new.sum())]
    if by_group and len(old):
        pairs += zip(*(one.groupby(level="group").sum() for one in (old, new)), strict=True)
    return any(now > was and now - was >= max(limits.gained * was, limits.least_gained) for was, now in pairs)
