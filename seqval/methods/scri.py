"""The self-controlled risk interval design, one-time and sequential (Li et al., 2015)."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from seqval.content import Grid, Section
from seqval.data.scri_baseline import kind_of, read_rates, read_sample
from seqval.data.scri_cases import CONTROL, RISK, read_cases, window_days
from seqval.data.table import Table, natural_key
from seqval.errors import DataError, PlanError
from seqval.formatting import compact, listed
from seqval.methods import boundary_settings
from seqval.methods.base import Description, Example, Inputs, Method
from seqval.methods.self_controlled import decision, schedule, sections, words
from seqval.methods.self_controlled.analyses import Analyses
from seqval.plan import Plan
from seqval.resources import FIXTURES
from seqval.results import LookResult, SiteResult, plain

_MOST_CASES = 1_000_000
_NEEDS = {"f": ("sample", "rates"), "g": ("rates",), "r": ("sample",)}


class ScriMethod(Method[Inputs]):
    """Its tables are "cases", and the baseline's "sample" and "rates" where given. A look's also has "look"."""

    settings = frozenset(
        {"scri.*", "looks.days", "looks.sizes", "looks.max_n", "looks.start"}
        | {f"columns.{key}" for key in ("exposure", "outcome", "site", "end", "entry", "look", "count")}
        | {f"boundary.{key}" for key in ("shape", "spending", "rho", "min_events")}
    )

    def check(self, plan: Plan) -> Sequence[str]:
        _, risk = window_days(plan)
        boundary_settings.refuse_conflicts(plan)
        c, looks, analysis = plan.columns, plan.looks, plan.scri.analysis
        sequential, most = schedule.planned(plan) != 1, schedule.max_n(plan)
        faults = {
            "needs columns.exposure and columns.outcome: each case's age in days, or date, at exposure and at the "
            "event": not (c.exposure and c.outcome),
            "takes looks.days or looks.sizes, not both": looks.days and looks.sizes,
            "needs looks.max_n with several looks: the cases in both windows at which surveillance ends": (
                sequential and most is None
            ),
            'has no sequential form of analysis = "r". Plan one look, or use "f"; SCRI-r is then reported beside '
            "it": sequential and analysis == "r",
            'has no boundary.min_events for analysis = "r". Take it out': (
                analysis == "r" and plan.boundary.min_events
            ),
            'needs columns.site, since scri.baseline.by holds "site"': "site" in plan.scri.baseline.by
            and not c.site,
        }
        for fault, found in faults.items():
            if found:
                raise PlanError(f"scri {fault}.")
        if (
            sequential
            and most
            and (most < (plan.boundary.min_events or 1) or risk.mean() ** most > plan.alpha)
        ):
            hedge = "" if analysis == "u" else " with a flat baseline"
            return [
                f"This plan can never signal{hedge}: even {compact(most)} of {compact(most)} cases in the risk "
                f"window would not be enough at alpha {compact(plan.alpha)}. Raise looks.max_n."
            ]
        return []

    def columns(self, plan: Plan) -> Sequence[str]:
        b, birth = plan.scri.baseline, [plan.scri.birth] if plan.scri.birth else []
        return (*plan.columns.names(), *birth, b.age, b.month, b.rate, b.events, b.person_days)

    def prepare(self, plan: Plan, tables: Sequence[Table]) -> Inputs:
        files: dict[str, list[Table]] = {}
        for table in tables:
            files.setdefault(kind_of(plan, table), []).append(table)
        _require_files(plan, files)
        cases = pd.concat([read_cases(plan, table) for table in files["cases"]], ignore_index=True)
        if not 0 < cases["n"].sum() <= _MOST_CASES:
            raise DataError(
                f"The data hold {cases['n'].sum():,} cases, but scri takes from 1 to {_MOST_CASES:,}."
            )
        readers = {"sample": read_sample, "rates": read_rates}
        baseline = {kind: read(plan, files[kind]) for kind, read in readers.items() if kind in files}
        _require_times(plan, files["cases"], cases, plan.scri.baseline.by if baseline else ())
        return Inputs({"cases": cases, **baseline}, tuple(note for table in tables for note in table.notes))

    def inputs(self, plan: Plan, data: Inputs, history: Sequence[LookResult]) -> Inputs:
        cases, day, notes = schedule.select(plan, data.tables["cases"], history)
        by = plan.scri.baseline.by if len(data.tables) > 1 else ()
        used = cases["status"].isin([RISK, CONTROL])
        # The ledger keeps a case's age and date only where an offset needs them.
        cases = cases.assign(
            age=cases["age"].where(used & ("age" in by)), date=cases["date"].where(used & ("season" in by))
        )
        keys = ["look", "site", "status", "age", "date", "day", "first", "last"]
        tables = {
            "cases": cases.groupby(keys, dropna=False, as_index=False)["n"].sum(),
            "look": pd.DataFrame({"day": [math.nan if day is None else float(day)]}),
        }
        return Inputs({**data.tables, **tables}, (*data.notes, *notes))

    def analyse(self, plan: Plan, inputs: Inputs, history: Sequence[LookResult]) -> LookResult:
        analyses, name, look = Analyses(plan, inputs), plan.scri.analysis, len(history) + 1
        results = {other: analyses.run(other) for other in analyses.names}
        main = results[name]
        analyses.require(name, main)
        details: dict[str, Any] = {"analyses": {key: result.to_dict() for key, result in results.items()}}
        if name == "r":
            root = analyses.joint().corrected_root() if main.cases else math.nan
            test = decision.likelihood_ratio_test(plan, root)
        else:
            test = decision.exact_test(plan, analyses.strata_by_look(name, look), main.in_risk, history)
            details["expected"] = analyses.expected(name)
        if (adjusted := analyses.adjusted()) and (sparse := analyses.sparsely_covered(adjusted)).any():
            details["well_covered"] = {adjusted: analyses.run(adjusted, ~sparse).to_dict()}
        statuses = inputs.tables["cases"].groupby("status")["n"].sum()
        details["left_out"] = statuses.drop([RISK, CONTROL], errors="ignore").to_dict()

        most, final = schedule.max_n(plan), schedule.is_final(plan, look, main.cases)
        day = inputs.tables["look"]["day"].iloc[0]
        return LookResult(
            look=look,
            day=None if math.isnan(day) else int(day),
            information=main.cases / most if most else None,
            statistic=test.statistic,
            boundary=test.boundary,
            alpha_spent=test.alpha_spent,
            p_value=test.p_value,
            signal=test.signal,
            final=final,
            sites=tuple(_sites(plan, inputs, analyses)),
            warnings=(
                *test.warnings,
                *words.remarks(plan, main, details["left_out"], final),
                *filter(None, (analyses.problem(key, result) for key, result in results.items())),
                *analyses.cautions(),
            ),
            details=plain(details | dict(test.details)),
            **main.headline(),
        )

    def tally(self, plan: Plan, inputs: Inputs, through: LookResult) -> Mapping[str, float]:
        cases = inputs.tables["cases"]
        places = {RISK: "in the risk window", CONTROL: "in the control window"}
        tally: dict[str, float] = {}
        for (look, site, status), n in cases.groupby(["look", "site", "status"])["n"].sum().items():
            if look <= through.look:
                name = (
                    f"Look {look}{f', site {site}' if site else ''}, cases {places.get(status, 'left out')}"
                )
                tally[name] = tally.get(name, 0) + n
        if (sample := inputs.tables.get("sample")) is not None:
            tally["Baseline sample, events"] = sample["events"].sum()
            tally["Baseline sample, person-days"] = sample["person_days"].sum()
        if (rates := inputs.tables.get("rates")) is not None:
            tally["Baseline table, sum of the rates"] = rates["rate"].sum()
        return tally

    def describe(self, plan: Plan) -> Description:
        return words.describe(plan)

    def primary_table(self, plan: Plan, looks: Sequence[LookResult]) -> Grid:
        return sections.primary_table(plan, looks)

    def sections(self, plan: Plan, inputs: Inputs, looks: Sequence[LookResult]) -> Sequence[Section]:
        return sections.sections(plan, inputs, looks[-1])

    def example(self) -> Example:
        folder = FIXTURES / "rotavirus"
        data = {name: pd.read_csv(folder / name, dtype=str) for name in ("cases.csv", "baseline.csv")}
        return Example((folder / "plan.toml").read_text(encoding="utf-8"), data)


def _require_files(plan: Plan, files: Mapping[str, Sequence[Table]]) -> None:
    c, b, analysis = plan.columns, plan.scri.baseline, plan.scri.analysis
    if "cases" not in files:
        raise DataError(
            f"No file holds the cases. Give one with the columns {c.exposure!r} and {c.outcome!r}."
        )
    if analysis in _NEEDS and not any(kind in files for kind in _NEEDS[analysis]):
        words = {
            "sample": f"a baseline sample (columns {b.events!r} and {b.person_days!r})",
            "rates": f"a table of baseline rates (column {b.rate!r})",
        }
        wanted = listed([words[kind] for kind in _NEEDS[analysis]], "or")
        raise DataError(f"SCRI-{analysis} needs a further data file, beside the cases: {wanted}.")


def _require_times(plan: Plan, tables: Sequence[Table], cases: pd.DataFrame, by: Sequence[str]) -> None:
    if "age" in by and cases["age"].isna().any():
        raise DataError(
            "The baseline varies with age, but the cases have dates and no ages. Name the column of dates of birth "
            'as birth under [scri], or set by = ["season"] under [scri.baseline].'
        )
    if "season" in by and cases["date"].isna().any():
        raise DataError(
            "The baseline varies with season, but the cases have no dates. Name the date of exposure as entry "
            "under [columns]; if that column holds study days, give start under [looks] as well."
        )
    if not plan.columns.look and (plan.looks.days or len(plan.looks.sizes) > 1):
        for table in tables:
            # Refuses dates without looks.start, since a look's day would have no meaning.
            timing = str(plan.columns.entry or plan.columns.exposure)
            table.days(timing, start=plan.looks.start, allow_missing=True)


def _sites(plan: Plan, inputs: Inputs, analyses: Analyses) -> Iterator[SiteResult]:
    for site in sorted(set(inputs.tables["cases"]["site"]) if plan.columns.site else (), key=natural_key):
        result = analyses.run(plan.scri.analysis, (analyses.cases["site"] == site).to_numpy(bool))
        note = (
            "No case in either window."
            if not result.cases
            else ("No finite fit." if math.isnan(result.estimate) else "")
        )
        yield SiteResult(site=site, note=note, **result.headline())


METHOD = ScriMethod()
