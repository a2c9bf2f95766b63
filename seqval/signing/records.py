"""The PDFs of a study that can be signed, and where their signed copies are."""

import hashlib
import hmac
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
    """One PDF of a recorded look, with its hash and the record's, as record.json gives them."""

    path: Path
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
        return f"look {self.look}'s {'releasable ' if self.releasable else ''}report"

    @property
    def copy(self) -> Path:
        """Its signed copy."""
        folder = self.path.parent
        return folder.parents[1] / FOLDER / f"look-{folder.name}-{self.path.name}"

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
    """Each look's PDFs, in the order of the chain. Raises `Damaged` if the chain is broken."""
    found = []
    for look in range(1, len(study.chain.seals()) + 1):
        folder = study.chain.folder(look)
        manifest = read_manifest(folder)
        time = datetime.fromisoformat(manifest["recorded_at"])
        found += [
            Recorded(folder / name, manifest["reports"][name], look, manifest["id"], manifest["seal"], time)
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
