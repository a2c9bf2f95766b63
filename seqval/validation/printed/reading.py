"""Reading a whole PDF: its margins, its title, and its blocks under their headings."""

from __future__ import annotations

from dataclasses import replace

from seqval.validation.printed import axes, charts, forest, prose, tables
from seqval.validation.printed.cursor import Cursor, role_of, text_of
from seqval.validation.printed.drawing import Drawn, Lettering, pages_of
from seqval.validation.printed.records import Illegible, PrintedBlock, PrintedMargins, PrintedText, Printout

_HEAD = 50.0  # the running header ends above this


def read(pdf: bytes) -> Printout:
    """What is drawn on the pages of a PDF that seqval wrote. Its metadata and bookmarks are not used.

    Raises `Illegible` if anything that is drawn fits no record, so no text is passed over.
    """
    pages = pages_of(pdf)
    margins = tuple(_cut_margins(page, number) for number, page in enumerate(pages, 1))
    cursor = Cursor([drawn for page in pages for drawn in page])
    kind, title, subtitle = (prose.paragraph(cursor, role) for role in ("kind", "title", "subtitle"))
    cursor.need("title rule")
    blocks: list[PrintedBlock] = []
    headings: dict[str, str] = {}
    while role := cursor.role():
        page = cursor.page
        if role in ("heading 1", "heading 2", "heading 3"):
            headings = {level: text for level, text in headings.items() if level < role}
            heading = prose.paragraph(cursor, role)
            blocks.append(PrintedText(heading, "heading", page=page, section=tuple(headings.values())))
            headings[role] = heading
        else:
            blocks.append(replace(_block(cursor), page=page, section=tuple(headings.values())))
    return Printout(kind, title, subtitle, tuple(blocks), margins)


def _block(cursor: Cursor) -> PrintedBlock:
    role = cursor.role()
    if prose.at_bullet(cursor):
        return prose.bullets(cursor)
    if role in ("lead", "body", "note"):
        return PrintedText(prose.paragraph(cursor, role), role)
    if role == "box":
        return prose.boxed(cursor)
    if role == "highlight rule":
        return prose.highlight(cursor)
    label = prose.paragraph(cursor, "caption")
    if cursor.role() == "table edge":
        return tables.table(cursor, label)
    if cursor.role() == "tick":
        return prose.sign_off(cursor, label)
    if label == "Contents":
        return prose.contents(cursor, label)
    entries = axes.legend(cursor)
    return (forest.rows_figure if forest.has_rows(cursor) else charts.chart)(cursor, label, entries)


def _cut_margins(page: list[Drawn], number: int) -> PrintedMargins:
    """Take the running header and the footer, which are drawn last, off a page."""
    rules = [index for index, drawn in enumerate(page) if role_of(drawn) == "margin rule"]
    if not rules:
        raise Illegible(f"Page {number} has no footer, so seqval did not write it.")
    start = rules[0]
    while start and isinstance(above := page[start - 1], Lettering) and above.y < _HEAD:
        start -= 1
    cursor = Cursor(page[start:])
    del page[start:]
    head = cursor.texts("note")
    cursor.shapes("margin rule")
    foot = cursor.texts("note")
    if cursor.role():
        raise cursor.lost()
    title, kind, footer, count = (
        " ".join(text_of(one) for one in texts if (one.left < 1) == left)
        for texts in (head, foot)
        for left in (True, False)
    )
    return PrintedMargins(title, kind, footer, count)
