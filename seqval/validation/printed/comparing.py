"""Comparing printed text with words and numbers, without knowing how the numbers were formatted."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal

from seqval.validation.model import EXACT, Compared, Comparison, Tolerance

AS_PRINTED = Tolerance(
    "as printed", "Half a unit of the last digit that the page shows.", absolute=0.5, relative=1e-9
)

Figures = Sequence[float | None]

_FIGURE = re.compile(r"<?-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]\d+)?|-?∞|Unbounded|–")
_SIGNS = {"∞": math.inf, "-∞": -math.inf, "Unbounded": math.inf, "–": math.nan}


def plain(text: str) -> str:
    """Text without its spaces, which line breaks move, and with the characters that code points stand for."""
    return "".join(re.sub(r"\[U\+([0-9A-F]{4,5})\]", lambda code: chr(int(code[1], 16)), text).split())


def same_words(label: str, expected: Sequence[str], shown: Sequence[str]) -> Comparison:
    """The texts are those expected, however their lines were broken."""
    same = {plain(text): text for text in expected}
    observed = [same.get(plain(text), text) for text in shown]
    return Comparison(label, [*expected] or ["none"], observed or ["none"], EXACT, kind=Compared.PAGE_FIGURES)


def same_figures(label: str, pairs: Iterable[tuple[Figures, str]]) -> Comparison:
    """Each text holds its figures in order, and no others. Missing values at the end need not be printed."""
    expected, observed, units = [], [], []
    for figures, text in pairs:
        shown = _FIGURE.findall(text.replace("95% confidence", ""))
        for place in range(max(len(figures), len(shown), 1)):
            value = figures[place] if place < len(figures) else None
            token = shown[place] if place < len(shown) else "–"
            if token in _SIGNS:
                number, unit = _SIGNS[token], 0.0
            elif token.startswith("<"):
                limit = float(token[1:])
                number, unit = value if value is not None and 0 < value < limit else -math.inf, 0.0
            else:
                digits = Decimal(token.replace(",", ""))
                number, unit = float(digits), 10.0 ** int(digits.as_tuple().exponent)
            expected.append(value)
            observed.append(number)
            units.append(unit)
    return Comparison(label, expected, observed, AS_PRINTED, scale=units, kind=Compared.PAGE_FIGURES)
