"""What a reader should know of a cohort's make-up: late sites and claims, new levels, and groups with one arm."""

import numpy as np
import pandas as pd

from seqval.data.cells import Cells
from seqval.data.outcomes import MANY_EXPECTED, reversed_outcome
from seqval.formatting import listed, plural
from seqval.methods import late_claims
from seqval.methods.cohort.arms import arm_labels
from seqval.plan import Plan
from seqval.results import caution

_MOST_NAMED = 12
_DAYS_WITHOUT_ENTRY = 28  # before a look, if also over half of its period, suggest an old file


def cohort_warnings(plan: Plan, margins: pd.DataFrame, look: int) -> list[str]:
    """Warnings for `look`, from the table of margins."""
    now, before = (margins[margins["look"] == k] for k in (look, look - 1))
    return [*(_arrivals(now, before) if len(before) else []), *_one_armed(plan, now)]


def newest_events(plan: Plan, seen: Cells, look: int) -> list[str]:
    """A warning if the last weeks of the people whom `look` has `seen` hold too few events."""
    assert seen.entry is not None
    end = plan.looks.last_entries[look - 1]
    if seen.follow_up is None:
        day, exposure = seen.entry, late_claims.stretches(seen.entry, seen.n, end)
    else:
        day = np.ceil(seen.entry - 1 + seen.follow_up)
        edges = end - late_claims.NEWEST_DAYS * np.array([0, 1, 1 + late_claims.STRETCHES_BEFORE])
        time = [float(seen.n @ np.clip(edge - seen.entry + 1, 0, seen.follow_up)) for edge in edges]
        exposure = time[0] - time[1], time[1] - time[2]
    events = late_claims.stretches(day, seen.n * seen.event, end)
    return (
        [late_claims.too_few("in the newest four weeks")] if late_claims.falls_off(events, exposure) else []
    )


def stale_entries(plan: Plan, uptake: pd.DataFrame, look: int) -> list[str]:
    """A warning if entries stop well before the end of `look`'s period."""
    if not (len(uptake) and plan.columns.entry and plan.looks.days):
        return []
    ends = [day - plan.looks.outcome_window for day in (0, *plan.looks.cutoffs)]
    last, before, end = int(uptake["day"].max()), ends[look - 1], ends[look]
    if last <= before or end - last <= max((end - before) / 2, _DAYS_WITHOUT_ENTRY):
        return []
    return [
        f"Nobody entered after day {last}, although this look takes entries up to day {end}. Check that the data are "
        "complete."
    ]


def outcome_warnings(plan: Plan, margins: pd.DataFrame, look: int) -> list[str]:
    """Warnings that the outcome is coded otherwise than the plan says, everywhere or at a site."""
    now = margins[(margins["look"] == look) & (margins["variable"] == "")]
    cases, people = now["events"].sum(), now["n"].sum()
    if (warnings := reversed_outcome("", cases, people)) or not plan.columns.site:
        return warnings
    for site, own, n in now.groupby("site", sort=False)[["events", "n"]].sum().itertuples():
        warnings += reversed_outcome(f" at site {site}", own, n)
        if (
            plan.columns.event_value is not None
            and not own
            and cases * n >= MANY_EXPECTED * max(people - n, 1)
        ):
            warnings.append(
                caution(
                    f"Site {site} has no event, where the other sites' risk would give it many. Check that its outcome "
                    "is coded as columns.event_value says."
                )
            )
    return warnings


def _arrivals(now: pd.DataFrame, before: pd.DataFrame) -> list[str]:
    warnings = [
        f"Site {site} joins at this look. It counts from here on; earlier looks and their boundaries stand."
        for site in now["site"].unique()
        if site not in set(before["site"])
    ]
    known = set(zip(before["variable"], before["level"], strict=True))
    seen = dict.fromkeys(zip(now["variable"], now["level"], strict=True))
    if new := [f"{variable} = {level}" for variable, level in seen if (variable, level) not in known]:
        warnings.append(
            f"First seen at this look: {listed(new, limit=_MOST_NAMED)}. A new level is adjusted for from here on; "
            "earlier looks and their boundaries stand."
        )
    return warnings


def _one_armed(plan: Plan, now: pd.DataFrame) -> list[str]:
    arms = dict(zip((True, False), arm_labels(plan), strict=True))
    present = now[now["n"] > 0]
    alone = present[~present.duplicated(["site", "variable", "level"], keep=False)]
    warnings = []
    for site, rows in alone.groupby("site", sort=False):
        whole = rows[rows["variable"] == ""]
        if len(whole):
            who = f"Site {site} has" if plan.columns.site else "The data have"
            people = plural(whole["n"].iloc[0], "person", "people")
            warnings.append(
                f"{who} one arm only ({arms[whole['exposed'].iloc[0]]}, {people}), so no comparison is possible there."
            )
            continue
        groups = [
            f"{row.variable} = {row.level} ({arms[row.exposed]} only, {plural(row.n, 'person', 'people')})"
            for row in rows.itertuples()
        ]
        where = f"At site {site}, some" if plan.columns.site else "Some"
        warnings.append(
            f"{where} groups have one arm only: {listed(groups, limit=_MOST_NAMED)}. They are counted in the tables, "
            "but have nobody like them in the other arm."
        )
    return warnings
