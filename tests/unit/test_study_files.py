"""`seqval validate --study` on a study's PDFs and data files. None of this needs R."""

import re
import shutil
from dataclasses import replace

import pandas as pd
import pytest

from seqval import Study
from seqval.content import Callout, Chart, Grid, Highlights, Row, Section
from seqval.errors import ArgumentError
from seqval.methods import monitoring
from seqval.report.pdf import render
from seqval.report.reports import look_reports
from seqval.validation import printed, stored_pdfs
from seqval.validation.gaps import judge
from seqval.validation.model import Context
from seqval.validation.running import run_check
from seqval.validation.stored_figures import RecordedFigures
from seqval.validation.study import StudyChecks
from tests.stored_studies import ARCHIVES, StoredStudy

# Every method and layout of the results; chronic data, a mask, revisions, and packets with a site missing.
STUDIES = [
    "binomial-flat-masked",
    "conditional-poisson-conservative-empty",
    "cssp-chronic-packets-missing",
    "gs-gee-chronic-shape-marginal",
    "gs-iptw-obf-marginal-one-arm-site",
    "gs-ld-wald-one-arm-separation",
    "gs-lrt-pocock-corrected",
    "poisson-obf-historical-every",
    "scri-f-obf-days-late-masked",
    "scri-r-one-look",
]


def outcomes(study, data=()):
    checks = StudyChecks(study.path, (), data)
    wanted = [check for check in checks.checks if check.id in ("STUDY-C2", "STUDY-C3", "STUDY-C4")]
    return {check.id[-2:]: run_check(check, Context()) for check in wanted}, checks.summary().notes


def problems(outcome):
    assert outcome.status == "failed"
    return " ".join(outcome.problems)


@pytest.fixture
def example(tmp_path):
    study, files = Study.create(tmp_path / "study", "gs-gee")
    plan = re.sub(r"(?m)^permutations = \d+", "permutations = 99", study.plan_file.read_text())
    study.plan_file.write_text(f"{plan}\n[sharing]\nmask = 5\n")
    return study, files


def faulty(kind, change):
    """A reporter whose blocks of one kind are changed on their way to the page."""

    def changed(block):
        if isinstance(block, Section):
            return replace(block, blocks=list(map(changed, block.blocks)))
        return change(block) if isinstance(block, kind) else block

    def to_pdf(document):
        return render(replace(document, sections=list(map(changed, document.sections))))

    return lambda record: look_reports(record, to_pdf)


def arms_swapped(grid):
    groups = list(dict.fromkeys(getattr(column, "group", "") for column in grid.columns))[1:]
    if "by look" not in grid.title or len(groups) != 2:
        return grid
    other = {"": "", groups[0]: groups[1], groups[1]: groups[0]}
    return replace(grid, columns=[replace(column, group=other[column.group]) for column in grid.columns])


def estimate_as_lower_limit(grid):
    if not grid.title.startswith("Primary"):
        return grid
    at = [column.title for column in grid.columns].index("95% CI")
    rows = [list(row.cells) for row in grid.rows]
    for cells in rows:
        cells[at] = f"{cells[at - 1]} to {cells[at].split()[-1]}"
    return replace(grid, rows=list(map(Row, rows)))


def series_swapped(chart):
    labels = [one.label for one in reversed(chart.series)]
    return replace(chart, series=[replace(s, label=k) for s, k in zip(chart.series, labels, strict=True)])


@pytest.mark.parametrize("name", STUDIES)
def test_a_sound_study_passes_and_any_other_digit_in_its_results_fails(name, tmp_path):
    stored = StoredStudy.unpack(name, tmp_path)
    study, record = stored.study, stored.study.records()[-1]
    for pdf, content in look_reports(record).items():
        (study.chain.folder(record.look) / pdf).write_bytes(content)
    files = [f for k in stored.looks for f in stored.files(k, "packets") or stored.files(k, "data")]
    renamed = [shutil.copy(path, tmp_path / f"{k}{path.suffix}") for k, path in enumerate(reversed(files))]
    found, notes = outcomes(study, renamed)
    assert [(outcome.status, outcome.problems) for outcome in found.values()] == [("passed", ())] * 3
    assert not any("were not checked" in note for note in notes)

    page = printed.read((study.chain.folder(record.look) / "report.pdf").read_bytes())

    def misprints(text):
        for number in re.finditer(r"\d+(?:\.\d+)?(?![\d%,.])", text.replace("95%", "xx%")):
            at = number.end() - 1
            yield f"{text[:at]}{(int(text[at]) + 2) % 10}{text[at + 1 :]}"

    (table,) = page.all(printed.PrintedTable, "Results by look")
    *earlier, last = table.rows
    wrong = [
        (
            table,
            replace(
                table, rows=(*earlier, replace(last, cells=(*last.cells[:k], text, *last.cells[k + 1 :])))
            ),
        )
        for k, cell in enumerate(last.cells)
        for text in misprints(cell)
    ]
    for figure in page.all(printed.PrintedHighlight):
        wrong += [(figure, replace(figure, value=text)) for text in misprints(figure.value)]
        wrong += [(figure, replace(figure, note=text)) for text in misprints(figure.note)]
    assert len(wrong) > 10
    for block, misprinted in wrong:
        changed = replace(page, blocks=tuple(misprinted if one is block else one for one in page.blocks))
        assert not all(judge(c).passed for c in RecordedFigures(record).report(changed)), misprinted


@pytest.mark.parametrize(
    ("kind", "change", "seen"),
    [
        (
            Grid,
            arms_swapped,
            ["report.pdf, results by look, Comparator, People", "releasable.pdf, Comparator"],
        ),
        (Grid, estimate_as_lower_limit, ["look 1, report.pdf, results by look, 95% CI"]),
        (
            Callout,
            lambda box: replace(box, title="Signal at look 1"),
            ["report.pdf, decision", "releasable.pdf, dec"],
        ),
        (Highlights, lambda figures: Highlights(figures.items[1:]), ["the first key figure"]),
        (Chart, series_swapped, ["points of the boundary out of place"]),
    ],
)
def test_a_fault_that_a_rebuild_repeats_is_found_from_the_record(example, monkeypatch, kind, change, seen):
    study, files = example
    study.look(files, reporter=faulty(kind, change))
    monkeypatch.setattr(stored_pdfs, "look_reports", faulty(kind, change))
    found, _ = outcomes(study)
    assert found["C3"].status == "passed"
    assert all(words in problems(found["C2"]) for words in seen)


def test_a_warning_left_off_the_page_is_found(example):
    study, (path,) = example
    frame = pd.read_csv(path)

    def without_warnings(record):
        assert record.result.looks[-1].warnings
        return look_reports(record, to_pdf)

    def to_pdf(document):
        sections = [one for one in document.sections if not one.title.startswith("Warnings")]
        return render(replace(document, sections=sections))

    study.look(frame.assign(**{study.plan.columns.outcome: 0}), reporter=without_warnings)
    assert "report.pdf, warnings" in problems(outcomes(study)[0]["C2"])


def test_the_rest_of_a_page_is_set_against_a_rebuild_by_the_same_version(example, monkeypatch):
    study, files = example
    demographics = faulty(Grid, lambda g: replace(g, rows=g.rows[:-1]) if g.title.startswith("Demog") else g)
    study.look(files, reporter=demographics)
    found, _ = outcomes(study)
    assert found["C2"].status == "passed"
    assert "look 1, report.pdf, all that it shows" in problems(found["C3"])
    monkeypatch.setattr(stored_pdfs, "__version__", "99")
    outcome = outcomes(study)[0]["C3"]
    assert outcome.status == "not run"
    assert "look 1's report.pdf differs" in outcome.reasons[0]


def test_a_pdf_of_the_first_release_passes():
    found, _ = outcomes(Study(ARCHIVES.parent / "gs-gee"))
    assert [(outcome.status, outcome.problems) for outcome in found.values()] == [("passed", ())] * 2


def test_a_file_that_is_no_report_fails(example):
    study, files = example
    study.look(files, reporter=lambda record: {"report.pdf": b"%PDF"})
    assert "report.pdf: The file is damaged" in problems(outcomes(study)[0]["C2"])


def test_what_could_not_be_checked_is_said(example):
    study, files = example
    study.look(pd.read_csv(files[0]))
    assert outcomes(study)[0] == {}
    study.look(files, reporter=look_reports)
    found, notes = outcomes(study, files)
    assert [outcome.status for outcome in found.values()] == ["passed"] * 3
    assert "There is no report.pdf to check for look 1." in notes
    assert "There is no releasable.pdf to check for look 1." in notes
    assert "STUDY-C4 covers the stored inputs of look 2." in notes
    assert "No file can cover look 1, whose data were given in memory." in notes
    assert any(note.startswith("The stored inputs of look 1 were not checked") for note in notes)


def test_inputs_that_do_not_come_from_the_file_fail(example, monkeypatch, tmp_path):
    study, files = example
    frame, load = pd.read_csv(files[0]), monitoring.load
    outcome = study.plan.columns.outcome
    frame.loc[frame.index[frame[outcome] == 0][0], outcome] = 1

    def other_data_under_its_hash(plan, sources):
        (table,), (real,) = load(plan, frame), load(plan, sources)
        table.sha256 = real.sha256
        return [table]

    with monkeypatch.context() as patch:
        patch.setattr(monitoring, "load", other_data_under_its_hash)
        study.look(files)
    assert study.verify().passed
    assert "look 1, stored table cells: values that differ" in problems(outcomes(study, files)[0]["C4"])


def test_a_file_that_matches_no_look_fails(example, tmp_path):
    study, files = example
    study.look(files)
    other = tmp_path / "later.csv"
    other.write_bytes(files[0].read_bytes() + b"\n")
    found, notes = outcomes(study, [*files, other])
    assert "later.csv (SHA-256" in problems(found["C4"])
    assert notes[-1].startswith("later.csv matches no look")
    with pytest.raises(ArgumentError, match="cannot be read"):
        outcomes(study, [tmp_path / "absent.csv"])


def test_some_of_a_looks_packets_are_not_enough(tmp_path):
    stored = StoredStudy.unpack("cssp-chronic-packets-missing", tmp_path)
    found, notes = outcomes(stored.study, stored.files(1, "packets")[:2] + stored.files(2, "packets"))
    assert found["C4"].status == "not run"
    assert "packet of site C" in found["C4"].reasons[0]
    assert "STUDY-C4 covers the stored inputs of look 2." in notes
    assert any("looks 1 and 3 were not checked" in note for note in notes)
