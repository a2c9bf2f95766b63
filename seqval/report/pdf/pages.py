"""Writing the pages: running heads, page numbers, bookmarks and the file's own properties."""

from __future__ import annotations

import hashlib
import io
import re
from collections.abc import Sequence

from reportlab.pdfgen.canvas import Canvas

from seqval.content import Document
from seqval.report.pdf import fonts, style
from seqval.report.pdf.pen import Pen
from seqval.report.pdf.strips import Page
from seqval.report.pdf.style import NOTE, WIDTH
from seqval.version import __version__


def write(document: Document, pages: Sequence[Page]) -> bytes:
    """The PDF. It holds no date and no random identifier, so the same pages give the same bytes."""
    buffer = io.BytesIO()
    canvas = Canvas(
        buffer,
        pagesize=style.PAGE,
        invariant=True,
        pageCompression=True,
        # Without this every page would name Helvetica, which is not embedded.
        initialFontName=fonts.font(False).fontName,
        lang="en",
    )
    canvas.setTitle(fonts.printable(": ".join(filter(None, [document.title, document.kind]))))
    canvas.setSubject(fonts.printable(document.subtitle))
    canvas.setAuthor("")
    canvas.setCreator(f"seqval {__version__}")
    canvas.setDateFormatter(lambda *_: "")  # an invariant file would otherwise claim to be from 2000
    canvas.showOutline()
    for number, page in enumerate(pages, 1):
        canvas.setLineJoin(1)
        for y, strip in page:
            pen = Pen(canvas).moved(0, style.TOP + y)
            if mark := strip.bookmark:
                canvas.bookmarkHorizontalAbsolute(mark.key, pen.top + 8)
                canvas.addOutlineEntry(mark.title or " ", mark.key, mark.level, closed=True)
            strip.draw(pen)
        _furniture(Pen(canvas), document, number, len(pages))
        canvas.showPage()
    canvas.save()
    return _identified(buffer.getvalue())


def _identified(pdf: bytes) -> bytes:
    """The file with a digest of its content as identifier: reportlab's depends on SOURCE_DATE_EPOCH."""
    body, mark, trailer = pdf.rpartition(b"\ntrailer")
    digest = hashlib.sha256(body).hexdigest()[:32].encode()
    return body + mark + re.sub(rb"<[0-9a-fA-F]{32}>", b"<" + digest + b">", trailer)


def _furniture(pen: Pen, document: Document, number: int, total: int) -> None:
    if number > 1:
        kind = fonts.clipped(document.kind, NOTE, WIDTH / 2)
        pen.text(fonts.clipped(document.title, NOTE, WIDTH - 20 - fonts.width(kind[0], NOTE)), 0, 32, NOTE)
        pen.text(kind, WIDTH, 32, NOTE, "right")
        pen.rule(0, WIDTH, 45, style.HAIRLINE)
    foot = style.PAGE[1] - 44
    pen.rule(0, WIDTH, foot, style.HAIRLINE)
    pen.text(fonts.clipped(document.footer, NOTE, WIDTH - 80, 2), 0, foot + 3, NOTE)
    pen.text([f"Page {number} of {total}"], WIDTH, foot + 3, NOTE, "right")
