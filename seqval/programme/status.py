"""Where a programme stands, and what comes next. Nothing is recomputed or written."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from seqval.programme import looking
from seqval.programme.opened import Opened
from seqval.programme.plan import FORMAT, named
from seqval.programme.summary import Summary
from seqval.programme.verification import plan_in_force, series_problems
from seqval.study.record import Damaged, altered_reports
from seqval.study.sites import FOLDER

State = Literal["not started", "running", "ended", "damaged"]


@dataclass(frozen=True, kw_only=True)
class ProgrammeStatus:
    """A programme's standing. `summary` is read from the ledgers now, and is None if the plan or record cannot be read.

    `recorded` is the folder of the latest recorded summary. `problems` stop the next look of the programme or of a
    series, and `warnings` do not. `next_step` is a sentence.
    """

    state: State
    summary: Summary | None = None
    recorded: Path | None = None
    next_look: int | None = None
    problems: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    next_step: str = ""

    def to_dict(self) -> dict[str, Any]:
        """As strict JSON values: those of the summary, and the status's own."""
        return (self.summary.to_dict() if self.summary else {"format": FORMAT}) | {
            "state": self.state,
            "recorded": self.recorded and str(self.recorded),
            "next_look": self.next_look,
            "problems": list(self.problems),
            "warnings": list(self.warnings),
            "next_step": self.next_step,
        }


def status(path: Path) -> ProgrammeStatus:
    """The standing of the programme in `path`."""
    restore = f"Run `seqval verify {path}`, which names all the damage, and restore those files from a copy."
    try:
        state = Opened(path, dry=True)
    except Damaged as error:
        return ProgrammeStatus(state="damaged", problems=(str(error),), next_step=restore)
    plan, problems = plan_in_force(state)
    if plan is None:
        return ProgrammeStatus(state="not started", problems=tuple(problems), next_step="Mend the plan.")
    state.take_up(plan)
    problems += state.strays()
    problems += [
        f"Series {named([name])}: {one}" for name in state.series for one in series_problems(state, name)
    ]
    summary, last = state.summary(), state.last
    warnings = [
        f"{fault} That does not stop the programme."
        for entry in state.record.of_kind("summary")
        for _, fault in altered_reports(entry.folder)
    ]
    summarised = {one.seal for one in last.series} if last else set()
    if moved := [one.name for one in summary.series if one.seal and one.seal not in summarised]:
        warnings.append(f"No summary shows the latest step of {named(moved)} yet. The next look writes one.")
    damaged = any(one.damaged for one in summary.series)
    coming = None if summary.finished else looking.next_look(state, list(state.series))
    if damaged or problems:
        step = restore if damaged else f"Mend that. An edited plan can be adopted with `seqval amend {path}`."
    else:
        step = next_step(path, summary, coming)
    return ProgrammeStatus(
        state="damaged"
        if damaged
        else "ended"
        if summary.finished
        else "running"
        if state.frozen
        else "not started",
        summary=summary,
        recorded=last.folder if last else None,
        next_look=coming,
        problems=tuple(problems),
        warnings=tuple(warnings),
        next_step=step,
    )


def next_step(path: Path, summary: Summary, coming: int | None) -> str:
    """What to do with a sound programme, whose next look is `coming`."""
    packets = (path / FOLDER).is_dir()
    command = f"seqval request {path}" if packets else f"seqval look {path} DATA"
    if coming is None:
        return f"No test is left to make. To describe later data, run `{command} --update`."
    if summary.behind:
        return (
            f"Look {summary.look} is not complete. To catch up {named(summary.behind)}, run `{command} --look "
            f"{summary.look}`, which spends no look of the others. To go on with the next look, give --look {coming}."
        )
    return f"When its data are in, run `{command} --look {coming}`."
