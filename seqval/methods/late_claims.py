"""Signs that a look's data are incomplete because claims arrive late."""

import math

import numpy as np
from scipy.special import bdtr

from seqval.arrays import Floats, Ints
from seqval.formatting import plural
from seqval.results import caution

NEWEST_DAYS = 28
#: The newest stretch is set against this many stretches of its length before it.
STRETCHES_BEFORE = 6

_LEAST_LATE = 3  # events
_LEVEL = 0.005  # of the test of the newest stretch; low, since every look makes it
_SHORTFALL = 0.7  # the newest rate over the earlier one; a smaller fall is common in complete data

REMEDY = "Take each extract longer after the end of its data, as looks.lag plans."


def arrived_late(look: int, held: float, now: float) -> list[str]:
    """A warning if the events that `look` `held` are a standard deviation or more short of those known `now`."""
    if now - held < max(_LEAST_LATE, math.sqrt(now)):
        return []
    return [
        caution(
            f"Look {look} lacked {now - held:,.0f} of the {plural(now, 'event')} now known for its periods, so this "
            f"look's newest data are probably incomplete too. {REMEDY}"
        )
    ]


def stretches(
    when: Floats, amount: Floats | Ints, end: float, length: float = NEWEST_DAYS
) -> tuple[float, float]:
    """The sums of `amount` in the newest stretch, which ends at `end`, and in the stretches before it."""
    back = np.floor((end - when) / length)
    return float(amount[back == 0].sum()), float(amount[(back >= 1) & (back <= STRETCHES_BEFORE)].sum())


def falls_off(events: tuple[float, float], exposure: tuple[float, float]) -> bool:
    """Whether the newest events are clearly too few for their exposure. Each pair is that of `stretches`."""
    (newest, earlier), (new_exposure, old_exposure) = events, exposure
    if newest * old_exposure >= _SHORTFALL * earlier * new_exposure:
        return False
    return bool(bdtr(newest, round(newest + earlier), new_exposure / sum(exposure)) < _LEVEL)


def too_few(where: str, unless: str = "the risk has fallen") -> str:
    """The warning that follows from `falls_off`. It holds no count, since a site may send it."""
    return caution(
        f"Events are much rarer {where} than before. Unless {unless}, claims are still to come. {REMEDY}"
    )
