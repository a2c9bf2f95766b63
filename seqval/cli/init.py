"""`seqval init`."""

import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from seqval.cli.console import say
from seqval.errors import ArgumentError, SeqvalError


def command(
    method: Annotated[
        str,
        typer.Argument(
            help="gs-gee, gs-iptw, gs-ld, cssp, gs-lrt, poisson, binomial, conditional-poisson or scri. "
            "With programme, many series under one plan."
        ),
    ],
    study: Annotated[Path, typer.Argument(help="The folder to make.")],
    more: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[DATA]...", help="After --from: other sites' files, history or a baseline."),
    ] = None,
    data: Annotated[
        list[Path] | None,
        typer.Option("--from", metavar="DATA", help="Draft the plan from this file's columns."),
    ] = None,
    reading: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="With --from: a TOML file with the [data] table that the files need."
        ),
    ] = None,
) -> None:
    """Make a study or programme, from an example or from your data."""
    from seqval.study.ledger import Study

    if method == "programme" and data:
        raise ArgumentError(
            "--from drafts the plan of one study. Draft it for one outcome, and add [programme] and [[series]] to it."
        )
    if data:
        _draft(method, study, [*data, *(more or ())], reading)
        return
    if more or reading:
        raise ArgumentError(
            "Data files and --reading go with --from, as in: seqval init METHOD STUDY --from DATA"
        )
    if method == "programme":
        from seqval.programme.ledger import Programme

        _, files = Programme.create(study)
    else:
        _, files = Study.create(study, method)
    print(
        f"Made {study / 'plan.toml'} and example data. Edit the plan for your own data, or try the example:"
    )
    _show_look(study, files)


def _draft(method: str, study: Path, files: Sequence[Path], reading: Path | None) -> None:
    from seqval.cli.reading import reading_in
    from seqval.drafting import drafted
    from seqval.methods import monitoring, registry
    from seqval.study.ledger import Study

    draft = drafted(method, files, reading_in(reading))
    made, _ = Study.create(study, method, plan=draft.text())
    print(f"Drafted {made.plan_file}. Its comments give the reason for each of these guesses:")
    for line in draft.lines:
        if line.mark == "REVIEW" and line.active:
            print(f"  {line.key.rpartition('.')[0]}.{line.setting}")
    if unsettled := [line for line in draft.lines if line.mark == "OPEN"]:
        print("These could not be guessed, and a look stops until you settle them:")
        for line in unsettled:
            print(f"  {line.key}: {line.why}")
    else:
        try:  # as far as reading the data. Nothing is analysed.
            registry.check(plan := made.plan)
            draft.method.prepare(plan, monitoring.load(plan, files))
        except SeqvalError as error:
            say(f"Warning: a look at these files would stop. {error}")
    print("Check every line marked REVIEW, above all the schedule of looks. Then run:")
    _show_look(study, files)
    print("That records look 1 and freezes the plan. To check the data first, add --check.")


def _show_look(study: Path, files: Sequence[Path]) -> None:
    print("  " + shlex.join(["seqval", "look", str(study), *map(str, files)]))
