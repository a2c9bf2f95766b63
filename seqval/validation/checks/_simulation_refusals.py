"""Simulations that must be refused, each with words of the reason."""

import json
import tempfile
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from seqval.errors import SeqvalError
from seqval.plan import Plan
from seqval.simulation import plans
from seqval.simulation.population import Population
from seqval.validation.checks import _outputs as outputs
from seqval.validation.checks._simulated import (
    COHORT,
    CURVES,
    SEX,
    SITES,
    WINDOWS,
    Settings,
    assumed,
    settings_of,
)
from seqval.validation.checks._simulation_figures import write
from seqval.validation.model import EXACT, Comparison, Context

_REFUSED = {
    "": "Give a plan file",
    "{counts} --published": "PLAN does not go with --published.",
    "{counts} --table zhao": "--table needs --published.",
    "--published --table other": "must start with",
    "--published --table zhao:9": "the tables of zhao are 1.",
    "--published --rows some": "rows is 'some'",
    "--published --permutations 18": "needs 19 or more",
    "{counts} --replicates 0": "from 1 to 10,000,000.",
    "{counts} --seed -1": "must be 0 or more",
    "{counts} --rr 0": "from 0.000001 to 1,000,000.",
    "{counts} --rr 2 --power 0.9": "above 2:",
    "{counts} --rr 3 --power 0.05": "must be above alpha",
    "{counts} --rr 3 --power 0.9995": "at most 0.999",
    "{counts} --population {population} --pilot {pilot}": "not both",
    "{counts} --population {pilot}.toml": "is not a file",
    "{counts} --rr 2.0001 --power 0.999 --replicates 2 --max-n 0.0001": "No max_n was found",
    "{people}": "give --population FILE or --pilot DATA",
    "{people} --population {population} --rr 10": "a risk of 1 or more",
    "{people} --pilot {pilot} --rr 2": "a risk of 1 or more",
}


def options(context: Context) -> Iterator[Comparison]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        permuted = settings_of("gs-gee", looks={"days": [9], "max_n": 200})
        counts = settings_of("poisson", looks={"sizes": [10, 40]}, counts={"null_ratio": 2})
        files = {"counts": counts, "people": permuted, "population": COHORT}
        paths = {key: write(folder / f"{key}.toml", settings) for key, settings in files.items()}
        paths["pilot"] = folder / "pilot.csv"
        pilot = {"day": 1, "site": "A", "sex": 0, "exposed": [0, 0, 0, 1, 1], "event": [0, 1, 1, 0, 1]}
        pd.DataFrame(pilot).to_csv(paths["pilot"], index=False)

        def run(options: str) -> outputs.Ran:
            words = (word.format(**paths) for word in options.split())
            return outputs.run("simulate", *words, "--workers", 1, "--out", folder)

        for options, reason in _REFUSED.items():
            ran = run(options)
            found = [ran.code, reason if reason in ran.err else ran.err]
            yield Comparison(f"simulate {options}", [2, reason], found, EXACT)
        shown = json.loads(
            run("{people} --pilot {pilot} --rr 1.1 --replicates 1 --permutations 39 --json").out
        )
        stored = json.loads((folder / "simulation.json").read_text(encoding="utf-8"))
        found = [
            shown == stored,
            shown["plan"]["boundary"]["permutations"],
            shown["results"][0]["time_to_end"]["value"],
        ]
        yield Comparison("--json, --permutations, and a single replicate", [True, 39, 9], found, EXACT)
        warned = "uses no permutations" in run("{counts} --permutations 39 --replicates 0").err
        yield Comparison("--permutations has no effect on counts", True, warned, EXACT)
        example = tomllib.loads(outputs.succeeded("simulate", "--example").out)
        yield Comparison("--example prints a population", 0.02, Population.from_dict(example).risk, EXACT)


_LOOKS = {"days": [9], "max_n": 200}
_AGE = {"name": "age", "low": 0, "high": 9}
_ROWS = pd.DataFrame({"day": 1, "site": "A", "sex": 0, "exposed": [0, 1], "event": 0})


def _cohort(columns: Settings | None = None, **looks: Any) -> Settings:
    return settings_of("cssp" if not columns else "gs-gee", columns, looks=_LOOKS | looks)


def _cases(**scri: Any) -> Settings:
    return settings_of("scri", looks={"sizes": [20]}, scri=WINDOWS | scri)


#: A plan, and either a population or a pilot.
_UNFIT: dict[str, tuple[Settings, Any]] = {
    "needs risk": (_cohort(), COHORT | {"risk": None}),
    "no levels for it": (_cohort(), COHORT | {"confounders": []}),
    "has the continuous 'age'": (_cohort({"continuous": ["age"]}), COHORT),
    "has a site column": (_cohort(), COHORT | {"sites": []}),
    "Give both or neither": (_cohort({"follow_up": "days"}), COHORT),
    "does its own matching": (settings_of("gs-lrt", {"matched_set": "set"}, looks=_LOOKS), COHORT),
    "enter by day 9": (_cohort(), COHORT | {"sites": [SITES[0], SITES[1] | {"first_day": 10}]}),
    "Nobody can finish": (_cohort(outcome_window=9), COHORT),
    "needs looks.days and looks.max_n": (_cohort(max_n=None), COHORT),
    "the limit is 5,000,000": (_cohort(max_n=5_000_001), COHORT | {"continuous": [_AGE]}),
    "add up to 0.98": (_cohort(), COHORT | {"confounders": [SEX | {"shares": [0.4, 0.58]}]}),
    "2 shares but 1 outcome_ratios": (_cohort(), COHORT | {"confounders": [SEX | {"outcome_ratios": [2]}]}),
    "is given twice": (_cohort(), COHORT | {"confounders": [SEX, SEX]}),
    "low and high, or mean and sd": (_cohort(), COHORT | {"continuous": [_AGE | {"sd": 1}]}),
    "must be below high": (_cohort(), COHORT | {"continuous": [_AGE | {"low": 9}]}),
    "2 or more parts": (_cohort(), COHORT | {"continuous": [_AGE | {"step": 2}]}),
    "cuts that do not increase": (_cohort(), COHORT | {"continuous": [_AGE | {"cuts": [3, 3]}]}),
    "which is not continuous": (
        _cohort(),
        {"sites": [{"name": "A", "share": 1, "interactions": {"sex": 2}}]},
    ),
    'needs link = "logit"': (_cohort(), COHORT | {"effect_is": "odds-ratio", "link": "log"}),
    "at least one event": (_cohort(), _ROWS),
    "the number of periods matters": (settings_of("poisson", looks={"max_n": 9}), {}),
    "Check max_n and counts.rate": (settings_of("poisson", looks=_LOOKS | {"max_n": 9e8}), {}),
    "needs rate": (settings_of("poisson", looks=_LOOKS, counts={"size_unit": "people"}), {}),
    "needs historical_events": (settings_of("conditional-poisson", looks=_LOOKS), {"counts": {"rate": 1}}),
    "reads z from the data": (settings_of("binomial", {"ratio": "z"}, looks=_LOOKS), {}),
    "needs an [scri] table": (_cases(analysis="f"), {}),
    "needs baseline_events": (_cases(analysis="r"), {"scri": CURVES}),
    "not with season": (_cases(baseline={"by": ["season"]}), {}),
    "needs a number of cases": (settings_of("scri", scri=WINDOWS), {}),
    "reach from age 20 to 61": (_cases(control=[8, 21]), {"scri": CURVES}),
    "nobody is a case": (_cases(), {"scri": CURVES | {"rate": [[0, 1], [1, 0], [60, 0]]}}),
    "ages that increase": (_cases(), {"scri": CURVES | {"exposure": [[20, 1], [20, 1]]}}),
    "above 0 at some age": (_cases(), {"scri": CURVES | {"exposure": [[20, 0], [21, 0]]}}),
}


def populations(context: Context) -> Iterator[Comparison]:
    """Each is refused before a study is drawn."""
    for reason, (settings, source) in _UNFIT.items():
        plan, said = Plan.from_dict(settings), "It was accepted."
        try:
            made = (
                plans.assume(plan, pilot=[source])
                if isinstance(source, pd.DataFrame)
                else assumed(plan, source)
            )
            made.study(plan, 2)
        except SeqvalError as error:
            said = str(error)
        yield Comparison(f"{plan.method}: {reason}", reason, reason if reason in said else said, EXACT)
