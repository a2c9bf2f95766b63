"""Exposure matching: 1:M within entry look, site and confounder stratum; or sets that came matched."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from seqval.arrays import Ints
from seqval.data.cells import Cells, distinct, total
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
    cells: Cells, ratio: int, seed: int, drawn: Mapping[str, int] | None = None
) -> tuple[Matched, dict[str, int]]:
    """As many 1:`ratio` sets as each stratum allows, of people chosen at random; and the random numbers used.

    People of one arm and stratum differ only in their outcome, so choosing them is a hypergeometric draw of their
    events, made by inverting a random number. That number comes from the seed and from all the counts of the entry
    look: from the seed alone, every study with that seed would match the same quantile, which is a bias. Labels and
    order play no part. Numbers `drawn` at earlier looks are used again, so earlier matches stand, and one revised
    event moves the matched events by at most one.
    """
    first, stratum = distinct([cells.block, cells.site, *cells.factors.T])
    arms = (cells.exposed, ~cells.exposed)
    people = [total(stratum, cells.n * arm, len(first)) for arm in arms]
    events = [total(stratum, cells.n * (arm & cells.event), len(first)) for arm in arms]
    sets = np.minimum(people[0], people[1] // ratio)
    sources, numbers = _sources(cells.block[first], np.column_stack([*people, *events])), dict(drawn or {})
    for arm, chosen in enumerate((sets, sets * ratio)):
        events[arm][sets == 0] = 0
        for k in np.flatnonzero((events[arm] > 0) & (chosen < people[arm])):
            row = first[k]
            levels = [
                labels[code] for labels, code in zip(cells.levels.values(), cells.factors[row], strict=True)
            ]
            name = _digest([arm, int(cells.block[row]), cells.sites[cells.site[row]], levels])
            number = numbers.setdefault(name, int(_digest([seed, arm, sources[int(k)]]), 16))
            share = (number + 0.5) / 16**_DIGITS
            events[arm][k] = _hypergeometric(share, int(people[arm][k]), int(events[arm][k]), int(chosen[k]))
    groups = Matched(
        entry_look=cells.block[first] + 1,
        site=np.array(cells.sites, dtype=object)[cells.site[first]],
        exposed=sets,
        comparators=sets * ratio,
        events_exposed=events[0],
        events_comparator=events[1],
        copies=np.ones(len(first), dtype=np.int64),
    )
    return groups.take(sets > 0), numbers


def given_sets(plan: Plan, tables: Sequence[Table]) -> pd.DataFrame:
    """The sets of `columns.matched_set` that hold both arms, as `Matched.from_frame` takes them.

    A set belongs to one site, and enters at the first look that holds all its members.
    """
    people = pd.concat(
        [_members(plan, table, number) for number, table in enumerate(tables)], ignore_index=True
    )
    counts = ["exposed", "comparators", "events_exposed", "events_comparator"]
    sets = people.groupby(["file", "site", "set"]).agg({"entry_look": "max", **dict.fromkeys(counts, "sum")})
    sets = sets[(sets["exposed"] > 0) & (sets["comparators"] > 0)].reset_index()
    return sets.groupby(["entry_look", "site", *counts]).size().reset_index(name="copies")


def _members(plan: Plan, table: Table, number: int) -> pd.DataFrame:
    columns = plan.columns
    assert columns.entry and columns.exposure and columns.outcome and columns.matched_set
    categorical = [*([columns.site] if columns.site else []), *columns.confounders]
    table = table.complete(columns.names(), categorical=categorical)
    codes, sites = (
        table.labels(columns.site) if columns.site else (np.zeros(len(table), dtype=np.intp), ("",))
    )
    n = table.numbers(columns.count, integer=True) if columns.count else np.ones(len(table), dtype=np.int64)
    exposed, event = (
        table.flags(columns.exposure, true_value=columns.exposed_value),
        table.flags(columns.outcome),
    )
    entry = table.days(columns.entry, start=plan.looks.start)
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


def _sources(block: Ints, counts: Ints) -> dict[int, tuple[str, int]]:
    """For each stratum, a digest of its entry look's counts, and its rank among that look's strata by counts."""
    sources: dict[int, tuple[str, int]] = {}
    for look in np.unique(block).tolist():
        rows = np.flatnonzero((block == look) & counts.any(axis=1))
        rows = rows[np.lexsort(counts[rows].T)]
        digest = _digest([look, counts[rows].tolist()])
        sources |= {row: (digest, rank) for rank, row in enumerate(rows.tolist())}
    return sources


def _digest(values: list[object]) -> str:
    return hashlib.sha256(json.dumps(values).encode()).hexdigest()[:_DIGITS]


def _hypergeometric(share: float, people: int, events: int, chosen: int) -> int:
    """The quantile at `share` of the events among `chosen` of `people`."""
    counts = np.arange(min(events, chosen) + 1)
    logs = log_choose(events, counts) + log_choose(people - events, chosen - counts)
    cumulative = np.cumsum(np.exp(logs - logs.max()))
    return int(np.searchsorted(cumulative, share * cumulative[-1]))
