"""Trials of the checks that set sites' packets, and data frames, against each other."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

import seqval
from seqval.study import centre, partner
from seqval.study.exchange import Packet
from seqval.study.stacking import stacked
from seqval.validation.checks._guards.cases import table
from seqval.validation.checks._guards.commands import error_of, save, scratch
from seqval.validation.checks._guards.ledger import study_of
from seqval.validation.checks._guards.trials import Trial

_PLAN = {f"columns.{name}": name for name in ("entry", "exposure", "outcome", "count", "site")} | {
    "method": "cssp",
    "looks.days": [70, 140],
    "looks.max_n": 9999,
}
_WEEKS = "entry arms; {1..70} 1/3:1/4"


def _packets(settings: Mapping[str, Any], **rows: str) -> tuple[seqval.Study, list[Path]]:
    """A study, and the packet that each site makes of its rows."""
    study = study_of("centre", _PLAN | dict(settings))
    request = centre.issue(study, sites=list(rows))
    for site, text in rows.items():
        packet = partner.answer(request, save(f"{site}.csv", table(text)), site=site)
        Path(f"{site}.json").write_bytes(packet.to_bytes())
    return study, [Path(f"{site}.json") for site in rows]


def _refused(name: str, message: str, settings: Mapping[str, Any], **rows: str) -> Trial:
    with scratch():
        study, packets = _packets(settings, **rows)
        return name, [message], [error_of(lambda: centre.look(study, packets))]


def labels_at_sites() -> Iterator[Trial]:
    """Packets whose sites code an arm or a confounder in their own way."""
    yield _refused(
        "a third label",
        "The comparators are labelled 'Old' at site A, but 'Nwe' at site B. …",
        {"columns.exposed_value": "New"},
        A="entry exposure outcome count; 70 New {0..1} 9; 70 Old {0..1} 9",
        B="entry exposure outcome count; 70 Nwe {0..1} 9",
    )
    yield _refused(
        "two codings",
        "The confounder 'sex' is coded in two ways: site A has '0', '1', but site B has '1', '2'. …",
        {"columns.confounders": ["sex"], "format": 2},
        A="entry sex arms; 70 {0..1} 5/20:5/20",
        B="entry sex arms; 70 {1..2} 5/20:5/20",
    )


def people_twice() -> Iterator[Trial]:
    """One site's people in two packets, a frame given twice, and identifiers that must not be kept."""
    message = (
        "The packets of sites A and B hold the same people: all their counts agree, far beyond chance. Ask both sites "
        "which file they used."
    )
    yield _refused("two packets", message, {}, A=_WEEKS, B=_WEEKS)
    with scratch():
        study, packets = _packets({}, A=_WEEKS, B=_WEEKS + "; 70 0/1:0/0")
        yield "one person apart", ["421"], [str(centre.look(study, packets).looks[0].n_exposed)]
    header, *rows = table("entry site arms; 70 A 1/3:1/4")
    frame = pd.DataFrame(rows, columns=header)
    message = "One data frame is in the list twice, so its rows would count twice. Give each once."
    study = study_of("frames", _PLAN)
    yield "a frame twice", [message], [error_of(lambda: study.look([frame, frame]))]
    with scratch():
        people = "id entry exposure outcome count; SECRET{1..9} 70 1 1 1; SECRET{5..19} 71 0 0 1"
        study, packets = _packets({"columns.id": "id", "columns.repeats": "first"}, A=people)
        centre.look(study, packets)
        files = [path for path in Path().rglob("*") if path.is_file() and b"SECRET" in path.read_bytes()]
        yield "files with an identifier", ["A.csv"], list(map(str, files))


def accounts_of_sites() -> Iterator[Trial]:
    """The account of a look that is made of packets, and a packet that has none."""
    study, packets = _packets(
        {"data.missing": "drop"},
        A="entry arms; 70 5/20:5/20; 71 0/3:0/0; _ 0/0:0/2",
        B="entry arms; 70 6/21:5/20; 141 1/1:0/6",
    )
    parts = [part for path in packets if (part := Packet.read(path).inputs)]
    centre.look(study, packets)
    sums = study.records()[0].inputs.tables["rows"].groupby("fate")[["rows", "people"]].sum()
    expected = ["after-last 2 7", "held 8 81", "missing 1 2", "not-due 1 3", "read 12 93"]
    yield "rows and people", expected, [" ".join(map(str, row)) for row in sums.itertuples()]
    older = replace(parts[0], tables={name: one for name, one in parts[0].tables.items() if name != "rows"})
    mixed = stacked(study.plan, [older, parts[1]], ())
    note = "A site with an older seqval sent no account of its rows, so this report has none."
    yield "an older site", [note, "False"], [*mixed.notes, str("rows" in mixed.tables)]
