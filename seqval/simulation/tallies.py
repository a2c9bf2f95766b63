"""Drawing a cohort with one-time exposure by counts, where there are fewer kinds of people than people."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from seqval.arrays import Floats, Ints
from seqval.data.cells import Cells, distinct


@dataclass(frozen=True)
class Tally:
    """Each kind of person, with its `share` of all, its chance of being `exposed`, and its `risks`: arms by kinds."""

    kinds: Cells
    share: Floats
    exposed: Floats
    risks: Floats

    def draw(self, rng: np.random.Generator, size: int) -> Cells:
        """`size` people, in a row for each kind, arm and outcome."""
        n = rng.multinomial(size, self.share)
        n_exposed = rng.binomial(n, self.exposed)
        arms = np.stack([n - n_exposed, n_exposed])
        events = rng.binomial(arms, self.risks)
        return replace(
            self.kinds.take(np.tile(np.arange(len(n)), 4)),
            n=np.concatenate([arms - events, events]).ravel(),
            exposed=np.repeat([False, True, False, True], len(n)),
            event=np.repeat([False, False, True, True], len(n)),
        )

    def pooled(self, ends: Ints) -> Tally:
        """The same distribution in fewer kinds, for an analysis that sees only periods of entry with these `ends`."""
        assert self.kinds.entry is not None
        entry = ends[np.searchsorted(ends, self.kinds.entry)].astype(float)
        kinds = replace(self.kinds, entry=entry)
        first, index = distinct([entry, kinds.site, *kinds.factors.T, *kinds.covariates.T])

        def mean(values: Floats, weights: Floats) -> Floats:
            whole = np.bincount(index, weights)
            return np.bincount(index, weights * values) / np.where(whole > 0, whole, 1)

        arms = self.share * np.stack([1 - self.exposed, self.exposed])
        risks = np.array([mean(risk, arm) for risk, arm in zip(self.risks, arms, strict=True)])
        share = np.bincount(index, self.share).astype(float)
        return Tally(kinds.take(first), share, mean(self.exposed, self.share), risks)
