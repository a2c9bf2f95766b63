"""Telling what each drawn thing is by its looks, and stepping through them.

The sizes and colours are stated here, not imported from the renderer: stored PDFs keep the looks they were given.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

from seqval.validation.printed.drawing import Drawn, Lettering, Shape, TextLine
from seqval.validation.printed.records import Illegible

WIDTH = 516.0
LEADING = 1.34  # from one line to the next, in ems
NEAR = 0.05  # two positions closer than this are the same
NAVY, WHITE, SHADE = (0.07, 0.22, 0.42), (1.0, 1.0, 1.0), (0.95, 0.955, 0.965)

_INK, _MUTED = (0.1, 0.11, 0.13), (0.35, 0.37, 0.41)
_RULE, _HAIRLINE = (0.62, 0.64, 0.68), (0.86, 0.87, 0.89)
_TEXTS: dict[tuple[float, bool, object], str] = {  # by size, boldness and colour
    (10, True, _MUTED): "kind",
    (19, True, NAVY): "title",
    (14, True, NAVY): "title",
    (10.5, False, _MUTED): "subtitle",
    (13, True, NAVY): "heading 1",
    (10.5, True, NAVY): "heading 2",
    (9.5, True, _INK): "heading 3",
    (10.5, False, _INK): "lead",
    (9.5, False, _INK): "body",
    (9, True, _INK): "caption",
    (8.5, True, NAVY): "panel title",
    (8.5, False, _INK): "entry",
    (8, True, NAVY): "label heading",
    (8, False, _INK): "label",
    (8, True, _INK): "strong label",
    (7.5, False, _MUTED): "note",
}
_LINES: dict[tuple[object, float, bool], str] = {  # by colour, weight and whether dashed
    (NAVY, 1.4, False): "title rule",
    (NAVY, 0.8, False): "table edge",
    (_RULE, 0.4, False): "heading rule",
    (_RULE, 0.5, False): "highlight rule",
    (_RULE, 0.5, True): "leader",
    (_RULE, 0.6, True): "x rule",
    (_HAIRLINE, 0.4, False): "hairline",
    (_HAIRLINE, 0.5, False): "margin rule",
    (_MUTED, 0.5, False): "tick",
    (_MUTED, 0.6, False): "axis",
    (_MUTED, 0.7, False): "reference",
    (_MUTED, 0.7, True): "y rule",
}
_LONG_WORD = 15.0  # in ems: the renderer breaks no shorter word


def role_of(drawn: Drawn) -> str:
    """What a thing is, as far as its looks say."""
    if isinstance(drawn, Lettering):
        if drawn.colour == WHITE:
            raise Illegible(f"Page {drawn.page} has white text: {drawn.lines[0].text!r}.")
        return _TEXTS.get((drawn.size, drawn.bold, drawn.colour), "text")
    if drawn.clipped:
        return "series"
    if drawn.colour is None:
        return "box" if drawn.fill else "plot area"
    if drawn.fill:
        return "band" if drawn.colour == _HAIRLINE else "symbol"
    return _LINES.get((drawn.colour, drawn.weight, drawn.dash != "[]"), "symbol")


def joined(lines: Sequence[TextLine], size: float, room: float | None = None) -> str:
    """Wrapped lines as one text. A line that one long word fills runs on into the next without a space."""
    if len(lines) == 1:
        return lines[0].text.strip()
    room = room or max((line.right - line.left for line in lines), default=0.0)
    text = ""
    for line, after in pairwise(lines):
        width = line.right - line.left
        broken = " " not in line.text and width > max(_LONG_WORD * size, room - size) and after.text
        text += line.text if broken else f"{line.text.rstrip()} "
    return (text + lines[-1].text).strip() if lines else ""


def text_of(lettering: Lettering | None) -> str:
    """The text of one piece, or nothing."""
    return joined(lettering.lines, lettering.size) if lettering else ""


class Cursor:
    """The drawn things, taken one by one. Nothing can be skipped, so all text ends in some record."""

    def __init__(self, drawn: Sequence[Drawn]) -> None:
        self._drawn, self._roles = drawn, [role_of(one) for one in drawn]
        self.at = 0

    def role(self, ahead: int = 0) -> str:
        """The role of the next thing, or of a later one; "" at the end."""
        return self._roles[self.at + ahead] if self.at + ahead < len(self._roles) else ""

    @property
    def page(self) -> int:
        """The page of the next thing, or 0 at the end."""
        return self._drawn[self.at].page if self.role() else 0

    @property
    def page_turned(self) -> bool:
        """Whether the next thing is on another page than the last."""
        return self.page != self._drawn[self.at - 1].page

    def next_text(self, *roles: str, ahead: int = 0) -> Lettering | None:
        """The next thing, without taking it, if it is text in one of `roles` (in any, if none is given)."""
        role = self.role(ahead)
        found = self._drawn[self.at + ahead] if role and (role in roles or not roles) else None
        return found if isinstance(found, Lettering) else None

    def next_shape(self, *roles: str, ahead: int = 0) -> Shape | None:
        """The next thing, without taking it, if it is a shape in one of `roles`."""
        found = self._drawn[self.at + ahead] if self.role(ahead) in roles else None
        return found if isinstance(found, Shape) else None

    def text(self, *roles: str) -> Lettering | None:
        """Take what `next_text` gives."""
        if found := self.next_text(*roles):
            self.at += 1
        return found

    def shape(self, *roles: str) -> Shape | None:
        """Take what `next_shape` gives."""
        if found := self.next_shape(*roles):
            self.at += 1
        return found

    def texts(self, *roles: str) -> list[Lettering]:
        """Take text for as long as it fits."""
        return list(iter(lambda: self.text(*roles), None))

    def shapes(self, *roles: str) -> list[Shape]:
        """Take shapes for as long as they fit."""
        return list(iter(lambda: self.shape(*roles), None))

    def need(self, role: str) -> Shape:
        """Take a shape that must come next."""
        if found := self.shape(role):
            return found
        raise self.lost()

    def lost(self) -> Illegible:
        """The error for a thing that fits nowhere."""
        if not self.role():
            return Illegible("The PDF ends in the middle of a table or figure.")
        what = repr(text_of(self.next_text())) if self.next_text() else f"a shape ({self.role()})"
        return Illegible(f"Page {self.page} has {what} where a seqval report has nothing of the kind.")
