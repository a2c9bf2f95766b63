"""Which rows of a sheet are hidden, by hand or by a filter. calamine does not say."""

import io
import posixpath
import struct
import zipfile
from collections.abc import Callable, Iterator
from itertools import islice
from xml.parsers import expat

import numpy as np

from seqval.data.reading.compound import stream_of

_XLS_END, _XLS_SHEET, _XLS_ROW = 0x000A, 0x0085, 0x0208
_XLSB_ROW, _XLSB_SHEET = 0, 156


class Package:
    """A zipped workbook, whose members may be named in any case and with either slash."""

    def __init__(self, content: bytes) -> None:
        self._archive = zipfile.ZipFile(io.BytesIO(content))
        self.members = {self._key(member.filename): member for member in self._archive.infolist()}

    def read(self, name: str) -> bytes:
        """A member's content."""
        return self._archive.read(self.members[self._key(name)])

    def scan(self, name: str, tags: set[str], found: Callable[[str, dict[str, str]], object]) -> None:
        """Call `found` with each of the `tags` in an XML member, and its attributes. Prefixes are dropped."""

        def start(tag: str, attributes: dict[str, str]) -> None:
            if (tag := tag.rpartition(":")[2]) in tags:
                found(tag, {key.rpartition(":")[2]: value for key, value in attributes.items()})

        parser = expat.ParserCreate()
        parser.StartElementHandler = start
        with self._archive.open(self.members[self._key(name)]) as member:
            parser.ParseFile(member)

    def elements(self, name: str, tag: str) -> list[dict[str, str]]:
        """The attributes of each `tag` in an XML member."""
        found: list[dict[str, str]] = []
        self.scan(name, {tag}, lambda _, attributes: found.append(attributes))
        return found

    def linked(self, name: str, key: str, ending: str) -> str:
        """The member to which `name` has a link whose `key` is `ending`, or a path that ends with it."""
        folder, file = posixpath.split(name)
        links = self.elements(posixpath.join(folder, "_rels", f"{file}.rels"), "Relationship")
        targets = {link[key].rpartition("/")[2]: link["Target"] for link in links}
        return posixpath.join(folder, targets[ending].replace("\\", "/"))

    @staticmethod
    def _key(name: str) -> str:
        return posixpath.normpath(name.replace("\\", "/")).lstrip("/").lower()


def hidden_rows(content: bytes, sheet: int, rows: list[int]) -> int | None:
    """How many of the sorted `rows` are hidden in the workbook's sheet number `sheet`. None if that cannot be told."""
    try:
        spans = _of_package(Package(content), sheet) if content.startswith(b"PK") else _of_xls(content, sheet)
        starts, stops = np.array(sorted(set(spans)), dtype=np.int64).reshape(-1, 2).T
    except MemoryError:
        raise
    except Exception:  # calamine reads some files that break their format's rules
        return None
    return int((np.searchsorted(rows, stops) - np.searchsorted(rows, starts)).sum())


def _of_package(package: Package, sheet: int) -> list[tuple[int, int]]:
    """Each run of hidden rows, as its first row from 0 and the row after its last."""
    if "content.xml" in package.members:
        return _of_ods(package, sheet)
    has_links = "_rels/.rels" in package.members
    book = package.linked("", "Type", "officeDocument") if has_links else "xl/workbook.xml"
    if book.lower().endswith(".bin"):
        return _of_xlsb(package, book, sheet)
    spans, number = [], 0

    def row(_: str, attributes: dict[str, str]) -> None:
        nonlocal number
        number = int(attributes.get("r", number + 1))
        if attributes.get("hidden") in ("1", "true") or float(attributes.get("ht", 1)) == 0:
            spans.append((number - 1, number))

    package.scan(package.linked(book, "Id", package.elements(book, "sheet")[sheet]["id"]), {"row"}, row)
    return spans


def _of_ods(package: Package, sheet: int) -> list[tuple[int, int]]:
    spans, table, number = [], -1, 0

    def element(tag: str, attributes: dict[str, str]) -> None:
        nonlocal table, number
        if tag == "table":
            table, number = table + 1, 0
        elif table == sheet:
            first, number = number, number + int(attributes.get("number-rows-repeated", 1))
            if attributes.get("visibility") in ("collapse", "filter"):
                spans.append((first, number))

    package.scan("content.xml", {"table", "table-row"}, element)
    return spans


def _of_xls(content: bytes, sheet: int) -> list[tuple[int, int]]:
    book = stream_of(content, ("workbook", "book"))

    def records(at: int, wanted: int) -> Iterator[bytes]:
        while (head := struct.unpack_from("<HH", book, at))[0] != _XLS_END:
            at += 4 + head[1]
            if head[0] == wanted:
                yield book[at - head[1] : at]

    start = int.from_bytes(next(islice(records(0, _XLS_SHEET), sheet, None))[:4], "little")
    hidden = [int.from_bytes(row[:2], "little") for row in records(start, _XLS_ROW) if row[12] & 0x20]
    return [(number, number + 1) for number in hidden]


def _of_xlsb(package: Package, book: str, sheet: int) -> list[tuple[int, int]]:
    about = next(islice(_xlsb_records(package.read(book), _XLSB_SHEET), sheet, None))
    link = about[12 : 12 + 2 * int.from_bytes(about[8:12], "little")].decode("utf-16-le")
    rows = _xlsb_records(package.read(package.linked(book, "Id", link)), _XLSB_ROW)
    hidden = [int.from_bytes(row[:4], "little") for row in rows if row[11] & 0x10]
    return [(number, number + 1) for number in hidden]


def _xlsb_records(data: bytes, wanted: int) -> Iterator[bytes]:
    """Each record starts with its kind and its size, both written seven bits to a byte."""
    at = 0

    def number() -> int:
        nonlocal at
        value = 0
        for shift in (0, 7, 14, 21):
            value, at = value | (data[at] & 127) << shift, at + 1
            if data[at - 1] < 128:
                break
        return value

    while at < len(data):
        kind, size = number(), number()
        at += size
        if kind == wanted:
            yield data[at - size : at]
