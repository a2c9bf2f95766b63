import pytest

from seqval.report.pdf import fonts, render, style
from seqval.report.pdf.pen import Pen


@pytest.fixture(scope="session")
def tidy_pdf():
    """Render a document, and fail if any line of text leaves the page's margins or lies on another."""

    def run(document):
        pages = {}
        draw = Pen.text

        def record(pen, lines, x, y, type_, align="left"):
            for row, line in enumerate(lines):
                if line.strip():
                    width = fonts.width(line, type_)
                    left = pen.left + x - width * {"left": 0, "centre": 0.5, "right": 1}[align]
                    base = pen.top - y - row * type_.leading - type_.size
                    box = (base, base + 0.75 * type_.size, left, left + width, line)
                    pages.setdefault(pen.canvas.getPageNumber(), []).append(box)
            draw(pen, lines, x, y, type_, align)

        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(Pen, "text", record)
            pdf = render(document)
        for page, boxes in pages.items():
            boxes.sort()
            for index, (base, top, left, right, line) in enumerate(boxes):
                # A tick's label may hang a little into the margin.
                assert style.MARGIN - 12 <= left <= right <= style.PAGE[0] - style.MARGIN + 12, (page, line)
                assert 20 <= base < top <= style.PAGE[1] - 30, (page, line)
                for other in boxes[index + 1 :]:
                    if other[0] >= top:
                        break
                    assert other[3] <= left or right <= other[2], (page, line, other[4])
        return pdf

    return run
