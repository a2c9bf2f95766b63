"""The score for exposure: the sum over people of a weight times their exposure less its chance."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from seqval.arrays import Flags, Floats, Ints
from seqval.data.cells import Cells, Profiles
from seqval.estimators.propensity import model, risk_sets

#: A variance up to this is what rounding leaves of 0.
NO_VARIANCE = 1e-12


@dataclass(frozen=True, kw_only=True)
class ExposureScore:
    """Rows of `n` people, `exposed` of them exposed, each with that `chance`. A row counts from its `look` on.

    Looks count from 0. The observed variances are multiplied by `shrinkage`, since the chances were fitted to the
    observed exposure.
    """

    look: Ints
    n: Ints
    exposed: Ints
    case: Flags
    chance: Floats
    weight: Floats
    shrinkage: float = 1.0

    @classmethod
    def of(cls, rows: Profiles, exposed: Ints, fitted: model.Propensity, outcome: Floats) -> ExposureScore:
        """After one-time exposure. A row's weight is its `outcome`, less what the propensity model explains of that."""
        weight, chance = fitted.residual(outcome), fitted.chance
        return cls(
            look=rows.block,
            n=rows.n,
            exposed=exposed,
            case=rows.event,
            chance=chance,
            weight=weight,
            shrinkage=fitted.shrinkage(rows.event, rows.n * weight**2 * chance * (1 - chance)),
        )

    @classmethod
    def joined(cls, parts: Sequence[ExposureScore]) -> ExposureScore:
        """The sum of independent scores."""
        names = [field.name for field in fields(cls) if field.name != "shrinkage"]
        fitted = sum(part.null_variance / part.shrinkage for part in parts)
        return cls(
            **{name: np.concatenate([getattr(part, name) for part in parts]) for name in names},
            shrinkage=sum(part.null_variance for part in parts) / fitted if fitted else 1.0,
        )

    @property
    def total(self) -> float:
        """The score."""
        return float(self.weight @ (self.exposed - self.n * self.chance))

    @property
    def null_variance(self) -> float:
        """Its variance if exposure follows the chances."""
        return self.shrinkage * float(self.weight**2 @ (self.n * self.chance * (1 - self.chance)))

    @property
    def robust_variance(self) -> float:
        """The sum of the squares of its terms."""
        squares = self.exposed * (1 - self.chance) ** 2 + (self.n - self.exposed) * self.chance**2
        return self.shrinkage * float(self.weight**2 @ squares)

    @property
    def compared(self) -> Flags:
        """The rows of the cases who could have been in either arm."""
        return self.case & (self.chance > 0) & (self.chance < 1)

    def events(self, looks: int) -> Ints:
        """The number of those cases by each look."""
        return np.bincount(self.look, self.n * self.compared, looks).cumsum().astype(np.int64)


def scored(cells: Cells, look_days: Sequence[int]) -> tuple[ExposureScore, list[model.Propensity]]:
    """The score of the `cells` that the last of `look_days` sees, and the models behind it.

    It has the cells' rows, or with follow-up those of the cases alone.
    """
    if cells.follow_up is None:
        exposed = cells.n * cells.exposed
        fitted = model.fit(cells, exposed)
        return ExposureScore.of(cells, exposed, fitted, cells.event.astype(float)), [fitted]
    chance, models = risk_sets.chances(cells)
    cases = cells.take(cells.event)
    assert cases.entry is not None
    score = ExposureScore(
        look=np.clip(
            np.searchsorted(look_days, cases.entry - 1 + cases.time), cases.block, len(look_days) - 1
        ),
        n=cases.n,
        exposed=cases.n * cases.exposed,
        case=cases.event,
        chance=chance[cells.event],
        weight=np.ones(len(cases)),
    )
    return score, models


def over_error(total: Floats | float, variance: Floats | float) -> Floats:
    """A score over the root of its variance; 0 where there is none."""
    return np.where(
        np.greater(variance, NO_VARIANCE), total / np.sqrt(np.maximum(variance, NO_VARIANCE)), 0.0
    )
