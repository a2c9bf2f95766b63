"""Tampering with a study.

A study of three looks is recorded, and each trial changes a copy of it. The forgeries rebuild every hash and seal,
so that only recomputation can show them.
"""

import hashlib
import json
import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import seqval
from seqval.validation.checks._guards.cases import table
from seqval.validation.checks._guards.commands import command, error_of, refusal, save
from seqval.validation.checks._guards.ledger import BINOMIAL, counts, study_of
from seqval.validation.checks._guards.packets import digest, read_json
from seqval.validation.checks._guards.trials import Trial, check_of
from seqval.validation.model import KnownDifference, Requirement

_FILES = ("plan.json", "inputs.json", "result.json", "report.pdf", "releasable.pdf")
_ALTERED = "was altered or damaged after it was recorded."
_REPLACED = "does not follow from the look before it: one of them was replaced."


def _record(name: str, rows: str, plan_format: int = 1) -> None:
    """Three looks, no two of which share a file. A line of text stands in for each PDF."""
    for look in (1, 2, 3):
        study_of(name, BINOMIAL | {"title": f"{name} {look}", "format": plan_format}).look(
            counts(rows),
            reporter=lambda record: {pdf: f"{pdf} of {record.id}".encode() for pdf in _FILES[3:]},
        )
        shutil.copy(f"{name}/head.json", f"{name}-head-{look}.json")


@contextmanager
def _copy() -> Iterator[Path]:
    shutil.rmtree("copy", ignore_errors=True)
    yield Path(shutil.copytree("study", "copy"))


def _verified(name: str, *problems: str) -> Trial:
    found = seqval.Study("copy").verify()
    said = [problem.replace("\\", "/") for problem in found.problems]
    return name, [*problems, f"passed: {not problems}"], [*said, f"passed: {found.passed}"]


def _files() -> Iterator[Trial]:
    """Each stored file altered, removed, taken from another look, or taken from another study."""
    _record("study", "1 5 5; 2 6 4; 3 5 5")
    _record("other", "1 4 6; 2 6 4; 3 5 5")
    for look, name in ((look, name) for look in (1, 2, 3) for name in _FILES):
        path = Path(f"copy/looks/0{look}/{name}")
        contents = {
            "altered": Path(f"study/looks/0{look}/{name}").read_bytes() + b" ",
            "of another look": Path(f"study/looks/0{look % 3 + 1}/{name}").read_bytes(),
            "of another study": Path(f"other/looks/0{look}/{name}").read_bytes(),
        }
        with _copy():
            for how, raw in contents.items():
                path.write_bytes(raw)
                yield _verified(f"{name} {look} {how}", f"{path.as_posix()} {_ALTERED}")
            path.unlink()
            yield _verified(f"{name} {look} removed", f"{path.as_posix()} is missing.")
    with _copy():
        Path("copy/looks/01/report.pdf").write_bytes(b"")
        message = f"copy/looks/01/report.pdf {_ALTERED}"
        yield "records", [message], [error_of(seqval.Study("copy").records)]
        reply = command("verify", "copy")
        yield (
            "seqval verify",
            [f"1 Verification failed: 1 problem.\n  {message}"],
            [f"{reply.code} {reply.out}"],
        )
        Path("copy/looks/01/result.json").write_bytes(b"")
        no_look = f"copy/looks/01/result.json {_ALTERED} No look is added to a damaged study: restore it from a copy."
        yield "look", [no_look], [refusal("look", "copy", counts("{1..4} 5 5"))]
    reply = command("verify", "study")
    whole = "0 Verified 3 looks: nothing was altered, and every result recomputes."
    yield "untouched", [whole], [f"{reply.code} {reply.out}"]
    sha256 = hashlib.sha256(Path(counts("1 5 5; 2 6 4; 3 5 5")).read_bytes()).hexdigest()
    first, second = (read_json(f"study/looks/0{look}/record.json") for look in (1, 2))
    yield "hash of the data", [str([{"name": "data.csv", "sha256": sha256}])], [str(second["facts"]["data"])]
    yield "link of the records", [digest(first["facts"])] * 2, [first["id"], second["facts"]["previous"]]


def _chain() -> Iterator[Trial]:
    """The records, the head and the plan changed, and whole looks removed or replaced."""
    _record("study", "1 5 5; 2 6 4; 3 5 5")
    _record("other", "1 4 6; 2 6 4; 3 5 5")
    for look in (1, 2, 3):
        folder = f"copy/looks/0{look}"
        with _copy():
            _edit(f"{folder}/record.json", ["recorded_at"], "2005-09-06")
            yield _verified(f"time of look {look}", f"{folder}/record.json {_ALTERED}")
            Path(folder, "record.json").write_text("[]")
            yield _verified(f"record {look} damaged", f"{folder}/record.json {_ALTERED}")
            shutil.rmtree(folder)
            gone = [f"{folder}/record.json is missing."] if look < 3 else []
            yield _verified(
                f"look {look} removed", f"{folder} is missing, but look {look} was recorded.", *gone
            )
            shutil.copytree(f"other/looks/0{look}", folder)
            strangers = {1: [2], 2: [2, 3], 3: [3]}[look]
            problems = [
                f"Look {k} does not continue the plan and results of the look before it." for k in strangers
            ]
            yield _verified(
                f"look {look} of another study", f"copy/looks/0{max(look, 2)} {_REPLACED}", *problems
            )
    with _copy() as copy:
        for source, target in (("02", "spare"), ("03", "02"), ("spare", "03")):
            (copy / "looks" / source).rename(copy / "looks" / target)
        yield _verified(
            "looks swapped", f"copy/looks/02 {_REPLACED}", "Look 3 does not …", "Look 2 does not …"
        )
    with _copy() as copy:
        stale, head = "copy/head.json is missing or out of date.", copy / "head.json"
        heads = {
            "other-head-3": ["copy/looks/03 is not the look that copy/head.json names: it was replaced."],
            "study-head-1": [stale],
            "study-head-2": [],  # what a crash between the last two steps of a look leaves
        }
        for name, problems in heads.items():
            shutil.copy(f"{name}.json", head)
            yield _verified(name, *problems)
        _edit(head, ["look"], 0)
        yield _verified("head at look 0", "copy/head.json was altered or damaged.")
        head.unlink()
        yield _verified("head removed", stale)
    with _copy() as copy:
        study_of("copy", BINOMIAL | {"alpha": 0.1, "seed": 2})
        yield _verified("plan changed", "copy/plan.toml differs from the recorded plan in alpha, seed.")
        (copy / "plan.toml").unlink()
        yield _verified("plan removed", "copy/plan.toml cannot be read: …")


def _edit(path: str | Path, keys: Sequence[Any], value: Any) -> None:
    content = place = read_json(path)
    for key in keys[:-1]:
        place = place[key]
    place[keys[-1]] = value
    Path(path).write_text(json.dumps(content), encoding="utf-8")


def _reseal(study: Path) -> None:
    """Rebuild every hash, link and seal, as someone who can write to the folder could."""
    record: dict[str, Any] = {"id": None, "seal": None}
    for folder in sorted((study / "looks").iterdir()):
        before, record = record, read_json(folder / "record.json")
        facts = record["facts"]
        facts["sha256"] = {
            name: hashlib.sha256((folder / name).read_bytes()).hexdigest() for name in facts["sha256"]
        }
        facts["previous"] = before["id"]
        del record["seal"]
        record |= {"id": digest(facts), "previous_seal": before["seal"]}
        record["seal"] = digest(record)
        (folder / "record.json").write_text(json.dumps(record), encoding="utf-8")
    _edit(study / "head.json", ["seal"], record["seal"])


def _forged(name: str, edits: Mapping[tuple[Any, ...], Any], *problems: str) -> Trial:
    """`edits` give new values, each by its file and keys."""
    with _copy() as copy:
        for (file, *keys), value in edits.items():
            _edit(copy / "looks" / file, keys, value)
        _reseal(copy)
        return _verified(name, *problems)


def _numbers(
    value: Any, keys: tuple[Any, ...] = (), name: str = ""
) -> Iterator[tuple[tuple[Any, ...], str, Any]]:
    """Each number and decision within JSON values: its keys, its name as `verify` gives it, and itself."""
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _numbers(item, (*keys, key), f"{name}.{key}" if name else key)
    elif isinstance(value, list):
        for place, item in enumerate(value):
            yield from _numbers(item, (*keys, place), f"{name}[{place}]")
    elif isinstance(value, int | float):
        yield keys, name, value


_NUDGES: dict[type, Callable[[Any], Any]] = {
    bool: lambda value: not value,
    int: lambda value: value + 1,
    float: lambda value: value * (1 + 1.5e-6) or 1.5e-12,
}


def _results() -> Iterator[Trial]:
    """Each number of a result forged: a count by one, and others by 1.5 parts in a million."""
    columns = {f"columns.{name}": name for name in ("entry", "exposure", "outcome", "count", "site")}
    study = study_of("study", columns | {"method": "cssp", "looks.days": [10]})
    study.look(save("data.csv", table("entry site arms; 10 A 25/100:20/100")))
    stored, at = read_json("study/looks/01/result.json")["looks"][0], ("01/result.json", "looks", 0)
    yield _forged("nothing forged", {})
    for keys, name, value in _numbers(stored):
        forgery = _NUDGES[type(value)](value)
        shown = [f"{one:.9g}" if isinstance(one, float) else str(one) for one in (forgery, value)]
        problem = "Look 1 does not recompute: {} is recorded as {} and comes out as {}.".format(name, *shown)
        yield _forged(name, {(*at, *keys): forgery}, problem)
    yield _forged("within rounding", {(*at, "estimate"): stored["estimate"] * (1 + 0.9e-6)})
    yield _forged(
        "other wording", {(*at, "warnings"): ["A"], (*at, "revisions"): ["B"], (*at, "sites", 0, "note"): "C"}
    )
    yield _forged(
        "a site removed", {(*at, "sites"): []}, "Look 1 does not recompute: sites is recorded as [] and …"
    )
    names = ("n_exposed", "n_comparator", "events_exposed", "events_comparator", "estimate", "ci_lower")
    five = "Look 1 does not recompute: n_exposed …; estimate is recorded as 0 and comes out as 1.25…."
    versions = {("01/record.json", "facts", "versions"): {"seqval": "0.0", "numpy": "1.0"}}
    older = f"{five} It was recorded with seqval 0.0 and NumPy 1.0; try those versions."
    yield _forged("six numbers, an older release", {(*at, name): 0 for name in names} | versions, older)


def _history() -> Iterator[Trial]:
    """Inputs, plans and earlier results forged."""
    _record("study", "1 5 5; 2 6 4; 3 5 5")
    cases = ("03/inputs.json", "tables", "periods", "cases", "values", 2)
    broken = "Look 3 does not continue the plan and results of the look before it."
    yield _forged("nothing forged", {})
    yield _forged(
        "a case added", {cases: 6}, "Look 3 does not recompute: events_exposed is recorded as 16 and …"
    )
    yield _forged("too many cases", {cases: 10**7}, "Look 3 cannot be recomputed: The data come to …")
    yield _forged("an earlier look", {("03/result.json", "looks", 0, "alpha_spent"): 0.0}, broken)
    changed = "copy/plan.toml differs from the recorded plan in seed."
    yield _forged("the last look's plan", {("03/plan.json", "seed"): 2}, broken, changed)
    signals = {(f"0{look}/result.json", "looks", 1, "signal"): True for look in (2, 3)}
    false = "Look 2 does not recompute: signal is recorded as True and comes out as False."
    yield _forged("a look after a signal", signals, false, broken)


def _increments() -> Iterator[Trial]:
    """Format 2, whose looks build on each other: its arrays, and the copy of the results."""
    _record("study", "1 5 5; 2 6 4; 3 7 3", 2)
    _record("other", "1 4 6; 2 5 5; 3 6 4", 2)
    with _copy():
        yield _verified("untouched")
    for look, name in ((look, name) for look in (1, 2, 3) for name in ("inputs.bin", *_FILES[1:3])):
        with _copy():
            path = Path(shutil.copy(f"other/looks/0{look}/{name}", f"copy/looks/0{look}"))
            yield _verified(f"{name} {look} of another study", f"{path.as_posix()} {_ALTERED}")
            path.unlink()
            yield _verified(f"{name} {look} removed", f"{path.as_posix()} is missing.")
    with _copy():
        shutil.copytree("other/looks/01", "copy/looks/01", dirs_exist_ok=True)
        yield _verified("look 1 of another study", f"copy/looks/02 {_REPLACED}", "Look 2 does not continue …")
    with _copy():
        _edit("copy/result.json", ["looks", 0, "signal"], True)
        yield _verified(
            "the copy of the results", "copy/result.json is not a true copy of the recorded results. …"
        )


def _forged_increments() -> Iterator[Trial]:
    """Format 2's arrays and results forged."""
    _record("study", "1 5 5; 2 6 4; 3 7 3", 2)
    yield _forged("nothing forged", {})
    with _copy() as copy:
        index, arrays = copy / "looks/03/inputs.json", copy / "looks/03/inputs.bin"
        raw = bytearray(arrays.read_bytes())
        raw[read_json(index)["tables"]["periods"]["columns"]["cases"]["offset"]] += 1
        arrays.write_bytes(raw)
        _reseal(copy)
        yield _verified(
            "a case added", "The inputs of look 3 cannot be read: inputs.json describes another inputs.bin."
        )
        _edit(index, ["sha256"], hashlib.sha256(raw).hexdigest())
        _reseal(copy)
        yield _verified("and described", "Look 3 does not recompute: events_exposed is recorded as 18 and …")
    yield _forged(
        "a result",
        {("03/result.json", "looks", 0, "events_exposed"): 17},
        "Look 3 does not recompute: events_exposed is recorded as 17 and comes out as 18.",
        "copy/result.json is not a true copy …",
    )


_SOURCE = "seqval's manual, Running a study"
REQUIREMENTS = [
    Requirement(
        "TAMPER-1",
        "`seqval verify` passes an untouched study, and names any stored file or look that was altered, removed or "
        "replaced. No look is added to such a study, unless only a PDF was harmed.",
        _SOURCE,
    ),
    Requirement(
        "TAMPER-2",
        "A stored number that does not follow from the stored inputs and plan is found, even if every hash was "
        "rebuilt. The wording of warnings is then not compared.",
        _SOURCE,
    ),
]
CHECKS = [
    check_of("TAMPER-C1", "Stored files and the chain of looks", "TAMPER-1", _files, _chain, _increments),
    check_of(
        "TAMPER-C2", "Forgeries with rebuilt hashes", "TAMPER-2", _results, _history, _forged_increments
    ),
]
DIFFERENCES: list[KnownDifference] = []
