"""One request and one packet for a whole programme. Each holds, by name, the ordinary file of every series."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from seqval import limits
from seqval.errors import DataError, SeqvalError
from seqval.plan.reading import Reading
from seqval.programme.plan import FORMAT, SeriesPlan
from seqval.programme.reading import Data, SharedData
from seqval.study import partner, storage
from seqval.study.centre import Absence
from seqval.study.contents import Fault
from seqval.study.contents.values import OBJECT, TEXT, member, members, whole
from seqval.study.exchange import Packet, Request
from seqval.study.sealed import opened
from seqval.version import __version__

_PURPOSES = ("look", "update")


@dataclass(frozen=True, kw_only=True)
class Bundle:
    """A programme's "request" or "packet", as `kind` says, for its look `look` or for an "update" after it.

    `parts` are the series' own files, as JSON values. In a request, `files` has each one's patterns of data files.
    """

    kind: str
    title: str
    look: int
    purpose: str
    parts: Mapping[str, Mapping[str, Any]]
    files: Mapping[str, Sequence[str]] = field(default_factory=dict)

    @property
    def stem(self) -> str:
        """What its file is named after."""
        return f"look-{self.look:02d}" + ("-update" if self.purpose == "update" else "")

    def to_bytes(self) -> bytes:
        """The file."""
        body = {
            "format": FORMAT,
            "kind": f"seqval {self.kind}",
            "seqval": __version__,
            "programme": self.title,
        }
        body |= {"look": self.look, "purpose": self.purpose, "files": self.files, "series": self.parts}
        return storage.encode(
            body | {"checksum": storage.digest(body)}, indent=2 if self.kind == "request" else None
        )

    def part(self, name: str) -> bytes:
        """A series' own file."""
        return storage.encode(self.parts[name], indent=2 if self.kind == "request" else None)

    @classmethod
    def read(cls, path: Path, kind: str) -> Bundle | None:
        """The programme's file at `path`; None if it is a single study's. Its parts are checked as they are used."""

        def parse(content: Mapping[str, Any]) -> Bundle | None:
            if "programme" not in content:
                return None
            parts, files = member(content, "series", OBJECT), member(content, "files", OBJECT)
            if not parts or member(content, "purpose", TEXT) not in _PURPOSES:
                raise Fault("it must hold one series or more, for a look or an update")
            return cls(
                kind=kind,
                title=member(content, "programme", TEXT),
                look=member(content, "look", whole(1, limits.MAX_LOOKS)),
                purpose=content["purpose"],
                parts={name: member(parts, name, OBJECT) for name in parts},
                files={name: members(files, name, TEXT) for name in files},
            )

        return opened(path, kind, parse)


@contextmanager
def unpacked(name: str, bundles: Mapping[Path, Bundle]) -> Iterator[list[Path]]:
    """A series' parts of the `bundles` as files, for the code that checks a study's. Errors name the bundles."""
    with tempfile.TemporaryDirectory() as folder:
        paths = {
            Path(folder, f"{k}.json"): path for k, path in enumerate(bundles) if name in bundles[path].parts
        }
        for part, path in paths.items():
            part.write_bytes(bundles[path].part(name))
        try:
            yield list(paths)
        except SeqvalError as error:
            message = str(error)
            for part, path in paths.items():
                message = message.replace(str(part), str(path))
            error.args = (message,)
            raise


class Packets:
    """The sites' files for one look or update of a programme, and the sites that are `absent`."""

    def __init__(
        self, paths: Sequence[Path], purpose: str, absent: Mapping[str, Absence] | None = None
    ) -> None:
        self._bundles: dict[Path, Bundle] = {}
        self._absent = absent or {}
        for path in paths:
            if (bundle := Bundle.read(path, "packet")) is None:
                raise DataError(
                    f"{path} is the packet of a single study. Send the site the programme's request."
                )
            first = next(iter(self._bundles.values()), bundle)
            if (bundle.purpose, bundle.look) != (purpose, first.look):
                raise DataError(
                    f"{path} answers the request {bundle.stem}.json, and this step needs every site's answer to one "
                    f"request for {'an update' if purpose == 'update' else 'a look'}."
                )
            self._bundles[path] = bundle
        self.look = first.look

    def holds(self, name: str) -> bool:
        """Whether any site has answered for a series."""
        return any(name in bundle.parts for bundle in self._bundles.values())

    @contextmanager
    def arguments(self, series: SeriesPlan) -> Iterator[dict[str, Any]]:
        """What a series' `Study.look` takes of them."""
        if not self.holds(series.name):
            raise DataError(
                "No packet holds this series. Run `seqval request` again, and send the request out."
            )
        with unpacked(series.name, self._bundles) as paths:
            yield {"data": paths, "absent": self._absent}

    def reach(self, series: SeriesPlan) -> None:
        """Packets name their look, so how far they reach does not matter."""


@dataclass(frozen=True)
class Answer:
    """A site's `packets` by series, the `bundle` that holds them, and the `faults` of the series that have none."""

    bundle: Bundle
    packets: Mapping[str, Packet]
    faults: Mapping[str, str]


def answer(
    path: Path, request: Bundle, data: Data, *, site: str | None = None, reading: Reading | None = None
) -> Answer:
    """Answer the `request` in the file `path`, from one reading of the `data`. A fault may quote them, so it stays."""
    asked, packets, faults = {}, {}, {}
    for name in request.parts:
        with unpacked(name, {path: request}) as (part,):
            asked[name] = Request.read(part)
    series = {
        name: SeriesPlan(
            name,
            one.plan.model_copy(update={"data": reading or one.plan.data}),
            tuple(request.files.get(name, ())),
        )
        for name, one in asked.items()
    }
    shared = SharedData(data, series.values())
    for name, one in asked.items():
        try:
            packets[name] = partner.answer(one, shared.tables(series[name]), site=site, reading=reading)
        except SeqvalError as error:
            faults[name] = str(error)
    parts = {name: storage.decode(packet.to_bytes(), name) for name, packet in packets.items()}
    return Answer(replace(request, kind="packet", parts=parts, files={}), packets, faults)
