"""One series of a programme: a study whose plan the programme gives, and its line of the summary."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from seqval.errors import PlanError
from seqval.methods import registry
from seqval.methods.base import Inputs
from seqval.plan import Plan
from seqval.programme.places import SERIES
from seqval.programme.plan import SeriesPlan
from seqval.programme.summary import Note, SeriesSummary
from seqval.report.parts.subject import Subject
from seqval.results import LookResult
from seqval.sequential import rules
from seqval.study import amendments, membership, storage
from seqval.study.chain import Chain
from seqval.study.history import History
from seqval.study.journal import Amendment, Void, of_kind
from seqval.study.ledger import Study
from seqval.study.membership import Membership
from seqval.study.record import Damaged

_HEADING = "# seqval writes this file from the programme's plan.toml. Edit that one, and not this.\n"


class Series(Study):
    """The study of one series. Its folder is made at the programme's first look."""

    def __init__(self, programme: Path, given: SeriesPlan) -> None:
        self.name, self.given = given.name, given
        self.path = programme / SERIES / given.folder
        self.chain = Chain(self.path)

    @property
    def plan(self) -> Plan:
        """The plan that the programme gives it."""
        return self.given.plan

    def histories(self) -> Iterator[tuple[str, History]]:
        """The seal of each link of its ledger, with where it stood then. Raises `Damaged` if data were altered."""
        history = History()
        for place, seal in self.chain.links():
            history.add(history.read(place), to_be_voided=bool(place.void))
            yield seal, history

    def history(self) -> History:
        """Where it stands now."""
        return next(reversed(dict(self.histories()).values()), History())

    def standing(self, before: SeriesSummary | None) -> SeriesSummary:
        """Its line of a summary now. Raises `Damaged` unless its ledger still holds what was summarised `before`."""
        if before and not self.path.is_dir():
            raise Damaged(
                f"{self.path} is missing, but the programme has recorded it. Restore it from a copy."
            )
        links = dict(self.histories())
        if before and before.seal and before.seal not in links:
            raise Damaged(
                f"{self.path} lacks looks that the programme has summarised, or is another series' folder. Restore it "
                "from a copy."
            )
        seal = next(reversed(links), None)
        return self.described(seal, links[seal] if seal else History())

    def described(self, seal: str | None, history: History) -> SeriesSummary:
        """Its line of a summary after the link with this `seal`, without its place in the programme's looks."""
        plan, method = self.plan, registry.get(self.plan.method)
        subject = Subject(plan, method, method.describe(plan), Inputs({}), ())
        return SeriesSummary(
            name=self.name,
            folder=self.given.folder,
            method=plan.method,
            alpha=plan.alpha,
            attained=rules.is_fixed(plan),
            latest=brief(history.looks[-1]) if history.last else None,
            estimand=subject.description.estimate,
            scale=subject.description.scale,
            unit=subject.effect_unit,
            factor=subject.plotted(1.0) or 1.0,
            level=round(1 - sum(rules.tails(plan)), 12),
            voids=tuple(
                Note(date=void.date, what=f"Look {void.looks}", reason=void.reason, signal=void.look.signal)
                for void in of_kind(Void, history.journal)
            ),
            amendments=tuple(
                Note(date=one.date, what="\n".join(amendments.in_words(one)), reason=one.reason)
                for one in of_kind(Amendment, history.journal)
            ),
            updates=len(history.updates),
            record=history.last.id if history.last else None,
            seal=seal,
        )

    def check_plan_file(self, adopted: Iterable[Plan]) -> None:
        """Raise `PlanError` if its own plan file holds none of the plans that the programme has `adopted` for it."""
        if self.plan_file.is_file():
            own = Plan.load(self.plan_file)
            if (changes := self.plan.differences(own)) and all(plan.differences(own) for plan in adopted):
                raise membership.edited(self.path, changes)

    def settle(self, member: Membership, adopted: Iterable[Plan], reason: str) -> None:
        """Bring its folder up to the programme's plan, with an amendment for `reason` if its ledger needs one.

        The plan file is written last, so whatever a crash leaves undone is done by the next call.
        """
        text, note = (_HEADING + "".join(_toml(self.plan.to_dict()))).encode(), self.path / membership.FILE
        current = self.plan_file.is_file() and self.plan_file.read_bytes() == text
        if not current:
            self.check_plan_file(adopted)
        self.path.mkdir(parents=True, exist_ok=True)
        if not (note.is_file() and note.read_bytes() == member.to_bytes(self.plan)):
            storage.replace_file(note, member.to_bytes(self.plan))
        if current:
            return
        if (recorded := self.history().plan) and recorded.differences(self.plan):
            if not reason:
                raise PlanError(f"{self.path} was recorded under a plan that the programme has not adopted.")
            self.amend(reason)
        storage.replace_file(self.plan_file, text)


def brief(look: LookResult) -> LookResult:
    """A look without what a summary does not need, and what may be long."""
    details = {key: value for key, value in look.details.items() if not isinstance(value, list | dict)}
    return replace(look, sites=(), revisions=(), details=details)


def _toml(settings: Mapping[str, Any]) -> Iterator[str]:
    """The lines of a plan file. What is not set is left out."""
    for key, value in settings.items():
        if value is not None and not isinstance(value, dict):
            yield f"{key} = {_literal(value)}\n"
    for name, table in settings.items():
        if isinstance(table, dict):
            yield f"\n[{name}]\n"
            yield from (f"{key} = {_literal(value)}\n" for key, value in table.items() if value is not None)


def _literal(value: Any) -> str:
    if value is None:  # in a list of thresholds
        return '"none"'
    if isinstance(value, dict):
        pairs = (f"{_literal(key)} = {_literal(item)}" for key, item in value.items() if item is not None)
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_literal, value))}]"
    return re.sub("\x7f", r"\\u007f", json.dumps(value, ensure_ascii=False))
