"""What is known against seqval, from findings.toml. Run as a module, it prints docs/findings.md."""

import textwrap
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import groupby
from pathlib import Path

INTRODUCTION = (
    "These results count against seqval or its methods, and a validation that passes does not remove them. They "
    "were measured beforehand, on synthetic data, and a validation does not measure them again. Alpha is 0.05 unless "
    "stated. The first two groups' studies had no drug effect, and every confounder was measured and named in the "
    "plan. The rates of the first three findings come from exploratory simulations that are not shipped, of about 60 "
    "to 360 studies each, with standard errors of 0.03 to 0.07."
)


@dataclass(frozen=True)
class AdverseFinding:
    """An adverse result. `pages` are the sections of the manual that give its details."""

    id: str
    group: str
    title: str
    text: str
    advice: str
    pages: Sequence[str] = ()


@cache
def load() -> tuple[AdverseFinding, ...]:
    """The findings in the file's order, numbered from F1."""
    groups = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    entries = [(group, entry) for group, members in groups.items() for entry in members]
    return tuple(
        AdverseFinding(f"F{number}", group, **entry) for number, (group, entry) in enumerate(entries, 1)
    )


def grouped() -> dict[str, list[AdverseFinding]]:
    """The findings under their groups' headings."""
    return {group: list(members) for group, members in groupby(load(), lambda finding: finding.group)}


def manual_page() -> str:
    """docs/findings.md."""
    paragraphs = [
        "# Adverse findings",
        "<!-- Made from seqval/validation/findings.toml by `python -m seqval.validation.findings`. -->",
        f"{INTRODUCTION} The [validation report](validation.md) prints the same list.",
    ]
    for group, members in grouped().items():
        paragraphs.append(f"## {group}")
        for finding in members:
            links = {page.partition("#")[0]: page for page in reversed(finding.pages)}
            see = ", ".join(f"[{name}]({links[name]})" for name in sorted(links))
            paragraphs.append(f"**{finding.id}. {finding.title}.** {finding.text}")
            paragraphs.append(f"*Advice.* {finding.advice}" + (f" See {see}." if see else ""))
    wrapped = (
        textwrap.fill(text, 120, break_long_words=False, break_on_hyphens=False) for text in paragraphs
    )
    return "\n\n".join(wrapped) + "\n"


if __name__ == "__main__":
    print(manual_page(), end="")
