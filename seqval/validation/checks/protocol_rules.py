"""Studies under a protocol's own rules: lists of alpha, a p-value threshold, thresholds and two sides."""

from seqval.validation import stored_rules
from seqval.validation.checks import _rule_peers as peers
from seqval.validation.checks import _rule_records as records
from seqval.validation.checks import _rule_studies as studies
from seqval.validation.checks._counts import OWN_RULES
from seqval.validation.checks._guards import amended_rules
from seqval.validation.checks._guards.trials import check_of
from seqval.validation.model import Check, Evidence, KnownDifference, R, Requirement

REQUIREMENTS = tuple(
    Requirement(f"RULE-{number}", text, "The definitions in docs/protocol-rules.md")
    for number, text in enumerate(
        (
            "A study spends the cumulative alpha that its plan lists, and a conditional Poisson study can spend alpha.",
            "A study under thresholds or a p-value threshold signals as they say, reports the alpha that it has "
            "attained, and warns on its first page once that passes the plan's alpha.",
            "A two-sided study stops at either boundary, and never presents a lower crossing as a raised risk.",
            "Rules that contradict each other, or that a method lacks, are refused. Past entries cannot be amended.",
        ),
        1,
    )
)

_OWN = ("the two-sided sequential p-value", "spending where the size is the count that is tested")
_SOURCE = "reference/protocol_rules.R"
CHECKS = (
    Check(
        id="RULE-C1",
        title="Lists of alpha and conditional Poisson spending, from the files to the PDF",
        requirements=("RULE-1",),
        evidence=Evidence.R_REFERENCE,
        source=_SOURCE,
        run=lambda context: studies.against_r(studies.LISTS),
        needs=R,
        own_definitions=_OWN[1:],
    ),
    Check(
        id="RULE-C2",
        title="A p-value threshold, thresholds and mid-p, from the files to the PDF",
        requirements=("RULE-2",),
        evidence=Evidence.R_REFERENCE,
        source=_SOURCE,
        run=lambda context: studies.against_r(studies.FIXED),
        needs=R,
    ),
    Check(
        id="RULE-C3",
        title="Two sides, from the files to the PDF",
        requirements=("RULE-3",),
        evidence=Evidence.R_REFERENCE,
        source=_SOURCE,
        run=lambda context: studies.against_r(studies.TWO_SIDED),
        needs=R,
        own_definitions=_OWN[:1],
    ),
    Check(
        id="RULE-C4",
        title="Fixed rules of the permutation methods, given seqval's draws",
        requirements=("RULE-2",),
        evidence=Evidence.R_REFERENCE,
        source=_SOURCE,
        run=lambda context: studies.drawn_against_r(studies.DRAWN),
        needs=R,
        own_definitions=("the alpha that the draws attain",),
    ),
    Check(
        id="RULE-C5",
        title="Studies whose data arrive as planned have their designs' boundaries",
        requirements=("RULE-1", "RULE-2", "RULE-3"),
        evidence=Evidence.EXACT,
        source="A separate SciPy calculation: the check_ columns of fixtures/peer-values",
        run=lambda context: [*peers.as_planned(context), *peers.conditional_spending(context)],
    ),
    check_of("RULE-C6", "Refusals and warnings", "RULE-4", "rules-plans", amended_rules.amendments),
    Check(
        id="RULE-C7",
        title="Poisson and binomial looks under each rule, with empty periods and revised data",
        requirements=("RULE-1", "RULE-2", "RULE-3"),
        evidence=Evidence.R_REFERENCE,
        source=stored_rules.SOURCE,
        run=records.against_r,
        needs=R,
        own_definitions=(*_OWN[:1], *OWN_RULES[1:3]),
    ),
)

DIFFERENCES: tuple[KnownDifference, ...] = ()
