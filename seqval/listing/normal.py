"""The listing's O'Brien-Fleming spending, to the last bit of R's.

At the planned size the formula gives alpha, give or take a rounding error, and the listing then rounds
nsim (1 - alpha) up: so that error decides a whole simulation. SciPy's normal functions round differently from
R's, which are Wichura's (1988) quantile, as in Python's `statistics`, and Cody's (1969, 1993) distribution.
"""

import math
from statistics import NormalDist

# Cody's rational approximation to the upper tail over exp(-z^2 / 2), highest power first.
_RANGE = (0.67448975, math.sqrt(32))
_NUMERATOR = (
    1.0765576773720192317e-8,
    3.9894151208813466764e-1,
    8.8831497943883759412,
    9.3506656132177855979e1,
    5.9727027639480026226e2,
    2.4945375852903726711e3,
    6.8481904505362823326e3,
    1.1602651437647350124e4,
    9.8427148383839780218e3,
)
_DENOMINATOR = (
    1.0,
    2.2266688044328115691e1,
    2.3538790178262499861e2,
    1.5193775994075548050e3,
    6.4855582982667607550e3,
    1.8615571640885098091e4,
    3.4900952721145977266e4,
    3.8912003286093271411e4,
    1.9685429676859990727e4,
)


def obrien_fleming(fraction: float, alpha: float) -> float:
    """2 (1 - Phi(z / sqrt(fraction))), with z the upper alpha / 2 point. It is not capped at alpha."""
    z = -NormalDist().inv_cdf(alpha / 2) / math.sqrt(fraction)
    return 2 * (1 - (1 - _upper_tail(z)))


def _upper_tail(z: float) -> float:
    if not _RANGE[0] < z <= _RANGE[1]:  # alpha above 0.5 or below 2e-8
        return math.erfc(z / math.sqrt(2)) / 2
    top = bottom = 0.0
    for above, below in zip(_NUMERATOR, _DENOMINATOR, strict=True):
        top, bottom = top * z + above, bottom * z + below
    coarse = math.trunc(z * 16) / 16  # its square is exact
    return math.exp(-coarse * coarse / 2) * math.exp(-(z - coarse) * (z + coarse) / 2) * (top / bottom)
