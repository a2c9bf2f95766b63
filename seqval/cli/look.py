"""`seqval look`."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any

import typer

from seqval.cli.console import say
from seqval.cli.outcomes import once_recorded, outcome
from seqval.cli.target import SeriesOption, programme_at
from seqval.errors import ArgumentError
from seqval.results import LookResult, Result

Sites = list[str] | None


def command(
    study: Annotated[Path, typer.Argument(help="The folder of a study or a programme.")],
    data: Annotated[
        list[Path], typer.Argument(help="The data from the start of the study, or the sites' packets.")
    ],
    through: Annotated[
        int | None, typer.Option(metavar="K", min=1, help="Run every look up to look K.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
    missing: Annotated[
        Sites, typer.Option(metavar="SITE", help="Go on without a site that sends no packet.")
    ] = None,
    late: Annotated[
        Sites, typer.Option(metavar="SITE", help="Go on without a site whose packet is late.")
    ] = None,
    set_aside: Annotated[
        Sites, typer.Option(metavar="SITE", help="Leave out a site after its diagnostics.")
    ] = None,
    reason: Annotated[
        str,
        typer.Option(
            metavar="TEXT", help="Why the look goes on with doubtful data or without a site. It is recorded."
        ),
    ] = "",
    look: Annotated[
        int | None, typer.Option(metavar="K", min=1, help="Run only if the next look is look K.")
    ] = None,
    check: Annotated[
        bool, typer.Option("--check", help="Check the data only: show no result, and record nothing.")
    ] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show the result, and record nothing.")] = False,
    update: Annotated[
        bool, typer.Option("--update", help="Once surveillance is over, describe later data without a test.")
    ] = False,
    day: Annotated[
        int | None,
        typer.Option(metavar="D", help="The study day that the update reaches. [default: the next planned]"),
    ] = None,
    series: SeriesOption = None,
) -> None:
    """Run and record the next look, and write its PDF."""
    from seqval.cli import looks
    from seqval.cli.progress import steps_shown
    from seqval.study import centre
    from seqval.study.ledger import Study

    flags: dict[centre.Absence, Sites] = {"missing": missing, "late": late, "set aside": set_aside}
    absent = [(site, why) for why, sites in flags.items() for site in sites or ()]
    if len(dict(absent)) < len(absent):
        raise ArgumentError("Name each site once among --missing, --late and --set-aside.")
    faults = {
        "--check is of the next look's data alone, so it takes no --through, --dry-run, --update or --reason.": (
            check and (through or dry_run or update or reason)
        ),
        "An update is not a look, so --update takes no --through or --look.": update and (through or look),
        "--day goes only with --update. A look's day is in the plan.": day is not None and not update,
    }
    for fault, found in faults.items():
        if found:
            raise ArgumentError(fault)

    options: dict[str, Any] = {"absent": dict(absent), "reason": reason, "dry_run": dry_run}
    if meant := programme_at(study, series):
        from seqval.cli import programmes

        programme, names = meant
        if check:
            programmes.check(programme, data, as_json=as_json, series=names, look=look, absent=dict(absent))
        elif update:
            programmes.update(programme, data, as_json=as_json, series=names, day=day, **options)
        else:
            programmes.look(
                programme, data, as_json=as_json, series=names, look=look, through=through, **options
            )
        return

    folder, options["reporter"] = Study(study), looks.reports
    with steps_shown() as steps:

        def each(made: LookResult) -> None:
            steps.restart()
            if not dry_run:
                looks.announce(made)
            elif through:
                say(f"Dry run. {outcome(made)}")

        if check:
            seen = folder.check(data, look=look, absent=dict(absent))
            _warn(*seen.warnings)
            print(looks.as_json(seen.to_dict()) if as_json else looks.checked(seen))
            raise typer.Exit(1 if seen.stops else 0)
        if update:
            entry = folder.update(data, day=day, **options)
            with nullcontext() if dry_run else once_recorded(f"Update {entry.number}"):
                _warn(*entry.result.warnings)
                print(
                    looks.as_json(entry.to_dict())
                    if as_json
                    else looks.updated(folder, entry, dry_run=dry_run)
                )
            return
        result = folder.look(data, through=through, look=look, progress=each, **options)

    with nullcontext() if dry_run else once_recorded(f"Look {len(result.looks)}"):
        _warn(*_warnings(result, through))
        text = looks.tried(result) if dry_run else looks.summary(folder, result)
        if dry_run and as_json:
            say(text)
        print(looks.as_json(result.to_dict()) if as_json else text)


def _warnings(result: Result, through: int | None) -> list[str]:
    found = list(result.looks[-1].warnings)
    if revisions := result.looks[-1].revisions:
        found.append(
            f"these data revise {len(revisions)} of the earlier looks' counts. The report lists them."
        )
    if through and len(result.looks) < through and not result.finished:
        found.append(f"the data do not reach look {len(result.looks) + 1}.")
    return found


def _warn(*warnings: str) -> None:
    for warning in warnings:
        say(f"Warning: {warning}")
