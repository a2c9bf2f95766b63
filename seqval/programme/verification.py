"""Checking a programme: its own record, its plan, every series, and each summary against the series' ledgers."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from seqval.errors import PlanError, SeqvalError
from seqval.programme import changes
from seqval.programme.opened import Opened
from seqval.programme.places import PLAN
from seqval.programme.plan import ProgrammePlan, named
from seqval.programme.series import Series
from seqval.programme.summary import SeriesSummary
from seqval.study import membership
from seqval.study.history import History
from seqval.study.record import Damaged, altered_reports
from seqval.study.verification import Verification


@dataclass(frozen=True)
class ProgrammeVerification:
    """How many `summaries` a programme has, what is wrong with it, and the verification of each of its `series`."""

    summaries: int
    problems: tuple[str, ...]
    series: Mapping[str, Verification] = field(default_factory=dict, repr=False)

    @property
    def looks(self) -> int:
        """How many looks count, in all the series."""
        return sum(one.looks for one in self.series.values())

    @property
    def passed(self) -> bool:
        """Whether nothing is wrong."""
        return not self.problems


def verify(
    path: Path, progress: Callable[[str], None] | None, *, recompute: bool = True
) -> ProgrammeVerification:
    """Check the programme in `path`. Without `recompute`, each series' own verification is left to the caller."""
    try:
        state = Opened(path, dry=True)
    except Damaged as error:
        return ProgrammeVerification(0, (str(error),))
    plan, problems = plan_in_force(state)
    summaries = state.record.of_kind("summary")
    problems += [str(fault) for entry in summaries for _, fault in altered_reports(entry.folder)]
    if plan is None:
        return ProgrammeVerification(len(summaries), tuple(problems))
    state.take_up(plan)
    problems += [*state.strays(), *_families(state)]
    verified = {}
    for name, series in state.series.items():
        if progress:
            progress(f"Checking the series {named([name])}")
        own = list(series_problems(state, name))
        if recompute and state.frozen and series.path.is_dir():
            verified[name] = series.verify()
            own += verified[name].problems
        with suppress(Damaged):  # which is among its problems already
            own += _against_summaries(state, series)
        problems += [f"Series {named([name])}: {problem}" for problem in dict.fromkeys(own)]
    return ProgrammeVerification(len(summaries), tuple(problems), verified)


def plan_in_force(state: Opened) -> tuple[ProgrammePlan | None, list[str]]:
    """The plan file if it stands, or else the recorded plan; and what is wrong with the file."""
    try:
        plan = ProgrammePlan.load(state.path / PLAN)
        if state.frozen and (lines := changes.in_words(state.frozen, plan)):
            return state.frozen, [
                f"{state.path / PLAN} differs from the recorded plan: {line}." for line in lines
            ]
        plan.check()
    except PlanError as error:
        return state.frozen, [str(error)]
    return plan, []


def series_problems(state: Opened, name: str) -> Iterator[str]:
    """What keeps a series from being the one that the programme's plan and latest summary describe."""
    series = state.series[name]
    if state.rows[name].damaged:
        yield state.faults[name]
    if not (state.frozen and series.path.is_dir()):
        return
    try:
        series.check_plan_file(state.adopted_for(name))
        member = membership.under(series.path, series.plan)
        if not member or (member.name, member.family) != (name, state.plan.family):
            yield f"{series.path / membership.FILE} is missing or was altered. The next look writes it again."
    except SeqvalError as error:
        yield str(error)


def _families(state: Opened) -> Iterator[str]:
    """Each summary must hold the series of the plan that was then in force, and what their alphas come to."""
    plan = None
    for entry in state.record.entries:
        if entry.kind == "plan":
            plan = entry.plan
            continue
        alphas = {one.name: one.alpha for one in entry.summary.series}
        planned = plan and {name: one.plan.alpha for name, one in plan.series.items()}
        if not plan or (alphas, entry.summary.family.total) != (planned, plan.family.total):
            yield f"{entry.folder} does not hold the series and the alphas of the plan that was in force."


def _against_summaries(state: Opened, series: Series) -> list[str]:
    def figures(row: SeriesSummary) -> tuple[object, ...]:
        return row.latest, row.record, [void.signal for void in row.voids], len(row.amendments)

    rows = [
        (entry.folder, row)
        for entry in state.record.of_kind("summary")
        for row in entry.summary.series
        if row.name == series.name
    ]
    seals = {row.seal for _, row in rows}
    true = {
        seal: figures(series.described(seal, history))
        for seal, history in series.histories()
        if seal in seals
    }
    blank = figures(series.described(None, History()))
    return [
        f"{folder} does not show what the series' ledger held."
        for folder, row in rows
        if not state.rows[series.name].damaged and figures(row) != (true.get(row.seal) if row.seal else blank)
    ]
