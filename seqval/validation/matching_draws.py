"""The random numbers that a GS LRT look records, by stratum. They are all of its matching that R is given."""

import hashlib
import json
from collections.abc import Mapping, Sequence

import pandas as pd

_DIGITS = 12  # hexadecimal, of a number and of its name


def shares(strata: pd.DataFrame, confounders: Sequence[str], recorded: Mapping[str, int]) -> pd.DataFrame:
    """`strata` in each arm, with the uniform `share` recorded for it, if any.

    A stratum is its entry_look, site and `confounders`, and its period if there is such a column.
    """
    period = ["period"] if "period" in strata else []
    rows = strata[["entry_look", "site", *confounders, *period]].drop_duplicates()
    both = pd.concat([rows.assign(exposed=True), rows.assign(exposed=False)], ignore_index=True)
    names = [
        json.dumps(
            [
                0 if row["exposed"] else 1,
                int(row["entry_look"]) - 1,
                str(row["site"]),
                [str(row[name]) for name in confounders],
                *(int(row[name]) for name in period),
            ]
        )
        for row in both.to_dict("records")
    ]
    numbers = pd.Series(
        [recorded.get(hashlib.sha256(name.encode()).hexdigest()[:_DIGITS]) for name in names], dtype=float
    )
    return both.assign(share=(numbers + 0.5) / 16**_DIGITS)
