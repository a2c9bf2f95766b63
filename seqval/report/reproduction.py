"""The report that sets the papers' simulation results beside ours."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import get_args

from seqval import formatting as fmt
from seqval.content import (
    Axis,
    Block,
    Bullets,
    Callout,
    Chart,
    Column,
    Contents,
    Document,
    Grid,
    Panels,
    Row,
    Section,
    Series,
    Text,
)
from seqval.simulation.published import model
from seqval.simulation.published.model import Cell, Paper, Verdict
from seqval.simulation.published.reproduction import Reproduction
from seqval.version import __version__

_VERDICTS: tuple[Verdict, ...] = get_args(Verdict)
_PLOTTED = ("power", "time_to_end", "coverage", "width")
_SELECTIONS = {
    "core": "This run has the core selection of each table.",
    "null": "This run has every null row, bar those listed as left out, and each table's core alternatives.",
    "all": "This run has every row, bar those listed as left out.",
}
_HOW = (
    "A cell agrees if ours and the printed value differ, beyond the printed rounding, by at most three standard "
    "errors of their difference. By chance alone about 3 cells in 1,000 do not.",
    "The papers print no Monte Carlo errors. That of a proportion follows from its value and the paper's "
    "replicates. That of a mean or a median is ours, scaled to the paper's replicates. That is rough for the "
    "times of a null row, where few studies signal, so chance may take more of those past the limit.",
    "A cell beyond three standard errors is explained if one of its paper's numbered reasons applies to it. "
    "Otherwise it is listed as unexplained. The reasons were sought after the gaps were seen, so they are possible "
    "causes, not proven ones.",
    "Where a paper is silent we made one choice before the first run, and state it. None was tuned to fit.",
    "A cell is not judged if it is a ratio of other cells, or if too few replicates give it a value. A cell "
    "that was not run is evidence of nothing; the CSV and JSON results name each one.",
)


def reproduction_document(reproduction: Reproduction) -> Document:
    """The whole report."""
    counts = Counter(cell.verdict for cell in reproduction.cells)
    judged = counts["agrees"] + counts["explained"] + counts["unexplained"]
    verdict = Callout(
        f"{counts['agrees']:,} of {fmt.plural(judged, 'cell')} compared agree within three standard errors",
        f"Of the rest, {counts['explained']:,} have a stated reason and {counts['unexplained']:,} are unexplained. "
        f"Another {counts['not run']:,} printed cells were not run.",
        "caution" if counts["unexplained"] or counts["not run"] else "good",
    )
    each = f"{reproduction.replicates:,} replicates" if reproduction.replicates else "its paper's replicates"
    effort = (
        f"{_SELECTIONS[reproduction.rows]} Each simulated row has {each}. "
        f"Permutation boundaries use {reproduction.permutations:,} permutations, where a plan's default is 10,000. "
        "With B permutations and K looks, the type I error may be raised by up to (K - 1) / (B + 1), and a little "
        "power may be lost. docs/permutation.md measures the rise at 99 and 199."
    )
    summary: list[Block] = [
        verdict,
        summary_table(reproduction),
        Text(effort),
        Text(reproduction.command, "code"),
    ]
    sections = [
        Section("Summary", [*summary, Contents()]),
        Section("How cells are compared", [Bullets(_HOW)]),
    ]
    for paper in reproduction.papers:
        cells = [cell for cell in reproduction.cells if cell.paper == paper.key]
        sections.append(Section(paper.title, list(_paper(paper, cells)), new_page=True))
    tables = {(cell.paper, cell.table) for cell in reproduction.cells}
    if left_out := [
        list(row.values()) for row in model.read("left-out.csv") if (row["paper"], row["table"]) in tables
    ]:
        columns = [Column(title, "left") for title in ("Report", "Table", "Cells", "Why")]
        sections.append(Section("Printed cells that are left out", [Grid(columns, left_out)], new_page=True))
    title = "The papers' simulation studies, run again"
    return Document(title, sections, kind="Reproduction report", footer=f"seqval {__version__}")


def summary_table(reproduction: Reproduction) -> Grid:
    """The cells of each paper, by verdict."""
    rows = [
        [paper.key, *_counts([cell for cell in reproduction.cells if cell.paper == paper.key])]
        for paper in reproduction.papers
    ]
    return Grid([Column("Paper", "left"), *_count_columns()], rows, "Printed cells, by verdict")


def _count_columns() -> list[Column]:
    return [Column(fmt.sentence_case(title)) for title in ("printed", *_VERDICTS)]


def _counts(cells: Sequence[Cell]) -> list[str]:
    counts = Counter(cell.verdict for cell in cells)
    return [str(len(cells)), *(str(counts[verdict]) for verdict in _VERDICTS)]


def _paper(paper: Paper, cells: Sequence[Cell]) -> Iterator[Block]:
    tables = {table: list(group) for table, group in groupby(cells, lambda cell: cell.table)}
    yield Text(f"{paper.citation}. Its results rest on {paper.replicates:,} replicates a cell.")
    yield Text(f"The core selection is {paper.core}.")
    yield Section("Our choices", [Bullets(paper.choices)])
    rows = [[table, *_counts(group)] for table, group in tables.items()]
    coverage = Grid(
        [Column("Printed table", "left"), *_count_columns()], rows, "Cells of each table, by verdict"
    )
    yield Section("Agreement", [_plots(paper, cells), *_findings(paper, cells), coverage])

    used = Counter(cell.explanation for cell in cells if cell.verdict == "explained")
    numbers = {key: number for number, key in enumerate((key for key in paper.explanations if used[key]), 1)}
    beyond: list[Block] = []
    if numbers:
        reasons = [f"{paper.explanations[key]} ({fmt.plural(used[key], 'cell')})" for key in numbers]
        beyond.append(Bullets(reasons, numbered=True))
    if unexplained := [cell for cell in cells if cell.verdict == "unexplained"]:
        columns = [Column(title, "left") for title in ("Printed table", "Scenario", "Method", "Measure")]
        rows = [
            [c.table, c.scenario, c.method, paper.measures[c.measure], *_pair(c), fmt.number(c.gap, 1)]
            for c in unexplained
        ]
        gap = Column("Gap", note="Ours less the printed value, in standard errors.")
        beyond.append(Grid([*columns, Column("Printed"), Column("Ours"), gap], rows, "Unexplained cells"))
    yield Section("Cells beyond three standard errors", beyond or [Text("There are none.")])
    yield Section(
        "Each cell that was run", [_cells_table(paper, [cell for cell in cells if cell.run], numbers)]
    )


def _findings(paper: Paper, cells: Sequence[Cell]) -> list[Grid]:
    rows = []
    for finding in paper.findings:
        found = [
            c for c in cells if c.measure == finding.measure and c.ours is not None and finding.covers(c)
        ]
        decimals = 1 if finding.measure == "coverage" else 3
        if found:
            sides = [float(cell.published) for cell in found], [cell.ours or 0.0 for cell in found]
            means = [fmt.number(sum(side) / len(side), decimals) for side in sides]
            ranges = [f"{min(side):.{decimals}f} to {max(side):.{decimals}f}" for side in sides]
            difference = _mean_difference(found, decimals)
            rows.append([finding.text, str(len(found)), means[0], ranges[0], means[1], ranges[1], difference])
    if not rows:
        return []
    columns = [Column(title, group=side) for side in ("Printed", "Ours") for title in ("Mean", "Range")]
    title = f"{paper.measures[paper.findings[0].measure]}: groups of the cells that were run"
    note = (
        "Ours less the printed mean, and its standard error. It can show a shift that is too small to see in any one "
        "cell."
    )
    return [
        Grid(
            [Column("Group", "left"), Column("Cells"), *columns, Column("Difference", note=note)], rows, title
        )
    ]


def _mean_difference(cells: Sequence[Cell], decimals: int) -> str:
    """The cells come from independent runs."""
    difference = sum((cell.ours or 0) - float(cell.published) for cell in cells)
    error = math.hypot(*(part or 0 for cell in cells for part in (cell.our_error, cell.published_error)))
    return f"{fmt.number(difference / len(cells), decimals)} ({fmt.number(error / len(cells), decimals)})"


def _plots(paper: Paper, cells: Sequence[Cell]) -> Panels:
    charts = []
    for measure in _PLOTTED:
        shown = [cell for cell in cells if cell.measure == measure and cell.gap is not None]
        if not shown:
            continue
        printed = [float(cell.published) for cell in shown]
        ends = [min(printed), max(printed)]
        series = [Series("Equality", ends, ends, "curve", colour=3)]
        for colour, (label, beyond) in enumerate((("Agrees", False), ("Beyond three standard errors", True))):
            if part := [cell for cell in shown if cell.beyond == beyond]:
                x, y = [float(cell.published) for cell in part], [cell.ours for cell in part]
                series.append(Series(label, x, y, "points", colour=colour))
        charts.append(Chart(paper.measures[measure], Axis("Printed"), Axis("Ours"), series, height=150))
    return Panels("Ours against the printed values", charts)


def _pair(cell: Cell) -> tuple[str, str]:
    decimals = max(
        len(cell.published.partition(".")[2]), {"coverage": 1, "bias": 3, "width": 3}.get(cell.measure, 0)
    )
    decimals = 4 if cell.measure == "robust_se" else decimals

    def error(value: float | None) -> str:
        return "" if value is None else f" ({fmt.number(value, decimals)})"

    exact = cell.next_lower is not None
    ours = fmt.number(cell.ours, decimals) + ("" if exact else error(cell.our_error))
    return cell.published + error(cell.published_error), ours


def _cells_table(paper: Paper, cells: Sequence[Cell], numbers: dict[str, int]) -> Grid:
    exact, stacked = any(cell.next_lower is not None for cell in cells), len(paper.measures) > 3
    parts = ("Printed", "Ours", "Next lower")[: 2 + exact]
    columns = [Column("Scenario", "left"), Column("Method", "left")]
    for title in paper.measures.values():
        columns += [Column(title)] if stacked else [Column(part, group=title) for part in parts]

    def entries(cell: Cell | None) -> list[str]:
        if cell is None:
            return [fmt.DASH] * (1 if stacked else len(parts))
        printed, ours = _pair(cell)
        if cell.beyond:
            ours = f"[{numbers.get(cell.explanation, '?')}] {ours}"
        lower = fmt.number(cell.next_lower, len(cell.published.partition(".")[2]))
        return [f"{printed}\n{ours}"] if stacked else [printed, ours, lower][: len(parts)]

    rows = []
    for table, in_table in groupby(cells, lambda cell: cell.table):
        rows.append(Row([f"Printed table {table}"], "heading"))
        for keys, group in groupby(in_table, lambda cell: (cell.scenario, cell.method)):
            found = {cell.measure: cell for cell in group}
            values = [entry for measure in paper.measures for entry in entries(found.get(measure))]
            odd = any(cell.verdict == "unexplained" for cell in found.values())
            rows.append(Row([*keys, *values], "alert" if odd else "plain"))
    note = (
        ("The printed value stands above ours. " if stacked else "")
        + "Monte Carlo standard errors are in round brackets. A number in square brackets is the reason for a gap "
        "of more than three standard errors, and [?] marks an unexplained one."
    )
    return Grid(columns, rows, "Printed values and ours", [note], key_columns=2)
