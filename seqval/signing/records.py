"""The PDFs of a study that can be signed, and where their signed copies are."""

import hashlib
import hmac
from collections import Counter
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from seqval.signing.model import Subject
from seqval.study.ledger import Study
from seqval.study.record import read_manifest

FOLDER = "signatures"
REPORT, RELEASABLE = "report.pdf", "releasable.pdf"


@dataclass(frozen=True)
class Recorded:
    """One PDF of a recorded look, with its hash and the record's, as record.json gives them.

    `copy` is its signed copy, which keeps its name if the look is `voided`.
    """

    path: Path
    copy: Path
    voided: bool
    sha256: str
    look: int
    record: str
    seal: str
    time: datetime

    @property
    def releasable(self) -> bool:
        """Whether it is the releasable report."""
        return self.path.name == RELEASABLE

    @property
    def name(self) -> str:
        """As a sentence names it."""
        kind = "releasable report" if self.releasable else "report"
        return f"{'voided ' * self.voided}look {self.look}'s {kind}"

    @property
    def salt_file(self) -> Path:
        """What ties the signed copy of a releasable report to its record."""
        return self.copy.with_suffix(".json")

    def subject(self, title: str, length: int, salt: bytes) -> Subject:
        """What a signature on it must name. Only a releasable report uses the `salt`."""
        names = {"record": self.record, "seal": self.seal}
        if self.releasable:
            names = {
                "salted": hmac.new(salt, f"{self.record} {self.seal}".encode(), hashlib.sha256).hexdigest()
            }
        return Subject(title=title, sha256=self.sha256, length=length, look=self.look, **names)


def recorded_pdfs(study: Study) -> list[Recorded]:
    """The PDFs of each look, voided or not, in the order of the chain. Raises `Damaged` if that is broken."""
    found = []
    attempts: Counter[int] = Counter()
    for place, seal in study.chain.links():
        if place.kind != "look":
            continue
        look, manifest = place.looks, read_manifest(place.folder)
        attempts[look] += 1
        stem = f"look-{look:02d}" + (f"-attempt-{attempts[look]}" if attempts[look] > 1 else "")
        found += [
            Recorded(
                path=place.folder / name,
                copy=study.path / FOLDER / f"{stem}-{name}",
                voided=bool(place.void),
                sha256=manifest["reports"][name],
                look=look,
                record=manifest["id"],
                seal=seal,
                time=datetime.fromisoformat(manifest["recorded_at"]),
            )
            for name in (REPORT, RELEASABLE)
            if name in manifest["reports"]
        ]
    return found


def signed_copies(study: Study) -> list[Path]:
    """Every PDF in the study's folder of signatures, but for the hidden files that some systems leave."""
    paths = (study.path / FOLDER).rglob("*")
    return sorted(
        p for p in paths if p.suffix.lower() == ".pdf" and p.is_file() and not p.name.startswith(".")
    )
