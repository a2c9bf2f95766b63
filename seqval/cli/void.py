"""`seqval void`."""

from pathlib import Path
from typing import Annotated

import typer

from seqval.cli.console import say
from seqval.cli.target import SeriesOption, programme_at


def command(
    study: Annotated[Path, typer.Argument(help="The folder of a study or a programme.")],
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why. Every later report prints it.")],
    look: Annotated[
        int | None, typer.Option(metavar="K", min=1, help="Void only if the latest look is look K.")
    ] = None,
    series: SeriesOption = None,
) -> None:
    """Withdraw the latest look, which stays on the record."""
    from seqval.cli.outcomes import once_recorded, outcome
    from seqval.cli.progress import steps_shown
    from seqval.study.ledger import Study

    if meant := programme_at(study, series):
        from seqval.cli import programmes

        programmes.void(meant[0], reason, series=meant[1], look=look)
        return
    folder = Study(study)
    with steps_shown():
        void = folder.void(reason, look=look)
    with once_recorded(f"The void of look {void.looks}"):
        say("Warning: alpha is held only if this look would have been voided whatever its result.")
        print(f"Voided. {outcome(void.look)}. The next look is look {void.looks} again.")
        print(f"  {folder.chain.entry_folder(void)}")
