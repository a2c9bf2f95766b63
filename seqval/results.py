"""Frozen results of a look and of a study, and their strict JSON form."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any, Literal

from seqval.errors import StudyError
from seqval.summarised import Summarised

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


@dataclass(frozen=True, kw_only=True, repr=False)
class LookResult(Summarised, ArmComparison):
    """One look of a study. It prints as a summary table.

    Counts are cumulative. A field that does not apply to the method, or cannot be estimated, is None.

    Attributes
    ----------
    look, day : int
        The look's number, from 1, and its study day.
    n_exposed, n_comparator, events_exposed, events_comparator : int
        The people and the events in each arm.
    time_exposed, time_comparator : float
        The person-days in each arm, with chronic exposure.
    risk_exposed, risk_comparator : float
        The adjusted risks: per person, or per person-day with chronic exposure.
    estimate, ci_lower, ci_upper : float
        A ratio, or a risk difference as a proportion, with 95% limits that are not adjusted for repeated looks.
    sequential_estimate, sequential_lower, sequential_upper : float
        At the look that ends the study, the median-unbiased estimate and limits that allow for the stopping rule.
        Their level is 1 - 2 alpha, or in a two-sided test 1 less the two sides' alpha. Release 0.1.0 did not record
        them.
    statistic, boundary : float
        The test. The boundary is None where no test was made, and infinite where no result could have signalled.
    signal : bool
        Whether the statistic crossed a boundary, on either side of two.
    signal_side : {"upper", "lower"}
        In a two-sided test, whether a signal is of a raised risk or of a lower one.
    lower_boundary : float
        In a two-sided test, a statistic at or below this signals. A log likelihood ratio is negative for a deficit.
    alpha_spent, lower_alpha_spent : float
        The cumulative alpha, and in a two-sided test the lower side's part of it.
    p_value : float
        The sequential p-value, at a signal or at the end; some methods give it at every look. It is two-sided if
        the test is.
    information : float
        The share of the planned size that has been reached.
    final : bool
        Whether this is the last planned look.
    sites : tuple
        Each site's counts and estimate, with whether it is `included` and a `note`.
    warnings, revisions : tuple of str
        Whatever was out of the ordinary, and how these data differ from those of the look before.
    details : dict
        The method's own values.

    Examples
    --------
    >>> import seqval
    >>> from seqval.resources import FIXTURES
    >>> plan = seqval.Plan.load(FIXTURES / "zhao" / "plan-maxsprt.toml")
    >>> result = seqval.monitor(plan, FIXTURES / "zhao" / "data.csv", through=36)
    >>> look = result.looks[-1]
    >>> look.events_exposed, round(look.estimate, 3), round(look.statistic, 3), look.signal
    (28, 1.713, 3.415, False)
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
        """Give the look as strict JSON values.

        Returns
        -------
        dict
            Its fields. An infinite one is None, and is named in the list "unbounded".

        Examples
        --------
        >>> import seqval
        >>> from seqval.resources import FIXTURES
        >>> plan = seqval.Plan.load(FIXTURES / "zhao" / "plan-maxsprt.toml")
        >>> result = seqval.monitor(plan, FIXTURES / "zhao" / "data.csv", through=1)
        >>> result.looks[0].to_dict()["n_exposed"]
        48
        """
        values: dict[str, Any] = _encode(self) | {"sites": [_encode(site) for site in self.sites]}
        if self.lower_boundary == -math.inf:
            values["unbounded"].append("lower_boundary")
        return {key: value for key, value in values.items() if self.two_sided or key not in _TWO_SIDED}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> LookResult:
        """Read a look back from JSON values.

        Parameters
        ----------
        stored : dict
            What `to_dict` gave.

        Returns
        -------
        LookResult
            The same look.

        Examples
        --------
        >>> import seqval
        >>> from seqval.resources import FIXTURES
        >>> plan = seqval.Plan.load(FIXTURES / "zhao" / "plan-maxsprt.toml")
        >>> result = seqval.monitor(plan, FIXTURES / "zhao" / "data.csv", through=1)
        >>> seqval.LookResult.from_dict(result.looks[0].to_dict()) == result.looks[0]
        True
        """
        values = _decode(stored)
        values["sites"] = tuple(SiteResult(**_decode(site)) for site in values["sites"])
        values["warnings"] = tuple(values["warnings"])
        values["revisions"] = tuple(values["revisions"])
        return cls(**values)


_NESTED = ("sites", "warnings", "revisions", "details")


@dataclass(frozen=True, kw_only=True, repr=False)
class Result(Summarised):
    """The looks of a study so far. It prints as a summary table.

    Attributes
    ----------
    title, method : str
        The study's name and its method, from the plan.
    alpha : float
        The type I error that the plan allows over all looks.
    looks : tuple of LookResult
        The looks, in order.

    Examples
    --------
    >>> import seqval
    >>> from seqval.resources import FIXTURES
    >>> plan = seqval.Plan.load(FIXTURES / "zhao" / "plan-maxsprt.toml")
    >>> result = seqval.monitor(plan, FIXTURES / "zhao" / "data.csv", through=3)
    >>> result
    No signal at look 3. Surveillance continues.
    <BLANKLINE>
    Study               MMRV and seizure: weekly MaxSPRT
    Method              poisson
    Estimated ratio     0 (95% interval 0 to 14.35), ignoring the repeated looks
    Sequential p-value  1.0000
    Alpha spent         0.0037 of 0.05
    Warnings            None
    <BLANKLINE>
    Look  Events  Estimate  Statistic  Boundary  Alpha spent  Signal
    ----  ------  --------  ---------  --------  -----------  ------
    1          0         0          0     4.117       0.0017      No
    2          0         0          0     4.117       0.0020      No
    3          0         0          0     4.117       0.0037      No
    Events are cumulative. These estimates ignore the repeated looks.
    """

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
        """Give the result as strict JSON values.

        Returns
        -------
        dict
            What ``seqval look --json`` prints, and `from_dict` takes back.

        Examples
        --------
        >>> import seqval
        >>> from seqval.resources import FIXTURES
        >>> plan = seqval.Plan.load(FIXTURES / "zhao" / "plan-maxsprt.toml")
        >>> result = seqval.monitor(plan, FIXTURES / "zhao" / "data.csv", through=3)
        >>> stored = result.to_dict()
        >>> stored["signal"], len(stored["looks"])
        (False, 3)
        """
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
        """Read a result back from JSON values.

        Parameters
        ----------
        stored : dict
            What `to_dict` gave, or the content of a study's result.json. Under format 2, a look's own file holds that
            look without the earlier ones.

        Returns
        -------
        Result
            The result.

        Examples
        --------
        >>> import seqval
        >>> from seqval.resources import FIXTURES
        >>> plan = seqval.Plan.load(FIXTURES / "zhao" / "plan-maxsprt.toml")
        >>> result = seqval.monitor(plan, FIXTURES / "zhao" / "data.csv", through=3)
        >>> seqval.Result.from_dict(result.to_dict()) == result
        True
        """
        if stored.get("format") not in (FORMAT, _NEWEST):
            raise StudyError(
                f"This result has format {stored.get('format')}; this seqval reads format {_NEWEST}. Upgrade seqval."
            )
        looks = tuple(LookResult.from_dict(look) for look in stored["looks"])
        return cls(title=stored["title"], method=stored["method"], alpha=stored["alpha"], looks=looks)

    def to_frame(self) -> pd.DataFrame:
        """Give the looks as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each look, with every field of `LookResult` that is a single value.

        Examples
        --------
        >>> import seqval
        >>> from seqval.resources import FIXTURES
        >>> plan = seqval.Plan.load(FIXTURES / "zhao" / "plan-maxsprt.toml")
        >>> result = seqval.monitor(plan, FIXTURES / "zhao" / "data.csv", through=2)
        >>> result.to_frame()[["look", "n_exposed", "events_exposed", "signal"]]
           look  n_exposed  events_exposed  signal
        0     1         48               0   False
        1     2        110               0   False
        """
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
