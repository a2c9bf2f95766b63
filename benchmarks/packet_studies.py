"""Small synthetic studies across sites, drawn at random, that between them use every kind of packet."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from seqval import Study
from seqval.study import centre, partner
from seqval.study.exchange import Request

SITES = ("A", "B")

_DAYS, _BMI = {"columns.follow_up": "days"}, {"columns.continuous": ["bmi"]}
_ROWS, _OWN_MODEL = {"sharing.rows": True}, {"format": 2, "model.propensity": "by-site"}
_IPTW = {"method": "gs-iptw", "boundary.permutations": 99}
_GEE = {"method": "gs-gee", "boundary.permutations": 99}
_WEIGHTS = {"iptw.site_weights": "inverse-variance", "iptw.trim": 3, "iptw.restrict": [0.2, 0.8]}
_CHOSEN: dict[str, Any] = {
    "columns.exposed_value": "1",
    "columns.keep.age": ["adult", "[0, 18)"],
    "columns.id": "id",
}
_CHOSEN |= {"columns.repeats": "first", "columns.confounders": ["sex", "bmi"], "columns.cut.bmi": [25]}

#: The settings, by dotted key, that decide which tables and columns a packet has.
DESIGNS: Mapping[str, Mapping[str, Any]] = {
    "gs-gee": _GEE,
    "gs-gee, rows": _GEE | _DAYS | _BMI | _ROWS,
    "gs-gee by propensity": _GEE | {"format": 2},
    "gs-gee by propensity, rows": _GEE | _DAYS | _BMI | _ROWS | {"format": 2},
    "gs-gee with each site's model": _GEE | _BMI | _OWN_MODEL,
    "gs-ld": {"method": "gs-ld"},
    "gs-ld, risk difference": {"method": "gs-ld", "model.statistic": "iptw", "format": 2},
    "gs-ld with each site's model": {"method": "gs-ld"} | _DAYS | _BMI | _ROWS | _OWN_MODEL,
    "cssp": {"method": "cssp"},
    "cssp, chosen rows": {"method": "cssp"} | _CHOSEN,
    "gs-iptw by propensity, chosen rows": _IPTW | {"format": 2} | _CHOSEN,
    "cssp, periods": {"method": "cssp"} | _DAYS,
    "cssp with each site's model": {"method": "cssp"} | _DAYS | _OWN_MODEL,
    "gs-iptw": _IPTW,
    "gs-iptw, bins": _IPTW | _BMI | _ROWS,
    "gs-iptw, marginal": _IPTW | {"boundary.null": "marginal", "boundary.spending": "pocock"},
    "gs-iptw, trimmed": _IPTW | _WEIGHTS | {"iptw.bootstrap": 100},
    "gs-iptw, pooled": _IPTW | {"iptw.estimator": "pooled"},
    "gs-iptw by propensity": _IPTW | _BMI | {"format": 2},
    "gs-iptw by propensity, trimmed": _IPTW | _WEIGHTS | {"format": 2},
    "gs-iptw by propensity, bootstrap": _IPTW | {"format": 2, "iptw.bootstrap": 100},
}


def people(rng: np.random.Generator, site: str, *, awkward: bool) -> pd.DataFrame:
    """A site's people. An `awkward` site may be tiny or late, have one arm, no events or wild weights."""

    def pick(usual: float, *others: float) -> float:
        return float(rng.choice([usual, usual, *others])) if awkward else usual

    size, first = int(pick(120, 1, 3, 12, 400)), pick(1, 0, 45, 70)
    bmi, sex = rng.normal(25, 4, size), rng.choice(["F", "M"], size)
    odds = pick(0, -50, 50, -3) + pick(0.3, 3, 20) * ((bmi - 25) / 4 + (sex == "F") - 0.5)
    digits = int(pick(0, 1))
    return pd.DataFrame(
        {
            "site": site,
            "day": rng.uniform(first, 75, size).round(digits),
            "sex": sex,
            "age": rng.choice(["[0, 18)", "adult", "é = old"], size, p=[0.6, 0.35, 0.05]),
            "bmi": bmi,
            "days": rng.uniform(1, 60, size).round(digits),
            "exposed": rng.logistic(size=size) < odds,
            "event": rng.random(size) < pick(0.15, 0, 1, 0.02),
            "id": rng.integers(0, 10 * size, size),
        }
    )


def study_of(folder: Path, design: str, changes: Mapping[str, Any] | None = None) -> Study:
    """A new study with three looks."""
    settings = {"columns.entry": "day", "columns.exposure": "exposed", "columns.outcome": "event"}
    plan: dict[str, Any] = {**settings, "columns.site": "site", "columns.confounders": ["sex", "age"]}
    plan |= {
        "alpha": 0.02,
        "looks.days": [30, 60, 90],
        "looks.max_n": 1000,
        **DESIGNS[design],
        **(changes or {}),
    }
    folder.mkdir(parents=True)
    (folder / "plan.toml").write_text(
        "".join(f"{key} = {json.dumps(value)}\n" for key, value in plan.items())
    )
    return Study(folder)


def answered(study: Study, data: Mapping[str, pd.DataFrame]) -> list[Path]:
    """The sites' packets for the next look, after one exchange or two."""

    def answers(request: Request) -> tuple[list[Path], bool]:
        packets = [partner.answer(request, own) for own in data.values()]
        paths = [study.path / f"{site}.json" for site in data]
        for path, packet in zip(paths, packets, strict=True):
            path.write_bytes(packet.to_bytes())
        return paths, packets[0].inputs is None

    paths, only_sizes = answers(centre.issue(study, sites=list(data)))
    return answers(centre.issue(study, sizes=paths))[0] if only_sizes else paths
