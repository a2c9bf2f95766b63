"""How numbers must be printed. These are written apart from `seqval.formatting`, which they check."""

import math
from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import Any

Writer = Callable[[Any], str]


def absent(value: Any) -> bool:
    """Whether there is no value: None, or R's NA."""
    return value is None or (isinstance(value, float) and math.isnan(value))


def fixed(value: Any, decimals: int = 0) -> str:
    """2.35, or a dash without a value."""
    if absent(value):
        return "–"
    return format(value, f"z.{decimals}f").replace("inf", "∞")


def digits(value: Any, wanted: int) -> str:
    """At least so many significant digits: 0.0123, 1.20, 1234, 1.20e-07."""
    if absent(value) or math.isinf(value) or value == 0:
        return fixed(value)
    scientific = format(value, f".{wanted - 1}e")
    exponent = Decimal(scientific).adjusted()
    return fixed(value, max(wanted - 1 - exponent, 0)) if -5 <= exponent < 9 else scientific


def typed(value: float) -> str:
    """A setting as it is typed: 0.05, 2400."""
    return format(value, "z.10g")


def as_ratio(value: Any) -> str:
    """Two decimals, or two digits below 0.095 and from 100."""
    return fixed(value, 2) if absent(value) or 0.095 <= value < 100 else digits(value, 2)


def probability(value: Any) -> str:
    """Four decimals, and never 0 unless it is."""
    return "<0.0001" if not absent(value) and 0 < value < 1e-4 else fixed(value, 4)


def span(lower: Any, upper: Any, write: Writer) -> str:
    """1.20 to 3.40."""
    return "–" if absent(lower) and absent(upper) else f"{write(lower)} to {write(upper)}"


def with_span(value: Any, lower: Any, upper: Any, write: Writer) -> str:
    """2.00 (1.20 to 3.40)."""
    return (
        write(value) if absent(lower) and absent(upper) else f"{write(value)} ({span(lower, upper, write)})"
    )


def times(factor: float, value: Any) -> float | None:
    """A value in another unit."""
    return None if absent(value) else factor * value


def share(part: Any, whole: Any) -> float | None:
    """The share of nothing has no value."""
    return None if absent(part) or absent(whole) or not whole else part / whole


def counted(n: float, one: str, many: str = "") -> str:
    """1 event, 1,200 events."""
    return f"1 {one}" if n == 1 else f"{n:,.0f} {many or one + 's'}"


def in_words(items: Iterable[object]) -> str:
    """A, B and C."""
    *first, last = map(str, items)
    return f"{', '.join(first)} and {last}" if first else last


def capital(text: str) -> str:
    """The first letter in upper case."""
    return text[:1].upper() + text[1:]


def answer(value: bool) -> str:
    """Yes or No."""
    return "Yes" if value else "No"
