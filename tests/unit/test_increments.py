"""Format 2's stored tables give back every value. The expected values are the tables that went in."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seqval.methods.base import Inputs
from seqval.study import binary, increments, shared_rows, storage

EDGES = [0, 1, 2, 255, 256, 65_535, 65_536, -1, 2**31 - 1, 2**31, -(2**31) - 1, 2**53 + 1, 2**63 - 1]
FLOATS = [0.0, -0.0, 1.0, 0.1, 300.0, -2.0, 5e-324, 2.0**53, 1e300, np.inf, -np.inf, np.nan]
LABELS = ["", "04", "4", "10", "Zürich", "NA"]
ROWS = st.lists(
    st.tuples(*map(st.sampled_from, (EDGES, FLOATS, [False, True], LABELS, LABELS))), min_size=1, max_size=8
)


def table(rows):
    frame = pd.DataFrame(rows, columns=["whole", "number", "flag", "text", "level"], dtype=object)
    return frame.astype({"whole": np.int64, "number": float, "flag": bool, "level": "category"})


def stored(frames):
    """The files of looks with these tables, each of which is read back and compared."""
    looks, before = [], None
    for frame in frames:
        looks.append(increments.to_files(Inputs({"table": frame}, ("A note.",)), before))
        before = increments.from_files(looks)
        assert storage.inputs_to_dict(before) == storage.inputs_to_dict(
            Inputs({"table": frame}, ("A note.",))
        )
    return looks


def rows_shared(files):
    return json.loads(files["inputs.json"])["tables"]["table"]["rows_shared"]


@given(ROWS, st.lists(st.lists(st.integers(0, 7), max_size=10), min_size=1, max_size=5))
def test_rows_may_come_go_repeat_and_move(rows, choices):
    stored([table([rows[k % len(rows)] for k in chosen]) for chosen in choices])


@pytest.mark.parametrize("value", EDGES + FLOATS)
def test_a_number_keeps_its_value(value):
    writer = binary.Writer()
    place = writer.add(np.array([0, value, 1]))
    np.testing.assert_array_equal(binary.read(writer.to_bytes(), place), [0, value, 1])


def test_the_bytes_are_fixed():
    """Worked out from the layout in the manual. Stored studies depend on it."""
    first = pd.DataFrame({"site": ["b", "a", "b"], "n": [1, 300, 2], "x": [0.5, -0.0, 2]})
    second = pd.DataFrame({"site": ["b", "c", "b"], "n": [1, 7, 2], "x": [0.5, 3, 2]})
    one, two = (
        files["inputs.bin"].removeprefix(b"seqval arrays, format 2\n") for files in stored([first, second])
    )
    assert one.hex() == (
        "a0" "01002c010200" "000000000000e03f" "0000000000000000" "0000000000000040" "00" "03"
    )  # fmt: skip
    assert two.hex() == "00" "07" "03" "70" "70"  # fmt: skip


def test_only_new_and_changed_rows_are_stored():
    first = pd.DataFrame({"id": range(1000), "event": False, "site": ["b", "c"] * 500})
    second = pd.concat([pd.DataFrame({"id": [-1], "event": True, "site": "a"}), first.drop([5, 6])])
    second.loc[700, "event"] = True
    assert [rows_shared(files) for files in stored([first, second, second])] == [0, 997, 999]


def test_rows_with_the_same_key_are_told_apart(monkeypatch):
    monkeypatch.setattr(shared_rows, "_MIXER", np.uint64(0))
    assert rows_shared(stored([pd.DataFrame({"n": [1, 2]}), pd.DataFrame({"n": [3, 1]})])[-1]) == 0


def test_a_table_may_change_its_columns():
    frames = [pd.DataFrame(columns) for columns in ({"n": [1]}, {"n": [1.0]}, {"m": [1.0]}, {}, {})]
    assert not any(map(rows_shared, stored(frames)))


def test_the_bytes_hold_no_trace_of_unused_labels():
    plain, spare = (pd.Categorical(["b", "a"], levels) for levels in (["a", "b"], ["z", "b", "a"]))
    assert stored([pd.DataFrame({"level": plain})]) == stored([pd.DataFrame({"level": spare})])


@pytest.mark.parametrize(
    "change",
    [{"as": "O"}, {"offset": 10**6}, {"count": -1}, {"count": 1}, {"type": "pickle"}, {"count": None}],
)
def test_a_false_description_is_refused(change):
    (files,) = stored([pd.DataFrame({"n": [5, 6]})])
    index = json.loads(files["inputs.json"])
    index["tables"]["table"]["columns"]["n"] |= change
    with pytest.raises(ValueError):
        increments.from_files([files | {"inputs.json": storage.encode(index)}])


def test_a_look_needs_the_looks_before_it():
    _, second = stored([pd.DataFrame({"n": [5, 6]}), pd.DataFrame({"n": [5, 6, 7]})])
    with pytest.raises(ValueError, match="does not fit that of the look before"):
        increments.from_files([second])
