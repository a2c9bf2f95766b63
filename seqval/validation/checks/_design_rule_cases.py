"""The `seqval design` commands that check a protocol's own rules.

Beside what sets each design apart stand the looks and the alpha that a list implies.
"""

from functools import partial
from typing import Any

from seqval.validation.checks._design_cases import DesignCase

_case = partial(DesignCase, reference="rule_figures")
_CONDITIONAL = "conditional-poisson --historical-events 12"


def _one(command: str, within: tuple[float, float] | None = None, **implied: Any) -> DesignCase:
    return _case(command, {"Value": implied}, within)


LISTS_AND_THRESHOLDS = (
    _one("poisson --expected 9 --spending 0,0.01,0.03 --rr 2", looks=3, alpha=0.03),
    _one(
        "poisson --expected 8 --groups 1,3,4 --thresholds none,8,14 --threshold-scale count --min-events 9 --rr 2"
    ),
    _one("binomial --events 24 --z 2 --looks 4 --start 7 --thresholds 9,3,2.5,2.2 --rr 3"),
    _one(
        "binomial --events 24 --z 0.5,3,1,2 --start 7 --spending 0.0001,0.02,0.02,0.045 --alpha 0.05 --rr 3",
        looks=4,
    ),
    _one("binomial --events 21 --z 1,4,2 --shape 0.25 --rr 3", looks=3),
    _case(
        "binomial --events 30 --z 2 --looks 5 --p-threshold 0.011 --p-threshold 0.04 --mid-p --rr 3",
        {"p threshold 0.011": {}, "p threshold 0.04": {"p_threshold": 0.04}},
    ),
    _one("poisson --expected 10 --looks 4 --p-threshold 0.011 --rr 2"),
    _one("normal --spending 0,0.01,0.025 --events 60 --rr 2", looks=3, alpha=0.025),
    _one("normal --information 0.4,0.7,1 --thresholds none,1.8,1.7"),
)

SIDES = (
    _one("binomial --events 36 --z 1,1.5,2 --sides 2 --spending obrien-fleming --rr 0.3 --rr 3", looks=3),
    _one("binomial --events 30 --z 2 --looks 3 --sides 2 --rr 3"),
    _one("binomial --events 30 --looks 3 --z 0.5 --tail lower --spending power --rho 1"),
    _one(
        "poisson --expected 15 --sides 2 --spending 0.01,0.02,0.04 --lower-spending 0.001,0.005,0.02",
        looks=3,
        alpha=0.06,
    ),
    _one(
        "poisson --expected 15 --looks 3 --sides 2 --spending pocock --lower-spending power --lower-rho 2 "
        "--lower-alpha 0.01 --rr 0.4"
    ),
    _one("poisson --expected 12 --looks 3 --sides 2 --thresholds 3 --lower-thresholds 3.5,3,2.5 --rr 0.5"),
    _one("poisson --expected 12 --looks 2 --tail lower --shape obrien-fleming --rr 0.5"),
    _one("poisson --expected 12 --looks 3 --sides 2 --p-threshold 0.011 --mid-p --rr 0.5"),
    _one(
        "normal --looks 2 --sides 2 --spending obrien-fleming --lower-spending 0.005,0.01 --events 70 --rr 0.4"
    ),
    _one("normal --looks 2 --tail lower --shape 0.25 --events 70 --rr 0.5"),
    _one("normal --looks 3 --sides 2 --p-threshold 0.01"),
    _one(
        "normal --looks 3 --sides 2 --alpha 0.4 --lower-spending obrien-fleming"
    ),  # the sides meet: see PROT-D7
)

SPENDING = (
    _one(f"{_CONDITIONAL} --events 15 --spending 0.01,0.02,0.05 --inference liberal --rr 3", looks=3),
    _one(f"{_CONDITIONAL} --events 6 --spending pocock --rr 3"),
    _one(f"{_CONDITIONAL} --events 12 --thresholds 0.1,0.05,0.5 --threshold-scale ratio --rr 3", looks=3),
    _one(f"{_CONDITIONAL} --events 12 --looks 2 --thresholds 3,2.5 --rr 3"),
    _one(f"{_CONDITIONAL} --events 12 --looks 2 --p-threshold 0.02 --rr 3"),
    _one(f"{_CONDITIONAL} --person-time 0.9 --looks 3 --spending power --rho 2 --rr 3"),
    _one(f"{_CONDITIONAL} --person-time 0.9 --looks 3 --p-threshold 0.02 --mid-p --rr 3"),
    _one(f"{_CONDITIONAL} --person-time 0.9 --looks 2 --thresholds 2.5 --rr 3"),
    _one("poisson --expected 3 --spending pocock --rr 3"),
    _one("poisson --expected 3 --spending power --rho 0.5 --start 0.5 --min-events 2 --rr 3"),
    _one("binomial --events 30 --looks 5 --z 2 --spending optimal --power 0.85 --rr 3 --min-events 2"),
)

SIZES = (
    _one("poisson --power 0.8 --rr 4 --spending power --rho 0.5", within=(1, 2.5)),
    _one("poisson --power 0.8 --rr 3 --spending 0.01,0.05", within=(3.35, 3.6), looks=2),
    _one("binomial --power 0.8 --rr 0.15 --z 0.5,1 --sides 2 --spending pocock", within=(10, 30), looks=2),
    _one(f"{_CONDITIONAL} --power 0.7 --rr 4 --looks 2 --spending pocock", within=(2, 16)),
    _one("normal --looks 2 --sides 2 --lower-alpha 0.01 --power 0.9 --rr 0.7"),
)

#: These are also read back from their PDFs, with words that must stand there.
ON_PAGE = (
    (SIDES[0], "A two-sided test of a relative risk of 1 against a higher or a lower one."),
    (SIDES[9], "A one-sided test of no reduction in risk against a relative risk below 1."),
    (SPENDING[0], "A one-sided test of no excess risk against a relative risk above 1."),
    (SPENDING[-1], "The optimum is a randomised test"),
)

#: Commands that must be refused, and words of the reason. The functions' refusals are among the guards.
REFUSED = {
    "binomial --events 30 --spending optimal": "--spending optimal needs --events, and the --power to reach",
    "binomial --events 30 --spending optimal --power 0.8 --rr 3 --sides 2": "cannot be given with --sides.",
    "binomial --events 30 --z 1,x": "--z is '1,x', but must be numbers with commas between.",
    "poisson --expected 5 --spending 0.01;0.05": "--spending is '0.01;0.05', but must be numbers with commas",
    "poisson --power 0.9 --rr 2 --thresholds 3,2": "thresholds cannot be given with a target power",
    "poisson --power 0.9 --rr 2 --looks 2 --tail lower": "from 0.01 to 0.999.",
    "normal --looks 2 --shape 0 --sides 2 --lower-alpha 0.01": "lower_alpha applies only with spending.",
}
