"""What a PDF's pages draw: pieces of text and shapes, in the order drawn.

Lengths are in points, x from the left margin and y down from the top of the page. pypdf opens the file, but the
operators are read here: pypdf's own parser of them is several times slower.
"""

from __future__ import annotations

import io
import re
from dataclasses import dataclass, field, replace
from importlib.util import find_spec
from typing import Any

from seqval.validation.model import NotRun
from seqval.validation.printed.records import Illegible

Point = tuple[float, float]
Rgb = tuple[float, ...]

_MARGIN, _PAGE_HEIGHT = 48.0, 792.0
_TOKEN = re.compile(r"\((?:[^\\)]|\\.)*\)|\[[^\]]*\]|[^\s(\[]+", re.DOTALL)
_ESCAPE = re.compile(r"\\([0-7]{1,3}|.)", re.DOTALL)
_OPERAND_STARTS = frozenset("0123456789.-+/([")
_WITHOUT_EFFECT = frozenset({"ET", "TL", "T*", "j", "h", "gs"})
_UPRIGHT = ["1", "0", "0", "1"]


@dataclass
class TextLine:
    """One line of text, from `left` to `right` on the baseline `y`."""

    text: str
    left: float
    right: float
    y: float


@dataclass
class Lettering:
    """Lines of text that were drawn together."""

    page: int
    size: float
    bold: bool
    colour: Rgb
    lines: list[TextLine]

    @property
    def left(self) -> float:
        return min(line.left for line in self.lines)

    @property
    def right(self) -> float:
        return max(line.right for line in self.lines)

    @property
    def y(self) -> float:
        return self.lines[0].y


@dataclass
class Shape:
    """A path with its edge and fill. One with neither is the outline within which later shapes are `clipped`."""

    page: int
    points: list[Point] = field(default_factory=list)
    colour: Rgb | None = None
    fill: Rgb | None = None
    weight: float = 1.0
    dash: str = "[]"
    clipped: bool = False

    @property
    def left(self) -> float:
        return min(x for x, _ in self.points)

    @property
    def right(self) -> float:
        return max(x for x, _ in self.points)

    @property
    def top(self) -> float:
        return min(y for _, y in self.points)

    @property
    def bottom(self) -> float:
        return max(y for _, y in self.points)


Drawn = Lettering | Shape


@dataclass(frozen=True)
class _Font:
    bold: bool
    characters: dict[int, str]
    widths: list[float]


def pages_of(pdf: bytes) -> list[list[Drawn]]:
    """What each page draws."""
    if not find_spec("pypdf"):
        raise NotRun("Install pypdf, which reads PDFs back: pip install 'seqval[r]'.")
    from pypdf import PdfReader
    from pypdf.errors import PyPdfError

    fonts: dict[int, _Font] = {}
    pages = []
    try:
        for number, page in enumerate(PdfReader(io.BytesIO(pdf), strict=True).pages, 1):
            resources: Any = page["/Resources"]
            named = dict(resources["/Font"])
            for font in named.values():
                if font.idnum not in fonts:
                    fonts[font.idnum] = _font(font.get_object())
            contents: Any = page["/Contents"]
            by_name = {name: fonts[font.idnum] for name, font in named.items()}
            pages.append(_draw(contents.get_data().decode("latin-1"), by_name, number))
    except (PyPdfError, LookupError, ValueError, AttributeError, TypeError) as error:
        raise Illegible(f"The file is damaged, or is not a PDF that seqval wrote: {error}") from error
    return pages


def _font(font: Any) -> _Font:
    table = font["/ToUnicode"].get_data().decode("latin-1").partition("beginbfchar")[2]
    characters = {int(code, 16): chr(int(to, 16)) for code, to in re.findall(r"<(\w+)> <(\w+)>", table)}
    return _Font("Bold" in font["/BaseFont"], characters, [float(w) / 1000 for w in font["/Widths"]])


def _unescaped(match: re.Match[str]) -> str:
    return chr(int(match[1], 8)) if match[1].isdigit() else match[1]


def _points(operands: list[str]) -> list[Point]:
    pairs = zip(operands[::2], operands[1::2], strict=True)
    return [(float(x) - _MARGIN, _PAGE_HEIGHT - float(y)) for x, y in pairs]


def _draw(stream: str, fonts: dict[str, _Font], page: int) -> list[Drawn]:
    """Follow a page's operators. One that seqval does not write could hide or move text, so it is refused."""
    drawn: list[Drawn] = []
    pen = Shape(page, colour=(0, 0, 0), fill=(0, 0, 0))
    saved: list[Shape] = []
    operands: list[str] = []
    path: list[Point] = []
    lines: list[TextLine] = []
    font, size, (x, y), fresh = _Font(False, {}, []), 0.0, (0.0, 0.0), True
    for token in _TOKEN.findall(stream):
        if token[0] in _OPERAND_STARTS:
            operands.append(token)
            continue
        if token in _WITHOUT_EFFECT or (token == "cm" and operands == [*_UPRIGHT, "0", "0"]):
            pass
        elif token == "Tm" and operands[:4] == _UPRIGHT:
            ((x, y),), fresh = _points(operands[4:]), True
        elif token in ("m", "l", "c"):
            path += _points(operands)
        elif token == "n":
            path = []
        elif token == "rg":
            pen.fill = tuple(map(float, operands))
        elif token == "RG":
            pen.colour = tuple(map(float, operands))
        elif token == "w":
            pen.weight = float(operands[0])
        elif token == "d":
            pen.dash = operands[0]
        elif token == "BT":
            lines = []
        elif token == "Tf":
            font, size = fonts[operands[0]], float(operands[1])
        elif token == "Tj":
            codes = _ESCAPE.sub(_unescaped, operands[0][1:-1])
            if not lines:
                drawn.append(Lettering(page, size, font.bold, pen.fill or (), lines))
            if fresh:
                lines.append(TextLine("", x, x, y))
            fresh = False
            lines[-1].text += codes.translate(font.characters)
            lines[-1].right += size * sum(map(font.widths.__getitem__, codes.encode("latin-1")))
        elif token in ("S", "f*", "B*"):
            edge, fill = None if token == "f*" else pen.colour, None if token == "S" else pen.fill
            drawn.append(Shape(page, path, edge, fill, pen.weight, pen.dash, pen.clipped))
            path = []
        elif token == "re":
            ((left, bottom),) = _points(operands[:2])
            path = [(left, bottom), (left + float(operands[2]), bottom - float(operands[3]))]
        elif token == "W*":
            drawn.append(Shape(page, path))
            pen.clipped = True
        elif token == "q":
            saved.append(replace(pen))
        elif token == "Q":
            pen = saved.pop()
        else:
            raise ValueError(f"page {page} uses the operator {' '.join([*operands, token])[:60]!r}")
        operands = []
    return drawn
