"""Reports on many confounders. Expected figures come from the rows."""

import io
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from pypdf import PdfReader

from seqval import Plan, Study
from seqval.content import DotPlot, Grid
from seqval.methods import monitoring, registry
from seqval.methods.base import Inputs
from seqval.report.look import look_document
from seqval.report.pdf import page_count, render
from seqval.report.reports import look_reports
from seqval.results import LookResult
from seqval.validation import printed
from seqval.validation.model import Context
from seqval.validation.parity import stand_ins
from seqval.validation.stored_figures import RecordedFigures
from seqval.validation.stored_pdfs import StoredPdfs
from tests.cohorts import make_study
from tests.pdf import text_of
from tests.unit.report.test_look import UNPRINTABLE, analysed, blocks, record_of

BINARY = [f"code_{k}" for k in range(96)]
SIZE = 1500


@pytest.fixture(scope="module")
def people():
    rng = np.random.default_rng(16)
    exposed = rng.integers(0, 2, SIZE)
    chances = 0.4 + np.outer(exposed, rng.uniform(-0.1, 0.1, len(BINARY)))
    return pd.DataFrame((rng.random(chances.shape) < chances).astype(int), columns=BINARY).assign(
        day=rng.integers(1, 1051, SIZE),
        days=rng.integers(1, 60, SIZE),
        exposed=exposed,
        event=(rng.random(SIZE) < 0.1).astype(int),
        site=rng.choice(list("ABCDE"), SIZE),
        state=np.where(rng.random(SIZE) < 0.2 * exposed, 17, rng.integers(1, 31, SIZE)),
        race=rng.choice(list("xyz"), SIZE),
        age=rng.normal(60 - 8 * exposed, 10).round(),
        bmi=rng.normal(27, 4, SIZE).round(1),
    )


def plan_of(method="gs-ld", days=(1050,), columns=(), **more):
    named = {"entry": "day", "exposure": "exposed", "outcome": "event", "site": "site"}
    named |= {"confounders": [*BINARY, "state", "race"], "continuous": ["age", "bmi"], **dict(columns)}
    settings = {"method": method, "columns": named, "looks": {"days": list(days), "max_n": SIZE}}
    return Plan.from_dict(settings | {"report": {"confounders": 10}} | more)


def counted(plan, frame, without=(), look=None, **fields):
    """A record with real counts at `look` or the plan's last, and no analysis."""
    method, last = registry.get(plan.method), look or len(plan.looks.days)
    inputs = method.inputs(plan, method.prepare(plan, monitoring.load(plan, frame)), stand_ins(last - 1))
    arms = {"n_exposed": 1, "n_comparator": 1, "events_exposed": 0, "events_comparator": 0}
    looks = [LookResult(look=k, day=day, **arms) for k, day in enumerate(plan.looks.days[:last], 1)]
    tables = {name: table for name, table in inputs.tables.items() if name not in ("cells", *without)}
    return record_of(plan, Inputs(tables), [*looks[:-1], replace(looks[-1], **fields)])


def table(document, title):
    """The cells of the first table with such a title, by each row's label."""
    grid = next(grid for grid in blocks(document.sections, Grid) if grid.title.startswith(title))
    return {row.cells[0]: list(row.cells[1:]) for row in grid.rows}


def differences(frame):
    """Each confounder's standardised differences, by label."""

    def of(values, ddof=0):
        arms = values.astype(float).groupby(frame["exposed"])
        return (arms.mean()[1] - arms.mean()[0]) / np.sqrt(arms.var(ddof=ddof).mean())

    found = [{f"{name} = 1": of(frame[name])} for name in BINARY]
    for name in ("state", "race"):
        found.append({f"{name} = {level}": of(frame[name] == level) for level in sorted(set(frame[name]))})
    found += [{f"{name}, mean (SD)": of(frame[name], 1)} for name in ("age", "bmi")]
    return sorted(found, key=lambda terms: -max(map(abs, terms.values())))


def test_the_body_has_the_worst_balanced_and_the_appendix_has_all(people):
    document, expected = look_document(counted(plan_of(), people)), differences(people)
    appendix = table(document, "People, events and balance")
    assert [(label, cells[-1]) for label, cells in appendix.items()][1:] == [
        (label, f"{value:z.3f}") for terms in expected for label, value in terms.items()
    ]
    worst = [
        label
        for terms in expected[:10]
        for label in terms
        if label in sorted(terms, key=lambda other: -abs(terms[other]))[:6]
    ]
    assert "state = 17" in worst
    assert list(table(document, "Demographics")) == ["Total", *worst, "Site", *"ABCDE"]
    assert [section.title for section in document.sections[-2:]] == ["Sign-off", "Appendix"]


def test_chronic_exposure_has_person_years_and_rates_in_the_appendix(people, tidy_pdf):
    frame = people.assign(day=1)
    document = look_document(counted(plan_of(columns={"follow_up": "days"}), frame))
    group = frame.query("exposed == 1 and race == 'y'")
    years, events = group["days"].sum() / 365.25, group["event"].sum()
    assert table(document, "People, events and balance")["race = y"][6:9] == [
        f"{len(group)} ({100 * len(group) / frame['exposed'].sum():.1f})",
        f"{years:.1f}",
        f"{events} ({10_000 * events / years:.1f})",
    ]
    assert "(part " not in text_of(tidy_pdf(document))


def test_separation_comes_first_and_a_constant_is_balanced(people):
    frame = people.assign(code_5=1 - people["exposed"], code_6=1, bmi=0.1, age=0.1 + 0.2 * people["exposed"])
    found = table(look_document(counted(plan_of(), frame)), "People, events and balance")
    assert [(label, cells[-1]) for label, cells in found.items()][1:3] == [
        ("code_5 = 1", "-∞"),
        ("age, mean (SD)", "∞"),
    ]
    assert [found[label][-1] for label in ("code_6 = 1", "bmi, mean (SD)")] == ["0.000", "0.000"]


@pytest.mark.parametrize("changes", [{"exposed": 1}, {"day": 900}])
def test_with_one_arm_or_nobody_each_confounder_is_named_and_has_no_difference(people, changes):
    document = look_document(counted(plan_of(days=[500, 1050]), people.assign(**changes), look=1))
    rows = list(table(document, "People, events and balance").items())[1:]
    assert {cells[-1] for _, cells in rows} == {"–"}
    assert {label.split()[0].rstrip(",") for label, _ in rows} == {*BINARY, "state", "race", "age", "bmi"}
    assert not UNPRINTABLE.search(text_of(render(document)))


def test_continuous_confounders_whose_means_stay_at_the_sites_come_last(people):
    document = look_document(counted(plan_of(), people, without=["moments"]))
    rows = list(table(document, "People, events and balance").items())
    assert [(label, cells[-1]) for label, cells in rows[-2:]] == [
        ("age, mean (SD)", "–"),
        ("bmi, mean (SD)", "–"),
    ]
    assert "The sites sent no means" in text_of(render(document))


def test_look_150_adds_only_the_pages_of_its_primary_table(people):
    once, weekly = (
        look_document(counted(plan_of(days=days), people)) for days in ([1050], range(7, 1051, 7))
    )
    assert page_count(once) <= 16
    assert page_count(weekly) <= page_count(once) + 5
    days = [7 * look for look in (1, 22, 44, 65, 86, 107, 129, 150)]
    totals = table(weekly, "People by look and stratum")["Total"]
    assert totals == [f"{(people['day'] <= day).sum()} (100.0)" for day in days]


@pytest.mark.parametrize(
    ("settings", "abridged"),
    [
        ({"report": {}}, False),
        ({"report": {"confounders": 100}}, False),
        ({"report": {"confounders": 99}}, True),
    ],
)
def test_only_more_confounders_than_the_plan_shows_abridge_a_report(people, settings, abridged):
    document = look_document(counted(plan_of(**settings), people))
    assert (document.sections[-1].title == "Appendix") == abridged
    assert ("Mean (standard deviation)" in table(document, "Demographics")) != abridged


@pytest.mark.parametrize(("number", "confounders"), [(1, 0), (2, 10)])
def test_the_format_gives_the_default(number, confounders):
    plan = plan_of(format=number, report={})
    assert plan.report.confounders == confounders
    assert ("report" in plan.to_dict()) == (number == 2)


@pytest.mark.parametrize("adjustment", ["propensity", "published"])
@pytest.mark.parametrize("method", ["gs-gee", "gs-iptw", "gs-ld", "cssp", "gs-lrt"])
def test_no_description_lists_the_confounders(method, adjustment):
    plan = plan_of(method, model={"adjustment": adjustment})
    assert "code_" not in repr(registry.get(method).describe(plan))


def test_the_balance_plot_has_the_worst_after_weighting(people, tidy_pdf):
    columns = {"confounders": [*BINARY[:12], "race"], "continuous": ["age"]}
    record = analysed(plan_of(columns=columns, model={"statistic": "iptw"}), people)
    stored = pd.DataFrame(
        term for site in record.result.looks[-1].details["diagnostics"] for term in site["balance"]
    )
    worst = stored["after"].abs().groupby(stored["term"].str.split().str[0]).max().nlargest(10)
    document = look_document(record)
    (plot,) = blocks(document.sections, DotPlot)
    assert [label.split()[0] for label in plot.labels] == list(worst.index)
    assert plot.series[1][1] == pytest.approx(list(worst))
    appendix = text_of(tidy_pdf(document)).partition("Read along each line")[2]
    assert all(f"{name} = 1 " in appendix and f"{name} = 0 " not in appendix for name in BINARY[:12])


def test_long_lists_leave_the_body_and_none_of_them_is_lost(people, tidy_pdf):
    notes = [f"a.csv, column {name!r}: 'YES' counted as 'Yes'." for name in BINARY[:50]]
    notes += [f"In {name}, a site's 'YES' counted as 'Yes'." for name in BINARY[50:]]
    long = f"a.csv: rows were left out ({'; '.join(f'1 in {name!r}' for name in BINARY)})."
    revisions = tuple(f"Through look 1, state {k}, Exposed, people: was 1, now 2" for k in range(520))
    pairs = list(combinations(BINARY[:6], 2))
    plan = plan_of(days=[500, 1050], model={"interactions": pairs})
    record = counted(plan, people, warnings=(*notes, long, "Too few events."), revisions=revisions)
    pdf = tidy_pdf(look_document(record))
    body, _, appendix = text_of(pdf).partition("I have read the report")
    assert "Parameters of the analysis" in "".join(
        p.extract_text() for p in PdfReader(io.BytesIO(pdf)).pages[:3]
    )
    assert all(
        phrase in body for phrase in ("Too few events.", "has 96 warnings on", "520 counts", "15 pairs")
    )
    assert "counted as" not in body
    moved = [*notes, *revisions[10:500], "20 more are in result.json", *map(" × ".join, pairs)]
    assert [text for text in moved if text not in appendix] == []
    found = {one.label: one for one in RecordedFigures(record).report(printed.read(pdf))}
    assert all(found[label].expected == found[label].observed for label in ("warnings", "revisions"))


def test_the_setting_may_change_during_a_study_and_each_look_rebuilds_as_it_was(tmp_path, cohort):
    for settings in ({}, {"report": {"confounders": 1}}):
        study = Study(
            make_study(tmp_path / "study", "gs-ld", boundary={"spending": "obrien-fleming"}, **settings)
        )
        study.look(cohort, reporter=look_reports)
    assert study.verify().passed
    stored = StoredPdfs(study, study.records())
    assert ["All confounders" in text_of(path) for path in stored.paths.values()] == [False, True]
    assert all(one.expected == one.observed for one in stored.against_rebuilds(Context()))
