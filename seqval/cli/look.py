"""`seqval look`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from seqval.cli.console import say


def command(
    study: Annotated[Path, typer.Argument(help="The study's folder.")],
    data: Annotated[
        list[Path], typer.Argument(help="The data from the start of the study, or the sites' packets.")
    ],
    through: Annotated[
        int | None, typer.Option(metavar="K", min=1, help="Run every look up to look K.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
) -> None:
    """Run and record the next look, and write its PDF."""
    from seqval.cli.looks import announce, reports, summary
    from seqval.study.ledger import Study

    folder = Study(study)
    result = folder.look(data, through=through, reporter=reports, progress=announce)
    for warning in result.looks[-1].warnings:
        say(f"Warning: {warning}")
    if revisions := result.looks[-1].revisions:
        say(
            f"Warning: these data revise {len(revisions)} of the earlier looks' counts. The report lists them."
        )
    if through and len(result.looks) < through and not result.finished:
        say(f"Warning: the data do not reach look {len(result.looks) + 1}.")
    print(json.dumps(result.to_dict(), indent=2, allow_nan=False) if as_json else summary(folder, result))
