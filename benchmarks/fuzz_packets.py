"""Fuzz packets through to a recorded look, and requests through to a site's answer.

    python -m benchmarks.fuzz_packets --seconds 90

Each trial changes an honest file at random, and gives it a checksum that fits. seqval must then refuse it with a
message and record nothing, or go through with no warning from NumPy. `--first N --trials 1` repeats trial N.
"""

import argparse
import hashlib
import json
import random
import shutil
import tempfile
import time
import traceback
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import count, islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.packet_studies import DESIGNS, SITES, answered, people, study_of
from seqval import SeqvalError, Study
from seqval.report.packet import packet_document
from seqval.report.pdf import render
from seqval.report.reports import look_reports
from seqval.study import centre, partner
from seqval.study.exchange import Request

Content = dict[str, Any]

_NUMBERS = (
    0,
    1,
    -1,
    -5,
    2,
    0.5,
    10**6,
    10**12,
    2**63,
    10**400,
    1e99,
    -1e99,
    1e308,
    1e-150,
    5e-324,
    1 - 1e-16,
)
_TEXTS = ("", " ", "B", "F", "\x1b[2J\n", "\0", "\ud800", "<b>&", "é" * 3000, "7" * 5000, "products")
_OTHERS: tuple[Any, ...] = (None, True, False, [], [[]], {}, {"a": {}}, float("nan"), float("inf"))
_COUNTS = ("n", "events", "time", "exposed_events", "size", "restricted", "no_overlap", "binned", "effective")


class Outcome(NamedTuple):
    """How a trial ended: "refused", "accepted" or "failed". `detail` is the message or the traceback."""

    number: int
    design: str
    change: str
    ending: str
    detail: str


def resealed(content: Content) -> bytes:
    """A file of this content, with a checksum that fits it."""
    body = {key: value for key, value in content.items() if key != "checksum"}
    checksum = hashlib.sha256(json.dumps(body, sort_keys=True, separators=(",", ":")).encode()).hexdigest()
    return json.dumps(body | {"checksum": checksum}).encode()


def _anywhere(rng: random.Random, content: Content) -> str:
    """Replace, remove or add a value, at the end of a random path from the top."""
    node: Any = content
    path: list[Any] = []
    while True:
        keys = (
            [key for key in node if key not in ("checksum", "seqval")]
            if isinstance(node, dict)
            else range(len(node))
        )
        key: Any = rng.choice([*keys, *(name for name in ("inputs", "tables") * 5 if name in keys)])
        path.append(key)
        if not (isinstance(node[key], list | dict) and node[key] and rng.random() < 0.85):
            break
        node = node[key]
    action, value = (
        rng.choice(["set", "set", "set", "remove", "add"]),
        rng.choice(_NUMBERS + _TEXTS + _OTHERS),
    )
    if action == "set":
        node[key] = value
    elif action == "remove":
        del node[key]
    elif isinstance(node, list):
        node.append(node[key])
    elif len(path) in (3, 4):  # a table or a column. Other keys that seqval does not know are passed over.
        node[rng.choice(["cells", "periods", "entry", "confounder:x", "x"])] = node[key]
    else:
        node[key] = [node[key]]
    return f"{action} {path} {value!a:.30}"


def _columns(rng: random.Random, content: Content) -> tuple[str, Content]:
    tables = content["inputs"]["tables"]
    name = rng.choice([name for name, table in tables.items() if table["site"]["values"]])
    return name, tables[name]


def _values(rng: random.Random, content: Content) -> str:
    """Give one cell, or a whole column, another value of the right type."""
    name, table = _columns(rng, content)
    # Few rules can bind a weight, a variance or a draw, so those reach furthest.
    key = rng.choice([key for key in table for _ in range(4 if table[key]["type"] == "number" else 1)])
    kind, values = table[key]["type"], table[key]["values"]
    row, everywhere = rng.randrange(len(values)), rng.random() < 0.4
    old = values[row]
    if kind in ("integer", "number"):
        new = rng.choice([old + 1, old - 1, old * 2, 0, 1e99, 1e-150] if rng.random() < 0.6 else _NUMBERS)
    else:
        new = not old if kind == "boolean" else rng.choice(_TEXTS)
    values[:] = [new if everywhere or place == row else value for place, value in enumerate(values)]
    return f"{name}.{key}, {'all rows' if everywhere else f'row {row + 1}'}: {new!a:.30}"


def _rows(rng: random.Random, content: Content) -> str:
    """Drop, repeat or shuffle the rows of a table."""
    name, table = _columns(rng, content)
    rows = list(range(len(table["site"]["values"])))
    choices = {
        "none": [],
        "one less": rows[1:],
        "one more": [*rows, 0],
        "shuffled": rng.sample(rows, len(rows)),
    }
    how = rng.choice(list(choices))
    for column in table.values():
        column["values"] = [column["values"][row] for row in choices[how]]
    return f"rows of {name}: {how}"


def _throughout(rng: random.Random, content: Content) -> str:
    """A change that keeps the tables in agreement, and so reaches the analysis: more people, or another label."""
    columns = [item for table in content["inputs"]["tables"].values() for item in table.items()]
    if rng.random() < 0.5:
        content["size"] *= (factor := rng.choice([2, 1000]))
        for key, column in columns:
            column["values"] = [value * factor if key in _COUNTS else value for value in column["values"]]
        return f"counts times {factor}"
    content["inputs"]["notes"].append(label := rng.choice(_TEXTS))
    for _, column in columns:
        column["values"] = [
            {"M": label, "sex = M": f"sex = {label}"}.get(value, value) for value in column["values"]
        ]
    return f"a level and a note {label!a:.30}"


def _bytes(rng: random.Random, raw: bytes) -> tuple[bytes, str]:
    """Splice the text itself. The checksum is mended if that leaves a JSON object."""
    start = rng.randrange(len(raw))
    piece = rng.choice(
        [b"", b"-", b"9" * 30, b"e999", b".5", b'"', b"\xff", b"[" * 5000, raw[start - 40 : start]]
    )
    raw = raw[:start] + piece + raw[start + rng.choice([0, 1, 20]) :]
    try:
        return resealed(json.loads(raw)), f"bytes at {start}: {piece!a:.30}"
    except (ValueError, RecursionError, AttributeError):
        return raw, f"bytes at {start}: {piece!a:.30}"


def _mutated(
    rng: random.Random, raw: bytes, changes: Sequence[Callable[[random.Random, Content], str]]
) -> tuple[bytes, str]:
    if rng.random() < 0.1:
        return _bytes(rng, raw)
    content = json.loads(raw)
    change = rng.choice(changes)(rng, content)
    return resealed(content), change


class _Exchange:
    """An honest study of one design, with look 1 on record and the packets of look 2 at hand."""

    def __init__(self, folder: Path, design: str) -> None:
        rng = np.random.default_rng(1)
        self.design, self.folder = design, folder
        self.data = {site: people(rng, site, awkward=False) for site in SITES}
        self.study = study_of(folder / "honest", design)
        centre.look(self.study, answered(self.study, self.data))
        self.packets = answered(self.study, self.data)

    def trial(self, number: int) -> Outcome:
        rng, file = random.Random(number), self.folder / "changed.json"
        if is_request := rng.random() < 0.12:
            raw, change = _mutated(rng, centre.request_file(self.study, 2).read_bytes(), [_anywhere])
        else:
            changes = [*[_anywhere, _values, _values] * 5, _rows, _throughout]
            raw, change = _mutated(rng, self.packets[0].read_bytes(), changes)
        file.write_bytes(raw)
        shutil.rmtree(self.folder / "copy", ignore_errors=True)
        study = Study(shutil.copytree(self.study.path, self.folder / "copy"))
        change = f"{'request' if is_request else 'packet'}, {change}"
        try:
            with warnings.catch_warnings(action="error", category=RuntimeWarning):
                self._answer(file) if is_request else self._record(study, file)
        except SeqvalError as error:
            ending = "refused" if len(study.records()) == 1 else "failed"
            return Outcome(number, self.design, change, ending, str(error))
        except Exception:
            return Outcome(number, self.design, change, "failed", traceback.format_exc())
        return Outcome(number, self.design, change, "accepted", "")

    def _answer(self, file: Path) -> None:
        packet = partner.answer(Request.read(file), self.data["A"])
        render(packet_document(packet, "packet.json", packet.to_bytes()))

    def _record(self, study: Study, file: Path) -> None:
        result = centre.look(study, [file, *self.packets[1:]], reporter=look_reports)
        assert study.records()[-1].result == result


def trials(folder: Path, first: int = 0, designs: Sequence[str] = tuple(DESIGNS)) -> Iterator[Outcome]:
    """The trials from number `first` on, without end. Each is decided by its number."""
    exchanges: dict[str, _Exchange] = {}
    for number in count(first):
        design = designs[place := number % len(designs)]
        if design not in exchanges:
            exchanges[design] = _Exchange(folder / str(place), design)
        yield exchanges[design].trial(number)


def main() -> int:
    """Print each failure, and how the trials ended. The exit code is 1 if any failed."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--seconds", type=float, default=90, help="of processor time")
    parser.add_argument("--first", type=int, default=0, help="the number of the first trial")
    parser.add_argument("--trials", type=int, help="stop after this many")
    parser.add_argument("--accepted", action="store_true", help="also list the changes that were accepted")
    options, start = parser.parse_args(), time.process_time()
    endings: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as folder:
        for outcome in islice(trials(Path(folder), options.first), options.trials):
            endings[outcome.ending] += 1
            if outcome.ending == "failed" or (options.accepted and outcome.ending == "accepted"):
                print(*outcome, sep=" | ", flush=True)
            if time.process_time() - start > options.seconds:
                break
    print(dict(endings))
    return int(bool(endings["failed"]))


if __name__ == "__main__":
    raise SystemExit(main())
