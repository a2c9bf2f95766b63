"""Permuting exposure within groups, on cells where that is quicker and person by person where it is not."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seqval import limits
from seqval.arrays import Floats, Ints
from seqval.data.cells import starts
from seqval.errors import DataError
from seqval.estimators.linear_sums import FromSums

# These four sizes decide which random numbers each draw uses. Changing one changes every recorded boundary.
_BATCH = 2_500  # permutations drawn at a time
_SEGMENT = 256  # people permuted at a time
_MAX_CELLS = 2_048  # in a group that is drawn as cells
_PEOPLE_PER_CELL = 12  # a hypergeometric draw costs as much as permuting this many people

_FLUSH = 768  # rows gathered for one matrix product

#: Rows, and how far each draw moves their number exposed: draws by rows.
RowChanges = tuple[Ints, NDArray[np.signedinteger[Any]]]


@dataclass(frozen=True)
class Groups:
    """Rows of `n` people, `exposed` of them exposed, sorted so that each `group` is a run of rows.

    Each row of `stream` names the random stream of that row's group; groups that share one use it in turn.
    `by_person` makes a person's draw independent of how people are merged into rows, which changes from look to
    look as follow-up grows.
    """

    n: Ints
    exposed: Ints
    group: Ints
    stream: Ints
    seed: tuple[int, ...]
    by_person: bool = False


def permuted(groups: Groups, statistics: Sequence[FromSums], draws: int) -> list[Floats]:
    """Each statistic under `draws` permutations. A statistic covers the first `rows` rows; later ones cover more."""
    edges = np.cumsum([0, *(statistic.width for statistic in statistics)])
    if edges[-1] * min(draws, _BATCH) > limits.MAX_PERMUTATION_VALUES:
        raise DataError(
            f"Permuting {len(statistics)} looks of this model would hold more than "
            f"{limits.MAX_PERMUTATION_VALUES:,} numbers. Plan fewer looks, or merge levels of the confounders."
        )
    if not statistics:
        return []
    observed = np.concatenate(
        [statistic.sums(groups.exposed[: statistic.rows])[0] for statistic in statistics]
    )
    changes = _shuffler(groups, statistics[-1].rows)
    batches: list[list[Floats]] = [[] for _ in statistics]
    for batch, size in enumerate(_batch_sizes(draws)):
        sums = np.tile(observed, (size, 1))
        for rows, change in _gathered(changes(batch, size)):
            first = next(k for k, statistic in enumerate(statistics) if statistic.rows > rows[0])
            features = np.zeros((len(rows), edges[-1] - edges[first]), order="F")
            for k in range(first, len(statistics)):
                seen = np.searchsorted(rows, statistics[k].rows)
                features[:seen, edges[k] - edges[first] : edges[k + 1] - edges[first]] = statistics[
                    k
                ].features(rows[:seen])
            sums[:, edges[first] :] += change @ features
        for k, statistic in enumerate(statistics):
            batches[k].append(statistic.finish(sums[:, edges[k] : edges[k + 1]]))
    return [np.concatenate(parts) for parts in batches]


def exposed_counts(groups: Groups, draws: int) -> Ints:
    """The number exposed in each row under the very permutations that `permuted` uses: draws by rows."""
    changes, batches = _shuffler(groups, len(groups.n)), []
    for batch, size in enumerate(_batch_sizes(draws)):
        counts = np.tile(groups.exposed, (size, 1))
        for rows, change in changes(batch, size):
            np.add.at(counts.T, rows, change.T)
        batches.append(counts)
    return np.concatenate(batches)


def _batch_sizes(draws: int) -> list[int]:
    return [min(_BATCH, draws - done) for done in range(0, draws, _BATCH)]


def _shuffler(groups: Groups, stop: int) -> Callable[[int, int], Iterator[RowChanges]]:
    """A function of a batch's number and size, which gives the changes of the rows before `stop`, in order."""
    first = np.flatnonzero(starts([groups.group[:stop]]))
    if not len(first):
        return lambda batch, size: iter(())
    cells = np.diff(first, append=stop)
    people, exposed = (np.add.reduceat(values[:stop], first) for values in (groups.n, groups.exposed))
    as_cells = (not groups.by_person) & (
        (cells == 2) | ((cells <= _MAX_CELLS) & (people >= _PEOPLE_PER_CELL * cells))
    )
    free = (exposed > 0) & (exposed < people) & ((cells > 1) | groups.by_person)
    if people[free & ~as_cells].sum() > limits.MAX_PERMUTED_PEOPLE:
        raise DataError(
            f"Follow-up times, continuous confounders or very fine strata need each person permuted, and the limit "
            f"is {limits.MAX_PERMUTED_PEOPLE:,} people, those projected up to max_n included. Group the "
            'confounders, or set model.adjustment = "propensity".'
        )
    # Everyone who is permuted in person: their row, and whether they are exposed.
    dealt = np.repeat(free & ~as_cells, cells)
    n, given = groups.n[:stop] * dealt, groups.exposed[:stop] * dealt
    person, observed = np.repeat(np.arange(stop), n), first_exposed(n, given).view(np.int8)
    edges = np.append(0, np.cumsum(n)).tolist()

    def changes(batch: int, size: int) -> Iterator[RowChanges]:
        generators: dict[tuple[int, ...], np.random.Generator] = {}
        for g in np.flatnonzero(free).tolist():
            rows = np.arange(first[g], first[g] + cells[g])
            key = tuple(groups.stream[first[g]].tolist())
            if key not in generators:
                generators[key] = np.random.default_rng(
                    np.random.SeedSequence(groups.seed, spawn_key=(*key, batch))
                )
            if as_cells[g]:
                yield rows, _draw_cells(generators[key], groups.n[rows], groups.exposed[rows], size)
            else:
                own = slice(edges[rows[0]], edges[rows[-1] + 1])
                yield from _draw_people(generators[key], person[own], observed[own], int(exposed[g]), size)

    return changes


def _draw_cells(rng: np.random.Generator, n: Ints, exposed: Ints, size: int) -> Ints:
    k = int(exposed.sum())
    if len(n) == 2:
        change = rng.hypergeometric(k, int(n.sum()) - k, int(n[0]), size) - exposed[0]
        return np.column_stack([change, -change])
    return rng.multivariate_hypergeometric(n, k, size) - exposed


def _draw_people(
    rng: np.random.Generator, person: Ints, observed: NDArray[np.int8], exposed: int, size: int
) -> Iterator[RowChanges]:
    """Deal the exposed out to segments; within a segment, those with the smallest random keys are exposed."""
    left = np.full(size, exposed)
    for start in range(0, len(person), _SEGMENT):
        stop = min(start + _SEGMENT, len(person))
        here = left if stop == len(person) else rng.hypergeometric(stop - start, len(person) - stop, left)
        left = left - here
        keys = rng.random((size, stop - start))
        cut = np.where(here > 0, np.sort(keys, axis=1)[np.arange(size), here - 1], -1.0)
        yield person[start:stop], (keys <= cut[:, None]).view(np.int8) - observed[start:stop]


def first_exposed(n: Ints, exposed: Ints) -> np.ndarray:
    """Numbers exposed by row (along the last axis) as a flag for each person: the first of each row are exposed."""
    place = np.arange(n.sum()) - np.repeat(np.cumsum(n) - n, n)
    return place < np.repeat(exposed, n, axis=-1)


def _gathered(pieces: Iterator[RowChanges]) -> Iterator[tuple[Ints, Floats]]:
    held: list[RowChanges] = []
    count = 0
    for piece in pieces:
        held.append(piece)
        count += len(piece[0])
        if count >= _FLUSH:
            yield _joined(held)
            held, count = [], 0
    if held:
        yield _joined(held)


def _joined(pieces: Sequence[RowChanges]) -> tuple[Ints, Floats]:
    return np.concatenate([rows for rows, _ in pieces]), np.hstack([change for _, change in pieces]).astype(
        float
    )
