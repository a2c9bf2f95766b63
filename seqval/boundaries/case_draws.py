"""Drawing a score under the null: the cases one by one, and everyone else of a look as one normal term."""

import numpy as np

from seqval.arrays import Flags, Floats
from seqval.boundaries.stream import Stream
from seqval.estimators.propensity.score import ExposureScore

_HEAVY = 0.2  # of the standard error of the cases' part of the score
_MOST_PEOPLE = 20_000  # who are drawn one by one
_AT_A_TIME = 250_000  # numbers


def drawn_sums(score: ExposureScore, looks: int, draws: int, stream: Stream) -> tuple[Floats, Floats]:
    """The score and its robust variance at each look, when exposure follows the chances: draws by looks."""
    chance, weight = score.chance, score.weight
    variance = score.n * weight**2 * chance * (1 - chance)
    singly = drawn_singly(score, variance)
    rest = np.bincount(score.look, variance * ~singly, looks)[:, None]
    sums = np.stack([np.sqrt(rest) * stream.normal(looks, draws), np.repeat(rest, draws, axis=1)], axis=1)

    # This order, and so who gets which number, depends on no label.
    rows = np.flatnonzero(singly)
    rows = rows[np.lexsort((weight[rows].round(6), chance[rows].round(6), score.look[rows]))]
    people = np.repeat(rows, score.n[rows])
    edges, step = np.searchsorted(score.look[people], np.arange(looks + 1)), max(_AT_A_TIME // draws, 1)
    for look in range(looks):
        for start in range(edges[look], edges[look + 1], step):
            some = people[start : min(start + step, edges[look + 1])]
            # Counted from each person's likelier arm, no square is the small difference of two large numbers.
            likely = chance[some] > 0.5
            p, c = np.where(likely, 1 - chance[some], chance[some]), np.where(likely, -1, 1) * weight[some]
            unlikely = stream.below(chance[some], draws) ^ likely[:, None]
            sums[look] += np.array([c, c**2 * (1 - 2 * p)]) @ unlikely
            sums[look] += [[-c @ p], [c**2 @ p**2]]
    total, squares = sums.cumsum(axis=0).transpose(1, 2, 0)
    return total, squares


def drawn_singly(score: ExposureScore, variance: Floats) -> Flags:
    """The cases, and anyone else whose weight is too large for a normal term. Of too many, the latter alone."""
    free = (score.chance > 0) & (score.chance < 1)
    heavy = free & (score.weight**2 > _HEAVY**2 * variance[score.case].sum())
    for chosen in (heavy | score.compared, heavy):
        if score.n @ chosen <= _MOST_PEOPLE:
            return chosen
    return np.zeros(len(free), dtype=bool)
