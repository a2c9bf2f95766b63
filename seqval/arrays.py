"""The types of NumPy arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
#: Places in a list of labels. They may be as narrow as one byte, so arithmetic on them needs a wider operand.
Codes = NDArray[np.signedinteger[Any]]
