"""Numbers as text, the same in every report and message.

None and NaN become a dash, and an infinity its sign. Negative numbers keep the ASCII hyphen and counts in
tables have no thousands separator, so that both can be searched for and pasted.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable

DASH = "–"
INFINITY = "∞"


def _finite(value: float | None, write: Callable[[float], str]) -> str:
    if value is None or math.isnan(value):
        return DASH
    if math.isinf(value):
        return INFINITY if value > 0 else f"-{INFINITY}"
    return write(float(value))


def number(value: float | None, decimals: int = 2) -> str:
    """A fixed number of decimals: 2.35. What rounds to zero has no sign; 10^12 and more has an exponent."""
    return _finite(value, lambda x: f"{x:z.{decimals}f}" if abs(x) < 1e12 else f"{x:.2e}")


def significant(value: float | None, digits: int = 3) -> str:
    """At least `digits` significant digits: 0.0123, 1.20, 1234, 1.20e-07."""

    def write(x: float) -> str:
        if x == 0:
            return "0"
        scientific = f"{x:.{digits - 1}e}"
        exponent = int(scientific.partition("e")[2])
        return f"{x:.{max(0, digits - 1 - exponent)}f}" if -5 <= exponent < 9 else scientific

    return _finite(value, write)


def compact(value: float | None) -> str:
    """A setting as it would be typed, to ten digits: 0.05, 1, 2400."""
    return _finite(value, lambda x: f"{x:z.10g}")


def count(value: float | None, *, grouped: bool = False) -> str:
    """A whole number: 12345 in a table, or 12,345 in a sentence when `grouped`."""
    return _finite(value, lambda x: f"{x:z,.0f}" if grouped else f"{x:z.0f}")


def percent(share: float | None, decimals: int = 1, *, sign: bool = True) -> str:
    """A proportion as a percentage: 0.123 gives 12.3%, or 12.3 without the `sign`."""
    return _finite(share, lambda x: number(100 * x, decimals) + ("%" if sign else ""))


def count_percent(part: float | None, whole: float | None, decimals: int = 1) -> str:
    """A count and its percentage of `whole`: 12 (3.4). The percentage of nothing is a dash."""
    if part is None:
        return DASH
    return f"{count(part)} ({percent(part / whole if whole else None, decimals, sign=False)})"


def ratio(value: float | None) -> str:
    """A ratio to two decimals, with more where it would otherwise read as 0, and fewer from 100."""
    return _finite(value, lambda x: significant(x, 2) if x < 0.095 or x >= 100 else number(x))


def interval(lower: float | None, upper: float | None, write: Callable[[float | None], str] = number) -> str:
    """Two limits, each put into text by `write`: 1.20 to 3.40, or 1.20 to ∞. One dash if both are missing."""
    limits = write(lower), write(upper)
    return DASH if limits == (DASH, DASH) else " to ".join(limits)


def estimate(
    value: float | None,
    lower: float | None,
    upper: float | None,
    write: Callable[[float | None], str] = number,
) -> str:
    """An estimate with its limits, if it has any: 2.00 (1.20 to 3.40)."""
    limits = interval(lower, upper, write)
    return write(value) if limits == DASH else f"{write(value)} ({limits})"


def p_value(value: float | None) -> str:
    """A probability to four decimals; a smaller one that is not zero reads <0.0001."""
    return _finite(value, lambda x: "<0.0001" if 0 < x < 0.0001 else number(x, 4))


def yes_no(value: bool | None) -> str:
    """Yes, No or a dash."""
    return DASH if value is None else "Yes" if value else "No"


def plural(n: float, one: str, many: str | None = None) -> str:
    """A count with its noun: 1 event, 1,200 events; `plural(2, "person", "people")`."""
    return f"{count(n, grouped=True)} {one if n == 1 else many or one + 's'}"


def listed(items: Iterable[object], conjunction: str = "and", *, limit: int | None = None) -> str:
    """Items in a sentence: A, B and C. Past `limit` items: A, B and 3 more."""
    words = [str(item) for item in items]
    if limit is not None and len(words) > limit:
        words = [*words[:limit], f"{len(words) - limit:,} more"]
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}" if len(words) > 1 else "".join(words)


def sentence_case(text: str) -> str:
    """`text` with a capital first letter and the rest as it is."""
    return text[:1].upper() + text[1:]
