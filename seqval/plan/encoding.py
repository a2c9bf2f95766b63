"""What the bytes of a plan or a data file show of their encoding, and file names that have none."""

import codecs
import re
from os import PathLike

_MARKS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
    (codecs.BOM_UTF8,): "utf-8-sig",
}
# Western words have no control codes, no run of accented letters, and no symbols inside them. The last
# pattern is UTF-8 read as a code page, in a file that joins the two.
_GARBLED = re.compile(
    r"[\x80-\x9f\ufffd]|[^\x00-\x7f]{4}|[À-ÿ]{3}|[A-Za-z][¡-¬®-³¹-¿ƒ†‡ˆ‰˜][A-Za-z]|[ÂÃ][^\x00-\x7fÀ-ÿ]"
)


def marked_encoding(start: bytes) -> str | None:
    """The encoding that a text's first bytes show: a byte-order mark, or the zero bytes of bare UTF-16."""
    for marks, encoding in _MARKS.items():
        if start.startswith(marks):
            return encoding
    even, odd = start[:4096:2].count(0), start[1:4096:2].count(0)
    if max(even, odd) > len(start[:4096]) / 4 and min(even, odd) <= max(even, odd) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def file_name(path: str | PathLike[str]) -> str:
    r"""A path as text that can be printed and stored. A byte that is not UTF-8 is written out, as in caf\xe9.csv."""
    return re.sub("[\ud800-\udfff]", lambda byte: f"\\x{ord(byte[0]) % 256:02x}", str(path))


def is_garbled(text: str) -> bool:
    """Whether text that was read as Western European is plainly something else."""
    return bool(_GARBLED.search(text))
