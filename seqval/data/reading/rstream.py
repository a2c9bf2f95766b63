"""R's serialization, versions 2 and 3: the stream inside rds and RData files.

The stream has no index, so every object must be walked through. Only what can be part of a data frame is built, and a
long vector is not read until it is asked for. Nothing in the file is run.
"""

import io
import re
import struct
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from seqval import limits

NA_INTEGER = -(2**31)
LOGICAL, INTEGER, REAL, STRINGS, LIST = 10, 13, 14, 16, 19
_SYMBOL, _PAIR, _ENVIRONMENT, _STRING = 1, 2, 4, 9
_EXPRESSIONS, _BYTE_CODE, _POINTER, _WEAK, _RAW, _S4 = 20, 21, 22, 23, 24, 25
_COMPACT, _NULL, _REFERENCE = 238, 254, 255
_NUMBERS = {LOGICAL: "i4", INTEGER: "i4", REAL: "f8", 15: "c16", _RAW: "u1"}
_PAIRS = {_PAIR, 3, 5, 6, 17}  # also closures, promises, calls and "..."
_BUILT_IN = {7, 8}
_NAMED_PLACES = {247, 248, 249}  # packages and namespaces
_CONSTANTS = {241, 242, *range(250, 255)}  # NULL, the global environment and the like
_HAS_ATTRIBUTES, _HAS_TAG, _LATIN_1 = 1 << 9, 1 << 10, 1 << 14
# Byte code writes its calls in a way of its own.
_CALLS, _CALLS_WITH_ATTRIBUTES, _CALL_AGAIN, _CALL_FIRST = {2, 6}, {239, 240}, 243, 244

_SHORT = 1_000  # elements of a vector that is read at once
_DEEPEST = 12  # levels to which objects are built
_ESCAPE = re.compile(rb"\\([0-7]{3}|.)")
_ESCAPED = dict(zip(b"ntvbrfa", b"\n\t\v\b\r\f\a", strict=True))


@dataclass(frozen=True)
class RObject:
    """A vector or list. Any other object has the `kind` 0.

    `values` gives an array of numbers, a list of objects, or a list of strings. A string is None if it is NA, and bytes
    unless the file marks it as Latin-1.
    """

    kind: int = 0
    length: int = 0
    values: Callable[[], Any] = list
    attributes: dict[str, "RObject"] = field(default_factory=dict)


class _Binary:
    """The numbers and strings of a binary stream."""

    def __init__(self, stream: IO[bytes], order: str) -> None:
        self.stream, self._order, self._unpack = stream, order, struct.Struct(order + "i").unpack

    def integer(self) -> int:
        return int(self._unpack(self.string(4))[0])

    def string(self, size: int) -> bytes:
        if size < 0 or len(found := self.stream.read(size)) < size:
            raise ValueError("it ends too soon")
        return found

    def numbers(self, kind: str, count: int) -> NDArray[Any]:
        return np.frombuffer(self.string(count * int(kind[1:])), self._order + kind).astype(kind)

    def pass_numbers(self, kind: str, count: int) -> None:
        self.stream.seek(count * int(kind[1:]) - 1, io.SEEK_CUR)
        self.string(1)


class _Ascii:
    """The same of a stream that was saved with `ascii = TRUE`, which has one value on each line."""

    def __init__(self, stream: IO[bytes]) -> None:
        self.stream = stream

    def integer(self) -> int:
        return NA_INTEGER if (word := self._line()) == b"NA" else int(word)

    def string(self, size: int) -> bytes:
        return _ESCAPE.sub(self._unescaped, self._line(4 * size))

    def numbers(self, kind: str, count: int) -> NDArray[Any]:
        if kind not in ("i4", "f8"):
            self.pass_numbers(kind, count)
            return np.zeros(0)
        read = self.integer if kind == "i4" else self._real
        return np.array([read() for _ in range(count)], dtype=kind)

    def pass_numbers(self, kind: str, count: int) -> None:
        for _ in range(count * (2 if kind == "c16" else 1)):
            self._line()

    def _real(self) -> float:
        word = self._line().decode()
        return np.nan if word == "NA" else float.fromhex(word) if "x" in word else float(word)

    def _line(self, size: int = 0) -> bytes:
        if not (line := self.stream.readline(max(size, 0) + 64)).endswith(b"\n"):
            raise ValueError("it ends too soon")
        return line.rstrip(b"\r\n")

    @staticmethod
    def _unescaped(match: re.Match[bytes]) -> bytes:
        code = match[1]
        return bytes([int(code, 8) if len(code) == 3 else _ESCAPED.get(code[0], code[0])])


class RStream:
    """The `objects` of an RData file by name, or the one of an rds file under the name "".

    `stream` must stay open while their values are read. A damaged one raises ValueError or LookupError.
    """

    def __init__(self, stream: IO[bytes]) -> None:
        start = stream.readline(8).strip()
        self.is_workspace = start.startswith(b"RD")
        form = stream.readline(8).strip() if self.is_workspace else start
        self._in = _Ascii(stream) if form == b"A" else _Binary(stream, {b"X": ">", b"B": "<"}[form])
        self._known: list[str] = []  # what a reference may point to: symbols by name, and "" for the rest
        version, _, _ = (self._in.integer() for _ in range(3))
        #: The code page of the R session that saved the file, where the file says.
        self.encoding = self._in.string(self._in.integer()).decode() if version == 3 else None
        self.objects = dict(self._pairs(1, 2)) if self.is_workspace else {"": self._object(1, 2)}
        stream.read(1)  # a compressed file's checksum is tested at its end

    def _object(self, depth: int, lists: int, flags: int | None = None) -> RObject:
        """The next object. Lists are built `lists` deep: a data frame is one, and a column may be another."""
        flags = self._in.integer() if flags is None else flags
        kind = flags & 255
        if depth > _DEEPEST or not (kind in (STRINGS, LIST, _COMPACT) or kind in _NUMBERS):
            self._pass(flags=flags)
            return RObject()
        if kind == _COMPACT:
            return replace(self._compact(depth, lists), attributes=dict(self._pairs(depth + 1, 0)))
        if kind != LIST:
            found = self._vector(kind)
        elif (length := self._length()) <= (0, 20, limits.MAX_COLUMNS)[lists]:
            parts = [self._object(depth + 1, lists - 1) for _ in range(length)]
            found = RObject(LIST, length, parts.copy)
        else:
            self._pass(length)
            found = RObject()
        if flags & _HAS_ATTRIBUTES:
            found.attributes.update(self._pairs(depth + 1, 0))
        return found

    def _pairs(self, depth: int, lists: int) -> list[tuple[str, RObject]]:
        """A chain of names and objects. One that ends in an object, not NULL, has it as its last."""
        found = []
        while (flags := self._in.integer()) & 255 == _PAIR:
            self._pass(bool(flags & _HAS_ATTRIBUTES))
            name = self._symbol(self._in.integer()) if flags & _HAS_TAG else ""
            found.append((name, self._object(depth, lists)))
        return found if flags == _NULL else [*found, ("", self._object(depth, lists, flags))]

    def _compact(self, depth: int, lists: int) -> RObject:
        """A vector that R holds in another form (ALTREP): 1:n, a wrapped vector, or numbers yet to become text."""
        self._in.integer()
        form = self._symbol(self._in.integer())
        self._pass(1)
        first, *rest = [part for _, part in self._pairs(depth + 1, lists)] or [RObject()]
        if form in ("compact_intseq", "compact_realseq"):
            count, start, step = first.values().tolist()
            kind = INTEGER if form == "compact_intseq" else REAL
            return RObject(kind, int(count), lambda: start + step * np.arange(int(count)))
        if form == "deferred_string":
            return RObject(STRINGS, first.length, partial(_as_character, first, int(rest[0].values()[0])))
        return first if form.startswith("wrap_") else RObject()

    def _vector(self, kind: int) -> RObject:
        length, stream = self._length(), self._in.stream

        def read() -> Any:
            if kind == STRINGS:
                return [self._string() for _ in range(length)]
            return self._in.numbers(_NUMBERS[kind], length)

        def read_later() -> Any:
            stream.seek(start)
            return read()

        if length <= _SHORT:
            return RObject(kind, length, read().copy)
        start = stream.tell()
        if kind == STRINGS:
            for _ in range(length):
                self._string()
        else:
            self._in.pass_numbers(_NUMBERS[kind], length)
        return RObject(kind, length, read_later)

    def _length(self) -> int:
        if (length := self._in.integer()) == -1:
            length = (self._in.integer() << 32) + self._in.integer() % 2**32
        if length < 0:
            raise ValueError("a length is negative")
        return length

    def _string(self) -> str | bytes | None:
        flags, size = self._in.integer(), self._in.integer()
        if flags & 255 != _STRING:
            raise ValueError("a string is missing")
        if size == -1:
            return None
        raw = self._in.string(size)
        return raw.decode("cp1252", "replace") if flags & _LATIN_1 else raw

    def _symbol(self, flags: int) -> str:
        if flags & 255 == _REFERENCE:
            return self._known[(flags >> 8 or self._in.integer()) - 1]
        if flags & 255 != _SYMBOL:
            self._pass(flags=flags)
            return ""
        name = self._string() or ""
        self._known.append(name if isinstance(name, str) else name.decode("utf-8", "replace"))
        return self._known[-1]

    def _pass(self, count: int = 0, *, flags: int | None = None) -> None:
        """Walk through `count` objects, or the one whose `flags` were read, however deeply they nest."""
        due = [(self._step, count)] if flags is None else self._step(flags)[::-1]
        while due:
            step, left = due.pop()
            if left > 1:
                due.append((step, left - 1))
            if left > 0:
                due.extend(task for task in step(self._in.integer())[::-1] if task[1])

    def _step(self, flags: int) -> list[tuple[Any, int]]:
        """Read an object's own bytes. Gives what is inside it: the step that reads each part, and how many."""
        kind, inside = flags & 255, int(bool(flags & _HAS_ATTRIBUTES))
        if kind in (_SYMBOL, _REFERENCE):
            self._symbol(flags)
            return []
        if kind in (_ENVIRONMENT, _POINTER, _WEAK) or kind in _NAMED_PLACES:
            self._known.append("")
        if kind in _PAIRS:
            inside += 2 + bool(flags & _HAS_TAG)
        elif kind in _NUMBERS or kind == STRINGS:
            self._vector(kind)
        elif kind in (LIST, _EXPRESSIONS):
            inside += self._length()
        elif kind == _STRING or kind in _BUILT_IN:
            if (size := self._in.integer()) != -1:
                self._in.string(size)
        elif kind == _ENVIRONMENT or kind in _NAMED_PLACES:
            self._in.integer()
            inside = 4 if kind == _ENVIRONMENT else self._length()
        elif kind == _BYTE_CODE:
            self._in.integer()
            return [*self._code(_BYTE_CODE), (self._step, inside)]
        elif kind in (_POINTER, _COMPACT):
            inside = inside + 2 if kind == _POINTER else 3
        elif kind not in (_WEAK, _S4) and kind not in _CONSTANTS:
            raise ValueError(f"unknown object type {kind}")
        return [(self._step, inside)]

    def _code(self, kind: int) -> list[tuple[Any, int]]:
        """The step for a constant of byte code, or a part of a call in it."""
        if kind == _BYTE_CODE:
            return [(self._step, 1), (lambda count: [(self._code, count)], 1)]
        if kind == _CALL_AGAIN:
            self._in.integer()
            return []
        if kind == _CALL_FIRST:
            _, kind = self._in.integer(), self._in.integer()
        if kind in _CALLS or kind in _CALLS_WITH_ATTRIBUTES:
            return [(self._step, 1 if kind in _CALLS else 2), (self._code, 2)]
        return [(self._step, 1)]


def _as_character(numbers: RObject, penalty: int) -> list[str | None]:
    """R's text for numbers: 15 significant digits, with an exponent where that is shorter by more than `penalty`."""

    def written(value: float) -> str | None:
        if numbers.kind != REAL:
            return None if value == NA_INTEGER else str(int(value))
        if not np.isfinite(value):
            return None if np.isnan(value) else "Inf" if value > 0 else "-Inf"
        digits, _, power = f"{value:z.14e}".partition("e")
        digits = digits.rstrip("0")
        fixed = f"{value:z.{max(len(digits.partition('.')[2]) - int(power), 0)}f}"
        scientific = f"{digits.rstrip('.')}e{power}"
        return fixed if len(fixed) <= len(scientific) + penalty else scientific

    distinct, codes = np.unique(numbers.values(), return_inverse=True)
    return list(np.array([written(value) for value in distinct.tolist()], dtype=object)[codes])
