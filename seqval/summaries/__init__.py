"""The summary tables as which results print."""

from seqval.cli import programmes
from seqval.design.results import Design
from seqval.programme.summary import Summary as ProgrammeSummary
from seqval.report import multiplicity
from seqval.results import LookResult, Result
from seqval.study.status import Status
from seqval.summaries.designs import of_design
from seqval.summaries.layout import Summary
from seqval.summaries.looks import of_look, of_result
from seqval.summaries.status import of_status


def summary(result: Result | LookResult | Design | Status | ProgrammeSummary) -> Summary:
    """The summary of any result that has one."""
    match result:
        case Result():
            return of_result(result)
        case LookResult():
            return of_look(result)
        case Design():
            return of_design(result)
        case Status():
            return of_status(result)
        case ProgrammeSummary():
            faults = (f"Fault in {name}: {fault}" for name, fault in result.faults.items())
            table, alpha = programmes.by_series(result), multiplicity.in_words(result.family)
            return Summary(programmes.standing(result), [table, *faults, alpha])
