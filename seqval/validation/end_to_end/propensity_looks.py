"""What R expects of the looks under the propensity adjustment: their figures, parameters, warnings and packets."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from seqval.plan import Plan
from seqval.validation import biases, propensity
from seqval.validation.end_to_end import cohort_looks, cohorts, cssp
from seqval.validation.end_to_end.cohort_looks import Found
from seqval.validation.end_to_end.draws import cells_in
from seqval.validation.end_to_end.model import ExpectedLook, ExpectedPacket, RawStudy

_DETAILS = ("events_compared", "score_variance", "expected")
_NOT_RESULTS = (*_DETAILS, "allowed", "new_events", "late_events")


def expected_looks(study: RawStudy, folder: Path) -> list[ExpectedLook]:
    """R's looks, up to its own signal or end. It keeps its own figures from look to look."""
    plan = Plan.load(folder / "plan.toml")
    looks: list[ExpectedLook] = []
    earlier: list[dict[str, Any]] = []
    for look, files in enumerate(study.extracts, 1):
        found = propensity.code().call("analysis_of_files", cohorts.paths(files), study.settings, look)
        streams = propensity.streams_of(plan, cells_in(plan, files, look)) if plan.weights_people else {}
        draws = propensity.draws_of(plan, found, look, streams)
        earlier.append(figures := propensity.tested(found, study.settings, earlier, draws))
        found["figures"] = figures
        packets = dict(_packets(study, look, found, draws, streams))
        looks.append(replace(_expected(study, found, earlier), packets=packets))
        if figures["signal"] or figures["final"]:
            break
    return looks


def _expected(study: RawStudy, found: Found, so_far: list[dict[str, Any]]) -> ExpectedLook:
    now = found["figures"]
    common = cohorts.common(study, len(so_far))
    if study.route == "packets":  # The sites keep their people, and so the sums of their values.
        common["population"] |= {"moments": None}
        common["revisions"] = [text for text in common["revisions"] if ", sum of " not in text]
    if study.setting("method") == "cssp":
        expected = _of_cssp(study, found, so_far, common)
    else:
        expected = cohort_looks.expected_look(study, found, common)
    joined, events = biases.term_labels(found["joined"]), now["events_exposed"] + now["events_comparator"]
    details = {name: now[name] for name in _DETAILS if name in now} | expected.figures.get("details", {})
    alike = "are in people who have someone like them in the other arm"
    return replace(
        expected,
        figures={k: v for k, v in expected.figures.items() if k not in _NOT_RESULTS} | {"details": details},
        warned=[*expected.warned, *biases.warnings_due(biases.term_labels(found["unbalanced"]))],
        parameters=[
            ("Products at this look", biases.named(joined, 12) if joined else "None joined the model"),
            ("Events compared", f"{now['events_compared']:,.0f} of {events:,.0f} {alike}"),
            *expected.parameters,
        ],
    )


def _of_cssp(
    study: RawStudy, found: Found, so_far: list[dict[str, Any]], common: dict[str, Any]
) -> ExpectedLook:
    looks = [look | {"size": look["n_exposed"] + look["n_comparator"]} for look in so_far]
    looks[-1]["sites"] = found["sites"]
    looks[-1]["cases"] = propensity.code().call("held_cases", found["cases"], so_far[:-1])
    return cssp.expected_look(study, looks, common, looks[-1]["events_compared"])


def _packets(
    study: RawStudy, look: int, found: Found, draws: Mapping[str, Any], streams: Mapping[str, int]
) -> Iterator[tuple[str, ExpectedPacket]]:
    """Each site sends its counts, and its own results in place of its cells."""
    drawn = zip(found.get("units") or (), draws.get("sums", ()), strict=True)
    units = {unit.get("site"): (unit, sums) for unit, sums in drawn}
    for site, file in zip(study.sites, study.extracts[look - 1], strict=False):
        counts = cohorts.site_tables(study, look, file)
        if streams:
            own = _weighted_tables(*units[site], found["diagnostics"][site], streams[site])
            own["balance"] = cohort_looks.as_the_site_spells(own["balance"], counts["margins"])
        else:
            own = found["packets"][site]["tables"] | {"terms": _terms(found["packets"][site])}
        size = int(counts["cells"]["n"].sum())
        yield site, ExpectedPacket(size=size, tables=cohort_looks.sent_with(counts, site, own))


def _weighted_tables(
    unit: Mapping[str, Any], sums: Mapping[str, Any], diagnostics: Mapping[str, Any], stream: int
) -> dict[str, pd.DataFrame]:
    own, sizes = unit["estimate"], unit["sizes"]
    looks = np.arange(1, len(sizes) + 1)
    estimate = {
        "stream": stream,
        "total": 0,
        "size": own["n"],
        "events": own["events"],
        "binned": 0,
        **{name: diagnostics[name] for name in ("restricted", "no_overlap")},
        "estimate": own["risk_exposed"] - own["risk_comparator"],
        **{name: own[name] for name in ("variance", "risk_exposed", "risk_comparator")},
        "null_estimate": unit["T"] / own["n"],
        "null_variance": unit["R"] / own["n"] ** 2,
    }
    drawn = {"estimate": (sums["T"] / sizes).ravel(), "variance": (sums["R"] / sizes**2).ravel()}
    tables = {
        "estimate": pd.DataFrame([estimate]),
        "looks": pd.DataFrame({"look": looks, "size": sizes, "events": unit["events"]}),
        "permuted": pd.DataFrame({"look": np.tile(looks, len(sums["T"]))} | drawn),
        "weights": diagnostics["weights"],
        "balance": diagnostics["balance"],
        "terms": _terms(unit),
    }
    return {name: table for name, table in tables.items() if len(table)}


def _terms(found: Mapping[str, Any]) -> pd.DataFrame:
    kinds = {"products": found["joined"], "unbalanced": found["unbalanced"]}
    rows = [(kind, label) for kind, names in kinds.items() for label in biases.term_labels(names)]
    return pd.DataFrame(rows, columns=["kind", "term"])
