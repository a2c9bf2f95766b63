"""Coverage of SCRI-r's 90% sequential interval: 25 synthetic cases, and a baseline that triples over 100 days of age.

python -m benchmarks.intervals_scri [--studies N]
"""

import argparse

import numpy as np

from benchmarks.intervals import RATIOS, SEED
from seqval.estimators.scri_joint import Sample, joint, polynomial_terms
from seqval.methods.scri.intervals import joint_interval

_CASES, _SAMPLE_EVENTS = 25, 100


def covers(ratio: float, rng: np.random.Generator) -> bool:
    """Whether one study's interval holds the true `ratio`."""
    ages, window = np.arange(100), np.array([*range(1, 8), *range(22, 43)])
    rate, terms = 3 ** (ages / 100), polynomial_terms(ages, (0, 99), 2)
    sample = Sample(terms, rng.poisson(_SAMPLE_EVENTS * rate / rate.sum()).astype(float), np.full(100, 1e5))
    days = rng.integers(0, 57, _CASES)[:, None] + window
    weights = rate[days] * np.where(window <= 7, ratio, 1)
    events = [rng.choice(len(window), p=row / row.sum()) for row in weights]
    _, lower, upper = joint_interval(joint(sample, terms, days, window <= 7, events), 0.05)
    return lower is not None and upper is not None and lower <= ratio <= upper


def main() -> None:
    """Print the coverage at each true ratio."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.intervals_scri", description=__doc__)
    parser.add_argument("--studies", type=int, default=2_000)
    studies, rng = parser.parse_args().studies, np.random.default_rng(SEED)
    for ratio in RATIOS:
        print(f"Ratio {ratio:g}: {np.mean([covers(ratio, rng) for _ in range(studies)]):.3f}", flush=True)


if __name__ == "__main__":
    main()
