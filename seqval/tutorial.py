"""Writes the synthetic extracts and the finished plan of the tutorials: `python -m seqval.tutorial`.

The draws use only `random.random`, whose stream Python keeps the same in every release.
"""

import datetime
import random
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from seqval.resources import FIXTURES

TRUE_RISK_RATIO = 2.0  # of the new vaccine against the old, in everyone
SEED = 1
START = datetime.date(2023, 1, 1)
LOOK_DAYS = (182, 365, 547, 731)
CHILDREN_A_DAY = 24
OUTCOME_WINDOW = 14  # days

#: Each level's multiplier of the odds of getting the new vaccine, and of the risk. Levels are equally common.
SITES = {"North": (2.0, 1.3), "South": (1.0, 1.0), "West": (0.5, 0.8)}
AGES = {"12-15 months": (1.0, 1.0), "16-19 months": (1.5, 1.4), "20-23 months": (2.0, 1.8)}
SEXES = {"F": (1.0, 1.0), "M": (1.0, 1.2)}
BASE_ODDS, BASE_RISK = 0.45, 0.002

_HEADER = "PatID,Site,Index Date,Vaccine,Sex,Age Group,Lot,Seizure"
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


def doses() -> Iterator[tuple[int, str]]:
    """The study day and the row of each dose, with the faults of a real extract."""
    draw = random.Random(SEED).random

    def one_of(levels: Sequence[str]) -> str:
        return levels[int(draw() * len(levels))]

    for child in range(CHILDREN_A_DAY * LOOK_DAYS[-1]):
        day = 1 + child // CHILDREN_A_DAY
        site, age, sex = one_of(list(SITES)), one_of(list(AGES)), one_of(list(SEXES))
        odds, risk = BASE_ODDS, BASE_RISK
        for on_odds, on_risk in (SITES[site], AGES[age], SEXES[sex]):
            odds, risk = odds * on_odds, risk * on_risk
        vaccine = "New" if draw() < odds / (1 + odds) else "Old"
        vaccine = "Unspecified" if draw() < 0.02 else vaccine
        risk *= TRUE_RISK_RATIO if vaccine == "New" else 1
        sex = "" if draw() < 0.01 else sex.lower() if site == "West" else sex
        for dose_day in (day, day + 90) if draw() < 0.01 else (day,):
            lot, seizure = f"L{100 + int(draw() * 900)}", "Y" if draw() < risk else "N"
            yield dose_day, f"P{child + 1:05},{site},{_date(dose_day)},{vaccine},{sex},{age},{lot},{seizure}"


def _date(day: int) -> str:
    date = START + datetime.timedelta(days=day - 1)
    return f"{date.day:02}{_MONTHS[date.month - 1]}{date.year}"


def write(folder: Path) -> None:
    """Make `folder`, with a cumulative extract for each look and the plan."""
    folder.mkdir()
    rows = sorted(doses())
    for look, last in enumerate(LOOK_DAYS, start=1):
        title = f"Synthetic vaccine cohort extracted on {_date(last)}"
        lines = [title, _HEADER, *(row for day, row in rows if day + OUTCOME_WINDOW <= last), ""]
        (folder / f"extract-{look}.csv").write_bytes("\n".join(lines).encode())
    (folder / "plan.toml").write_bytes((FIXTURES / "tutorial" / "plan.toml").read_bytes())


def main() -> None:
    """Write the folder `tutorial`, unless it is there."""
    try:
        write(Path("tutorial"))
    except OSError as error:
        print(
            f"Error: the folder tutorial could not be made: {error.strerror}. Run this in an empty folder.",
            file=sys.stderr,
        )
        sys.exit(2)
    print(f"Wrote {len(LOOK_DAYS)} synthetic extracts and a finished plan in the folder tutorial.")


if __name__ == "__main__":
    main()
