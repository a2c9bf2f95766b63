"""`seqval verify`."""

from pathlib import Path
from typing import Annotated

import typer

from seqval.cli.console import say


def command(study: Annotated[Path, typer.Argument(help="The study's folder.")]) -> None:
    """Recompute every recorded look, and check that nothing was altered."""
    from seqval.formatting import plural
    from seqval.methods import registry
    from seqval.study.ledger import Study

    folder = Study(study)
    found = folder.verify(say)
    if not found.passed:
        print(f"Verification failed: {plural(len(found.problems), 'problem')}.", *found.problems, sep="\n  ")
        raise typer.Exit(1)
    if found.looks:
        print(f"Verified {plural(found.looks, 'look')}: nothing was altered, and every result recomputes.")
    else:
        for warning in registry.check(folder.plan):
            say(f"Warning: {warning}")
        print("No look is recorded yet. The plan can be run.")
