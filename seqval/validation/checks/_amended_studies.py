"""Amended studies of every method, from their data to their looks."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from seqval.methods import monitoring, registry
from seqval.methods.base import Inputs
from seqval.plan import Plan
from seqval.results import LookResult, Result, has_ended
from seqval.sequential.amending import check_amendment
from seqval.validation.checks import _cases as cases

#: Settings by dotted key. None takes a key out.
Changes = Mapping[str, Any]


@dataclass(frozen=True)
class MadeLook:
    """What a look's record holds for a recomputation."""

    plan: Plan
    inputs: Inputs
    result: Result


@dataclass(frozen=True)
class AmendedStudy:
    """A plan's `settings`, and the changes that each amendment makes, by the number of looks before it."""

    settings: Changes
    data: Sequence[pd.DataFrame]
    amendments: Mapping[int, Changes]

    def looks(self) -> Iterator[MadeLook]:
        """Each look, under the plan of its time."""
        settings, history, before = dict(self.settings), list[LookResult](), None
        plan = plan_from(settings)
        while not has_ended(history):
            settings |= self.amendments.get(len(history), {})
            plan, old = plan_from(settings), plan
            check_amendment(old, plan, history)
            method = registry.get(plan.method)
            inputs = method.inputs(plan, method.prepare(plan, monitoring.load(plan, self.data)), history)
            history.append(monitoring.run_look(plan, inputs, history, before))
            before = inputs
            yield MadeLook(plan, inputs, monitoring.result_of(plan, history))


def plan_from(dotted: Changes) -> Plan:
    """The plan with these settings."""
    nested: dict[str, Any] = {}
    for key, value in dotted.items():
        table, _, name = key.rpartition(".")
        if value is not None:
            (nested.setdefault(table, {}) if table else nested)[name] = value
    return Plan.from_dict(nested)


def columns(*parts: str, **named: Any) -> dict[str, Any]:
    """The settings of columns that are named after their `parts`, and of others."""
    return {f"columns.{part}": name for part, name in ({part: part for part in parts} | named).items()}


def count_studies() -> Iterator[AmendedStudy]:
    """Twelve synthetic periods with no excess, under each boundary and each way of planning the looks."""
    events, controls = np.array([[2, 1, 3, 2, 0, 4, 2, 3, 1, 2, 3, 2], [2, 3, 1, 2, 4, 0, 2, 1, 3, 2, 1, 2]])
    rows = pd.DataFrame(
        {"events": events, "cases": events, "controls": controls, "expected": 2.0, "person_time": 5.0}
    ).assign(entry=range(1, 13), look=range(1, 13))
    past = pd.DataFrame({"events": [20], "person_time": [50]})
    for method, size, parts, boundaries in (
        ("poisson", 2, ("events", "expected"), (_SPENDING, {"boundary.shape": 0.25}, _FLAT)),
        ("binomial", 4, ("cases", "controls"), (_SPENDING, _FLAT, {"counts.maxsprt": "spending"})),
        ("conditional-poisson", 5, ("events", "person_time"), ({},)),
    ):
        data = [rows, past] if method == "conditional-poisson" else [rows]
        for boundary in boundaries:
            first, *later = (_calendar(periods, 1, size) for periods in _PERIODS)
            settings = {"method": method, **columns("entry", *parts), **first, **boundary}
            yield AmendedStudy(settings, data, dict(enumerate(later, 2)))
        by_size = {"method": method, **columns("look", *parts), "looks.sizes": [2 * size, 4 * size, 8 * size]}
        stepped = {"looks.sizes": None, "counts.every": 3 * size, "looks.max_n": 12 * size}
        yield AmendedStudy(by_size, data, {1: stepped, 3: {"counts.every": None, "looks.max_n": 8 * size}})


def case_studies() -> Iterator[AmendedStudy]:
    """SCRI on synthetic cases, of which four are exposed every 30 days; by calendar, and by size."""
    number = np.arange(48)
    rows = pd.DataFrame(
        {"entry": 30 * (number // 4) + 1, "exposure": 100, "outcome": 101 + (5 * number) % 28}
    )
    common = {
        "method": "scri",
        **columns("entry", "exposure", "outcome"),
        "scri.risk": [1, 7],
        "scri.control": [8, 28],
    }
    first, *later = (_calendar(periods, 30, 4) for periods in _PERIODS)
    yield AmendedStudy(common | first | _SPENDING, [rows], dict(enumerate(later, 2)))
    yield AmendedStudy(common | {"looks.sizes": [12, 24]}, [rows], {1: {"looks.sizes": [12, 28, 40]}})


def cohort_studies() -> Iterator[AmendedStudy]:
    """The methods on people, on a small synthetic cohort, under each model, null and kind of boundary."""
    first, *later = (_calendar(periods, 60, 50) for periods in _PERIODS)
    common = {**columns(entry="day", exposure="exposed", outcome="event", confounders=["sex"]), **first}
    common["boundary.min_events"] = 1  # so that look 1 makes a test
    few = {"boundary.permutations": 199}
    for own in (
        {"method": "gs-ld"},
        {"method": "gs-ld", "format": 2},
        {"method": "cssp"},
        {"method": "cssp", "format": 2},
        {"method": "gs-lrt", "format": 2, **_SPENDING},
        {"method": "gs-gee", **few},
        {"method": "gs-gee", "format": 2, **few},
        {"method": "gs-iptw", "boundary.null": "marginal", **_SPENDING, **few},
        {"method": "gs-iptw", "format": 2, "boundary.shape": "pocock", **few},
    ):
        yield AmendedStudy(common | own, [cases.small()], dict(enumerate(later, 2)))


def _calendar(periods: Sequence[int], days: int, size: int) -> dict[str, Any]:
    return {"looks.days": [days * k for k in periods], "looks.max_n": size * periods[-1]}


_SPENDING = {"boundary.spending": "pocock"}
_FLAT = {"counts.maxsprt": "flat"}
# As planned; more than doubled after look 2, so that spending pauses; and cut after look 3.
_PERIODS = ((2, 4, 6), (2, 4, 5, 10, 14), (2, 4, 5, 9, 11))
