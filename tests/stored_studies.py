"""The whole studies in `tests/data/format-1/whole`, and the layout-free form in which they keep their reports."""

import json
import math
import re
import shutil
import tarfile
from dataclasses import dataclass, fields, is_dataclass
from pathlib import Path

import pytest

from seqval import Study
from seqval.data.accounts import ROWS
from seqval.data.codings import COMPARATOR

ARCHIVES = Path(__file__).parent / "data" / "format-1" / "whole"
NAMES = sorted(path.name.removesuffix(".tar.xz") for path in ARCHIVES.glob("*.tar.xz"))

_LAYOUT = {"align", "colour", "height", "key_columns", "new_page", "width"}


def content_of(part):
    """Every string and number of a document in order, without what only places it on a page."""
    if is_dataclass(part):
        leaves = []
        for field in fields(part):
            value = getattr(part, field.name)
            at_default = isinstance(value, str | bool | None) and value == field.default
            if field.name not in _LAYOUT and not at_default:
                leaves += [field.name] if value is True else content_of(value)
        return leaves
    if part is None or isinstance(part, str):
        return [part]
    if hasattr(part, "__iter__"):
        return [leaf for item in part for leaf in content_of(item)]
    return [float(part) if math.isfinite(part) else str(float(part))]


def differences(stored, made, place=""):
    """Where JSON values differ. Text, counts and keys must be equal.

    Other numbers have `verify`'s tolerance: on another processor, sums run in another order and an iterated fit
    may stop a step sooner.
    """
    if isinstance(stored, dict) and isinstance(made, dict):
        found = [f"{place}.{key} is on one side only" for key in sorted(stored.keys() ^ made.keys())]
        for key in stored:
            if key in made:
                found += differences(stored[key], made[key], f"{place}.{key}")
        return found
    if isinstance(stored, list) and isinstance(made, list):
        found = []
        for index, pair in enumerate(zip(stored, made, strict=False)):
            found += differences(*pair, f"{place}[{index}]")
        if len(stored) != len(made):
            found.append(f"{place} had {len(stored)} items, and now has {len(made)}")
        return found
    if isinstance(stored, float) and isinstance(made, float):
        same = math.isclose(stored, made, rel_tol=1e-6, abs_tol=1e-12)
    else:
        same = type(stored) is type(made) and stored == made
    return [] if same else [f"{place} was {stored!r}, and is now {made!r}"]


def _lasts(text):
    changed = (
        "Possible bias. ",
        "exposure is permuted within bins of the propensity score",
        "the IPTW statistic is far from normal",
        "The counts never fall from one period to the next",
    )
    unmatched = re.match(r"No match was found for .* \((.*)%\)", text)
    return not any(words in text for words in changed) and not (unmatched and float(unmatched[1]) <= 20)


def with_lasting_warnings(result):
    """A result as JSON, without the warnings that format-1 plans have since gained, or moved to the parameters."""
    # The remedy for uneven follow-up was CSSP, which does not mend it.
    remedy = ("CSSP does not", 'A plan with model.adjustment = "propensity" does not')
    looks = [
        look | {"warnings": [text.replace(*remedy) for text in look["warnings"] if _lasts(text)]}
        for look in result["looks"]
    ]
    return result | {"format": 1, "looks": [_without_intervals(look) for look in looks]}


def _without_intervals(look):
    """A look without the sequential estimate and limits, which it has since gained."""

    def old(names):
        return [name for name in names if not name.startswith("sequential_")]

    details = {name: look["details"][name] for name in old(look["details"])}
    return {name: look[name] for name in old(look)} | {
        "details": details,
        "unbounded": old(look["unbounded"]),
    }


def without_account(inputs):
    """Inputs as JSON, without the tables on the files' rows and labels, which format-1 looks have since gained."""
    tables = {name: table for name, table in inputs["tables"].items() if name not in (ROWS, COMPARATOR)}
    return inputs | {"tables": tables, "notes": [note for note in inputs["notes"] if _lasts(note)]}


def assert_same(stored, made, place):
    if found := differences(stored, made):
        pytest.fail(f"{place} differs in {len(found)} places:\n" + "\n".join(found[:5]))


def read_json(path):
    return json.loads(path.read_bytes())


@dataclass(frozen=True)
class StoredStudy:
    """An unpacked archive. The README beside the archives describes its files."""

    folder: Path

    @classmethod
    def unpack(cls, name, folder):
        with tarfile.open(ARCHIVES / f"{name}.tar.xz") as archive:
            for member in archive:
                path = folder / member.name
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(archive.extractfile(member).read())
        return cls(folder)

    @property
    def study(self):
        return Study(self.folder / "study")

    @property
    def looks(self):
        return range(1, len(list((self.folder / "steps").iterdir())) + 1)

    def step(self, look):
        return self.folder / "steps" / f"{look:02d}"

    def files(self, look, kind):
        """The look's "data", "sizes", "packets" or "reports"."""
        return sorted((self.step(look) / kind).glob("*"))

    def recorded(self, look, name):
        return read_json(self.folder / "study" / "looks" / f"{look:02d}" / name)

    def as_it_stood(self, after, folder):
        """A copy of the study in `folder`, as it was when `after` looks were recorded."""
        folder.mkdir()
        shutil.copy(self.folder / "study" / "plan.toml", folder)
        for look in range(1, after + 1):
            shutil.copytree(self.folder / f"study/looks/{look:02d}", folder / f"looks/{look:02d}")
            shutil.copy(self.step(look) / "head.json", folder)
            if (request := self.folder / f"study/requests/look-{look:02d}.json").exists():
                (folder / "requests").mkdir(exist_ok=True)
                shutil.copy(request, folder / "requests")
        return Study(folder)
