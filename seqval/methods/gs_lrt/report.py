"""GS LRT's part of a look's report."""

from __future__ import annotations

from collections.abc import Sequence

from seqval.content import Column, Grid, Row, Section
from seqval.formatting import count, percent, plural
from seqval.methods.base import Description, Inputs
from seqval.methods.cohort.arms import arm_labels
from seqval.methods.counting import report as shared
from seqval.methods.gs_lrt.matching import MatchingDetails
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.sequential import report as rule_words
from seqval.sequential import settings as boundary_settings
from seqval.sequential.settings import min_events

_STATISTICS = {
    "conditional": "Conditional on the number of events, as in the binomial MaxSPRT",
    "two-sample": "Two-sample binomial, for events that are not rare",
}


def describe(plan: Plan, statistic: str) -> Description:
    """The method in words, with the `statistic` that the plan chose."""
    period = f"{plan.matching.period:,}-day period of entry, " if plan.matching.period else ""
    matching = f"1:{plan.matching.ratio} at random (seed {plan.seed}), within entry look, {period}site and confounders"
    given = f"The sets of the column {plan.columns.matched_set}; nothing else is adjusted for"
    delay = (
        [("First test", f"At {plural(plan.counts.start, 'person', 'people')}")] if plan.counts.start else []
    )
    return Description(
        title="GS LRT: exposure-matched likelihood ratio test",
        summary="Exposed people are matched to comparators. The exposed events among them are compared with "
        "their exact distribution under permutation of exposure, with no simulation.",
        hypothesis="Null: matched people have the same risk in both arms. Alternative: the exposed have "
        f"{rule_words.direction(plan, 'more', 'less')}.",
        estimate="matched odds ratio",
        scale="ratio",
        statistic=shared.STATISTIC,
        parameters=(
            ("Matching", given if plan.columns.matched_set else matching),
            ("Likelihood", _STATISTICS[statistic]),
            ("Boundary", rule_words.boundary_name(plan, boundary_settings.exact_boundary_name(plan))),
            *delay,
            ("Minimum for a signal", plural(min_events(plan), "exposed event")),
        ),
        footnotes=(
            "People and events are the matched ones. The odds ratio is the conditional maximum likelihood "
            "estimate, with exact limits.",
        ),
        site_footnotes=("The matched people of each site. No site is tested on its own.",),
    )


def sections(plan: Plan, inputs: Inputs, looks: Sequence[LookResult]) -> Sequence[Section]:
    """The sections that follow the results."""
    titles = ("Matched", "Unmatched", "Matched (%)", "Unmatched events")
    exposed, comparator = arm_labels(plan)
    columns = [Column(title, group=arm) for arm in (comparator, exposed) for title in titles]

    def cells(look: LookResult, arm: str) -> list[str]:
        matched, left = getattr(look, f"n_{arm}"), MatchingDetails.of(look).unmatched
        share = matched / (matched + left[f"n_{arm}"]) if matched + left[f"n_{arm}"] else None
        return [
            count(matched),
            count(left[f"n_{arm}"]),
            percent(share, sign=False),
            count(left[f"events_{arm}"]),
        ]

    rows = [Row([count(look.look), *cells(look, "comparator"), *cells(look, "exposed")]) for look in looks]
    note = (
        "Counts are cumulative. The unmatched take no part in the test. They do count towards the planned "
        "size, and in the tables of the population."
    )
    table = Grid([Column("Look", "left"), *columns], rows, "Matched and unmatched people, by look", [note])
    return [Section("Matching", [table, shared.count_chart(looks, "matched exposed events")])]
