"""`seqval amend`."""

from pathlib import Path
from typing import Annotated

import typer

from seqval.cli.console import say
from seqval.cli.target import SeriesOption, programme_at

Sites = list[str] | None


def command(
    study: Annotated[
        Path, typer.Argument(help="The folder of a study or a programme, with its edited plan.toml.")
    ],
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why. Every later report prints it.")],
    remove_site: Annotated[Sites, typer.Option(metavar="NAME", help="Take a site off the list.")] = None,
    add_site: Annotated[Sites, typer.Option(metavar="NAME", help="Put a site on the list.")] = None,
    series: SeriesOption = None,
) -> None:
    """Adopt the edited plan, or change the sites, on the record."""
    from seqval.cli.outcomes import once_recorded
    from seqval.cli.progress import steps_shown
    from seqval.study.amendments import in_words
    from seqval.study.ledger import Study

    if meant := programme_at(study, series):
        from seqval.cli import programmes

        programmes.amend(
            meant[0], reason, series=meant[1], remove_sites=remove_site or (), add_sites=add_site or ()
        )
        return
    folder = Study(study)
    with steps_shown():
        amendment = folder.amend(reason, remove_sites=remove_site or (), add_sites=add_site or ())
    with once_recorded(f"Amendment {amendment.number}"):
        for warning in amendment.warnings:
            say(f"Warning: {warning}")
        print(f"Recorded amendment {amendment.number}.", *in_words(amendment), sep="\n  ")
        print(folder.status().next_step)
