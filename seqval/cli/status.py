"""`seqval status`."""

from __future__ import annotations

import json
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from seqval.cli.target import programme_at

if TYPE_CHECKING:
    from seqval.study.status import Status


def command(
    study: Annotated[Path, typer.Argument(help="The folder of a study or a programme.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print it as JSON.")] = False,
) -> None:
    """Say where a study stands, and what comes next."""
    from seqval.study.ledger import Study

    if (meant := programme_at(study)) and not meant[1]:
        from seqval.cli import programmes

        programmes.status(meant[0], as_json=as_json)
        return
    found = Study(study).status()
    print(json.dumps(found.to_dict(), indent=2, allow_nan=False) if as_json else "\n".join(_lines(found)))
    if found.state == "damaged":
        raise typer.Exit(1)


def _lines(found: Status) -> Iterator[str]:
    from seqval.cli.outcomes import outcome
    from seqval.formatting import compact, p_value, percent, plural
    from seqval.study.amendments import in_words

    if found.title is not None:
        yield f"{found.title} ({found.method})"
    planned = f" of the {found.planned_looks} planned" if found.planned_looks else ""
    yield {
        "not started": "No look is recorded yet.",
        "running": f"Surveillance continues, with {plural(found.looks, 'look')}{planned}.",
        "signalled": f"Surveillance is over: look {found.looks} signalled.",
        "ended": f"Surveillance is over: it reached its planned end at look {found.looks}, without a signal.",
        "damaged": "The study is damaged. What follows is from the part of its record before the damage.",
    }[found.state]
    if found.latest:
        size = "" if found.information is None else f", with {percent(found.information)} of the planned size"
        yield f"{outcome(found.latest)}. Alpha spent is {p_value(found.alpha_spent)} of {compact(found.alpha)}{size}."
    for void in found.voids:
        yield f"Voided on {void.date}: {outcome(void.look)}. Reason: {void.reason}"
    for one in found.amendments:
        yield f"Amendment {one.number}, on {one.date}: {'; '.join(in_words(one))}. Reason: {one.reason}"
    for update in found.updates:
        day = "" if update.day is None else f", up to day {update.day}"
        yield f"Update {update.number}, on {update.date}: descriptive, with no test{day}."
    yield from (f"Warning: {warning}" for warning in found.warnings)
    yield from (f"Problem: {problem}" for problem in found.problems)
    if found.next_look:
        day = "" if found.next_day is None else f", on study day {found.next_day}"
        yield f"The next look is look {found.next_look}{day}{f' ({found.next_date})' if found.next_date else ''}."
    yield found.next_step
