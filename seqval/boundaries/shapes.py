"""Boundary shapes and error-spending functions."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtr, ndtri

from seqval.errors import ArgumentError

Scale = Literal["z", "squared"]


def unifying(fraction: ArrayLike, omega: float, scale: Scale) -> NDArray[np.float64]:
    """The shape u of a boundary c = a u at information `fraction` (Kittelson and Emerson, 1999).

    u = f^(omega - 1/2) for a z statistic, and its square for a score or likelihood-ratio statistic.
    omega = 1/2 is Pocock's flat shape and 0 is O'Brien and Fleming's. With no information the shape is infinite.
    """
    f = np.asarray(fraction, dtype=float)
    power = (omega - 0.5) * (1 if scale == "z" else 2)
    return np.where(f > 0, np.where(f > 0, f, 1.0) ** power, np.inf)


def spent(fraction: ArrayLike, alpha: float, spending: str, rho: float | None = None) -> NDArray[np.float64]:
    """Cumulative alpha allowed at information `fraction` (Lan and DeMets, 1983); all of it from 1 on."""
    f = np.clip(np.asarray(fraction, dtype=float), 0.0, 1.0)
    if spending == "pocock":
        allowed = alpha * np.log1p((np.e - 1) * f)
    elif spending == "obrien-fleming":
        with np.errstate(divide="ignore"):
            allowed = 2 * ndtr(ndtri(alpha / 2) / np.sqrt(f))
    elif spending == "power":
        if rho is None or not rho > 0:
            raise ArgumentError(f'rho is {rho!r}, but spending="power" needs a positive number.')
        allowed = alpha * f**rho
    else:
        raise ArgumentError(f'spending is {spending!r}, but must be "pocock", "obrien-fleming" or "power".')
    return np.where(f >= 1, alpha, np.minimum(allowed, alpha))
