"""Whether a site's own risk difference, with its draws and weights, can have come from the people of its margins."""

import numpy as np

from seqval.methods.cohort.weighting.diagnostics import level_term
from seqval.study.contents.rules import ROUNDING, Heading
from seqval.study.contents.totals import Tables, arm_totals
from seqval.study.contents.values import Fault, require, shown

_LEAST_VARIANCE = 1e-200  # whose inverse, a site's weight, still adds up
_NORMAL_SQUARE = 100  # what the square of a standard normal draw stays below


def check(heading: Heading, tables: Tables) -> None:
    """Raise `Fault` unless the tables of GS IPTW by site agree with each other and with the margins."""
    _estimate(heading, tables)
    _looks(heading, tables)
    _draws(heading, tables)
    size = tables["estimate"]["size"].iloc[0]
    if size:
        _weights(heading, tables)
        _balance(heading, tables)
    for name in ("weights", "balance"):
        if name in tables and not size:
            raise Fault("the table is there, although nobody is in the site's analysis", name)
    _variances(heading, tables)


def _estimate(heading: Heading, tables: Tables) -> None:
    row, by_propensity = tables["estimate"], heading.plan.by_propensity
    size, events = row["size"], row["events"]
    kept = heading.size - row["restricted"] - (row["no_overlap"] if by_propensity else 0)
    wanted = "0, or the packet's size less the people who are left out"
    require(tables, "estimate", "size", (size == 0) | (size == kept), wanted)
    left_out = arm_totals(tables, heading.look)["events"].sum() - events
    within = (events <= size) & left_out.between(0, heading.size - size)
    require(
        tables, "estimate", "events", within, "the events of the margins, less any in people who are left out"
    )
    difference = np.abs(row["risk_exposed"] - row["risk_comparator"] - row["estimate"]) <= ROUNDING
    require(tables, "estimate", "estimate", difference, "the exposed risk less the comparators' risk")
    for name in ("variance", "risk_exposed", "risk_comparator"):
        require(tables, "estimate", name, (events > 0) | (row[name] == 0), "0 when the analysis has no event")


def _looks(heading: Heading, tables: Tables) -> None:
    table, row = tables["looks"], tables["estimate"].iloc[0]
    numbers = np.arange(1, heading.looks + 1)
    for name in ("looks", "permuted"):
        in_turn = tables[name]["look"] == np.resize(numbers, len(tables[name]))
        require(tables, name, "look", in_turn, "the next of the looks in their order")
    margins = arm_totals(tables).groupby("look")[["n", "events"]].sum().reindex(numbers, fill_value=0)
    people, later = margins["n"].to_numpy(dtype=float, copy=True), numbers > heading.look
    people[later] = np.ceil(heading.size * heading.growth)
    require(tables, "looks", "size", table["size"] <= people, "at most the site's people at that look")
    within = (table["events"] <= table["size"]) & (later | (table["events"] <= margins["events"].to_numpy()))
    require(tables, "looks", "events", within, "at most the row's 'size', and the site's events at that look")
    # The published model is fitted again for this table, and restriction may then keep other people.
    if row["size"] and (heading.plan.by_propensity or not heading.plan.iptw.restrict):
        for name in ("size", "events"):
            same = (numbers != heading.look) | (table[name] == row[name])
            require(tables, "looks", name, same, "the same as in the table 'estimate', at the present look")


def _draws(heading: Heading, tables: Tables) -> None:
    table, row = tables["permuted"], tables["estimate"].iloc[0]
    if heading.plan.by_propensity:
        # A score's square is at most the number of its terms times the sum of their squares (Cauchy and Schwarz).
        for name, prefix in (("estimate", "null_"), ("permuted", "")):
            estimate, variance = (tables[name][prefix + key] for key in ("estimate", "variance"))
            within = estimate.abs() <= np.sqrt((heading.size + _NORMAL_SQUARE) * variance) + ROUNDING
            require(tables, name, prefix + "estimate", within, "within what the row's variance allows")
    elif not row["binned"]:  # Within bins, and so perhaps at a projected look, a draw has a correction added.
        within = (table["estimate"].abs() <= 1 + ROUNDING) | (table["look"] > heading.look)
        require(tables, "permuted", "estimate", within, "a difference of two risks, from -1 to 1")
    if "resamples" in tables:
        sizes = tables["resamples"]["size"]
        counts = (sizes % 1 == 0) & (sizes.any() or not row["variance"])
        require(tables, "resamples", "size", counts, "a whole number of people, and not 0 in every row")


def _weights(heading: Heading, tables: Tables) -> None:
    if "weights" not in tables:
        raise Fault("the table 'weights' is missing")
    table, row, trim = tables["weights"], tables["estimate"].iloc[0], heading.plan.iptw.trim
    arms = arm_totals(tables, heading.look).sort_values("exposed", ascending=False)["n"].to_numpy()
    n, least, mean, most, slack = table["n"], table["least"], table["mean"], table["most"], 1 + ROUNDING
    conditions = {
        "n": ((n <= arms) & (n.sum() == row["size"]), "the arm's people in the analysis, the exposed first"),
        "least": ((least == 0) | (least * slack >= 1), "the inverse of a probability, so at least 1"),
        "most": (
            (most >= least) & (most <= (trim or np.inf)),
            "at least 'least', and at most the plan's iptw.trim",
        ),
        "mean": ((mean * slack >= least) & (mean <= most * slack), "between the columns 'least' and 'most'"),
        "effective": (table["effective"].between(1 / slack, n * slack), "from 1 to the arm's people, 'n'"),
        "trimmed": (table["trimmed"] <= n, "at most the row's people, 'n'"),
    }
    for column, (holds, wanted) in conditions.items():
        require(tables, "weights", column, holds, wanted)
    if "variance" in table and row["variance"]:
        some = table["variance"] >= _LEAST_VARIANCE
        require(tables, "weights", "variance", some, "above 0 when the estimate has a variance")


def _variances(heading: Heading, tables: Tables) -> None:
    row = tables["estimate"].iloc[0]
    for name in ("estimate", "permuted", "resamples"):
        if name in tables:
            # Weights are at least 1, and the estimator takes a variance far below its terms for 0.
            least = _LEAST_VARIANCE if name == "permuted" else 1e-12 / heading.size**2
            variance = tables[name]["variance"]
            usable = (variance == 0) | (variance >= least)
            require(tables, name, "variance", usable, "0, or more than rounding can leave of 0")
    if not row["size"]:
        return
    # With weights up to w, a person adds at most 2 w^2 to the sum of squares, and 2 w^4 through the fitted model.
    # Trimming, and the test's own variance, have no such bound, so for them only the absurd is refused.
    largest = min(float(tables["weights"]["most"].max()), 1e25) ** 4
    for name in ("variance", "null_variance") if heading.plan.by_propensity else ("variance",):
        factor = 4 / row["size"] if name == "variance" and not heading.plan.iptw.trim else 1e6
        within = [row[name] <= factor * largest]
        require(tables, "estimate", name, within, "within what the site's largest weight allows")


def _balance(heading: Heading, tables: Tables) -> None:
    margins = tables["margins"]
    now = margins[(margins["look"] == heading.look) & (margins["variable"] != "")]
    terms = np.array(
        [level_term(*pair) for pair in zip(now["variable"], now["level"], strict=True)], dtype=object
    )
    sent: set[str] = set()
    if "balance" in tables:
        known = tables["balance"]["term"].isin([*terms, *heading.plan.columns.continuous])
        require(tables, "balance", "term", known, "a continuous confounder, or a level that the margins have")
        sent = set(tables["balance"]["term"])
    # A level has a row if an arm has people both in and outside it, whoever was left out of the analysis.
    others = now.groupby(["variable", "exposed"])["n"].transform("sum") - now["n"]
    varies = np.minimum(now["n"], others) > heading.size - tables["estimate"]["size"].iloc[0]
    if absent := [term for term in terms[varies.to_numpy()] if term not in sent]:
        raise Fault(f"the row of the level {shown(absent[0])} is missing", "balance")
