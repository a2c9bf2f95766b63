"""What `seqval init programme` writes. The data are synthetic."""

from pathlib import Path

import pandas as pd


def plan() -> str:
    """The commented plan."""
    return Path(__file__).with_name("plan.toml").read_text(encoding="utf-8")


def data() -> pd.DataFrame:
    """Twelve weeks of Poisson counts, drawn once. The true relative risk is 3 for seizures after product B, else 1.

    Syncope after product B signals too, by chance alone.
    """
    return pd.read_csv(Path(__file__).with_name("data.csv"))
