"""The fixed wording of the validation report."""

from seqval.validation.model import Evidence
from seqval.validation.summary import Verdict

VERDICTS = {
    Verdict.PASSED: "Every requirement is met on this installation, within the stated tolerances and limits.",
    Verdict.FAILED: "Do not rely on this installation until each failure is explained.",
    Verdict.INCOMPLETE: "Nothing failed, but some evidence is missing, so this is not a pass.",
}

INTENDED_USE = (
    "seqval tests observational data, look after look, for a rise in a rare adverse event, by the methods of the "
    "FDA Mini-Sentinel reports. It is meant for statisticians and epidemiologists who fix a plan before the first "
    "look. This report shows whether the installation described under Environment computes what those reports, "
    "their R code and R itself compute."
)

LIMITS = (
    "A signal is a reason to investigate. It does not show that the product caused the events, and no method "
    "here removes confounding by what was not measured.",
    "The evidence covers the cases that were run. It does not cover the extraction of a study's data, or whether "
    "a plan suits its question.",
    "The reports print R code for GS GEE and CSSP only. The project's own R reference is written from the "
    "papers' formulas and shares no code with the Python, but a misreading of a paper could be in both.",
    "Where seqval departs from a paper or its code on purpose, the departure is listed under Known differences.",
    "The verdict holds for these versions on this machine. Run the validation again after any upgrade.",
    "This report claims no compliance with any regulation or standard, and no agency has endorsed seqval.",
)

EVIDENCE = {
    Evidence.PUBLISHED_CODE_LIVE: "The R listings of the 2011 report, supplied by the user and run in this run.",
    Evidence.PUBLISHED_CODE_RECORDED: "Outputs of those listings, recorded earlier and shipped with seqval.",
    Evidence.R_PACKAGE: "R itself or another author's R package, run in this run.",
    Evidence.R_PACKAGE_RECORDED: "Outputs of R or of such a package, recorded earlier and shipped with seqval.",
    Evidence.R_REFERENCE: "Plain R written by this project from the papers' formulas, run in this run.",
    Evidence.PUBLISHED_TABLE: "Figures printed in a paper.",
    Evidence.EXACT: "A closed formula, a full enumeration or an identity that must hold.",
    Evidence.SIMULATION: "A known truth, such as the nominal alpha, against data simulated in this run.",
    Evidence.OWN_DEFINITION: "What seqval's manual says, where no paper or other tool sets a rule.",
}

STUDY = (
    "R starts from the inputs that each look stored, not from the study's data files; the record names those "
    "files by their hashes. In the STUDY checks, expected values are R's and observed values are the record's."
)

REQUIREMENTS = (
    "A requirement is met when all its checks pass. One with no check fails. An optional check is a further "
    "witness that few installations have: it can fail, but its absence does not hold up the verdict."
)

PAPERS = (
    "Cook et al. 2011. Sequential Testing Working Group Report. Mini-Sentinel.",
    "Cook et al. 2012. Statistical Methods for Estimating Causal Risk Differences in the Distributed Data Setting "
    "for Postmarket Safety Outcomes. Mini-Sentinel.",
    "Cook et al. 2013. Feasibility of New Mini-Sentinel Group Sequential Monitoring Methods in a Distributed "
    "Setting: Implementation in Practice. Mini-Sentinel.",
    "Li et al. 2015. Quantifying the Impact of Time-Varying Baseline Risk Adjustment in the Self-Controlled Risk "
    "Interval Design. Mini-Sentinel.",
    "Zhao et al. 2012. Statistical performance of group sequential methods for observational post-licensure "
    "medical product safety surveillance: a simulation study.",
)

CHECKS = (
    "Each row compares one or more values, and shows the one that came nearest to failing. The gap is observed "
    "less expected, and is allowed either way unless ≤ or ≥ is shown. "
    "A dash is a value that does not exist, such as the boundary of a look with no test."
)

TOLERANCES = (
    "Where a tolerance counts standard errors or units of the last printed digit, the column Allowed under Checks "
    "gives what that came to."
)

DIFFERENCES = (
    "Here seqval departs from a paper, from its code or from another tool. Each effect was measured in this run. "
    "They do not count as failures; the signatories should judge whether they matter for the intended use."
)

SIGNING = "By signing, we confirm that we have read its limits and its known differences."
