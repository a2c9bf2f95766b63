"""Signatures on a PDF that belongs to no study: the validation's report, and its protocol."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from asn1crypto.x509 import Certificate
from pyhanko.sign.signers import Signer

from seqval.signing import reading
from seqval.signing.copies import add_signature
from seqval.signing.extra import SigningError
from seqval.signing.model import SUBJECT_KEY, Findings, Subject
from seqval.signing.reading import BadCopy, Copy
from seqval.study import storage

_KINDS = (": Validation report", ": Validation protocol")  # the ends of their titles
_SIGNED = "-signed"


def sign_file(path: Path, signer: Signer, meaning: str) -> Copy:
    """Sign NAME-signed.pdf beside the original NAME.pdf. If `path` is itself a signed copy, sign that."""
    raw = path.read_bytes()
    if SUBJECT_KEY.encode() in raw:
        subject, target = reading.read(path, raw, None).subject, path
    else:
        subject = Subject(title=reading.title_of(raw) or "", sha256=storage.sha256(raw), length=len(raw))
        target = path.with_name(f"{path.stem}{_SIGNED}.pdf")
    if not subject.title.endswith(_KINDS):
        raise SigningError(
            f"{path} is not a validation's report or protocol as seqval wrote it. To sign a look, name its study: "
            "seqval sign STUDY --look K."
        )
    return add_signature(target, raw[: subject.length], subject, signer, meaning)


def check_file(path: Path, trusted: Sequence[Certificate]) -> Findings:
    """Check one signed PDF, and say what it names."""
    try:
        copy = reading.read(path, path.read_bytes(), trusted)
    except BadCopy as error:
        return Findings(0, (), (str(error),))
    subject, found = copy.subject, copy.findings(path.name)
    lines = [*(f"{label}: {value}" for label, value in subject.facts()), *found.lines]
    original = path.with_name(f"{path.stem.removesuffix(_SIGNED)}.pdf")
    if subject.look is not None:
        lines.append("The study's record was not compared with it. For that, verify the study's folder.")
    elif path.stem.endswith(_SIGNED) and original.is_file() and not subject.is_of(original.read_bytes()):
        lines.append(f"{original} is not the document that was signed. It may be of another run.")
    return replace(found, lines=tuple(lines))
