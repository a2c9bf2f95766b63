"""What a study knows of the programme of which it is a series. The programme writes this into the study's folder."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from seqval.errors import PlanError
from seqval.plan import Plan
from seqval.study import storage
from seqval.study.record import readable

FILE, FORMAT = "series.json", 2


@dataclass(frozen=True, kw_only=True)
class Family:
    """What the plans of so many `series` allow for the chance of any false signal among them.

    `shared` is the alpha that they share, or None if each has its own. `attained` of them have a rule that fixes no
    alpha beforehand. `total` is the sum of the others' alphas, and `independent` is the chance that any of those
    would signal falsely if they were independent and each spent all of its alpha.
    """

    series: int
    shared: float | None
    attained: int
    total: float
    independent: float

    @property
    def bound(self) -> float | None:
        """The most that the chance can be, however the series overlap. None if the plans fix no limit."""
        return None if self.attained else min(self.total, 1.0)


@dataclass(frozen=True, kw_only=True)
class Membership:
    """The place of the series `name` in the programme with this `title`."""

    title: str
    name: str
    family: Family

    def to_dict(self) -> dict[str, Any]:
        """As a look's record holds it."""
        return asdict(self)

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Membership:
        """The inverse of `to_dict`."""
        return cls(title=stored["title"], name=stored["name"], family=Family(**stored["family"]))

    def to_bytes(self, plan: Plan) -> bytes:
        """The file, for a series to which the programme gives `plan`."""
        return storage.encode({"format": FORMAT, **self.to_dict(), "plan": plan.to_dict()})


def under(study: Path, plan: Plan) -> Membership | None:
    """The study's place in a programme, if it has one. Raises `PlanError` unless the programme gave it `plan`."""
    if not (path := study / FILE).is_file():
        return None
    with readable(str(path)):
        stored = storage.decode(path.read_bytes(), path)
        member, given = Membership.from_dict(stored), Plan.from_dict(stored["plan"], source=str(path))
    if changes := given.differences(plan):
        raise edited(study, changes)
    return member


def edited(study: Path, keys: Mapping[str, Any]) -> PlanError:
    """The fault of a series whose own plan file was edited."""
    return PlanError(
        f"{study / 'plan.toml'} differs from its programme's plan in {', '.join(keys)}. A series takes its plan from "
        "the programme: remove this file, which the programme's next look writes again, and edit the programme's plan."
    )
