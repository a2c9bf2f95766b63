"""The embedded fonts: which characters they hold, how wide text is, and where its lines break."""

from __future__ import annotations

import re
import threading
from functools import cache, lru_cache

import font_roboto
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont

from seqval.report.pdf.style import TextStyle

ONE_AT_A_TIME = threading.Lock()  # reportlab reads a font's file through one shared position

_WORDS = re.compile(r" *[^ ]+")
_LINE_ENDS = re.compile("\r\n|[\r\v\f\x85\u2028\u2029]")


@cache
def font(bold: bool) -> TTFont:
    """Roboto, regular or bold, registered with reportlab on first use."""
    name = "RobotoBold" if bold else "Roboto"
    loaded = TTFont(f"seqval-{name}", font_roboto.font_files[name])
    pdfmetrics.registerFont(loaded)
    return loaded


@cache
def _alphabet() -> frozenset[str]:
    # Past U+FFFF reportlab writes a wrong ToUnicode entry, so such a character could not be searched for.
    codes = font(False).face.charToGlyph.keys() & font(True).face.charToGlyph.keys()
    return frozenset(chr(code) for code in codes if 32 <= code <= 0xFFFF) | {"\n"}


def _plain_spaces(text: str) -> str:
    return _LINE_ENDS.sub("\n", text).expandtabs(4)


def missing(text: str) -> list[str]:
    """The characters of `text` that the fonts cannot draw."""
    alphabet = _alphabet()
    return [] if alphabet.issuperset(text) else [c for c in _plain_spaces(text) if c not in alphabet]


def code_point(character: str) -> str:
    """What is printed in place of a character that the fonts lack."""
    return f"[U+{ord(character):04X}]"


def printable(text: str) -> str:
    """`text` with each character that the fonts lack replaced by its code point."""
    alphabet = _alphabet()
    if alphabet.issuperset(text):
        return text
    return "".join(c if c in alphabet else code_point(c) for c in _plain_spaces(text))


@lru_cache(maxsize=1 << 16)
def _ems(text: str, bold: bool) -> float:
    return float(max(font(bold).stringWidth(line, 1) for line in printable(text).split("\n")))


def width(text: str, type_: TextStyle) -> float:
    """The width of the longest line of `text`."""
    return _ems(text, type_.bold) * type_.size


def longest_word(text: str, type_: TextStyle) -> float:
    """The least width at which no word of `text` is broken."""
    return max(width(word, type_) for word in re.split("[ \n]", text))


def wrap(text: str, type_: TextStyle, room: float) -> list[str]:
    """The printable lines of `text`, broken at spaces, and within a word only if it is wider than `room`."""
    room += 0.01
    lines: list[str] = []
    for paragraph in printable(text).split("\n"):
        if width(paragraph, type_) <= room:
            lines.append(paragraph)
            continue
        line, used = "", 0.0
        for word in _WORDS.findall(paragraph):
            if line and used + width(word, type_) > room:
                lines.append(line)
                line, used, word = "", 0.0, word.lstrip(" ")
            for piece in [word] if width(word, type_) <= room else word:
                if line and used + width(piece, type_) > room:
                    lines.append(line)
                    line, used = "", 0.0
                line, used = line + piece, used + width(piece, type_)
        lines.append(line)
    return lines


def clipped(text: str, type_: TextStyle, room: float, lines: int = 1) -> list[str]:
    """At most `lines` lines of `text`, ending in an ellipsis if there was more."""
    if len(whole := wrap(text, type_, room)) <= lines:
        return whole
    kept = wrap(text, type_, room - width("…", type_))[:lines]
    return [*kept[:-1], kept[-1] + "…"]
