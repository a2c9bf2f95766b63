"""What a look must call the terms that R names, and the warnings of bias that R's findings call for."""

import re
from collections.abc import Iterable, Mapping, Sequence

_WORDS = {
    "week": "time of entry",
    "stay": "time on the drug",
    "propensity": "the propensity",
    "all_pairs": "all other pairs together",
}
_SAID = re.compile(r".*(The arms differ( in .* beyond what the model allows for)?|far outside( the rest)?)")


def term_labels(names: Iterable[str], columns: Mapping[str, str] | None = None) -> list[str]:
    """R's terms as "age × sex", in alphabetical order. `columns` gives the plan's names, where R has others."""
    words = _WORDS | dict(columns or {})

    def part(name: str) -> str:
        step, _, variable = name.rpartition(":")
        return f"{step and 'a step in '}{words.get(variable, variable)}"

    return sorted({" × ".join(sorted(map(part, name.split(" x ")))) for name in names})


def named(labels: Sequence[str], most: int) -> str:
    """A, B and C; or past `most` of them, A, B and 3 more."""
    *first, last = [*labels[:most], f"{len(labels) - most} more"] if len(labels) > most else labels
    return f"{', '.join(first)} and {last}" if first else last


def warnings_due(unbalanced: Sequence[str], far: Sequence[str] = ()) -> list[str]:
    """How the warnings on the `unbalanced` labels and on the confounders with `far` values must begin."""
    due = [f"Some values of {named(far, 4)} lie far outside the rest"] if far else []
    if unbalanced:
        due.append(f"The arms differ in {named(unbalanced, 4)} beyond what the model allows for")
    return [f"Possible bias. {words}" for words in due]


def warnings_among(warnings: Iterable[str]) -> str:
    """The beginnings of those `warnings` that are of either kind, sorted and as one text."""
    return "; ".join(sorted(said[0] for warning in warnings if (said := _SAID.match(warning))))
