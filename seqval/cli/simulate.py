"""`seqval simulate`: operating characteristics of a plan, or the papers' simulation studies."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer


def _option(*names: str, help: str, metavar: str = "N") -> Any:
    return typer.Option(*names, help=help, metavar=metavar, show_default=False)


def command(
    plan: Annotated[
        Path | None,
        typer.Argument(help="A plan file, or a study folder.", metavar="[PLAN]", show_default=False),
    ] = None,
    population: Annotated[Path | None, _option(help="The population to assume.", metavar="FILE")] = None,
    pilot: Annotated[
        list[Path] | None,
        _option(help="Pilot data, in place of a population; repeat it for each file.", metavar="FILE"),
    ] = None,
    rr: Annotated[
        list[float] | None,
        _option(
            "--rr", help="A relative risk beside the null; repeat it.  [default: 1.5, 2, 3]", metavar="NUMBER"
        ),
    ] = None,
    power: Annotated[
        float | None, _option(help="Find the max_n that has this power at the first --rr.", metavar="NUMBER")
    ] = None,
    max_n: Annotated[
        float | None, _option(help="Use this size in place of the plan's.", metavar="NUMBER")
    ] = None,
    published: Annotated[
        bool, typer.Option("--published", help="Run the papers' studies, and set their cells beside ours.")
    ] = False,
    table: Annotated[
        list[str] | None,
        _option(
            help="With --published: 2011, 2012, zhao or scri, or one table, as in 2011:1a; repeat it.",
            metavar="NAME",
        ),
    ] = None,
    rows: Annotated[
        str | None,
        _option(
            help="With --published: core, null (core and every null row) or all.  [default: core]",
            metavar="NAME",
        ),
    ] = None,
    replicates: Annotated[
        int | None, _option(help="Studies at each relative risk.  [default: 1000, or the paper's]")
    ] = None,
    permutations: Annotated[
        int | None, _option(help="Permutations at each look.  [default: the plan's, or 99 with --published]")
    ] = None,
    seed: Annotated[int, _option(help="Seed of the simulation.  [default: 1]")] = 1,
    out: Annotated[
        Path,
        _option(help="Folder for the results and checkpoints.  [default: seqval-simulation]", metavar="DIR"),
    ] = Path("seqval-simulation"),
    workers: Annotated[int | None, _option(help="Processes on this machine.  [default: one a core]")] = None,
    scheduler: Annotated[
        str | None, _option(help="Run on the Dask cluster that has this scheduler.", metavar="ADDRESS")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON in place of tables.")] = False,
    example: Annotated[bool, typer.Option("--example", help="Print a commented population file.")] = False,
) -> None:
    """Simulate a plan's error and power, or the papers' studies.

    Writes CSV, JSON and a PDF. After an interruption, the same command goes on where it stopped.
    """
    from seqval.errors import ArgumentError

    if example:
        from importlib.resources import files

        print((files("seqval.simulation") / "population.toml").read_text(encoding="utf-8"), end="")
        return
    of_a_plan = {
        "PLAN": plan,
        "--population": population,
        "--pilot": pilot,
        "--rr": rr,
        "--power": power,
        "--max-n": max_n,
    }
    for name, value in (of_a_plan if published else {"--table": table, "--rows": rows}).items():
        if value is not None:
            raise ArgumentError(f"{name} {'does not go with' if published else 'needs'} --published.")
    if not published and plan is None:
        raise ArgumentError("Give a plan file or a study folder, or --published for the papers' studies.")
    if scheduler is not None and workers is not None:
        raise ArgumentError("--workers is for this machine, and --scheduler for a cluster. Give one of them.")

    from seqval.cli import simulating

    run = simulating.Run(out, workers, scheduler, as_json)
    if plan is None:
        simulating.published(run, table or (), rows or "core", replicates, permutations, seed)
        return
    loaded = simulating.adjusted(plan, max_n, permutations)
    simulating.of_plan(run, loaded, population, pilot or (), rr or (), power, replicates, seed)
