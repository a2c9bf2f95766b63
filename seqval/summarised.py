"""What makes a result print as its summary table, in a terminal and in a notebook."""

from importlib import import_module
from typing import Any


class Summarised:
    """A base of the results that `seqval.summaries` knows. A dataclass must leave its `repr` to this."""

    def __repr__(self) -> str:
        return str(_summary(self).text())

    def _repr_html_(self) -> str:
        return str(_summary(self).html())


def _summary(result: Summarised) -> Any:
    # The one call up through the layers: a summary has the words and tables of the commands and reports.
    return import_module("seqval.summaries").summary(result)
