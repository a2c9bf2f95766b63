"""The summary tables as which results print."""

from seqval.design.results import Design
from seqval.results import LookResult, Result
from seqval.study.status import Status
from seqval.summaries.designs import of_design
from seqval.summaries.layout import Summary
from seqval.summaries.looks import of_look, of_result
from seqval.summaries.status import of_status


def summary(result: Result | LookResult | Design | Status) -> Summary:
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
