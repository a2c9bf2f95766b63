"""A programme's look: which one it is, and each series' part in it."""

from __future__ import annotations

import logging
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any, Protocol

from seqval import limits
from seqval.errors import DoubtfulData, NoLookDue, StudyError
from seqval.programme.opened import Opened
from seqval.programme.plan import SeriesPlan, named
from seqval.programme.series import brief
from seqval.programme.summary import Summary
from seqval.results import LookResult

_log = logging.getLogger(__name__)

#: Is told the name of a series and each look that it makes.
Progress = Callable[[str, LookResult], None]


class Delivery(Protocol):
    """The data of a look: files and frames, or the sites' packets."""

    def arguments(self, series: SeriesPlan) -> AbstractContextManager[dict[str, Any]]:
        """What a series' `Study.look` takes of them: its `data`, and for packets the sites that are `absent`."""

    def reach(self, series: SeriesPlan) -> float | None:
        """The last day or period that they mention, if that is known."""


def next_look(state: Opened, names: Sequence[str]) -> int:
    """The programme's next look at which one of these series may be due. Raises `StudyError` if all have ended."""
    rows = [state.rows[name] for name in names if not state.rows[name].finished]
    if not rows:
        raise StudyError(
            f"{'Every series' if len(names) == len(state.rows) else 'The series ' + named(names)} has ended, so "
            "surveillance is over. To describe later data without a test, add --update."
        )
    if state.furthest > state.look:  # A run was cut short before its summary, and is to be finished.
        return state.furthest
    plans = [(state.series[row.name].plan, row) for row in rows]
    dated = [state.calendar.look_of(plan, row.looks + 1) for plan, row in plans if plan.looks.days]
    coming = max(state.look + 1, min(dated, default=0))
    return min(coming, limits.MAX_LOOKS)


def which_look(
    state: Opened,
    names: Sequence[str],
    delivery: Delivery | None,
    asked: int | None,
    through: int | None = None,
) -> int:
    """The number of the look to run: the next, or the latest again if one of these series has yet to catch up.

    A repeated command must not spend a look of the others. So while a series is behind they wait, unless their look is
    `asked` for, or the data now reach it and did not before.
    """
    coming, behind = next_look(state, names), [name for name in state.summary().behind if name in names]
    if asked is not None and asked != coming and not (behind and asked == state.look):
        raise StudyError(f"The next look is look {coming}, not look {asked}, so nothing was run.")
    if through is not None and through < (state.look if behind else state.look + 1):
        raise StudyError(
            f"Look {through} is already recorded, and is never overwritten. The next is look {coming}."
        )
    if through or asked:
        return through or asked or coming
    witnesses = [name for name in names if name not in behind and not state.rows[name].finished] or behind
    if behind and not (delivery and any(_newly_reached(state, name, delivery, coming) for name in witnesses)):
        return state.look
    return coming


def due(state: Opened, names: Sequence[str], look: int) -> list[str]:
    """Those of these series that are sound and open, and have a look of their own to make by the programme's `look`."""
    return [
        name
        for name in names
        if name not in state.faults
        and not state.rows[name].finished
        and state.rows[name].looks < state.calendar.target(state.series[name].plan, look)
    ]


class Look:
    """The programme's look `number`, for some of its series. With `through`, the data may end before it."""

    def __init__(
        self,
        state: Opened,
        delivery: Delivery,
        number: int,
        reason: str,
        progress: Progress | None,
        *,
        through: bool,
    ) -> None:
        self._state, self._delivery, self._number = state, delivery, number
        self._reason, self._progress, self._through = reason, progress, through
        self._made: dict[str, list[LookResult]] = {}

    def run(self, names: Sequence[str], *, one_each: bool = False) -> Summary:
        """Let each series make its looks, and summarise. Packets hold `one_each`. Raises `NoLookDue` if none is."""
        state, before = self._state, self._state.look
        for name in due(state, names, self._number):
            target = state.calendar.target(state.series[name].plan, self._number)
            self._advance(name, state.rows[name].looks + 1 if one_each else target)
        reached = [row.made_at[-1] for name in names if (row := state.rows[name]).made_at]
        if self._through:
            state.look = max(before, min(max(reached, default=0), self._number))
        elif self._made or self._number in reached:
            state.look = self._number
        # A series with look days that stopped short of the others did so for a reason, which a second try gives.
        for name in () if one_each or state.dry else due(state, names, state.look):
            if (plan := state.series[name].plan).looks.days and name in self._made:
                self._advance(name, state.calendar.target(plan, state.look))
        for name in names:
            self._close(name, one_each)
        summary = state.summarised()
        if not (self._made or summary.faults or summary.folder):
            waiting = [row for row in summary.series if row.waiting and row.name in names]
            why = f" For {named([waiting[0].name])}: {waiting[0].waiting}" if waiting else ""
            raise NoLookDue(f"No series is due at look {self._number}, so nothing was recorded.{why}")
        return summary

    def _advance(self, name: str, target: int) -> None:
        state, series, before = self._state, self._state.series[name], self._state.rows[name]
        made: list[LookResult] = []
        waiting = ""

        def note(look: LookResult) -> None:
            made.append(look)
            if self._progress:
                self._progress(name, look)

        _log.info("looking at %s", name)
        with state.isolated(name), self._delivery.arguments(series.given) as given:
            try:
                result = series.look(
                    **given,
                    through=target if target > before.looks + 1 else None,
                    look=before.looks + 1,
                    reason=self._reason,
                    dry_run=state.dry,
                    reporter=state.reporter,
                    progress=note,
                )
                if not made:  # Packets tell of no progress.
                    note(result.looks[-1])
            except NoLookDue as stop:
                if isinstance(stop, DoubtfulData):
                    raise
                waiting = str(stop)
        if made:
            self._made[name] = made
            if state.dry:
                state.rows[name] = replace(before, latest=brief(made[-1]), record=None)
            else:
                state.refresh(name)
        own = [state.calendar.look_of(series.plan, look.look) for look in made]
        if own and not (self._through or series.plan.looks.days) and own[-1] < target == self._number:
            own[-1] = self._number  # It waited for its size.
        state.rows[name] = replace(
            state.rows[name], made_at=(*before.made_at, *own), fault="", waiting=waiting
        )

    def _close(self, name: str, one_each: bool) -> None:
        """Note how far a series' data went, and that it has had its turn unless something kept it from that."""
        state, series = self._state, self._state.series[name]
        row = state.rows[name]
        if row.damaged or (row.finished and name not in self._made):
            return
        short = (
            (one_each or bool(series.plan.looks.days)) and not row.waiting and due(state, [name], state.look)
        )
        had_turn = name not in state.faults and not short
        reach = self._delivery.reach(series.given)
        state.rows[name] = replace(
            row, turn=state.look if had_turn else row.turn, reach=row.reach if reach is None else reach
        )


def _newly_reached(state: Opened, name: str, delivery: Delivery, look: int) -> bool:
    """Whether the data reach `look`, where those before ended with the look before. Shorter ones were simply wrong."""
    row, series = state.rows[name], state.series[name]
    if row.reach is None or (needed := state.calendar.needs(series.plan, row, look)) is None:
        return False
    covered = state.calendar.needs(series.plan, row, state.look) if series.plan.looks.days else None
    return (covered or 0) <= row.reach < needed <= (delivery.reach(series.given) or 0)
