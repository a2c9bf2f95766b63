"""Simulations that must be refused, each with its reason."""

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
    SEASON,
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
    "": ("Give a plan file or a study folder, or --published for the papers' studies."),
    "{counts} --published": "PLAN does not go with --published.",
    "{counts} --table zhao": "--table needs --published.",
    "--published --table other": (
        "table is 'other', but must start with 2011, 2012, zhao or scri, as in 2011:1a."
    ),
    "--published --table zhao:9": "the tables of zhao are 1.",
    "--published --rows some": ("rows is 'some', but must be core, null or all."),
    "--published --permutations 18": ("permutations is 18, but a signal needs 19 or more."),
    "{counts} --replicates 0": "from 1 to 10,000,000.",
    "{counts} --seed -1": ("seed is -1, but must be 0 or more."),
    "{counts} --rr 0": "from 0.000001 to 1,000,000.",
    "{counts} --rr 2 --power 0.9": (
        "A target power needs the relative risk to detect, above 2: give it as the first --rr."
    ),
    "{counts} --rr 3 --power 0.05": ("power is 0.05, but must be above alpha (0.05) and at most 0.999."),
    "{counts} --rr 3 --power 0.9995": "at most 0.999",
    "{counts} --population {population} --pilot {pilot}": (
        "Give either a population or pilot data, not both."
    ),
    "{counts} --population {pilot}.toml": (
        "is not a file. `seqval simulate --example` prints a population file."
    ),
    # The search gives up at its eighth size. Each is 4.4 times the last, to three digits.
    "{counts} --rr 2.0001 --power 0.999 --replicates 2 --max-n 0.0001": (
        "No max_n was found with a power of 0.999 at a relative risk of 2.0001: at 3.19 the power is still "
        "0.000. Choose another power or relative risk, or start the search elsewhere with --max-n."
    ),
    "{people}": (
        "To simulate gs-gee, give --population FILE or --pilot DATA. `seqval simulate --example` prints a "
        "population file."
    ),
    "{people} --population {population} --rr 10": (
        "relative_risk is 10, which with risk = 0.1 would give the exposed a risk of 1 or more. Lower either."
    ),
    "{people} --pilot {pilot} --rr 2": (
        "relative_risk is 2, which would give the pilot's exposed a risk of 1 or more. Lower it."
    ),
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
        progress = [
            line for line in run("{counts} --rr 3 --replicates 2").err.splitlines() if line.startswith("RR 3")
        ]
        yield Comparison("Progress", ["RR 3: 0 of 2", "RR 3: 2 of 2"], [progress[0], progress[-1]], EXACT)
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
    "The population needs risk, the share of people who have the event, such as 0.01.": (
        _cohort(),
        COHORT | {"risk": None},
    ),
    "The plan has the confounder 'sex', but the population has no levels for it. Add it under "
    "[[confounders]], or under [[continuous]] with cuts.": (_cohort(), COHORT | {"confounders": []}),
    "The plan has the continuous 'age'. Add it to the population's [[continuous]].": (
        _cohort({"continuous": ["age"]}),
        COHORT,
    ),
    "The plan has a site column. Add [[sites]] to the population.": (_cohort(), COHORT | {"sites": []}),
    "Chronic exposure needs both columns.follow_up in the plan and [follow_up] in the population, and "
    "only one is given. Give both or neither.": (_cohort({"follow_up": "days"}), COHORT),
    "A simulation does its own matching. Take columns.matched_set out of a copy of the plan, and name the"
    " variables that were matched on as confounders.": (
        settings_of("gs-lrt", {"matched_set": "set"}, looks=_LOOKS),
        COHORT,
    ),
    "Site 'B' has first_day = 10, but the last look holds only those who enter by day 9.": (
        _cohort(),
        COHORT | {"sites": [SITES[0], SITES[1] | {"first_day": 10}]},
    ),
    "Nobody can finish looks.outcome_window by the last of looks.days. Add a later look.": (
        _cohort(outcome_window=9),
        COHORT,
    ),
    "To be simulated, the plan needs looks.days and looks.max_n.": (_cohort(max_n=None), COHORT),
    "max_n is 5,000,001, but with follow-up, continuous confounders or very many strata people are drawn "
    "one by one, and the limit is 5,000,000.": (_cohort(max_n=5_000_001), COHORT | {"continuous": [_AGE]}),
    "The population: confounders 'sex' has shares that add up to 0.98, not 1.": (
        _cohort(),
        COHORT | {"confounders": [SEX | {"shares": [0.4, 0.58]}]},
    ),
    "The population: confounders 'sex' has 2 shares but 1 outcome_ratios.": (
        _cohort(),
        COHORT | {"confounders": [SEX | {"outcome_ratios": [2]}]},
    ),
    "The population: the name 'sex' is given twice.": (_cohort(), COHORT | {"confounders": [SEX, SEX]}),
    "The population: continuous 'age' needs either low and high, or mean and sd.": (
        _cohort(),
        COHORT | {"continuous": [_AGE | {"sd": 1}]},
    ),
    "The population: continuous 'age' has low = 9, which must be below high.": (
        _cohort(),
        COHORT | {"continuous": [_AGE | {"low": 9}]},
    ),
    "The population: continuous 'age' has a step, which must divide low to high into 2 or more parts.": (
        _cohort(),
        COHORT | {"continuous": [_AGE | {"step": 2}]},
    ),
    "The population: continuous 'age' has cuts that do not increase.": (
        _cohort(),
        COHORT | {"continuous": [_AGE | {"cuts": [3, 3]}]},
    ),
    "The population: site 'A' has an interaction with 'sex', which is not continuous.": (
        _cohort(),
        {"sites": [{"name": "A", "share": 1, "interactions": {"sex": 2}}]},
    ),
    'The population: effect_is = "odds-ratio" needs link = "logit", and no [follow_up].': (
        _cohort(),
        COHORT | {"effect_is": "odds-ratio", "link": "log"},
    ),
    'The population: interactions.between must name two different confounders, such as ["age", "sex"].': (
        _cohort(),
        COHORT | {"interactions": [{"between": ["sex", "sex"]}]},
    ),
    "The population: an interaction names 'age', which is not under [[confounders]] or [[continuous]].": (
        _cohort(),
        COHORT | {"interactions": [{"between": ["sex", "age"]}]},
    ),
    "The population: the interaction of 'age' and 'sex' is given twice.": (
        _cohort(),
        COHORT
        | {"continuous": [_AGE], "interactions": [{"between": ["sex", "age"]}, {"between": ["age", "sex"]}]},
    ),
    "The study lasts 5,501 days, but with [season] and [follow_up] the limit is 5,500. Shorten it, or take either "
    "table out of the population.": (
        _cohort({"follow_up": "days"}, days=[5_501]),
        COHORT | {"follow_up": {"scale": 9}, "season": SEASON},
    ),
    "The pilot data need at least one event, and people in both arms. Give more data, or state the "
    "population with --population.": (_cohort(), _ROWS),
    "In this plan every period is a look, so the number of periods matters. State it in the population "
    "file, as periods under [counts], or give --pilot.": (settings_of("poisson", looks={"max_n": 9}), {}),
    "A period would hold over 1,000,000,000 events. Check max_n and counts.rate.": (
        settings_of("poisson", looks=_LOOKS | {"max_n": 9e8}),
        {},
    ),
    "The plan counts people, so the population file needs rate under [counts]: the events that the null "
    "expects for each. Give it with --population, or give --pilot.": (
        settings_of("poisson", looks=_LOOKS, counts={"size_unit": "people"}),
        {},
    ),
    "conditional-poisson needs historical_events under [counts] in the population file. Give it with "
    "--population, or give --pilot.": (
        settings_of("conditional-poisson", looks=_LOOKS),
        {"counts": {"rate": 1}},
    ),
    "counts.reported needs looks.days and columns.entry, which give each row's delay.": (
        settings_of("poisson", looks=_LOOKS, counts={"reported": [[7, 0.5]]}),
        {},
    ),
    "The population has claim_delay, which needs a calendar, and the plan has none. Give the plan looks.days, or "
    "take claim_delay out of the population.": (
        settings_of("poisson", looks={"sizes": [9]}),
        {"claim_delay": 9},
    ),
    "The population has [season], which needs a calendar, and the plan has none. Give the plan looks.days, or "
    "take [season] out of the population.": (_cases(), {"season": SEASON}),
    "The windows end 13 days after exposure, so no case can finish them by the last of looks.days. Add a later "
    "look.": (settings_of("scri", looks=_LOOKS | {"days": [13]}, scri=WINDOWS), {"claim_delay": 9}),
    "The plan reads z from the data. State it in the population file, as ratio under [counts].": (
        settings_of("binomial", {"ratio": "z"}, looks=_LOOKS),
        {},
    ),
    "SCRI-f needs an [scri] table in the population file. Give that, or --pilot.": (_cases(analysis="f"), {}),
    "SCRI-r needs baseline_events under [scri] in the population file. Give that, or --pilot.": (
        _cases(analysis="r"),
        {"scri": CURVES},
    ),
    "To simulate a baseline that varies with season, give [season] in a population file, and looks.start in the "
    'plan. Or take "season" out of scri.baseline.by in a copy of the plan.': (
        _cases(baseline={"by": ["season"]}),
        {},
    ),
    "To be simulated, the plan needs a number of cases, up to 1,000,000: looks.max_n, or --max-n.": (
        settings_of("scri", scri=WINDOWS),
        {},
    ),
    "The windows reach from age 20 to 61 days, but the population's scri.rate covers 10 to 60. Extend it,"
    " or narrow scri.exposure.": (_cases(control=[8, 21]), {"scri": CURVES}),
    "The population's scri.rate is 0 throughout the windows, so nobody is a case.": (
        _cases(),
        {"scri": CURVES | {"rate": [[0, 1], [1, 0], [60, 0]]}},
    ),
    "The population: scri.exposure must have ages that increase.": (
        _cases(),
        {"scri": CURVES | {"exposure": [[20, 1], [20, 1]]}},
    ),
    "The population: scri.exposure must be above 0 at some age.": (
        _cases(),
        {"scri": CURVES | {"exposure": [[20, 0], [21, 0]]}},
    ),
}


def populations(context: Context) -> Iterator[Comparison]:
    """Each is refused before a study is drawn."""
    for number, (reason, (settings, source)) in enumerate(_UNFIT.items(), 1):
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
        yield Comparison(f"Case {number}, {plan.method}", reason, said, EXACT)
