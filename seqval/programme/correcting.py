"""Voiding a programme's looks, and amending its plan."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from seqval.errors import ArgumentError, StudyError
from seqval.programme import changes
from seqval.programme.opened import Opened
from seqval.programme.places import PLAN
from seqval.programme.plan import ProgrammePlan, named
from seqval.study import sites
from seqval.study.journal import Void


def void(state: Opened, reason: str, names: Sequence[str] | None, look: int | None) -> dict[str, list[Void]]:
    """Withdraw the latest look of each of the series `names`; without names, every series' part in the latest look.

    `look` is the number that the look must have: a series' own, or else the programme's.
    """
    latest = state.furthest
    if names is None and not latest:
        raise StudyError(f"{state.path} has no look that counts, so there is nothing to void.")
    if names is None and look not in (None, latest):
        raise StudyError(f"The latest look is look {latest}, not look {look}, so nothing was voided.")
    voided: dict[str, list[Void]] = {}
    for name in state.series if names is None else names:
        for _ in range(state.rows[name].made_at.count(latest) if names is None else 1):
            if name not in state.faults:
                with state.isolated(name):
                    entry = state.series[name].void(reason, look=None if names is None else look)
                    voided.setdefault(name, []).append(entry)
                    state.refresh(name)
    if names is None and not any(latest in row.made_at for row in state.rows.values()):
        state.look = latest - 1
        state.rows = {name: replace(row, turn=min(row.turn, state.look)) for name, row in state.rows.items()}
    return voided


def amend(
    state: Opened, reason: str, names: Sequence[str], remove: Sequence[str], add: Sequence[str]
) -> tuple[list[str], list[str]]:
    """Adopt the edited plan, and change the sites of the series `names`. Gives the changes, and warnings.

    Every series is checked before anything is written. The programme's own entry then records the amendment, and
    each series' ledger follows: at once, or after a crash at the next step.
    """
    plan = ProgrammePlan.load(state.path / PLAN)
    plan.check()
    state.take_up(old := state.frozen or plan)
    if damaged := [name for name, row in state.rows.items() if row.damaged]:
        raise StudyError(f"A damaged programme cannot be amended. {state.faults[damaged[0]]}")
    if names and not (remove or add):
        for name in state.chosen(names):
            state.series[name].check_plan_file(state.adopted_for(name))
        raise ArgumentError(
            f"A series takes its plan from its programme. Edit {state.path / PLAN}, and amend {state.path} as a whole."
        )
    if not (state.frozen or remove or add):
        raise ArgumentError("No look is recorded, so the plan can still be edited without an amendment.")
    for name, series in state.series.items():
        series.check_plan_file(state.adopted_for(name))
    warnings, lines = changes.check(old, plan, state.series), changes.in_words(old, plan, wording=True)
    chosen = state.chosen(names) if remove or add else []
    moving = {name: state.series[name].status().sites for name in chosen if state.series[name].path.is_dir()}
    moving = {name: listed for name, listed in moving.items() if listed and name in plan.series}
    if remove or add:
        for listed in moving.values() or [()]:
            sites.check_changes(listed, remove, add)
        where = f", in {named(chosen)}" if names else ""
        lines += [f"site {site} is taken off the list{where}" for site in remove]
        lines += [f"site {site} is put on the list{where}" for site in add]
    if not lines:
        raise ArgumentError(
            f"There is nothing to amend: {state.path / PLAN} is the plan in force. Edit it first, or name a site with "
            "--remove-site or --add-site."
        )
    state.record.append(
        "plan", plan.to_dict(), looks=state.look, reason=reason, changes=lines, warnings=warnings
    )
    state.frozen = plan
    state.take_up(plan)
    state.settle()
    for name in state.series:
        if name in moving and name not in state.faults:
            with state.isolated(name):
                found = state.series[name].amend(reason, remove_sites=remove, add_sites=add).warnings
                warnings = list(dict.fromkeys([*warnings, *found]))
        state.refresh(name)
    return lines, warnings
