"""The centre's request for a whole programme."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from seqval.data.table import natural_key
from seqval.errors import PlanError, StudyError
from seqval.programme import looking
from seqval.programme.exchange import Bundle, Packets
from seqval.programme.opened import Opened
from seqval.programme.plan import named
from seqval.study import centre, storage
from seqval.study import sites as site_list
from seqval.study.exchange import Request
from seqval.study.partner import distributed_method


@dataclass(frozen=True)
class Issued:
    """The request in the file `path`, for the programme's `look`: each series' own, and the `faults` of the others."""

    path: Path
    look: int
    requests: Mapping[str, Request]
    faults: Mapping[str, str]

    @property
    def sites(self) -> list[str]:
        """The sites to send it to."""
        return sorted(
            {site for one in self.requests.values() for site in one.sizes or one.sites}, key=natural_key
        )

    @property
    def asks_for_sizes(self) -> bool:
        """Whether the answers go to a second request, and not yet to the look."""
        return any(
            one.sizes is None and distributed_method(one.plan).needs_total(one.plan, one.look)
            for one in self.requests.values()
        )


def for_look(
    state: Opened, look: int | None, sites: Sequence[str], sizes: Sequence[Path], without: Collection[str]
) -> Issued:
    """Ask for the next look of every series that is due, or of those that have yet to catch up."""
    answers = Packets(sizes, "look") if sizes else None
    number = looking.which_look(state, list(state.series), None, answers.look if answers else look)
    everyone = _everyone(state, sites)
    state.settle()
    requests = {}
    for name in looking.due(state, list(state.series), number):
        series = state.series[name]
        with state.isolated(name):
            wanted = distributed_method(series.plan).needs_total(series.plan, state.rows[name].looks + 1)
            if not (answers and wanted):
                requests[name] = centre.issue(series, sites=everyone[name], without=without if wanted else ())
                continue
            with answers.arguments(series.given) as given:
                requests[name] = centre.issue(
                    series, sites=everyone[name], sizes=given["data"], without=without
                )
    return _written(state, number, "look", requests)


def for_update(state: Opened, names: Sequence[str], day: int | None, sites: Sequence[str]) -> Issued:
    """Ask for a descriptive update of these series, which have ended."""
    everyone = _everyone(state, sites)
    state.settle()
    requests = {}
    for name in (name for name in names if name not in state.faults):
        with state.isolated(name):
            requests[name], _ = centre.issue_update(state.series[name], day=day, sites=everyone[name])
    return _written(state, state.look, "update", requests)


def _everyone(state: Opened, named_now: Sequence[str]) -> dict[str, list[str]]:
    """The sites to name to each series. One that has had no request takes the others' sites."""
    for name, series in state.series.items():
        try:
            distributed_method(series.plan)
        except PlanError as error:
            raise PlanError(f"Series {named([name])}: {error}") from None
    lists = {}
    for name, series in state.series.items():
        with state.isolated(name):
            lists[name] = series.status().sites if series.path.is_dir() else ()
    known = [site for sites in lists.values() for site in sites]
    return {name: [*named_now, *(() if lists.get(name) else known)] for name in state.series}


def _written(state: Opened, look: int, purpose: str, requests: Mapping[str, Request]) -> Issued:
    if not requests:
        raise StudyError(f"No request was written. {next(iter(state.faults.values()), 'No series is due.')}")
    bundle = Bundle(
        kind="request",
        title=state.plan.title,
        look=look,
        purpose=purpose,
        parts={name: storage.decode(one.to_bytes(), name) for name, one in requests.items()},
        files={name: list(files) for name in requests if (files := state.plan.series[name].files)},
    )
    path = state.path / site_list.FOLDER / f"{bundle.stem}.json"
    path.parent.mkdir(exist_ok=True)
    storage.replace_file(path, bundle.to_bytes())
    return Issued(path, look, requests, dict(state.faults))
