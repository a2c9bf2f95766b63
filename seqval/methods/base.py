"""What a method is: the contract between it and the ledger, the report and the command line."""

from __future__ import annotations

import inspect
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Generic, Literal, TypeVar

import pandas as pd

from seqval.content import Grid, Section
from seqval.data.table import Table
from seqval.errors import PlanError
from seqval.plan import Plan
from seqval.results import LookResult

Data = TypeVar("Data")


@dataclass(frozen=True)
class Inputs:
    """All that a look is computed from, and all of the data that the ledger keeps.

    Tables are as aggregated as the method allows, and in an order that does not depend on the order of the
    data's rows. Their columns hold integers, floats (NaN allowed), booleans or strings, which may be categorical;
    the index is not kept.
    `notes` say what happened while the data were read, such as rows left out; they join the look's warnings.
    `derived` names the tables that `Method.restored` can make again from the others.
    """

    tables: Mapping[str, pd.DataFrame]
    notes: tuple[str, ...] = ()
    derived: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Description:
    """A method, under one plan, in words for the report."""

    title: str  # "GS GEE: logistic regression"
    summary: str  # a sentence or two on what is computed
    hypothesis: str  # the null and the alternative, in words
    estimate: str  # "adjusted odds ratio"
    scale: Literal["ratio", "difference"]
    statistic: str  # "score statistic"
    size_unit: str = "people"  # what max_n counts
    parameters: tuple[
        tuple[str, str], ...
    ] = ()  # rows for the parameters table, beyond the plan's common ones
    footnotes: tuple[str, ...] = ()  # of the primary table
    site_footnotes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Example:
    """What `seqval init` writes: a commented plan, and data by file name in the order that `look` takes."""

    plan: str
    data: Mapping[str, pd.DataFrame]


class Method(ABC, Generic[Data]):
    """One sequential method. The package `methods/<name>/` holds an instance called `METHOD`."""

    #: Dotted plan keys that the method reads; "scri.*" stands for a whole table. Any other key that a plan
    #: moves from its default gets a warning.
    settings: ClassVar[frozenset[str]]
    #: The data files of the example, by the name that `seqval init` gives them, in the order that `look` takes.
    #: Without them, they are the CSV files in the method's folder `example`.
    example_files: ClassVar[Mapping[str, Path]] = {}

    @abstractmethod
    def check(self, plan: Plan) -> Sequence[str]:
        """Raise `PlanError` if the method cannot run this plan; return warnings on its design."""

    def reads(self, key: str) -> bool:
        """Whether the method reads a dotted key of the plan."""
        return key in self.settings or f"{key.partition('.')[0]}.*" in self.settings

    def columns(self, plan: Plan) -> Sequence[str]:
        """Every column that the method may read from any of its files. Others need not be loaded."""
        return plan.columns.names()

    def is_reference(self, plan: Plan, table: Table) -> bool:
        """Whether a file holds historical data or a baseline, and not the data under surveillance."""
        return False

    def timing(self, plan: Plan) -> Sequence[str]:
        """The columns that tell which of a person's rows is the first, the foremost first."""
        return [name for name in (plan.columns.entry, plan.columns.look) if name]

    @abstractmethod
    def prepare(self, plan: Plan, tables: Sequence[Table]) -> Data:
        """Check the data, once for all looks. With several files, their columns tell which is which."""

    @abstractmethod
    def inputs(self, plan: Plan, data: Data, history: Sequence[LookResult]) -> Inputs:
        """What the look after `history` could have seen. Raises `NoLookDue` if the data do not reach it."""

    def kept(self, plan: Plan, inputs: Inputs, look: int) -> Inputs:
        """The `inputs` of `look` as format 2 stores them. A row that the next look shares is stored only once."""
        return inputs

    def restored(self, plan: Plan, kept: Inputs, look: int) -> Inputs:
        """The inverse of `kept`."""
        return kept

    def decide(self, plan: Plan, evidence: Any, history: Sequence[LookResult]) -> LookResult:
        """The test alone, of the look after `history`. `analyse` adds the estimates, which simulation does without."""
        raise NotImplementedError(f"{plan.method} makes no test apart from its analysis.")

    @abstractmethod
    def analyse(self, plan: Plan, inputs: Inputs, history: Sequence[LookResult]) -> LookResult:
        """The look after `history`: a pure function of its arguments, which `verify` calls again.

        `history` has been through JSON, so `details` holds lists and None for what were arrays and NaN.
        """

    @abstractmethod
    def tally(self, plan: Plan, inputs: Inputs, through: LookResult) -> Mapping[str, float]:
        """Named counts of the periods that the look `through` covered, according to `inputs`.

        The tallies of two looks' inputs differ exactly where the later data revise the earlier.
        """

    @abstractmethod
    def describe(self, plan: Plan) -> Description:
        """The method in words."""

    def look_parameters(self, plan: Plan, look: LookResult) -> Sequence[tuple[str, str]]:
        """Rows for the parameters table that depend on the data, or that state a standing limit of the method."""
        return ()

    def data_warnings(self, plan: Plan, inputs: Inputs, look: int) -> Sequence[str]:
        """Signs that the data of `look` are not what the user meant to give."""
        return ()

    def levels(self, plan: Plan, inputs: Inputs, through: LookResult | None = None) -> pd.DataFrame:
        """The people "n" by "site", "variable" and "level", in all `inputs` or in the periods of the look `through`.

        The variable "" is a site's total. It shows whether sites and looks code a confounder alike.
        """
        return pd.DataFrame(columns=["site", "variable", "level", "n"])

    def events_through(self, plan: Plan, inputs: Inputs, through: LookResult) -> float:
        """The events in the periods that the look `through` covered, according to `inputs`. It shows late claims."""
        return 0.0

    def primary_table(self, plan: Plan, looks: Sequence[LookResult]) -> Grid | None:
        """The table of results by look, where the report's two-arm one does not suit."""
        return None

    def sections(self, plan: Plan, inputs: Inputs, looks: Sequence[LookResult]) -> Sequence[Section]:
        """The method's own sections of the latest look's report."""
        return ()

    def example(self) -> Example:
        """A plan and data that run as they are."""
        folder = Path(inspect.getfile(type(self))).with_name("example")
        files = self.example_files or {path.name: path for path in sorted(folder.glob("*.csv"))}
        plan = (folder / "plan.toml").read_text(encoding="utf-8")
        return Example(plan, {name: pd.read_csv(path) for name, path in files.items()})


def refuse_lag_without_dates(plan: Plan) -> None:
    """For data whose rows carry their look's number, and no day: a lag could not be carried out."""
    if plan.looks.lag:
        raise PlanError(
            "looks.lag needs the day of each row, but these rows are numbered by look. Date them, or leave the lag "
            "out and give a row its number only once its claims are in."
        )


def require_columns(plan: Plan, keys: Sequence[str]) -> None:
    """Refuse a plan that leaves out one of these keys of `[columns]`."""
    for key in keys:
        if getattr(plan.columns, key) is None:
            raise PlanError(
                f'{plan.method} needs columns.{key}. Under [columns], add {key} = "<column name>".'
            )
