"""Reading a plan file as editors save it."""

import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any

from seqval import limits
from seqval.errors import PlanError
from seqval.plan.encoding import is_garbled, marked_encoding

_CAUSES = {
    r"[=\[,]\s*[“”„‘’«]|[”’“»]\s*(?:[,\]#]|$)": 'It has curly quotes, as Word makes them; type straight ones (").',
    r"=.*[–—−]\s*\d": "It has a dash where a number needs a plain minus (-).",
    r'"[^"]*\\': "A backslash starts an escape: double it, or put the text in single quotes.",
    r"=\s*-?\d+,\d": "Write numbers with a decimal point and no commas, and lists in square brackets.",
    r"=\s*-?\.\d": "A number needs a digit before its point, as in 0.05.",
    r"=\s*\d+[./]\d+[./]\d+": "Write a date year first, as in 2005-09-06.",
    r"=\s*(?:True|False|TRUE|FALSE)\b": "Write true and false in lower case.",
    r"=\s*\[?\s*(?!true\b|false\b)[A-Za-z]": 'Text needs quotes round it, as in site = "site".',
}
# A key such as a.b.c. tomllib's time and memory grow with the square of its number of parts.
_LONG_KEY = re.compile(
    r"""(?:^\[*+|[{,\[])[ \t]*+(?:(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+){100}""",
    re.MULTILINE,
)


def read_toml(path: Path) -> dict[str, Any]:
    """The settings in a TOML file: UTF-8 with or without a mark, UTF-16, or Windows' Western code page."""
    try:
        with path.open("rb") as file:
            raw = file.read(limits.MAX_PLAN_BYTES + 1)
    except OSError as error:
        beside = path.with_name(path.name + ".txt") if path.name else path
        remedy = (
            f"Rename {beside.name}: the editor added .txt"
            if beside.is_file()
            else "`seqval init` makes a plan"
        )
        raise PlanError(f"{path} cannot be read: {error.strerror}. {remedy}.") from None
    if raw.startswith((b"{\\rtf", b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise PlanError(f"{path} is a word processor's document or a workbook. Save the plan as plain text.")
    if len(raw) > limits.MAX_PLAN_BYTES:
        raise PlanError(
            f"{path} has more than {limits.MAX_PLAN_BYTES:,} bytes, which no plan needs. Check that it is the plan."
        )
    text = re.sub(r"\r{0,9}\n|\r", "\n", _decode(path, raw)).lstrip("\ufeff").rstrip("\x1a")
    try:
        settings = None if _LONG_KEY.search(text) else tomllib.loads(unicodedata.normalize("NFC", text))
        repr(settings)  # fails, as a message about it would, on a number with thousands of digits
    except RecursionError:
        settings = None
    except ValueError as error:
        raise PlanError(f"{path} is not valid TOML: {error}.{_cause(text, str(error))}") from None
    if settings is None or not _is_within(settings, limits.MAX_PLAN_DEPTH):
        raise PlanError(
            f"{path} has lists or tables more than {limits.MAX_PLAN_DEPTH} deep inside one another, which no plan "
            "needs. Check that it is the plan."
        )
    return settings


def _is_within(value: Any, depth: int) -> bool:
    if not isinstance(value, dict | list):
        return True
    parts = value.values() if isinstance(value, dict) else value
    return depth >= 0 and all(_is_within(part, depth - 1) for part in parts)


def _decode(path: Path, raw: bytes) -> str:
    marked = marked_encoding(raw)
    try:
        return raw.decode(marked or "utf-8")
    except UnicodeDecodeError:
        text = raw.decode("cp1252", errors="replace")
    if marked or "\0" in text:
        raise PlanError(f"{path} is damaged, or is not text. Save the plan as UTF-8.")
    for number, line in enumerate(text.splitlines(), 1):
        if is_garbled(line) and not line.lstrip().startswith("#"):
            raise PlanError(
                f"{path}, line {number} is neither UTF-8 nor Western European text. Save it as UTF-8."
            )
    return text


def _cause(text: str, message: str) -> str:
    """The faulty line, and what an editor or a habit did to it."""
    lines = text.split("\n")
    where = re.search(r"line (\d+), column (\d+)", message)
    line = (lines[int(where[1]) - 1] if where else lines[-1])[:1_000]
    causes = [cause for pattern, cause in _CAUSES.items() if re.search(pattern, line)]
    if where and (at := line[int(where[2]) - 1 :][:1]) and not at.isascii() and not at.isprintable():
        causes.insert(
            0, f"It has an invisible {unicodedata.name(at, 'character').lower()}; type the line again."
        )
    return (
        f" The line is: {line.strip()[:100]}" + "".join(f"\n{cause}" for cause in causes[:1]) if line else ""
    )
