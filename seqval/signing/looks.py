"""Signatures on a study's looks. They are kept beside the chain, and each names a record's id and seal."""

import secrets
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from asn1crypto.x509 import Certificate
from pyhanko.sign.signers import Signer

from seqval.formatting import listed, sentence_case
from seqval.signing import reading
from seqval.signing.copies import add_signature
from seqval.signing.extra import SigningError
from seqval.signing.model import Findings
from seqval.signing.reading import BadCopy, Copy
from seqval.signing.records import FOLDER, Recorded, recorded_pdfs, signed_copies
from seqval.study import line_ends, storage
from seqval.study.ledger import Study
from seqval.study.record import Damaged

_SALT_BYTES = 32


def sign_look(
    study: Study,
    signer: Signer,
    meaning: str,
    *,
    look: int | None = None,
    releasable: bool = False,
    progress: Callable[[str], None] | None = None,
) -> Copy:
    """Sign a copy of the report of `look`, or of the latest, once the study and its signed copies verify."""
    refuse_unverified(study.path, study.verify(progress).problems or check_study(study, None).problems)
    pdf = _chosen(study, look, releasable)
    line_ends.protect(study.path)
    return sign_copy(pdf, signer, meaning)


def refuse_unverified(folder: Path, problems: Sequence[str]) -> None:
    """Sign nothing in a `folder` whose verification found `problems`."""
    if problems:
        raise SigningError("\n  ".join([f"Nothing was signed, because {folder} does not verify.", *problems]))


def sign_copy(pdf: Recorded, signer: Signer, meaning: str) -> Copy:
    """Sign the copy of a recorded PDF."""
    original = pdf.path.read_bytes()
    if storage.sha256(original) != pdf.sha256:
        raise SigningError(f"{pdf.path} is not the PDF that was recorded. Restore it from a copy, then sign.")
    if not (title := reading.title_of(original)):
        raise SigningError(f"{pdf.path} is not a PDF that seqval wrote, so it cannot be signed here.")
    pdf.copy.parent.mkdir(exist_ok=True)
    if pdf.releasable and not pdf.salt_file.exists():
        stored = {"format": storage.FORMAT, "salt": secrets.token_hex(_SALT_BYTES)}
        storage.replace_file(pdf.salt_file, storage.encode(stored))
    subject = pdf.subject(title, len(original), _salt(pdf))
    return add_signature(pdf.copy, original, subject, signer, meaning, pdf.time)


def check_study(study: Study, trusted: Sequence[Certificate] | None) -> Findings:
    """Check each signed copy against the chain, and its certificates against `trusted` unless that is None."""
    try:
        pdfs = recorded_pdfs(study)
    except Damaged:
        return Findings(0, (), ("The signatures were not checked, because the chain of looks is broken.",))
    found, signed = check_copies(signed_copies(study), pdfs, trusted)
    lines, problems = list(found.lines), list(found.problems)
    if trusted is not None and not (found.valid or problems):
        problems.append(f"There is no signature to check: {study.path / FOLDER} holds no signed copy.")
    elif found.valid and (unsigned := [k for k in range(1, len(study.chain.seals()) + 1) if k not in signed]):
        lines.append(f"No valid signature is on look{'s' * (len(unsigned) > 1)} {listed(unsigned)}.")
    return Findings(found.valid, tuple(lines), tuple(problems))


def check_copies(
    paths: Sequence[Path], pdfs: Sequence[Recorded], trusted: Sequence[Certificate] | None
) -> tuple[Findings, set[int]]:
    """Check signed copies of the recorded `pdfs`. Also gives the looks that count and have a valid signature."""
    problems, sound = [], []
    for path in paths:
        try:
            copy = reading.read(path, path.read_bytes(), trusted)
            sound.append((_original(copy, pdfs), copy))
        except BadCopy as error:
            problems.append(str(error))
    lines: list[str] = []
    valid, signed = 0, set()
    for pdf, copy in sorted(sound, key=lambda pair: pdfs.index(pair[0])):
        found = copy.findings(sentence_case(pdf.name), pdf.time)
        valid += found.valid
        lines += found.lines
        problems += found.problems
        if found.valid and not pdf.voided:
            signed.add(pdf.look)
    return Findings(valid, tuple(lines), tuple(problems)), signed


def _chosen(study: Study, look: int | None, releasable: bool) -> Recorded:
    latest = len(study.chain.seals())
    if not latest:
        raise SigningError(f"{study.path} has no look to sign: none is recorded, or each was voided.")
    look = latest if look is None else look
    if not 1 <= look <= latest:
        raise SigningError(f"Look {look} is not recorded, or was voided. The latest is look {latest}.")
    for pdf in recorded_pdfs(study):
        if (pdf.look, pdf.releasable) == (look, releasable) and not pdf.voided:
            return pdf
    raise SigningError(
        f"Look {look} has no releasable report. Only a plan with sharing.mask makes one."
        if releasable
        else f"Look {look} was recorded without a PDF, so there is nothing to sign."
    )


def _original(copy: Copy, pdfs: Sequence[Recorded]) -> Recorded:
    """The PDF whose signed copy this is by its file name. Raises `BadCopy` unless it is so by its contents too."""
    path, named = copy.path, copy.subject
    pdf = next((pdf for pdf in pdfs if path.name.startswith(pdf.copy.stem)), None)
    if pdf is None:
        raise BadCopy(
            f"{path} is not named for a recorded PDF: the file was renamed or is of something else, or its look "
            "was removed."
        )
    due = pdf.subject(named.title, named.length, _salt(pdf))
    if named == due:
        return pdf
    if named.sha256 != due.sha256:
        raise BadCopy(
            f"{path} is not a signed copy of {pdf.name}: it is of another look or study, or the look was "
            "recorded again after it was signed."
        )
    raise BadCopy(
        f"{path} names another record or seal than {pdf.name} has now: it is of another study, or the chain "
        "was rebuilt after it was signed."
    )


def _salt(pdf: Recorded) -> bytes:
    if not pdf.releasable:
        return b""
    with suppress(FileNotFoundError, ValueError, KeyError, TypeError):
        return bytes.fromhex(storage.decode(pdf.salt_file.read_bytes(), pdf.salt_file)["salt"])
    raise BadCopy(
        f"{pdf.salt_file} is missing or damaged, so no signed copy of {pdf.name} can be tied to its record. "
        "Restore it from a copy."
    )
