"""The exact type I error of amended studies. seqval only decides; every probability here is SciPy's.

Data arrive in equal periods, and period k ends on day k. A count method decides each count that the null can reach.
GS LD gives its boundaries, and the normal score is integrated on a fine grid.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from seqval.arrays import Floats
from seqval.data.cells import Cells
from seqval.methods import registry
from seqval.methods.counting.periods import Periods
from seqval.methods.scri.decision import WindowCounts
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.sequential.amending import check_amendment


class Version(NamedTuple):
    """A plan's looks, of which the last has the maximum size; and a `[boundary]` in place of the design's, if any."""

    periods: tuple[int, ...]
    boundary: Mapping[str, Any] | None = None


PLANNED = Version((2, 4, 6, 8))
#: Each amended plan, by the number of looks made before it takes over.
Amendments = Mapping[int, Version]
AMENDMENTS: Mapping[str, Amendments] = {
    "None": {},
    "Extended": {2: Version((2, 4, 6, 8, 10, 12))},
    "Shortened": {2: Version((2, 4, 5, 6))},
    "Looks added": {2: Version((2, 4, 5, 6, 7, 8))},
    "A look removed": {2: Version((2, 4, 8))},
    "Slower spending": {2: Version((2, 4, 6, 8), {"spending": "obrien-fleming"})},
    "Doubled, then cut": {2: Version((2, 4, 6, 12, 16)), 3: Version((2, 4, 6, 9, 10))},
}

_EVENTS, _ARM = 6, 50  # in a period: the events that the null holds fixed, and the people in each arm
_EXPECTED = 2.0  # events in a period, under the two Poisson nulls
_PAST_EVENTS, _PAST_PERIODS = 20, 10
_RISK_ODDS = 1 / 3  # of SCRI's risk window
_PEOPLE = {"exposure": "exposed", "outcome": "event"}
#: Each method's size in a period, and its columns.
_METHODS: Mapping[str, tuple[float, Mapping[str, str]]] = {
    "poisson": (_EXPECTED, {"events": "events", "expected": "expected"}),
    "conditional-poisson": (1, {"events": "events", "person_time": "time"}),
    "binomial": (_EVENTS, {"cases": "cases", "controls": "controls"}),
    "scri": (_EVENTS, _PEOPLE),
    **dict.fromkeys(("cssp", "gs-lrt", "gs-ld"), (2 * _ARM, _PEOPLE)),
}
_COUNTS = np.arange(200)
_WIDTH = 0.02
_SCORES = np.arange(-1300, 900) * _WIDTH  # a period adds a variance of 1
_NEGLIGIBLE = 1e-17  # a count that is less likely is not decided, and is taken for a signal


class Stage(NamedTuple):
    """A look: its period, whether each count or score signals, and the cumulative alpha that it recorded."""

    period: int
    signals: Floats
    alpha_spent: float


@dataclass(frozen=True)
class AmendedDesign:
    """A method with a `boundary` that is "flat", or the "spending" or "shape" of the given `family`."""

    method: str
    boundary: str
    family: str = "pocock"

    def stages(self, amendments: Amendments) -> list[Stage]:
        """Every look of the amended study."""
        return list((self._normal if self.method == "gs-ld" else self._counted)(amendments))

    def error(self, stages: Sequence[Stage]) -> float:
        """The null probability of a signal at any of the `stages`."""
        return 1 - float(self.open_after(stages).sum())

    def open_after(self, stages: Sequence[Stage]) -> Floats:
        """The null probability of each count or score, with no signal at any of the `stages`."""
        mass, period = ((_SCORES if self.method == "gs-ld" else _COUNTS) == 0).astype(float), 0
        for stage in stages:
            mass, period = (
                mass @ _moves(self.method, period, stage.period) * (1 - stage.signals),
                stage.period,
            )
        return mass

    def conditional_error(self, stages: Sequence[Stage], looks: int) -> Floats:
        """The null probability of a later signal, given each count or score after that many `looks`."""
        quiet = np.ones(len(stages[0].signals))
        for k in range(len(stages) - 1, looks - 1, -1):
            moves = _moves(self.method, stages[k - 1].period, stages[k].period)
            quiet = moves @ (quiet * (1 - stages[k].signals))
        return 1 - quiet

    def _plan(self, version: Version) -> Plan:
        size, columns = _METHODS[self.method]
        own = {} if self.boundary == "flat" else {self.boundary: self.family}
        flat = self.boundary == "flat" and self.method != "conditional-poisson" and not version.boundary
        settings = {
            "method": self.method,
            "columns": {"entry": "day", **columns},
            "looks": {"days": version.periods, "max_n": size * version.periods[-1]},
            "boundary": version.boundary or own,
            "counts": {"maxsprt": "flat"} if flat else {},
            "scri": {"risk": [1, 7], "control": [8, 28]} if self.method == "scri" else {},
        }
        registry.check(plan := Plan.from_dict(settings))
        return plan

    def _plan_after(self, amendments: Amendments, plan: Plan, history: Sequence[LookResult]) -> Plan:
        if len(history) not in amendments:
            return plan
        check_amendment(plan, amended := self._plan(amendments[len(history)]), history)
        return amended

    def _normal(self, amendments: Amendments) -> Iterator[Stage]:
        plan, history = self._plan(PLANNED), list[LookResult]()
        while not (history and history[-1].final):
            plan = self._plan_after(amendments, plan, history)
            steps = np.diff(plan.looks.days[: len(history) + 1], prepend=0)
            history.append(look := self._decide(plan, (steps * _EVENTS // 2).tolist(), history))
            cut = (look.boundary or math.inf) * math.sqrt(look.day or 0)
            yield Stage(look.day or 0, np.clip((_SCORES - cut) / _WIDTH + 0.5, 0, 1), look.alpha_spent)

    def _counted(self, amendments: Amendments) -> Iterator[Stage]:
        """One route stands for all that reach its count, once every route is seen to meet the same boundary."""
        plan, done = self._plan(PLANNED), list[Stage]()
        routes: dict[int, tuple[list[int], list[LookResult]]] = {0: ([], [])}
        while routes:
            plan = self._plan_after(amendments, plan, next(iter(routes.values()))[1])
            period = plan.looks.days[len(done)]
            moves = _moves(self.method, done[-1].period if done else 0, period)
            flows = self.open_after(done)[:, None] * moves
            signals, reached, tests = np.ones(len(_COUNTS)), {}, set()
            for count in np.flatnonzero(flows.sum(axis=0) > _NEGLIGIBLE).tolist():
                path, history = routes[before := int(flows[:, count].argmax())]
                look = self._decide(plan, path := [*path, count - before], history)
                tests.add((look.boundary, round(look.alpha_spent, 12)))
                if look.signal:
                    break  # Taking all higher counts for signals cannot understate the error.
                signals[count], reached[count] = 0, (path, [*history, look])
            assert len(tests) == 1, "the boundary depends on the outcome"
            done.append(Stage(period, signals, look.alpha_spent))
            yield done[-1]
            routes = {} if look.final else reached

    def _decide(self, plan: Plan, path: Sequence[int], history: Sequence[LookResult]) -> LookResult:
        """The real look, where `path` is the count that each look adds."""
        days, added = plan.looks.days[: len(path)], np.array(path)
        steps = np.diff(days, prepend=0)
        others = _EVENTS * steps - added
        evidence: Any
        if self.method == "scri":
            evidence = WindowCounts([{math.log(_RISK_ODDS): _EVENTS * n} for n in steps.tolist()], sum(path))
        elif self.method == "binomial":
            evidence = Periods.of(period=days, cases=added, controls=others)
        elif self.method.endswith("poisson"):
            past = {"historical_events": _PAST_EVENTS, "historical_time": _PAST_PERIODS}
            evidence = Periods.of(
                period=days, events=added, expected=_EXPECTED * steps, person_time=steps, **past
            )
        else:
            block, exposed, event = np.indices((len(path), 2, 2)).reshape(3, -1)
            n = np.column_stack([_ARM * steps - others, others, _ARM * steps - added, added]).ravel()
            evidence = Cells(
                block=block,
                site=np.zeros_like(block),
                factors=np.empty((len(n), 0), dtype=np.int64),
                covariates=np.empty((len(n), 0)),
                exposed=exposed > 0,
                event=event > 0,
                n=n,
            ).collapse()
        return registry.get(self.method).decide(plan, evidence, history)


@lru_cache(maxsize=8)
def _moves(method: str, start: int, end: int) -> Floats:
    """The null probability of going from each count or score (rows) at period `start` to each at period `end`."""
    steps = end - start
    if method == "conditional-poisson":
        # The historical period's mean is Gamma(events + 1), so the next events are negative binomial.
        size, share = _PAST_EVENTS + 1 + _COUNTS[:, None], (_PAST_PERIODS + start) / (_PAST_PERIODS + end)
        return np.asarray(stats.nbinom.pmf(_COUNTS - _COUNTS[:, None], size, share))
    points = len(_SCORES if method == "gs-ld" else _COUNTS)
    added, events = np.arange(1 - points, points), _EVENTS * steps
    if method == "gs-ld":
        chances = stats.norm.pdf(added * _WIDTH, scale=math.sqrt(steps)) * _WIDTH
    elif method == "poisson":
        chances = stats.poisson.pmf(added, _EXPECTED * steps)
    elif method == "gs-lrt":
        chances = stats.hypergeom.pmf(added, 2 * _ARM * steps, _ARM * steps, events)
    else:
        chances = stats.binom.pmf(added, events, _RISK_ODDS / (1 + _RISK_ODDS) if method == "scri" else 0.5)
    return np.lib.stride_tricks.sliding_window_view(chances, points)[::-1]
