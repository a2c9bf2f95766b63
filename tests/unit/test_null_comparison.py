"""The manual's table of type I error and power is that of the kept results, for today's scenarios."""

from pathlib import Path

import pandas as pd

from benchmarks.null_comparison import cells, markdown

ROOT = Path(__file__).parents[2]


def test_the_manual_prints_the_kept_results():
    kept = pd.read_csv(ROOT / "reports" / "null-comparison.csv")
    assert kept[["scenario", "people", "method", "null", "relative_risk"]].to_numpy().tolist() == [
        [cell.scenario.name, cell.scenario.size, cell.method, cell.null, cell.relative_risk]
        for cell in cells()
    ]
    assert markdown(kept) in (ROOT / "docs" / "type-one-error.md").read_text(encoding="utf-8")
