"""`seqval request`."""

from pathlib import Path
from typing import Annotated

import typer

from seqval.cli.target import SeriesOption, programme_at


def command(
    study: Annotated[Path, typer.Argument(help="The folder of a study or a programme.")],
    sizes: Annotated[
        list[Path] | None, typer.Argument(help="The sites' size packets, when they were asked for.")
    ] = None,
    site: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A site that takes part from now on. Repeat it for each."),
    ] = None,
    without: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A site whose size goes uncounted.")
    ] = None,
    update: Annotated[
        bool, typer.Option("--update", help="Ask for a descriptive update, not a look.")
    ] = False,
    day: Annotated[
        int | None, typer.Option(metavar="D", help="The study day that the update reaches.")
    ] = None,
    look: Annotated[
        int | None, typer.Option(metavar="K", min=1, help="In a programme: ask for its look K.")
    ] = None,
    series: SeriesOption = None,
) -> None:
    """Write the request that the sites answer for the next look."""
    from seqval.cli.progress import steps_shown
    from seqval.errors import ArgumentError
    from seqval.formatting import listed
    from seqval.study import centre
    from seqval.study.ledger import Study
    from seqval.study.partner import distributed_method

    if (update and (sizes or without)) or (day is not None and not update):
        raise ArgumentError("--day goes only with --update, and an update needs neither sizes nor --without.")
    if meant := programme_at(study, series):
        from seqval.cli import programmes

        named = {"sites": site or (), "sizes": sizes or (), "without": without or ()}
        programmes.request(meant[0], series=meant[1], look=look, update=update, day=day, **named)
        return
    if look:
        raise ArgumentError("--look goes with a programme. A study's request is always for its next look.")
    folder = Study(study)
    with steps_shown():
        if update:
            request, path = centre.issue_update(folder, day=day, sites=site or ())
            print(f"Send {path} to: {listed(request.sites)}.")
            print(f"With their answers, run: seqval look {study} PACKET... --update")
            return
        request = centre.issue(folder, sites=site or (), sizes=sizes or (), without=without or ())
    print(f"Send {centre.request_file(folder, request.look)} to: {listed(request.sizes or request.sites)}.")
    if request.sizes is None and distributed_method(request.plan).needs_total(request.plan, request.look):
        print(f"It asks for their sizes. With their answers, run: seqval request {study} PACKET...")
    else:
        print(f"With their answers, run: seqval look {study} PACKET...")
