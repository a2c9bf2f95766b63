"""Pagination. Every block is cut into strips of known height, and the strips are dealt onto pages.

So page numbers are known before anything is drawn, and a cell may be taller than a page. docs/development.md says
why reportlab's Platypus is not used.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from seqval.report.pdf.pen import Pen
from seqval.report.pdf.style import HEIGHT


@dataclass(frozen=True)
class Bookmark:
    """An entry of the outline. Level 0 is the top."""

    key: str
    title: str
    level: int


@dataclass(frozen=True)
class Strip:
    """A slice across the page that is never split."""

    height: float
    draw: Callable[[Pen], None]
    space: float = 0.0  # above it, except at the top of a page
    keep: bool = False  # on one page with the next strip
    header: Sequence[Strip] = ()  # drawn above it if it is first on a page
    new_page: bool = False
    bookmark: Bookmark | None = None


Page = list[tuple[float, Strip]]


def gap(height: float) -> Strip:
    """Empty space."""
    return Strip(height, lambda pen: None)


def height_of(strips: Sequence[Strip]) -> float:
    """The height of strips in the middle of a page."""
    return sum(strip.space + strip.height for strip in strips)


def kept(strips: Sequence[Strip]) -> list[Strip]:
    """The strips, on one page with whatever follows them."""
    return [replace(strip, keep=True) for strip in strips]


def together(strips: Sequence[Strip]) -> list[Strip]:
    """The strips, all on one page if a page can hold them."""
    return [*kept(strips[:-1]), *strips[-1:]]


def spaced(strips: Sequence[Strip], space: float) -> list[Strip]:
    """The strips, with `space` above the first."""
    return [*(replace(strip, space=space) for strip in strips[:1]), *strips[1:]]


def headed(
    top: Sequence[Strip], rows: Sequence[Strip], bottom: Sequence[Strip], again: Sequence[Strip]
) -> list[Strip]:
    """Rows between a top and a bottom, with the header `again` on each further page.

    A row's own header goes below that. Few rows stay together.
    """
    if height_of([*top, *rows, *bottom]) <= 0.45 * HEIGHT:
        return together([*top, *rows, *bottom])

    def header(row: Strip) -> Sequence[Strip]:
        return next(one for one in ([*again, *row.header], again, ()) if height_of(one) <= 0.3 * HEIGHT)

    last = len(rows) - 1
    body = [
        replace(row, header=header(row), keep=row.keep or index < 2 or index >= last - 1)
        for index, row in enumerate(rows)
    ]
    whole = [*kept(top), *body, *kept(bottom)]
    return [*whole[:-1], replace(whole[-1], keep=False)]


def paginate(strips: Sequence[Strip]) -> list[Page]:
    """Pages of strips, each with its distance from the top of the text area."""
    pages: list[Page] = [[]]
    y = 0.0
    for run in _runs(strips):
        needed = height_of(run)
        turn = run[0].new_page or (y + needed > HEIGHT >= needed)
        for strip in run:
            if pages[-1] and (turn or y + strip.space + strip.height > HEIGHT):
                pages.append([])
                y = 0.0
                for repeated in strip.header:
                    pages[-1].append((y, repeated))
                    y += repeated.height
            turn = False
            y += strip.space if pages[-1] else 0.0
            pages[-1].append((y, strip))
            y += strip.height
    return pages


def _runs(strips: Sequence[Strip]) -> Iterator[list[Strip]]:
    run: list[Strip] = []
    for strip in strips:
        if run and (strip.new_page or not run[-1].keep):
            yield run
            run = []
        run.append(strip)
    if run:
        yield run
