"""`seqval void`."""

from pathlib import Path
from typing import Annotated

import typer

from seqval.cli.console import say


def command(
    study: Annotated[Path, typer.Argument(help="The study's folder.")],
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why. Every later report prints it.")],
    look: Annotated[
        int | None, typer.Option(metavar="K", min=1, help="Void only if the latest look is look K.")
    ] = None,
) -> None:
    """Withdraw the latest look, which stays on the record."""
    from seqval.cli.outcomes import once_recorded, outcome
    from seqval.cli.progress import steps_shown
    from seqval.study.ledger import Study

    folder = Study(study)
    with steps_shown():
        void = folder.void(reason, look=look)
    with once_recorded(f"The void of look {void.looks}"):
        say("Warning: alpha is held only if this look would have been voided whatever its result.")
        print(f"Voided. {outcome(void.look)}. The next look is look {void.looks} again.")
        print(f"  {folder.chain.entry_folder(void)}")
