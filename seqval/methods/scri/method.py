"""The self-controlled risk interval design, one-time and sequential (Li et al., 2015)."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import pandas as pd

from seqval.content import Grid, Section
from seqval.data import copies
from seqval.data.accounts import ROWS, Account
from seqval.data.scri_baseline import kind_of, read_rates, read_sample
from seqval.data.scri_cases import CONTROL, RISK, UNOBSERVED, read_cases, window_days
from seqval.data.table import Table, natural_key
from seqval.errors import DataError, PlanError
from seqval.formatting import compact, listed, plural
from seqval.methods.base import Description, Inputs, Method, refuse_lag_without_dates
from seqval.methods.scri import due, report
from seqval.methods.scri.analyses import Analyses, Analysis, ScriDetails
from seqval.methods.scri.decision import JointTest, WindowCounts, exact_test, likelihood_ratio_test
from seqval.methods.scri.due import is_sequential
from seqval.methods.scri.intervals import with_interval
from seqval.methods.scri.warnings import case_warnings
from seqval.plan import Plan
from seqval.resources import FIXTURES
from seqval.results import LookResult, SiteResult, plain
from seqval.sequential import rules
from seqval.sequential import settings as boundary_settings
from seqval.sequential.schedule import Position, max_size
from seqval.sequential.settings import min_events

_MOST_CASES = 1_000_000
_NEEDS = {"f": ("sample", "rates"), "g": ("rates",), "r": ("sample",)}


@dataclass(frozen=True)
class ScriData(Inputs):
    """All the data, with an account of the rows that are not among the cases."""

    account: Account | None = None


class ScriMethod(Method[Inputs]):
    """Its tables are "cases", and the baseline's "sample" and "rates" where given. A look's also has "look"."""

    settings = frozenset(
        {"scri.*", "looks.days", "looks.sizes", "looks.max_n", "looks.start", "looks.lag"}
        | {f"columns.{key}" for key in ("exposure", "outcome", "site", "end", "entry", "look", "count")}
        | {f"boundary.{key}" for key in ("shape", "spending", "rho", "min_events", "corrected_count")}
        | rules.RULE_SETTINGS
    )

    example_files: ClassVar = {name: FIXTURES / "rotavirus" / name for name in ("cases.csv", "baseline.csv")}

    def check(self, plan: Plan) -> Sequence[str]:
        _, risk = window_days(plan)
        boundary_settings.refuse_conflicts(plan)
        c, looks, analysis = plan.columns, plan.looks, plan.scri.analysis
        sequential, most = is_sequential(plan), max_size(plan)
        faults = {
            "needs columns.exposure and columns.outcome: each case's age in days, or date, at exposure and at the "
            "event": not (c.exposure and c.outcome),
            "takes looks.days or looks.sizes, not both": looks.days and looks.sizes,
            "needs looks.max_n with several looks: the cases in both windows at which surveillance ends": (
                sequential and most is None and rules.needs_end(plan)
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
        if c.look:
            refuse_lag_without_dates(plan)
        usual = not (rules.is_fixed(plan) or rules.two_sided(plan))
        if sequential and usual and most and (most < (min_events(plan)) or risk.mean() ** most > plan.alpha):
            hedge = "" if analysis == "u" else " with a flat baseline"
            return [
                f"This plan can never signal{hedge}: even {compact(most)} of {compact(most)} cases in the risk "
                f"window would not be enough at alpha {compact(plan.alpha)}. Raise looks.max_n."
            ]
        return []

    def columns(self, plan: Plan) -> Sequence[str]:
        b, birth = plan.scri.baseline, [plan.scri.birth] if plan.scri.birth else []
        return (*plan.columns.names(), *birth, b.age, b.month, b.rate, b.events, b.person_days)

    def is_reference(self, plan: Plan, table: Table) -> bool:
        return kind_of(plan, table) != "cases"

    def timing(self, plan: Plan) -> Sequence[str]:
        return str(plan.columns.exposure), str(plan.columns.outcome)

    def prepare(self, plan: Plan, tables: Sequence[Table]) -> Inputs:
        files: dict[str, list[Table]] = {}
        for table in filter(len, tables):
            files.setdefault(kind_of(plan, table), []).append(table)
        _require_files(plan, files)
        frames = [read_cases(plan, table) for table in files["cases"]]
        doubts = _copies(plan, files["cases"], frames)
        cases = pd.concat([frame[frame["n"] > 0] for frame in frames], ignore_index=True)
        if not 0 < cases["n"].sum() <= _MOST_CASES:
            raise DataError(
                f"The data hold {cases['n'].sum():,} cases, but scri takes from 1 to {_MOST_CASES:,}."
            )
        readers = {"sample": read_sample, "rates": read_rates}
        baseline = {kind: read(plan, files[kind]) for kind, read in readers.items() if kind in files}
        _require_times(plan, files["cases"], cases, plan.scri.baseline.by if baseline else ())
        account = Account.of(tables, [table for kind in baseline for table in files[kind]])
        account = account.adding("empty", sum(map(len, frames)) - len(cases), 0)
        notes = (*(note for table in tables for note in table.notes), *doubts)
        return ScriData({"cases": cases, **baseline}, notes, account=account)

    def inputs(self, plan: Plan, data: Inputs, history: Sequence[LookResult]) -> Inputs:
        cases, day, notes = due.select(plan, data.tables["cases"], history)
        by = plan.scri.baseline.by if len(data.tables) > 1 else ()
        used = cases["status"].isin([RISK, CONTROL])
        notes += case_warnings(plan, cases[used], len(history) + 1, day)
        # The ledger keeps a case's age and date only where an offset needs them.
        cases = cases.assign(
            age=cases["age"].where(used & ("age" in by)), date=cases["date"].where(used & ("season" in by))
        )
        keys = ["look", "site", "status", "age", "date", "day", "first", "last"]
        tables = {
            "cases": cases.groupby(keys, dropna=False, as_index=False)["n"].sum(),
            "look": pd.DataFrame({"day": [math.nan if day is None else float(day)]}),
        }
        if isinstance(data, ScriData) and data.account:
            tables[ROWS] = due.accounted(plan, data.account, data.tables["cases"], cases)
        return Inputs({**data.tables, **tables}, (*data.notes, *notes))

    def levels(self, plan: Plan, inputs: Inputs, through: LookResult | None = None) -> pd.DataFrame:
        cases = inputs.tables["cases"]
        return (cases[cases["look"] <= through.look] if through else cases).assign(variable="", level="")

    def decide(
        self, plan: Plan, evidence: WindowCounts | JointTest, history: Sequence[LookResult]
    ) -> LookResult:
        if isinstance(evidence, JointTest):
            return likelihood_ratio_test(plan, evidence)
        return exact_test(plan, evidence, history)

    def analyse(self, plan: Plan, inputs: Inputs, history: Sequence[LookResult]) -> LookResult:
        analyses, name = Analyses(plan, inputs), plan.scri.analysis
        results = {other: analyses.run(other) for other in analyses.names}
        main = results[name]
        analyses.require(name, main)
        evidence: WindowCounts | JointTest
        if name == "r":
            evidence = JointTest(main.cases, analyses.joint().corrected_root() if main.cases else math.nan)
        else:
            evidence = WindowCounts(analyses.strata_by_look(name, len(history) + 1), main.in_risk)
        look = self.decide(plan, evidence, history)
        well_covered = None
        if (adjusted := analyses.adjusted()) and (sparse := analyses.sparsely_covered(adjusted)).any():
            well_covered = {adjusted: analyses.run(adjusted, ~sparse).to_dict()}
        statuses = inputs.tables["cases"].groupby("status")["n"].sum()
        details = ScriDetails(
            analyses={key: result.to_dict() for key, result in results.items()},
            expected=None if name == "r" else analyses.expected(name),
            well_covered=well_covered,
            left_out=statuses.drop([RISK, CONTROL], errors="ignore").to_dict(),
        )
        day = inputs.tables["look"]["day"].iloc[0]
        look = replace(
            look,
            day=None if math.isnan(day) else int(day),
            information=look.information if max_size(plan) else None,
            sites=tuple(_sites(plan, inputs, analyses)),
            warnings=(
                *look.warnings,
                *_remarks(due.scri_schedule(plan).position(main.cases, history), main, details.left_out),
                *filter(None, (analyses.problem(key, result) for key, result in results.items())),
                *analyses.cautions(),
            ),
            details=plain({**details.to_dict(), **look.details}),
            **main.headline(),
        )
        return with_interval(plan, look, history, analyses)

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

    def events_through(self, plan: Plan, inputs: Inputs, through: LookResult) -> float:
        cases = inputs.tables["cases"]
        return float(
            cases["n"][cases["status"].isin([RISK, CONTROL]) & (cases["look"] <= through.look)].sum()
        )

    def describe(self, plan: Plan) -> Description:
        return report.describe(plan)

    def primary_table(self, plan: Plan, looks: Sequence[LookResult]) -> Grid:
        return report.primary_table(plan, looks)

    def sections(self, plan: Plan, inputs: Inputs, looks: Sequence[LookResult]) -> Sequence[Section]:
        return report.sections(plan, inputs, looks[-1])


def _copies(plan: Plan, tables: Sequence[Table], frames: Sequence[pd.DataFrame]) -> list[str]:
    """Refuse files with the same cases, and warn of those that may be. A later extract may have longer follow-up."""
    timed = ["age", "entry"] if frames[0]["entry"].notna().all() else ["age"]
    rows = [frame[["site", *timed, "day", "n"]].fillna(0) for frame in frames]
    identified = bool(plan.columns.id) and plan.columns.repeats != "all"
    names = [table.name for table in tables]
    return copies.check(names, rows, copies.Layout(["n"], timed[-1]), site="site", identified=identified)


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


def _remarks(position: Position, main: Analysis, left_out: Mapping[str, int]) -> Iterator[str]:
    """What is out of the ordinary in a look's cases."""
    if main.cases and main.in_risk in (0, main.cases):
        window, ratio, side = ("risk", "unbounded", "lower") if main.in_risk else ("control", "0", "upper")
        yield f"Every event is in the {window} window, so the relative risk is {ratio} and has only its {side} limit."
    if unobserved := left_out.get(UNOBSERVED):
        yield f"Follow-up ended before the exposure for {plural(unobserved, 'case')}, which the analysis leaves out."
    if short := sum(n for status, n in left_out.items() if status not in ("outside", UNOBSERVED)):
        yield f"Follow-up that does not cover the windows leaves out {plural(short, 'case')} with an event in one."
    if position.off_plan and is_sequential(position.schedule.plan):
        yield (
            f"Surveillance ends with {plural(main.cases, 'case')}, against {compact(position.schedule.max_size)} "
            f"planned (an {position.off_plan}). Earlier boundaries stand, and the last test may spend all the alpha "
            "that is left."
        )


def _sites(plan: Plan, inputs: Inputs, analyses: Analyses) -> Iterator[SiteResult]:
    for site in sorted(set(inputs.tables["cases"]["site"]) if plan.columns.site else (), key=natural_key):
        result = analyses.run(plan.scri.analysis, (analyses.cases["site"] == site).to_numpy(bool))
        note = ""
        if not result.cases:
            note = "No case in either window."
        elif math.isnan(result.estimate):
            note = "No finite fit."
        yield SiteResult(site=site, note=note, **result.headline())


METHOD = ScriMethod()
