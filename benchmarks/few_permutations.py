"""What few permutations add to the type I error: at the look schedules of the papers' simulations, and in GS IPTW.

For the schedules the statistic is a normal random walk, so the observed data and the draws are exactly exchangeable,
and any excess over alpha comes from the number of draws. As in a real study, each look projects the later looks afresh.
"""

from dataclasses import dataclass

import numpy as np

from benchmarks.null_scenarios import SCENARIOS
from seqval.boundaries.permutation import Survivors
from seqval.simulation.cohort_study import CohortStudy
from seqval.simulation.cohorts import AssumedCohort
from seqval.simulation.runner import Runner
from seqval.simulation.summaries import proportion

ALPHA = 0.05
STUDIES = 20_000
PERMUTATIONS = (99, 199)
SCHEDULES = (range(180, 721, 90), range(90, 721, 30), range(90, 721, 15))


@dataclass(frozen=True)
class Study:
    """Whether a study with looks on `days` and a flat boundary signals."""

    days: range
    permutations: int

    def __call__(self, rng: np.random.Generator) -> float:
        spread, steps = np.sqrt(self.days), np.sqrt(np.diff(self.days, prepend=0))
        walks = (rng.standard_normal((self.permutations + 1, len(steps))) * steps).cumsum(axis=1)
        observed, null = walks[0] / spread, walks[1:] / spread
        # No boundary is lower than that of a single look, so later looks need not be made.
        hopeful = np.flatnonzero((null >= observed).sum(axis=0) < ALPHA * len(walks))
        removed: list[int] = []
        for now in range(hopeful.max(initial=-1) + 1):
            ahead = rng.standard_normal((self.permutations, len(steps) - now - 1)) * steps[now + 1 :]
            projected = (walks[1:, now, None] + ahead.cumsum(axis=1)) / spread[now + 1 :]
            survivors = Survivors(np.hstack([null[:, : now + 1], projected]), removed, ALPHA)
            found = survivors.boundary(ALPHA, np.ones(len(steps) - now))
            assert found is not None
            if observed[now] >= found.boundary:
                return 1.0
            removed.append(found.removed)
        return 0.0


def main() -> None:
    """Print the type I error of each schedule and number of permutations, then that of GS IPTW."""
    studies: dict[str, Study | CohortStudy] = {
        f"{len(days)} looks, {permutations} permutations": Study(days, permutations)
        for days in SCHEDULES
        for permutations in PERMUTATIONS
    }
    scenario = next(one for one in SCENARIOS if one.name == "Strong confounding")
    for permutations in (99, 999):
        plan = scenario.plan("gs-iptw", "conditional", permutations)
        cohort = AssumedCohort(plan, scenario.population)
        studies[f"GS IPTW, strong confounding, {permutations} permutations"] = CohortStudy(plan, cohort)
    with Runner() as runner:
        for name, study in studies.items():
            found = proportion(runner.run(study, STUDIES, seed=1, settings={})[:, 0] > 0)
            print(f"{name}: {found.value:.3f} (s.e. {found.error:.4f})")


if __name__ == "__main__":
    main()
