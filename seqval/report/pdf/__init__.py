"""A `seqval.content.Document` as a PDF with vector charts, embedded fonts and searchable text."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterator
from dataclasses import fields, is_dataclass

from seqval.content import Document
from seqval.formatting import listed, plural
from seqval.report.pdf import fonts
from seqval.report.pdf.layout import Layout
from seqval.report.pdf.pages import write

__all__ = ["notices", "page_count", "render"]


def render(document: Document) -> bytes:
    """The PDF of a document. The same document always gives the same bytes."""
    with fonts.ONE_AT_A_TIME:
        return write(document, Layout(document, notices(document)).pages)


def page_count(document: Document) -> int:
    """How many pages the PDF would have. Nothing is drawn."""
    with fonts.ONE_AT_A_TIME:
        return len(Layout(document, notices(document)).pages)


def notices(document: Document) -> list[str]:
    """What a reader should be told about this document's PDF, which says the same under its title.

    A character that the font lacks never stops a report: its code point is printed in its place.
    """
    lacking = dict.fromkeys(character for text in _strings(document) for character in fonts.missing(text))
    if not lacking:
        return []
    names = [f"U+{ord(c):04X} ({unicodedata.name(c, 'no name').lower()})" for c in lacking]
    return [
        f"The report's font, Roboto, lacks {plural(len(lacking), 'character')}: {listed(names, limit=5)}. "
        f"The PDF shows the code point instead, as in {fonts.code_point(next(iter(lacking)))}. No number is "
        "affected. Labels in Latin, Greek or Cyrillic letters are printed as they are."
    ]


def _strings(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _strings(item)
    elif is_dataclass(value):
        for field in fields(value):
            yield from _strings(getattr(value, field.name))
