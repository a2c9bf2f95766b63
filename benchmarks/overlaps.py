"""How often the check of overlapping files speaks: `python -m benchmarks.overlaps`. All data are synthetic.

docs/data-checks.md quotes the table that this prints.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from itertools import product

import numpy as np
import pandas as pd

from seqval import DataError
from seqval.data import copies

Files = list[pd.DataFrame]
PEOPLE, PERIODS = (
    copies.Layout(["n"], "entry", "event"),
    copies.Layout(["events"], "week", amounts=["expected"]),
)


def people(rng: np.random.Generator, size: int, days: int, *, age: bool = False) -> pd.DataFrame:
    """People who enter over so many `days`, with a risk of 5%."""
    columns = {"entry": rng.integers(1, days + 1, size), "sex": rng.random(size) < 0.5, "n": 1}
    columns |= {"exposed": rng.random(size) < 0.5, "event": rng.random(size) < 0.05}
    return pd.DataFrame(columns | ({"age": rng.integers(18, 90, size)} if age else {}))


def _dealt(frame: pd.DataFrame) -> Files:
    ordered = frame.sort_values("entry", kind="stable")
    return [ordered[::2], ordered[1::2]]


def _allotted(rng: np.random.Generator, frame: pd.DataFrame) -> Files:
    return [frame, frame.assign(event=rng.random(len(frame)) < 0.05)]


def _periods(frame: pd.DataFrame) -> Files:
    early, late = frame["entry"].quantile([0.4, 0.6])
    return [frame[frame["entry"] <= late], frame[frame["entry"] >= early]]


#: Ways to make two files of a cohort. The first three hold different people.
WAYS: dict[str, Callable[[np.random.Generator, pd.DataFrame], Files]] = {
    "two halves": lambda rng, frame: [frame[: len(frame) // 2], frame[len(frame) // 2 :]],
    "dealt out in turn, in order of entry": lambda rng, frame: _dealt(frame),
    "the same design, with other outcomes": _allotted,
    "a shuffled copy": lambda rng, frame: [frame, frame.sample(frac=1, random_state=rng)],
    "an earlier extract": lambda rng, frame: [frame[: len(frame) // 2], frame],
    "periods that share a fifth": lambda rng, frame: _periods(frame),
}


def verdict(files: Files, layout: copies.Layout) -> str:
    """What the check says of some files."""
    try:
        return "warned" if copies.check([str(k) for k in range(len(files))], files, layout) else "passed"
    except DataError:
        return "refused"


def verdicts(replicates: int) -> Iterator[tuple[str, Counter[str]]]:
    """Each kind of files, with how often each verdict came."""
    rng = np.random.default_rng(17)
    for (name, way), size in product(WAYS.items(), (200, 2000)):
        kinds = [(1, False), (12, False), (360, False), (360, True)] * (replicates // 4)
        cohorts = (people(rng, size, days, age=age) for days, age in kinds)
        yield f"{name}, {size} people", Counter(verdict(way(rng, frame), PEOPLE) for frame in cohorts)
    for copied in (False, True):
        found: Counter[str] = Counter()
        for weeks, mean in [(3, 0.5), (10, 0.5), (3, 3), (10, 3)] * (replicates // 4):
            one, other = (
                pd.DataFrame({"week": range(weeks), "events": rng.poisson(mean, weeks), "expected": mean})
                for _ in "ab"
            )
            found[verdict([one, one if copied else other], PERIODS)] += 1
        yield "a table of counts and " + ("its copy" if copied else "another like it"), found


if __name__ == "__main__":
    for kind, counted in verdicts(100):
        print(f"{kind}: {dict(counted)}")
