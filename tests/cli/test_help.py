"""`--help` cuts no description short."""

import inspect

import pytest
from typer.main import get_command
from typer.testing import CliRunner

from seqval.cli.main import app


def commands(command, path=()):
    yield pytest.param(path, command, id=" ".join(("seqval", *path)))
    for name, below in getattr(command, "commands", {}).items():
        yield from commands(below, (*path, name))


def unwrapped(text):
    return "".join(text.split())


@pytest.mark.parametrize(("path", "command"), list(commands(get_command(app))))
def test_every_description_is_whole_at_80_columns(path, command):
    shown = CliRunner().invoke(app, [*path, "--help"], prog_name="seqval", terminal_width=80).output
    below = getattr(command, "commands", {}).values()
    descriptions = [
        command.help,
        *(inspect.cleandoc(one.help).partition("\n\n")[0] for one in below),
        *(option.help for option in command.params if not option.hidden),
    ]
    assert all(descriptions)
    assert [text for text in descriptions if unwrapped(text) not in unwrapped(shown)] == []
    assert max(map(len, shown.splitlines())) <= 80
