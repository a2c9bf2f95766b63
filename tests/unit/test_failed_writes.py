"""An error at every write of every step, and the errors of Windows. All are injected: none of this runs on Windows."""

import errno
import os
import shutil
import stat
import subprocess
from pathlib import Path

import pytest

from seqval import Study
from seqval.errors import NotRecorded
from seqval.validation.checks._guards.commands import command
from seqval.validation.checks._guards.faults import at_each_write, failing
from seqval.validation.checks._guards.ledger import counts, study_of
from seqval.validation.checks._guards.lives import COUNTS
from tests.lives import edit

STEPS = {
    "look": lambda study: study.look("data.csv"),
    "void": lambda study: study.void("Wrong file"),
    "amend": lambda study: study.amend("Slow uptake"),
    "update": lambda study: study.update("data.csv"),
}


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    made = study_of("a", COUNTS)
    made.look(counts("1 5 5; 2 10 0; 3 5 5"))
    return made


@pytest.mark.parametrize("name", STEPS)
def test_one_error_at_each_write(study, name):
    if name == "amend":
        edit(study, {"looks.max_n": 50})
    if name == "update":
        study.look("data.csv")
    seen = set()
    for error, added, copy in at_each_write(study.path, STEPS[name], errno.EIO, lasting=False):
        assert ("was not recorded" in error, bool(error)) == (not added, not added)
        seen.add(added)
        if not added:
            STEPS[name](copy)
        assert copy.verify().problems == ()
    assert seen == {True, False}


def test_a_brief_lock_at_any_write_goes_unnoticed(study):
    outcomes = list(at_each_write(study.path, STEPS["void"], errno.EACCES, lasting=False))
    assert len(outcomes) > 10 and {(error, added) for error, added, _ in outcomes} == {("", True)}


def test_a_voided_look_whose_pdf_is_open_in_a_viewer(study):
    """Windows does not rename a folder while a file in it is open."""
    with failing(lambda name, target: name == "replace" and Path(target).name == "look-01", errno.EACCES):
        reply = command("void", "a", "--reason", "Wrong file")
        assert reply.code == 0 and "The void of look 1 is recorded" in reply.err
        assert (study.verify().problems, study.records(), study.status().next_look) == ((), [], 1)
        with pytest.raises(NotRecorded, match="close it"):
            study.look("data.csv")
    assert len(study.look("data.csv").looks) == 1 and study.verify().passed


def test_read_only_files_are_replaced(study, monkeypatch):
    """Windows neither replaces nor removes a file that is marked read-only."""

    def read_only(name, target):
        return (
            name in ("replace", "unlink")
            and os.path.isfile(target)
            and not os.stat(target).st_mode & stat.S_IWRITE
        )

    Path("a/looks/.draft").mkdir()
    Path("a/looks/.draft/plan.json").touch()
    for name in ("head.json", "result.json", "looks/.draft/plan.json"):
        Path("a", name).chmod(stat.S_IREAD)
    with failing(read_only, errno.EACCES):
        assert command("look", "a", "data.csv").warnings == []
    assert (study.verify().looks, study.verify().problems) == (2, ())


def test_a_rename_that_happened_but_reported_an_error(study, monkeypatch):
    replace = os.replace

    def answer_lost(source, target):
        replace(source, target)
        raise OSError(errno.EIO, "The network name is no longer available")

    monkeypatch.setattr(os, "replace", answer_lost)
    assert len(study.look("data.csv").looks) == 2 and study.verify().passed


def test_a_message_that_cannot_be_printed(study, monkeypatch):
    def no_room(*texts):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("seqval.cli.look.print", no_room, raising=False)
    assert "Look 2 is recorded, so do not repeat the command" in command("look", "a", "data.csv").err


@pytest.mark.skipif(not shutil.which("git"), reason="Not run: it needs git")
@pytest.mark.parametrize("protected", [True, False])
def test_a_checkout_with_windows_line_ends(study, protected):
    def git(*arguments):
        settings = [
            "user.name=test",
            "user.email=test@example.org",
            "commit.gpgsign=false",
            "core.autocrlf=true",
        ]
        options = [word for setting in settings for word in ("-c", setting)]
        subprocess.run(["git", *options, *arguments], check=True, capture_output=True)

    Path("a/.gitattributes").write_text("*.txt text")
    command("void", "a", "--reason", "Wrong file")
    command("look", "a", "data.csv")
    assert Path("a/.gitattributes").read_text().startswith("*.txt text\n#")
    if not protected:
        Path("a/.gitattributes").unlink()
    git("init", "a")
    git("-C", "a", "add", ".")
    git("-C", "a", "commit", "-m", "Record a look")
    git("clone", "a", "b")
    assert b"\r\n" in Path("b/plan.toml").read_bytes()
    reply = command("look", "b", "data.csv")
    if protected:
        assert reply.code == 0 and Study("b").verify().passed
    else:
        assert (
            reply.code == 2
            and "Windows line ends" in reply.err
            and "git clone -c core.autocrlf=false" in reply.err
        )
        subprocess.run(["git", "clone", "-q", "-c", "core.autocrlf=false", "a", "c"], check=True)
        assert Study("c").verify().passed
