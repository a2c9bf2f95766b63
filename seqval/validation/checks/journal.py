"""The life of a study: dry runs, doubtful data, voids, amendments, updates and faults.

The studies are synthetic. Their expected figures are worked out beside each trial.
"""

from seqval.validation.checks._guards import amending, before_recording, faults, voiding
from seqval.validation.checks._guards.trials import check_of
from seqval.validation.model import KnownDifference, Requirement

_STUDY, _CHANGES, _FOLDER = (
    f"seqval's manual, {page}" for page in ("Running a study", "Correcting a study", "The study folder")
)
REQUIREMENTS = [
    Requirement(
        "LIFE-1",
        "A dry run gives the result that the look would record, and a check of the data gives none. Neither writes a "
        "file, and nor does `seqval status`.",
        _STUDY,
    ),
    Requirement(
        "LIFE-2",
        "Where the plan says so, a look on stale or heavily revised data stops before its test, and goes on only with "
        "a reason that its report prints. Sound data do not stop it.",
        _STUDY,
    ),
    Requirement(
        "LIFE-3",
        "A voided look plays no part in later tests. Its result and the reason are on the first page of every later "
        "report, and a releasable report gives no figure of either.",
        _CHANGES,
    ),
    Requirement(
        "LIFE-4",
        "An amendment is adopted only if it is sound, leaves earlier looks as they were, and is listed in every later "
        "report. A renamed column changes no number.",
        _CHANGES,
    ),
    Requirement(
        "LIFE-5",
        "An update gives the counts and estimate of later data, makes no test, and leaves the study's "
        "result as it was.",
        _CHANGES,
    ),
    Requirement(
        "LIFE-6",
        "`seqval verify` fails if any file of a void, amendment or update is removed or edited.",
        _FOLDER,
    ),
    Requirement(
        "LIFE-7",
        "Whichever write fails, seqval says truly whether the step was recorded, and the study stays whole. Changed "
        "line ends, a PDF that was saved again and a stray folder are each named, with the remedy.",
        _FOLDER,
    ),
]
CHECKS = [
    check_of("LIFE-C1", "Dry runs, checks and status", "LIFE-1", before_recording.trying),
    check_of(
        "LIFE-C2", "Stale and revised data", "LIFE-2", before_recording.thresholds, before_recording.going_on
    ),
    check_of("LIFE-C3", "Voids", "LIFE-3", voiding.voids),
    check_of("LIFE-C4", "Amendments", "LIFE-4", amending.schedule, amending.columns, amending.sites),
    check_of("LIFE-C5", "Descriptive updates", "LIFE-5", voiding.updates),
    check_of("LIFE-C6", "Tampering with the journal", "LIFE-6", voiding.tampering),
    check_of(
        "LIFE-C7", "Failed writes and harmed files", "LIFE-7", faults.failed_writes, faults.harmed_files
    ),
]
DIFFERENCES: list[KnownDifference] = []
