"""Small synthetic cohorts, each built to call on some rules of the propensity adjustment.

Their columns have the names that R gives them. They come from seqval's raw stream, so no release of NumPy changes them.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from seqval.boundaries.stream import Stream

DAYS = 240


class _People:
    """People with a site, a day of entry, two levels of sex, three of age, and a BMI."""

    def __init__(self, size: int, seed: int, *, sites: str = "AB", days: int = DAYS) -> None:
        self._stream, self._size = Stream(seed), size
        self.entry, self.site = self.whole(days) + 1, self.whole(len(sites))
        self.female, self.age, self.z = self.whole(2), self.whole(3), self._stream.normal(size).round(2)
        self._sites = np.array(list(sites))

    def uniform(self) -> np.ndarray:
        return self._stream.uniform(self._size)

    def whole(self, below: int) -> np.ndarray:
        return (self.uniform() * below).astype(int)

    def chosen(self, log_odds: Any) -> np.ndarray:
        return (self.uniform() < expit(log_odds)).astype(int)

    def frame(self, exposed: np.ndarray, event: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(
            {
                "entry": self.entry,
                "site": self._sites[self.site],
                "sex": np.array(["m", "f"])[self.female],
                "age": np.array(["young", "middle", "old"])[self.age],
                "bmi": 26 + 4 * self.z,
                "exposed": exposed,
                "event": event,
            }
        )


def plain(size: int = 400, seed: int = 1, *, effect: float = 0.0, risk: float = -1.8) -> pd.DataFrame:
    """Confounding by main effects alone. `effect` and `risk` are log odds."""
    people = _People(size, seed)
    frailty = 0.5 * (people.age - 1) + 0.4 * people.female + 0.6 * people.z + 0.3 * people.site
    exposed = people.chosen(frailty - 0.6)
    return people.frame(exposed, people.chosen(risk + 0.7 * frailty + effect * exposed))


def tangled(size: int = 1200, seed: int = 2) -> pd.DataFrame:
    """Confounding by products of two and of three variables, and by a threshold of BMI."""
    people = _People(size, seed)
    sex, old = 2 * people.female - 1, people.age == 2
    frailty = 0.9 * sex * people.z + 1.6 * (people.z > 0.4) + 1.8 * old * sex * (2 * people.site - 1)
    return people.frame(people.chosen(frailty - 0.7), people.chosen(frailty - 2.2))


def launch(seed: int = 3) -> pd.DataFrame:
    """Uptake grows from almost none, so the score's variance grows faster than the people do."""
    people = _People(450, seed)
    return people.frame(people.chosen(people.entry / 70 - 3), people.chosen(0.5 * people.female - 1.5))


def crowded(seed: int = 4) -> pd.DataFrame:
    """One site with over 100 people a week in each arm, while uptake and risk change from week to week."""
    people = _People(1300, seed, sites="A", days=42)
    season = np.sin(np.ceil(people.entry / 7) * 2)
    return people.frame(people.chosen(0.5 * season + 0.3 * people.female), people.chosen(season - 2.8))


def patchy(seed: int = 5) -> pd.DataFrame:
    """A site that starts without the drug, one that never has it, and a level with one arm.

    Another level has one arm once the first site's early people are set aside.
    """
    frame = plain(500, seed)
    early = (frame["site"] == "B") & (frame["entry"] <= 90)
    frame.loc[frame.index[::25], "site"] = "C"
    frame.loc[early | (frame["site"] == "C"), "exposed"] = 0
    exposed = frame.index[frame["exposed"] == 1]
    frame.loc[exposed[:8], "age"] = "infant"
    frame.loc[[*exposed[8:12], *frame.index[early & (frame["entry"] <= 20)][:4]], "age"] = "unknown"
    return frame


def twins(seed: int = 6) -> pd.DataFrame:
    """Two sites of different people with the same counts, and so the same random stream."""
    one = plain(160, seed).assign(site="A")
    other = one.assign(site="B", bmi=one["bmi"].to_numpy()[::-1], age=np.roll(one["age"], 1))
    return pd.concat([one, other], ignore_index=True)


def chronic(size: int = 600, seed: int = 7) -> pd.DataFrame:
    """The exposed take a fixed course of 45 days unless they stop sooner, and the risk is highest early on."""
    people = _People(size, seed)
    frailty = 0.4 * (people.age - 1) + 0.5 * people.z + 0.9 * (2 * people.female - 1) * people.z
    exposed = people.chosen(frailty - 0.2)
    stay = np.minimum(np.ceil(-150 * np.log(people.uniform())), np.where(exposed, 45, 200))
    onset = np.ceil(2500 * (-np.log(people.uniform()) / np.exp(frailty)) ** 2)
    return people.frame(exposed, (onset <= stay).astype(int)).assign(follow_up=np.minimum(onset, stay))


def lacking(frame: pd.DataFrame, every: int) -> pd.DataFrame:
    """An extract that does not yet have one event in `every`."""
    return frame.assign(event=frame["event"].where(frame["event"].cumsum() % every > 0, 0))


def outbreak(seed: int = 8) -> pd.DataFrame:
    """In the tenth week many enter, nearly all of them exposed, and the risk is high. A few BMIs are a code, 999."""
    people = _People(900, seed)
    people.entry = np.where(people.uniform() < 0.12, 70 - people.whole(7), people.entry)
    during = np.ceil(people.entry / 7) == 10
    frame = people.frame(people.chosen(3.5 * during - 0.8), people.chosen(3 * during - 2.5))
    frame.loc[frame.index[::200], "bmi"] = 999
    return frame


def flickering(seed: int = 9) -> pd.DataFrame:
    """Uptake and risk are both high in every other week, which no spline or few steps can follow."""
    people = _People(400, seed, sites="A")
    high = np.ceil(people.entry / 7) % 2
    return people.frame(people.chosen(3 * high - 1.5), people.chosen(3 * high - 3))


def scarce(seed: int = 10) -> pd.DataFrame:
    """The product of sex and site confounds, and the exposed are too few for any product to join."""
    people = _People(200, seed, days=28)
    alike = people.female == people.site
    exposed = (alike & (alike.cumsum() <= 19)).astype(int)
    return people.frame(exposed, people.chosen(3 * alike - 3.5))
