"""Sequential safety surveillance with the Mini-Sentinel methods.

`monitor` runs a `Plan` on data and returns a `Result`. A `Study` does the same look by look, and keeps a record on
disk. `seqval.design` gives critical values, power and sample sizes.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from seqval.version import __version__

if TYPE_CHECKING:
    from seqval import design, listing
    from seqval.errors import DataError, PlanError, SeqvalError, StudyError
    from seqval.methods.monitoring import monitor
    from seqval.plan import Plan
    from seqval.programme.ledger import Programme
    from seqval.results import LookResult, Result
    from seqval.study.ledger import Study

__all__ = [
    "DataError",
    "LookResult",
    "Plan",
    "PlanError",
    "Programme",
    "Result",
    "SeqvalError",
    "Study",
    "StudyError",
    "__version__",
    "design",
    "listing",
    "monitor",
]

# Names load on first use, so that the command line starts without NumPy or pandas.
_HOMES = {
    "DataError": "errors",
    "LookResult": "results",
    "Plan": "plan",
    "PlanError": "errors",
    "Programme": "programme.ledger",
    "Result": "results",
    "SeqvalError": "errors",
    "Study": "study.ledger",
    "StudyError": "errors",
    "monitor": "methods.monitoring",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"seqval.{_HOMES[name]}"), name)
    if name in ("design", "listing"):
        return import_module(f"seqval.{name}")
    raise AttributeError(f"module 'seqval' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
