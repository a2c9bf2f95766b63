"""What leaves a site in a packet, for its privacy officer."""

from collections.abc import Mapping

import pandas as pd

from seqval.content import Block, Bullets, Callout, Document, Facts, Grid, Section, SignOff, Text
from seqval.formatting import compact, count, plural, significant, yes_no
from seqval.study import storage
from seqval.study.exchange import Packet
from seqval.study.partner import distributed_method

_ROWS_SHOWN = 8
_SMALL = 10  # when the plan has no mask
_COUNTS = ("n", "events", "restricted", "no_overlap", "binned", "trimmed", "rows", "people")
_SIGN_OFF = SignOff(("Prepared by", "Privacy officer"), "The file named above may leave this site.")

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
_BY_PROPENSITY = {
    "cells": "People (n) by look and time of entry, confounder levels, arm and outcome",
    "estimate": "The site's size, risk difference, variance and adjusted risks, and the test's two sums",
    "looks": "People and events in the analysis at each look",
    "permuted": "The test's two sums after each random draw of exposure",
    "cases": "Events and exposed events by look and stratum of the propensity score, with the mean score",
    "terms": "The names of the products that joined the propensity model, and of those that it leaves unbalanced",
}


def packet_document(packet: Packet, file_name: str, raw: bytes) -> Document:
    """A short account of the packet whose file is `raw`: each table that it holds, and nothing else."""
    front: list[Block] = [
        _verdict(packet),
        Facts([*_file(file_name, raw), *_facts(packet)]),
        *_contents(packet),
        _SIGN_OFF,
    ]
    sections = [Section("What leaves this site", front)]
    if samples := _samples(packet):
        sections.append(Section("Every column of every table", samples, new_page=True))
    subtitle = f"Site {packet.site}, look {packet.look}"
    return Document(packet.plan.title, sections, kind="Site packet", subtitle=subtitle, footer=subtitle)


def packets_document(
    title: str, subtitle: str, packets: Mapping[str, Packet], file_name: str, raw: bytes
) -> Document:
    """The account of one file that holds a site's `packets` for a programme, by the name of their series."""
    verdicts = {name: _verdict(packet) for name, packet in packets.items()}
    overlap = Callout(
        f"This file holds a packet for each of {plural(len(packets), 'series', 'series')}",
        "Each is described below. Where series share people, their tables can be set against each other, and may "
        "then tell more than any one of them does. The file also holds the programme's title and the series' names.",
        "caution",
    )
    rows = [[name, count(packet.size), verdicts[name].title] for name, packet in packets.items()]
    overview = Grid(["Series", "People", "What leaves"], rows, "The series")
    sections = [
        Section("What leaves this site", [overlap, Facts(_file(file_name, raw)), overview, _SIGN_OFF])
    ]
    sections += [
        Section(name, [verdicts[name], Facts(_facts(one)), *_contents(one), *_samples(one)], new_page=True)
        for name, one in packets.items()
    ]
    return Document(title, sections, kind="Site packet", subtitle=subtitle, footer=subtitle)


def _file(file_name: str, raw: bytes) -> list[tuple[str, str]]:
    return [
        ("File", f"{file_name} ({count(len(raw), grouped=True)} bytes of JSON, which any text editor opens)"),
        ("SHA-256", storage.sha256(raw)),
    ]


def _facts(packet: Packet) -> list[tuple[str, str]]:
    days = packet.plan.looks.days
    return [
        ("Site", packet.site),
        (
            "Look",
            f"{packet.look} of {len(days)}, on study day {days[packet.look - 1]}" if days else "The only one",
        ),
        ("People at this site", count(packet.size, grouped=True)),
        (
            "Sent back as received",
            "The study's plan" + (", and its total size" if packet.total is not None else ""),
        ),
        ("Software", "The version of seqval, and a checksum of the file"),
    ]


def _contents(packet: Packet) -> list[Block]:
    """The notes and the list of tables."""
    plan, tables = packet.plan, packet.inputs.tables if packet.inputs else {}
    front: list[Block] = []
    if packet.inputs and packet.inputs.notes:
        front += [Text("These notes on reading the data leave with it:"), Bullets(packet.inputs.notes)]
    if tables:
        small = plan.sharing.mask or _SMALL
        meanings = _MEANINGS | (_BY_PROPENSITY if plan.by_propensity else {})
        rows = [
            [name, meanings[name], count(len(t)), count(_small_rows(t, small))] for name, t in tables.items()
        ]
        note = "Counts in a packet are exact, not masked: it is for the study's centre, and not for release."
        front.append(
            Grid(
                ["Table", "What it holds", "Rows", f"Rows with a count of 1 to {small}"],
                rows,
                "Contents",
                [note],
            )
        )
    return front


def _samples(packet: Packet) -> list[Block]:
    return [_sample(*item) for item in packet.inputs.tables.items()] if packet.inputs else []


def _verdict(packet: Packet) -> Callout:
    if packet.inputs is None:
        return Callout(
            "One number leaves this site", f"It has {plural(packet.size, 'person', 'people')} so far.", "good"
        )
    if needed := distributed_method(packet.plan).person_level(packet.plan):
        entry = " and study day of entry" if packet.plan.columns.follow_up else ""
        return Callout(
            "De-identified person-level rows leave this site",
            f"The plan allows that. The table cells holds {needed}{entry}, with their confounder levels, arm and "
            "outcome. It holds no other column of the data, and not the order of their rows.",
            "caution",
        )
    if alone := sum(int((table["n"] == 1).sum()) for table in packet.inputs.tables.values() if "n" in table):
        return Callout(
            "Counts and summaries leave this site, and some counts are of one person",
            f"In {plural(alone, 'row')} the number of people is 1, so the row tells that person's group, and perhaps "
            "their arm and outcome. There is no identifier, and no date finer than the week of entry.",
            "caution",
        )
    return Callout(
        "Only counts and summaries leave this site",
        "No row is of one person, and there is no identifier. A count of events may still be as small as 1, and so "
        "may the difference from the packet before.",
        "good",
    )


def _small_rows(table: pd.DataFrame, small: int) -> int:
    counts = table[[name for name in _COUNTS if name in table]]
    return int(((counts >= 1) & (counts <= small)).any(axis=1).sum())


def _sample(name: str, table: pd.DataFrame) -> Grid:
    shown = table.head(_ROWS_SHOWN)
    rest = (
        [f"The first {len(shown)} of {count(len(table), grouped=True)} rows."]
        if len(table) > len(shown)
        else []
    )
    columns = [str(column).replace("_", " ").replace(":", ": ") for column in table]
    if len(table) == 1:
        rows = [
            [column, _cell(value)]
            for column, value in zip(columns, table.to_dict("records")[0].values(), strict=True)
        ]
        return Grid(["Column", "Value"], rows, f"The table {name}")
    return Grid(
        columns,
        [[_cell(v) for v in row.values()] for row in shown.to_dict("records")],
        f"The table {name}",
        rest,
    )


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return yes_no(value)
    if isinstance(value, float):
        return compact(value) if value.is_integer() else significant(value, 4)
    return str(value)
