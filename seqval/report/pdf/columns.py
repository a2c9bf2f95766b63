"""Fitting a table to the page: its type size, its columns' widths and, if it is too wide, its parts."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from seqval.content import Column, Row
from seqval.report.pdf import fonts
from seqval.report.pdf.style import WIDTH, TextStyle

INDENT = 1.0  # of an indented row, in ems
PADDING = 0.42  # on either side of a cell, in ems
_SIZES = (8.5, 8.0, 7.5, 7.0, 6.5)
_PART_SIZE = 7.5
_AIR = 0.3  # between columns, in ems: type is made smaller before this is given up
_WORD = 16.0  # a longer word may be broken, in ems
_PHRASE = 11.0  # a shorter cell is not wrapped, in ems
_FIGURE = re.compile(r"(?:[-+−–<>≤≥=±×%∞()\[\]/.,:;*\s\d]|(?<=\d)e|to|of)*")


@dataclass(frozen=True)
class TablePart:
    """Some of a table's columns, by index, with their widths at a type size."""

    columns: Sequence[int]
    widths: Sequence[float]
    size: float


def holds_figures(cells: Sequence[str]) -> bool:
    """Whether most cells are numbers, intervals or dashes."""
    filled = [cell for cell in cells if cell]
    return 2 * sum(bool(_FIGURE.fullmatch(cell)) for cell in filled) > len(filled)


def fit(columns: Sequence[Column], rows: Sequence[Row], keys: int) -> list[TablePart]:
    """The table in one part at the largest size that fits, or else in parts that repeat its key columns."""
    least, most = _needs(columns, [row for row in rows if row.style != "heading"])
    everything = range(len(columns))
    for size in _SIZES:
        air = 0 if size == _SIZES[-1] else _AIR * len(columns)
        if (sum(least) + air) * size <= WIDTH:
            return [_part(everything, least, most, size)]
    room = 0.96 * WIDTH / _PART_SIZE
    keys = max(0, min(keys, len(columns) - 1))
    while sum(least[:keys]) > room / 2:
        keys -= 1
    rest, room = list(everything[keys:]), room - sum(least[:keys])
    groups = _deal(rest, least, room, len(rest))
    even = _deal(rest, least, room, -(-len(rest) // len(groups)))
    chosen = even if len(even) == len(groups) else groups
    return [_part([*range(keys), *group], least, most, _PART_SIZE) for group in chosen]


def _needs(columns: Sequence[Column], rows: Sequence[Row]) -> tuple[list[float], list[float]]:
    """Each column's least width that reads well, and its width with nothing wrapped, in ems."""
    plain, bold = TextStyle(1), TextStyle(1, True)
    least, most = [], []
    for index, column in enumerate(columns):
        cells = {
            (
                row.cells[index],
                bold if row.style in ("strong", "alert") else plain,
                INDENT if index == 0 and row.style == "indent" else 0.0,
            )
            for row in rows
        }
        widest = max((fonts.width(cell, type_) + indent for cell, type_, indent in cells), default=0.0)
        word = max((fonts.longest_word(cell, type_) + indent for cell, type_, indent in cells), default=0.0)
        title = fonts.width(column.title, bold)
        word = max(word, fonts.longest_word(column.title, bold))
        least.append(max(min(word, _WORD), min(max(widest, title / 4), _PHRASE), 1.0) + 2 * PADDING)
        most.append(max(widest + 2 * PADDING, min(title, _WORD) + 2 * PADDING, least[-1]))
    for group, members in groupby(range(len(columns)), key=lambda index: columns[index].group):
        span = list(members)
        short = min(fonts.longest_word(group, bold), _WORD) + 2 * PADDING - sum(least[i] for i in span)
        for index in span:
            least[index] += max(short, 0.0) / len(span)
            most[index] = max(most[index], least[index])
    return least, most


def _deal(indices: Sequence[int], least: Sequence[float], room: float, limit: int) -> list[list[int]]:
    groups: list[list[int]] = [[]]
    for index in indices:
        if groups[-1] and (len(groups[-1]) == limit or sum(least[i] for i in [*groups[-1], index]) > room):
            groups.append([])
        groups[-1].append(index)
    return groups


def _part(indices: Sequence[int], least: Sequence[float], most: Sequence[float], size: float) -> TablePart:
    air = min(2 * _AIR * size, (WIDTH - size * sum(least[index] for index in indices)) / len(indices))
    widths = [least[index] * size + air for index in indices]
    wants = [(most[index] - least[index]) * size for index in indices]
    # Spare room goes by the square root of what a column lacks, so one long cell cannot starve the others.
    order = sorted(range(len(widths)), key=wants.__getitem__)
    for rank, index in enumerate(order):
        if wants[index] > 0:
            share = wants[index] ** 0.5 / sum(wants[other] ** 0.5 for other in order[rank:])
            widths[index] += min(wants[index], share * (WIDTH - sum(widths)))
    spare = (WIDTH - sum(widths)) / len(widths)
    return TablePart(list(indices), [width + spare for width in widths], size)
