"""Trials of what a packet or request holds. Each changes an honest file in one way, and mends its checksum."""

import json
from collections.abc import Iterator, Mapping
from copy import deepcopy
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

from seqval.study import centre, partner, sealed
from seqval.study.exchange import Packet, Request
from seqval.validation.checks._guards.cases import table
from seqval.validation.checks._guards.commands import error_of, refusal, save
from seqval.validation.checks._guards.ledger import study_of
from seqval.validation.checks._guards.packets import digest, read_json
from seqval.validation.checks._guards.trials import Trial

_PLAN = {f"columns.{name}": name for name in ("entry", "exposure", "outcome", "count", "site")} | {
    "columns.confounders": ["sex"],
    "looks.days": [10, 20, 30],
    "looks.max_n": 600,
}
# By look 2 the site has 200 people: 90 exposed with 15 events, and 110 comparators with 12. Of these, 30 exposed
# with 4 events and 50 comparators with 5 came by look 1. Each is followed for 2 days, so the margins have the rows:
#   1, 2    the totals at look 1, the comparators first      3, 4    those at look 2
#   5, 6    F at look 1       7, 8    M at look 1            9, 10   F at look 2        11, 12  M at look 2
_PEOPLE = "entry sex bmi days arms; 5 F 20 2 3/20:2/20; 5 M 30 2 1/10:3/30; 15 F 20 2 8/40:3/20; 15 M 30 2 3/20:4/40"
_IPTW = {"method": "gs-iptw", "boundary.permutations": 59, "boundary.spending": "pocock"}
_AGAIN = "Ask the site to run `seqval site` again, and to send its packet unedited."
_NEWER = "is not one that this seqval takes under the plan. If the site has a newer seqval, upgrade yours"
_REMOVED = object()

#: Each case is its changes, then the table and row that must be named, and the fault. A key of the changes is a path
#: in the JSON; or "table.column.row", with rows counted from 1 and * for all; or "table.column", or "table.".
Cases = list[tuple[Mapping[str, Any], str, str]]

# fmt: off
_OF_ANY_PACKET: Cases = [
    ({"size": -5}, "", "'size' is -5, but must be a whole number from 0 to 900,000,000"),
    ({"size": 900_000_001}, "", "'size' is 900000001, but must be a whole number …"),
    ({"size": "200"}, "", "'size' is '200', but must be a whole number …"),
    ({"size": _REMOVED}, "", "the key 'size' is missing"),
    ({"look": 4}, "", "'look' is 4, but must be a whole number from 1 to 3"),
    ({"look": True}, "", "'look' is true, but must be a whole number from 1 to 3"),
    ({"site": ["A"]}, "", "'site' is a list, but must be Unicode text of at most 10,000 characters"),
    ({"total": 0.5}, "", "'total' is 0.5, but must be a whole number …"),
    ({"plan": []}, "", "'plan' is a list, but must be a JSON object"),
    ({"plan/method": "poisson"}, "", "its plan is not one under which sites send packets"),
    ({"plan/looks/outcome_window": 2**63}, "", "its plan holds 9223372036854775808, which no plan's file can hold"),
    ({"inputs": 0}, "", "'inputs' is 0, but must be a JSON object"),
    ({"inputs/notes": "text"}, "", "'notes' is 'text', but must be a list"),
    ({"inputs/notes": ["a", 1]}, "", "item 2 of 'notes' is 1, but must be Unicode text …"),
    ({"inputs/notes": ["\ud800"]}, "", "item 1 of 'notes' is '\\ud800', but must be Unicode text …"),
    ({"inputs/notes": ["a" * 10_001]}, "", "item 1 of 'notes' is 'aaa…..., but must be Unicode text …"),
    ({"inputs/notes": ["a" * 9_900] * 101}, "", "the notes are more than a report can print"),
    ({"margins.": _REMOVED}, "", "the table 'margins' is missing"),
    ({"cells.": _REMOVED}, "", "the table 'cells' is missing"),
    ({"periods.": {}}, "", f"the table 'periods' {_NEWER}"),
    ({"cells.": []}, "cells", "the table is a list, but must be a JSON object"),
    ({"cells.n": _REMOVED}, "cells", "the column 'n' is missing"),
    ({"cells.id": {}}, "cells", f"the column 'id' {_NEWER}"),
    ({"cells.n": [1]}, "cells", "column 'n' must be an object with a type and a list of values"),
    ({"inputs/tables/cells/n/type": "text"}, "cells", "the type of column 'n' is 'text', but must be 'integer'"),
    ({"uptake.n.4": _REMOVED}, "uptake", "column 'n' has 3 values, but the column 'site' has 4"),
    ({"cells.n.2": -5}, "cells 2", "column 'n' is -5, but must be a whole number from 1 to 200"),
    ({"cells.n.2": 10**12}, "cells 2", "column 'n' is 1000000000000, but must be a whole number from 1 to 200"),
    ({"cells.n.2": 2.5}, "cells 2", "column 'n' is 2.5, but …"),
    ({"cells.n.2": None}, "cells 2", "column 'n' is null, but …"),
    ({"margins.time.2": float("nan")}, "margins 2", "column 'time' is NaN, but must be a number from 0 to 1e+100"),
    ({"cells.event.3": 1}, "cells 3", "column 'event' is 1, but must be true or false"),
    ({"cells.site.3": "B\x1b"}, "cells 3", "column 'site' is 'B\\x1b', but must be 'A'"),
    ({"cells.entry_look.1": 3}, "cells 1", "column 'entry_look' is 3, but must be a whole number from 1 to 2"),
    ({"uptake.day.4": 21}, "uptake 4", "column 'day' is 21, but must be a whole number from 0 to 20"),
    ({"margins.variable.5": "age"}, "margins 5", "column 'variable' is 'age', but must be '' or 'sex'"),
    ({"uptake.exposed.2": False}, "uptake 2", "an earlier row has the same values of 'day' and 'exposed'"),
    ({"margins.events.1": 51}, "margins 1", "column 'events' is 51, but must be at most the row's people, 'n'"),
    ({"margins.level.1": "F"}, "margins 1", "… must be a confounder's level, or empty in the row of a total"),
    ({"margins.level.5": "X"}, "margins 5", "… must be a level that has people, and a row for each arm"),
    ({"margins.time.1": 49}, "margins 1", "… is 49.0, but must be equal to 'n', since the plan has no follow-up"),
    ({"size": 201}, "margins", "column 'n' adds up to 200 people at look 2, but the packet's size is 201"),
    ({"margins.events.5": 3}, "margins", "for look 1 and exposed false, the rows of 'sex' give 'events' a total of 6, "
     "but in the margins the total is 5"),
    ({"margins.events.1": 13, "margins.events.5": 10}, "margins 1",
     "column 'events' is 13, but must be no more than at the next look, since the margins are cumulative"),
    ({"uptake.n.1": 51}, "uptake", "for look 1 and exposed false, the rows give 'n' a total of 51, … is 50"),
    ({"cells.event.*": False}, "cells", "for look 1 and exposed false, the rows give 'events' a total of 0, … is 5"),
    ({"cells.confounder:sex.1": "X"}, "cells 1", "… is 'X', but must be a level that the table 'margins' has"),
    # The account has the rows "held" and "read", in that order.
    ({"rows.fate.1": "lost"}, "rows 1", "column 'fate' is 'lost', but must be 'read', 'held', …"),
    ({"rows.people.1": 199}, "rows", "column 'people' has 199 in the look, but the packet's size is 200"),
    ({"rows.fate.2": "keep"}, "rows", "no row has the fate 'read'"),
    ({"rows.rows.2": 10**12}, "rows 2", "… must be the sum of the other rows, under the fate 'read'"),
    ({"rows.people.2": 10**12}, "rows 2", "… must be the sum of the other rows, under the fate 'read'"),
    ({"plan/columns/count": None}, "rows 1", "… is 200, but must be equal to 'rows', since each row is one person"),
    ({"comparator.": {}}, "", f"the table 'comparator' {_NEWER}"),
]
_OF_ROWS: Cases = [
    ({"comparator.label.1": 0}, "comparator 1", "column 'label' is 0, but must be Unicode text …"),
    ({"moments.": _REMOVED}, "", "the table 'moments' is missing"),
    ({"cells.continuous:bmi.1": 1e308}, "cells 1", "… is 1e+308, but must be a number from -1e+100 to 1e+100"),
    ({"cells.entry.1": 11}, "cells 1", "column 'entry' is 11.0, but must be a day of the row's 'entry_look'"),
    ({"cells.follow_up.1": 0}, "cells 1", "… is 0.0, but must be above 0, and end by the day of the look"),
    ({"cells.follow_up.1": 16.5}, "cells 1", "… is 16.5, but must be above 0, and end by the day of the look"),
    ({"margins.time.1": 551}, "margins 1", "… must be days that the row's people can have had by its look"),
    ({"moments.mean.1": 25}, "moments 1", "… is 25.0, but must be that of the people in the table 'cells'"),
    ({"moments.n.1": 109}, "moments", "for exposed false, the rows of 'bmi' give 'n' a total of 109, … is 110"),
]
_OF_PERIODS: Cases = [
    ({"periods.time.1": 0}, "periods 1", "column 'time' is 0.0, but must be above 0 in a period with exposure"),
    ({"periods.events.1": 21}, "periods 1", "… within the people who have entered the row's stratum and arm"),
    ({"periods.time.1": 41}, "periods", "for look 1 and exposed false, the rows give 'time' a total of 101, … 100"),
    ({"periods.events.1": 3}, "periods", "for exposed false, the rows give 'events' a total of 13, … is 12"),
]
_CHANCE = "… must be a chance of exposure that the row's people can have had"
_OF_CASES: Cases = [
    ({"terms.": _REMOVED}, "", "the table 'terms' is missing"),
    ({"cases.exposed_events.1": 20}, "cases 1", "… is 20, but must be at most the row's 'events'"),
    ({"cases.propensity.1": 1.5}, "cases 1", "column 'propensity' is 1.5, but must be a number from 0 to 1"),
    ({"cases.propensity.*": 0}, "cases 1", _CHANCE),
    ({"cases.propensity.*": 1e-199}, "cases 1", _CHANCE),
    ({"cases.exposed_events.*": 0}, "cases", "for look 1 and exposed true, the rows give 'events' a total of 0, … 4"),
]
_RESULTS = ("size", "events", "estimate", "variance", "risk_exposed", "risk_comparator")
_ROUNDED = "… must be 0, or more than rounding can leave of 0"
_OF_ESTIMATES: Cases = [
    ({"weights.": _REMOVED}, "", "the table 'weights' is missing"),
    ({"balance.": _REMOVED}, "balance", "the row of the level 'sex = F' is missing"),
    ({"balance.term.1": "age"}, "balance 1", "… must be a continuous confounder, or a level that the margins have"),
    ({"total": 300}, "estimate 1", "column 'total' is 0, but must be 300"),
    ({"estimate.size.1": 199}, "estimate 1", "… must be 0, or the packet's size less the people who are left out"),
    ({"estimate.events.1": 26}, "estimate 1", "… the events of the margins, less any in people who are left out"),
    ({"estimate.estimate.1": 0.9}, "estimate 1", "… must be the exposed risk less the comparators' risk"),
    ({"estimate.risk_exposed.1": 1.5}, "estimate 1", "column 'risk_exposed' is 1.5, but must be a number …"),
    ({"estimate.variance.1": -1}, "estimate 1", "column 'variance' is -1, but must be a number from 0 to 1e+100"),
    ({"estimate.variance.1": 1e-199}, "estimate 1", _ROUNDED),
    ({"estimate.variance.1": 10}, "estimate 1", "… must be within what the site's largest weight allows"),
    ({"estimate.size.1": 0, "estimate.events.1": 0}, "estimate 1", "… must be 0 when the analysis has no event"),
    (
        {f"estimate.{key}.1": 0 for key in _RESULTS},
        "weights", "the table is there, although nobody is in the site's analysis",
    ),
    ({"looks.size.1": 81}, "looks 1", "… is 81, but must be at most the site's people at that look"),
    ({"looks.events.1": 10}, "looks 1", "… must be at most the row's 'size', and the site's events at that look"),
    ({"looks.size.2": 199}, "looks 2", "… must be the same as in the table 'estimate', at the present look"),
    ({"permuted.estimate.1": _REMOVED}, "permuted", "column 'estimate' has 117 values, but the plan calls for 118"),
    ({"permuted.look.3": 2}, "permuted 3", "… is 2, but must be the next of the looks in their order"),
    ({"permuted.estimate.3": 1.5}, "permuted 3", "… must be a difference of two risks, from -1 to 1"),
    ({"permuted.variance.3": 5e-324}, "permuted 3", _ROUNDED),
    ({"resamples.size.*": 0}, "resamples 1", "… must be a whole number of people, and not 0 in every row"),
    ({"weights.n.1": 110, "weights.n.2": 90}, "weights 1", "… the arm's people in the analysis, the exposed first"),
    ({"weights.least.1": 0.5}, "weights 1", "… must be the inverse of a probability, so at least 1"),
    ({"weights.most.1": 1}, "weights 1", "… must be at least 'least', and at most the plan's iptw.trim"),
    ({"weights.mean.1": 9}, "weights 1", "… must be between the columns 'least' and 'most'"),
    ({"weights.effective.1": 91}, "weights 1", "… must be from 1 to the arm's people, 'n'"),
    ({"weights.trimmed.1": 1}, "weights 1", "column 'trimmed' is 1, but must be 0"),
]
_OF_SCORES: Cases = [
    ({"permuted.estimate.3": 5}, "permuted 3", "… is 5.0, but must be within what the row's variance allows"),
    ({"estimate.null_variance.1": 0}, "estimate 1", "column 'null_estimate' … within what the row's variance allows"),
    ({"estimate.null_variance.1": 1e12}, "estimate 1", "… must be within what the site's largest weight allows"),
    ({"weights.variance.1": 0}, "weights 1", "… must be above 0 when the estimate has a variance"),
    ({"weights.most.1": 11}, "weights 1", "… and at most the plan's iptw.trim"),
    ({"weights.trimmed.1": 91}, "weights 1", "… is 91, but must be at most the row's people, 'n'"),
]
_OF_REQUESTS: Cases = [
    ({"look": 0}, "", "'look' is 0, but must be a whole number from 1 to 3"),
    ({"look": 4}, "", "'look' is 4, but must be a whole number from 1 to 3"),
    ({"sites": "A"}, "", "'sites' is 'A', but must be a list"),
    ({"sites": ["A", None]}, "", "item 2 of 'sites' is null, but must be Unicode text …"),
    ({"sites": ["A", "A"]}, "", "'sites' must name one site or more, each of them once"),
    ({"sites": []}, "", "'sites' must name one site or more, each of them once"),
    ({"sizes": [5]}, "", "'sizes' is a list, but must be a JSON object"),
    ({"sizes": {"B": 5}}, "", "'sizes' counts the site 'B', which is not among 'sites'"),
    ({"sizes": {"A": -5}}, "", "the size of site 'A' is -5, but must be a whole number from 0 to 900,000,000"),
]
# fmt: on

_DESIGNS: Mapping[str, tuple[Mapping[str, Any], Cases]] = {
    "cells": ({"method": "cssp"}, _OF_ANY_PACKET),
    "rows": (
        {"method": "gs-ld", "columns.follow_up": "days", "columns.continuous": ["bmi"], "sharing.rows": True}
        | {"columns.exposed_value": "1"},
        _OF_ROWS,
    ),
    "periods": ({"method": "cssp", "columns.follow_up": "days"}, _OF_PERIODS),
    "cases": ({"method": "gs-ld", "format": 2, "model.propensity": "by-site"}, _OF_CASES),
    "estimates": (_IPTW | {"iptw.bootstrap": 100}, _OF_ESTIMATES),
    "scores": (_IPTW | {"format": 2, "iptw.trim": 10}, _OF_SCORES),
}


def _place(key: str) -> list[Any]:
    if "." not in key:
        return key.split("/")
    name, column, *row = key.split(".")
    values = ["values", row[0] if row == ["*"] else int(row[0]) - 1] if row else []
    return ["inputs", "tables", name, *([column] if column else []), *values]


def _changed(honest: Mapping[str, Any], changes: Mapping[str, Any]) -> Path:
    """Write the file with the changes made, and a checksum that fits."""
    content = {key: deepcopy(value) for key, value in honest.items() if key != "checksum"}
    for key, value in changes.items():
        node, (*path, last) = content, _place(key)
        for step in path:
            node = node[step]
        if value is _REMOVED:
            del node[last]
        else:
            for place in range(len(node)) if last == "*" else [last]:
                node[place] = value  # type: ignore[index]
    Path("bad.json").write_text(json.dumps(content | {"checksum": digest(content)}), encoding="utf-8")
    return Path("bad.json")


def _message(where: str, fault: str, remedy: str = _AGAIN) -> str:
    name, _, row = where.partition(" ")
    return f"bad.json{name and f', table {name!r}'}{row and f', row {row}'}: {fault}. {remedy}"


def _at_look_two(name: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    """Record look 1 of a new study, and give the honest packet of look 2."""
    study, data = study_of(name, {**_PLAN, **settings}), save("A.csv", table(_PEOPLE))
    for look in (1, 2):
        Path("A.json").write_bytes(
            partner.answer(centre.issue(study, sites=["A"]), data, site="A").to_bytes()
        )
        if look == 1:
            centre.look(study, [Path("A.json")])
    return read_json("A.json")


def contents() -> Iterator[Trial]:
    """Packets with a valid checksum and impossible contents, and the honest packets that they were made from."""
    for name, (settings, cases) in _DESIGNS.items():
        honest = _at_look_two(name, settings)
        for number, (changes, where, fault) in enumerate(cases, 1):
            path = _changed(honest, changes)
            # The first of each kind goes through the command. Reading alone is quicker.
            said = refusal("look", name, path) if number == 1 else error_of(partial(Packet.read, path))
            yield f"{name} {number}", [_message(where, fault)], [said]
        # JSON's keys have no order, so this is the honest packet still.
        Path("sorted.json").write_text(json.dumps(honest, sort_keys=True), encoding="utf-8")
        look = centre.look(study_of(name, {**_PLAN, **settings}), [Path("sorted.json")]).looks[-1]
        counts = (look.look, look.n_exposed, look.events_exposed, look.n_comparator, look.events_comparator)
        yield f"{name}, honest", ["(2, 90, 15, 110, 12)"], [str(counts)]


def files() -> Iterator[Trial]:
    """Requests with impossible contents, and JSON that is too large, too deep or ambiguous."""
    honest = _at_look_two("centre", {"method": "cssp"})
    request = read_json(asked := "centre/requests/look-02.json")
    again = "Ask the centre to run `seqval request` again, and to send the request unedited."
    for number, (changes, where, fault) in enumerate(_OF_REQUESTS, 1):
        path = _changed(request, changes)
        said = refusal("site", path, "A.csv") if number == 1 else error_of(partial(Request.read, path))
        yield f"request {number}", [_message(where, fault, again)], [said]

    raw, read = Path("A.json").read_bytes(), partial(Packet.read, Path("bad.json"))
    damaged = "bad.json is damaged, or is not a seqval packet. Ask for it to be sent again, unedited."
    texts = {
        "deep": (b'{"format":1,"a":' + b"[" * 100_000 + b"]" * 100_000 + b"}", damaged),
        "wide": (b'{"format":1,"a":[' + b"[]," * 1_000_000 + b"0]}", damaged),
        "long number": (raw.replace(b'"size":200', b'"size":' + b"9" * 5_000), damaged),
        "infinite": (raw.replace(b'"size":200', b'"size":1e999'), _message("", "'size' is Infinity, but …")),
        "key twice": (
            raw.replace(b'"size":200', b'"size":5,"size":200'),
            _message("", "the key 'size' occurs twice in one object"),
        ),
    }
    for name, (text, message) in texts.items():
        Path("bad.json").write_bytes(text)
        yield name, [message], [error_of(read)]
    yield from _limits(honest, asked)


def _limits(honest: Mapping[str, Any], request: str) -> Iterator[Trial]:
    """The limits on size are lowered, so that a small packet stands at each, or one past it."""
    read, size = partial(Packet.read, Path("A.json")), Path("A.json").stat().st_size
    large = "A.json has more than … bytes, which is the limit for a packet. Check that it is the right file."
    levels = (
        "A.json, table 'margins', row 7: … is 'M', but must be one of at most 1 levels of its confounder. …"
    )
    for within in (1, 0):
        with patch.dict(sealed.MOST_BYTES, packet=size - 1 + within):
            yield "bytes", ["[not refused]" if within else large], [error_of(read)]
        with patch("seqval.limits.MAX_LEVELS", 1 + within):
            yield "levels", ["[not refused]" if within else levels], [error_of(read)]
    with patch.dict(sealed.MOST_BYTES, packet=size - 1):
        message = (
            f"The packet would have {size:,} bytes, and the centre reads at most {size - 1:,}. Ask it for …"
        )
        yield "bytes at the site", [message], [refusal("site", request, "A.csv", "--site", "A")]
    with patch("seqval.limits.MAX_PEOPLE", 199):
        message = (
            "The packets hold 200 people in all, and the limit is 199. Ask the sites to check their counts."
        )
        yield "people in all", [message], [refusal("look", "centre", "A.json")]
    with patch("json.loads", side_effect=MemoryError):
        yield (
            "memory",
            ["A.json is too large for the memory that is free. Use a larger computer."],
            [error_of(read)],
        )
    notes = Packet.read(_changed(honest, {"inputs/notes": ["a" * 10_000] * 99})).inputs
    yield "notes within the limits", ["99"], [str(notes and len(notes.notes))]
