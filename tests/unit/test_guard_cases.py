"""The cases of `fixtures/guards` must keep up with seqval: each of its sentences needs a case on both sides."""

import ast
from collections import defaultdict
from functools import cache
from pathlib import Path

import pytest

import seqval
from seqval.validation.checks._guards import cases

PACKAGE = Path(seqval.__file__).parent
CHECKS = PACKAGE / "validation" / "checks"
CASES = [case for path in sorted(cases.FOLDER.glob("*-*.toml")) for case in cases.cases(path.stem)]

# Where a study's warnings and errors are written. A method's report is checked on the page.
SEARCHED = ("data", "plan", "study", "sequential", "methods", "programme")
REPORTS = {"report.py", "charts.py", "balance.py"}

# Words of each message that no case reaches, and why.
UNREACHED = {
    "strata at each of": "It takes 1,000 looks of 20,001 strata.",
    "If it is open in Excel": "It takes a file that Windows has locked.",
    "leave its rows unclear": "No file is known on which pandas and seqval count different rows.",
    "The model did not converge": "No data are known on which the fit fails.",
}
NOT_MESSAGES = (
    # Labels of a report.
    *(
        "The event is in neither",
        "The event comes after",
        "The case was",
        "Record of the look",
        "the first look",
    ),
    *("unspent alpha carries forward", "solved exactly at each look"),
    # For programmers, or caught inside seqval.
    *(
        "among the columns that were read",
        "no format version",
        "another site's rows",
        "apart from its analysis",
    ),
    "The arrays have the lengths",
    *(
        "does not describe its tables",
        "its table's length",
        "not of a known form",
        "does not fit that of the look",
    ),
    # The progress of a long look, and its warning after an upgrade. Both depend on the machine, so
    # test_long_studies.py has them.
    *("of look %d", "testing look %d", "other versions recorded", "The recorded looks stand"),
)


def literals(node):
    """The pieces of text under a node, without docstrings."""
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.value
    elif not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
        for child in ast.iter_child_nodes(node):
            yield from literals(child)


@cache
def expected_text():
    """All that the checks require seqval to say."""
    said = [text for case in CASES for key in ("says", "refused") for text in case.sentences(key)]
    for path in [*(CHECKS / "_guards").glob("*.py"), CHECKS / "tampering.py"]:
        said += literals(ast.parse(path.read_bytes()))
    return "\n".join(said).lower()


def messages(node):
    """Each message as its pieces: an error's together, and any other text by itself."""
    if (
        isinstance(node, ast.Raise)
        or (isinstance(node, ast.Call) and ast.unparse(node.func).endswith(("refuse", "Error")))
        or isinstance(node, ast.Constant)
    ):
        yield list(literals(node))
    elif not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
        for child in ast.iter_child_nodes(node):
            yield from messages(child)


def is_expected(pieces):
    """Whether a case holds five words of the message in a row. Shorter text is not taken for a message."""
    words = [piece.lower().split() for piece in pieces]
    runs = [" ".join(piece[k : k + 5]).strip(".,:;()' ") for piece in words for k in range(len(piece) - 4)]
    return not runs or any(run in expected_text() for run in runs)


def test_every_message_has_a_case():
    paths = [path for name in SEARCHED for path in (PACKAGE / name).rglob("*.py") if path.name not in REPORTS]
    found = [pieces for path in paths for pieces in messages(ast.parse(path.read_bytes()))]
    lacking = ["{}".join(pieces) for pieces in found if not is_expected(pieces)]
    excused = [*UNREACHED, *NOT_MESSAGES]
    assert [text for text in lacking if not any(words in text for words in excused)] == []
    assert [words for words in UNREACHED if not any(words in text for text in lacking)] == []


def test_a_new_message_would_be_noticed():
    (pieces,) = messages(ast.parse('raise DataError(f"The file {name} has a fault that nobody has met.")'))
    assert not is_expected(pieces)


@pytest.mark.parametrize("subject", cases.texts())
def test_each_sentence_is_tried_on_both_sides(subject):
    sides = defaultdict(list)
    for case in CASES:
        if case.subject == subject and "refused" not in case.own:
            sides[subject in dict(case.quoted("says"))].append(case)
    assert set(sides) == {True, False}


def test_subjects_have_names_of_their_own():
    names = [
        name for path in cases.FOLDER.glob("*-*.toml") for name in cases.load(path.stem) if name != "given"
    ]
    assert len(names) == len(set(names))


def test_every_file_belongs_to_a_check():
    source = "".join(path.read_text(encoding="utf-8") for path in CHECKS.glob("*.py"))
    assert [path.name for path in cases.FOLDER.glob("*-*.toml") if f'"{path.stem}"' not in source] == []
