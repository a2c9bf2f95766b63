"""The look report and the releasable report, as they must be printed."""

import hashlib
import json
import platform
from collections.abc import Iterable, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

from seqval.content import (
    Block,
    Bullets,
    Callout,
    Column,
    Contents,
    Document,
    Facts,
    Grid,
    Row,
    Section,
    SignOff,
)
from seqval.validation.end_to_end import account_pages, first_pages, intervals, result_pages
from seqval.validation.end_to_end.abridged_pages import abridged
from seqval.validation.end_to_end.formats import absent, answer, capital, digits, typed, with_span
from seqval.validation.end_to_end.population_pages import population_sections
from seqval.validation.end_to_end.standing import ARMS, Standing, arm_names
from seqval.version import __version__

_LIBRARIES = ("numpy", "scipy", "pandas", "statsmodels", "reportlab")


def file_hash(path: Path) -> str:
    """A file's SHA-256."""
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _record_hash(folder: Path) -> str:
    facts = json.loads((folder / "record.json").read_bytes())["facts"]
    return hashlib.sha256(json.dumps(facts, sort_keys=True, separators=(",", ":")).encode()).hexdigest()


def look_report(at: Standing, folders: Sequence[Path], sources: Iterable[tuple[str, Path]]) -> Document:
    """`folders` are those of the looks so far, and `sources` the name and path of each file that the last was given."""
    look, day, record = at.now["look"], at.now["day"], _record_hash(folders[-1])
    versions = {"seqval": __version__, "python": platform.python_version()}
    versions |= {name: metadata.version(name) for name in _LIBRARIES}
    provenance = [
        ("Record (SHA-256)", record),
        (
            "Record of the look before",
            _record_hash(folders[-2]) if look > 1 else "None: this is the first look",
        ),
        ("Plan (SHA-256)", file_hash(folders[-1] / "plan.json")),
        *((f"Data: {name}", file_hash(path)) for name, path in sources),
        ("Stored inputs (SHA-256)", file_hash(folders[-1] / "inputs.json")),
        ("Seed", str(at.study.setting("seed", 1))),
        ("Software", ", ".join(map(" ".join, versions.items()))),
    ]
    checking = "The command seqval verify recomputes each recorded look and checks that nothing was altered."
    statement = f"I have read the report of look {look}, with its warnings and its provenance."
    sections = [
        first_pages.summary(at),
        Section("", [Contents()]),
        first_pages.warnings(at),
        first_pages.parameters(at),
        account_pages.section(at),
        result_pages.by_look(at),
        *result_pages.by_site(at),
        *at.expected[-1].sections,
        *population_sections(at),
        Section("Provenance", [Facts(provenance, "Where this report comes from", [checking])]),
        Section("Sign-off", [SignOff(("Prepared by", "Reviewed by", "Approved by"), statement)]),
    ]
    when = ", ".join(filter(None, [f"Look {look}", "" if day is None else f"study day {day}", at.date(day)]))
    return Document(
        at.study.setting("title"),
        abridged(at, sections),
        kind=f"Sequential surveillance report, look {look}",
        subtitle=f"{at.words.title} {when}",
        footer=f"{when}. Record {record[:16]}.",
    )


def releasable_report(at: Standing) -> Document:
    """The report for release, by the rules of docs/distributed.md."""
    now, words, mask = at.now, at.words, at.study.setting("sharing.mask")
    told = at.over and not any(1 <= abs(count) <= mask for count in _telling_counts(at))
    decision = Callout(
        f"No signal at look {now['look']}", f"Surveillance {'has ended' if at.over else 'continues'}."
    )
    if now["signal"]:
        text = "The test statistic crossed its boundary. Surveillance has ended."
        decision = Callout(f"Signal at look {now['look']}", text, "alert")
    result: list[Block] = [decision, *([_coarse_estimate(at)] if told else []), _ranges(at, mask, told)]
    alpha = typed(at.study.setting("alpha", 0.05))
    design = [("Method", words.title), ("Hypotheses", words.hypothesis), ("Alpha, one-sided", alpha)]
    rules = [
        f"Counts from 1 to {mask} are masked. So that none can be worked out from the others, or from the study's "
        "other releasable reports, every count is given as a range.",
        "Events and the estimate are given only at the look that ends the study, and not even then if a count behind "
        "them is small.",
        "Exact figures, sites and subgroups, warnings and provenance are in the full report, which is not for release.",
    ]
    sections = [
        Section("Result", result),
        Section("Design", [Facts(design)]),
        Section("What is masked", [Bullets(rules), SignOff(("Released by",))]),
    ]
    look = f"Look {now['look']}"
    return Document(
        at.study.setting("title"), sections, kind="Releasable look report", subtitle=look, footer=look
    )


def _telling_counts(at: Standing) -> Iterable[float]:
    """Each arm's events, its people, those without an event, and those gained since each earlier look."""
    for arm in ARMS:
        events, people = at.now[f"events_{arm}"] or 0, at.now[f"n_{arm}"]
        yield events
        if people is not None:
            yield from (people, people - events, *(people - look[f"n_{arm}"] for look in at.looks))


def _coarse_estimate(at: Standing) -> Facts:
    factor, unit = (1, "") if at.words.ratio else (10_000, " per 10,000")

    def write(value: Any) -> str:
        return "–" if absent(value) else digits(float(format(factor * value, ".1e")), 2)

    text = with_span(at.now["estimate"], at.now["ci_lower"], at.now["ci_upper"], write)
    note = "Rounded to two significant digits. The interval is not adjusted for repeated looks."
    name = f"{capital(at.words.estimate)}{unit}"
    rows = [(f"{name} (95% interval)", text)]
    if intervals.given(at):
        text = with_span(
            at.now["sequential_estimate"], at.now["sequential_lower"], at.now["sequential_upper"], write
        )
        rows.insert(0, (f"{name}, {intervals.ALLOWING} ({intervals.level(at)} interval)", text))
        both = f"{intervals.agreement(at)} Its level matches the one-sided test. The 95% interval"
        note = note.replace("The interval", both)
    return Facts(rows, notes=[note])


def _ranges(at: Standing, mask: int, told: bool) -> Grid:
    columns = {
        f"{count}_{arm}": Column(title, group=name)
        for arm, name in zip(ARMS, arm_names(at.study), strict=True)
        for count, title in (("n", "People"), ("events", "Events"))
        if all(look[f"{count}_{arm}"] is not None for look in at.looks)
    }

    def cell(look: dict[str, Any], name: str) -> str:
        shown = told if look["signal"] or look["final"] else name.startswith("n_")
        top = mask * -(-int(look[name]) // mask)
        return "withheld" if not shown else f"{top - mask + 1} to {top}" if top else "0"

    rows = [
        Row(
            [f"Look {look['look']}", *(cell(look, name) for name in columns), answer(look["signal"])],
            "alert" if look["signal"] else "plain",
        )
        for look in at.looks
    ]
    return Grid(["Look", *columns.values(), "Signal"], rows, "Cumulative counts by look")
