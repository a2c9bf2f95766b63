"""`seqval site`."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from seqval.cli.console import say
from seqval.errors import DataError

if TYPE_CHECKING:
    from seqval.content import Document
    from seqval.plan.reading import Reading
    from seqval.programme.exchange import Bundle


def command(
    request: Annotated[Path, typer.Argument(help="The centre's request.")],
    data: Annotated[list[Path], typer.Argument(help="This site's people, from the start of the study.")],
    site: Annotated[
        str | None, typer.Option(metavar="NAME", help="This site's name, if the data do not give it.")
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write the packet and its PDF.")] = Path(),
    reading: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A TOML file whose [data] table replaces the plan's.")
    ] = None,
) -> None:
    """Answer a request at a data partner, with a packet and its PDF."""
    from seqval.cli.reading import reading_in
    from seqval.programme.exchange import Bundle
    from seqval.report.packet import packet_document
    from seqval.study import partner
    from seqval.study.exchange import Request

    if bundle := Bundle.read(request, "request"):
        _answer_programme(request, bundle, data, site, reading_in(reading), out)
        return
    packet = partner.answer(Request.read(request), data, site=site, reading=reading_in(reading))
    for note in packet.inputs.notes if packet.inputs else ():
        say(f"Warning: {note}")
    stem = f"{_file_name(packet.site)}-look-{packet.look:02d}" + ("" if packet.inputs else "-size")
    _write(out, stem, packet.to_bytes(), partial(packet_document, packet))


def _answer_programme(
    path: Path, request: Bundle, data: list[Path], site: str | None, reading: Reading | None, out: Path
) -> None:
    from seqval.cli import programmes
    from seqval.programme import exchange
    from seqval.report.packet import packets_document

    made = exchange.answer(path, request, data, site=site, reading=reading)
    parts = {name: packet.inputs for name, packet in made.packets.items()}
    programmes.say_grouped(
        "Warning", [(name, note) for name, one in parts.items() if one for note in one.notes]
    )
    if made.packets:
        site = next(iter(made.packets.values())).site
        stem = f"{_file_name(site)}-{request.stem}" + ("" if all(parts.values()) else "-size")
        subtitle = f"Site {site}, {'update after ' * (request.purpose == 'update')}look {request.look}"
        _write(
            out,
            stem,
            made.bundle.to_bytes(),
            partial(packets_document, request.title, subtitle, made.packets),
        )
    programmes.stop_on(made.faults)


def _write(out: Path, stem: str, raw: bytes, account: Callable[[str, bytes], Document]) -> None:
    """Write a packet, and the PDF with the `account` of it."""
    from seqval.cli.looks import pdf
    from seqval.study import storage
    from seqval.study.sealed import MOST_BYTES

    if len(raw) > MOST_BYTES["packet"]:
        raise DataError(
            f"The packet would have {len(raw):,} bytes, and the centre reads at most {MOST_BYTES['packet']:,}. Ask it "
            'for a plan with fewer permutations, or with model.propensity = "by-site".'
        )
    out.mkdir(parents=True, exist_ok=True)
    storage.replace_file(out / f"{stem}.pdf", pdf(account(f"{stem}.json", raw)))
    storage.replace_file(out / f"{stem}.json", raw)
    print(f"Send to the centre: {out / stem}.json\nWhat it holds, for your privacy officer: {out / stem}.pdf")


def _file_name(site: str) -> str:
    """A site's name as part of a file's. One that had to be changed gets a hash, so that no two are alike."""
    safe = re.sub(r"[^A-Za-z0-9_-]+", "_", site)[:40]
    return f"site-{safe}" + ("" if safe == site else "-" + hashlib.sha256(site.encode()).hexdigest()[:6])
