"""The centre's side of a distributed look: issuing the request, and recording the look from the sites' packets."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from seqval import limits
from seqval.data.table import natural_key
from seqval.errors import ArgumentError, DataError, StudyError
from seqval.formatting import listed
from seqval.methods.base import Inputs
from seqval.results import Result
from seqval.study import sites as site_list
from seqval.study import storage
from seqval.study.doubts import DataCheck
from seqval.study.exchange import Packet, Request
from seqval.study.journal import Update, checked_reason, of_kind
from seqval.study.partner import distributed_method
from seqval.study.stacking import stacked
from seqval.study.step import Reporter, Sources, Step

if TYPE_CHECKING:
    from seqval.study.ledger import Study

Absence = Literal["missing", "late", "set aside"]

_ABSENCES: dict[Absence, str] = {
    "missing": "is missing: it sent no packet",
    "late": "is late: its packet had not arrived",
    "set aside": "was set aside by the centre",
}


def request_file(study: Study, look: int) -> Path:
    """Where the latest request for `look` is kept."""
    return site_list.request_file(study.path, look)


def issue(
    study: Study, *, sites: Sequence[str] = (), sizes: Sequence[Path] = (), without: Collection[str] = ()
) -> Request:
    """Write the request for the next look, to `sites` and to every site that is on the study's list.

    `sizes` are the packets that answer a request for sizes, and `without` names the sites that go uncounted.
    """
    with study.next_look() as step:
        plan, look = step.plan, step.number
        method, path = distributed_method(plan), request_file(study, look)
        request = Request(plan, look, _everyone(study, step, sites))
        if sizes or without:
            if not method.needs_total(plan, look):
                raise ArgumentError(f"Look {look} needs no sizes. Give the sites' packets to `seqval look`.")
            packets = _checked(request, sizes, path)
            _account_for(request, packets, without, "--without NAME")
            told = {site: packet.size for site, (_, packet) in packets.items() if site not in without}
            request = replace(request, sizes=told)
        _write(request, path)
        return request


def issue_update(study: Study, *, day: int | None = None, sites: Sequence[str] = ()) -> tuple[Request, Path]:
    """Write the request for a descriptive update up to study day `day`. Returns it, and its file."""
    with study.opened() as step:
        scope = step.ready_for_update(day)
        distributed_method(step.plan)
        request = Request(scope.plan, len(scope.history) + 1, _everyone(study, step, sites))
        _write(request, path := _update_request_file(study, step))
        return request, path


def look(
    study: Study,
    paths: Sequence[Path],
    *,
    absent: Mapping[str, Absence] | None = None,
    reason: str = "",
    look: int | None = None,
    dry_run: bool = False,
    reporter: Reporter | None = None,
) -> Result:
    """Record the next look from the sites' packets. Every site of the request has a packet, or is in `absent`.

    The other arguments are those of `Study.look`.
    """
    absent, reason = absent or {}, checked_reason(reason, needed=False)
    with study.next_look(look, reporter=reporter, dry=dry_run) as step:
        inputs, sources = _next_inputs(study, step, paths, absent, reason)
        step.record(step.admit(inputs, reason, absent=absent, noted=bool(absent)), sources, reporter)
        return step.result


def check(
    study: Study,
    paths: Sequence[Path],
    *,
    absent: Mapping[str, Absence] | None = None,
    look: int | None = None,
) -> DataCheck:
    """`Study.check` for the sites' packets."""
    with study.next_look(look, dry=True) as step:
        return step.check(_next_inputs(study, step, paths, absent or {}, "")[0], absent=absent or {})


def update(
    study: Study,
    paths: Sequence[Path],
    *,
    absent: Mapping[str, Absence] | None = None,
    reason: str = "",
    dry_run: bool = False,
    reporter: Reporter | None = None,
) -> Update:
    """`Study.update` for the sites' packets, up to the day that their request names."""
    reason = checked_reason(reason, needed=False)
    with study.opened(reporter=reporter, dry=dry_run) as step:
        step.ready_for_update(None)
        if not (path := _update_request_file(study, step)).exists():
            raise StudyError(
                f"No request was issued for the next update. Run `seqval request {study.path} --update`."
            )
        issued = Request.read(path)
        scope = step.ready_for_update(issued.plan.looks.days[-1] if issued.plan.looks.days else None)
        request = _standing(step, replace(issued, plan=scope.plan))
        return step.update(scope, *_gathered(request, path, paths, absent or {}, reason), reason, reporter)


def _update_request_file(study: Study, step: Step) -> Path:
    return site_list.request_file(study.path, len(of_kind(Update, step.history.journal)) + 1, "update")


def _everyone(study: Study, step: Step, named: Sequence[str]) -> tuple[str, ...]:
    """The sites on the study's list, with those newly `named`."""
    journal, new = step.history.journal, {site.strip() for site in named} - {""}
    if barred := sorted(new & site_list.removed(journal)):
        raise ArgumentError(
            f"An amendment took site {listed(barred)} off the list. To put it back, use `seqval amend --add-site`."
        )
    if not (everyone := {*site_list.on_the_list(study.path, journal), *new}):
        raise ArgumentError("Name the sites that take part, each with --site NAME.")
    return tuple(sorted(everyone, key=natural_key))


def _write(request: Request, path: Path) -> None:
    """Keep a request. One that it replaces under another title is kept too, since sites may have answered that."""
    path.parent.mkdir(exist_ok=True)
    if path.exists() and Request.read(path).plan.title != request.plan.title:
        raw = path.read_bytes()
        storage.replace_file(path.with_name(f"{path.stem}-{storage.sha256(raw)[:8]}-replaced.json"), raw)
    storage.replace_file(path, request.to_bytes())


def _next_inputs(
    study: Study, step: Step, paths: Sequence[Path], absent: Mapping[str, Absence], reason: str
) -> tuple[Inputs, Sources]:
    path = request_file(study, step.number)
    if not path.exists():
        raise StudyError(
            f"The next look is look {step.number}, and no request was issued for it, so these packets are for another "
            f"look. Run `seqval request {study.path}`."
        )
    request = _standing(step, replace(Request.read(path), plan=step.plan, look=step.number))
    return _gathered(request, path, paths, absent, reason)


def _standing(step: Step, issued: Request) -> Request:
    """The request that the packets must answer, with the list of sites as the amendments have left it."""
    return replace(issued, sites=site_list.amended(issued.sites, step.history.journal))


def _gathered(
    request: Request, file: Path, paths: Sequence[Path], absent: Mapping[str, Absence], reason: str
) -> tuple[Inputs, Sources]:
    """The inputs in the packets that answer the `request` in `file`, and each packet's name and hash."""
    packets = _checked(request, paths, file)
    _account_for(request, packets, absent, "--missing NAME or --late NAME")
    for site in packets:
        if absent.get(site, "set aside") != "set aside":
            raise ArgumentError(
                f"Site {site} is marked {absent[site]}, but {packets[site][0]} is its packet."
            )
    used = {site: _part(request, *packets[site]) for site in request.sites if site not in absent}
    if not used:
        raise ArgumentError("No site is left, so there is nothing to record.")
    left_out = [*absent, *(site for site in request.sizes or () if site not in request.sites)]
    max_n, size = request.plan.looks.max_n, sum(packets[site][1].size for site in used)
    if max_n and size < max_n <= (request.total or 0):
        raise StudyError(
            f"The sites computed a final look, but without {listed(left_out)} the study is short of max_n. Issue the "
            "request again, --without them."
        )
    why = f" Reason given: {reason}" if reason else ""
    notes = [
        f"Site {site} {_ABSENCES[absent[site]]}. None of its people, earlier ones included, are in this look.{why}"
        for site in request.sites
        if site in absent
    ]
    if counted := [site for site in left_out if (request.sizes or {}).get(site)]:
        notes.append(
            f"The sites projected the later looks from a total that still counted site {listed(counted)}. That "
            "bends the boundary's shape, and does not raise the type I error."
        )
    notes += [f"Site {site}: {note}" for site, part in used.items() for note in part.notes]
    sources = [
        {
            "name": f"packet of site {site}" + (", set aside" if site in absent else ""),
            "sha256": storage.sha256(path.read_bytes()),
        }
        for site, (path, _) in packets.items()
    ]
    return stacked(request.plan, list(used.values()), notes), sources


def _checked(request: Request, paths: Sequence[Path], file: Path) -> dict[str, tuple[Path, Packet]]:
    """The packets by site, in the request's order. Each answers this plan and look, and no site has two.

    Only the title tells two studies with one design apart, so a packet must have one under which `file` was issued.
    """
    issued = [
        Request.read(path).plan for path in (*file.parent.glob(f"{file.stem}-*.json"), file) if path.exists()
    ]
    titles = {plan.title for plan in (request.plan, *issued)}
    found: dict[str, tuple[Path, Packet]] = {}
    for path in paths:
        packet = Packet.read(path)
        other = [*packet.plan.differences(request.plan), *([] if packet.plan.title in titles else ["title"])]
        if other:
            remedy = (
                "The plan has changed since the request was issued: run `seqval request` again."
                if issued and issued[-1].differences(request.plan)
                else "Send the site the study's request."
            )
            raise DataError(f"{path} is for another plan: it differs in {listed(other)}. {remedy}")
        if packet.look != request.look:
            raise DataError(f"{path} is for look {packet.look}, and the next look is look {request.look}.")
        if packet.site in found:
            raise DataError(
                f"{path} is a duplicate: {found[packet.site][0]} is also from site {packet.site}. Give one."
            )
        if packet.site not in request.sites:
            raise DataError(
                f"{path} is from site {packet.site}, which the request does not name. Add it with --site."
            )
        found[packet.site] = (path, packet)
    if (people := sum(packet.size for _, packet in found.values())) > limits.MAX_PEOPLE:
        raise DataError(
            f"The packets hold {people:,} people in all, and the limit is {limits.MAX_PEOPLE:,}. Ask the sites to "
            "check their counts."
        )
    return {site: found[site] for site in request.sites if site in found}


def _account_for(request: Request, packets: Collection[str], absent: Collection[str], flags: str) -> None:
    if unknown := [site for site in absent if site not in request.sites]:
        raise ArgumentError(
            f"There is no site {listed(unknown, 'or')}. The sites are {listed(request.sites)}."
        )
    if silent := [site for site in request.sites if site not in packets and site not in absent]:
        raise DataError(
            f"There is no packet from site {listed(silent, 'or')}. Add it, or go on without it: {flags}."
        )


def _part(request: Request, path: Path, packet: Packet) -> Inputs:
    if packet.inputs is None:
        raise DataError(
            f"{path} holds only a site's size. Give it to `seqval request`, and send the new request out."
        )
    if packet.total != request.total or (request.sizes and request.sizes.get(packet.site) != packet.size):
        raise DataError(
            f"{path} answers an earlier request, with other sizes. Send the site the latest request."
        )
    return packet.inputs
