"""Plans as editors save them."""

import re

import pytest

from seqval.errors import PlanError
from seqval.plan import Plan
from seqval.plan.file import read_toml

PLAN = 'title = "Zürich’s study – 2005"\nalpha = 0.05\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, end):
    (path := tmp_path / "plan.toml").write_bytes(PLAN.replace("\n", end).encode(encoding))
    assert read_toml(path) == {"title": "Zürich’s study – 2005", "alpha": 0.05}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("method = “gs-gee”".encode("cp1252"), "curly quotes"),
        ('method = "gs-gee”\n'.encode(), "curly quotes"),
        ("shape = –0.5\n".encode(), "plain minus"),
        ("alpha\u00a0= 0.05\n".encode(), "invisible no-break space"),
        (b"alpha = 0,05\n", "decimal point"),
        (b"alpha = .05\n", "digit before its point"),
        (b"start = 06/09/2005\n", "year first"),
        (b"adjust_for_look = TRUE\n", "lower case"),
        (b"method = gs-gee\n", "needs quotes"),
        (b'title = "C:\\data"\n', "backslash"),
        (b"{\\rtf1 method}", "plain text"),
        ('alpha = 0.05\ntitle = "Привет"'.encode("cp1251"), "line 2 is neither UTF-8"),
    ],
)
def test_the_cause_of_a_fault_is_named(tmp_path, content, cause):
    (path := tmp_path / "plan.toml").write_bytes(content)
    with pytest.raises(PlanError, match=re.escape(cause)):
        read_toml(path)


def test_notepads_added_ending_is_named(tmp_path):
    (tmp_path / "plan.toml.txt").touch()
    with pytest.raises(PlanError, match=r"Rename plan\.toml\.txt"):
        read_toml(tmp_path / "plan.toml")


@pytest.mark.parametrize("setting", [{"encoding": "ansi-x"}, {"encoding": "hex"}, {"delimiter": ";;"}])
def test_data_settings_are_checked(setting):
    with pytest.raises(PlanError, match=rf"data\.{next(iter(setting))} is"):
        Plan.from_dict({"method": "gs-gee", "data": setting})
