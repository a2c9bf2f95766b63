"""The `sign` extra, which the core does without."""

import logging
import warnings
from importlib import import_module

from seqval.errors import SeqvalError

# pyHanko logs a traceback for each bad signature. We say what is wrong in words.
for _name in ("pyhanko", "pyhanko_certvalidator"):
    logging.getLogger(_name).addHandler(logging.NullHandler())


class SigningError(SeqvalError):
    """A signature cannot be made, or cannot be checked."""


def require(consequence: str) -> None:
    """Raise an error that starts with `consequence`, unless the extra is installed."""
    try:
        with warnings.catch_warnings(
            action="ignore"
        ):  # of old algorithms that pyHanko imports, and we refuse
            import_module("pyhanko.sign.validation")
    except ImportError:
        raise SigningError(
            f'{consequence}, because seqval\'s sign extra is missing. Install it with: pip install "seqval[sign]"'
        ) from None
