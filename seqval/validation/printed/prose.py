"""Reading paragraphs, lists, boxes, key figures, captions and notes."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from seqval.validation.printed import records
from seqval.validation.printed.cursor import LEADING, NAVY, NEAR, WIDTH, Cursor, joined, text_of
from seqval.validation.printed.drawing import Lettering

_TONES = {NAVY: "neutral", (0.05, 0.4, 0.27): "good", (0.58, 0.36, 0): "caution", (0.66, 0.12, 0.1): "alert"}
_FOOT = 734.0  # of the text area
_CAPTION = re.compile(r"(?:((?:Table|Figure) \d+)\. ?)?(.*)", re.DOTALL)


def paragraph(cursor: Cursor, role: str) -> str:
    """The next paragraph if it is in this role. Its lines were drawn one by one, a whole number of lines apart."""
    last = cursor.text(role)
    if not last:
        return ""
    lines = list(last.lines)
    while (after := cursor.next_text(role)) and abs(after.left - last.left) < NEAR:
        steps = (after.y - last.y) / (LEADING * last.size)
        follows = abs(steps - round(steps)) < 0.003 if after.page == last.page else _runs_on(last, after)
        if not follows or (after.page != last.page and len(lines) == 1):
            break
        lines += after.lines
        cursor.text(role)
        last = after
    return joined(lines, last.size, WIDTH - last.left)


def _runs_on(last: Lettering, after: Lettering) -> bool:
    """Whether a paragraph goes over the page: the page is full, and so is the line, to judge by the next word."""
    if after.left > 1:  # a new item of a list would start with its mark
        return True
    text = after.lines[0].text
    word = (after.right - after.left) * (len(text.partition(" ")[0]) + 1) / len(text)
    return last.y + 3 * LEADING * last.size > _FOOT and last.right + 1.3 * word + last.size > WIDTH


def notes(cursor: Cursor, bottom: float) -> tuple[str, ...]:
    """The notes of a table or figure that ends at `bottom`. They stand closer than a paragraph would."""
    found = []
    while (note := cursor.next_text("note")) and not cursor.page_turned and note.y - note.size < bottom + 5:
        found.append(paragraph(cursor, "note"))
        last = cursor.next_text(ahead=-1) or note
        bottom = last.y + (LEADING - 1) * last.size
    return tuple(found)


def caption(label: str, notes: Sequence[str]) -> dict[str, Any]:
    """The fields that every table and figure has."""
    number, title = _CAPTION.findall(label)[0]
    return {"number": number, "title": title, "notes": tuple(notes)}


def at_bullet(cursor: Cursor) -> bool:
    """Whether a list's item comes next. Its mark is set in from the margin, as no paragraph is."""
    mark = cursor.next_text("body")
    return bool(mark and mark.left > 1 and re.fullmatch(r"•|\d+\.", text_of(mark)))


def bullets(cursor: Cursor) -> records.PrintedBullets:
    """A list, which ends where the numbers start again or the space between items widens."""
    marks: list[str] = []
    items = []
    while at_bullet(cursor):
        mark, last = cursor.next_text(), cursor.next_text(ahead=-1)
        apart = mark and last and not cursor.page_turned and mark.y - last.y > LEADING * last.size + 4
        if marks and (apart or text_of(mark) == "1."):
            break
        marks.append(text_of(cursor.text()))
        items.append(paragraph(cursor, "body"))
    return records.PrintedBullets(tuple(items), tuple(marks))


def boxed(cursor: Cursor) -> records.PrintedCallout | records.PrintedText:
    """A callout, a notice or code: slices of a tinted box, each with a bar and at most one line."""
    inside: list[Lettering] = []
    while True:
        box, bar = cursor.need("box"), cursor.need("box")
        line = cursor.next_text()
        if line and line.page == box.page and box.top < line.y < box.bottom:
            inside.append(line)
            cursor.text()
        after = cursor.next_shape("box")
        padding = box.bottom - box.top < 10
        if not after or (padding if cursor.page_turned else after.top > box.bottom):
            break
    size = inside[0].size if inside else 0.0
    title, body = ([one.lines[0] for one in inside if one.bold is bold] for bold in (True, False))
    if size == 8.5:
        return records.PrintedText("\n".join(line.text for line in body), "code")
    if size == 8:
        return records.PrintedText(joined(body, size, WIDTH - 24), "notice")
    tone = _TONES.get(bar.fill, "unknown")  # type: ignore[arg-type]
    return records.PrintedCallout(joined(title, 13, WIDTH - 24), joined(body, 9.5, WIDTH - 24), tone)


def highlight(cursor: Cursor) -> records.PrintedHighlight:
    """A label, a value and a note under a short rule."""
    rule = cursor.need("highlight rule")
    label = cursor.text("label")
    value = cursor.text("text")
    note, above = cursor.next_text("note"), value or label
    # A paragraph that follows stands 6 points clear of the tallest key figure, and is drawn line by line.
    if note and above and not cursor.page_turned and abs(note.left - rule.left) < NEAR:
        clear = note.y - note.size - above.lines[-1].y - (LEADING - 1) * above.size
        note = cursor.text() if clear < 1 or (cursor.role(1) == "highlight rule" or rule.left > 1) else None
    else:
        note = None
    return records.PrintedHighlight(text_of(label), text_of(value), text_of(note))


def sign_off(cursor: Cursor, role: str) -> records.PrintedSignOff:
    """The three lines to write on."""
    blanks = []
    for _ in range(3):
        cursor.need("tick")
        blanks.append(text_of(cursor.text("note")))
    return records.PrintedSignOff(role, tuple(blanks))


def contents(cursor: Cursor, title: str) -> records.PrintedContents:
    """The entries, down the left column and then down the right."""
    entries = []
    while cursor.role(1) == "leader" and (entry := cursor.text("entry")):
        cursor.need("leader")
        entries.append((entry.left > WIDTH / 2, text_of(entry), text_of(cursor.text("entry"))))
    entries.sort(key=lambda entry: entry[0])
    return records.PrintedContents(title, tuple((name, page) for _, name, page in entries))
