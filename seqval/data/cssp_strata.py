"""CSSP's strata: each period's new people, exposure time and events, by stratum and arm.

They come from people, or from the table that the 2011 report's listing reads.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from seqval import limits
from seqval.arrays import Flags, Floats, Ints
from seqval.data import copies
from seqval.data.cells import Cells, distinct
from seqval.data.cohort import FACTOR
from seqval.data.table import Table, natural_key
from seqval.errors import DataError
from seqval.formatting import listed
from seqval.results import ArmComparison

_ARMS = ("cmp", "doi")  # the comparator, and the drug of interest
MEASURES = tuple(f"{measure}_{arm}" for measure in ("subj", "exp", "evt") for arm in _ARMS)
TABLE_COLUMNS = ("look", "strata", *MEASURES)

MAX_EVENTS = 1_000_000  # in all; the null distribution has a probability for each count
_MAX_STRATA = 20_000_000  # strata times looks


@dataclass(frozen=True)
class PeriodStrata:
    """Arrays are periods by strata by arm, the comparator first. A period ends at its look.

    A stratum's label is its levels: the site, then the confounders. `timed` is false with one-time exposure,
    where `time` counts people.
    """

    labels: Sequence[tuple[str, ...]]
    n: Ints
    time: Floats
    events: Ints
    timed: bool

    @property
    def informative(self) -> Flags:
        """By period and stratum, whether there is an event, and exposure time in both arms."""
        return np.logical_and(self.events.any(axis=2), (self.time > 0).all(axis=2))

    @property
    def exposed_share(self) -> Floats:
        """By period and stratum, the exposed share of the time; 0 where there is none."""
        time = self.time.sum(axis=2)
        return np.divide(self.time[:, :, 1], time, out=np.zeros(time.shape), where=time > 0)

    def take(self, chosen: Flags) -> PeriodStrata:
        """The chosen strata."""
        labels = [label for label, kept in zip(self.labels, chosen, strict=True) if kept]
        return PeriodStrata(
            labels, self.n[:, chosen], self.time[:, chosen], self.events[:, chosen], self.timed
        )

    def totals(self) -> ArmComparison:
        """Each arm's counts over all periods and strata."""
        n, time, events = (values.sum(axis=(0, 1)).tolist() for values in (self.n, self.time, self.events))
        return ArmComparison(
            n_exposed=n[1],
            n_comparator=n[0],
            events_exposed=events[1],
            events_comparator=events[0],
            time_exposed=time[1] if self.timed else None,
            time_comparator=time[0] if self.timed else None,
        )


def from_cells(cells: Cells, look_days: Sequence[int]) -> PeriodStrata:
    """The strata that the last of the looks on `look_days` sees (Cook et al., 2011, I.B.3.c).

    One-time exposure counts in the period of entry. Chronic exposure time, and the event that ends it, count in
    the periods in which they fall.
    """
    cells = cells.at(look_days)
    first, stratum = distinct([cells.site, *cells.factors.T])
    names = [cells.sites, *cells.levels.values()]
    labels = [
        tuple(levels[code] for levels, code in zip(names, codes, strict=True))
        for codes in np.column_stack([cells.site[first], cells.factors[first]]).tolist()
    ]
    shape = _shape(len(look_days), len(labels))
    place, width = stratum * 2 + cells.exposed, 2 * len(labels)

    def summed(period: Ints, values: Floats | Ints) -> Floats:
        return np.bincount(period * width + place, values, shape[0] * width).reshape(shape).astype(float)

    n = summed(cells.block, cells.n)
    if cells.follow_up is None or cells.entry is None:
        time, last = n, cells.block
    else:
        days, begin = np.array(look_days, dtype=float), cells.entry - 1
        end = begin + cells.follow_up
        last = np.clip(np.searchsorted(days, end), cells.block, len(days) - 1)
        stayers = cells.n * (last > cells.block)
        leaving = summed(last, stayers)
        entering = summed(cells.block, stayers)
        throughout = (entering - leaving).cumsum(axis=0) - entering
        time = (
            summed(cells.block, cells.n * np.minimum(cells.follow_up, days[cells.block] - begin))
            + throughout * np.diff(days, prepend=0)[:, None, None]
            + summed(last, stayers * (end - days[last - 1]))
        )
    events = summed(last, cells.n * cells.event).astype(np.int64)
    return PeriodStrata(labels, n.astype(np.int64), time, events, timed=cells.follow_up is not None)


def label_columns(confounders: Sequence[str]) -> list[str]:
    """The columns that name a stratum, in a table of cells or of periods."""
    return ["site", *(FACTOR + name for name in confounders)]


def to_periods(strata: PeriodStrata, confounders: Sequence[str]) -> pd.DataFrame:
    """Strata of people as a table that a site can send: a row for each period, stratum and arm with any exposure."""
    at = period, stratum, arm = np.nonzero(strata.time)
    labels = {
        name: np.array([label[place] for label in strata.labels], dtype=object)[stratum]
        for place, name in enumerate(label_columns(confounders))
    }
    counts = {"n": strata.n[at], "time": strata.time[at], "events": strata.events[at]}
    return pd.DataFrame(labels | {"look": period + 1, "exposed": arm == 1} | counts)


def from_periods(frame: pd.DataFrame, confounders: Sequence[str], looks: int) -> PeriodStrata:
    """The inverse of `to_periods` with chronic exposure, for one site's table or for several stacked."""
    keys = list(frame[label_columns(confounders)].itertuples(index=False, name=None))
    labels = sorted(set(keys), key=lambda label: [natural_key(level) for level in label])
    code = {label: place for place, label in enumerate(labels)}
    stratum = np.array([code[key] for key in keys], dtype=np.int64)
    at = frame["look"].to_numpy(np.int64) - 1, stratum, frame["exposed"].to_numpy(np.int64)

    def spread(column: str) -> Floats:
        values = np.zeros(_shape(looks, len(labels)))
        np.add.at(values, at, frame[column].to_numpy(float))
        return values

    return PeriodStrata(
        labels, spread("n").astype(np.int64), spread("time"), spread("events").astype(np.int64), timed=True
    )


def from_table(frame: pd.DataFrame) -> PeriodStrata:
    """The strata in a table that `read` has checked."""
    stratum, labels = pd.factorize(frame["strata"])
    shape = _shape(int(frame["look"].max()), len(labels))

    def spread(measure: str) -> Floats:
        values = np.zeros(shape)
        values[frame["look"].to_numpy() - 1, stratum] = frame[
            [f"{measure}_{arm}" for arm in _ARMS]
        ].to_numpy()
        return values

    n, events = (spread(measure).astype(np.int64) for measure in ("subj", "evt"))
    return PeriodStrata([(str(label),) for label in labels], n, spread("exp"), events, timed=True)


def read(tables: Sequence[Table]) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """The listing's table from one file or several, checked and sorted, and notes on its reading."""
    frames = []
    notes: list[str] = []
    known: set[tuple[int, str]] = set()
    for table in filter(len, tables):
        if missing := [name for name in TABLE_COLUMNS if not table.has(name)]:
            raise DataError(
                f"{table.name} lacks {listed(missing)}. With no [columns] in the plan, cssp reads a table with the "
                f"columns {listed(TABLE_COLUMNS)}. For a row a person, name entry, exposure and outcome under "
                "[columns]."
            )
        table = table.complete(TABLE_COLUMNS)
        frames.append(_typed(table))
        keys = list(zip(frames[-1]["look"], frames[-1]["strata"], strict=True))
        table.refuse(
            frames[-1].duplicated(["look", "strata"]).to_numpy() | np.array([key in known for key in keys]),
            "strata",
            "repeats a stratum of the same look",
            "Give one row for each look and stratum, and give each site's strata labels of their own.",
        )
        known.update(keys)
        notes += table.notes
    frame = pd.concat(frames, ignore_index=True)
    if absent := sorted(set(range(1, frame["look"].max())) - set(frame["look"])):
        raise DataError(
            f"{listed(table.name for table in tables)}: there is no row for look {listed(absent, 'or', limit=6)}. "
            "Give the rows of every look so far, and a row of zeros for a look with nothing new."
        )
    rank = {label: place for place, label in enumerate(sorted(set(frame["strata"]), key=natural_key))}
    order = np.lexsort((frame["strata"].map(rank).to_numpy(), frame["look"].to_numpy()))
    return frame.iloc[order].reset_index(drop=True), tuple(notes)


def check_copies(tables: Sequence[Table]) -> list[str]:
    """Refuse files with the same counts under other labels, beyond chance, and warn of those that may be."""
    tables = [table.complete(TABLE_COLUMNS) for table in tables if len(table)]
    layout = copies.Layout(MEASURES[4:], "look", amounts=MEASURES[:4])
    frames = [_typed(table) for table in tables] if len(tables) > 1 else []
    return copies.check([table.name for table in tables], frames, layout, site="strata")


def _typed(table: Table) -> pd.DataFrame:
    codes, labels = table.labels("strata", identifiers=True)
    frame = pd.DataFrame(
        {
            "look": table.numbers("look", minimum=1, maximum=limits.MAX_LOOKS, integer=True),
            "strata": np.array(labels, dtype=object)[codes],
        }
    )
    for name in MEASURES:
        counted = not name.startswith("exp")
        frame[name] = table.numbers(
            name, minimum=0, maximum=limits.MAX_PEOPLE if counted else 1e15, integer=counted
        )
    for arm in _ARMS:
        table.refuse(
            (frame[f"evt_{arm}"] > 0) & (frame[f"exp_{arm}"] == 0),
            f"evt_{arm}",
            f"has events where exp_{arm} is 0",
            "Count each event in a look and stratum that holds the exposure time in which it happened.",
        )
    return frame


def _shape(looks: int, strata: int) -> tuple[int, int, int]:
    if looks * strata > _MAX_STRATA:
        raise DataError(
            f"There are {strata:,} strata at each of {looks:,} looks, and the limit is {_MAX_STRATA:,} in all. "
            "Merge strata."
        )
    return looks, strata, 2
