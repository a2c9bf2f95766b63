"""Where a study stands, and what comes next. It is read from the record, and nothing is recomputed or written."""

from __future__ import annotations

import datetime
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, Literal

from seqval.errors import DataError, PlanError
from seqval.formatting import listed
from seqval.plan import Plan
from seqval.results import LookResult, has_ended, plain
from seqval.sequential.schedule import max_size, size_at
from seqval.study import sites
from seqval.study.chain import Chain
from seqval.study.exchange import Request
from seqval.study.history import History
from seqval.study.journal import Amendment, Entry, Update, Void, of_kind
from seqval.study.record import Damaged, altered_reports
from seqval.summarised import Summarised

State = Literal["not started", "running", "signalled", "ended", "damaged"]


@dataclass(frozen=True, kw_only=True, repr=False)
class Status(Summarised):
    """Where a study stands. It prints as a summary table.

    Of a damaged study, it tells what comes before the damage.

    Attributes
    ----------
    state : {"not started", "running", "signalled", "ended", "damaged"}
        The standing, in a word.
    title, method, alpha, planned_looks, sites
        From the plan in force, and the list of sites.
    looks : int
        The number of looks that have not been voided.
    latest : LookResult or None
        The last of those looks.
    alpha_spent : float
        The alpha spent by then.
    information : float or None
        That look's share of the maximum size that is now in force.
    next_look, next_day, next_date
        The next look's number, study day and date, where they are known.
    voids, amendments, updates : tuple
        The journal's entries.
    problems, warnings : tuple of str
        What stops the next look, and what does not.
    next_step : str
        What to do next, as a sentence.
    """

    state: State
    title: str | None = None
    method: str | None = None
    looks: int = 0
    planned_looks: int | None = None
    latest: LookResult | None = None
    alpha: float | None = None
    alpha_spent: float = 0.0
    information: float | None = None
    next_look: int | None = None
    next_day: int | None = None
    next_date: datetime.date | None = None
    sites: tuple[str, ...] = ()
    voids: tuple[Void, ...] = ()
    amendments: tuple[Amendment, ...] = ()
    updates: tuple[Update, ...] = ()
    problems: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    next_step: str = ""

    @property
    def signal(self) -> bool:
        """Whether the latest look that counts crossed its boundary."""
        return bool(self.latest and self.latest.signal)

    @property
    def finished(self) -> bool:
        """Whether surveillance has ended, with a signal or as planned."""
        return has_ended([self.latest] if self.latest else [])

    def to_dict(self) -> dict[str, Any]:
        """Give the status as strict JSON values.

        Returns
        -------
        dict
            What ``seqval status --json`` prints.
        """

        def entry(one: Entry, **own: Any) -> dict[str, Any]:
            return {"recorded_at": one.recorded_at, "after_look": one.looks, "reason": one.reason, **own}

        values = {field.name: getattr(self, field.name) for field in fields(self)} | {
            "latest": self.latest and self.latest.to_dict(),
            "next_date": self.next_date and self.next_date.isoformat(),
            "voids": [entry(one, look=one.looks, signal=one.look.signal) for one in self.voids],
            "amendments": [
                entry(one, changes=one.changes, sites_removed=one.sites_removed, sites_added=one.sites_added)
                for one in self.amendments
            ],
            "updates": [entry(one, day=one.day) for one in self.updates],
        }
        return {"format": 1, "signal": self.signal, "finished": self.finished, **plain(values)}


def status(study: Path, chain: Chain, plan_file: Path) -> Status:
    """The standing of the study in the folder `study`."""
    history, problems, warnings = History(), [], []
    looks: tuple[LookResult, ...] = ()
    in_force = edited = None
    try:
        for place, _ in chain.read(history, reports=False):
            warnings += [
                f"{fault} That does not stop the study." for _, fault in altered_reports(place.folder)
            ]
    except Damaged as error:
        problems.append(str(error))
    try:
        looks, in_force = history.looks, history.plan
    except Damaged as error:
        problems.append(str(error))
    damaged = bool(problems)
    try:
        edited = Plan.load(plan_file)
    except PlanError as error:
        problems.append(str(error))
    if in_force and edited and not damaged and (changes := in_force.differences(edited)):
        problems.append(f"{plan_file} differs from the recorded plan in {', '.join(changes)}.")
    plan = in_force or edited
    ending: State = "running" if not has_ended(looks) else "signalled" if looks[-1].signal else "ended"
    found = Status(
        state="damaged" if damaged else ending if in_force else "not started",
        looks=chain.length() if damaged else len(looks),
        latest=looks[-1] if looks else None,
        alpha_spent=looks[-1].alpha_spent if looks else 0.0,
        voids=tuple(of_kind(Void, history.journal)),
        amendments=tuple(of_kind(Amendment, history.journal)),
        updates=tuple(of_kind(Update, history.journal)),
    )
    if plan:
        found = _under(plan, replace(found, title=(edited or plan).title))
    request = None
    try:
        found = replace(found, sites=sites.on_the_list(study, history.journal))
        if found.next_look and (path := sites.request_file(study, found.next_look)).is_file():
            request = Request.read(path)
    except DataError as error:
        problems.append(str(error))
    found = replace(found, problems=tuple(problems), warnings=tuple(warnings))
    asked = bool(
        request and plan and not request.plan.differences(plan) and set(found.sites) <= set(request.sites)
    )
    return replace(found, next_step=_next_step(study, found, asked=asked))


def _under(plan: Plan, found: Status) -> Status:
    """`found` with what the plan says."""
    days, end = plan.looks.days, max_size(plan)
    found = replace(
        found,
        method=plan.method,
        alpha=plan.alpha,
        planned_looks=len(days or plan.looks.sizes) or None,
        information=size_at(plan, found.latest) / end if found.latest and end else None,
    )
    if found.finished or found.state == "damaged":
        return found
    day, date = days[found.looks] if found.looks < len(days) else None, None
    if day is not None and (start := plan.looks.start):
        ordinal = start.toordinal() + day - 1
        date = datetime.date.fromordinal(ordinal) if 1 <= ordinal <= datetime.date.max.toordinal() else None
    return replace(found, next_look=found.looks + 1, next_day=day, next_date=date)


def _next_step(study: Path, found: Status, *, asked: bool) -> str:
    if found.state == "damaged":
        return (
            f"Run `seqval verify {study}`, which names all the damage, and restore those files from a copy."
        )
    if found.problems:
        return f"Mend that. An edited plan can be adopted with `seqval amend {study} --reason TEXT`."
    if found.finished:
        command = f"seqval request {study} --update" if found.sites else f"seqval look {study} DATA --update"
        return f"No test is left to make. To describe later data, run `{command}`."
    look = f"--look {found.next_look}"
    if not found.sites:
        return f"When its data are in, run `seqval look {study} DATA {look}`."
    if asked:
        return f"With the packets of {listed(found.sites, limit=12)}, run `seqval look {study} PACKET... {look}`."
    return f"Run `seqval request {study}`, and send the request to the sites."
