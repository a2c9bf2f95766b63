"""`seqval site`."""

import hashlib
import re
from pathlib import Path
from typing import Annotated

import typer

from seqval.cli.console import say
from seqval.errors import DataError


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
    from seqval.cli.looks import pdf
    from seqval.cli.reading import reading_in
    from seqval.report.packet import packet_document
    from seqval.study import partner, storage
    from seqval.study.exchange import Request
    from seqval.study.sealed import MOST_BYTES

    asked = Request.read(request)
    packet = partner.answer(asked, data, site=site, reading=reading_in(reading))
    for note in packet.inputs.notes if packet.inputs else ():
        say(f"Warning: {note}")
    stem = f"{_file_name(packet.site)}-look-{packet.look:02d}" + ("" if packet.inputs else "-size")
    raw = packet.to_bytes()
    if len(raw) > MOST_BYTES["packet"]:
        raise DataError(
            f"The packet would have {len(raw):,} bytes, and the centre reads at most {MOST_BYTES['packet']:,}. Ask it "
            'for a plan with fewer permutations, or with model.propensity = "by-site".'
        )
    out.mkdir(parents=True, exist_ok=True)
    storage.replace_file(out / f"{stem}.pdf", pdf(packet_document(packet, f"{stem}.json", raw)))
    storage.replace_file(out / f"{stem}.json", raw)
    print(f"Send to the centre: {out / stem}.json\nWhat it holds, for your privacy officer: {out / stem}.pdf")


def _file_name(site: str) -> str:
    """A site's name as part of a file's. One that had to be changed gets a hash, so that no two are alike."""
    safe = re.sub(r"[^A-Za-z0-9_-]+", "_", site)[:40]
    return f"site-{safe}" + ("" if safe == site else "-" + hashlib.sha256(site.encode()).hexdigest()[:6])
