"""What is signed, who signed it, and what a check of the signatures found."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal

from pydantic import BaseModel

from seqval.study import storage

#: The key of the added page that holds the `Subject`, as JSON.
SUBJECT_KEY = "/SeqvalSubject"


class Subject(BaseModel, frozen=True):
    """What every signature on a copy vouches for: a PDF and, for a look, its record.

    A releasable report names its record only by `salted`, a keyed hash of the id and the seal. They are hashes of
    the masked counts, which could be found by trying each value.
    """

    format: Literal[1] = 1
    title: str
    sha256: str
    length: int
    look: int | None = None
    record: str | None = None
    seal: str | None = None
    salted: str | None = None

    def is_of(self, pdf: bytes) -> bool:
        """Whether `pdf` is the original."""
        return storage.sha256(pdf) == self.sha256

    def facts(self) -> list[tuple[str, str]]:
        """Labels and values, for the added page and the terminal."""
        facts = {
            "Document": self.title,
            "Unsigned PDF (SHA-256)": self.sha256,
            "Record (SHA-256)": self.record,
            "Seal (SHA-256)": self.seal,
            "Record and seal (salted hash)": self.salted,
        }
        return [(label, plain(value)) for label, value in facts.items() if value]


@dataclass(frozen=True)
class Signature:
    """One signature. The name is the certificate's, and the time is that of the signer's clock.

    `distrust` says why the certificate is not accepted, and is empty if it is. Where no certificates to trust were
    given, it is None. `expired` is the certificate's end, if that has passed.
    """

    name: str
    meaning: str
    time: datetime
    issuer: str
    fingerprint: str
    distrust: str | None = None
    expired: datetime | None = None

    def __str__(self) -> str:
        return f'"{self.meaning}", signed by {self.name} on {clock(self.time)}'


@dataclass(frozen=True)
class Findings:
    """A line for each signature that is valid and for what else a reader should know, and each fault."""

    valid: int
    lines: tuple[str, ...]
    problems: tuple[str, ...]


def now() -> datetime:
    """This machine's time, to the second."""
    return datetime.now(UTC).replace(microsecond=0)


def clock(time: datetime) -> str:
    """A time as it is printed."""
    return f"{time.astimezone(UTC):%Y-%m-%d %H:%M:%S} UTC"


def plain(text: str) -> str:
    """Text from a certificate or a PDF, without what could break a line or steer a terminal."""
    return "".join(c if c.isprintable() else f"[U+{ord(c):04X}]" for c in text)
