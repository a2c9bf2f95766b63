"""A programme's plan: its rule for alpha, and an ordinary plan for each series."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from seqval.errors import PlanError
from seqval.formatting import listed
from seqval.methods import registry
from seqval.plan import Plan
from seqval.plan.file import read_toml
from seqval.plan.section import SettingsTable
from seqval.plan.settings import Settings
from seqval.programme import alpha
from seqval.programme.crossing import expanded
from seqval.programme.places import folder_name
from seqval.study.membership import Family, Membership

FORMAT = 2  # of every file that a programme stores

_LONGEST_NAME = 120  # characters


class _Rule(SettingsTable):
    """`[programme]`. `reserve` is the weight of a shared alpha that is kept for series that may be added."""

    alpha: Literal["each", "shared"]
    reserve: Annotated[float, Field(ge=0, le=1e6)] = 0


class _Heading(Settings):
    """What a programme's plan says of the whole."""

    title: str = "Sequential safety surveillance"
    alpha: Annotated[float, Field(gt=0, le=0.5)] = 0.05
    programme: _Rule


class _Own(Settings):
    """The keys that a series has beside those of a plan."""

    weight: Annotated[float, Field(ge=1e-3, le=1e6)] = 1
    files: tuple[str, ...] = ()

    @field_validator("files", mode="before")
    @classmethod
    def _one_or_many(cls, value: object) -> object:
        return [value] if isinstance(value, str) else value


@dataclass(frozen=True)
class SeriesPlan:
    """One series. It reads the data files whose names match one of the patterns `files`, or with none all of them."""

    name: str
    plan: Plan
    files: tuple[str, ...] = ()

    @property
    def folder(self) -> str:
        """The name of its folder."""
        return folder_name(self.name)


@dataclass(frozen=True)
class ProgrammePlan:
    """The `series` by name, in the plan's order. `shared` is the alpha that they share, or None if each has its own."""

    title: str
    shared: float | None
    series: Mapping[str, SeriesPlan]

    @classmethod
    def load(cls, path: Path) -> ProgrammePlan:
        """Read a programme's TOML plan. Raises `PlanError`, which names the series, the key and the remedy."""
        shared = read_toml(path)
        tables, overrides, rule = (shared.pop(key, {}) for key in ("series", "override", "programme"))
        if not (isinstance(rule, dict) and "alpha" in rule):
            raise PlanError(
                f'{path} must say whether alpha is for each series or is shared. Under [programme], add alpha = "each" '
                'or alpha = "shared".'
            )
        stated = {key: shared[key] for key in ("title", "alpha") if key in shared}
        heading = _Heading.from_dict(stated | {"programme": rule}, source=str(path))
        inherited = {key: value for key, value in shared.items() if key not in stated}
        try:
            settings = expanded(inherited, tables, overrides)
            _check_keys(heading.programme, settings)
        except PlanError as error:
            raise PlanError(f"{path}: {error}") from None
        made = cls(
            heading.title,
            heading.alpha if heading.programme.alpha == "shared" else None,
            _series(path, heading, settings),
        )
        made._check_distinct(path)
        return made

    def check(self) -> dict[str, tuple[str, ...]]:
        """Raise `PlanError` if a series cannot run its plan; return each one's warnings."""
        warnings = {}
        for name, one in self.series.items():
            try:
                warnings[name] = registry.check(one.plan)
            except PlanError as error:
                raise PlanError(f"Series {name!r}: {error}") from None
        return warnings

    @cached_property
    def family(self) -> Family:
        """What the series allow together for the chance of any false signal."""
        return alpha.family_of([one.plan for one in self.series.values()], self.shared)

    @property
    def mask(self) -> int | None:
        """The mask of the releasable reports, which all the series have in common."""
        return next(iter(self.series.values())).plan.sharing.mask

    def membership(self, name: str) -> Membership:
        """What a series is told of the programme."""
        return Membership(title=self.title, name=name, family=self.family)

    def to_dict(self) -> dict[str, Any]:
        """As it is stored, with every series and every default written out."""
        series = [
            {"name": name, "files": list(one.files), "plan": one.plan.to_dict()}
            for name, one in self.series.items()
        ]
        return {"format": FORMAT, "title": self.title, "shared_alpha": self.shared, "series": series}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> ProgrammePlan:
        """The inverse of `to_dict`."""
        series = [
            SeriesPlan(
                one["name"], Plan.from_dict(one["plan"], source="The recorded plan"), tuple(one["files"])
            )
            for one in stored["series"]
        ]
        return cls(stored["title"], stored["shared_alpha"], {one.name: one for one in series})

    def _check_distinct(self, path: Path) -> None:
        if len({one.plan.sharing.mask for one in self.series.values()}) > 1:
            raise PlanError(
                f"{path}: sharing.mask must be the same for every series, since reports masked at two thresholds could "
                "be set against each other. Set it once, for the whole programme."
            )
        tests: dict[str, str] = {}
        for name, one in self.series.items():
            test = repr((one.plan.statistical_settings() | {"alpha": None}, one.files, one.plan.data.sheet))
            if (other := tests.setdefault(test, name)) != name:
                raise PlanError(
                    f"{path}: the series {other!r} and {name!r} would make the same test of the same data. Give each "
                    "its own columns or rows, or remove one."
                )


def _check_keys(rule: _Rule, settings: Mapping[str, Mapping[str, Any]]) -> None:
    folders: dict[str, str] = {}
    for name, own in settings.items():
        if not (name.isprintable() and name == name.strip() and len(name) <= _LONGEST_NAME):
            raise PlanError(
                f"the name {name[:_LONGEST_NAME]!r} must be one line of at most {_LONGEST_NAME} characters, with no "
                "space at either end."
            )
        if (other := folders.setdefault(folder_name(name), name)) != name:
            raise PlanError(
                f"the series {other!r} and {name!r} differ only in case or punctuation, and would share a folder. "
                "Rename one."
            )
        if rule.alpha == "shared" and "alpha" in own:
            raise PlanError(
                f"the series {name!r} sets its own alpha, but alpha is shared. Give it a weight instead."
            )
        if rule.alpha == "each" and ("weight" in own or rule.reserve):
            raise PlanError(
                "weight and reserve divide a shared alpha, but alpha is for each series. Leave them out, and give a "
                "series its own alpha if it needs one."
            )


def _series(path: Path, heading: _Heading, settings: Mapping[str, dict[str, Any]]) -> dict[str, SeriesPlan]:
    sources = {name: f"{path}, series {name!r}" for name in settings}
    own = {
        name: _Own.from_dict(
            {key: one.pop(key) for key in ("weight", "files") if key in one}, source=sources[name]
        )
        for name, one in settings.items()
    }
    shares = alpha.shares(heading.alpha, [one.weight for one in own.values()], heading.programme.reserve)
    found = {}
    for (name, one), share in zip(settings.items(), shares, strict=True):
        given = {"title": f"{heading.title}: {name}", "alpha": heading.alpha} | one
        plan = Plan.from_dict(given, source=sources[name])
        if heading.programme.alpha == "shared":
            plan = alpha.at_share(plan, share, sources[name])
        found[name] = SeriesPlan(name, plan, own[name].files)
    return found


def named(names: Sequence[str], limit: int = 5) -> str:
    """Series in a sentence. Their names may hold commas, so they stand in quotes."""
    return listed((f"“{name}”" for name in names), limit=limit)
