"""A whole validation run."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from itertools import count
from pathlib import Path

from seqval.errors import ArgumentError
from seqval.validation import environment
from seqval.validation.catalogue import Catalogue, area, discover
from seqval.validation.model import Check, Context
from seqval.validation.needs import gather
from seqval.validation.programme import checks_of
from seqval.validation.protocol import Protocol, Scope
from seqval.validation.running import Outcome, Status, measure, run_check
from seqval.validation.summary import NOT_SELECTED, Checked, Measured, Validation
from seqval.validation.workers import Job, side_by_side

_UNSELECTED = Outcome(status=Status.NOT_RUN, reasons=(NOT_SELECTED,))
_LEFT_OUT = Outcome(
    status=Status.LEFT_OUT, reasons=("It needs the listings, which the declared scope leaves out.",)
)


def validate(
    *,
    published_code: Path | None = None,
    study: Path | None = None,
    data: Sequence[Path] = (),
    only: Sequence[str] = (),
    scope: Scope = Scope.FULL,
    approved: str | None = None,
    deviations: Sequence[str] = (),
    operator: str | None = None,
    host: str | None = None,
    progress: Callable[[str], None] = lambda message: None,
    catalogue: Catalogue | None = None,
    workers: int = 1,
) -> Validation:
    """Run the checks and measure the known differences; with `study`, recompute its looks in R as well.

    `data` are the study's data files or packets, to check its stored inputs against.
    `only` holds ids of checks, differences or requirements, or prefixes such as "GEE". The rest is not run.
    `approved` is the hash of the protocol that the run must follow; under any other it is refused.
    `workers` is how many checks may run at once.
    """
    started, clock = datetime.now(UTC), time.perf_counter()
    if published_code is not None and not published_code.is_dir():
        raise ArgumentError(
            f"--published-code is {published_code}, but must be a folder that holds the listings."
        )
    if published_code is not None and scope is Scope.RECORDED:
        raise ArgumentError("--scope recorded leaves the listings out. Drop it, or drop --published-code.")
    if data and study is None:
        raise ArgumentError("--data names a study's files. Give the study too, with --study.")
    catalogue = catalogue or discover()
    protocol = Protocol(catalogue, scope)
    if approved is not None:
        protocol.confirm(approved)
    brought = None if study is None else checks_of(study, catalogue.recomputations, data=data)
    if brought:
        catalogue = replace(
            catalogue,
            requirements=(*brought.requirements, *catalogue.requirements),
            checks=(*brought.checks, *catalogue.checks),
        )
    needs = {item.id: item.needs for items in (catalogue.checks, catalogue.differences) for item in items}
    left_out = {name for name in needs if scope.leaves_out(needs[name])}
    chosen = _select(catalogue, only) - left_out
    context = gather(needs.values(), published_code)
    if scope is Scope.RECORDED:
        context = replace(context, published_code=None)  # the variable may still name them
    jobs: dict[str, Job] = {check.id: partial(_checked, check, context) for check in catalogue.checks}
    jobs |= {difference.id: partial(measure, difference, context) for difference in catalogue.differences}
    own = {check.id for check in brought.checks} if brought else set()  # they fill in the study's summary
    steps = count(1)

    def settle(name: str, title: str, success: str) -> tuple[str | None, Outcome]:
        if name not in chosen:
            return None, _LEFT_OUT if name in left_out else _UNSELECTED
        effect, outcome = running.get(name, jobs[name])()
        step = f"{next(steps):>{len(str(len(chosen)))}}/{len(chosen)}"
        status = success if outcome.status is Status.PASSED else outcome.status
        progress(f"[{step}] {status:<8} {name}: {title} ({outcome.seconds:.1f} s)")
        return effect, outcome

    with side_by_side({name: job for name, job in jobs.items() if name in chosen - own}, workers) as running:
        found = environment.describe(needs.values(), context, operator=operator, host=host)
        for departure in found["departures"]:
            progress(departure)
        checks = [Checked(check, settle(check.id, check.title, "passed")[1]) for check in catalogue.checks]
        differences = [
            Measured(item, *settle(item.id, item.title, "measured")) for item in catalogue.differences
        ]
    return Validation(
        started=started,
        requirements=catalogue.requirements,
        checks=tuple(checks),
        differences=tuple(differences),
        faults=catalogue.faults,
        only=tuple(only),
        titles={**catalogue.titles, "STUDY": "The study's looks"},
        environment=found,
        protocol=protocol,
        approved=approved is not None,
        stated=tuple(deviations),
        study=brought.summary() if brought else None,
        seconds=time.perf_counter() - clock,
    )


def _checked(check: Check, context: Context) -> tuple[None, Outcome]:
    return None, run_check(check, context)


def _select(catalogue: Catalogue, only: Sequence[str]) -> set[str]:
    names = {check.id: {check.id, area(check.id), *check.requirements} for check in catalogue.checks}
    names |= {difference.id: {difference.id, area(difference.id)} for difference in catalogue.differences}
    chosen = set() if only else set(names)
    for wanted in only:
        found = {name for name, known in names.items() if wanted.casefold() in map(str.casefold, known)}
        if not found:
            areas = ", ".join(sorted({area(name) for name in names}))
            raise ArgumentError(
                f"--only is {wanted!r}, but must be the id of a check, a requirement or a known difference, "
                f"or one of: {areas}."
            )
        chosen |= found
    return chosen
