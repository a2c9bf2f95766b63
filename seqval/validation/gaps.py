"""Judging a comparison: how far apart its values are, and whether its tolerance allows that."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from seqval.validation.model import Compared, Comparison, Tolerance

_NINE_IN_TEN = 1.2816  # the normal quantile at 0.9


@dataclass(frozen=True, kw_only=True)
class Gap:
    """A comparison, judged. The figures are those of its worst value: the one nearest to failing.

    `position` is that value's, from 1. `gap` is observed less expected, and None where either is not a finite
    number. Under a simulated tolerance, a shift of `detects` in any one value fails it at least 9 times in 10;
    `detects_at` is the expected value that needs the whole of that shift.
    """

    label: str
    tolerance: Tolerance
    values: int
    failures: int
    position: int = 1
    expected: Any = None
    observed: Any = None
    gap: float | None = None
    allowed: float | None = None
    kind: Compared = Compared.RESULTS
    own_definition: str = ""
    detects: float | None = None
    detects_at: float | None = None

    @property
    def passed(self) -> bool:
        """Whether every value is within the tolerance."""
        return self.failures == 0

    @property
    def strain(self) -> float:
        """The share of the allowed gap that the worst value takes up; 0 where no gap is allowed."""
        if not self.gap or not self.allowed:
            return 0.0
        return _excess(self.gap, self.tolerance) / self.allowed

    def __str__(self) -> str:
        where = f" (value {self.position}; {self.failures} of {self.values} fail)" if self.values > 1 else ""
        return (
            f"{self.label}{where}: expected {self.expected!r}, observed {self.observed!r}, "
            f"tolerance {self.tolerance.name}"
        )


def judge(comparison: Comparison) -> Gap:
    """Apply the comparison's tolerance to each of its values."""
    return replace(_gap(comparison), kind=comparison.kind, own_definition=comparison.own_definition)


def _gap(comparison: Comparison) -> Gap:
    label, tolerance = comparison.label, comparison.tolerance
    expected, observed = _values(comparison.expected), _values(comparison.observed)
    if expected.ndim == 0 or (observed.ndim == 0 and expected.size == 1):
        expected = np.broadcast_to(expected.reshape(()), observed.shape)
    if expected.shape != observed.shape or observed.size == 0:
        sizes = [" by ".join(map(str, side.shape or (1,))) + " values" for side in (expected, observed)]
        return Gap(
            label=label, tolerance=tolerance, values=1, failures=1, expected=sizes[0], observed=sizes[1]
        )
    scale = np.broadcast_to(np.asarray(comparison.scale, float), observed.shape).ravel()
    expected, observed = expected.ravel(), observed.ravel()
    detects = detects_at = None
    if expected.dtype == object or observed.dtype == object:
        failed = np.array([a != b for a, b in zip(_listed(expected), _listed(observed), strict=True)])
        worst, gap, allowed = int(failed.argmax()), None, None
    else:
        failed, worst, gap, allowed = _numeric(
            expected.astype(float), observed.astype(float), scale, tolerance
        )
        if tolerance.simulated:
            shifts = (tolerance.absolute + _NINE_IN_TEN) * scale + tolerance.relative * np.abs(expected)
            detects, detects_at = float(shifts.max()), float(expected[shifts.argmax()])
    return Gap(
        label=label,
        tolerance=tolerance,
        values=failed.size,
        failures=int(failed.sum()),
        position=worst + 1,
        expected=_listed(expected[worst : worst + 1])[0],
        observed=_listed(observed[worst : worst + 1])[0],
        gap=gap,
        allowed=allowed,
        detects=detects,
        detects_at=detects_at,
    )


def _numeric(
    expected: np.ndarray, observed: np.ndarray, scale: np.ndarray, tolerance: Tolerance
) -> tuple[np.ndarray, int, float | None, float | None]:
    same = (expected == observed) | (np.isnan(expected) & np.isnan(observed))
    finite = np.isfinite(expected) & np.isfinite(observed)
    with np.errstate(all="ignore"):
        gap = np.where(same, 0.0, observed - expected)
        excess = _excess(gap, tolerance)
        allowed = np.where(finite, tolerance.absolute * scale + tolerance.relative * np.abs(expected), 0.0)
        failed = ~(same | ((excess <= allowed) & np.isfinite(allowed)))
        strain = np.nan_to_num(np.where(allowed > 0, excess / allowed, excess), nan=np.inf)
    # Among equals, show the largest finite value: zero against zero tells a reader little.
    worst = int(np.lexsort((np.where(finite, np.abs(expected), -1.0), strain, failed))[-1])
    if not finite[worst]:
        return failed, worst, None, None
    return failed, worst, float(gap[worst]), float(allowed[worst])


def _excess(gap: Any, tolerance: Tolerance) -> Any:
    return {"both": abs(gap), "at most": gap, "at least": -gap}[tolerance.side]


def _values(value: Any) -> np.ndarray:
    """An array of numbers or booleans, with NaN for no value; or of objects, where there is text."""
    values = np.asarray(value)
    if values.dtype.kind in "biuf":
        return values
    values = np.asarray(value, dtype=object)
    missing = np.asarray(pd.isna(values))
    if all(isinstance(item, int | float | np.number | np.bool_) for item in values[~missing]):
        return np.where(missing, np.nan, values).astype(float)
    return values


def _listed(values: np.ndarray) -> list[Any]:
    return [None if pd.isna(item) else item for item in values.tolist()]
