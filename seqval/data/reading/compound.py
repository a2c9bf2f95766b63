"""Microsoft's compound file, the container of an xls workbook: sectors, and a table that chains them into streams."""

import struct
from collections.abc import Collection, Sequence

_SPECIAL = 0xFFFF_FFFA  # from here up, a sector's number means the end of a chain, or none
_ENTRY, _SMALL_SECTOR = 128, 64  # bytes


def stream_of(content: bytes, names: Collection[str]) -> bytes:
    """The first stream whose name, in lower case, is among `names`. A damaged file raises some error."""
    size = 1 << struct.unpack_from("<H", content, 30)[0]
    count, directory, _, small_below, small_table, _, more = struct.unpack_from("<7I", content, 44)
    sectors = content[size:]
    places = _numbers(content[76:512])
    while more < _SPECIAL and len(places) < min(count, len(sectors) // size):
        *further, more = _numbers(sectors[more * size : (more + 1) * size])
        places += further
    table = _numbers(b"".join(sectors[k * size : (k + 1) * size] for k in places if k < _SPECIAL))
    entries = _chained(sectors, size, table, directory)
    for at in range(0, len(entries), _ENTRY):
        if entries[at : at + 64].decode("utf-16-le", "replace").partition("\0")[0].lower() in names:
            start, length = struct.unpack_from("<II", entries, at + 116)
            if length >= small_below:
                return _chained(sectors, size, table, start)[:length]
            small = _chained(sectors, size, table, struct.unpack_from("<I", entries, 116)[0])
            links = _numbers(_chained(sectors, size, table, small_table))
            return _chained(small, _SMALL_SECTOR, links, start)[:length]
    raise ValueError("no such stream")


def _numbers(data: bytes) -> list[int]:
    return list(struct.unpack(f"<{len(data) // 4}I", data))


def _chained(sectors: bytes, size: int, table: Sequence[int], sector: int) -> bytes:
    parts: dict[int, bytes] = {}
    while sector < _SPECIAL and sector not in parts:
        parts[sector], sector = sectors[sector * size : (sector + 1) * size], table[sector]
    return b"".join(parts.values())
