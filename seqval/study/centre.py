"""The centre's side of a distributed look: issuing the request, and recording the look from the sites' packets."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Literal

from seqval.data.table import natural_key
from seqval.errors import ArgumentError, DataError, StudyError
from seqval.formatting import listed
from seqval.methods.base import Inputs
from seqval.results import Result
from seqval.study import storage
from seqval.study.exchange import Packet, Request
from seqval.study.ledger import Reporter, Step, Study
from seqval.study.partner import distributed_method
from seqval.study.stacking import stacked

Absence = Literal["missing", "late", "set aside"]

_ABSENCES: dict[Absence, str] = {
    "missing": "is missing: it sent no packet",
    "late": "is late: its packet had not arrived",
    "set aside": "was set aside by the centre",
}


def request_file(study: Study, look: int) -> Path:
    """Where the latest request for `look` is kept."""
    return study.path / "requests" / f"look-{look:02d}.json"


def issue(
    study: Study, *, sites: Sequence[str] = (), sizes: Sequence[Path] = (), without: Collection[str] = ()
) -> Request:
    """Write the request for the next look, to `sites` and to every site that an earlier request named.

    `sizes` are the packets that answer a request for sizes, and `without` names the sites that go uncounted.
    """
    with study.next_look() as step:
        plan, look = step.plan, step.number
        method = distributed_method(plan)
        earlier = [path for k in range(1, look + 1) if (path := request_file(study, k)).exists()]
        known = Request.read(earlier[-1]).sites if earlier else ()
        everyone = tuple(sorted({*known, *(site.strip() for site in sites)} - {""}, key=natural_key))
        if not everyone:
            raise ArgumentError("Name the sites that take part, each with --site NAME.")
        request = Request(plan, look, everyone)
        if sizes or without:
            if not method.needs_total(plan, look):
                raise ArgumentError(f"Look {look} needs no sizes. Give the sites' packets to `seqval look`.")
            packets = _checked(request, sizes)
            _account_for(request, packets, without, "--without NAME")
            told = {site: packet.size for site, (_, packet) in packets.items() if site not in without}
            request = Request(plan, look, everyone, told)
        path = request_file(study, look)
        path.parent.mkdir(exist_ok=True)
        storage.replace_file(path, request.to_bytes())
        return request


def look(
    study: Study,
    paths: Sequence[Path],
    *,
    absent: Mapping[str, Absence] | None = None,
    reason: str = "",
    reporter: Reporter | None = None,
) -> Result:
    """Record the next look from the sites' packets. Every site of the request has a packet, or is in `absent`."""
    absent = absent or {}
    with study.next_look() as step:
        request = _standing_request(study, step)
        packets = _checked(request, paths)
        _account_for(request, packets, absent, "--missing NAME or --late NAME")
        for site in packets:
            if absent.get(site, "set aside") != "set aside":
                raise ArgumentError(
                    f"Site {site} is marked {absent[site]}, but {packets[site][0]} is its packet."
                )
        used = {site: _part(request, *packets[site]) for site in request.sites if site not in absent}
        if not used:
            raise ArgumentError("No site is left, so there is nothing to record.")
        max_n, size = step.plan.looks.max_n, sum(packets[site][1].size for site in used)
        if max_n and size < max_n <= (request.total or 0):
            raise StudyError(
                f"The sites computed a final look, but without {listed(absent)} the study is short of max_n. Issue the "
                "request again, --without them."
            )
        why = f" Reason given: {reason.strip()}" if reason.strip() else ""
        notes = [
            f"Site {site} {_ABSENCES[absent[site]]}. None of its people, earlier ones included, are in this look.{why}"
            for site in request.sites
            if site in absent
        ]
        if counted := [site for site in absent if (request.sizes or {}).get(site)]:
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
        step.record(stacked(step.plan, list(used.values()), notes), sources, reporter)
        return step.result


def _standing_request(study: Study, step: Step) -> Request:
    """The request that the packets must answer, with the plan as it stands now."""
    path = request_file(study, step.number)
    if not path.exists():
        raise StudyError(
            f"The next look is look {step.number}, and no request was issued for it, so these packets are for another "
            f"look. Run `seqval request {study.path}`."
        )
    issued = Request.read(path)
    return Request(step.plan, step.number, issued.sites, issued.sizes)


def _checked(request: Request, paths: Sequence[Path]) -> dict[str, tuple[Path, Packet]]:
    """The packets by site, in the request's order. Each answers this plan and look, and no site has two."""
    found: dict[str, tuple[Path, Packet]] = {}
    for path in paths:
        packet = Packet.read(path)
        other = [
            *packet.plan.differences(request.plan),
            *(["title"] if packet.plan.title != request.plan.title else []),
        ]
        if other:
            raise DataError(
                f"{path} is for another plan: it differs in {listed(other)}. Send the site the study's request."
            )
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
    if packet.total != request.total:
        raise DataError(
            f"{path} answers an earlier request, with other sizes. Send the site the latest request."
        )
    return packet.inputs
