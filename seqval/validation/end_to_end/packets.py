"""What a site's packet must hold, and what its PDF must tell the privacy officer."""

import hashlib
import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from seqval.content import Block, Bullets, Callout, Document, Facts, Grid, Section, SignOff, Text
from seqval.validation.end_to_end.commands import outbox
from seqval.validation.end_to_end.documents import file_hash
from seqval.validation.end_to_end.formats import answer, counted, digits, in_words, typed
from seqval.validation.end_to_end.model import ExpectedPacket, RawStudy
from seqval.validation.end_to_end.pages import compare_pdf
from seqval.validation.model import EXACT, ITERATED_FIT, Compared, Comparison

_MEANINGS = {
    "cells": "People (n) by look of entry, confounder levels, arm and outcome",
    "periods": "People, events and time at risk by look, stratum and arm",
    "margins": "People, events and time at risk by look and arm: in total, and by one confounder at a time",
    "uptake": "People by arm and week of entry",
    "moments": "The mean and standard deviation of each continuous confounder, by arm",
    "estimate": "The site's size, risk difference, variance and adjusted risks",
    "looks": "People and events in the analysis at each look; those of later looks are simulated",
    "permuted": "The risk difference and its variance after each random shuffle of exposure",
    "weights": "The least, mean and largest weight, for the exposed and then the comparators",
    "balance": "Standardised differences between the arms, before and after weighting",
    "resamples": "The risk difference and its variance in each bootstrap resample",
    "rows": "The rows that were read, left out for each reason, not yet due and held, with their people",
    "comparator": "The label that the site's data give the comparators",
}
_COUNTS = ["n", "events", "restricted", "no_overlap", "binned", "trimmed", "rows", "people"]
_SHOWN = 8


def packet_file(site: str, look: int, *, size_only: bool = False) -> Path:
    """Where a site's packet must be written. A name with a space gets a hash."""
    name = (
        f"{site.replace(' ', '_')}-{hashlib.sha256(site.encode()).hexdigest()[:6]}" if " " in site else site
    )
    return outbox(look) / f"site-{name}-look-{look:02d}{'-size' if size_only else ''}.json"


def compare_packet(study: RawStudy, look: int, site: str, expected: ExpectedPacket) -> Iterator[Comparison]:
    """Every value of a packet and of its PDF. A packet without tables tells only the size."""
    path = packet_file(site, look, size_only=not expected.tables)
    sent = json.loads(path.read_bytes())
    inputs = sent["inputs"] or {"tables": {}, "notes": []}
    yield Comparison(
        f"{path.name}: site, look, size, total and columns",
        str(
            [
                site,
                look,
                expected.size,
                expected.total,
                {k: list(table) for k, table in expected.tables.items()},
            ]
        ),
        str(
            [
                *map(sent.get, ("site", "look", "size", "total")),
                {k: list(t) for k, t in inputs["tables"].items()},
            ]
        ),
        EXACT,
    )
    for name, table in expected.tables.items():
        kind = Compared.RANDOM_NUMBERS if name in ("permuted", "resamples") else Compared.RESULTS
        for column in table:
            values = inputs["tables"].get(name, {}).get(column, {}).get("values", [])
            label = f"{path.name}: {column} in the table {name}"
            yield Comparison(label, table[column].tolist(), values, ITERATED_FIT, kind=kind)
    document = _document(study, look, site, expected, path, inputs["notes"])
    yield from compare_pdf(f"{path.stem}.pdf", document, path.with_suffix(".pdf").read_bytes())


def _document(
    study: RawStudy, look: int, site: str, packet: ExpectedPacket, path: Path, notes: Sequence[str]
) -> Document:
    days, small = study.setting("looks.days"), study.setting("sharing.mask", 10)
    facts = [
        ("File", f"{path.name} ({path.stat().st_size:,} bytes of JSON, which any text editor opens)"),
        ("SHA-256", file_hash(path)),
        ("Site", site),
        ("Look", f"{look} of {len(days)}, on study day {days[look - 1]}"),
        ("People at this site", f"{packet.size:,}"),
        ("Sent back as received", "The study's plan" + (", and its total size" if packet.total else "")),
        ("Software", "The version of seqval, and a checksum of the file"),
    ]
    front: list[Block] = [_what_leaves(study, packet), Facts(facts)]
    if notes:
        front += [Text("These notes on reading the data leave with it:"), Bullets(notes)]
    rows = [
        [
            name,
            study.wording.tables.get(name) or _MEANINGS[name],
            str(len(t)),
            str(t.filter(_COUNTS).isin(range(1, small + 1)).any(axis=1).sum()),
        ]
        for name, t in packet.tables.items()
    ]
    if rows:
        columns = ["Table", "What it holds", "Rows", f"Rows with a count of 1 to {small}"]
        note = "Counts in a packet are exact, not masked: it is for the study's centre, and not for release."
        front.append(Grid(columns, rows, "Contents", [note]))
    front.append(SignOff(("Prepared by", "Privacy officer"), "The file named above may leave this site."))
    sections = [Section("What leaves this site", front)]
    if rows:
        sections.append(
            Section("Every column of every table", [_sample(*one) for one in packet.tables.items()])
        )
    where = f"Site {site}, look {look}"
    return Document(study.setting("title"), sections, kind="Site packet", subtitle=where, footer=where)


def _what_leaves(study: RawStudy, packet: ExpectedPacket) -> Callout:
    if not packet.tables:
        size = counted(packet.size, "person", "people")
        return Callout("One number leaves this site", f"It has {size} so far.", "good")
    follow_up = study.setting("columns.follow_up")
    personal = [*study.setting("columns.continuous", []), *([follow_up] if follow_up else [])]
    if personal and "cells" in packet.tables:
        return Callout(
            "De-identified person-level rows leave this site",
            f"The plan allows that. The table cells holds each person's {in_words(personal)}"
            f"{' and study day of entry' if follow_up else ''}, with their confounder levels, arm and outcome. It "
            "holds no other column of the data, and not the order of their rows.",
            "caution",
        )
    if alone := sum(list(table.get("n", ())).count(1) for table in packet.tables.values()):
        return Callout(
            "Counts and summaries leave this site, and some counts are of one person",
            f"In {counted(alone, 'row')} the number of people is 1, so the row tells that person's group, and perhaps "
            "their arm and outcome. There is no identifier, and no date finer than the week of entry.",
            "caution",
        )
    return Callout(
        "Only counts and summaries leave this site",
        "No row is of one person, and there is no identifier. A count of events may still be as small as 1, and so "
        "may the difference from the packet before.",
        "good",
    )


def _sample(name: str, table: pd.DataFrame) -> Grid:
    columns = [column.replace("_", " ").replace(":", ": ") for column in table]
    rows = [list(map(_cell, row.values())) for row in table[:_SHOWN].to_dict("records")]
    if len(table) == 1:
        return Grid(["Column", "Value"], list(zip(columns, rows[0], strict=True)), f"The table {name}")
    notes = [f"The first {_SHOWN} of {len(table):,} rows."] if len(table) > _SHOWN else []
    return Grid(columns, rows, f"The table {name}", notes)


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return answer(value)
    if isinstance(value, float):
        return typed(value) if value.is_integer() else digits(value, 4)
    return str(value)
