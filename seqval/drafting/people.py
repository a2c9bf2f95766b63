"""The draft for a cohort: a row for each person, or for each group of like people."""

from collections.abc import Sequence
from dataclasses import replace

from seqval.data.cssp_strata import TABLE_COLUMNS
from seqval.data.source import name_key
from seqval.data.table import Table
from seqval.data.values.dates import SERIALS_FROM
from seqval.data.values.flags import is_yes_or_no
from seqval.drafting import counts, names, parts
from seqval.drafting.extract import Column, Extract
from seqval.drafting.text import Draft, quoted

_ONE_LOOK = (
    "Data cannot tell the schedule. As drafted, this is a one-time analysis of everyone, which spends all of alpha and "
    "ends the study. For surveillance, give the study day of each look, and the people at which it ends."
)


def people_or_strata(draft: Draft, tables: Sequence[Table]) -> None:
    """CSSP also reads the table of looks and strata of the 2011 listing, for which the plan names no column."""
    if not all(table.has(name) for table in tables for name in TABLE_COLUMNS):
        people(draft, tables)
        # Without any column the plan would be taken for one of strata, and a look would ask for the wrong thing.
        if not any(line.active and line.key.startswith("columns.") for line in draft.lines):
            draft.lines = [replace(line, active=line.key == "columns.exposure") for line in draft.lines]
        return
    extract = Extract(tables, draft.reading)
    arms = extract.matching(names.Names("subjdoi subjcmp"), lambda column: column.is_count)
    counts.end_size(
        draft, arms, "people", "The file has the columns of a table of strata, so the plan names none. "
    )


def people(draft: Draft, tables: Sequence[Table]) -> None:
    """Draft the columns of a cohort, and one look at all of it."""
    extract = Extract(tables, draft.reading)
    parts.person(draft, extract)
    _rows_to_keep(draft, extract)
    _exposure(draft, extract)
    outcome = _outcome(draft, extract)
    _follow_up(draft, extract, is_adam=bool(outcome and name_key(outcome.name) == "cnsr"))
    _entry(draft, extract)
    what = "the number of people that a row stands for"
    parts.named(
        draft, extract, "columns.count", names.COUNT, lambda one: one.is_count and not one.missing, what
    )
    if draft.method.reads("columns.matched_set"):
        parts.named(
            draft, extract, "columns.matched_set", names.MATCHED_SET, bool, "each person's matched set"
        )
    site, why = parts.site(draft, extract), "These names suggest something known before exposure."
    levels = parts.confounders(draft, extract, parts.baseline_traits(extract), why)
    parts.missing_levels(draft, [site, *levels])
    if unused := [column.name for column in extract.free]:
        why = (
            f"The draft does not adjust for {quoted(unused, 'or', limit=60)}. Add any that was known before exposure "
            "and may bear on the outcome."
        )
        draft.remark("columns", why)
    draft.offer("looks.days", [180, 360, 540, 720], _ONE_LOOK, review=True)
    draft.offer("looks.max_n", 10_000)
    draft.offer("looks.lag", 60, "The days that a look waits for claims to arrive.")


def _rows_to_keep(draft: Draft, extract: Extract) -> None:
    """One of a file's outcomes, where it has a row for each; and ADaM's safety population."""
    keep, why, is_open = {}, [], False
    for column in extract.matching(names.PARAMETER, lambda one: one.labels)[:1]:
        is_open = len(extract.take(column).labels) > 1
        keep[column.name] = ["CHOOSE ONE"] if is_open else column.labels
        held = quoted(column.labels) if column.is_few else "several values"
        why.append(f"{quoted([column.name])} says which outcome a row is about, and holds {held}.")
        why += ["Name the one under study."] * is_open
    for column in extract.matching(names.POPULATION, lambda one: one.yes)[:1]:
        keep[extract.take(column).name] = column.yes or []
        why.append(f"{quoted([column.name])} marks ADaM's safety population.")
    if is_open:
        draft.leave_open("columns.keep", keep, " ".join(why), active=True)
    elif keep:
        draft.guess("columns.keep", keep, " ".join(why))


def _exposure(draft: Draft, extract: Extract) -> None:
    def names_an_arm(column: Column) -> bool:
        return column.is_few and any(names.SURE_COMPARATOR.rank(label) is not None for label in column.labels)

    by_labels = [] if extract.matching(names.EXPOSURE, _is_few) else list(filter(names_an_arm, extract.free))
    if len(by_labels) == 1:
        column: Column | None = extract.take(by_labels[0])
        draft.guess(
            "columns.exposure", by_labels[0].name, "One of its labels is a usual name for a comparator."
        )
    else:
        column = parts.named(
            draft, extract, "columns.exposure", names.EXPOSURE, _is_few, "the arm", needed=True
        )
    if column:
        _arms(draft, column)


def _is_few(column: Column) -> bool:
    return column.is_few


def _arms(draft: Draft, column: Column) -> None:
    """Which arm is exposed. The test is one-sided, so the wrong way round would hide a harm."""
    labels, holds = column.labels, f"The column holds {quoted(column.labels)}"
    comparators = [label for label in labels if names.COMPARATOR.rank(label) is not None]
    exposed = [label for label in labels if names.EXPOSED.rank(label) is not None]
    if len(labels) == 2 and len(comparators) == 1:
        why = f"{holds}, and {quoted(comparators)} is a usual name for a comparator. So the other is taken as exposed."
        draft.guess("columns.exposed_value", next(label for label in labels if label not in comparators), why)
    elif len(labels) == 2 and len(exposed) == 1:
        draft.guess(
            "columns.exposed_value", exposed[0], f"{holds}, of which this is a usual name for the exposed."
        )
    elif column.yes is not None:
        why = f"{holds}, and the value that is coded as yes is taken as exposed. Check that this is so."
        draft.guess("columns.exposed_value", column.yes[0] if column.yes else "1", why)
    else:
        why = f"{holds}. The data cannot tell which is the product under study: name it."
        draft.leave_open("columns.exposed_value", "LABEL", why)
        if len(labels) > 2:
            why = "Name the comparator too. The other arms are then left out, and counted."
            draft.leave_open(
                "columns.comparator_value", comparators[0] if len(comparators) == 1 else "LABEL", why
            )


def _outcome(draft: Draft, extract: Extract) -> Column | None:
    # Some data sets code an event as 1 under these names, and others as 0.
    for best in extract.matching(names.OUTCOME, _is_few)[:1]:
        if name_key(best.name) in ("cens", "censor"):
            why = "Under this name, 1 means an event in some data and censoring in others."
            draft.leave_open("columns.outcome", extract.take(best).name, why)
            draft.leave_open("columns.event_value", "VALUE", f"Name the event: {quoted(best.labels, 'or')}.")
            return None
    if column := parts.named(
        draft, extract, "columns.outcome", names.OUTCOME, _is_few, "the outcome", needed=True
    ):
        _event_value(draft, column)
    return column


def _event_value(draft: Draft, column: Column) -> None:
    labels, holds = column.labels, f"The column holds {quoted(column.labels)}"
    events = [label for label in labels if names.EVENT.rank(label) is not None]
    key, censors = "columns.event_value", "censored" in names.words_of(column.name)
    if name_key(column.name) == "cnsr":
        draft.guess(key, 0, "In ADaM, CNSR is 0 for an event, and 1 or more for a reason of censoring.")
    elif censors and all(map(is_yes_or_no, labels)):
        draft.guess(
            key, False, f"{holds}, and its name says that yes is censored. So no is taken as an event."
        )
    elif len(labels) == 2 and len(events) == 1:
        draft.guess(key, events[0], f"{holds}, of which this is a usual name for an event.")
    elif column.yes is not None:
        draft.offer(key, 1, f"{holds}, and the value that is coded as yes is taken as an event.", review=True)
    elif labels == ["1", "2"] and name_key(column.name) == "status":
        draft.guess(key, 2, f"{holds}. In R's survival data, 1 then means censored and 2 an event.")
    else:
        draft.leave_open(
            key, "VALUE", f"{holds}. Name the value that means an event; every other is then none."
        )


def _follow_up(draft: Draft, extract: Extract, *, is_adam: bool) -> None:
    def fits(column: Column) -> bool:
        return column.is_amount and (is_adam or name_key(column.name) != "aval")

    if not draft.method.reads("columns.follow_up"):
        for column in extract.matching(names.FOLLOW_UP, fits)[:1]:
            why = (
                f"{quoted([extract.take(column).name])} looks like follow-up time, which {draft.name} does not use: it "
                "takes everyone to be followed equally long. If they were not, use gs-gee, gs-ld or cssp."
            )
            draft.remark("columns", why)
        return
    what, more = "the time to the event or to censoring", "Remove it if everyone has the same risk window."
    if not (time := parts.named(draft, extract, "columns.follow_up", names.FOLLOW_UP, fits, what, more=more)):
        why = f"No column has a usual name for {what}, so everyone is taken to have the same risk window."
        draft.offer("columns.follow_up", "COLUMN", why, review=True)
        return
    stated = [
        extract.take(one).labels[0] for one in extract.matching(names.UNIT, lambda one: len(one.labels) == 1)
    ]
    if unit := parts.unit_in(*stated, time.name):
        draft.guess(
            "columns.follow_up_unit", unit, "AVALU says so." if stated else "The column's name says so."
        )
    else:
        why = 'Nothing states the unit, so it is taken as days. The others are "week", "month" and "year".'
        draft.offer("columns.follow_up_unit", "day", why, review=True)


def _entry(draft: Draft, extract: Extract) -> None:
    def fits(column: Column) -> bool:
        days = column.is_amount and column.numbers.min() < SERIALS_FROM and not _only_flags(column)
        return not column.missing and (column.is_date or days)

    column = parts.named(draft, extract, "columns.entry", names.ENTRY, fits, "the date or study day of entry")
    if column is None:
        why = (
            "No complete column has a usual name for the date or study day of entry. Several looks need one."
        )
        draft.offer("columns.entry", "COLUMN", why)
    elif column.is_date:
        parts.start(draft, column)


def _only_flags(column: Column) -> bool:
    return column.labels == ["0", "1"]
