"""`seqval init`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer


def command(
    method: Annotated[
        str,
        typer.Argument(
            help="gs-gee, gs-iptw, gs-ld, cssp, gs-lrt, poisson, binomial, conditional-poisson or scri."
        ),
    ],
    study: Annotated[Path, typer.Argument(help="The folder to make.")],
) -> None:
    """Make a study folder with a commented plan and example data."""
    from seqval.study.ledger import Study

    made, data = Study.create(study, method)
    print(f"Made {made.plan_file} and example data. Edit the plan for your own data, or try the example:")
    print("  " + shlex.join(["seqval", "look", str(study), *map(str, data)]))
