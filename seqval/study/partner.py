"""A data partner's side of a look: from a request and its own people to a packet."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from seqval.data.accounts import ROWS
from seqval.data.codings import COMPARATOR
from seqval.data.cohort import Cohort
from seqval.data.table import Table
from seqval.errors import DataError, PlanError
from seqval.formatting import listed
from seqval.methods import monitoring, registry
from seqval.methods.cohort.base import CohortMethod
from seqval.plan import Plan
from seqval.plan.reading import Reading
from seqval.study.exchange import Packet, Request


def distributed_method(plan: Plan) -> CohortMethod:
    """The plan's method. Raises `PlanError` unless sites can send their part under this plan."""
    registry.check(plan)
    method = registry.get(plan.method)
    if not (isinstance(method, CohortMethod) and method.distributed):
        raise PlanError(
            f"{plan.method} has no site packets. Use gs-iptw, gs-gee, gs-ld or cssp, or pool the data."
        )
    if not plan.columns.site:
        raise PlanError(
            'Site packets need columns.site in the plan. Add site = "site"; the sites\' files may lack it.'
        )
    if (needed := method.person_level(plan)) and not plan.sharing.rows:
        by_site = (
            "use gs-iptw by site"
            if plan.weights_people
            else 'set adjustment = "propensity" and propensity = "by-site" under [model]'
        )
        raise PlanError(
            f"Under this plan {plan.method} needs {needed}, so person-level rows would leave the sites. Group the "
            f"values into levels, {by_site}, or allow de-identified rows with rows = true under [sharing]."
        )
    return method


def answer(
    request: Request,
    data: monitoring.Source | Sequence[monitoring.Source] | Sequence[Table],
    *,
    site: str | None = None,
    reading: Reading | None = None,
) -> Packet:
    """The packet that `request` asks of this site.

    `site` is its name, which the data's site column gives otherwise. `reading` replaces the plan's `[data]` table.
    `data` may be the tables that `monitoring.load` has made.
    """
    plan, look = request.plan, request.look
    method = distributed_method(plan)
    cohort = _own_people(method, plan.model_copy(update={"data": reading or plan.data}), data, site)
    (name,) = cohort.cells.sites
    if name not in request.sites:
        raise DataError(
            f"The request is for sites {listed(request.sites)}, and this is site {name}. "
            "Ask the centre to add it."
        )
    size = int(cohort.cells.at(plan.looks.cutoffs[:look]).n.sum())
    if method.needs_total(plan, look):
        if request.sizes is None:
            return Packet(plan, look, name, size)
        if request.sizes.get(name) != size:
            raise DataError(
                f"Site {name} has {size:,} people at look {look}, but the request counts "
                f"{request.sizes.get(name, 0):,} for it. Use the data that its size came from, or answer the "
                "centre's first request again."
            )
    inputs = method.site_inputs(plan, cohort, look, request.total)
    # The tables on the files go last. They are made before the site's name is known.
    tables = {key: table for key, table in inputs.tables.items() if key not in (ROWS, COMPARATOR)}
    tables |= {
        key: inputs.tables[key].assign(site=name) for key in (ROWS, COMPARATOR) if key in inputs.tables
    }
    return Packet(plan, look, name, size, request.total, replace(inputs, tables=tables))


def _own_people(method: CohortMethod, plan: Plan, data: Any, site: str | None) -> Cohort:
    loaded = isinstance(data, list) and data and all(isinstance(one, Table) for one in data)
    tables = data if loaded else monitoring.load(plan, data)
    column = plan.columns.site or ""
    if not any(table.has(column) for table in tables):
        plan = plan.model_copy(update={"columns": plan.columns.model_copy(update={"site": None})})
    cohort = method.prepare(plan, tables)
    found = [name for name in cohort.cells.sites if name]
    if len(found) > 1 or (site and found and found != [site]):
        raise DataError(
            f"{tables[0].name}: the column {column!r} holds {listed(map(repr, found), limit=5)}, but a packet is for "
            f"one site{f', here {site!r}' if site else ''}. Give each site's people on their own."
        )
    if not (site or found):
        raise DataError(
            f"{tables[0].name} does not name its site in a column {column!r}. Name it with --site."
        )
    return replace(cohort, cells=replace(cohort.cells, sites=(site or found[0],)))
