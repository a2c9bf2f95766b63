"""What a GS LRT report must print. R forms the matches, with only seqval's random numbers."""

import json
from collections.abc import Sequence
from pathlib import Path

from seqval.content import Block, Column, Grid, Row, Section
from seqval.validation import bridge, matching_draws
from seqval.validation.end_to_end import cohorts, count_pages
from seqval.validation.end_to_end.count_pages import Look, Parameters, written
from seqval.validation.end_to_end.formats import counted, fixed
from seqval.validation.end_to_end.model import ExpectedLook, RawStudy, Wording


def gs_lrt_study(plan: str, extracts: Sequence[Sequence[Path]], parameters: Parameters) -> RawStudy:
    """A GS LRT study, with its own matching or with given sets."""
    wording = Wording(
        title="GS LRT: exposure-matched likelihood ratio test",
        summary="Exposed people are matched to comparators. The exposed events among them are compared with their "
        "exact distribution under permutation of exposure, with no simulation.",
        hypothesis="Null: matched people have the same risk in both arms. Alternative: the exposed have more.",
        estimate="matched odds ratio",
        statistic="log likelihood ratio",
        parameters=list(parameters.items()),
        footnotes=[
            "People and events are the matched ones. The odds ratio is the conditional maximum likelihood estimate, "
            "with exact limits."
        ],
        site_footnotes=["The matched people of each site. No site is tested on its own."],
    )
    return RawStudy(plan=plan, extracts=extracts, wording=wording, expect=_expect)


def _expect(study: RawStudy, folder: Path) -> list[ExpectedLook]:
    r, files = (
        bridge.reference(*count_pages.FILES, "gs_lrt.R", "matching.R", "stratified_files.R"),
        count_pages.deliveries(study),
    )
    # The last look's numbers serve for all, since a look must use those of the looks before it again.
    result = json.loads(max(folder.glob("looks/*/result.json")).read_text(encoding="utf-8"))
    strata, confounders = (
        r.call("matching_strata", files, study.settings),
        study.setting("columns.confounders", []),
    )
    draws = matching_draws.shares(strata, confounders, result["looks"][-1]["details"]["draws"])
    arms = [study.setting(f"labels.{arm}") for arm in ("exposed", "comparator")]
    looks = r.call("gs_lrt_from_files", files, study.settings, draws, arms)
    expected = []
    for number, look in enumerate(looks, 1):
        left, common = look["unmatched"], cohorts.common(study, number)
        figures = count_pages.decision(study, look, number) | count_pages.estimate(look["ratio"])
        figures |= {name: look[name] for name in (*left, "sites")}
        figures["details"] = {name: look[name] for name in ("critical_count", "expected")}
        common["revisions"] = [*common["revisions"], *count_pages.revisions(look)]
        common["warned"] = [*common["warned"], *count_pages.count_warnings(study, look)]
        alone, lost = left["n_exposed"], look["lost_to_periods"]
        exposed = alone + look["n_exposed"]
        said = (
            f"No match was found for {counted(alone, 'exposed person', 'exposed people')} "
            f"({alone / exposed:.1%}), with {counted(left['events_exposed'], 'event')}. The test leaves them out"
        )
        if alone > exposed / 5 or lost > exposed / 10:
            common["warned"].append(said)
        elif alone:
            common["parameters"] = [("Unmatched", said)]
        if lost > exposed / 10:
            common["warned"].append(f"a longer matching.period could match up to {lost:,.0f} of them")
        blocks: list[Block] = [
            _matching(study, looks[:number]),
            count_pages.count_chart(looks[:number], "matched exposed events"),
        ]
        expected.append(
            ExpectedLook(figures=figures, found=look, sections=[Section("Matching", blocks)], **common)
        )
    return expected


def _matching(study: RawStudy, looks: Sequence[Look]) -> Grid:
    columns, left = {Column("Look"): count_pages.numbers(looks)}, [look["unmatched"] for look in looks]
    for arm in ("comparator", "exposed"):
        group, n = study.setting(f"labels.{arm}"), f"n_{arm}"
        columns |= {
            Column("Matched", group=group): written(looks, n),
            Column("Unmatched", group=group): written(left, n),
            Column("Matched (%)", group=group): [
                fixed(100 * (look[n] / (look[n] + look["unmatched"][n])), 1) for look in looks
            ],
            Column("Unmatched events", group=group): written(left, f"events_{arm}"),
        }
    note = (
        "Counts are cumulative. The unmatched take no part in the test. They do count towards the planned size, and "
        "in the tables of the population."
    )
    rows = [Row(cells) for cells in zip(*columns.values(), strict=True)]
    return Grid(list(columns), rows, "Matched and unmatched people, by look", [note])
