"""Finding the folders of a study's chain, and putting them in the order in which they were recorded.

The looks that count are in `looks/`. The entries of the journal are in `journal/`, and a voided look lies inside its
void's folder. Each entry says how many looks stood before it, which fixes the order.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from seqval.study.journal import KINDS
from seqval.study.record import MANIFEST, Damaged, check_file, read_manifest

LOOKS, JOURNAL = "looks", "journal"


@dataclass(frozen=True)
class Place:
    """The `folder` of a look or of an entry of the journal. With it, so many `looks` stand after so many `entries`.

    `kind` is "look" or the entry's kind. A voided look has the folder of its `void`.
    """

    folder: Path
    kind: str
    looks: int
    entries: int
    void: Path | None = None


def look_folder(study: Path, look: int) -> Path:
    """Where `look` is while it counts."""
    return study / LOOKS / f"{look:02d}"


def entry_folder(study: Path, entry: int, kind: str) -> Path:
    """Where an entry of the journal is."""
    return study / JOURNAL / f"{entry:02d}-{kind}"


def voided_folder(void: Path, look: int) -> Path:
    """Where a voided look is kept."""
    return void / f"look-{look:02d}"


def numbered_looks(study: Path, expected: int) -> tuple[int, list[Path]]:
    """The highest look that has a folder, and what only has a name like a look's. The head has `expected` looks."""
    paths = [path for path in _inside(study / LOOKS) if re.fullmatch("[0-9]+", path.name)]
    possible = {f"{look:02d}" for look in range(1, max(expected + 1, len(paths)) + 1)}
    looks = [int(path.name) for path in paths if path.name in possible]
    return max(looks, default=0), [path for path in paths if path.name not in possible]


def entry_folders(study: Path, expected: int) -> list[Path]:
    """The journal's folders in order. Raises `Damaged` if one is stray or missing; the head has `expected`."""
    paths = [path for path in _inside(study / JOURNAL) if re.match("[0-9]", path.name)]
    folders: list[Path] = []
    while found := [p for kind in KINDS if (p := entry_folder(study, len(folders) + 1, kind)) in paths]:
        folders.append(found[0])
    if len(folders) < expected:
        raise Damaged(
            f"Entry {len(folders) + 1} of {study / JOURNAL} is missing, but a void, amendment or update was recorded "
            "there."
        )
    if strays := [path for path in paths if path not in folders]:
        raise stray(strays[0])
    return folders


def stray(path: Path) -> Damaged:
    """The fault of a folder that seqval did not put there."""
    return Damaged(
        f"{path} is named like a part of the record, but does not follow the others.",
        remedy=f"If it is yours, move it out of {path.parent}.",
    )


def in_order(study: Path, entries: Sequence[Path], looks: int) -> list[Place]:
    """The chain, given the folders of its `entries` and the highest of its `looks`. Those of looks may be missing."""
    facts = [_facts(folder, number) for number, folder in enumerate(entries, 1)]
    places: list[Place] = []
    standing = 0

    def add_looks(through: int, done: int) -> None:
        for look in range(standing + 1, through + 1):
            voids = (
                k for k in range(done, len(facts)) if (facts[k]["kind"], facts[k]["looks"]) == ("void", look)
            )
            if (at := next(voids, None)) is None:
                places.append(Place(look_folder(study, look), "look", look, done))
            else:
                folder = _voided(study, entries[at], look, facts[at])
                places.append(Place(folder, "look", look, done, entries[at]))

    for done, (folder, entry) in enumerate(zip(entries, facts, strict=True)):
        add_looks(entry["looks"], done)
        standing = entry["looks"] - (entry["kind"] == "void")
        places.append(Place(folder, entry["kind"], standing, done + 1))
    not_yet_moved = [place.looks for place in places if place.void and place.folder.parent.name == LOOKS]
    add_looks(looks - (looks in not_yet_moved), len(entries))
    return places


def _facts(folder: Path, number: int) -> dict:
    facts = read_manifest(folder)["facts"]
    if folder != entry_folder(folder.parents[1], number, facts.get("kind", "")) or facts["entry"] != number:
        raise Damaged(f"{folder} is not the entry that was recorded there: it was renamed or replaced.")
    return dict(facts)


def _voided(study: Path, void: Path, look: int, facts: dict) -> Path:
    """The folder of a voided look. It is still among the others if the system would not let it be moved."""
    folder, earlier = voided_folder(void, look), look_folder(study, look)
    if (
        not folder.exists()
        and (earlier / MANIFEST).is_file()
        and read_manifest(earlier)["id"] == facts["after"]
    ):
        folder = earlier
    check_file(folder / MANIFEST, facts["record_sha256"])
    return folder


def _inside(folder: Path) -> list[Path]:
    return sorted(folder.iterdir()) if folder.is_dir() else []
