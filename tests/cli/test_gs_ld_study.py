import pytest
from typer.testing import CliRunner

from seqval import Study
from seqval.cli.main import app
from seqval.validation.catalogue import discover
from seqval.validation.gaps import judge
from tests.pdf import text_of


def seqval(*arguments):
    done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == 0, done.output


@pytest.fixture(scope="module", params=["wald", "iptw"])
def study(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("gs-ld") / "study"
    Study.create(folder, "gs-ld")
    plan = folder / "plan.toml"
    plan.write_text(plan.read_text().replace('statistic = "wald"', f'statistic = "{request.param}"'))
    seqval("look", folder, folder / "data.csv", "--through", 2)
    return Study(folder)


def test_the_example_runs_reports_and_verifies(study):
    text = text_of(study.path / "looks" / "02" / "report.pdf")
    assert "Lan-DeMets, with Pocock error spending" in text
    assert "permut" not in text.replace("The permutation methods gs-gee", "").lower()
    seqval("verify", study.path)


@pytest.mark.r
def test_r_recomputes_the_stored_looks(study):
    (recomputation,) = (one for one in discover().recomputations if one.method == "gs-ld")
    for record in study.records():
        gaps = [judge(comparison) for comparison in recomputation.run(record).comparisons]
        assert {"statistic", "boundary", "signal"} <= {gap.label.partition(",")[0] for gap in gaps}
        assert [str(gap) for gap in gaps if not gap.passed] == []
