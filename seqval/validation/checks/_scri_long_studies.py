"""Self-controlled studies with enough cases and looks for a boundary's shape, and a revision, to move later tests."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from seqval.validation import bridge
from seqval.validation.checks._guards.cases import dotted
from seqval.validation.checks._guards.commands import scratch
from seqval.validation.checks._guards.ledger import study_of
from seqval.validation.end_to_end.count_pages import FILES
from seqval.validation.model import EXACT, ROUNDING, Comparison, Context

_DAYS = [60, 62, 140, 180, 220]  # look 2 gains fewer cases than it loses
_AGE = 9_000


def _extracts() -> list[pd.DataFrame]:
    """Two cases a day, a third of them in the risk window. Look 2 loses six of look 1's, and look 3 gets them back."""
    entry = np.repeat(np.arange(1, 200), 2)
    event = np.where(np.arange(len(entry)) % 3, 10, 2)
    cases = pd.DataFrame({"entry": entry, "exposure": _AGE, "outcome": _AGE + event, "end": _AGE + 50})
    return [cases, cases.iloc[6:], cases, cases, cases]


def against_r(context: Context) -> Iterator[Comparison]:
    """Each look's test, under two shapes and a spending function."""
    r = bridge.reference(*FILES, "scri.R", "scri_study.R")
    for boundary in ({"shape": "obrien-fleming"}, {"shape": 0.8}, {"spending": "pocock"}):
        settings = {
            "method": "scri",
            "columns": {name: name for name in ("entry", "exposure", "outcome", "end")},
            "looks": {"days": _DAYS, "max_n": 398},
            "scri": {"risk": [1, 7], "control": [8, 21]},
            "boundary": boundary,
        }
        with scratch():
            study = study_of(".", dotted(settings))
            files = [Path(f"{look}.csv").resolve() for look in range(len(_DAYS))]
            for file, extract in zip(files, _extracts(), strict=True):
                extract.to_csv(file, index=False)
                ours = study.look(file).looks
            theirs = r.call("scri_from_files", [[str(file)] for file in files], settings)
        label = " ".join(f"{key} {value}" for key, value in boundary.items())
        critical = [look.details["critical"] or math.nan for look in ours]
        yield Comparison(
            f"{label}: critical counts", [look["critical_count"] for look in theirs], critical, EXACT
        )
        spent = [look.alpha_spent for look in ours]
        yield Comparison(f"{label}: alpha spent", [look["alpha_spent"] for look in theirs], spent, ROUNDING)
        rebuilt = [any("is rebuilt" in warning for warning in look.warnings) for look in ours]
        yield Comparison(f"{label}: null rebuilt", [look["rebuilt"] for look in theirs], rebuilt, EXACT)
