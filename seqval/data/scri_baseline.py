"""The baseline of a self-controlled study: a table of rates, or a sample of events and person-days."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from seqval.data import copies
from seqval.data.table import Table
from seqval.data.units import OLDEST
from seqval.errors import DataError
from seqval.plan import Plan

#: What a baseline row stands for. A key that the plan's baseline does not vary with is "" or 0.
KEYS = ["site", "age", "month"]


def kind_of(plan: Plan, table: Table) -> str:
    """What a file holds, by its columns: "cases", "sample" or "rates"."""
    b, c = plan.scri.baseline, plan.columns
    of_cases = table.has(str(c.exposure)), table.has(str(c.outcome))
    if all(of_cases):
        return "cases"
    if table.has(b.events) and table.has(b.person_days):
        return "sample"
    if table.has(b.rate):
        return "rates"
    if any(of_cases):
        return "cases"  # Reading it names the column that is missing.
    raise DataError(
        f"{table.name} is not a file of cases (columns {c.exposure!r} and {c.outcome!r}), a baseline sample "
        f"({b.events!r} and {b.person_days!r}) or a table of baseline rates ({b.rate!r}). "
        "Name its columns under [columns] or [scri.baseline] in the plan."
    )


def read_sample(plan: Plan, tables: Sequence[Table]) -> pd.DataFrame:
    """Events and person-days, summed by `KEYS` over all the tables."""
    b, parts = plan.scri.baseline, []
    for whole in tables:
        table, rows = _keys(plan, whole, [b.events, b.person_days])
        events, time = (
            table.numbers(b.events, minimum=0, integer=True),
            table.numbers(b.person_days, minimum=0),
        )
        remedy = "Give the time observed, in person-days."
        table.refuse((events > 0) & (time == 0), b.person_days, "is 0 in a row with events", remedy)
        parts.append(rows.assign(events=events, person_days=time))
    layout = copies.Layout(["events"], amounts=["person_days"])
    for warning in copies.check([table.name for table in tables], parts, layout, site="site"):
        tables[0].note(warning)
    # Sorted first, so that the sums are the same to the last bit in any order of rows.
    sample = pd.concat(parts).sort_values([*KEYS, "person_days"]).groupby(KEYS, as_index=False).sum()
    if not sample["events"].any():
        raise DataError(f"{_names(tables)}: the baseline sample has no events, so it gives no curve.")
    return sample[sample["person_days"] > 0].reset_index(drop=True)


def read_rates(plan: Plan, tables: Sequence[Table]) -> pd.DataFrame:
    """One rate for each value of `KEYS`, with no gap in a site's ages or months."""
    b, parts = plan.scri.baseline, []
    for whole in tables:
        table, rows = _keys(plan, whole, [b.rate])
        table.refuse(
            rows.duplicated(),
            b.age if "age" in b.by else b.month,
            "repeats an earlier row's value",
            'Give each one rate. If the rates differ by site or month, add "site" or "season" to scri.baseline.by.',
        )
        parts.append(rows.assign(rate=table.numbers(b.rate, minimum=0)))
    rates = pd.concat(parts).sort_values(KEYS, ignore_index=True)
    if rates.duplicated(KEYS).any():
        raise DataError(f"{_names(tables)} give rates for the same ages or months. Give each one rate.")
    for site, rows in rates.groupby("site"):
        ages = np.arange(rows["age"].min(), rows["age"].max() + 1)
        months = range(1, 13) if "season" in b.by else [0]
        gaps = pd.MultiIndex.from_product([ages, months]).difference(rows.set_index(["age", "month"]).index)
        if len(gaps):
            words = {"age": f"age {gaps[0][0]}", "season": f"month {gaps[0][1]}", "site": f"site {site}"}
            raise DataError(
                f"{_names(tables)}: there is no rate for {', '.join(words[key] for key in b.by)}. Give a rate "
                f"for every {b.unit if 'age' in b.by else 'month'} from the first to the last, or change "
                "scri.baseline.unit."
            )
    return rates


def _keys(plan: Plan, table: Table, values: Sequence[str]) -> tuple[Table, pd.DataFrame]:
    b = plan.scri.baseline
    site = plan.columns.site if "site" in b.by else None
    needed = [name for key, name in (("age", b.age), ("season", b.month)) if key in b.by]
    table = table.complete([*needed, *values], categorical=[site] if site else [])
    rows = pd.DataFrame({"site": "", "age": 0, "month": 0}, index=range(len(table)))
    if site:
        codes, levels = table.labels(site)
        rows["site"] = np.array(levels, dtype=object)[codes]
    if "age" in b.by:
        rows["age"] = table.numbers(b.age, minimum=0, maximum=OLDEST // b.unit_days, integer=True)
    if "season" in b.by:
        rows["month"] = table.numbers(b.month, minimum=1, maximum=12, integer=True)
    return table, rows


def _names(tables: Sequence[Table]) -> str:
    return " and ".join(table.name for table in tables)
