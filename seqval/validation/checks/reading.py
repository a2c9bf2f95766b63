"""Reading files.

Four people are written in each form that the manual promises. The values that a look stores must be the true ones.
"""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from seqval.validation import bridge
from seqval.validation.checks._guards import formats, sources, workbooks
from seqval.validation.checks._guards.trials import check_of, stored
from seqval.validation.model import (
    EXACT,
    Check,
    Comparison,
    Context,
    Evidence,
    KnownDifference,
    R,
    Requirement,
)

_DATE_FORMATS = ("%Y-%m-%d", "%Y%m%d", "%d%b%Y", "%d-%b-%y", "%B %d, %Y", "%m/%d/%Y", "%d/%m/%Y", "%d.%m.%Y")


def _dates_from_r(context: Context) -> Iterator[Comparison]:
    for form in _DATE_FORMATS:
        dates = bridge.reference("written_files.R").call("written_dates", form)
        people = pd.DataFrame({"entry": dates["text"], "band": "a", "bmi": 1, "exposure": 1, "outcome": 0})
        _, found = stored(people.assign(follow_up=people.index + 1), sources.PLAN)
        yield Comparison(f"Study days of dates written {form}", dates["day"], found["entry"], EXACT)


_SOURCE = "seqval's manual, Data files"
REQUIREMENTS = [
    Requirement(
        "READ-1",
        "A table gives the same values in each encoding, delimiter, layout and format. A damaged one is refused.",
        _SOURCE,
    ),
    Requirement(
        "READ-2",
        "Dates, numbers, and yes and no take their true values in each form. One that can be read in two ways is "
        "refused until the column or the plan settles it.",
        _SOURCE,
    ),
    Requirement(
        "READ-3",
        "Missing values follow the plan's rule, and rows left out, merged spellings and doubtful levels are reported.",
        _SOURCE,
    ),
]
CHECKS = [
    check_of("READ-C1", "Text files", "READ-1", "reading-text"),
    check_of("READ-C2", "Dates", "READ-2", "reading-dates"),
    check_of("READ-C3", "Numbers, and yes and no", "READ-2", "reading-values"),
    check_of("READ-C4", "Missing values and levels", "READ-3", "reading-levels"),
    check_of(
        "READ-C5",
        "Long files and data frames",
        "READ-1",
        sources.long_files,
        sources.odd_files,
        sources.frames,
    ),
    Check(
        id="READ-C6",
        title="Dates as R writes and counts them",
        requirements=("READ-2",),
        evidence=Evidence.R_PACKAGE,
        source="Base R's format and its arithmetic of dates, through reference/written_files.R",
        run=_dates_from_r,
        needs=R,
    ),
    replace(check_of("READ-C7", "Text files that R writes", "READ-1", formats.text_from_r), needs=R),
    replace(
        check_of("READ-C8", "R's own formats", "READ-1", formats.files_of_r, formats.odd_files_of_r), needs=R
    ),
    replace(
        check_of(
            "READ-C9", "Workbooks, Parquet, SAS and Stata", "READ-1", workbooks.workbooks, formats.typed_files
        ),
        optional=True,
    ),
    replace(
        check_of(
            "READ-C10",
            "Hidden rows, full sheets and periods",
            "READ-1 READ-2",
            workbooks.odd_workbooks,
            formats.periods,
        ),
        optional=True,
    ),
    check_of(
        "READ-C11",
        "Special missing values, and input past the limits",
        "READ-1 READ-3",
        "reading-bounds",
        sources.bad_input,
    ),
]
DIFFERENCES: list[KnownDifference] = []
