"""Checking a study: its hashes, its plan, and each look computed afresh."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from seqval.errors import DataError, PlanError
from seqval.methods import monitoring, registry
from seqval.plan import Plan
from seqval.study.chain import Chain
from seqval.study.record import Damaged, Record, installed_versions
from seqval.version import __version__

# Another BLAS or processor sums in another order, and iterated fits stop a step sooner or later. Both stay far
# below this, and it is far below the last digit that a report prints.
_RELATIVE, _ABSOLUTE = 1e-6, 1e-12
_MOST_SHOWN = 5


@dataclass(frozen=True)
class Verification:
    """How many looks are recorded, and what is wrong with them."""

    looks: int
    problems: tuple[str, ...]

    @property
    def passed(self) -> bool:
        """Whether nothing is wrong."""
        return not self.problems


def verify(chain: Chain, plan_file: Path, progress: Callable[[str], None] | None) -> Verification:
    """Check the looks in `chain`, and that `plan_file` still has their statistical settings."""
    problems = []
    try:
        length = len(chain.seals())
    except Damaged as error:
        length = chain.length()
        problems.append(str(error))
    before = latest = None
    unbroken = True  # An increment means nothing without every look before it.
    for look in range(1, length + 1):
        if progress:
            progress(f"Recomputing look {look} of {length}")
        record = None
        try:
            record = latest = Record.read(chain.folder(look), before)
            if unbroken or (before and not record.is_increment):
                _check_link(record, before)
                problems += _recompute(record, before)
            if unbroken and look == length:
                chain.check_results(record)
        except Damaged as error:
            problems.append(str(error))
            unbroken = False
        before = record
    try:
        plan = Plan.load(plan_file)
        registry.check(plan)
        if latest and (changes := latest.plan.differences(plan)):
            problems.append(f"{plan_file} differs from the recorded plan in {', '.join(changes)}.")
    except PlanError as error:
        problems.append(str(error))
    return Verification(length, tuple(dict.fromkeys(problems)))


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
    for record in chain.records(newest.look):
        if changed(record):
            progress(f"recomputing look {record.look}, which other versions recorded")
            if problems := _recompute(record, before):
                return problems[0]
        before = record
    return None


def _check_link(record: Record, before: Record | None) -> None:
    """Raise `Damaged` unless `record` continues the look `before`."""
    if record.result.looks[:-1] != (before.result.looks if before else ()) or (
        before
        and (
            record.facts["previous"] != before.id
            or before.plan.differences(record.plan)
            or before.result.finished
        )
    ):
        raise Damaged(f"Look {record.look} does not continue the plan and results of the look before it.")


def _recompute(record: Record, before: Record | None) -> list[str]:
    history = record.result.looks[:-1]
    try:
        again = monitoring.run_look(record.plan, record.inputs, history, before.inputs if before else None)
    except (DataError, PlanError) as error:
        return [f"Look {record.look} cannot be recomputed: {error}"]
    gaps = list(_gaps("", record.result.looks[-1].to_dict(), again.to_dict()))
    if not gaps:
        return []
    versions = record.facts["versions"]
    then, now = (versions["seqval"], versions["numpy"]), (__version__, np.__version__)
    hint = (
        ""
        if then == now
        else " It was recorded with seqval {} and NumPy {}; try those versions.".format(*then)
    )
    return [f"Look {record.look} does not recompute: {'; '.join(gaps[:_MOST_SHOWN])}.{hint}"]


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
