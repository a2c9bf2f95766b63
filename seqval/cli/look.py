"""`seqval look`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from seqval.cli.console import say
from seqval.errors import ArgumentError
from seqval.results import LookResult

Sites = list[str] | None


def command(
    study: Annotated[Path, typer.Argument(help="The study's folder.")],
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
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why sites are left out, for the record.")] = "",
) -> None:
    """Run and record the next look, and write its PDF."""
    from seqval.cli.looks import announce, reports, summary
    from seqval.cli.progress import steps_shown
    from seqval.study import centre
    from seqval.study.exchange import is_exchange_file
    from seqval.study.ledger import Study

    folder = Study(study)
    flags: dict[centre.Absence, Sites] = {"missing": missing, "late": late, "set aside": set_aside}
    absent = [(site, why) for why, sites in flags.items() for site in sites or ()]
    if len(dict(absent)) < len(absent):
        raise ArgumentError("Name each site once among --missing, --late and --set-aside.")
    if any(map(is_exchange_file, data)):
        if through is not None:
            raise ArgumentError("Packets are for one look, so --through does not go with them.")
        with steps_shown():
            result = centre.look(folder, data, absent=dict(absent), reason=reason, reporter=reports)
    elif absent or reason:
        raise ArgumentError(
            "--missing, --late, --set-aside and --reason go with site packets, not with data files."
        )
    else:
        with steps_shown() as steps:

            def recorded(look: LookResult) -> None:
                steps.restart()
                announce(look)

            result = folder.look(data, through=through, reporter=reports, progress=recorded)

    for warning in result.looks[-1].warnings:
        say(f"Warning: {warning}")
    if revisions := result.looks[-1].revisions:
        say(
            f"Warning: these data revise {len(revisions)} of the earlier looks' counts. The report lists them."
        )
    if through and len(result.looks) < through and not result.finished:
        say(f"Warning: the data do not reach look {len(result.looks) + 1}.")
    print(json.dumps(result.to_dict(), indent=2, allow_nan=False) if as_json else summary(folder, result))
