"""The units in which a plan may say that a time is given."""

from typing import Literal

Unit = Literal["day", "week", "month", "year"]

DAYS: dict[Unit, float] = {"day": 1.0, "week": 7.0, "month": 365.25 / 12, "year": 365.25}
