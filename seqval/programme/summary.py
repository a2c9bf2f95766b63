"""Where every series of a programme stands: what its summary stores, prints and exports."""

from __future__ import annotations

import tempfile
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from seqval.data.export import write_csv
from seqval.programme.alpha import any_of
from seqval.programme.plan import FORMAT
from seqval.results import LookResult, has_ended
from seqval.study.membership import Family
from seqval.summarised import Summarised

State = Literal["signalled", "ended", "running", "not started"]

_ORDER: tuple[State, ...] = ("signalled", "ended", "running", "not started")
_OF_THE_LOOK = (
    *("day", "information", "n_exposed", "n_comparator", "events_exposed", "events_comparator", "statistic"),
    *("boundary", "lower_boundary", "p_value", "estimate", "ci_lower", "ci_upper"),
    *("sequential_estimate", "sequential_lower", "sequential_upper"),
)
_WHOLE_NUMBERS = ("day", "n_exposed", "n_comparator", "events_exposed", "events_comparator")


@dataclass(frozen=True, kw_only=True)
class Note:
    """A void or an amendment: its `date`, what it withdrew or changed, and why. `signal` marks a voided signal."""

    date: str
    what: str
    reason: str
    signal: bool = False


@dataclass(frozen=True, kw_only=True)
class SeriesSummary:
    """One series. `latest` is its latest look that counts, without its sites and its longer details.

    `fault` says why the series missed the programme's look, and `waiting` why no look of it was due. A `damaged`
    series keeps the figures that were last summarised. `estimand` is what the method estimates: a report multiplies
    it by `factor`, which gives it in `unit`. `level` is that of the sequential limits. If `attained`, the plan fixes
    no alpha beforehand.

    `seal` is that of the newest link of its ledger. `made_at` holds the programme's look at which each of its own
    was made, and `turn` is the last in which it took its part. `reach` is the last day or period in its files then.
    """

    name: str
    folder: str
    method: str
    alpha: float
    attained: bool = False
    latest: LookResult | None = None
    fault: str = ""
    waiting: str = ""
    damaged: bool = False
    estimand: str = ""
    scale: str = "ratio"
    unit: str = ""
    factor: float = 1.0
    level: float | None = None
    voids: tuple[Note, ...] = ()
    amendments: tuple[Note, ...] = ()
    updates: int = 0
    record: str | None = None
    seal: str | None = None
    made_at: tuple[int, ...] = ()
    turn: int = 0
    reach: float | None = None

    @property
    def looks(self) -> int:
        """How many of its looks count."""
        return self.latest.look if self.latest else 0

    @property
    def signal(self) -> bool:
        """Whether it has signalled."""
        return bool(self.latest and self.latest.signal)

    @property
    def signal_side(self) -> str | None:
        """Whether its signal is of a raised risk, "upper", or of a "lower" one."""
        return None if not self.signal else "lower" if self.latest and self.latest.signals_lower else "upper"

    @property
    def finished(self) -> bool:
        """Whether it has ended, with a signal or as planned."""
        return has_ended([self.latest] if self.latest else [])

    @property
    def state(self) -> State:
        """Its state, in the words of a study's status."""
        return (
            "signalled"
            if self.signal
            else "ended"
            if self.finished
            else "running"
            if self.latest
            else "not started"
        )

    @property
    def alpha_spent(self) -> float:
        """The chance of a false signal by its latest look."""
        return self.latest.alpha_spent if self.latest else 0.0

    @property
    def expected_events(self) -> float | None:
        """The events that historical rates expect, where the method has them."""
        return self.latest.details.get("expected_events") if self.latest else None

    def to_dict(self) -> dict[str, Any]:
        """As strict JSON values."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return (
            {
                "name": self.name,
                "state": self.state,
                "signal": self.signal,
                "signal_side": self.signal_side,
                "looks": self.looks,
            }
            | values
            | {
                "latest": self.latest and self.latest.to_dict(),
                "voids": [asdict(one) for one in self.voids],
                "amendments": [asdict(one) for one in self.amendments],
                "made_at": list(self.made_at),
            }
        )

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> SeriesSummary:
        """The inverse of `to_dict`."""
        values = {field.name: stored[field.name] for field in fields(cls)}
        values["latest"] = stored["latest"] and LookResult.from_dict(stored["latest"])
        values |= {key: tuple(Note(**one) for one in stored[key]) for key in ("voids", "amendments")}
        values["made_at"] = tuple(stored["made_at"])
        return cls(**values)


@dataclass(frozen=True, kw_only=True, repr=False)
class Summary(Summarised):
    """A programme after its look number `look`: each of its `series` in the plan's order, and its `amendments`.

    `days` is the programme's calendar so far, and `date` is that of the look if the plan has a start. `family` is what
    the plan allows for the chance of any false signal. `folder` holds the summary's files, if it was recorded.
    """

    title: str
    look: int
    family: Family
    series: tuple[SeriesSummary, ...]
    days: tuple[int, ...] = ()
    date: str = ""
    mask: int | None = None
    amendments: tuple[Note, ...] = ()
    folder: Path | None = None

    def __getitem__(self, name: str) -> SeriesSummary:
        return {one.name: one for one in self.series}[name]

    @property
    def signals(self) -> tuple[str, ...]:
        """The names of the series that have signalled."""
        return tuple(one.name for one in self.series if one.signal)

    @property
    def faults(self) -> dict[str, str]:
        """What went wrong, by the name of the series."""
        return {one.name: one.fault for one in self.series if one.fault}

    @property
    def behind(self) -> tuple[str, ...]:
        """The names of the open series that have yet to take their part in this look."""
        return tuple(one.name for one in self.series if not one.finished and one.turn < self.look)

    @property
    def finished(self) -> bool:
        """Whether every series has ended."""
        return all(one.finished for one in self.series)

    @property
    def alpha_spent(self) -> float:
        """The sum of the alpha that the series have spent: a bound on the chance of any false signal so far."""
        return sum(one.alpha_spent for one in self.series)

    @property
    def alpha_spent_if_independent(self) -> float:
        """The chance of any false signal so far, if the series were independent."""
        return any_of(one.alpha_spent for one in self.series)

    def in_order(self) -> list[SeriesSummary]:
        """The series with the signals first, then those that ended without one, then those that go on."""
        return sorted(self.series, key=lambda one: (_ORDER.index(one.state), one.signal_side == "lower"))

    def to_frame(self) -> pd.DataFrame:
        """One row a series, signals first, as in summary.csv. A risk difference is a proportion, or per person-day."""
        rows = [
            {
                "series": one.name,
                "state": one.state,
                "signal": one.signal,
                "signal_side": one.signal_side,
                "look": one.looks,
                "method": one.method,
            }
            | {
                "estimand": one.estimand,
                "alpha": None if one.attained else one.alpha,
                "alpha_spent": one.alpha_spent,
            }
            | {"expected_events": one.expected_events}
            | {name: getattr(one.latest, name, None) for name in _OF_THE_LOOK}
            | {"sequential_level": one.level if one.latest and one.latest.has_interval else None}
            | {"warnings": len(one.latest.warnings) if one.latest else 0, "voids": len(one.voids)}
            | {"voided_signals": sum(void.signal for void in one.voids), "amendments": len(one.amendments)}
            | {"fault": one.fault, "folder": one.folder, "record": one.record}
            for one in self.in_order()
        ]
        return pd.DataFrame(rows).astype(dict.fromkeys(_WHOLE_NUMBERS, "Int64"))

    def to_csv(self, *, releasable: bool = False) -> bytes:
        """The file summary.csv; or releasable.csv, which has only each series' state and look."""
        frame = self.to_frame()
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "summary.csv")
            write_csv(
                frame[["series", "state", "signal", "signal_side", "look"]] if releasable else frame, path
            )
            return path.read_bytes()

    def to_dict(self) -> dict[str, Any]:
        """As strict JSON values, as `--json` prints them and summary.json holds them."""
        return {
            "format": FORMAT,
            "title": self.title,
            "look": self.look,
            "date": self.date,
            "signals": list(self.signals),
            "faults": self.faults,
            "finished": self.finished,
            "family": asdict(self.family),
            "days": list(self.days),
            "mask": self.mask,
            "amendments": [asdict(one) for one in self.amendments],
            "series": [one.to_dict() for one in self.series],
        }

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any], folder: Path | None = None) -> Summary:
        """The inverse of `to_dict`."""
        return cls(
            **{key: stored[key] for key in ("title", "look", "date", "mask")},
            family=Family(**stored["family"]),
            series=tuple(map(SeriesSummary.from_dict, stored["series"])),
            days=tuple(stored["days"]),
            amendments=tuple(Note(**one) for one in stored["amendments"]),
            folder=folder,
        )
