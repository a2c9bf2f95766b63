"""Using seqval as a user does: in a folder, with a plan file, data files and the commands."""

import bz2
import datetime
import gzip
import json
import lzma
import os
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import chdir, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from seqval import SeqvalError
from seqval.validation.end_to_end.commands import run

_PACKERS: dict[str, Callable[[bytes], bytes]] = {
    "": bytes,
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
}


@dataclass(frozen=True)
class Reply:
    """What a command gave: its exit code, standard output and standard error. Paths have forward slashes."""

    code: int
    out: str
    err: str

    @property
    def warnings(self) -> list[str]:
        """The warnings on standard error."""
        return [
            line.removeprefix("Warning: ") for line in self.err.splitlines() if line.startswith("Warning")
        ]


@contextmanager
def scratch() -> Iterator[None]:
    """Work in an empty folder, so that messages name files by short, known paths."""
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        yield


def command(*arguments: object) -> Reply:
    """Run `python -m seqval` in this process. What would be a traceback is raised, and fails the check."""
    done = run(*arguments, look=0)
    return Reply(
        done.code, *("\n".join(lines).strip().replace(os.sep, "/") for lines in (done.out, done.err))
    )


def refusal(*arguments: object) -> str:
    """The message of a command that should refuse. Anything else that it did stands before the message."""
    before = _contents()
    reply = command(*arguments)
    faults = {
        f"exit code {reply.code}": reply.code != 2,
        "files changed": _contents() != before,
        "printed a result": bool(reply.out),
        "no error": not reply.err.startswith("Error: "),
    }
    return "".join(f"[{fault}] " for fault, found in faults.items() if found) + reply.err.removeprefix(
        "Error: "
    )


def error_of(call: Callable[[], object]) -> str:
    """The message of a call that should refuse, and change no file."""
    before = _contents()
    try:
        call()
    except SeqvalError as error:
        return ("" if _contents() == before else "[files changed] ") + str(error).replace(os.sep, "/")
    return "[not refused]"


def _contents() -> dict[Path, bytes]:
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file() and path.name != ".lock"}


def toml(settings: Mapping[str, Any]) -> str:
    """Settings by dotted key, as the text of a TOML file."""
    return "".join(f"{key} = {_literal(value)}\n" for key, value in settings.items())


def _literal(value: Any) -> str:
    return str(value) if isinstance(value, datetime.date | float) else json.dumps(value, ensure_ascii=False)


def save(
    name: str,
    rows: Sequence[Sequence[str]],
    *,
    layout: str | None = None,
    delimiter: str = ",",
    quote: str = "",
    newline: str = "\n",
    encoding: str = "utf-8",
    compress: str = "",
    cut: int = 0,
) -> str:
    """Write rows of cells as text, and return the file's name.

    `layout` is the text, with {0} for the header and {1} for the first row. `cut` takes bytes off the end.
    """

    def cell(text: str) -> str:
        return f'"{text}"' if delimiter in text else f"{quote}{text}{quote}"

    lines = [delimiter.join(map(cell, row)) for row in rows]
    text = "\n".join([*lines, ""]) if layout is None else layout.format(*lines)
    raw = _PACKERS[compress](text.replace("\n", newline).encode(encoding))
    Path(name).write_bytes(raw[: len(raw) - cut])
    return name
