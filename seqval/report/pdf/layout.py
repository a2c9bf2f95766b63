"""A document as one run of strips: its title, headings, numbered tables and figures, and contents."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from seqval import content
from seqval.errors import ReportError
from seqval.report.pdf import charts, fonts, forest, prose, style, tables
from seqval.report.pdf.pen import Pen
from seqval.report.pdf.strips import Bookmark, Page, Strip, gap, kept, paginate, spaced, together
from seqval.report.pdf.style import WIDTH, TextStyle

_ENTRY = TextStyle(8.5)
_NUMBERED: dict[type, tuple[str, Callable[[Any, str], list[Strip]]]] = {
    content.Facts: ("Table", tables.facts),
    content.Grid: ("Table", tables.grid),
    content.Chart: ("Figure", charts.chart),
    content.Panels: ("Figure", charts.panels),
    content.Forest: ("Figure", forest.forest),
    content.DotPlot: ("Figure", forest.dot_plot),
}


class Layout:
    """A document dealt onto pages."""

    def __init__(self, document: content.Document, notices: Sequence[str]) -> None:
        self._document = document
        self._counts: Counter[str] = Counter()
        strips = _title(document)
        for notice in notices:
            strips += spaced(prose.notice(notice), 8)
        for section in document.sections:
            strips += self._section(section, 0)
        self.pages: list[Page] = paginate(strips)
        self._chapters = [
            (strip.bookmark, number)
            for number, page in enumerate(self.pages, 1)
            for _, strip in page
            if strip.bookmark and strip.bookmark.level == 0
        ]

    def _section(self, section: content.Section, level: int) -> list[Strip]:
        strips: list[Strip] = []
        if section.title:
            type_ = style.HEADINGS[min(level, len(style.HEADINGS) - 1)]
            strips = spaced(kept(prose.paragraph(section.title, type_)), 12 if level else 20)
            strips[0] = replace(strips[0], bookmark=self._bookmark(section.title, level))
        inner = level + 1 if section.title else level
        for index, block in enumerate(section.blocks):
            body = self._block(block, inner)
            if isinstance(block, content.Section):
                strips += body
                continue
            prose_like = isinstance(block, content.Text | content.Bullets)
            following = section.blocks[index + 1 : index + 2]
            if isinstance(block, content.Text) and following and index == 0 and len(body) <= 4:
                body = kept(body)  # a heading and its short introduction stay with what they introduce
            strips += spaced(body, 6 if prose_like or (index == 0 and section.title) else 12)
        if strips:
            strips[0] = replace(strips[0], new_page=section.new_page or strips[0].new_page)
            strips[-1] = replace(strips[-1], keep=False)
        return strips

    def _block(self, block: content.Block, level: int) -> list[Strip]:
        match block:
            case content.Text():
                return prose.text(block)
            case content.Bullets():
                return prose.bullets(block)
            case content.Callout():
                return prose.callout(block)
            case content.Highlights():
                return prose.highlights(block)
            case content.SignOff():
                return prose.sign_off(block)
            case content.Contents():
                return self._contents()
            case content.Section():
                return self._section(block, level)
        if type(block) not in _NUMBERED:
            raise ReportError(f"A section cannot hold {block!r}; use a block of seqval.content.")
        kind, lay_out = _NUMBERED[type(block)]
        label = self._label(kind, block.title)
        strips = lay_out(block, label)
        if label and level:
            strips[0] = replace(strips[0], bookmark=self._bookmark(label, level))
        return strips

    def _label(self, kind: str, title: str) -> str:
        if not title:
            return ""
        self._counts[kind] += 1
        return f"{kind} {self._counts[kind]}. {title}"

    def _bookmark(self, title: str, level: int) -> Bookmark:
        self._counts["bookmark"] += 1
        return Bookmark(f"mark-{self._counts['bookmark']}", " ".join(fonts.printable(title).split()), level)

    def _contents(self) -> list[Strip]:
        """Two columns of entries, whose page numbers are looked up when they are drawn."""
        count = _chapter_count(self._document.sections)
        rows = -(-count // 2)
        width = WIDTH / 2 - 12

        def draw(pen: Pen, row: int) -> None:
            for (mark, page), x in zip(self._chapters[row::rows], (0, WIDTH - width), strict=False):
                title = fonts.clipped(mark.title, _ENTRY, width - 28)
                pen.text(title, x, 0, _ENTRY)
                leader = [(x + fonts.width(title[0], _ENTRY) + 4, _ENTRY.size), (x + width - 18, _ENTRY.size)]
                pen.line(leader, style.RULE, 0.5, (0.6, 2))
                pen.text([str(page)], x + width, 0, _ENTRY, "right")
                pen.link(mark.key, x, width, _ENTRY.leading)

        entries = [Strip(_ENTRY.leading + 1, partial(draw, row=row)) for row in range(rows)]
        return together([*prose.caption("Contents"), *entries])


def _chapter_count(blocks: Sequence[content.Block]) -> int:
    sections = [block for block in blocks if isinstance(block, content.Section)]
    return sum(1 if section.title else _chapter_count(section.blocks) for section in sections)


def _title(document: content.Document) -> list[Strip]:
    size = style.TITLE.size if len(document.title) <= 100 else 14
    return [
        *prose.paragraph(document.kind, TextStyle(10, True, style.MUTED)),
        *prose.paragraph(document.title, replace(style.TITLE, size=size)),
        *prose.paragraph(document.subtitle, replace(style.LEAD, colour=style.MUTED)),
        gap(6),
        Strip(1, lambda pen: pen.rule(0, WIDTH, 0, style.NAVY, 1.4)),
    ]
