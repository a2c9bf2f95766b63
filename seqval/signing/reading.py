"""Reading a PDF that is to be signed, and checking a signed copy by itself."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from io import BytesIO
from pathlib import Path
from typing import Any

from asn1crypto.x509 import Certificate
from pyhanko.pdf_utils.reader import PdfFileReader
from pyhanko.sign.diff_analysis import ModificationLevel
from pyhanko.sign.validation import KeyUsageConstraints, SignatureCoverageLevel, validate_pdf_signature
from pyhanko_certvalidator import ValidationContext

from seqval.errors import SeqvalError
from seqval.signing import additions, keys, model
from seqval.signing.extra import SigningError
from seqval.signing.model import SUBJECT_KEY, Findings, Signature, Subject, clock, plain
from seqval.study import storage

#: How far two honest clocks may differ. One that is set to the wrong time zone is out by less.
CLOCK_SLACK = timedelta(days=1)


class BadCopy(SigningError):
    """A signed copy is not what it should be."""


@dataclass(frozen=True)
class Copy:
    """A signed copy whose signatures are whole, and to which nothing else was added."""

    path: Path
    subject: Subject
    signatures: tuple[Signature, ...]

    def findings(self, heading: str, recorded: datetime | None = None) -> Findings:
        """Each signature as a line or a problem. `recorded` is when the look was recorded, if it is of one."""
        lines, problems, valid = [], [], 0
        for signature in self.signatures:
            if reason := signature.distrust or impossible(signature.time, recorded):
                problems.append(f"{self.path}: {signature}, is not accepted: {reason}.")
            elif signature.distrust is not None:
                valid += 1
                lines.append(f"{heading}: {signature}.")
                lines.append(f"  Certificate {signature.fingerprint[:16]}, issued by {signature.issuer}.")
                if signature.expired:
                    lines.append(
                        f"  It expired on {clock(signature.expired)}. Only the signer's clock shows that the "
                        "signature came before that."
                    )
        return Findings(valid, tuple(lines), tuple(problems))


def impossible(time: datetime, recorded: datetime | None) -> str:
    """Why nobody can have signed at `time`; empty if they can."""
    if time > model.now() + CLOCK_SLACK:
        return "its time is in the future, by this machine's clock"
    if recorded and time < recorded - CLOCK_SLACK:
        return f"its time is before the look was recorded, on {clock(recorded)}"
    return ""


def title_of(pdf: bytes) -> str | None:
    """The title of a PDF as seqval wrote it. None for any other file, and for one that was added to."""
    try:
        reader = PdfFileReader(BytesIO(pdf))
        about = reader.trailer["/Info"]
        untouched = reader.xrefs.total_revisions == 1 and about["/Creator"].startswith("seqval ")
        return str(about["/Title"]) if untouched else None
    except Exception:  # a damaged PDF can raise anything
        return None


def read(path: Path, raw: bytes, trusted: Sequence[Certificate] | None) -> Copy:
    """The signed copy `raw`, which is the file `path`. Raises `BadCopy` unless it is sound.

    Its certificates are checked against `trusted` and no others, or not at all if that is None.
    """
    try:
        return _read(path, raw, trusted)
    except SeqvalError:
        raise
    except Exception:  # a damaged PDF can raise anything
        raise BadCopy(f"{path} cannot be read as a signed PDF: it is damaged, or of another kind.") from None


def _read(path: Path, raw: bytes, trusted: Sequence[Certificate] | None) -> Copy:
    reader = PdfFileReader(BytesIO(raw))
    embedded = reader.embedded_signatures
    if not embedded:
        raise BadCopy(f"{path} has no signature.")
    statuses = [_status(one, trusted or ()) for one in embedded]
    if not all(status.intact and status.valid for status in statuses):
        raise BadCopy(f"{path} was altered after it was signed.")
    if statuses[-1].coverage != SignatureCoverageLevel.ENTIRE_FILE or not all(map(_stands, statuses)):
        raise BadCopy(f"{path} had something other than a signature added after it was signed.")
    sheet = reader.root["/Pages"]["/Kids"][-1].get_object()
    if SUBJECT_KEY not in sheet:
        raise BadCopy(f"{path} was not signed with `seqval sign`, so it does not name what was signed.")
    subject = Subject(**storage.decode(str(sheet[SUBJECT_KEY]).encode(), path))
    original = raw[: subject.length]
    if not (subject.is_of(original) and additions.only_signatures(reader, original)):
        raise BadCopy(f"{path} differs from the PDF that it names by more than the page of signatures.")
    pairs = zip(embedded, statuses, strict=True)
    return Copy(path, subject, tuple(_signature(one, status, trusted is not None) for one, status in pairs))


def _status(embedded: Any, trusted: Sequence[Certificate]) -> Any:
    """pyHanko's verdict as of the signature's own time, so that it outlasts its certificate."""
    time, own = embedded.self_reported_timestamp, embedded.signer_cert
    # pyHanko would let any trusted certificate vouch for others, even a person's, and whatever its dates.
    roots = [one for one in trusted if (one.ca or one.dump() == own.dump()) and keys.in_force(one, time)]
    context = ValidationContext(trust_roots=roots, moment=time, allow_fetching=False)
    any_use = KeyUsageConstraints(key_usage=set())  # `keys.unfit` has our rule
    return validate_pdf_signature(embedded, context, key_usage_settings=any_use)


def _stands(status: Any) -> bool:
    """Whether a signature covers all that came before it, and only form fields came after."""
    return bool(
        status.coverage >= SignatureCoverageLevel.ENTIRE_REVISION
        and status.docmdp_ok
        and status.modification_level <= ModificationLevel.FORM_FILLING
    )


def _signature(embedded: Any, status: Any, judged: bool) -> Signature:
    certificate, time = embedded.signer_cert, embedded.self_reported_timestamp
    issuer, fingerprint, end = (
        keys.name_of(certificate.issuer),
        certificate.sha256.hex(),
        certificate.not_valid_after,
    )
    distrust = keys.unfit(certificate, time)
    if not (distrust or status.trusted):
        distrust = (
            f"the certificate ({fingerprint[:16]}, issued by {issuer}) is not one that you trust, nor validly "
            "issued by an authority that you trust"
        )
    return Signature(
        name=keys.name_of(certificate.subject),
        meaning=plain(str(embedded.sig_object.get("/Reason", "no meaning given"))),
        time=time,
        issuer=issuer,
        fingerprint=fingerprint,
        distrust=distrust if judged else None,
        expired=end if end < model.now() else None,
    )
