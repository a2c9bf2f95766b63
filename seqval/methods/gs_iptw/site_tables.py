"""A site's part of a GS IPTW look as tables, to be sent to the centre, and back again."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from seqval.arrays import Floats
from seqval.data.cells import Cells
from seqval.methods.cohort.permuted import growth
from seqval.methods.cohort.propensity import findings
from seqval.methods.cohort.weighting.differences import Summary, summarise
from seqval.methods.cohort.weighting.flexible import weighting
from seqval.methods.gs_iptw.site_part import SitePart, drawn_part, part_of
from seqval.plan import Plan

_VALUES = ["estimate", "variance", "risk_exposed", "risk_comparator"]
_RESAMPLES = ["estimate", "variance", "size"]
_UNDER_NULL = ["null_estimate", "null_variance"]
_LEFT_OUT = ("restricted", "no_overlap")


def to_tables(plan: Plan, cells: Cells, look: int, total: int) -> dict[str, pd.DataFrame]:
    """The part and summary of the one site in `cells`. `total` is the size of the study, or 0 if not needed."""
    if not len(cells):
        return {}
    (site,) = cells.sites
    fit = weighting(plan, cells)
    part = (
        drawn_part(plan, fit, look)
        if plan.by_propensity
        else part_of(plan, cells, look, growth(plan, look, total))
    )
    summary = summarise(plan, cells, site, fit=fit)
    looks = np.arange(1, len(part.sizes) + 1)
    facts = {
        "stream": part.stream,
        "total": total,
        "size": summary.size,
        "events": summary.events,
        "binned": part.binned,
    }
    left_out = {key: summary.diagnostics[key] for key in _LEFT_OUT}
    values = dict(zip(_VALUES, summary.values, strict=True))
    terms = []
    if plan.by_propensity:
        values |= zip(_UNDER_NULL, part.observed(look - 1), strict=True)
        terms = findings.term_rows(summary.diagnostics)
    tables = {
        "estimate": pd.DataFrame([facts | left_out | values]),
        "looks": pd.DataFrame({"look": looks, "size": part.sizes, "events": part.events}),
        "permuted": pd.DataFrame(
            {
                "look": np.tile(looks, len(part.null)),
                "estimate": part.null[..., 0].ravel(),
                "variance": part.null[..., 1].ravel(),
            }
        ),
        "weights": pd.DataFrame(summary.diagnostics["arms"]),
        "balance": pd.DataFrame(summary.diagnostics["balance"]),
        "terms": pd.DataFrame(terms, columns=findings.TERM_COLUMNS),
        "resamples": pd.DataFrame(summary.resamples, columns=_RESAMPLES),
    }
    return {name: table.assign(site=site)[["site", *table]] for name, table in tables.items() if len(table)}


def from_tables(plan: Plan, tables: Mapping[str, pd.DataFrame]) -> tuple[list[SitePart], list[Summary], int]:
    """Each site's part and summary from their stacked tables, and the total that they projected from."""

    def of(site: str, name: str, columns: list[str] | None = None) -> pd.DataFrame:
        table = tables.get(name, pd.DataFrame(columns=["site", *(columns or ())]))
        rows = table[table["site"] == site].drop(columns="site")
        return rows[columns] if columns else rows

    parts, summaries, total = [], [], 0
    for row in tables.get("estimate", pd.DataFrame()).to_dict("records"):
        site, total, looks = row["site"], row["total"], of(row["site"], "looks")
        values = np.array([row[name] for name in _VALUES], dtype=float)
        null = of(site, "permuted", _VALUES[:2]).to_numpy().reshape(plan.boundary.permutations, len(looks), 2)

        tested = np.array([row[name] for name in _UNDER_NULL]) if plan.by_propensity else values

        def observed(look: int, values: Floats = tested) -> Floats:
            return values  # only the present look's is asked for

        sizes, events = looks["size"].to_numpy(), looks["events"].to_numpy()
        parts.append(SitePart(row["stream"], sizes, events, observed, null, row["binned"]))
        diagnostics = {key: row[key] for key in _LEFT_OUT}
        diagnostics |= {
            key: of(site, name).to_dict("records")
            for key, name in (("arms", "weights"), ("balance", "balance"))
        }
        if plan.by_propensity:
            diagnostics |= findings.terms_in(of(site, "terms", findings.TERM_COLUMNS))
        resamples = of(site, "resamples", _RESAMPLES).to_numpy(dtype=float)
        summaries.append(
            Summary(site, row["stream"], row["size"], row["events"], values, resamples, diagnostics)
        )
    return parts, summaries, total
