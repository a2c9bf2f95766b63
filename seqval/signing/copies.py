"""Making a signed copy on disk, or adding a signature to one."""

from datetime import datetime
from pathlib import Path

from filelock import FileLock, Timeout
from pyhanko.sign.signers import Signer

from seqval.report.pdf.signatures import PLACES
from seqval.signing import model, reading, writing
from seqval.signing.extra import SigningError
from seqval.signing.model import Subject
from seqval.signing.reading import Copy
from seqval.study import storage


def add_signature(
    path: Path,
    original: bytes,
    subject: Subject,
    signer: Signer,
    meaning: str,
    recorded: datetime | None = None,
) -> Copy:
    """Sign the copy of `original` at `path`, which is made if it is not there. It is replaced whole or not at all."""
    time = model.now()
    if reason := reading.impossible(time, recorded):
        raise SigningError(f"The signature would not be accepted: {reason}. Set this machine's clock.")
    try:
        with FileLock(path.with_name(".lock"), timeout=0):
            if path.exists():
                raw = path.read_bytes()
                _check_room(reading.read(path, raw, None), subject, signer, meaning)
                writer = writing.resume(raw)
            else:
                writer = writing.start(original, subject)
            signed = writing.sign(writer, signer, meaning, time)
            copy = reading.read(path, signed, None)
            storage.replace_file(path, signed)
    except Timeout:
        raise SigningError(
            f"Another process is working in {path.parent}. Let it finish, then sign."
        ) from None
    return copy


def _check_room(copy: Copy, subject: Subject, signer: Signer, meaning: str) -> None:
    if copy.subject != subject:
        raise SigningError(
            f"{copy.path} is a signed copy of another document, such as an earlier run's. Move it, and sign again."
        )
    for earlier in copy.signatures:
        if (earlier.fingerprint, earlier.meaning.casefold()) == (
            signer.signing_cert.sha256.hex(),
            meaning.casefold(),
        ):
            raise SigningError(f"{copy.path} already has this signature: {earlier}.")
    if len(copy.signatures) >= len(PLACES):
        raise SigningError(f"{copy.path} has {len(PLACES)} signatures, and its page has no room for more.")
