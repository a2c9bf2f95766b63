"""Input that would fill the memory, break a parser or command a terminal."""

import gzip
import json
import sys
from itertools import islice

import pytest
from pypdf import PdfReader

from benchmarks import fuzz_text
from seqval.cli import console, main
from seqval.data.reading import delimited
from seqval.errors import DataError, PlanError
from seqval.plan.file import read_toml
from seqval.validation.checks._guards.commands import command

PLAN = (
    'method = "gs-ld"\nlooks.days = [9]\ncolumns = { entry = "day", exposure = "arm", outcome = "event" }\n'
)
PEOPLE = "day,arm,event\n" + "1,0,0\n1,1,0\n1,0,1\n1,1,1\n" * 5
CONTROLS = "\x1b\x07\r\x7f\x9b\u202e\u2066"
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits and file names")


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "plan.toml").write_text(PLAN)
    return tmp_path


@on_linux
def test_a_small_gzip_with_a_line_of_3_gb_under_a_cap_of_4(study, cli):
    import resource

    (study / "a.gz").write_bytes(gzip.compress(PEOPLE.encode()) + gzip.compress(b"a" * 10**7) * 300)
    done = cli(
        "look", ".", "a.gz", code=2, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (4 << 30,) * 2)
    )
    assert "a.gz unpacks to more than" in done.stderr


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PEOPLE * 20 + "a" * 3_000_000, "line 421: the line has more than 1,000,000 characters"),
        ("a," * 3_000_000, "line 1: the line has more than"),
        (PEOPLE * 20 + '"a\n",' * 600_000 + '"\n' * 9, "line 421"),
        ("[" * 200_000 + "]" * 200_000, "does not start with a header"),
    ],
    ids=["a late line", "millions of columns", "a row of many lines", "nested JSON"],
)
def test_text_past_the_limits(read, content, message):
    with pytest.raises(DataError, match=message):
        read(content, ["day", "arm"])


@pytest.mark.parametrize(
    "text",
    [
        "a = " + "{a = " * 9_000 + "1" + "}" * 9_000,
        "[" + "a." * 99_000 + "a]",
        "a = {" + '"a".' * 99_000 + "a = 1}",
    ],
    ids=["inline tables", "a table's name", "quoted keys"],
)
def test_deep_plans(study, text):
    (study / "plan.toml").write_text(text)
    with pytest.raises(PlanError, match="deep inside one another"):
        read_toml(study / "plan.toml")


@pytest.mark.parametrize("prefix", ["", "0x"])
def test_a_number_with_thousands_of_digits(study, prefix):
    (study / "plan.toml").write_text(f"seed = {prefix}{'9' * 5_000}")
    with pytest.raises(PlanError, match="not valid TOML"):
        read_toml(study / "plan.toml")


def test_long_lists_and_long_prose_are_not_deep(study):
    (study / "plan.toml").write_text(f'a = [{"0.5, " * 999}]\nb = "{"One, two. Three. " * 300}"')
    assert len(read_toml(study / "plan.toml")["a"]) == 999


@on_linux
def test_a_file_name_that_is_not_utf_8(study):
    (study / "caf\udce9.csv").write_text(PEOPLE)
    assert command("look", ".", "caf\udce9.csv").code == 0
    assert (
        json.loads((study / "looks/01/record.json").read_bytes())["facts"]["data"][0]["name"]
        == r"caf\xe9.csv"
    )
    assert r"caf\xe9.csv" in "".join(page.extract_text() for page in PdfReader("looks/01/report.pdf").pages)
    assert command("verify", ".").code == 0


@pytest.mark.parametrize("arguments", [[CONTROLS], ["look", f"--{CONTROLS}"], ["verify", CONTROLS]])
def test_arguments_come_back_without_their_control_characters(study, arguments):
    reply = command(*arguments)
    assert reply.code == 2
    assert not set(CONTROLS) & set(reply.out + reply.err)


@pytest.mark.parametrize("name", ["", *main._COMMANDS])
def test_help_is_printed(name):
    """typer writes through the stream that escapes. Old releases of it fail here with a new click."""
    reply = command(*name.split(), "--help")
    assert (reply.code, reply.out[:13]) == (0, "Usage: seqval")


@pytest.mark.parametrize("name", ["look", "verify", "site", "init"])
def test_a_missing_argument_is_named(name):
    reply = command(name)
    assert (reply.code, "Missing argument" in reply.err) == (2, True)


def test_escaped_json_keeps_its_values_and_progress_its_return(capsys):
    with console.safe_terminal():
        print(json.dumps(f"Dvořák{CONTROLS}", ensure_ascii=False))
        console.say_over("a\rb", last=True)
    out, err = capsys.readouterr()
    assert out.startswith('"Dvořák') and not set(CONTROLS) & set(out)
    assert json.loads(out) == f"Dvořák{CONTROLS}"
    assert err == "\ra\\u000db\n"


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (lambda **_: bytearray(2**62), "needs more memory"),
        (lambda **_: json.loads("[" * 200_000), "too deep inside one another"),
        (lambda **_: "caf\udce9".encode(), "is not utf-8 text"),
    ],
)
def test_what_no_reader_caught_is_still_a_message(monkeypatch, fault, message):
    monkeypatch.setattr(main, "app", fault)
    reply = command()
    assert (reply.code, message in reply.err) == (2, True)


def test_a_short_fuzz(tmp_path):
    assert set(islice(fuzz_text.trials(1, tmp_path), 300)) == {True, False}


def test_the_fuzzer_notices_a_misread(tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "parse_block", lambda *a, right=delimited.parse_block: right(*a)[::-1])
    assert any("AssertionError" in str(outcome) for outcome in islice(fuzz_text.trials(1, tmp_path), 300))
