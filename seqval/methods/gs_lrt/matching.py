"""Exposure matching: 1:M within entry look, period, site and confounder stratum; or sets that came matched."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from seqval.arrays import Floats, Ints
from seqval.data import outcomes
from seqval.data.cells import Cells, distinct, total
from seqval.data.cohort import entry_days
from seqval.data.table import Table
from seqval.estimators.likelihood import log_choose
from seqval.plan import Plan
from seqval.sequential.details import Details

_DIGITS = 12  # hexadecimal; so few that JSON readers keep a number exact


@dataclass(frozen=True, kw_only=True)
class Matched:
    """Groups of people who are alike but for exposure. A row stands for `copies` groups with the same counts."""

    entry_look: Ints
    site: NDArray[np.object_]
    exposed: Ints
    comparators: Ints
    events_exposed: Ints
    events_comparator: Ints
    copies: Ints

    @classmethod
    def from_frame(cls, frame: pd.DataFrame) -> Matched:
        """From a table with a column for each field."""
        counts = {f.name: frame[f.name].to_numpy(dtype=np.int64) for f in fields(cls) if f.name != "site"}
        return cls(site=frame["site"].to_numpy(dtype=object), **counts)

    def take(self, rows: NDArray[np.bool_] | Ints) -> Matched:
        """The rows chosen by a mask or by indices."""
        return Matched(**{f.name: getattr(self, f.name)[rows] for f in fields(self)})

    def counts(self) -> dict[str, int]:
        """The people and events of each arm, under the names that results give them."""
        return {
            "n_exposed": int(self.copies @ self.exposed),
            "n_comparator": int(self.copies @ self.comparators),
            "events_exposed": int(self.copies @ self.events_exposed),
            "events_comparator": int(self.copies @ self.events_comparator),
        }


@dataclass(frozen=True, kw_only=True)
class MatchingDetails(Details):
    """The people and events of each arm that found no match, and the random numbers that `match` used."""

    unmatched: Mapping[str, int]
    draws: Mapping[str, int]


def match(
    cells: Cells, ratio: int, seed: int, drawn: Mapping[str, int] | None = None, *, by_period: bool = False
) -> tuple[Matched, dict[str, int]]:
    """As many 1:`ratio` sets as each stratum allows, of people chosen at random; and the random numbers used.

    People of one arm and stratum differ only in their outcome, so choosing them is a hypergeometric draw of their
    events, made by inverting a random number. That number comes from the seed and from all the counts of the entry
    look: from the seed alone, every study with that seed would match the same quantile, which is a bias. Labels and
    order play no part. Numbers `drawn` at earlier looks are used again, so earlier matches stand, and one revised
    event moves the matched events by at most one.

    `by_period` splits the strata by `entry`, where `as_analysed` leaves the last day of each person's period.
    """
    strata, people, events = _strata(cells, by_period)
    sets = _sets(people, ratio)
    counts = np.column_stack([*people, *events])
    sources = _sources(strata.block, counts, _tie_breaks(strata, people[0] + people[1]))
    numbers = dict(drawn or {})
    for arm, chosen in enumerate((sets, sets * ratio)):
        events[arm][sets == 0] = 0
        rows = np.flatnonzero((events[arm] > 0) & (chosen < people[arm]))
        names = [_digest([arm, *labels]) for labels in _labels(strata.take(rows))]
        for row, name in zip(rows.tolist(), names, strict=True):
            if name not in numbers:
                numbers[name] = int(_digest([seed, arm, sources[row]]), 16)
        shares = (np.array([numbers[name] for name in names]) + 0.5) / 16**_DIGITS
        events[arm][rows] = _hypergeometric(shares, people[arm][rows], events[arm][rows], chosen[rows])
    groups = Matched(
        entry_look=strata.block + 1,
        site=np.array(cells.sites, dtype=object)[strata.site],
        exposed=sets,
        comparators=sets * ratio,
        events_exposed=events[0],
        events_comparator=events[1],
        copies=np.ones(len(strata), dtype=np.int64),
    )
    return groups.take(sets > 0), numbers


def sets_without_periods(cells: Cells, ratio: int) -> int:
    """How many sets there would be if people were matched within their whole entry look."""
    _, people, _ = _strata(cells, by_period=False)
    return int(_sets(people, ratio).sum())


def given_sets(plan: Plan, tables: Sequence[Table]) -> pd.DataFrame:
    """The sets of `columns.matched_set` that hold both arms, as `Matched.from_frame` takes them.

    A set belongs to one site, and enters at the first look that holds all its members.
    """
    people = pd.concat(
        [_members(plan, table, number) for number, table in enumerate(tables) if len(table)],
        ignore_index=True,
    )
    counts = ["exposed", "comparators", "events_exposed", "events_comparator"]
    sets = people.groupby(["file", "site", "set"]).agg({"entry_look": "max", **dict.fromkeys(counts, "sum")})
    sets = sets[(sets["exposed"] > 0) & (sets["comparators"] > 0)].reset_index()
    return sets.groupby(["entry_look", "site", *counts]).size().reset_index(name="copies")


def _members(plan: Plan, table: Table, number: int) -> pd.DataFrame:
    columns = plan.columns
    assert columns.exposure and columns.outcome and columns.matched_set
    categorical = [*([columns.site] if columns.site else []), *columns.confounders]
    table = table.complete(columns.names(), categorical=categorical)
    codes, sites = (
        table.labels(columns.site) if columns.site else (np.zeros(len(table), dtype=np.intp), ("",))
    )
    n = table.numbers(columns.count, integer=True) if columns.count else np.ones(len(table), dtype=np.int64)
    exposed, event = (
        table.flags(columns.exposure, true_value=columns.exposed_value),
        outcomes.events(plan, table),
    )
    entry = entry_days(plan, table)
    return pd.DataFrame(
        {
            "file": number,
            "site": np.array(sites, dtype=object)[codes],
            "set": table.labels(columns.matched_set, identifiers=True)[0],
            "entry_look": np.searchsorted(plan.looks.cutoffs, entry + plan.looks.outcome_window) + 1,
            "exposed": n * exposed,
            "comparators": n * ~exposed,
            "events_exposed": n * (exposed & event),
            "events_comparator": n * (~exposed & event),
        }
    )[n > 0]


def _strata(cells: Cells, by_period: bool) -> tuple[Cells, list[Ints], list[Ints]]:
    """A row of each stratum, with `entry` only `by_period`; and the strata's people and events, the exposed first."""
    assert cells.entry is not None or not by_period  # or the cells did not come through as_analysed
    cells = cells if by_period else replace(cells, entry=None)
    period = [] if cells.entry is None else [cells.entry]
    first, stratum = distinct([cells.block, *period, cells.site, *cells.factors.T])
    arms = (cells.exposed, ~cells.exposed)
    people = [total(stratum, cells.n * arm, len(first)) for arm in arms]
    events = [total(stratum, cells.n * (arm & cells.event), len(first)) for arm in arms]
    return cells.take(first), people, events


def _sets(people: Sequence[Ints], ratio: int) -> Ints:
    return np.minimum(people[0], people[1] // ratio)


def _labels(strata: Cells) -> Iterator[tuple[object, ...]]:
    """What names each stratum at every look, whichever other strata there are."""
    levels = [
        [labels[code] for labels, code in zip(strata.levels.values(), codes, strict=True)]
        for codes in strata.factors.tolist()
    ]
    sites = [strata.sites[code] for code in strata.site.tolist()]
    period = [] if strata.entry is None else [strata.entry.astype(np.int64).tolist()]
    return zip(strata.block.tolist(), sites, levels, *period, strict=True)


def _tie_breaks(strata: Cells, people: Ints) -> list[Ints]:
    """What orders strata with the same counts, but for their labels. Periods make small strata, and so many ties.

    After the period come the people whom the entry look has at the stratum's site, and at each of its levels.
    """
    if strata.entry is None:
        return []
    groups = [distinct([strata.block, codes])[1] for codes in (strata.site, *strata.factors.T)]
    return [strata.entry.astype(np.int64), *(total(group, people)[group] for group in groups)]


def _sources(block: Ints, counts: Ints, tie_breaks: Sequence[Ints]) -> dict[int, tuple[str, int]]:
    """For each stratum, a digest of its entry look's counts, and its rank among that look's strata by counts."""
    sources: dict[int, tuple[str, int]] = {}
    order = np.lexsort([*tie_breaks[::-1], *counts.T])
    order = order[counts[order].any(axis=1)]
    for look in np.unique(block).tolist():
        rows = order[block[order] == look]
        digest = _digest([look, counts[rows].tolist()])
        sources |= {row: (digest, rank) for rank, row in enumerate(rows.tolist())}
    return sources


def _digest(values: list[object]) -> str:
    return hashlib.sha256(json.dumps(values).encode()).hexdigest()[:_DIGITS]


def _hypergeometric(share: Floats, people: Ints, events: Ints, chosen: Ints) -> Ints:
    """For each stratum, the quantile at `share` of the events among `chosen` of `people`."""
    most = np.minimum(events, chosen)
    quantiles = np.zeros_like(most)
    for last in np.unique(most).tolist():
        rows, counts = np.flatnonzero(most == last), np.arange(last + 1)
        n, cases, taken = (values[rows, None] for values in (people, events, chosen))
        logs = log_choose(cases, counts) + log_choose(n - cases, taken - counts)
        cumulative = np.cumsum(np.exp(logs - logs.max(axis=1, keepdims=True)), axis=1)
        quantiles[rows] = (cumulative < share[rows, None] * cumulative[:, -1:]).sum(axis=1)
    return quantiles
