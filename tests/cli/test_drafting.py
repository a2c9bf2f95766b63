"""`seqval init --from` drafts a plan that runs, or that stops where it could not guess."""

import tomllib

import pandas as pd
import pytest

from seqval import DataError, Plan, Study, monitor
from seqval.drafting import drafted, names
from seqval.drafting.text import literal
from seqval.plan import METHODS
from seqval.resources import FIXTURES
from seqval.validation import bridge
from seqval.validation.checks import drafting
from seqval.validation.checks._guards.commands import command
from seqval.validation.model import Context
from seqval.validation.running import run_check


def plan_from(method, *files):
    return Plan.from_dict(tomllib.loads(drafted(method, files).text()))


@pytest.mark.parametrize("method", METHODS)
def test_the_draft_of_an_example_gives_its_columns_the_same_parts(tmp_path, method):
    example, files = Study.create(tmp_path / "example", method)
    plan = plan_from(method, *files)
    guessed = plan.columns.model_copy(update={"follow_up": None, "exposed_value": None})
    assert (plan.format, guessed, plan.scri) == (2, example.plan.columns, example.plan.scri)
    (look,) = monitor(plan, files, through=1).looks
    assert look.estimate is not None
    assert not [warning for warning in look.warnings if warning.startswith("The plan sets")]


def test_a_table_of_strata_gets_no_columns():
    plan = plan_from("cssp", FIXTURES / "cases" / "strata.csv")
    assert (plan.columns.names(), plan.looks.max_n) == ((), 2400)


@pytest.mark.extras
@pytest.mark.parametrize(
    "kind", ["csv.gz", "xlsx", "parquet", "dta", "xpt", pytest.param("rds", marks=pytest.mark.r)]
)
def test_every_kind_of_file_gives_the_same_draft(tmp_path, cohort, kind):
    people, path = cohort.head(200).rename(columns={"follow_up": "futime"}), tmp_path / f"data.{kind}"
    people.to_csv(tmp_path / "data.csv", index=False)
    if kind == "xlsx":
        with pd.ExcelWriter(path) as book:
            pd.DataFrame({"About": ["Synthetic"], "By": ["Nobody"]}).to_excel(
                book, sheet_name="Notes", index=False
            )
            people.to_excel(book, sheet_name="People", index=False)
    elif kind == "parquet":
        people.assign(codes=[["a", "b"]] * len(people)).to_parquet(path)
    elif kind == "dta":
        people.to_stata(path, write_index=False)
    elif kind == "xpt":
        pytest.importorskip("pyreadstat").write_xport(people, path)
    elif kind == "rds":
        bridge.call("base::saveRDS", people, str(path))
    else:
        people.to_csv(path, index=False, sep=";")
    assert plan_from("gs-ld", path) == plan_from("gs-ld", tmp_path / "data.csv")


def test_awkward_names_and_labels_stay_text(tmp_path, cohort):
    arm, drug = 'Treatment "arm"\n[boundary] é', 'Drüg \\ "X"\nalpha = 0.5 \x1b\x7f\U000e0001'
    people = cohort.rename(columns={"exposed": arm}).assign(**{"unused\nalpha = 0.5": 1})
    people[arm] = people[arm].map({1: drug, 0: "Placebo"})
    people.to_csv(path := tmp_path / "data.csv", index=False)
    reply = command("init", "cssp", tmp_path / "study", "--from", path)
    study = Study(tmp_path / "study")
    assert (study.plan.columns.exposure, study.plan.columns.exposed_value, study.plan.alpha) == (
        arm,
        drug,
        0.05,
    )
    assert "\x1b" not in reply.out + study.plan_file.read_text(encoding="utf-8")
    assert monitor(study.plan, path).looks[0].n_exposed == cohort["exposed"].sum()


def test_any_text_comes_back_from_toml():
    characters = "".join(map(chr, [*range(0x2100), 0xFEFF, 0x1F600, 0x10FFFF]))
    value = {characters: [characters, "", 1, -1.5, True], "a.b": [], "": ["\u0041"]}
    assert tomllib.loads(f"key = {literal(value)}") == {"key": value}


def test_no_identifier_date_or_measurement_is_written(tmp_path):
    rows = range(40)
    people = {
        "patid": [f"P{7001 + k}" for k in rows],
        "name": [f"Name{k}" for k in rows],
        "group": [f"Own{k}" for k in rows],
        "index_date": [f"2019-07-{13 + k % 15}" for k in rows],
        "age": [61.37 + k for k in rows],
        "exposed": [k % 2 for k in rows],
        "event": [k % 5 == 0 for k in rows],
    }
    pd.DataFrame(people).to_csv(path := tmp_path / "data.csv", index=False)
    for method in METHODS:
        text = drafted(method, [path]).text()
        assert [value for value in ("P70", "Name1", "Own1", "-07-", ".37") if value in text] == []


def test_a_value_label_outranks_the_number_beneath_it(tmp_path, cohort):
    pytest.importorskip("pyreadstat")
    cohort.to_stata(path := tmp_path / "data.dta", value_labels={"exposed": {0: "Drug", 1: "Placebo"}})
    plan = plan_from("cssp", path)
    assert monitor(plan, path).looks[0].n_exposed == (cohort["exposed"] == 0).sum()


def test_dates_of_unknown_order_are_left_open(tmp_path, cohort):
    cohort.assign(day="03/04/2021").to_csv(path := tmp_path / "data.csv", index=False)
    assert "data.date_order" in command("init", "cssp", tmp_path / "open", "--from", path).out
    with pytest.raises(DataError, match="ambiguous date"):
        Study(tmp_path / "open").look(path)
    (tmp_path / "own.toml").write_text('data.date_order = "dmy"')
    command("init", "cssp", tmp_path / "study", "--from", path, "--reading", tmp_path / "own.toml")
    assert Study(tmp_path / "study").look(path).finished


@pytest.mark.parametrize("method", METHODS)
def test_a_file_with_no_usual_name_gives_a_plan_that_says_what_it_needs(tmp_path, method):
    (path := tmp_path / "data.csv").write_text("a,b,c\n" + "1,x,\n0,y,\n" * 3)
    reply = command("init", method, tmp_path / "study", "--from", path)
    assert reply.code == 0 and "could not be guessed" in reply.out
    reply = command("look", tmp_path / "study", path)
    assert reply.code == 2 and " needs columns." in reply.err


def test_a_planted_fault_fails_validation(monkeypatch):
    monkeypatch.setattr(
        names, "EXPOSED", names.Names("a")
    )  # so that the first of two drugs is taken as exposed
    outcome = run_check(drafting.CHECKS[0], Context())
    assert not all(gap.passed for gap in outcome.gaps), f"It passed, or only crashed: {outcome.reasons}"
