"""Paragraphs, lists, boxes, key figures and the sign-off block, as strips."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from seqval.content import Bullets, Callout, Highlight, Highlights, SignOff, Text
from seqval.report.pdf import fonts, style
from seqval.report.pdf.pen import Pen
from seqval.report.pdf.strips import Strip, gap, spaced, together
from seqval.report.pdf.style import WIDTH, Colour, TextStyle


def paragraph(text: str, type_: TextStyle, *, left: float = 0.0, right: float = 0.0) -> list[Strip]:
    """A strip for each line. Neither the first line nor the last is left alone on a page."""
    lines = fonts.wrap(text, type_, WIDTH - left - right) if text else []
    return [
        Strip(
            type_.leading,
            partial(Pen.text, lines=[line], x=left, y=0, type_=type_),
            keep=index < len(lines) - 1 and index in (0, len(lines) - 2),
        )
        for index, line in enumerate(lines)
    ]


def caption(text: str) -> list[Strip]:
    """The title of a table or figure."""
    return [*paragraph(text, style.CAPTION), gap(4)] if text else []


def footnotes(notes: Sequence[str]) -> list[Strip]:
    """The notes under a table or figure."""
    return spaced([strip for note in notes for strip in spaced(paragraph(note, style.NOTE), 1.5)], 4)


def text(block: Text) -> list[Strip]:
    """A paragraph in its style."""
    if block.style == "code":
        return _boxed(paragraph(block.text, TextStyle(8.5), left=10, right=8), style.SHADE, style.RULE, 5)
    return paragraph(block.text, {"body": style.BODY, "lead": style.LEAD, "note": style.NOTE}[block.style])


def bullets(block: Bullets) -> list[Strip]:
    """Paragraphs, each behind its bullet or number."""
    indent = fonts.width(f"{len(block.items)}." if block.numbered else "•", style.BODY) + 8
    strips: list[Strip] = []
    for number, item in enumerate(block.items, 1):
        first, *rest = paragraph(item or " ", style.BODY, left=indent)

        def draw(pen: Pen, first: Strip = first, number: int = number) -> None:
            pen.text([f"{number}." if block.numbered else "•"], indent - 6, 0, style.BODY, "right")
            first.draw(pen)

        strips += [replace(first, draw=draw, space=3), *rest]
    return strips


def callout(block: Callout) -> list[Strip]:
    """A tinted box with a bar in the tone's colour."""
    colour = style.TONES[block.tone]
    title = paragraph(block.title, TextStyle(13, True, colour), left=14, right=10)
    body = paragraph(block.text, style.BODY, left=14, right=10)
    return _boxed([*title, gap(3), *body] if body else title, style.tint(colour, 0.08), colour, 8)


def notice(message: str) -> list[Strip]:
    """A small box with the renderer's own word to the reader."""
    colour = style.TONES["caution"]
    return _boxed(paragraph(message, style.LABEL, left=14, right=10), style.tint(colour, 0.08), colour, 4)


def _boxed(strips: Sequence[Strip], fill: Colour, bar: Colour, padding: float) -> list[Strip]:
    def draw(pen: Pen, strip: Strip) -> None:
        # A little taller than the strip, so that no seam shows between neighbours.
        pen.box(0, -0.3, WIDTH, strip.height + 0.6, fill)
        pen.box(0, -0.3, 3.5, strip.height + 0.6, bar)
        strip.draw(pen)

    padded = [gap(padding), *strips, gap(padding)]
    return together([replace(strip, draw=partial(draw, strip=strip)) for strip in padded])


def highlights(block: Highlights) -> list[Strip]:
    """Lines of up to four key figures."""
    per_line = 3 if len(block.items) in (5, 6, 9) else max(1, min(4, len(block.items)))
    return [
        _highlight_line(block.items[start : start + per_line], (WIDTH + 14) / per_line)
        for start in range(0, len(block.items), per_line)
    ]


def _highlight_line(items: Sequence[Highlight], pitch: float) -> Strip:
    room = pitch - 14
    widest = max(fonts.width(item.value, TextStyle(1, True)) for item in items)
    value = TextStyle(max(10, min(16, room / max(widest, 1))), True)
    tiers = [
        (style.LABEL, [fonts.clipped(item.label, style.LABEL, room, 12) for item in items]),
        (value, [fonts.clipped(item.value, value, room, 12) for item in items]),
        (style.NOTE, [fonts.clipped(item.note, style.NOTE, room, 24) for item in items]),
    ]
    heights = [type_.leading * max(map(len, cells)) for type_, cells in tiers]

    def draw(pen: Pen) -> None:
        for index in range(len(items)):
            pen.rule(index * pitch, index * pitch + room, 0, style.RULE)
            for tier, (type_, cells) in enumerate(tiers):
                pen.text(cells[index], index * pitch, 4 + sum(heights[:tier]), type_)

    return Strip(4 + sum(heights), draw, space=10)


def sign_off(block: SignOff) -> list[Strip]:
    """The statement, and for each role lines to write on."""

    def draw(pen: Pen, role: list[str], height: float) -> None:
        pen.text(role, 0, height - 11 - len(role) * style.CAPTION.leading, style.CAPTION)
        for label, start, end in (("Name", 105, 255), ("Signature", 267, 427), ("Date", 439, WIDTH)):
            pen.rule(start, end, height - 12, style.MUTED)
            pen.text([label], start, height - 11, style.NOTE)

    strips = paragraph(block.statement, style.BODY)
    for role in block.roles:
        lines = fonts.clipped(role, style.CAPTION, 98, 12)
        height = 28 + len(lines) * style.CAPTION.leading
        strips.append(Strip(height, partial(draw, role=lines, height=height)))
    return together(strips)
