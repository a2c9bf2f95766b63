"""Progress and warnings, which go to standard error."""

import sys


def say(message: str) -> None:
    """Tell the user something that is not the command's result."""
    print(message, file=sys.stderr, flush=True)
