"""Checking a study: its hashes, its plan, and each look computed afresh."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from seqval.errors import DataError, PlanError
from seqval.formatting import sentence_case
from seqval.methods import monitoring, registry
from seqval.plan import Plan
from seqval.results import LookResult, has_ended
from seqval.study import amendments, renaming, updates
from seqval.study.chain import Chain
from seqval.study.history import History
from seqval.study.journal import Amendment, Entry, Update
from seqval.study.places import Place
from seqval.study.record import Damaged, Record, altered_reports, installed_versions, readable
from seqval.version import __version__

# Another BLAS or processor sums in another order, and iterated fits stop a step sooner or later. Both stay far
# below this, and it is far below the last digit that a report prints.
_RELATIVE, _ABSOLUTE = 1e-6, 1e-12
_MOST_SHOWN = 5


@dataclass(frozen=True)
class Verification:
    """What `Study.verify` found.

    Attributes
    ----------
    looks : int
        The number of looks that have not been voided.
    problems : tuple of str
        What is wrong with the record, in sentences.
    journal : tuple of Entry
        The study's voids, amendments and updates.
    """

    looks: int
    problems: tuple[str, ...]
    journal: tuple[Entry, ...] = field(default=(), repr=False, compare=False)

    @property
    def passed(self) -> bool:
        """Whether nothing is wrong."""
        return not self.problems


def verify(chain: Chain, plan_file: Path, progress: Callable[[str], None] | None) -> Verification:
    """Check the links of `chain`, and that `plan_file` still has the statistical settings that are in force."""
    problems, history, places = [], History(), []
    for find in (chain.places, lambda: [place for place, _ in chain.links()]):
        try:
            places = find()
        except Damaged as error:
            problems = [str(error)]
    length = places[-1].looks if places else chain.length()
    unbroken = True  # An increment means nothing without every look before it.
    journal_whole = True  # Nor does anything after a damaged entry, which may have changed the plan.
    for place in places:
        link = None
        try:
            problems += [str(fault) for _, fault in altered_reports(place.folder)]
            link = history.read(place)
            if progress:
                progress(_step(place, link, length))
            if journal_whole and (
                unbroken or (history.last and isinstance(link, Record) and not link.is_increment)
            ):
                problems += _checked(link, history)
        except Damaged as error:
            problems.append(str(error))
            unbroken, journal_whole = False, journal_whole and place.kind == "look"
        if link or place.kind == "look":
            history.add(link, to_be_voided=bool(place.void))
    try:
        if unbroken and history.last:
            chain.check_results(history.last)
    except Damaged as error:
        problems.append(str(error))
    try:
        plan = Plan.load(plan_file)
        registry.check(plan)
        if journal_whole and history.plan and (changes := history.plan.differences(plan)):
            problems.append(f"{plan_file} differs from the recorded plan in {', '.join(changes)}.")
    except (PlanError, Damaged) as error:
        problems.append(str(error))
    return Verification(length, tuple(dict.fromkeys(problems)), history.journal)


def _step(place: Place, link: Record | Entry, length: int) -> str:
    if isinstance(link, Entry):
        return f"Checking {link.name}"
    return f"Recomputing look {link.look}" + (", which was voided" if place.void else f" of {length}")


def after_upgrade(chain: Chain, newest: Record, progress: Callable[[str], None]) -> str | None:
    """If the software has changed since the `newest` look, what is wrong with the first that no longer recomputes.

    Looks that adjust by the propensity score are spared: their draws are the same under every NumPy, and they are
    the ones that may hold millions of people.
    """
    installed = installed_versions()

    def changed(record: Record) -> bool:
        recorded = record.facts["versions"]
        return any(recorded.get(name) != now for name, now in installed.items() if name != "reportlab")

    if newest.plan.by_propensity or not changed(newest):
        return None
    before = None
    for record in chain.records(newest.look, reports=False):
        if changed(record):
            progress(f"recomputing look {record.look}, which other versions recorded")
            if problems := _recompute(record, before):
                return problems[0]
        before = record
    return None


def _checked(link: Record | Entry, history: History) -> list[str]:
    """What does not recompute in the link after `history`. Raises `Damaged` unless it continues that."""
    before, plan = history.last, history.plan
    ended = has_ended(history.looks)
    follows = link.facts.get("journal") == (history.journal[-1].id if history.journal else None)
    if isinstance(link, Record):
        if (
            not follows
            or link.result.looks[:-1] != history.looks
            or (before and (link.facts["previous"] != before.id or ended))
            or (plan and plan.differences(link.plan))
        ):
            raise Damaged(f"Look {link.look} does not continue the plan and results of the look before it.")
        return _recompute(link, before)
    name = sentence_case(link.name)
    with readable(name):
        follows &= link.facts["after"] == (before.id if before else None) and isinstance(link.reason, str)
        if isinstance(link, Amendment) and plan:
            follows &= amendments.changes(plan, link.plan) == link.changes
        if isinstance(link, Update):
            follows &= ended and not (plan and plan.differences(link.plan))
    if not follows:
        raise Damaged(f"{name} does not continue the plan and results that were recorded before it.")
    try:
        if isinstance(link, Amendment) and plan:
            amendments.check(plan, link.plan, history.looks)
        if isinstance(link, Update):
            again = updates.describe(updates.Scope.of(link.plan, history.looks, link.day), link.inputs)
            return _differing(name, link.result, again, link.facts)
    except (DataError, PlanError) as error:
        return [f"{name} cannot be recomputed: {error}"]
    return []


def _recompute(record: Record, before: Record | None) -> list[str]:
    history = record.result.looks[:-1]
    try:
        earlier = renaming.inputs_under(record.plan, before) if before else None
        again = monitoring.run_look(record.plan, record.inputs, history, earlier)
    except (DataError, PlanError) as error:
        return [f"Look {record.look} cannot be recomputed: {error}"]
    again = again.as_known_to(record.stored_result["looks"][-1])
    return _differing(f"Look {record.look}", record.result.looks[-1], again, record.facts)


def _differing(name: str, stored: LookResult, again: LookResult, facts: Mapping[str, Any]) -> list[str]:
    gaps = list(_gaps("", stored.to_dict(), again.to_dict()))
    if not gaps:
        return []
    versions = facts["versions"]
    then, now = (versions["seqval"], versions["numpy"]), (__version__, np.__version__)
    hint = (
        ""
        if then == now
        else " It was recorded with seqval {} and NumPy {}; try those versions.".format(*then)
    )
    return [f"{name} does not recompute: {'; '.join(gaps[:_MOST_SHOWN])}.{hint}"]


def _gaps(name: str, stored: Any, again: Any) -> Iterator[str]:
    """Where the numbers differ. Wording, and fields that a later release adds, may differ."""
    if isinstance(stored, Mapping) and isinstance(again, Mapping):
        for key, value in stored.items():
            if key not in ("warnings", "revisions", "note"):
                yield from _gaps(f"{name}.{key}".lstrip("."), value, again.get(key))
    elif isinstance(stored, list) and isinstance(again, list) and len(stored) == len(again):
        for place, pair in enumerate(zip(stored, again, strict=True)):
            yield from _gaps(f"{name}[{place}]", *pair)
    elif isinstance(stored, float) and isinstance(again, int | float):
        if not math.isclose(stored, again, rel_tol=_RELATIVE, abs_tol=_ABSOLUTE):
            yield f"{name} is recorded as {stored:.9g} and comes out as {again:.9g}"
    elif stored != again:
        yield f"{name} is recorded as {stored!r:.60} and comes out as {again!r:.60}"
