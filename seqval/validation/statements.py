"""The fixed wording of the validation report and its protocol."""

from seqval.validation.model import Evidence, Risk
from seqval.validation.protocol import Scope
from seqval.validation.summary import Verdict

VERDICTS = {
    Verdict.PASSED: "Every requirement in scope is met on this installation, within the stated tolerances and limits.",
    Verdict.FAILED: "Do not rely on this installation until each failure is explained.",
    Verdict.INCOMPLETE: "Nothing failed, but some evidence is missing, so this is not a pass.",
}

SCOPES = {
    Scope.FULL: "Full: all evidence, with the R listings of the 2011 report supplied by the validator.",
    Scope.RECORDED: "Recorded: the R listings of the 2011 report are not run. Agreement with them rests on their "
    "outputs as this project recorded them, from its own transcription, and the validator does not confirm those.",
}

INTENDED_USE = (
    "seqval tests observational data, look after look, for a rise in a rare adverse event, by the methods of the "
    "FDA Mini-Sentinel reports. It is meant for statisticians and epidemiologists who fix a plan before the first "
    "look. Validation shows whether an installation computes what those reports, their R code and R itself "
    "compute."
)

LIMITS = (
    "A signal is a reason to investigate. It does not show that the product caused the events, and no method "
    "here removes confounding by what was not measured.",
    "The evidence covers the cases that were run. It does not cover the extraction of a study's data, or whether "
    "a plan suits its question.",
    "The reports print R code for GS GEE and CSSP only. The project's own R reference is written from the "
    "papers' formulas and shares no code with the Python, but a misreading of a paper could be in both.",
    "Where seqval departs from a paper or its code on purpose, the departure is listed under Known differences, "
    "or among the rules that follow seqval's own definitions.",
    "The adjustment by propensity is seqval's own, and is in no paper. Its R code is a reference written from "
    "docs/propensity.md.",
    "Where the papers leave a rule open, the R reference follows seqval's own definition. Agreement then shows that "
    "the definition is carried out, and not that it is the right one.",
    "The verdict holds for these versions on this machine. Run the validation again after any upgrade.",
    "This document claims no compliance with any regulation or standard, and no agency has endorsed seqval.",
)

EVIDENCE = {
    Evidence.PUBLISHED_CODE_LIVE: "The R listings of the 2011 report, supplied by the user and run in this run.",
    Evidence.PUBLISHED_CODE_RECORDED: "Outputs of those listings, recorded earlier and shipped with seqval.",
    Evidence.R_PACKAGE: "R itself or another author's R package, run in this run.",
    Evidence.R_PACKAGE_RECORDED: "Outputs of R or of such a package, recorded earlier and shipped with seqval.",
    Evidence.R_REFERENCE: "Plain R written by this project from the papers' formulas and its own definitions, run in "
    "this run.",
    Evidence.R_REFERENCE_RECORDED: "Outputs of such R, recorded earlier and shipped with seqval.",
    Evidence.PUBLISHED_TABLE: "Figures printed in a paper.",
    Evidence.EXACT: "A closed formula, a full enumeration or an identity that must hold.",
    Evidence.SIMULATION: "A known truth, such as the nominal alpha, against data simulated in this run.",
    Evidence.OWN_DEFINITION: "What seqval's manual says, where no paper or other tool sets a rule.",
}

STUDY = (
    "R starts from the inputs that each look stored; there, expected values are R's and observed values are the "
    "record's. Each stored PDF is read back from its pages. Its decision, first-page figures, results by look and by "
    "site, warnings and revisions are compared with the record, by code that shares nothing with the report's "
    "tables. The rest is compared only with a report built afresh by this installation. Data files given with --data "
    "are matched to looks by their hashes, and seqval, not R, rebuilds the stored inputs from them."
)

REQUIREMENTS = (
    "A requirement is met when all its checks pass. One with no check fails. An optional check is a further "
    "witness that few installations have: it can fail, but its absence does not hold up the verdict. A check that "
    "is not counted can fail too, but is too weak to support its requirement. Both kinds are in brackets."
)

RISKS = {
    Risk.HIGH: "A failure could change a look's decision, a figure or warning that is read, or the study's record.",
    Risk.MEDIUM: "A failure could mislead the planning of a study, but would change no look.",
    Risk.LOW: "A failure would weaken the evidence of parity, but would change no study.",
}

#: What could go wrong, its harm, what the validation does about it, and what is left to the user.
HAZARDS = (
    (
        "A wrong statistic or boundary",
        "A false or a missed signal",
        "Studies are recomputed in R, and small ones are enumerated.",
        "A misreading of a paper that the R shares.",
    ),
    (
        "A file is misread, or a look holds the wrong rows",
        "The right method on the wrong data",
        "R reads raw files by itself and decides what each look holds.",
        "The extraction of the data, and files unlike those tried.",
    ),
    (
        "A right number is printed wrongly, or a warning is lost",
        "A reader is misled",
        "Figures and labels are read back from the PDFs.",
        "Reading the warnings, and acting on them.",
    ),
    (
        "A method's assumptions fail",
        "More false signals than alpha",
        "The known cases are listed under Adverse findings.",
        "Judging whether the plan suits the data.",
    ),
    (
        "A record is altered",
        "A decision cannot be traced",
        "Altered studies must be detected.",
        "Control of access, and copies kept elsewhere.",
    ),
    (
        "The installation is not the released one",
        "The evidence concerns other code",
        "The files are compared with the wheel's hashes, and all versions are recorded.",
        "Where the wheel came from, and validating again after an upgrade.",
    ),
)

ACCEPTANCE = (
    "The validation passes if every check in scope passes, every known difference in scope is measured, and no "
    "installed file differs from the wheel's.",
    "It fails if a value is outside its tolerance, a check stops with an error or compares nothing, a requirement "
    "has no check that counts, or an installed file has changed.",
    "It is incomplete, which is no pass, if nothing fails but evidence in scope that is not optional does not run.",
    "Each departure from this protocol is listed in the report under Deviations, and assessed before signing.",
)

OWN_DEFINITIONS = (
    "For these rules the expected values follow seqval's own definition, since no paper or other tool sets one, or "
    "since seqval departs from the paper on purpose. Agreement shows only that the definition is carried out."
)

SENSITIVITY = (
    "A check that rests on random draws can miss a small fault. The table gives the smallest shift that each would "
    "catch 9 times in 10, from the standard errors of this run. A smaller fault may pass."
)

DEVIATIONS = (
    "Each departure from the protocol is to be assessed before signing. The empty rows are for further ones."
)

PAPERS = (
    "Cook AJ, Tiwari RC, Wellman RD, Heckbert SR, Li L, Heagerty PJ, Marsh TL, Nelson JC. Mini-Sentinel Methods "
    "Development: Sequential Testing Working Group Report. FDA Mini-Sentinel, 12 May 2011. The R listings are in "
    "its Appendix IV.B.",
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
    "Each row compares one or more values, and shows the one that came nearest to failing. Of a check with many "
    "comparisons, those that failed or came nearest to it are shown; validation.json has them all. The gap is "
    "observed less expected, and is allowed either way unless ≤ or ≥ is shown. "
    "A dash is a value that does not exist, such as the boundary of a look with no test."
)

TOLERANCES = (
    "Where a tolerance counts standard errors or units of the last printed digit, the report's column Allowed "
    "gives what that came to."
)

DIFFERENCES = (
    "Here seqval departs from a paper, from its code or from another tool. Each effect was measured in this run. "
    "They do not count as failures; the signatories should judge whether they matter for the intended use."
)

SIGNING = (
    "By signing, we confirm that we have read its adverse findings, limits, deviations and known differences."
)
