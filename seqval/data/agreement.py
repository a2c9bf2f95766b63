"""Whether a look's sites agree with each other, and with the look before. It needs only the look's inputs."""

import math
from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np
import pandas as pd

from seqval.data import codings, copies
from seqval.data.accounts import ROWS
from seqval.data.values.spelling import alike
from seqval.errors import DataError
from seqval.plan import Plan
from seqval.results import caution

Tables = Mapping[str, pd.DataFrame]

_DOUBTFUL = 1e-4


def across_sites(plan: Plan, levels: pd.DataFrame, *, refuse: bool) -> list[str]:
    """Check the `levels` of a look, as `Method.levels` gives them."""
    at_sites, warnings = codings.by_level(levels, "variable", "site"), []
    for (column,), overall in codings.by_level(levels, "variable").items():
        if column:
            groups = {f"site {site}": own for (name, site), own in at_sites.items() if name == column}
            warnings += codings.compare(plan, column, groups, refuse=refuse) or codings.mixed(
                plan, column, overall
            )
    return [*warnings, *codings.site_names(set(levels["site"]))]


def across_looks(
    plan: Plan, look: int, then: pd.DataFrame, again: pd.DataFrame, now: pd.DataFrame, *, refuse: bool
) -> list[str]:
    """Set the levels that `look` had `then` against the same periods `again`, and against all there is `now`."""
    before, same, everyone = (codings.by_level(one, "variable") for one in (then, again, now))
    warnings = []
    for key in before:
        if (column := key[0]) and key in same:
            earlier, new = {f"look {look}": before[key]}, everyone[key] - same[key]
            warnings += codings.compare(plan, column, earlier | {"this extract": same[key]}, refuse=refuse)
            # A confounder such as the season may well have new levels, so only a plain clash counts.
            warnings += codings.compare(
                plan, column, earlier | {"the new period": new}, refuse=refuse, warn=False
            )
    old, new_sites = (one[one["variable"] == ""].groupby("site")["n"].sum() for one in (then, again))
    return (
        warnings
        + [
            f"Site {gone!r} of look {look} is gone, and {come!r} has taken its place. Give a site one name throughout."
            for gone in old.index.difference(new_sites.index)
            for come in new_sites.index.difference(old.index)
            if alike(gone, come) or old[gone] == new_sites[come]
        ][:3]
    )


def check_comparators(plan: Plan, tables: Tables, before: Tables | None) -> None:
    """Refuse a label of the comparators that differs between sites, or from that of the look before."""
    labels = [
        (f"site {site}" if site and when == "this look" else when, label)
        for when, own in (("the look before", before or {}), ("this look", tables))
        if codings.COMPARATOR in own
        for site, label in own[codings.COMPARATOR][["site", "label"]].itertuples(index=False)
    ]
    for where, label in labels[1:]:
        if not codings.same_label(plan, label, labels[0][1]):
            raise DataError(
                f"The comparators are labelled {labels[0][1]!r} at {labels[0][0]}, but {label!r} at {where}. With the "
                f"exposed, that makes three labels in {plan.columns.exposure!r}. Label each arm alike everywhere."
            )


def twin_sites(tables: Tables, look: int) -> Iterator[str]:
    """Refuse two packets with plainly the same people, and warn of any other sites whose counts are all the same."""
    margins = tables["margins"]
    totals = (
        margins[(margins["look"] == look) & (margins["variable"] == "")]
        .groupby("site")[["n", "events"]]
        .sum()
    )
    from_packets = ROWS in tables and (tables[ROWS]["site"] != "").any()
    pairs = math.comb(len(totals), 2)
    for _, alike_in_size in totals[totals.duplicated(keep=False)].groupby(["n", "events"]):
        own = {site: _tables_of(tables, site) for site in alike_in_size.index[:20]}
        for one, other in combinations(own, 2):
            if all(ours.equals(theirs) for ours, theirs in zip(own[one], own[other], strict=True)):
                chance, irregular = _log_chances(*own[one])
                plain = chance < math.log(copies.PLAIN / pairs) and alike_in_size["events"].any()
                if plain and from_packets:
                    raise DataError(
                        f"The packets of sites {one} and {other} hold the same people: all their counts agree, far "
                        "beyond chance. Ask both sites which file they used."
                    )
                if irregular < math.log(_DOUBTFUL / pairs):
                    yield caution(
                        f"Sites {one} and {other} have the same counts throughout. If they hold the same people, these "
                        "count twice: give each person once."
                    )
                    return


def _tables_of(tables: Tables, site: str) -> list[pd.DataFrame]:
    own = (tables[name][tables[name]["site"] == site].drop(columns="site") for name in ("margins", "uptake"))
    return [table.sort_values(list(table), ignore_index=True) for table in own]


def _log_chances(margins: pd.DataFrame, uptake: pd.DataFrame) -> tuple[float, float]:
    """Of another site having the same counts: from all of them, and from each distinct count once.

    The tables count the same people, so only the most telling is used: a confounder's, or the weeks with the events.
    """
    last = margins[margins["look"] == margins["look"].max()]
    sets = [np.r_[own["events"], own["n"] - own["events"]] for _, own in last.groupby("variable")]
    sets.append(np.r_[uptake["n"], last["events"][last["variable"] == ""]])
    chance = min(copies.log_chance_of_equal(counts).sum() for counts in sets)
    return chance, min(copies.log_chance_of_equal(np.unique(counts)).sum() for counts in sets)
