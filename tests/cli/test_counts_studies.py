import pytest

from seqval.report.look import look_document
from seqval.report.pdf import render
from seqval.study.ledger import Study
from seqval.validation.catalogue import discover
from seqval.validation.model import EXACT
from tests.pdf import text_of

PHRASES = {
    "poisson": ["Signal at look 4", "age = 12-23 months 11000 24 14.300"],
    "binomial": ["Signal at look 5", "Events by stratum and ratio"],
    "conditional-poisson": ["Signal at look 4", "Historical events 14"],
    "gs-lrt": ["1:1 at random (seed 2005)", "Matched and unmatched people"],
}


@pytest.fixture(scope="module", params=PHRASES)
def study(request, tmp_path_factory):
    study, files = Study.create(tmp_path_factory.mktemp("counts") / "study", request.param)
    study.look(files, through=6)
    return study


def test_the_example_runs_to_a_report(study):
    text = text_of(render(look_document(study.records()[-1])))
    assert [phrase for phrase in PHRASES[study.plan.method] if phrase not in text] == []
    assert "does not use" not in text


@pytest.mark.r
def test_r_recomputes_the_stored_looks(study):
    (recomputation,) = (one for one in discover().recomputations if one.method == study.plan.method)
    for comparison in recomputation.run(study.records()[-1]).comparisons:
        (expected,), (observed,) = comparison.expected, comparison.observed
        assert observed == (expected if comparison.tolerance is EXACT else pytest.approx(expected))


@pytest.mark.parametrize("method", PHRASES)
def test_a_first_look_that_holds_no_row_has_a_whole_report(method, tmp_path):
    study, files = Study.create(tmp_path / "study", method)
    plan = study.plan_file.read_text(encoding="utf-8").replace('look = "period"', 'entry = "period"')
    plan = plan.replace("# days = [91,", "days = [0,").replace("days = [180,", "days = [0,")
    study.plan_file.write_text(plan, encoding="utf-8")
    study.look(files)
    text = text_of(render(look_document(study.records()[-1])))
    assert "No test was made" in text
    assert "nan" not in text.lower().split()
