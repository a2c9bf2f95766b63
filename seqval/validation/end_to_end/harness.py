"""Running a study from its raw files, and setting all that it prints, stores and sends against what R expects."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import chdir
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from seqval.validation.biases import warnings_among
from seqval.validation.end_to_end import account_pages, documents, intervals
from seqval.validation.end_to_end.commands import STUDY, CommandRun, run_study
from seqval.validation.end_to_end.formats import fixed, in_words
from seqval.validation.end_to_end.model import ExpectedPacket, Figures, RawStudy
from seqval.validation.end_to_end.packets import compare_packet, packet_file
from seqval.validation.end_to_end.pages import compare_pdf
from seqval.validation.end_to_end.standing import Standing, valued
from seqval.validation.model import EXACT, ITERATED_FIT, Comparison

_APART = {
    "sites",
    "warnings",
    "revisions",
    "details",
    "unbounded",
}  # of a result's fields, those that are lists
_QUOTED = r"(?<!\w)'[^']*'"  # a column's name or a value, as a warning quotes it
_UNSAID = {"alpha_spent": 0, "signal": False, "final": False, "included": True, "note": ""}


def comparisons(study: RawStudy) -> list[Comparison]:
    """Run the study in a folder of its own, and compare. It stops at a command that fails."""
    with TemporaryDirectory() as folder, chdir(folder):
        return list(_compared(study))


def _compared(study: RawStudy) -> Iterator[Comparison]:
    runs = []
    for done in run_study(study):
        runs.append(done)
        said = f": {done.err[-1]}" if done.code and done.err else ""
        yield Comparison(
            f"Exit code of seqval {done.arguments[0]}, look {done.look}{said}", 0, done.code, EXACT
        )
        if done.code:
            return
    expected = intervals.with_intervals(study, study.expect(study, STUDY.resolve()))
    folders = sorted((STUDY / "looks").glob("[0-9]*"))
    yield Comparison("Looks recorded", len(expected), len(folders), EXACT)
    if len(expected) != len(folders):
        return
    standings: list[Standing] = []
    for look, folder in enumerate(folders, 1):
        stored = json.loads((folder / "result.json").read_bytes())
        if len(stored["looks"]) < look:  # It holds its own look only.
            stored["looks"] = [*standings[-1].recorded, *stored["looks"]]
        standings.append(at := Standing(study, expected[:look], stored["looks"]))
        yield from _result(f"Look {look}, result.json", at, stored)
        yield from _warnings_and_draws(at)
        yield from _packets(study, look, expected[look - 1].packets)
        yield from _reports(at, folders[:look])
    for done in runs:
        yield from _printed(done, standings[min(done.look, len(standings)) - 1])


def _result(name: str, at: Standing, result: Mapping[str, Any]) -> Iterator[Comparison]:
    """A result as JSON: every field of every look and site."""
    setting = at.study.setting
    head = {"title": setting("title"), "method": setting("method"), "alpha": setting("alpha", 0.05)}
    head |= {"signal": bool(at.now["signal"]), "finished": at.over}
    yield Comparison(f"{name}: the study", str(head), str({key: result[key] for key in head}), EXACT)
    pairs: list[tuple[str, Figures, Figures]] = []
    for theirs, ours in zip(at.looks, result["looks"], strict=True):
        sites = theirs["sites"] or []
        yield Comparison(f"{name}: sites at look {theirs['look']}", len(sites), len(ours["sites"]), EXACT)
        pairs.append(("", theirs, ours))
        pairs += [("each site's ", *pair) for pair in zip(sites, ours["sites"], strict=False)]
    values: dict[str, list[tuple[Any, Any]]] = {}
    for whose, figures, ours in pairs:
        wanted = valued(figures)
        for key in sorted({*wanted, *ours} - _APART):
            observed = float("inf") if key in ours["unbounded"] else ours.get(key)
            if (pair := (wanted.get(key, _UNSAID.get(key)), observed)) != (None, None):
                values.setdefault(whose + key, []).append(pair)
    for key, found in values.items():
        yield Comparison(f"{name}: {key}", [a for a, _ in found], [b for _, b in found], ITERATED_FIT)
    for key, value in (at.now["details"] or {}).items():
        yield Comparison(f"{name}: {key}", value, result["looks"][-1]["details"].get(key), ITERATED_FIT)


def _warnings_and_draws(at: Standing) -> Iterator[Comparison]:
    look, expected, record = at.now["look"], at.expected[-1], at.recorded[-1]
    theirs, ours = (sorted(revisions) or ["None"] for revisions in (expected.revisions, record["revisions"]))
    yield Comparison(f"Look {look}: revisions", theirs, ours, EXACT)
    for words in expected.warned:
        found = any(words in warning for warning in record["warnings"])
        yield Comparison(f'Look {look}: a warning says "{words}"', True, found, EXACT)
    due, given = warnings_among(expected.warned), warnings_among(record["warnings"])
    yield Comparison(f"Look {look}: warnings of imbalance and of far values", due, given, EXACT)
    for words in at.study.biased if look == len(at.study.extracts) else ():
        yield Comparison(f'Look {look}: R warns with "{words}"', True, words in due, EXACT)
    names = {file.name for files in at.study.extracts for file in files}
    names |= {*at.study.sites, *(site["site"] for site in at.now["sites"] or ())}
    if expected.population:
        names |= {f"= {level}" for level in expected.population["counts"]["level"] if level}
    known = sorted({*expected.warned, *names}, key=len, reverse=True)
    accounted = re.compile("|".join([*map(re.escape, known), _QUOTED]))
    others = [warning for warning in record["warnings"] if re.search(r"\d", accounted.sub("", warning))]
    yield Comparison(f"Look {look}: warnings with a number that R did not give", "", " ".join(others), EXACT)
    if expected.misfits is not None:
        yield Comparison(
            f"Look {look}: how the draws differ from R's rows", "", " ".join(expected.misfits), EXACT
        )


def _packets(study: RawStudy, look: int, packets: Mapping[str, ExpectedPacket]) -> Iterator[Comparison]:
    for site, packet in packets.items():
        sizes = [ExpectedPacket(size=packet.size, tables={})] if packet.total else []
        whole = replace(packet, tables={**packet.tables, **account_pages.packet_tables(study, look, site)})
        for one in (*sizes, whole):
            yield from compare_packet(study, look, site, one)


def _reports(at: Standing, folders: Sequence[Path]) -> Iterator[Comparison]:
    study, look = at.study, len(folders)
    sources = [(file.name, file) for file in study.extracts[-1 if study.route == "through" else look - 1]]
    if study.route == "packets":
        sources = [(f"packet of site {site}", packet_file(site, look)) for site in study.sites]
    wanted = {"report.pdf": documents.look_report(at, folders, sources)}
    if study.setting("sharing.mask"):
        wanted["releasable.pdf"] = documents.releasable_report(at)
    written = sorted(path.name for path in folders[-1].glob("*.pdf"))
    yield Comparison(f"Look {look}: PDFs written", sorted(wanted), written, EXACT)
    for name, document in wanted.items():
        yield from compare_pdf(f"Look {look}, {name}", document, (folders[-1] / name).read_bytes())


def _printed(done: CommandRun, at: Standing) -> Iterator[Comparison]:
    """What a command wrote to standard output, and then to standard error."""
    command, look = done.arguments[0], at.now["look"]
    name = f"Look {look}, what seqval {command} prints"
    if command == "verify":
        return
    if "--json" in done.arguments:
        yield from _result(f"Look {look}, --json", at, json.loads("\n".join(done.out)))
    else:
        lines = {"look": _look_lines, "request": _request_lines, "site": _site_lines}[command](done, at)
        yield Comparison(name, lines, done.out, EXACT)
    if command == "look":
        recorded = {"looks": at.looks[-1:], "through": at.looks, "packets": []}[at.study.route]
        lines = [f"Recorded. {_outcome(one)}" for one in recorded]
        lines += [f"Warning: {warning}" for warning in at.recorded[-1]["warnings"]]
        if revised := len(at.expected[-1].revisions):
            lines.append(
                f"Warning: these data revise {revised} of the earlier looks' counts. The report lists them."
            )
        if look < done.look and not at.over:
            lines.append(f"Warning: the data do not reach look {look + 1}.")
        said = [line for line in done.err if not line.startswith("Working: ")]  # as a slow machine adds
        yield Comparison(f"{name} as progress and warnings", "\n".join(lines), "\n".join(said), EXACT)


def _outcome(look: dict[str, Any]) -> str:
    name = f"Look {look['look']}" if look["day"] is None else f"Look {look['look']}, day {look['day']}"
    if look["boundary"] is None:
        return f"{name}: no test"
    statistic, boundary = (fixed(look[key], 3).removesuffix(".000") for key in ("statistic", "boundary"))
    return (
        f"{name}: {'SIGNAL' if look['signal'] else 'no signal'} (statistic {statistic}, boundary {boundary})"
    )


def _look_lines(done: CommandRun, at: Standing) -> list[str]:
    reports = ["report.pdf", "releasable.pdf"] if at.study.setting("sharing.mask") else ["report.pdf"]
    folder = STUDY / "looks" / f"{at.now['look']:02d}"
    state = "is over" if at.over else "continues"
    paths = [f"  {folder / name}" for name in reports]
    return [f"{_outcome(at.now)}. Surveillance {state}.", *intervals.lines(at), *paths]


def _for_sizes(done: CommandRun, at: Standing) -> bool:
    """Whether the command belongs to a first round, which only collects the sites' sizes."""
    return not done.second_round and any(packet.total for packet in at.expected[-1].packets.values())


def _request_lines(done: CommandRun, at: Standing) -> list[str]:
    request = STUDY / "requests" / f"look-{done.look:02d}.json"
    then = "It asks for their sizes. With their answers, run: seqval request"
    then = then if _for_sizes(done, at) else "With their answers, run: seqval look"
    return [f"Send {request} to: {in_words(at.study.sites)}.", f"{then} {STUDY} PACKET..."]


def _site_lines(done: CommandRun, at: Standing) -> list[str]:
    path = packet_file(done.site, done.look, size_only=_for_sizes(done, at))
    return [
        f"Send to the centre: {path}",
        f"What it holds, for your privacy officer: {path.with_suffix('.pdf')}",
    ]
