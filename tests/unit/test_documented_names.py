"""The import paths and names that a release has documented still work. Names are added here, never removed."""

from dataclasses import fields, is_dataclass
from pkgutil import resolve_name

import pytest

COMPARISON = (
    "n_exposed n_comparator events_exposed events_comparator time_exposed time_comparator risk_exposed "
    "risk_comparator estimate ci_lower ci_upper"
)

#: A module, or "module:object", and the names in it.
DOCUMENTED = {
    "seqval": "DataError LookResult Plan PlanError Result SeqvalError Study StudyError __version__ design "
    "listing monitor",
    "seqval:Plan": "from_dict load",
    "seqval:Programme": "amend check create look request status study summaries update verify void",
    "seqval:Study": "amend check create journal look records status update verify void",
    "seqval:Result": "alpha finished from_dict looks method signal title to_dict to_frame",
    "seqval:LookResult": f"{COMPARISON} alpha_spent boundary day details final information look p_value "
    "revisions sequential_estimate sequential_lower sequential_upper signal sites statistic warnings",
    "seqval.content": "Axis Band Block Bullets Callout Chart Column Contents Document DotPlot Facts Figure "
    "Forest Grid Highlight Highlights Interval Panels Row Rule Section Series SignOff Text Values",
    "seqval.design": "Design DesignWarning NormalDesign Performance PlannedLook binomial_maxsprt "
    "binomial_sample_size conditional_maxsprt conditional_sample_size lan_demets normal_sample_size "
    "normal_thresholds normal_unifying optimal_binomial poisson_maxsprt poisson_sample_size",
    "seqval.design:Design": "alpha_spent attained_alpha can_signal critical_value looks performance power size "
    "to_dict warnings",
    "seqval.design:NormalDesign": "at_drift boundaries drift_for information",
    "seqval.design:Performance": "length power time_to_signal",
    "seqval.design:PlannedLook": "alpha_spent boundary critical_count size",
    "seqval.errors": "ArgumentError DataError DoubtfulData NoLookDue NotRecorded PlanError ReportError "
    "SeqvalError StudyError",
    "seqval.listing": "FAULTS CsspResult GseeResult ListingError ListingWarning RStream cssp gsee",
    "seqval.listing:CsspResult": "cumulative_alpha events faults p_value signal to_frame",
    "seqval.listing:GseeResult": "all_boundaries boundaries faults previous_alpha signal statistics times "
    "to_frame",
    "seqval.listing:ListingError": "fault",
    "seqval.listing:ListingWarning": "fault",
    "seqval.listing:RStream": "rbinom runif sample",
    "seqval.methods.base:Method": "analyse check columns data_warnings describe example inputs prepare "
    "primary_table sections tally",
    "seqval.methods.binomial:METHOD": "run",
    "seqval.methods.conditional_poisson:METHOD": "run",
    "seqval.methods.counting.periods:Periods": "of",
    "seqval.methods.monitoring": "load monitor",
    "seqval.methods.poisson:METHOD": "run",
    "seqval.report.design": "design_document",
    "seqval.report.look": "look_document",
    "seqval.report.packet": "packet_document",
    "seqval.report.pdf": "render",
    "seqval.report.releasable": "releasable_document",
    "seqval.report.reports": "look_reports",
    "seqval.report.reproduction": "reproduction_document",
    "seqval.report.simulation": "simulation_document",
    "seqval.resources": "FIXTURES REFERENCE",
    "seqval.study.centre": "issue look request_file",
    "seqval.study.exchange": "Packet Request",
    "seqval.study.ledger": "Study",
    "seqval.study.partner": "answer",
    "seqval.study.record:Record": "id inputs plan result",
    "seqval.study.status:Status": "alpha alpha_spent amendments finished information latest looks method next_date "
    "next_day next_look next_step planned_looks problems signal sites state title to_dict updates voids warnings",
    "seqval.study.verification:Verification": "looks passed problems",
}


@pytest.mark.parametrize("path", DOCUMENTED)
def test_the_names_are_there(path):
    home = resolve_name(path)
    own_fields = {field.name for field in fields(home)} if is_dataclass(home) else set()
    assert [
        name for name in DOCUMENTED[path].split() if not (name in own_fields or hasattr(home, name))
    ] == []
