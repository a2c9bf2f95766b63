"""The summary of a design, from the tables that `seqval design` prints."""

from seqval.content import Facts
from seqval.design.results import Design
from seqval.report.design import design_table, look_tables
from seqval.summaries.layout import Summary, abridged, cells_of


def of_design(design: Design) -> Summary:
    """The settings, the critical value and the looks. Power is left to the methods, since it takes time."""
    designs = {"Value": design}
    rows = [(label, value) for label, value in map(cells_of, design_table(designs).rows)]
    headline = f"{design.model.replace('-', ' ').title()} sequential design"
    headline += "" if design.can_signal else ", which can never signal"
    looks = [abridged(table, ".looks") for table in look_tables(designs)]
    return Summary(headline, [Facts([*rows, *(("Warning", text) for text in design.warnings)]), *looks])
