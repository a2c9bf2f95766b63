"""Frozen results of a look and of a study, and their strict JSON form."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any, Literal

from seqval.errors import StudyError

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1
_NEWEST = 2  # in which a look has the fields of `_SEQUENTIAL`, and may store its own result alone
_SEQUENTIAL = ("sequential_estimate", "sequential_lower", "sequential_upper")
_TWO_SIDED = ("signal_side", "lower_boundary", "lower_alpha_spent")  # written only for a two-sided test

#: How a warning begins if the result may be wrong in a way that no default mends. The first page prints these.
CAUTION = "Possible bias."


@dataclass(frozen=True, kw_only=True)
class ArmComparison:
    """Counts by arm and the adjusted effect. None means "does not apply" or "cannot be estimated".

    `estimate` is a ratio, or a risk difference as a proportion. `ci_lower` and `ci_upper` are two-sided 95%
    limits that are not adjusted for repeated looks. A ratio and its limits may be 0 or infinite. The risks are
    adjusted ones: per person, or per person-day with chronic exposure.
    """

    n_exposed: int | None = None
    n_comparator: int | None = None
    events_exposed: int | None = None
    events_comparator: int | None = None
    time_exposed: float | None = None
    time_comparator: float | None = None
    risk_exposed: float | None = None
    risk_comparator: float | None = None
    estimate: float | None = None
    ci_lower: float | None = None
    ci_upper: float | None = None


@dataclass(frozen=True, kw_only=True)
class SiteResult(ArmComparison):
    """One site on its own. `note` says why it has no estimate or is left out."""

    site: str
    included: bool = True
    note: str = ""


@dataclass(frozen=True, kw_only=True)
class LookResult(ArmComparison):
    """One look. Counts and `alpha_spent` are cumulative.

    `boundary` is None where no test was made, and infinite where no result could have signalled. `p_value` is
    the sequential p-value. `final` marks the end of planned surveillance. `information` is the share of the
    planned size reached. `warnings` explain, in words, whatever was out of the ordinary; `revisions` list how
    these data differ from those of the look before. `details` holds the method's own JSON values.

    `sequential_estimate` is median-unbiased, and `sequential_lower` and `sequential_upper` are limits at the level
    1 - 2 alpha. They allow for the stopping rule, and are on the scale of `estimate`. Only the look that ends the
    study has them, and not one that was recorded by a release without them.

    A two-sided test has three more fields, which are None otherwise. `signal_side` is "upper" for a signal of a
    raised risk and "lower" for one of a lower risk; `signal` is true for both. A statistic at or below
    `lower_boundary` signals, and a log likelihood ratio is then negative for a deficit. `lower_alpha_spent` is that
    side's part of `alpha_spent`. The sequential p-value is two-sided, and the sequential limits have the level 1 -
    alpha.
    """

    look: int
    day: int | None = None
    information: float | None = None
    statistic: float | None = None
    boundary: float | None = None
    alpha_spent: float = 0.0
    p_value: float | None = None
    signal: bool = False
    final: bool = False
    sequential_estimate: float | None = None
    sequential_lower: float | None = None
    sequential_upper: float | None = None
    signal_side: Literal["upper", "lower"] | None = None
    lower_boundary: float | None = None
    lower_alpha_spent: float | None = None
    sites: tuple[SiteResult, ...] = ()
    warnings: tuple[str, ...] = ()
    revisions: tuple[str, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)

    @property
    def has_interval(self) -> bool:
        """Whether the look has an estimate and limits that allow for the stopping rule."""
        return self.sequential_lower is not None

    @property
    def two_sided(self) -> bool:
        """Whether the study tests for a lower risk too."""
        return self.lower_alpha_spent is not None

    @property
    def signals_lower(self) -> bool:
        """Whether the look crossed the lower boundary, so that its signal is of a lower risk."""
        return self.signal_side == "lower"

    @property
    def could_signal(self) -> bool:
        """Whether the look made a test that some result would have passed, on either side."""
        return any(edge is not None and math.isfinite(edge) for edge in (self.boundary, self.lower_boundary))

    def as_known_to(self, stored: Mapping[str, Any]) -> LookResult:
        """This look without the fields that the release which wrote the look `stored` did not have."""
        unknown: dict[str, Any] = {name: None for name in _SEQUENTIAL if name not in stored}
        return replace(self, **unknown)

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON: an infinite field is null, and is named in the list `"unbounded"`."""
        values: dict[str, Any] = _encode(self) | {"sites": [_encode(site) for site in self.sites]}
        if self.lower_boundary == -math.inf:
            values["unbounded"].append("lower_boundary")
        return {key: value for key, value in values.items() if self.two_sided or key not in _TWO_SIDED}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> LookResult:
        """The inverse of `to_dict`."""
        values = _decode(stored)
        values["sites"] = tuple(SiteResult(**_decode(site)) for site in values["sites"])
        values["warnings"] = tuple(values["warnings"])
        values["revisions"] = tuple(values["revisions"])
        return cls(**values)


_NESTED = ("sites", "warnings", "revisions", "details")


@dataclass(frozen=True, kw_only=True)
class Result:
    """The looks of a study so far."""

    title: str
    method: str
    alpha: float
    looks: tuple[LookResult, ...]

    @property
    def signal(self) -> bool:
        """Whether the latest look crossed its boundary."""
        return bool(self.looks) and self.looks[-1].signal

    @property
    def finished(self) -> bool:
        """Whether surveillance has ended, with a signal or at its planned end."""
        return has_ended(self.looks)

    def to_dict(self) -> dict[str, Any]:
        """The result as strict JSON values."""
        return {
            "format": _NEWEST,
            "title": self.title,
            "method": self.method,
            "alpha": self.alpha,
            "signal": self.signal,
            "finished": self.finished,
            "looks": [look.to_dict() for look in self.looks],
        }

    def to_oldest_dict(self) -> dict[str, Any]:
        """`to_dict` in the oldest format that holds it. A release of format 1 can so continue a study under way."""
        stored = self.to_dict()
        if any(look.has_interval for look in self.looks):
            return stored
        looks = [
            {key: value for key, value in look.items() if key not in _SEQUENTIAL} for look in stored["looks"]
        ]
        return stored | {"format": FORMAT, "looks": looks}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Result:
        """The inverse of `to_dict`. A look's own file of format 2 gives that look, without the earlier ones."""
        if stored.get("format") not in (FORMAT, _NEWEST):
            raise StudyError(
                f"This result has format {stored.get('format')}; this seqval reads format {_NEWEST}. Upgrade seqval."
            )
        looks = tuple(LookResult.from_dict(look) for look in stored["looks"])
        return cls(title=stored["title"], method=stored["method"], alpha=stored["alpha"], looks=looks)

    def to_frame(self) -> pd.DataFrame:
        """One row a look, with every field that is a single value."""
        import pandas as pd

        unused = () if any(look.two_sided for look in self.looks) else _TWO_SIDED
        names = [f.name for f in fields(LookResult) if f.name not in (*_NESTED, *unused, "look", "day")]
        names = ["look", "day", *names]
        return pd.DataFrame([[getattr(look, name) for name in names] for look in self.looks], columns=names)


def format_of(looks: Sequence[Mapping[str, Any]]) -> int:
    """The format that a result with these stored `looks` must declare."""
    return _NEWEST if any(name in look for look in looks for name in _SEQUENTIAL) else FORMAT


def caution(warning: str) -> str:
    """`warning`, marked for the first page."""
    return f"{CAUTION} {warning}"


def has_ended(looks: Sequence[LookResult]) -> bool:
    """Whether the last of `looks` signalled, or was the last planned."""
    return bool(looks) and (looks[-1].signal or looks[-1].final)


def plain(value: Any) -> Any:
    """`value` as strict JSON values: NumPy types become Python's, and NaN and infinities become None."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def _encode(result: ArmComparison) -> dict[str, Any]:
    values = {f.name: getattr(result, f.name) for f in fields(result) if f.name != "sites"}
    leading = {name: values[name] for name in ("look", "day", "site") if name in values}
    unbounded = [name for name, value in values.items() if isinstance(value, float) and value == math.inf]
    return plain(leading | values) | {"unbounded": unbounded}


def _decode(stored: Mapping[str, Any]) -> dict[str, Any]:
    values = dict(stored)
    unbounded = values.pop("unbounded")
    return values | {name: -math.inf if name == "lower_boundary" else math.inf for name in unbounded}
