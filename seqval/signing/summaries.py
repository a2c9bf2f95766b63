"""Signatures on a programme's summaries. As a study's are, they are kept beside the record."""

from collections.abc import Callable, Sequence
from datetime import datetime

from asn1crypto.x509 import Certificate
from pyhanko.sign.signers import Signer

from seqval.programme.ledger import Programme
from seqval.programme.places import SERIES
from seqval.programme.record import Record
from seqval.signing.extra import SigningError
from seqval.signing.looks import check_copies, check_study, refuse_unverified, sign_copy
from seqval.signing.model import Findings
from seqval.signing.reading import Copy
from seqval.signing.records import FOLDER, RELEASABLE, Recorded, signed_copies
from seqval.study.ledger import Study
from seqval.study.record import Damaged


class _Summary(Recorded):
    """The PDF of a summary."""

    @property
    def name(self) -> str:
        return f"{'releasable ' * self.releasable}summary {int(self.path.parent.name)}, of look {self.look}"


def sign_summary(
    programme: Programme,
    signer: Signer,
    meaning: str,
    *,
    look: int | None = None,
    releasable: bool = False,
    progress: Callable[[str], None] | None = None,
) -> Copy:
    """Sign a copy of the latest summary, or of the latest of `look`, once the programme and its copies verify."""
    problems = programme.verify(progress).problems or check_programme(programme, None).problems
    refuse_unverified(programme.path, problems)
    folders = [one.folder for one in programme.summaries() if look in (None, one.look)][-1:]
    for pdf in _recorded(programme):
        if pdf.path.parent in folders and pdf.releasable == releasable:
            return sign_copy(pdf, signer, meaning)
    which = f"{'releasable ' * releasable}summary{f' of look {look}' if look else ''}"
    raise SigningError(f"{programme.path} has no {which} with a PDF, so there is nothing to sign.")


def check_programme(programme: Programme, trusted: Sequence[Certificate] | None) -> Findings:
    """Check the signed copies of the summaries and of every series' reports."""
    try:
        found, _ = check_copies(signed_copies(Study(programme.path)), _recorded(programme), trusted)
    except Damaged:
        return Findings(
            0, (), ("The signatures were not checked, because the programme's record is broken.",)
        )
    valid, lines, problems = found.valid, list(found.lines), list(found.problems)
    for folder in sorted(programme.path.glob(f"{SERIES}/*/{FOLDER}")):
        if signed_copies(study := Study(folder.parent)):
            own = check_study(study, trusted)
            valid += own.valid
            lines += [f"{folder.parent.name}: {line}" for line in own.lines]
            problems += own.problems
    if trusted is not None and not (valid or problems):
        problems.append(f"There is no signature to check: {programme.path} holds no signed copy.")
    return Findings(valid, tuple(lines), tuple(problems))


def _recorded(programme: Programme) -> list[Recorded]:
    return [
        _Summary(
            path=entry.folder / name,
            copy=programme.path
            / FOLDER
            / f"summary-{entry.folder.name}-{'releasable' if name == RELEASABLE else 'full'}.pdf",
            voided=False,
            sha256=entry.manifest["reports"][name],
            look=entry.facts["looks"],
            record=entry.manifest["id"],
            seal=entry.manifest["seal"],
            time=datetime.fromisoformat(entry.manifest["recorded_at"]),
        )
        for entry in Record(programme.path).of_kind("summary")
        for name in ("summary.pdf", RELEASABLE)
        if name in entry.manifest["reports"]
    ]
