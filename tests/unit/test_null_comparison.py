"""The manual's table of type I error and power is that of the kept results, for today's scenarios."""

from pathlib import Path

import pandas as pd

from benchmarks import false_signals
from benchmarks.null_comparison import cells, markdown
from benchmarks.ordinary_designs import SETS

ROOT = Path(__file__).parents[2]


def test_the_manual_prints_the_kept_results():
    kept = pd.read_csv(ROOT / "reports" / "null-comparison.csv")
    assert kept[["scenario", "people", "method", "null", "relative_risk"]].to_numpy().tolist() == [
        [cell.scenario.name, cell.scenario.size, cell.method, cell.null, cell.relative_risk]
        for cell in cells()
    ]
    assert markdown(kept) in (ROOT / "docs" / "type-one-error.md").read_text(encoding="utf-8")


def test_the_manual_prints_the_kept_false_signals():
    kept = pd.read_csv(ROOT / "reports" / "false-signals.csv")
    assert kept[["set", "design", "people", "relative_risk", "method"]].to_numpy().tolist() == [
        [name, design.name, design.size, design.relative_risk, method]
        for name, designs in SETS.items()
        for design in designs
        for method in design.methods
    ]
    assert false_signals.markdown(kept) in (ROOT / "docs" / "type-one-error.md").read_text(encoding="utf-8")
