"""Synthetic studies under a protocol's own rules, from their files to their pages, against R."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from seqval.methods import monitoring, registry
from seqval.methods.cohort.base import cells_of
from seqval.methods.cohort.permuted import PermutedMethod
from seqval.plan import Plan
from seqval.report.reports import look_reports
from seqval.results import LookResult
from seqval.study.ledger import Study
from seqval.validation import bridge, printed
from seqval.validation.checks._amended_studies import columns
from seqval.validation.checks._guards.commands import command, scratch, toml
from seqval.validation.model import EXACT, ITERATED_FIT, Comparison, Tolerance
from seqval.validation.stored_figures import RecordedFigures

_ARM = 100  # people whom a look adds to each arm
_PAST, _PAST_TIME = 12, 30.0
_RISK_RATIO = 3  # SCRI's control window over its risk window
INTEGRATED = Tolerance(
    "integrated on a grid",
    "R integrates the normal recursion by Simpson's rule on 201 points, which is right to about five decimals.",
    absolute=2e-5,
)


@dataclass(frozen=True)
class RuleStudy:
    """A method with a `[boundary]`. Each of `rows` is a look, its exposed events, and its other events or time.

    A binomial row ends with its ratio z. `side` is where the data were built to end: 1, -1, or 0 for no signal.
    """

    method: str
    boundary: Mapping[str, Any]
    rows: Sequence[Sequence[float]]
    side: int
    others: Mapping[str, Any] = field(default_factory=dict)

    @property
    def table(self) -> pd.DataFrame:
        """The rows, as R takes them."""
        if self.method.endswith("poisson"):
            return pd.DataFrame(self.rows, columns=["look", "a", "time"])
        frame = pd.DataFrame([row[:3] for row in self.rows], columns=["look", "a", "b"])
        ratio = _RISK_RATIO if self.method == "scri" else 1
        return frame.assign(z=[row[3] if len(row) > 3 else ratio for row in self.rows])

    def written(self) -> list[str]:
        """Write plan.toml and the data into the present folder, and name the data files."""
        rows, files = self.table, {}
        settings: dict[str, Any] = {
            "method": self.method,
            **{f"boundary.{k}": v for k, v in self.boundary.items()},
        }
        if self.method == "binomial":
            data = rows.rename(columns={"a": "cases", "b": "controls", "z": "ratio"})
        elif self.method == "poisson":
            data = rows.rename(columns={"a": "events", "time": "expected"})
        elif self.method == "conditional-poisson":
            data = rows.rename(columns={"a": "events", "time": "person_time"})
            files["past.csv"] = pd.DataFrame({"events": [_PAST], "person_time": [_PAST_TIME]})
            settings["counts.inference"] = "liberal"
        elif self.method == "scri":
            cases = [
                (k, 100, day, n) for k, a, b, _ in rows.to_numpy().tolist() for day, n in ((101, a), (110, b))
            ]
            data = pd.DataFrame(cases, columns=["look", "exposure", "outcome", "count"])
            settings |= {"scri.risk": [1, 7], "scri.control": [8, 28]}
        else:
            people = [
                (k, arm, event, n if event else _ARM - n)
                for k, a, b, _ in rows.to_numpy().tolist()
                for arm, n in ((1, a), (0, b))
                for event in (1, 0)
            ]
            data = pd.DataFrame(people, columns=["entry", "exposure", "outcome", "count"])
            settings["looks.days"] = rows["look"].tolist()
        Path("plan.toml").write_text(
            toml({**settings, **columns(*data.columns), **self.others}), encoding="utf-8"
        )
        for name, frame in {"data.csv": data, **files}.items():
            frame.to_csv(name, index=False)
        return ["data.csv", *files]

    def in_r(self) -> dict[str, Any]:
        """R's looks and limits."""
        settings = {
            key: np.array([math.nan if one == "none" else one for one in value], dtype=float)
            if isinstance(value, list)
            else value
            for key, value in self.boundary.items()
        }
        settings |= {key.rpartition(".")[2]: value for key, value in self.others.items()}
        settings = {
            "method": self.method,
            "alpha": 0.05,
            "arm": _ARM,
            "past": _PAST,
            "past_time": _PAST_TIME,
        } | settings
        function = "normal_looks" if self.method == "gs-ld" else "count_looks"
        return dict(_code().call(function, settings, self.table))


def _code() -> bridge.RFile:
    return bridge.reference("designs.R", "design_rules.R", "intervals.R", "protocol_rules.R")


def _side(look: LookResult) -> int:
    return -1 if look.signal_side == "lower" else int(look.signal)


def _reports_of(look: int, record: Any) -> dict[str, bytes]:
    return look_reports(record) if record.look == look else {}


def against_r(studies: Sequence[RuleStudy]) -> Iterator[Comparison]:
    """Each look's record against R, and the last look's PDFs against that record."""
    for number, one in enumerate(studies, 1):
        name, tolerance = (
            f"Study {number}, {one.method}",
            INTEGRATED if one.method == "gs-ld" else ITERATED_FIT,
        )
        theirs = one.in_r()
        with scratch():
            files, study, last = one.written(), Study("."), len(theirs["looks"])
            result = study.look(files, through=last, reporter=partial(_reports_of, last))
            looks, final = result.looks, result.looks[-1]
            yield Comparison(
                f"{name}: side of each look", theirs["looks"]["side"].tolist(), list(map(_side, looks)), EXACT
            )
            yield Comparison(
                f"{name}: the ending that the data were built for", one.side, _side(final), EXACT
            )
            for key in ("statistic", "boundary", "lower_boundary", "alpha_spent", "lower_alpha_spent"):
                ours = [getattr(look, key) for look in looks]
                yield Comparison(f"{name}: {key}", theirs["looks"][key].tolist(), ours, tolerance)
            for key, stored in (("critical", "critical_count"), ("lower_count", ""), ("own_p_value", "")):
                ours = [look.details.get(key, look.details.get(stored)) for look in looks]
                yield Comparison(f"{name}: {key}", theirs["looks"][key].tolist(), ours, ITERATED_FIT)
            if result.finished:
                found = [
                    final.p_value,
                    final.sequential_estimate,
                    final.sequential_lower,
                    final.sequential_upper,
                ]
                due = [theirs["looks"]["p_value"].iloc[-1], *theirs["interval"].tolist()]
                yield Comparison(f"{name}: sequential p-value, estimate and limits", due, found, tolerance)
            if one.others.get("counts.limits"):
                limits = [final.ci_lower, final.ci_upper]
                yield Comparison(f"{name}: mid-p limits", theirs["mid_p"].tolist(), limits, ITERATED_FIT)
            yield from _pages_and_terminal(name, study, final)


def _pages_and_terminal(name: str, study: Study, look: LookResult) -> Iterator[Comparison]:
    record, folder = study.records()[-1], study.chain.folder(look.look)
    figures = RecordedFigures(record)
    yield from figures.report(printed.read((folder / "report.pdf").read_bytes()))
    if record.plan.sharing.mask:
        yield from figures.releasable(printed.read((folder / "releasable.pdf").read_bytes()))
    said = command("status", ".").out
    lower = "SIGNAL of a LOWER risk" in said
    yield Comparison(f"{name}: seqval status names a lower risk", look.signal_side == "lower", lower, EXACT)


def drawn_against_r(studies: Sequence[RuleStudy]) -> Iterator[Comparison]:
    """A fixed rule of the permutation methods, given seqval's own draws."""
    for one in studies:
        with scratch():
            files, plan = one.written(), Plan.load("plan.toml")
            method, looks = registry.get(plan.method), monitoring.monitor(plan, files).looks
            assert isinstance(method, PermutedMethod)
            inputs = method.inputs(plan, method.prepare(plan, monitoring.load(plan, files)), looks[:-1])
        null = method.draws(plan, cells_of(inputs, plan), len(looks), np.empty(0)).null
        given = one.boundary.get("thresholds")
        squared = None if given is None else np.array(given) ** (2 if one.method == "gs-gee" else 1)
        observed = np.array([look.statistic for look in looks])
        theirs = _code().call("drawn_looks", null, observed, one.boundary.get("p_threshold"), squared)
        yield Comparison(
            f"{one.method}: the ending that the data were built for", one.side, _side(looks[-1]), EXACT
        )
        for key in theirs.columns:
            ours = [look.details.get(key, getattr(look, key, None)) for look in looks]
            yield Comparison(f"{one.method}: {key}", theirs[key].tolist(), ours, ITERATED_FIT)


_RISING = ((1, 6, 4), (2, 9, 3), (3, 12, 2))
_FALLING = ((1, 4, 6), (2, 3, 9), (3, 1, 13))
_LEVEL = ((1, 5, 5), (2, 7, 5), (3, 6, 7))
_WEEKS = tuple(row for k in range(1, 9) for row in ((k, 1 + k // 4, 1, 1.5), (k, 1, 2, 4)))
_TIMED = ((1, 3, 4), (2, 4, 4), (3, 9, 4))
_LIST = {"spending": [0.01, 0.02, 0.05]}
_PEOPLE = {"looks.max_n": 6 * _ARM}

LISTS = (
    RuleStudy("binomial", {"spending": [0, 0.02, 0.02, 0.04]}, (*_LEVEL, (4, 8, 3)), 0),
    RuleStudy("cssp", _LIST, _RISING, 1, _PEOPLE),
    RuleStudy("gs-ld", {"spending": [0, 0.02, 0.05]}, _RISING, 1),
    RuleStudy(
        "conditional-poisson",
        {"spending": "pocock"},
        _TIMED,
        1,
        {"looks.max_n": 12, "counts.limits": "mid-p"},
    ),
    RuleStudy(
        "conditional-poisson",
        {"spending": "power", "rho": 0.5},
        _TIMED,
        1,
        {"looks.max_n": 16, "counts.size_unit": "events", "format": 2},
    ),
)
FIXED = (
    RuleStudy("binomial", {"p_threshold": 0.011}, _WEEKS, 1, {"format": 2, "alpha": 0.01, "sharing.mask": 5}),
    RuleStudy("binomial", {"p_threshold": 0.011, "mid_p": True}, _WEEKS[:8], 0, {"counts.limits": "mid-p"}),
    RuleStudy(
        "poisson",
        {"thresholds": ["none", 3, 1.5]},
        ((1, 9, 3), (2, 2, 3), (3, 4, 3)),
        1,
        {"counts.limits": "mid-p"},
    ),
    RuleStudy("gs-ld", {"p_threshold": 0.04}, _RISING, 1),
)
TWO_SIDED = (
    RuleStudy("binomial", {"sides": 2, **_LIST}, _FALLING, -1, {"sharing.mask": 3, "format": 2}),
    RuleStudy(
        "poisson",
        {"sides": 2, "spending": "obrien-fleming", "lower_alpha": 0.01},
        ((1, 6, 6), (2, 3, 6), (3, 8, 6)),
        0,
        {"looks.max_n": 18},
    ),
    RuleStudy("scri", {"sides": 2, "p_threshold": 0.02}, ((1, 2, 10), (2, 1, 11), (3, 0, 14)), -1),
    RuleStudy("gs-lrt", {"sides": 2}, _FALLING, -1, _PEOPLE),
    RuleStudy("cssp", {"sides": 2, "thresholds": [10, 17, 25], "lower_thresholds": [0, 5, 11]}, _RISING, 1),
    RuleStudy("gs-ld", {"sides": 2, "spending": "obrien-fleming"}, _FALLING, -1, _PEOPLE),
)
_FEW = {"permutations": 999}
DRAWN = (
    RuleStudy("gs-gee", {"p_threshold": 0.011, **_FEW}, _RISING, 1),
    RuleStudy("gs-gee", {"thresholds": [3, 2.5, 2], **_FEW}, _LEVEL, 0),
    RuleStudy("gs-iptw", {"p_threshold": 0.011, **_FEW}, _LEVEL, 0),
)
