import json
import tomllib

import pytest
from typer.testing import CliRunner

from seqval.cli.main import app
from seqval.errors import ArgumentError
from tests.pdf import text_of


def run(arguments):
    return CliRunner().invoke(app, ["design", *arguments.split()], catch_exceptions=False)


def designs(arguments):
    return json.loads(run(f"{arguments} --json").stdout)["designs"]


def test_repeated_options_compare_designs_in_a_table_and_a_report(cli, tmp_path):
    pdf = tmp_path / "new" / "design.pdf"
    done = cli("design", "poisson", "--expected", 10, "--looks", 0, "--looks", 10, "--rr", 2, "--pdf", pdf)
    for text in (done.stdout, text_of(pdf)):  # the figures are Sequential's
        assert all(part in text for part in ("10 looks", "3.467952", "2.545179", "0.6851", "0.7635", "4.131"))
    assert "Probability of a signal" in text_of(pdf)


def test_rules_of_different_kinds_are_compared_with_their_own_options(tmp_path):
    found = designs(
        "binomial --events 40 --looks 4 --thresholds 9,15,21,26 --threshold-scale count --p-threshold 0.011 --mid-p "
        f"--spending 0.01,0.02,0.03,0.05 --pdf {tmp_path / 'rules.pdf'}"
    )
    by_label = {one["label"]: one["attained_alpha"] for one in found}
    assert by_label["thresholds 9,15,21,26, threshold scale count"] == pytest.approx(
        0.0603097403891
    )  # Sequential's
    assert by_label["spending 0.01,0.02,0.03,0.05"] == pytest.approx(0.0482358034933)
    assert "p threshold 0.011, mid-p" in by_label
    assert "With these thresholds the type I error is 0.0603097" in text_of(tmp_path / "rules.pdf")


def test_one_side_and_two_are_compared():
    one, two = designs("normal --looks 1 --sides 1 --sides 2 --lower-alpha 0.025")
    assert [one["critical_value"], two["critical_value"]] == pytest.approx([1.644854, 1.959964])


def test_the_printed_optimal_spending_gives_the_same_design():
    text = run("binomial --events 30 --spending optimal --power 0.8 --rr 3").stdout
    listed = tomllib.loads(text[text.index("spending = [") : text.index("\n\nLooks")])["spending"]
    (best,) = designs("binomial --events 30 --spending optimal --power 0.8 --rr 3")
    (again,) = designs(f"binomial --events 30 --spending {','.join(map(str, listed))} --rr 3")
    assert (again["looks"], again["performance"]) == (best["looks"], best["performance"])


def test_a_target_power_finds_the_size():
    (found,) = designs("binomial --power 0.8 --rr 2")
    assert (found["size"], found["critical_value"]) == (84, 3.46574)  # Sequential's
    assert found["performance"][0]["power"] == pytest.approx(0.8062950459)


def test_looks_share_out_events_that_do_not_divide():
    (found,) = designs("conditional-poisson --historical-events 20 --events 10 --looks 3")
    assert [look["size"] for look in found["looks"]] == [3, 6, 10]


def test_shapes_and_spending_are_compared_not_combined():
    found = designs("normal --information 0.25,0.2917 --spending pocock --spending power --rho 2 --shape 0")
    assert [one["label"] for one in found] == ["spending pocock", "spending power, rho 2", "shape 0"]
    assert [look["boundary"] for look in found[0]["looks"]] == pytest.approx(
        [2.10, 2.31], abs=0.005
    )  # 2011 report


@pytest.mark.parametrize(
    "arguments", ["binomial --events 3", "binomial --events 4 --looks 2 --spending pocock"]
)
def test_a_design_that_can_never_signal_warns_everywhere(arguments, tmp_path):
    done = run(f"{arguments} --json --pdf {tmp_path / 'never.pdf'}")
    assert json.loads(done.stdout)["designs"][0]["can_signal"] is False
    assert "can never signal" in done.stderr
    assert "can never signal" in text_of(tmp_path / "never.pdf")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("poisson", "--expected or --power"),
        ("poisson --power 0.9", "--power needs --rr"),
        ("poisson --power 0.9 --rr 2 --expected 5", "expected cannot be given"),
        ("poisson --expected 5 --groups 2;3", "numbers with commas"),
        ("poisson --expected 5 --looks -1", "--looks is -1"),
        ("poisson --expected 5 --rho 2", "only with --spending power"),
        ("binomial --events 3 --looks 4", "cannot make that many"),
        ("binomial --events 9 --z 1 --z 2 --z 3 --looks 1 --looks 2 --looks 3", "more than 8 designs"),
        ("normal", "--looks or --information"),
        ("normal --looks 3 --rr 2", "needs events"),
    ],
)
def test_bad_usage_names_the_remedy(arguments, message):
    with pytest.raises(ArgumentError, match=message):
        run(arguments)
