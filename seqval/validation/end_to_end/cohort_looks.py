"""What R expects of the looks of GS GEE, GS IPTW and GS LD: their figures, own sections, warnings and packets."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from seqval.content import Axis, Column, DotPlot, Facts, Grid, Section
from seqval.validation import bridge
from seqval.validation.end_to_end import cohorts
from seqval.validation.end_to_end.draws import draws_at
from seqval.validation.end_to_end.formats import counted, fixed, in_words, probability, span, typed
from seqval.validation.end_to_end.model import ExpectedLook, ExpectedPacket, RawStudy
from seqval.validation.end_to_end.standing import ARMS, arm_names, valued

FILES = (*cohorts.COUNTING, "gs_iptw.R", "gs_ld.R", "permutation.R", "cohort_draws.R", "cohort_looks.R")

_ESTIMATE = [
    *("stream", "total", "size", "events", "binned", "restricted", "no_overlap"),
    *("estimate", "variance", "risk_exposed", "risk_comparator"),
]

Found = Mapping[str, Any]  # what R's cohort_look gives, or its propensity_analysis


def expected_looks(study: RawStudy, folder: Path) -> list[ExpectedLook]:
    """R's looks, up to its own signal or end. It keeps its own boundaries from look to look."""
    looks: list[ExpectedLook] = []
    earlier: list[dict[str, Any]] = []
    for look, files in enumerate(study.extracts, 1):
        draws, streams = draws_at(folder, files, look)
        found = bridge.reference(*FILES).call(
            "cohort_look", cohorts.paths(files), study.settings, earlier, draws
        )
        earlier.append(found["figures"])
        packets = _packets(study, look, found, streams) if study.route == "packets" else {}
        expected = expected_look(study, found, cohorts.common(study, look))
        looks.append(replace(expected, misfits=found["misfits"] if draws else None, packets=packets))
        if earlier[-1]["signal"] or earlier[-1]["final"]:
            break
    return looks


def expected_look(study: RawStudy, found: Found, common: Mapping[str, Any]) -> ExpectedLook:
    """One look without its packets. `common` is what `cohorts.common` gives."""
    figures = {key: v for key, v in found["figures"].items() if key not in ("alpha", "removed", "two_sided")}
    details = {"wald_interval": found.get("wald"), "p_value_two_sided": found["figures"].get("two_sided")}
    details = {key: value for key, value in details.items() if value is not None}
    return ExpectedLook(
        figures=figures | {"sites": found.get("sites"), "details": details},
        revisions=common["revisions"],
        population=common["population"],
        warned=[
            *common["warned"],
            *_on_counts(study, found, common["population"]),
            *_on_weights(study, found),
        ],
        parameters=list(_limits(study, found)),
        sections=[*_weights(study, found), *_further(found)],
    )


def _published(found: Found) -> bool:
    return "joined" not in found


def _size(figures: Found) -> int:
    return int(figures["n_exposed"] + figures["n_comparator"])


def _on_counts(study: RawStudy, found: Found, population: Found) -> Iterator[str]:
    """The figures in the warnings that these studies raise."""
    now, planned = valued(found["figures"]), study.setting("looks.max_n")
    events = [now[f"events_{arm}"] for arm in ARMS]
    people = counted(_size(now), "person", "people")
    if now["final"] and planned and _size(now) != planned:
        yield f"{people}{' against a' if _size(now) > planned else ', short of the'} planned {planned:,}"
    if now["boundary"] is None:
        needed = study.setting("boundary.min_events", 5)
        yield f"This look has {counted(sum(events), 'event')} to compare, and a test needs {needed}."
    if _published(found) and min(events) < 5 and math.isfinite(now["estimate"]):
        yield "An arm has fewer than 5 events"
    sizes = [now[f"time_{arm}"] or now[f"n_{arm}"] for arm in ARMS]
    smaller = sum(events) * min(sizes) / sum(sizes)
    if study.setting("method") == "gs-ld" and now["boundary"] is not None and smaller < 10:
        yield f"of {sum(events)} events, the smaller arm would expect {math.floor(10 * smaller) / 10} with no excess"
        yield "and it takes about 10."
    for site in found.get("sites", ()):
        if not site.get("included", True):
            yield f"Site {site['site']} ({_size(site):,} people) is left out of the estimate and the test"
    counts = population["counts"]
    totals = counts[counts["look"] == now["look"]].groupby(["variable", "level"], sort=False)["events"].sum()
    empty = [
        f"site {level}" if name == "site" else f"{name} = {level}"
        for name, level in totals[totals == 0].index
    ]
    if empty and study.wording.ratio and _published(found):
        risk = "rate" if study.setting("columns.follow_up") else "risk"
        yield f"No events so far in {in_words(empty)}. The model gives these people a {risk} of 0 in both arms"


def _limits(study: RawStudy, found: Found) -> Iterator[tuple[str, str]]:
    """The standing limits that the parameters must state."""
    now = valued(found["figures"])
    if _published(found) and _binned(study) and now["boundary"] is not None:
        bins = "exposure is permuted within bins of the propensity score and not within exact strata"
        people = counted(_size(now), "person", "people")
        yield "Bins", f"For {people}, {bins}, so the type I error is held approximately, not exactly"
    if study.setting("model.statistic") == "iptw":
        yield (
            "Limit",
            "Where one arm is rare among the people at most risk, the IPTW statistic is far from normal, and the type "
            "I error can be well above alpha even with hundreds of events. gs-iptw does not assume normality",
        )


def _binned(study: RawStudy) -> bool:
    permutes = study.setting("method") != "gs-ld" and study.setting("boundary.null") != "marginal"
    return permutes and bool(study.setting("columns.continuous"))


def _on_weights(study: RawStudy, found: Found) -> Iterator[str]:
    for name, unit in found.get("diagnostics", {}).items():
        where = "In the propensity model," if name == "all" else f"At site {name},"
        if unit["restricted"]:
            scores = " to ".join(map(typed, study.setting("iptw.restrict")))
            left_out = counted(unit["restricted"], "person", "people")
            yield f"{where} restriction to propensity scores from {scores} leaves out {left_out}."
        if unit["no_overlap"] and _published(found):
            yield f"{where} {counted(unit['no_overlap'], 'person has', 'people have')} a propensity score of 0 or 1"
            yield "They stay in with weight 1,"
        if "balance" in unit and (
            uneven := [one.term for one in unit["balance"].itertuples() if abs(one.after) > 0.1]
        ):
            yield f"{where} weighting leaves a standardised difference above 0.1 in {in_words(uneven)}."


def _weights(study: RawStudy, found: Found) -> Iterator[Section]:
    units = {name: unit for name, unit in found.get("diagnostics", {}).items() if "weights" in unit}
    if not units or study.setting("iptw.estimator") == "glm":
        return
    rows = [
        [
            "All" if name == "all" else name,
            label,
            fixed(arm.n),
            *(fixed(weight, 2) for weight in (arm.least, arm.mean, arm.most)),
            fixed(arm.effective),
            fixed(arm.trimmed if study.setting("iptw.trim") else None),
        ]
        for name, unit in units.items()
        for label, arm in zip(reversed(arm_names(study)), unit["weights"].itertuples(), strict=True)
    ]
    columns = [
        *map(Column, ("Site", "Arm", "People")),
        *(Column(title, group="Weight") for title in ("Least", "Mean", "Largest")),
        Column("Effective size", note="The number of equally weighted people that would be as precise."),
        Column(
            "Trimmed", note="People whose weight was cut to the plan's limit; a dash if the plan has none."
        ),
    ]
    worst = pd.concat(unit["balance"] for unit in units.values()).set_index("term").abs()
    worst = worst.groupby("term", sort=False).max()
    largest = "Each point is the largest among the sites. " if len(units) > 1 else ""
    balance = DotPlot(
        "Balance of the confounders between the arms",
        Axis("Absolute standardised difference"),
        list(worst.index),
        [("Before weighting", list(worst["before"])), ("After weighting", list(worst["after"]))],
        references=[0.1],
        notes=[f"{largest}Differences above 0.1 are commonly read as imbalance."],
    )
    yield Section("Weights and balance", [Grid(columns, rows, "Inverse probability weights"), balance])


def _further(found: Found) -> Iterator[Section]:
    now, facts = found["figures"], []
    if "two_sided" in now:
        kind = "permutation" if _published(found) else "sequential"
        facts.append((f"One-sided {kind} p-value", probability(now["p_value"])))
        facts.append((f"Two-sided {kind} p-value", probability(now["two_sided"])))
    if found.get("wald") is not None:
        for name, (lower, upper) in (
            ("Bootstrap", (now["ci_lower"], now["ci_upper"])),
            ("Wald", found["wald"]),
        ):
            facts.append(
                (f"{name} 95% interval, per 10,000", span(lower, upper, lambda v: fixed(10_000 * v, 1)))
            )
    if facts:
        note = "The decision rests on the one-sided test. Intervals are not adjusted for repeated looks."
        yield Section("P-values and intervals", [Facts(facts, notes=[note])])


def _packets(study: RawStudy, look: int, found: Found, streams: list[int]) -> dict[str, ExpectedPacket]:
    """Under GS IPTW by site, a site's own results stand in place of its cells."""
    projects = (
        "packets" in found
        and not study.setting("boundary.spending")
        and look < len(study.setting("looks.days"))
    )
    total = _size(found["figures"]) if projects else None
    packets = {}
    for place, (site, file) in enumerate(zip(study.sites, study.extracts[look - 1], strict=True)):
        tables = cohorts.site_tables(study, look, file)
        size = int(tables["cells"]["n"].sum())
        if "packets" in found:
            own = dict(found["packets"][site])
            facts = {"stream": streams[place], "total": total or 0, "binned": size if _binned(study) else 0}
            own["estimate"] = own["estimate"].assign(**facts)[_ESTIMATE]
            own["balance"] = as_the_site_spells(own["balance"], tables["margins"])
            tables = sent_with(tables, site, own)
        packets[site] = ExpectedPacket(size=size, tables=tables, total=total)
    return packets


def as_the_site_spells(balance: pd.DataFrame, margins: pd.DataFrame) -> pd.DataFrame:
    """The table of balance, with the levels as they are in the site's own `margins`."""
    spelt = {term.lower(): term for term in margins["variable"] + " = " + margins["level"]}
    return balance.assign(term=[spelt.get(term.lower(), term) for term in balance["term"]])


def sent_with(
    counts: Mapping[str, pd.DataFrame], site: str, own: Mapping[str, pd.DataFrame]
) -> dict[str, pd.DataFrame]:
    """The tables of a site that keeps its people: those of its `counts` that hold nobody's values, and its `own`."""
    kept = {name: counts[name] for name in ("margins", "uptake")}
    return kept | {name: table.assign(site=site)[["site", *table]] for name, table in own.items()}
