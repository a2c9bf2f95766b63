"""What the trials of a study's life share: two small studies, and reading what commands and reports say.

The binomial study has 40 events in four looks. With Pocock's spending, half of its size allows an alpha of
0.05 ln(1 + (e - 1) / 2) = 0.0310.
"""

from pathlib import Path

from seqval.validation import printed
from seqval.validation.checks._guards.commands import command, refusal
from seqval.validation.checks._guards.ledger import BINOMIAL
from seqval.validation.checks._guards.trials import Trial

COUNTS = BINOMIAL | {"format": 2, "boundary.spending": "pocock"}
COHORT = {f"columns.{name}": name for name in ("entry", "exposure", "outcome", "count", "site")} | {
    "method": "cssp",
    "columns.confounders": ["sex"],
    "looks.days": [100, 200, 300],
    "looks.max_n": 10_000,
}


def refused(line: str, message: str, *more: str) -> Trial:
    """A command that must be refused with `message`. `more` are arguments that hold spaces."""
    return f"seqval {line}", [message], [refusal(*line.split(), *more)]


def prints(line: str, *lines: str, code: int = 0, writes: bool = True) -> Trial:
    """A command that must print these `lines`."""
    before = files()
    reply = command(*line.split())
    wrote = [] if writes or files() == before else ["[files changed]"]
    said = [*reply.out.splitlines(), *([reply.err] if reply.code != code else []), *wrote]
    return f"seqval {line}", [*lines, f"exit code {code}"], [*said, f"exit code {reply.code}"]


def files(folder: str = ".") -> dict[Path, bytes | None]:
    """Everything in a folder, empty files and folders included."""
    return {path: path.read_bytes() if path.is_file() else None for path in Path(folder).rglob("*")}


def read(path: str) -> printed.Printout:
    """A PDF, from what is drawn on its pages."""
    return printed.read(Path(path).read_bytes())


def boxes(page: printed.Printout) -> list[str]:
    """The boxes on the first page."""
    return [" ".join(f"{b.title}: {b.text}".split()) for b in page.all(printed.PrintedCallout) if b.page == 1]


def entries(page: printed.Printout) -> list[str]:
    """The tables of voided looks and amendments, a row a line."""
    tables = page.all(printed.PrintedFacts, "Voided looks and amendments")
    return [
        " ".join(f"{table.title}, {label}: {text}".split()) for table in tables for label, text in table.rows
    ]
