"""The cases in `fixtures/guards`, whose README describes their notation."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

from seqval.resources import FIXTURES

FOLDER = FIXTURES / "guards"

#: The keys of a case that are not the plan's.
_OWN_KEYS = {
    *("run", "rows", "before", "through", "save", "write", "call", "arguments", "population", "file"),
    "limits",
    *("says", "refused", "finds", "true", "kept"),
}
_ROLES = {
    *("entry", "exposure", "outcome", "site", "follow_up", "count", "matched_set", "end", "look", "events"),
    *("expected", "person_time", "cases", "controls", "ratio", "id"),
}
_LISTED_ROLES = {"confounders": ("sex", "band"), "continuous": ("bmi",)}
_RANGE = re.compile(r"\{(\d+)\.\.(\d+)\}")


@dataclass(frozen=True)
class GuardCase:
    """One use of seqval, and what it must give. `plan` and `own` go by dotted key."""

    subject: str
    number: int
    plan: Mapping[str, Any]
    own: Mapping[str, Any]

    @property
    def name(self) -> str:
        """Where to find the case."""
        return f"{self.subject} {self.number}, {self.plan['method']}"

    def part(self, table: str) -> dict[str, Any]:
        """The keys of `own` under `table`."""
        return {key.partition(".")[2]: v for key, v in self.own.items() if key.startswith(f"{table}.")}

    def quoted(self, key: str) -> list[tuple[str, list[str]]]:
        """The sentences under `key`, each as its subject's name and the values for its gaps."""
        parts = (entry.split("|") for entry in as_list(self.own.get(key, [])))
        return [(self.subject if name == "it" else name, values) for name, *values in parts]

    def sentences(self, key: str) -> list[str]:
        """The sentences under `key`, written out."""
        return [
            texts()[name].format(*values) if name in texts() else "|".join([name, *values])
            for name, values in self.quoted(key)
        ]

    def settings(self, header: list[str]) -> dict[str, Any]:
        """The plan, with the columns that `header` names by their part."""
        named: dict[str, Any] = {f"columns.{name}": name for name in header if name in _ROLES}
        for role, names in _LISTED_ROLES.items():
            named[f"columns.{role}"] = [name for name in names if name in header]
        return {key: value for key, value in (named | dict(self.plan)).items() if value != "unset"}


def as_list(value: Any) -> list[Any]:
    """A list as it is, and anything else as a list of one."""
    return value if isinstance(value, list) else [value]


def table(text: str) -> list[list[str]]:
    """A table's header and rows, from their short form."""
    rows = []
    for line in text.split(";"):
        span = _RANGE.search(line)
        for k in range(int(span[1]), int(span[2]) + 1) if span else [0]:
            rows += _by_arm(["" if cell == "_" else cell for cell in _RANGE.sub(str(k), line).split()])
    return rows


def _by_arm(cells: list[str]) -> list[list[str]]:
    if cells[-1] == "arms":
        return [[*cells[:-1], "exposure", "outcome", "count"]]
    if not (arms := re.fullmatch(r"(\d+)/(\d+):(\d+)/(\d+)", cells[-1])):
        return [cells]
    a, exposed, b, comparators = map(int, arms.groups())
    counts = {"11": a, "10": exposed - a, "01": b, "00": comparators - b}
    return [[*cells[:-1], *flags, str(n)] for flags, n in counts.items() if n]


def dotted(settings: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested settings by dotted key."""
    flat: dict[str, Any] = {}
    for key, value in settings.items():
        flat |= dotted(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
    return flat


@cache
def load(name: str) -> dict[str, Any]:
    """A file of the folder."""
    return tomllib.loads((FOLDER / f"{name}.toml").read_text(encoding="utf-8"))


@cache
def texts() -> dict[str, str]:
    """Every subject's sentence, with {} for its gaps."""
    return {
        name: subject["text"]
        for path in sorted(FOLDER.glob("*-*.toml"))
        for name, subject in load(path.stem).items()
        if "text" in subject
    }


def cases(name: str) -> Iterator[GuardCase]:
    """The cases of a file. One with a list of methods is a case for each."""
    subjects = dict(load(name))
    common = dotted(subjects.pop("given", {}))
    for subject, content in subjects.items():
        for number, entry in enumerate(content["cases"], 1):
            given = common | dotted(content.get("given", {})) | dotted(entry)
            for method in as_list(given["method"]):
                whole = dotted(load("methods").get(method, {})) | given | {"method": method}
                own = {key: value for key, value in whole.items() if key.partition(".")[0] in _OWN_KEYS}
                plan = {key: value for key, value in whole.items() if key not in own}
                yield GuardCase(subject, number, plan, own)
