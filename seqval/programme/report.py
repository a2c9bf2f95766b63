"""A programme's summary as a report: every series at a glance, signals first."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import groupby

from seqval import formatting
from seqval.content import (
    Axis,
    Block,
    Bullets,
    Callout,
    Column,
    Document,
    Facts,
    Forest,
    Grid,
    Highlight,
    Highlights,
    Interval,
    Row,
    Section,
    SignOff,
    Text,
)
from seqval.formatting import DASH, compact, count, number, percent, plural, significant, yes_no
from seqval.programme.plan import named
from seqval.programme.record import Entry
from seqval.programme.summary import SeriesSummary, Summary
from seqval.report import multiplicity
from seqval.report.multiplicity import chance
from seqval.report.parts.warnings import quoted
from seqval.report.pdf import render
from seqval.results import CAUTION, LookResult

_STATES = {
    "signalled": "Signal",
    "ended": "Ended, no signal",
    "running": "No signal so far",
    "not started": "No look yet",
}
FAULTS, JOURNAL = "Series that are not up to date", "Voided looks and amendments"

_Cell = tuple[Column, Callable[[SeriesSummary, LookResult], str]]


def summary_reports(entry: Entry, to_pdf: Callable[[Document], bytes] | None = render) -> dict[str, bytes]:
    """The files that are sealed with a summary, by name. Without `to_pdf` there are only the CSV files."""
    summary = entry.summary
    made = {"summary.csv": summary.to_csv()}
    if summary.mask:
        made["releasable.csv"] = summary.to_csv(releasable=True)
    if to_pdf:
        made["summary.pdf"] = to_pdf(summary_document(entry))
    if to_pdf and summary.mask:
        made["releasable.pdf"] = to_pdf(releasable_document(summary))
    return made


def summary_document(entry: Entry) -> Document:
    """The full summary, for `seqval.report.pdf.render`."""
    summary, when = entry.summary, _when(entry.summary)
    first = [_verdict(summary), *_notices(summary), _key_figures(summary), *_results(summary)]
    statement = f"I have read the summary of look {summary.look}, with its faults, warnings and provenance."
    sections = [
        Section("Summary", first),
        _not_up_to_date(summary),
        Section(multiplicity.TITLE, [Text(multiplicity.in_words(summary.family)), *_spent(summary)]),
        _estimates(summary),
        _warnings(summary),
        _journal(summary),
        _provenance(entry),
        Section("Sign-off", [SignOff(statement=statement)]),
    ]
    return Document(
        summary.title,
        [section for section in sections if section],
        kind=f"Programme summary, look {summary.look}",
        subtitle=f"{when}. Summary number {int(entry.folder.name)}.",
        footer=f"{when}. Record {entry.manifest['id'][:16]}.",
    )


def releasable_document(summary: Summary) -> Document:
    """The decisions alone. Series may overlap, so their counts and estimates could be set against each other."""
    rows = [
        Row(
            [
                one.name,
                state_in_words(one),
                count(one.looks),
                *_journal_counts(one),
                yes_no(one.name in _late(summary)),
            ],
            "alert" if one.signal else "plain",
        )
        for one in summary.in_order()
    ]
    titles = ("Look", "Voided looks", "Voided signals", "Amendments", "Not up to date")
    rules = [
        f"The plan masks counts from 1 to {summary.mask}. Series may share people, so that the figures of one could be "
        "subtracted from those of another. This summary therefore gives no count, estimate or statistic at all.",
        "The figures, faults, reasons and provenance are in the full summary, which is not for release.",
    ]
    amended = [Text(f"The programme's plan has {plural(len(summary.amendments), 'amendment')}.")]
    table = Grid(["Series", "State", *map(Column, titles)], rows, "Every series")
    sections = [
        Section("Result", [_verdict(summary), table, *(amended if summary.amendments else [])]),
        Section(multiplicity.TITLE, [Text(multiplicity.in_words(summary.family))]),
        Section("What is masked", [Bullets(rules), SignOff(("Released by",))]),
    ]
    when = _when(summary)
    return Document(summary.title, sections, kind="Releasable programme summary", subtitle=when, footer=when)


def state_in_words(one: SeriesSummary) -> str:
    """Where a series stands."""
    return "Signal of a lower risk" if one.signal_side == "lower" else _STATES[one.state]


def _when(summary: Summary) -> str:
    day = f"study day {summary.days[-1]}" if 0 < summary.look == len(summary.days) else ""
    return ", ".join(filter(None, [f"Look {summary.look}", day, summary.date]))


def _journal_counts(one: SeriesSummary) -> list[str]:
    return [count(len(one.voids)), count(sum(void.signal for void in one.voids)), count(len(one.amendments))]


def _late(summary: Summary) -> list[str]:
    return [one.name for one in summary.series if one.fault or one.name in summary.behind]


def _verdict(summary: Summary) -> Callout:
    every, running = count(len(summary.series)), sum(not one.finished for one in summary.series)
    rest = f"Surveillance continues in {count(running)} series." if running else "Every series has ended."
    if not (signals := summary.signals):
        return Callout(
            f"No signal in any of {every} series", f"{rest} This does not show that there is no risk."
        )
    sides = {
        words: [name for name in signals if summary[name].signal_side == side]
        for side, words in (("upper", "A raised risk"), ("lower", "A lower risk"))
    }
    found = " ".join(f"{words}: {named(names, 8)}." for words, names in sides.items() if names)
    return Callout(
        f"Signal in {count(len(signals))} of {every} series",
        f"{found} A signal calls for review of the cases and of possible bias; it does not by itself show "
        f"cause. {rest}",
        "alert" if sides["A raised risk"] else "caution",
    )


def _notices(summary: Summary) -> Iterator[Block]:
    """What a reader of the first page must not miss."""
    if late := _late(summary):
        yield Callout(
            f"Not up to date: {count(len(late))} series",
            f"The figures of {named(late)} are those last recorded, so a signal may have gone unseen. The reasons "
            f"are under {FAULTS}.",
            "caution",
        )
    if voids := [(one.name, void) for one in summary.series for void in one.voids]:
        signals = list(dict.fromkeys(name for name, void in voids if void.signal))
        yield Callout(
            f"Voided: {plural(len(voids), 'look')}, of which {sum(v.signal for _, v in voids) or 'none'} had signalled",
            (f"A signal was voided in {named(signals)}. " if signals else "")
            + f"The reasons are under {JOURNAL}.",
            "caution",
        )
    if summary.amendments:
        yield Text(f"The plan has {plural(len(summary.amendments), 'amendment')}, listed under {JOURNAL}.")
    if doubted := list(dict.fromkeys(name for name, _ in _cautions(summary))):
        yield Text(f"Possible bias is noted in {named(doubted)}: see Warnings.")


def _key_figures(summary: Summary) -> Highlights:
    family, states = summary.family, [one.state for one in summary.series]
    rule = "for each series" if family.shared is None else "shared"
    if family.bound is None:
        bound, note = "Not limited", f"At most {chance(min(summary.alpha_spent, 1))} by the looks so far"
    else:
        bound = "Up to 1" if family.bound == 1 else f"At most {chance(family.bound)}"
        note = f"Alpha is {rule}. If the series were independent: {chance(family.independent)}"
    return Highlights(
        [
            Highlight("Signals", count(states.count("signalled"))),
            Highlight("Ended with no signal", count(states.count("ended"))),
            Highlight("Still open", count(states.count("running") + states.count("not started"))),
            Highlight("Chance of any false signal", bound, note),
        ]
    )


def boundary_in_words(look: LookResult) -> str:
    """A look's boundary; the lower one too, if the test has two sides."""
    lower = f"{number(look.lower_boundary, 3)} and " if look.lower_boundary is not None else ""
    return lower + number(look.boundary, 3)


def _effect(one: SeriesSummary, *figures: float | None) -> str:
    """An estimate with its limits, in the series' unit."""
    value, lower, upper = (None if figure is None else figure * one.factor for figure in figures)
    return formatting.estimate(value, lower, upper, formatting.ratio if one.scale == "ratio" else significant)


def _estimand(one: SeriesSummary) -> str:
    return f"{one.method}: {one.estimand}" + (f", {one.unit}" if one.unit else "")


def _results(summary: Summary) -> Iterator[Block]:
    """A table for each state. Every series is in one of them."""
    looked = [one for one in summary.series if one.latest]
    against = (
        "The expected events, with decimals; or else the events of the comparators, controls or history."
    )
    common: list[_Cell] = [
        (Column("Series", "left"), lambda one, look: one.name),
        (Column("Look"), lambda one, look: count(look.look)),
        (Column("Events"), lambda one, look: count(look.events_exposed)),
        (
            Column("Expected")
            if all(one.expected_events is not None for one in looked)
            else Column("Compared with", note=against),
            lambda one, look: (
                count(look.events_comparator) if one.expected_events is None else number(one.expected_events)
            ),
        ),
        (Column("Statistic"), lambda one, look: number(look.statistic, 3)),
        (Column("Boundary"), lambda one, look: boundary_in_words(look)),
    ]
    plain: _Cell = (
        Column(
            "Plain estimate (95% interval)",
            note="Not adjusted for repeated looks, or for the number of series.",
        ),
        lambda one, look: _effect(one, look.estimate, look.ci_lower, look.ci_upper),
    )
    allowing = (
        "The estimate is about as likely to be too high as too low. The level of its interval matches the series' own "
        "alpha. It does not allow for picking the signals out of many series, which overstates them."
    )
    ended: list[_Cell] = [
        *common,
        (
            Column("Estimate (interval)", group="Allowing for stopping", note=allowing),
            lambda one, look: _effect(
                one, look.sequential_estimate, look.sequential_lower, look.sequential_upper
            ),
        ),
        (
            Column("Level", group="Allowing for stopping"),
            lambda one, look: f"{round(100 * one.level, 3):g}%" if one.level and look.has_interval else DASH,
        ),
        plain,
    ]
    running: list[_Cell] = [
        *common,
        (Column("Share of planned size"), lambda one, look: percent(look.information, 0)),
        plain,
    ]
    kinds = list(dict.fromkeys(map(_estimand, looked)))
    tables = {
        ("signalled", "upper"): ("Signals", ended),
        ("signalled", "lower"): ("Signals of a lower risk", ended),
        ("ended", None): ("Ended with no signal", ended),
        ("running", None): ("No signal so far", running),
    }
    for state, (title, cells) in tables.items():
        series = [one for one in looked if (one.state, one.signal_side) == state]
        series.sort(key=lambda one: kinds.index(_estimand(one)))
        rows = []
        for kind, members in groupby(series, _estimand):
            rows += [Row([kind], "heading")] if len(kinds) > 1 else []
            rows += [
                Row([write(one, one.latest) for _, write in cells], "alert" if one.signal else "plain")
                for one in members
                if one.latest
            ]
        if rows:
            heading = title if len(kinds) > 1 else f"{title} ({kinds[0]})"
            yield Grid([column for column, _ in cells], rows, heading, list(_untested(series)))
    if waiting := [one.name for one in summary.series if not one.latest]:
        yield Grid(["Series"], [[name] for name in waiting], "No look yet")


def _untested(series: Sequence[SeriesSummary]) -> Iterator[str]:
    boundaries = {one.latest.boundary for one in series if one.latest}
    if any(one.latest and one.latest.two_sided for one in series):
        yield "A two-sided test has two boundaries, and signals at or below the first, or at or above the second."
    if None in boundaries:
        yield f"Where the boundary is {DASH}, the latest look made no test."
    if float("inf") in boundaries:
        yield f"Where the boundary is {formatting.INFINITY}, no result of the latest look could have reached it."


def _not_up_to_date(summary: Summary) -> Section | None:
    causes: dict[str, list[str]] = {}
    for one in summary.series:
        if one.fault:
            causes.setdefault(f"Fault: {one.fault}", []).append(one.name)
        elif one.name in summary.behind:
            causes.setdefault(f"It has yet to take its part in look {summary.look}.", []).append(one.name)
        elif one.waiting:
            causes.setdefault(one.waiting, []).append(one.name)
    rows = [[name, quoted(cause, 900)] for cause, names in causes.items() for name in names]
    table = Grid(
        [Column("Series", "left"), Column("Why", "left")], rows, "Faults, and looks that were not due"
    )
    return Section(FAULTS, [table]) if rows else None


def _spent(summary: Summary) -> list[Block]:
    spent = (
        f"The looks so far have spent {significant(summary.alpha_spent)} in all, so the chance that they gave any "
        f"false signal is at most {chance(min(summary.alpha_spent, 1))}. If the series were independent, it would be "
        f"{chance(summary.alpha_spent_if_independent)}. Series that share people are not independent. Each figure "
        "holds as far as each series' own test does."
    )
    rows = [
        [
            one.name,
            state_in_words(one),
            "Not fixed" if one.attained else compact(one.alpha),
            significant(one.alpha_spent),
            significant(one.latest.p_value if one.latest and one.finished else None),
        ]
        for one in summary.in_order()
    ]
    note = (
        "It allows for the series' own looks, and not for the other series. Set it against the series' alpha."
    )
    columns = [Column("Series", "left"), Column("State", "left"), Column("Alpha"), Column("Alpha spent")]
    return [Text(spent), Grid([*columns, Column("Sequential p-value", note=note)], rows, "Alpha by series")]


def _estimates(summary: Summary) -> Section | None:
    """A forest plot for each kind of estimate."""
    groups: dict[str, list[SeriesSummary]] = {}
    for one in summary.in_order():
        if one.latest:
            groups.setdefault(_estimand(one), []).append(one)
    note = (
        "A series in bold has ended, and its estimate and interval allow for stopping. The others have the plain "
        "estimate and 95% interval, which ignore the repeated looks. Only the test decides whether there is a signal."
    )
    plots: list[Block] = []
    for kind, series in groups.items():
        ratio = series[0].scale == "ratio"
        axis = Axis(formatting.sentence_case(kind.partition(": ")[2]), log=ratio)
        rows = [_interval(one, one.latest) for one in series if one.latest]
        plots.append(Forest(f"Estimates by series ({kind})", axis, rows, reference=int(ratio), notes=[note]))
    return Section("Estimates", plots) if plots else None


def _interval(one: SeriesSummary, look: LookResult) -> Interval:
    figures = (look.estimate, look.ci_lower, look.ci_upper)
    if look.has_interval:
        figures = (look.sequential_estimate, look.sequential_lower, look.sequential_upper)
    value, lower, upper = (None if figure is None else figure * one.factor for figure in figures)
    text = _effect(one, *figures)
    return Interval(one.name, value, lower, upper, text, note="No estimate", summary=look.has_interval)


def _cautions(summary: Summary) -> list[tuple[str, str]]:
    return [
        (one.name, text)
        for one in summary.in_order()
        if one.latest
        for text in one.latest.warnings
        if CAUTION in text
    ]


def _warnings(summary: Summary) -> Section:
    warned = [one.name for one in summary.in_order() if one.latest and one.latest.warnings]
    if not warned:
        return Section("Warnings", [Text("No series has a warning at its latest look.")])
    blocks: list[Block] = [
        Text(
            f"The latest look of {count(len(warned))} series has warnings: {named(warned, 20)}. "
            "Their own reports list them."
        )
    ]
    names: dict[str, list[str]] = {}
    for name, text in _cautions(summary):
        names.setdefault(text, []).append(name)
    if names:
        blocks.append(
            Bullets([f"{named(series, len(series))}: {quoted(text, 600)}" for text, series in names.items()])
        )
    return Section("Warnings", blocks)


def _journal(summary: Summary) -> Section | None:
    blocks: list[Block] = []
    voids = [
        Row(
            [one.name, void.what, void.date, yes_no(void.signal), void.reason],
            "alert" if void.signal else "plain",
        )
        for one in summary.in_order()
        for void in one.voids
    ]
    if voids:
        note = "Alpha is held only if a voided look would have been voided whatever its result."
        columns = [Column(title, "left") for title in ("Series", "Look", "Voided on", "Signal", "Reason")]
        blocks.append(Grid(columns, voids, "Voided looks", [note]))
    reasons = {one.reason for one in summary.amendments}
    amendments = [(f"Amendment {k}", one) for k, one in enumerate(summary.amendments, 1)]
    amendments += [
        (f"Amendment of {named([one.name])} alone", own)
        for one in summary.series
        for own in one.amendments
        if own.reason not in reasons
    ]
    blocks += [
        Facts([("Made on", one.date), ("Changes", one.what), ("Reason", one.reason)], title)
        for title, one in amendments
    ]
    if updated := [one.name for one in summary.series if one.updates]:
        blocks.append(
            Text(f"Descriptive updates of {named(updated, 20)} are in their own folders, and not here.")
        )
    return Section(JOURNAL, blocks) if blocks else None


def _provenance(entry: Entry) -> Section:
    facts = [
        ("Record (SHA-256)", entry.manifest["id"]),
        ("Record of the plan or summary before", entry.facts["previous"]),
        ("Software", ", ".join(f"{name} {release}" for name, release in entry.facts["versions"].items())),
    ]
    checking = "The command seqval verify recomputes every look of every series, and checks this summary against them."
    rows = [[one.name, one.folder, (one.record or DASH)[:16]] for one in entry.summary.in_order()]
    note = "The start of the hash of its latest look, as at the foot of that look's report."
    columns = [Column("Series", "left"), Column("Folder", "left"), Column("Record", "left", note=note)]
    return Section(
        "Provenance",
        [
            Facts(facts, "Where this summary comes from", [checking]),
            Grid(columns, rows, "The series' records"),
        ],
    )
