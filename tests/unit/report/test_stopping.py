"""What the reports and the terminal say of the interval that allows for stopping."""

import pandas as pd
import pytest

from seqval.report.look import look_document
from seqval.report.parts import stopping
from seqval.report.pdf import render
from seqval.report.releasable import releasable_document
from seqval.validation.checks._counts import plan_of
from tests.pdf import text_of
from tests.unit.report.test_look import analysed, first_page


def binomial(cases, controls, **settings):
    rows = pd.DataFrame({"period": [1], "cases": cases, "controls": controls, "ratio": 1})
    return analysed(plan_of("binomial", cases + controls, **settings), rows)


def test_the_first_page_leads_with_it():
    # Clopper and Pearson's limits for 15 of 20 are 0.544 to 0.896 at 90%, and 0.509 to 0.913 at 95%.
    page = first_page(look_document(binomial(15, 5)))
    phrases = [
        "The 90% interval that allows for stopping lies above 1.",
        "Relative risk, allowing for stopping",
        "90% confidence interval 1.19 to 8.61",
        "95% confidence interval 1.04 to 10.55, not adjusted",
        "Its interval is exact",
    ]
    places = [page.index(phrase) for phrase in phrases]
    assert places == sorted(places) and "unspent" not in page and "The plain 95%" not in page


def test_a_plain_interval_that_differs_is_pointed_out():
    assert "lies above 1. The plain 95% interval includes 1, but" in first_page(
        look_document(binomial(20, 10))
    )


def test_the_plans_null_is_the_one_compared():
    page = first_page(look_document(binomial(15, 5, counts={"null_ratio": 1.5})))
    assert "does not lie above 1.5." in page and "The plain 95%" not in page


def test_unspent_alpha_is_said_everywhere():
    record = binomial(15, 5, boundary={"min_events": 18}, sharing={"mask": 3})
    look, said = record.result.looks[-1], "without a signal, because the study left some of its alpha unspent"
    assert not look.signal and look.sequential_lower > 1
    assert said in first_page(look_document(record))
    assert said in first_page(releasable_document(record))
    assert said in stopping.lines(record.plan, look)[-1]


@pytest.mark.parametrize(("mask", "told"), [(4, True), (5, False)])
def test_the_releasable_report_withholds_it_with_the_plain_one(mask, told):
    text = " ".join(text_of(render(releasable_document(binomial(15, 5, sharing={"mask": mask})))).split())
    assert ("(1.2 to 8.6)" in text, "stopping" in text) == (told, told)


def test_the_terminal_gives_both():
    record = binomial(10, 0)
    assert stopping.lines(record.plan, record.result.looks[-1]) == [
        "Relative risk, allowing for stopping: unbounded (90% confidence interval 2.86 to unbounded)",
        "Ignoring the stopping rule: unbounded (95% confidence interval 2.24 to unbounded)",
    ]
