"""`distinct` packs whole numbers into one key. Expected values come from Python's own sort."""

import numpy as np
import pytest

from seqval.data.cells import distinct

ROWS = 3_000
COLUMNS = {
    "codes and flags": lambda rng: [rng.integers(0, 5, ROWS), rng.random(ROWS) < 0.5],
    "negative, and whole floats": lambda rng: [rng.integers(-9, 3, ROWS), rng.integers(-3, 4, ROWS) * 1.0],
    "signed zeros": lambda rng: [rng.choice([0.0, -0.0, 1.0], ROWS)],
    "a constant": lambda rng: [np.full(ROWS, 7), rng.integers(0, 2, ROWS)],
    "fractions": lambda rng: [rng.integers(0, 5, ROWS), rng.integers(0, 9, ROWS) / 4],
    "the widest that fit": lambda rng: [rng.choice([0, 1, 2**25 - 1], ROWS) for _ in range(2)],
    "too wide together": lambda rng: [rng.choice([0, 1, 2**30], ROWS) for _ in range(2)],
    "beyond a float's digits": lambda rng: [2**60 + rng.integers(0, 3, ROWS)],
    "many narrow columns": lambda rng: [(rng.random(ROWS) < 0.01).astype(np.int8) for _ in range(150)],
    "a key without room for the row": lambda rng: [rng.choice([0, 1, 2**20 - 1], ROWS) for _ in range(3)],
    "narrow, and far apart": lambda rng: [rng.choice([-128, 0, 127], ROWS).astype(np.int8) for _ in range(2)],
    "fractions in the middle": lambda rng: [rng.integers(0, 4, ROWS) / part for part in (1, 1, 8, 1, 8)],
    "no ties before the fractions": lambda rng: [rng.permutation(ROWS), np.ones(ROWS), rng.random(ROWS)],
    "infinite": lambda rng: [rng.choice([-np.inf, 0, np.inf], ROWS)],
}


@pytest.mark.parametrize("kind", COLUMNS)
def test_each_value_gets_its_first_row_and_its_rank(kind):
    columns = COLUMNS[kind](np.random.default_rng(1))
    before = [column.copy() for column in columns]
    rows = list(zip(*(column.tolist() for column in columns), strict=True))
    values = sorted(set(rows))
    first, index = distinct(columns)
    assert first.tolist() == [rows.index(value) for value in values]
    assert index.tolist() == [values.index(row) for row in rows]
    np.testing.assert_array_equal(columns, before)
