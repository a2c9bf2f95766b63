import math

import numpy as np
import pytest

from seqval import formatting as f


@pytest.mark.parametrize(
    "write", [f.number, f.significant, f.compact, f.count, f.percent, f.ratio, f.p_value]
)
def test_what_is_missing_is_a_dash_and_infinity_is_its_sign(write):
    assert [write(v) for v in (None, math.nan, math.inf, -np.inf)] == ["–", "–", "∞", "-∞"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (f.number(-0.001), "0.00"),
        (f.number(1e30), "1.00e+30"),
        (f.significant(0.012345), "0.0123"),
        (f.significant(9.996), "10.0"),
        (f.significant(1.2e-7), "1.20e-07"),
        (f.count(np.int64(118328)), "118328"),
        (f.count(118328, grouped=True), "118,328"),
        (f.count_percent(2796, 15448), "2796 (18.1)"),
        (f.count_percent(0, 0), "0 (–)"),
        (f.ratio(0.0012), "0.0012"),
        (f.ratio(464.2), "464"),
        (f.estimate(math.inf, 1.2, math.inf), "∞ (1.20 to ∞)"),
        (f.estimate(2, None, None), "2.00"),
        (f.p_value(0.00004), "<0.0001"),
        (f.p_value(0), "0.0000"),
        (f.plural(1, "person", "people"), "1 person"),
        (f.plural(1200, "event"), "1,200 events"),
        (f.listed("ABCDE", limit=2), "A, B and 3 more"),
        (f.listed([]), ""),
        (f.sentence_case("adjusted OR"), "Adjusted OR"),
    ],
)
def test_examples(text, expected):
    assert text == expected
