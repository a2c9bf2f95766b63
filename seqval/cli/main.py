"""The `seqval` command."""

import sys
from importlib import import_module
from typing import Annotated

import typer

from seqval.cli.console import say
from seqval.errors import SeqvalError
from seqval.version import __version__

# Each module has `command`: a function, or a typer.Typer of subcommands.
_COMMANDS = ("demo", "init", "look", "verify", "request", "site", "design", "simulate", "validate")

app = typer.Typer(
    no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"seqval {__version__}")
        raise typer.Exit


@app.callback()
def _main(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """Sequential safety surveillance with the Mini-Sentinel methods.

    Exit codes: 0 done (a signal is a result), 1 a check failed, 2 bad input or usage, 3 validation incomplete.
    """


for _name in _COMMANDS:
    _command = import_module(f"seqval.cli.{_name}").command
    if isinstance(_command, typer.Typer):
        app.add_typer(_command, name=_name)
    else:
        app.command(_name)(_command)


def run() -> None:
    """Run a command, and turn what a user can mend into a message and exit code 2."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="seqval")
    except SeqvalError as error:
        say(f"Error: {error}")
        sys.exit(2)
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        say(f"Error: {where}{error.strerror or error}. Mend that and run the command again.")
        sys.exit(2)
