"""The `seqval` command."""

import sys
from importlib import import_module
from typing import Annotated

import typer

from seqval.cli.console import safe_terminal, say
from seqval.cli.help import WholeDescriptions
from seqval.errors import SeqvalError
from seqval.version import __version__

# Each module has `command`: a function, or a typer.Typer of subcommands.
_COMMANDS = (
    "demo",
    "init",
    "look",
    "status",
    "verify",
    "sign",
    "void",
    "amend",
    "request",
    "site",
    "design",
    "simulate",
    "validate",
)

app = typer.Typer(
    cls=WholeDescriptions,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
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
        app.add_typer(_command, name=_name, cls=WholeDescriptions)
    else:
        app.command(_name)(_command)


def run() -> None:
    """Run a command, and turn what a user can mend into a message and exit code 2."""
    with safe_terminal():
        try:
            app(prog_name="seqval")
        except (SeqvalError, OSError, MemoryError, RecursionError, UnicodeEncodeError) as error:
            say(f"Error: {_explained(error)}")
            sys.exit(2)


def _explained(error: Exception) -> str:
    match error:
        case OSError():
            where = f"{error.filename}: " if error.filename else ""
            return f"{where}{error.strerror or error}. Mend that and run the command again."
        case MemoryError():
            return "The command needs more memory than is free. Give it more, or smaller data."
        case RecursionError():
            return "A file has lists or tables too deep inside one another. Check that it is the right file."
        case UnicodeEncodeError():
            near = error.object[max(error.start - 20, 0) : error.end + 20]
            return f"A name or an argument is not {error.encoding} text, near {near!r}. Rename it or type it again."
    return str(error)
