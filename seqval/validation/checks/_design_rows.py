"""The recorded rows of fixtures/peer-values, and the design that each stands for."""

import warnings
from typing import Any

import pandas as pd

from seqval import design
from seqval.design import Design, DesignWarning
from seqval.resources import FIXTURES


def rows(name: str, *statuses: str) -> list[Any]:
    """The rows of a file that have one of these statuses. A missing value is None."""
    frame = pd.read_csv(FIXTURES / "peer-values" / f"{name}.csv", dtype={"group_sizes": str})
    frame = frame[frame["status"].isin(statuses)] if statuses else frame
    return list(frame.astype(object).where(frame.notna(), None).itertuples())


def column(records: list[Any], name: str) -> list[Any]:
    """One attribute of each row, design or performance."""
    return [getattr(record, name) for record in records]


def poisson(row: Any, **settings: Any) -> Design:
    """The Poisson design of a row."""
    groups = row.group_sizes and [float(size) for size in row.group_sizes.split(";")]
    return design.poisson_maxsprt(
        row.sample_size, getattr(row, "alpha", 0.05), row.M, row.D, groups, **settings
    )


def binomial(row: Any, **settings: Any) -> Design:
    """The binomial design of a row."""
    sizes = [int(size) for size in row.group_sizes.split(";")]
    groups = None if sizes == [1] else sizes * (row.N // sum(sizes))
    with warnings.catch_warnings(action="ignore", category=DesignWarning):
        return design.binomial_maxsprt(row.N, row.z, getattr(row, "alpha", 0.05), row.M, groups, **settings)


def conditional(row: Any, **settings: Any) -> Design:
    """The conditional Poisson design of a row."""
    return design.conditional_maxsprt(
        row.cc,
        events=row.K,
        person_time=row.T,
        alpha=row.alpha,
        min_events=row.M,
        start=row.D,
        inference=row.inference,
        **settings,
    )
