"""The `seqval design` commands that are checked."""

from collections.abc import Mapping
from typing import Any, NamedTuple


class DesignCase(NamedTuple):
    """A command, and by label what sets each of its designs apart. R looks for a size `within` two others.

    `reference` is the R function that gives its figures.
    """

    command: str
    designs: Mapping[str, Mapping[str, Any]] = {"Value": {}}
    within: tuple[float, float] | None = None
    reference: str = "design_figures"


_CONDITIONAL = "conditional-poisson --historical-events"
_BY_LOOKS = {"continuous": {"looks": 0}, "3 looks": {"looks": 3}}
_BY_Z: Mapping[str, Mapping[str, float]] = {"z 0.6": {"z": 0.6}, "z 3": {"z": 3}}

#: The first of each list is also read back from its PDF.
GIVEN_SIZE = {
    "poisson": (
        DesignCase(
            "poisson --expected 4 --min-events 2 --start 0.6 --looks 0 --looks 3 --rr 3.5 --rr 2", _BY_LOOKS
        ),
        DesignCase(
            "poisson --expected 6.5 --groups 0.5,1,2,3 --start 1.5 --alpha 0.025 --shape obrien-fleming --shape 0.25 "
            "--spending pocock --spending power --rho 2",
            {
                "shape obrien-fleming": {"shape": "obrien-fleming"},
                "shape 0.25": {"shape": 0.25},
                "spending pocock": {"spending": "pocock"},
                "spending power, rho 2": {"spending": "power"},
            },
        ),
        DesignCase("poisson --expected 5 --critical-value 3.5 --rr 0.8"),
        DesignCase("poisson --expected 3 --looks 1 --min-events 8 --spending pocock --rr 2"),
    ),
    "binomial": (
        DesignCase(
            "binomial --events 20 --z 1.5 --min-events 3 --start 6 --looks 0 --looks 3 --rr 4", _BY_LOOKS
        ),
        DesignCase(
            "binomial --events 14 --groups 1,5,8 --z 2 --shape obrien-fleming --spending obrien-fleming",
            {
                "shape obrien-fleming": {"shape": "obrien-fleming"},
                "spending obrien-fleming": {"spending": "obrien-fleming"},
            },
        ),
        DesignCase("binomial --events 6 --looks 6 --critical-value 3.2 --rr 5"),
    ),
    "conditional-poisson": (
        DesignCase(f"{_CONDITIONAL} 10 --person-time 0.3 --start 0.15 --looks 0 --looks 3 --rr 3", _BY_LOOKS),
        DesignCase(
            f"{_CONDITIONAL} 12 --events 10 --inference liberal --min-events 2 --looks 0 --looks 3", _BY_LOOKS
        ),
        DesignCase(
            f"{_CONDITIONAL} 12 --events 9 --groups 2,3,4 --shape 0.25 --min-events 3 --alpha 0.1 --rr 2"
        ),
        DesignCase(f"{_CONDITIONAL} 9 --person-time 0.6 --groups 0.1,0.2,0.3 --shape obrien-fleming --rr 2"),
        DesignCase(f"{_CONDITIONAL} 9 --person-time 0.4 --min-events 4 --critical-value 3 --rr 2"),
    ),
    "normal": (
        DesignCase(
            "normal --looks 3 --events 80 --z 2 --shape 0.25 --spending obrien-fleming",
            {"spending obrien-fleming": {"spending": "obrien-fleming"}, "shape 0.25": {"shape": 0.25}},
        ),
        DesignCase("normal --information 0.3,0.6,0.85 --final --spending power --rho 2 --alpha 0.025"),
        DesignCase("normal --information 0.4,0.8 --events 50 --rr 2"),
        DesignCase("normal --information 0.4,1.1 --final --shape obrien-fleming --events 50 --rr 2"),
        DesignCase("normal --looks 1"),
    ),
}

SIZES = (
    DesignCase("poisson --power 0.8 --rr 3 --rr 2 --alpha 0.1 --min-events 2", within=(1, 5)),
    DesignCase("poisson --power 0.85 --rr 4 --looks 1", within=(2, 2.6)),  # not the least: see SIZE-D1
    DesignCase("poisson --power 0.8 --rr 4 --start 3", within=(3, 3)),  # the first test has the power
    DesignCase("binomial --power 0.8 --rr 8 --z 0.6 --z 3", _BY_Z, within=(6, 40)),
    DesignCase("binomial --power 0.9 --rr 3 --z 2 --looks 3 --alpha 0.1 --start 10", within=(12, 45)),
    DesignCase(
        f"{_CONDITIONAL} 20 --power 0.7 --rr 3 --alpha 0.1 --looks 0 --looks 3", _BY_LOOKS, within=(3, 30)
    ),
    DesignCase("normal --looks 3 --power 0.9 --rr 1.3 --z 0.6 --z 3", _BY_Z),
    DesignCase("normal --information 0.5,1 --shape obrien-fleming --power 0.8 --rr 1.2 --z 2 --alpha 0.025"),
    DesignCase("normal --looks 2 --spending power --rho 3 --power 0.85 --rr 1.5"),
)

#: Commands that must be refused, and words of the reason.
REFUSED = {
    "poisson": "Say when surveillance ends, with --expected or --power.",
    "poisson --power 0.9": "--power needs --rr, the relative risk at which to reach it.",
    "poisson --power 0.9 --rr 2 --expected 5": "expected cannot be given with a target power, which decides the size.",
    "poisson --power 0.9 --rr 1": "from 1.001 to 1,000.",
    "poisson --power 0.05 --rr 2": "from 0.0505 to 0.9999.",
    "poisson --power 0.9 --rr 1.001": "No design within the limit on expected events reaches that power. "
    "Ask for less power, or for a higher relative risk.",
    "poisson --expected 0": "from 1e-06 to 100,000.",
    "poisson --expected 5 --alpha 0.6": "from 1e-08 to 0.5.",
    "poisson --expected 5 --rr 0": "from 0.01 to 1,000.",
    "poisson --expected 5 --start 6": "from 0 to 5.",
    "poisson --expected 5 --min-events 0": "from 1 to 100,000.",
    "poisson --expected 5 --looks -1": "from 0 to 10,000.",
    "poisson --expected 5 --critical-value 0": "from 1e-09 to 1e+15.",
    "poisson --expected 5 --shape 2": "from -1 to 1.",
    "poisson --expected 5 --shape flat": "shape is 'flat'",
    "poisson --expected 5 --rho 2": "--rho applies only with --spending power.",
    "poisson --expected 5 --looks 0 --spending 0.01,0.05": "spending needs looks",
    "poisson --expected 5 --looks 2 --spending power --rho 200": "from 0.01 to 100.",
    "poisson --expected 5 --looks 2 --spending pocock --critical-value 3": "spending and critical_value",
    "poisson --expected 5 --groups 2,5": "groups add up to 7, but expected is 5.",
    "poisson --expected 5 --groups 5,0": "groups is 0 at look 2",
    "poisson --expected 5 --groups a": "--groups is 'a', but must be numbers with commas between.",
    "poisson "
    + " ".join(
        f"--expected {size}" for size in range(1, 10)
    ): "The repeated options make more than 8 designs. Repeat fewer.",
    "binomial --events 0": "from 1 to 100,000.",
    "binomial --events 5 --z 0": "from 0.0001 to 1,000,000.",
    "binomial --events 5 --looks 6": "--looks is 6, but 5 events cannot make that many looks.",
    "binomial --events 5 --groups 1,1.5,2.5": "groups holds 1.5",
    f"{_CONDITIONAL} 0 --events 5": "from 1 to 100,000,000.",
    f"{_CONDITIONAL} 9 --events 2001": "from 1 to 2,000.",
    f"{_CONDITIONAL} 9 --events 5 --person-time 1": "either events or person_time",
    f"{_CONDITIONAL} 9 --events 5 --inference other": "inference is 'other'",
    f"{_CONDITIONAL} 8 --events 4 --start 1": "from 0 to 0.5.",
    f"{_CONDITIONAL} 9 --events 6 --looks 2 --start 0.1": "start cannot delay",
    f"{_CONDITIONAL} 9 --person-time 0": "from 1e-08 to 1,000.",
    f"{_CONDITIONAL} 9 --person-time 1 --shape 0": "must be flat",
    f"{_CONDITIONAL} 900 --person-time 9": "This design needs more than 2,000 events to signal at some "
    "look, which is the limit. Lower person_time, or delay the first look. With many historical events, a Poisson "
    "design is close.",
    "normal": "Say when the looks are, with --looks or --information.",
    "normal --looks 0": "from 1 to 1,000.",
    "normal --looks 2 --rr 2": "Power at a relative risk needs events, the number planned in both arms together.",
    "normal --looks 2 --events 0.5": "from 1 to 1e+12.",
    "normal --information 0.2,0.5,0.4": "information goes from 0.5 to 0.4 at look 3, but must grow by at "
    "least one part in a million.",
    "normal --information 0.5,1,1.2": "information reaches 1 at look 2 of 3, which leaves no alpha for the rest. "
    "Give each look's share of the planned size.",
}
