"""What the commands do and say for a programme."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import typer

from seqval.cli import looks
from seqval.cli.console import as_text, say
from seqval.cli.outcomes import once_recorded, outcome
from seqval.cli.progress import steps_shown
from seqval.content import Column, Grid
from seqval.formatting import count, listed, number, plural, significant
from seqval.programme.ledger import Programme
from seqval.programme.plan import FORMAT, named
from seqval.programme.report import boundary_in_words, state_in_words
from seqval.programme.summary import Summary
from seqval.report import multiplicity
from seqval.report.parts import stopping
from seqval.results import LookResult


def look(programme: Programme, data: list[Path], *, as_json: bool, **options: Any) -> None:
    """`seqval look`."""
    dry_run, latest = options["dry_run"], {}
    with steps_shown() as steps:

        def each(name: str, made: LookResult) -> None:
            steps.restart()
            latest[name] = made
            say(f"{'Dry run' if dry_run else 'Recorded'}. {name}: {outcome(made)}")

        summary = programme.look(data, progress=each, **options)
    with once_recorded(f"Look {summary.look}") if summary.folder else nullcontext():
        say_grouped("Warning", [(name, text) for name, made in latest.items() for text in made.warnings])
        lines = [*table(summary)] if latest or summary.folder else []
        plans = programme.plan.series
        for name, made in latest.items():
            lines += (
                [f"{name}: {line}" for line in stopping.lines(plans[name].plan, made)]
                if made.has_interval
                else []
            )
        if dry_run:
            lines.append("This was a dry run: nothing was recorded.")
        elif summary.behind or not latest:
            lines.append(programme.status().next_step)
        lines += _files(summary)
        if as_json and dry_run:
            say(lines[-1])
        print(looks.as_json(summary.to_dict()) if as_json else "\n".join(lines))
    chosen = options["series"]
    stop_on(
        {one.name: one.fault for one in summary.series if not chosen or {one.name, one.folder} & set(chosen)}
    )


def check(programme: Programme, data: list[Path], *, as_json: bool, **options: Any) -> None:
    """`seqval look --check`."""
    with steps_shown():
        found = programme.check(data, **options)
    say_grouped("Warning", [(name, text) for name, one in found.done.items() for text in one.warnings])
    if as_json:
        series = {name: one.to_dict() for name, one in found.done.items()}
        print(looks.as_json({"format": FORMAT, "series": series, "faults": found.faults}))
    else:
        for name, one in found.done.items():
            print(f"{name}: {looks.checked(one)}")
    stop_on(found.faults)
    raise typer.Exit(int(any(one.stops for one in found.done.values())))


def update(programme: Programme, data: list[Path], *, as_json: bool, **options: Any) -> None:
    """`seqval look --update`."""
    with steps_shown():
        found = programme.update(data, **options)
    with once_recorded("The update") if found.summary.folder else nullcontext():
        say_grouped(
            "Warning", [(name, text) for name, one in found.done.items() for text in one.result.warnings]
        )
        if as_json:
            series = {name: one.to_dict() for name, one in found.done.items()}
            print(looks.as_json({"format": FORMAT, "series": series, "faults": found.faults}))
        else:
            for name, one in found.done.items():
                print(f"{name}: {looks.updated(programme.study(name), one, dry_run=options['dry_run'])}")
    stop_on(found.faults)


def void(programme: Programme, reason: str, **options: Any) -> None:
    """`seqval void`."""
    with steps_shown():
        found = programme.void(reason, **options)
    if found.done:
        with once_recorded("The void"):
            say("Warning: alpha is held only if this look would have been voided whatever its result.")
            lines = [
                f"Voided. {name}: {outcome(one.look)}" for name, voids in found.done.items() for one in voids
            ]
            print(*lines, programme.status().next_step, *_files(found.summary), sep="\n")
    stop_on(found.faults)


def amend(programme: Programme, reason: str, **options: Any) -> None:
    """`seqval amend`."""
    with steps_shown():
        made = programme.amend(reason, **options)
    with once_recorded(f"Amendment {len(made.summary.amendments)}"):
        for warning in made.warnings:
            say(f"Warning: {warning}")
        print(f"Recorded amendment {len(made.summary.amendments)}.", *made.changes, sep="\n  ")
        print(programme.status().next_step, *_files(made.summary), sep="\n")
    stop_on(made.faults)


def request(programme: Programme, **options: Any) -> None:
    """`seqval request`."""
    with steps_shown():
        issued = programme.request(**options)
    print(f"Send {issued.path} to: {listed(issued.sites)}. It is for {count(len(issued.requests))} series.")
    if issued.asks_for_sizes:
        print(f"It asks for their sizes. With their answers, run: seqval request {programme.path} PACKET...")
    else:
        print(
            f"With their answers, run: seqval look {programme.path} PACKET...{' --update' * options['update']}"
        )
    stop_on(issued.faults)


def status(programme: Programme, *, as_json: bool) -> None:
    """`seqval status`."""
    found = programme.status()
    lines = []
    if summary := found.summary:
        lines += [*table(summary), multiplicity.in_words(summary.family)]
        for one in summary.series:
            lines += [
                f"Voided on {void.date}: {one.name}, {void.what.lower()}, which had "
                f"{'a' if void.signal else 'no'} signal. Reason: {void.reason}"
                for void in one.voids
            ]
        lines += [
            f"Amendment {k}, on {one.date}: {'; '.join(one.what.splitlines())}. Reason: {one.reason}"
            for k, one in enumerate(summary.amendments, 1)
        ]
        lines += [
            f"Fault in {named([one.name])}: {one.fault}"
            for one in summary.series
            if one.fault and not one.damaged
        ]
    lines += [f"The latest summary is in {found.recorded}."] if found.recorded else []
    lines += [*(f"Warning: {one}" for one in found.warnings), *(f"Problem: {one}" for one in found.problems)]
    print(looks.as_json(found.to_dict()) if as_json else "\n".join([*lines, found.next_step]))
    if found.state == "damaged":
        raise typer.Exit(1)


def table(summary: Summary) -> list[str]:
    """Every series on a line, and where the programme stands."""
    return [as_text(by_series(summary)), standing(summary)]


def by_series(summary: Summary) -> Grid:
    """A row for each series, signals first."""
    rows = []
    for one in summary.in_order():
        latest = one.latest or LookResult(look=0)
        state = state_in_words(one).replace("Signal", "SIGNAL")
        flag = (
            "fault"
            if one.fault
            else "behind"
            if one.name in summary.behind
            else "not due"
            if one.waiting
            else ""
        )
        figures = count(latest.events_exposed), number(latest.statistic, 3), boundary_in_words(latest)
        rows.append(
            [
                one.name,
                f"{state} ({flag})" if flag else state,
                count(one.looks),
                *figures,
                significant(one.alpha_spent),
            ]
        )
    titles = ("Look", "Events", "Statistic", "Boundary", "Alpha spent")
    return Grid([Column("Series", "left"), Column("State", "left"), *titles], rows, summary.title)


def standing(summary: Summary) -> str:
    """The signals so far, and whether surveillance goes on."""
    running = sum(not one.finished for one in summary.series)
    state = f"Surveillance continues in {count(running)}." if running else "Surveillance is over."
    signals = plural(len(summary.signals), "signal") if summary.signals else "no signal"
    return (
        f"Look {summary.look}: {signals} in {count(len(summary.series))} series. {state}"
        if summary.look
        else ("No look is recorded yet.")
    )


def _files(summary: Summary) -> list[str]:
    paths = [*summary.folder.glob("*.pdf"), *summary.folder.glob("*.csv")] if summary.folder else []
    return [f"  {path}" for path in sorted(paths, reverse=True)]


def say_grouped(kind: str, texts: list[tuple[str, str]]) -> None:
    """Say each text once, with the series that have it."""
    names: dict[str, list[str]] = {}
    for name, text in texts:
        names.setdefault(text, []).append(name)
    for text, series in names.items():
        say(f"{kind}: series {named(series, len(series) if kind == 'Error' else 5)}: {text}")


def stop_on(faults: Mapping[str, str]) -> None:
    """End with exit code 2 if any series has a fault."""
    if found := [(name, fault) for name, fault in faults.items() if fault]:
        say_grouped("Error", found)
        raise typer.Exit(2)
