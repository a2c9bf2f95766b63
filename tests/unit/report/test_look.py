import io
import math
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pypdf import PdfReader

from seqval.content import Chart, Forest, Section
from seqval.methods import monitoring, registry
from seqval.methods.base import Inputs
from seqval.plan import METHODS, Plan
from seqval.report.look import look_document
from seqval.report.pdf import notices, render
from seqval.results import LookResult, SiteResult
from seqval.study.ledger import Study
from seqval.study.record import Record
from tests.pdf import text_of

UNPRINTABLE = re.compile(r"\b(nan|NaN|inf|Inf|None)\b(?!:| joined)")


def plan_of(method="gs-gee", days=(10,), max_n=None, columns=(), **more):
    return Plan.from_dict(
        {
            "method": method,
            "columns": {"entry": "day", "exposure": "exposed", "outcome": "event", **dict(columns)},
            "looks": {"days": list(days), "max_n": max_n},
            "boundary": {"permutations": 200},
            **more,
        }
    )


def record_of(plan, inputs, looks):
    return Record.make(plan, inputs, monitoring.result_of(plan, looks), [], None)


def analysed(plan, frame):
    """The record of the last look that the data give."""
    looks = monitoring.monitor(plan, frame).looks
    method = registry.get(plan.method)
    return record_of(
        plan, method.inputs(plan, method.prepare(plan, monitoring.load(plan, frame)), looks[:-1]), looks
    )


def stated(plan=None, **fields):
    """The document of a look whose result is given, not computed."""
    usual = {"look": 1, "statistic": 1.5, "boundary": 3.25, "details": {"draws_removed": 0}}
    look = LookResult(**usual | fields)
    return look_document(record_of(plan or plan_of(), Inputs({}), [look]))


def first_page(document):
    return " ".join(PdfReader(io.BytesIO(render(document))).pages[0].extract_text().split())


def blocks(container, kind):
    for block in container:
        if isinstance(block, Section):
            yield from blocks(block.blocks, kind)
        elif isinstance(block, kind):
            yield block


@pytest.mark.parametrize(
    ("fields", "phrases"),
    [
        (
            {"statistic": 4.0, "signal": True, "p_value": 0.0123},
            ["Signal at look 1", "is 4.000, which reaches a boundary of 3.250", "Sequential p-value 0.0123"],
        ),
        ({}, ["No signal at look 1: surveillance continues", "is 1.500, against a boundary of 3.250"]),
        ({"final": True}, ["No signal: surveillance ended at look 1", "does not show that there is no risk"]),
        ({"boundary": None, "warnings": ("Too few events.",)}, ["look 1 was not tested", "Too few events."]),
        ({"boundary": None, "final": True}, ["surveillance ended", "says nothing about safety"]),
        ({"statistic": 70.0, "boundary": 74.0}, ["is 70, against a boundary of 74."]),
        (
            {"events_exposed": 12, "events_comparator": 21},
            ["Under exposure 12 events For comparison 21 events"],
        ),
        (
            {"n_exposed": 2000, "events_exposed": 3, "n_comparator": 4000, "events_comparator": 1},
            ["Crude events per 10,000 people 15.0 against 2.5", "Exposed 3 events among 2,000 people"],
        ),
        ({"boundary": math.inf}, ["No result could have signalled at this look"]),
        ({"statistic": 3.25, "boundary": 3.2500003}, ["is 3.2500000, against a boundary of 3.2500003"]),
        ({"estimate": 2, "ci_lower": 1.1, "ci_upper": 4}, ["1.10 to 4.00, not adjusted for", "lies above 1"]),
        ({"estimate": math.inf, "ci_lower": 0.9, "ci_upper": math.inf}, ["Unbounded", "0.90 to ∞"]),
        (
            {"warnings": ("A.", "B."), "revisions": ("x: was 1, now 2",)},
            ["2 warnings", "1 earlier count changed"],
        ),
    ],
)
def test_the_first_page_states_the_decision(fields, phrases):
    page = first_page(stated(**fields))
    assert [phrase for phrase in phrases if phrase not in page] == []
    assert ("Signal at" in page) == fields.get("signal", False)


def test_risks_are_also_given_for_ten_thousand_people_or_person_years():
    page = first_page(stated(risk_exposed=0.00091, risk_comparator=0.00038))
    assert "Adjusted events per 10,000 people 9.1 against 3.8" in page
    # 1 event in 100,000 person-days is 36.525 in 10,000 years of 365.25 days.
    chronic = plan_of(columns={"follow_up": "days"})
    page = first_page(stated(chronic, risk_exposed=2e-5, risk_comparator=1e-5))
    assert re.search(r"per 10,000 person-years 73\.[01] against 36\.5", page)


def test_a_risk_difference_is_in_percentage_points_and_for_ten_thousand(cohort):
    record = analysed(plan_of("gs-iptw", days=[720]), cohort)
    risks = cohort.groupby("exposed")["event"].mean()
    page = first_page(look_document(record))
    assert f"percentage points {100 * (risks[1] - risks[0]):.3f}" in page
    assert f"Extra events per 10,000 people {10_000 * (risks[1] - risks[0]):.1f}" in page


def test_fields_that_a_method_leaves_empty_do_not_appear():
    text = text_of(render(stated(events_exposed=7)))
    assert "Look Events Adjusted odds ratio" in text
    assert not re.search("Comparator|People|Day|Results by site|Population", text)


def test_the_parameters_show_how_missing_values_and_small_counts_are_treated():
    plan = plan_of(data={"missing": "drop", "missing_markers": ["-9"]}, sharing={"mask": 10})
    phrases = ["Rows with a missing value are left out", 'Empty cells and "-9"', "from 1 to 10 are masked"]
    changed, default = text_of(render(stated(plan))), text_of(render(stated()))
    assert all(phrase in changed and phrase not in default for phrase in phrases)


def test_sites_with_extreme_missing_and_excluded_estimates(tidy_pdf):
    sites = (
        SiteResult(site="Zero", estimate=0.0, ci_lower=0.0, ci_upper=3.0),
        SiteResult(site="All", estimate=math.inf, ci_lower=1.5, ci_upper=math.inf),
        SiteResult(site="Vast", estimate=2.0, ci_lower=1e-200, ci_upper=1e200),
        SiteResult(site="Empty", note="No events."),
        SiteResult(site="Lone", included=False, note="It has one arm only."),
    )
    document = stated(sites=sites, estimate=2.0, ci_lower=0.5, ci_upper=8.0)
    text = text_of(tidy_pdf(document))
    for row in ("Zero 0 0 to 3.00", "All ∞ 1.50 to ∞", "Empty – –", "Lone (left out) – –"):
        assert row in text
    assert "Site Lone: It has one arm only." in text
    assert "A dash (–) stands for" in text
    (forest,) = blocks(document.sections, Forest)
    assert (forest.axis.minimum, forest.axis.maximum, forest.reference) == (0.001, 1000, 1)


@pytest.mark.parametrize("method", ["gs-gee", "gs-iptw"])
def test_no_events_in_either_arm(method, tidy_pdf):
    frame = pd.DataFrame({"day": 1, "exposed": [1] * 105 + [0] * 101, "event": 0})
    document = look_document(analysed(plan_of(method, days=[10]), frame))
    text = text_of(tidy_pdf(document))
    assert "No signal" in first_page(document)
    assert "No event has been counted" in first_page(document)
    assert re.search(r"101 0 \(0.000\).* 105 0 \(0.000\)", text)
    assert "Sign-off" in text
    assert not UNPRINTABLE.search(text)


def test_a_look_before_anyone_has_entered(tidy_pdf):
    frame = pd.DataFrame({"day": 15, "exposed": [0, 1], "event": 0})
    plan, method = plan_of(days=[10, 20], max_n=2), registry.get("gs-gee")
    inputs = method.inputs(plan, method.prepare(plan, monitoring.load(plan, frame)), [])
    text = text_of(tidy_pdf(look_document(record_of(plan, inputs, monitoring.monitor(plan, frame, 1).looks))))
    assert "look 1 was not tested" in text
    assert not UNPRINTABLE.search(text)


def test_person_years_means_and_uptake_equal_those_of_the_rows():
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(
        {
            "day": rng.integers(1, 100, 300),
            "exposed": rng.integers(0, 2, 300),
            "event": (rng.random(300) < 0.1).astype(int),
            "site": rng.choice(["A", "B", "C"], 300),
            "weight": rng.normal(70, 9, 300).round(1),
            "days": rng.integers(1, 200, 300),
        }
    )
    columns = {"site": "site", "continuous": ["weight"], "follow_up": "days"}
    document = look_document(analysed(plan_of(days=[400], columns=columns), frame))
    text = text_of(render(document))
    groups = [frame, frame[frame["exposed"] == 0], frame[frame["exposed"] == 1]]
    assert (
        "weight " + " ".join(f"{g['weight'].mean():.2f} ({g['weight'].std():#.3g})" for g in groups) in text
    )
    assert "Person-years " + " ".join(f"{g['days'].sum() / 365.25:.1f}" for g in groups) in text
    events = frame["event"].sum()
    assert f"Total {events} ({10_000 * events / (frame['days'].sum() / 365.25):.1f})" in text
    chart = next(chart for chart in blocks(document.sections, Chart) if chart.title.startswith("Uptake"))
    for series, group in zip(chart.series, groups[:0:-1], strict=True):
        assert list(series.y) == [(group["day"] <= day).sum() for day in series.x]


def test_revisions_are_listed_and_tables_by_look_say_that_they_differ(tmp_path, cohort):
    (tmp_path / "plan.toml").write_text(
        'method = "gs-gee"\n[columns]\nentry = "day"\nexposure = "exposed"\noutcome = "event"\n'
        '[looks]\ndays = [90, 180, 720]\nmax_n = 2400\n[boundary]\nshape = "obrien-fleming"\npermutations = 200\n'
    )
    study = Study(tmp_path)
    study.look(cohort)
    (revision,) = (
        study.look(cohort.drop(cohort.query("day < 90 and event == 0").index[0])).looks[-1].revisions
    )
    text = text_of(render(look_document(study.records()[-1])))
    assert revision in text
    assert "At look 1 they differ from the primary table" in text


def crowded(looks, sites, labels):
    """A record with real inputs, whose latest result stands for every look."""
    rng = np.random.default_rng(2)
    size = 4000
    frame = pd.DataFrame(
        {
            "day": rng.integers(1, 7 * looks + 1, size),
            "exposed": rng.integers(0, 2, size),
            "event": (rng.random(size) < 0.05).astype(int),
            "site": rng.choice(sites, size),
            "group": rng.choice(list(labels.values()), size),
        }
    ).assign(n=lambda rows: np.where(rows["event"], 1, 300))
    columns = {"site": "site", "confounders": ["group"], "count": "n"}
    once = plan_of(days=[7 * looks], columns=columns, labels=labels, title=labels["outcome"])
    last = monitoring.monitor(once, frame).looks[0]
    days = range(7, 7 * looks + 1, 7)
    plan = plan_of(days=days, max_n=int(frame["n"].sum()), columns=columns, labels=labels, title=once.title)
    history = [replace(last, look=k + 1, day=day, final=False, sites=()) for k, day in enumerate(days[:-1])]
    method = registry.get(plan.method)
    inputs = method.inputs(plan, method.prepare(plan, monitoring.load(plan, frame)), history)
    return record_of(plan, inputs, [*history, replace(last, look=looks, day=days[-1])])


def forty_looks():
    labels = {
        "exposed": "Measles, mumps, rubella and varicella combination vaccine, first dose",
        "comparator": "Separate measles-mumps-rubella and varicella vaccines on the same day",
        "outcome": "febrile seizure seen in an emergency department or hospital 7 to 10 days after vaccination",
    }
    return crowded(
        40, [f"Integrated health plan of the north-western region, number {k}" for k in range(20)], labels
    )


def test_forty_looks_twenty_sites_and_long_labels(tidy_pdf):
    pdf = tidy_pdf(look_document(forty_looks()))
    text = text_of(pdf)
    for site in range(20):
        # In the site table, the forest, the demographics, its panel, and each part of four tables by look.
        assert len(re.findall(rf"north-western region, number {site}\b", text)) >= 8
    assert all(len(re.findall(rf"Look {look}\b", text)) >= 4 for look in range(1, 41))
    assert "Primary results, by look (part" not in text
    assert "Contents" in PdfReader(io.BytesIO(pdf)).pages[1].extract_text()[:300]


def test_the_summary_stays_on_one_page_with_long_labels_and_a_long_warning():
    words = "measles, mumps, rubella and varicella combination vaccine, first dose"
    plan = plan_of(
        max_n=9000, title=words * 2, labels=dict.fromkeys(["exposed", "comparator", "outcome"], words)
    )
    arms = {"n_exposed": 2000, "events_exposed": 9, "n_comparator": 4000, "events_comparator": 1}
    warnings = ("Mind this. " * 60, "And this.")
    page = first_page(stated(plan, signal=True, ci_lower=0.9, information=0.6, warnings=warnings, **arms))
    assert re.search(r"has 2 warnings.* … Look 1\. Record", page)


@pytest.mark.parametrize(
    ("title", "label", "quoted"),
    [(35, 20, 310), (98, 70, 200), (210, 70, 200), (210, 105, 90), (280, 120, 90)],
)
def test_the_summary_stays_on_one_page_with_three_long_warnings_of_bias(title, label, quoted, tidy_pdf):
    words = "measles, mumps, rubella and varicella combination vaccine, first dose " * 4
    labels = dict.fromkeys(["exposed", "comparator", "outcome"], words[:label])
    plan = plan_of(max_n=9000, title=words[:title], labels=labels)
    arms = {"n_exposed": 2000, "events_exposed": 9, "n_comparator": 4000, "events_comparator": 1}
    said = "The arms differ in heart_failure × age_group beyond what the model allows for. " * 7
    warnings = tuple(f"Possible bias. Number {k}. {said}" for k in range(4))
    fields = {"signal": True, "ci_lower": 0.9, "information": 0.6, "p_value": 0.01, "revisions": ("x",)}
    pages = PdfReader(io.BytesIO(tidy_pdf(stated(plan, warnings=warnings, **fields, **arms)))).pages
    first, second = (" ".join(page.extract_text().split()) for page in pages[:2])
    assert [warning[:quoted] in first for warning in warnings] == [True, True, True, False]
    assert "Score statistic and boundary, by look" in first
    assert second.startswith("Contents")


def test_a_thousand_looks_stay_finite(tidy_pdf):
    labels = {"exposed": "A", "comparator": "B", "outcome": "C"}
    pdf = tidy_pdf(look_document(crowded(1000, ["North", "South"], labels)))
    pages = PdfReader(io.BytesIO(pdf)).pages
    assert len(pages) < 50
    assert "Of 1,000 looks, 40 are shown" in text_of(pdf)


def test_labels_come_back_verbatim():
    labels = {"exposed": "<b>x</b>", "comparator": "R&D <65 y", "outcome": "α ≤ 0.05"}
    document = look_document(crowded(2, ["Dvořák", "Привет", "$5$"], labels))
    text = text_of(render(document))
    assert "Uptake over time, by arm <b>x</b> R&D <65 y" in text
    assert all(f"Site {site} " in text for site in ("Dvořák", "Привет", "$5$"))
    assert "Outcome α ≤ 0.05" in text
    assert notices(document) == []


@pytest.mark.parametrize("method", METHODS)
def test_every_methods_example_gives_a_whole_report_with_the_same_bytes_when_read_again(
    method, tmp_path, tidy_pdf
):
    study, files = Study.create(tmp_path / "study", method)
    made = []
    study.look(files, through=2, reporter=lambda record: made.append(record) or {})
    document = look_document(made[-1])
    pdf = tidy_pdf(document)
    assert render(look_document(study.records()[-1])) == pdf
    text = text_of(pdf)
    assert made[-1].id in text
    assert not UNPRINTABLE.search(text)
    assert notices(document) == []


def test_a_one_time_analysis_does_not_blame_repeated_looks_for_its_interval():
    plan = Plan.from_dict(
        {
            "method": "scri",
            "columns": {"exposure": "exposure", "outcome": "event"},
            "scri": {"risk": [1, 21], "control": [22, 42]},
            "boundary": {"min_events": 10},
        }
    )
    method, frame = registry.get("scri"), pd.DataFrame({"exposure": 100, "event": [101] * 9 + [130]})
    inputs = method.inputs(plan, method.prepare(plan, monitoring.load(plan, frame)), [])
    record = record_of(plan, inputs, [monitoring.run_look(plan, inputs, [], None)])
    assert (
        "lies above 1, but the decision rests on the test" in look_document(record).sections[0].blocks[0].text
    )
