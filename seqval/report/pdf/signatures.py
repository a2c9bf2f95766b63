"""The page that is added to a signed copy, and the box that each signature puts on it."""

from __future__ import annotations

import io
from collections.abc import Callable, Sequence

from reportlab.pdfgen.canvas import Canvas

from seqval.report.pdf import fonts, style
from seqval.report.pdf.pen import Pen
from seqval.report.pdf.style import BODY, LABEL, NOTE, WIDTH, TextStyle

#: Where each signature goes: left, bottom, right and top, from the page's lower left corner. Signed copies are
#: checked against these, so they never move.
PLACES = tuple((48, 508 - 50 * row, 564, 552 - 50 * row) for row in range(10))

_VALUES = 125.0  # where the values of the facts start


def sheet(facts: Sequence[tuple[str, str]]) -> bytes:
    """A PDF of one page, which says what is signed and leaves `PLACES` empty."""
    introduction = (
        "This page was added to a copy of the document, which ends on the page before. Each signature below covers "
        "the whole document, this page and the signatures above it."
    )
    caution = (
        "A printed page proves nothing. The command seqval verify, with --trust, checks the signatures in the file. "
        "Each time is that of the signer's own clock."
    )

    def draw(pen: Pen) -> None:
        pen.text(["Electronic signatures"], 0, style.TOP, style.TITLE)
        pen.rule(0, WIDTH, 93, style.NAVY, 1.4)
        pen.text(fonts.wrap(introduction, BODY, WIDTH), 0, 102, BODY)
        y = 140.0
        for label, value in facts:
            lines = fonts.clipped(value, LABEL, WIDTH - _VALUES, 3)
            pen.text([label], 0, y, TextStyle(LABEL.size, True))
            pen.text(lines, _VALUES, y, LABEL)
            y += len(lines) * LABEL.leading + 5
        foot = style.PAGE[1] - 44
        pen.rule(0, WIDTH, foot, style.HAIRLINE)
        pen.text(fonts.wrap(caution, NOTE, WIDTH), 0, foot + 3, NOTE)

    return _page(style.PAGE, style.MARGIN, draw)


def stamp(meaning: str, name: str, time: str, certificate: str) -> bytes:
    """A PDF whose one page is the size of a place, and shows one signature."""
    left, bottom, right, top = PLACES[0]
    width, height = right - left, top - bottom
    heading, room = TextStyle(BODY.size, True, style.NAVY), width - 20

    def draw(pen: Pen) -> None:
        pen.box(0, 0, width, height, style.SHADE)
        pen.box(0, 0, 3.5, height, style.NAVY)
        pen.text(fonts.clipped(meaning, heading, room - 125), 12, 3, heading)
        pen.text([time], width - 8, 3, BODY, "right")
        pen.text(fonts.clipped(f"Signed by {name}", BODY, room), 12, 16, BODY)
        pen.text(fonts.clipped(certificate, NOTE, room), 12, 30, NOTE)

    return _page((width, height), 0, draw)


def _page(size: tuple[float, float], margin: float, draw: Callable[[Pen], None]) -> bytes:
    buffer = io.BytesIO()
    with fonts.ONE_AT_A_TIME:
        canvas = Canvas(buffer, size, invariant=True, initialFontName=fonts.font(False).fontName)
        draw(Pen(canvas, margin, size[1]))
        canvas.showPage()
        canvas.save()
    return buffer.getvalue()
