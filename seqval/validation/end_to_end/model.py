"""A study that goes from raw files to its pages, and what R expects of each of its looks."""

from __future__ import annotations

import tomllib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from seqval.content import Grid, Section

#: A look's or a site's figures, named as in result.json. One that is absent, None or NaN has no value.
Figures = Mapping[str, Any]


@dataclass(frozen=True, kw_only=True)
class Wording:
    """What the report must call a method. `parameters`, the footnotes and the packets' `tables` are its own."""

    title: str
    summary: str
    hypothesis: str
    estimate: str  # "adjusted odds ratio"
    statistic: str  # "score statistic"
    ratio: bool = True  # or else a risk difference
    size_unit: str = "people"
    confounders: bool = True  # whether the parameters have a row for them
    parameters: Sequence[tuple[str, str]] = ()
    footnotes: Sequence[str] = ()
    site_footnotes: Sequence[str] = ()
    tables: Mapping[str, str] = field(default_factory=dict)  # what each holds


@dataclass(frozen=True, kw_only=True)
class ExpectedPacket:
    """A site's answer. `total` is the study's size, where the sites are first asked for theirs."""

    size: int
    tables: Mapping[str, pd.DataFrame]
    total: int | None = None


@dataclass(frozen=True, kw_only=True)
class ExpectedLook:
    """One look, according to R.

    `figures` may hold "sites", a list of figures, and "details", of which only the keys given are compared. Each of
    `warned` must be part of a warning, and no warning may hold another number, or another imbalance or far value.
    Each of `misfits` says how seqval's random draws do not fit R's rows.
    `parameters` are the look's own rows of that table.
    `primary` replaces the two-arm table of results by look. `population` is that of reference/cohort_figures.R.
    """

    figures: Figures
    revisions: Sequence[str] = ()
    warned: Sequence[str] = ()
    misfits: Sequence[str] | None = None
    parameters: Sequence[tuple[str, str]] = ()
    primary: Grid | None = None
    sections: Sequence[Section] = ()
    population: Mapping[str, Any] | None = None
    packets: Mapping[str, ExpectedPacket] = field(default_factory=dict)
    period: float | None = None  # the last that a look on counts holds
    found: Figures = field(default_factory=dict)  # R's own look, from which the sequential interval follows


@dataclass(frozen=True, kw_only=True)
class RawStudy:
    """A plan as TOML, and for each look the raw files that it is given.

    The `route` "looks" runs a command for each look, and "through" runs one for all, on the last files. With
    "packets" each file is one site's, in the order of `sites`. `expect` is called after the commands. It gets the
    study's folder for seqval's random draws alone. `biased` has words of each warning of bias that the files were
    built to raise at the last look.
    """

    plan: str
    extracts: Sequence[Sequence[Path]]
    wording: Wording
    expect: Callable[[RawStudy, Path], Sequence[ExpectedLook]]
    route: Literal["looks", "through", "packets"] = "looks"
    sites: Sequence[str] = ()
    biased: Sequence[str] = ()

    @cached_property
    def settings(self) -> dict[str, Any]:
        """The plan's text as plain values, without any default. The date `looks.start` is text."""
        settings = tomllib.loads(self.plan)
        if "start" in settings.get("looks", {}):
            settings["looks"]["start"] = settings["looks"]["start"].isoformat()
        return settings

    def setting(self, key: str, default: Any = None) -> Any:
        """The value of a key such as "alpha" or "looks.max_n"."""
        table, _, name = key.rpartition(".")
        return (self.settings.get(table, {}) if table else self.settings).get(name, default)
