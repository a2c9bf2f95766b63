"""The list of commands in a `--help`."""

import inspect
from typing import Any

from typer.core import TyperGroup


class WholeDescriptions(TyperGroup):
    """A group that lists each command with the whole first paragraph of its help, wrapped and never cut short."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        for command in self.commands.values():
            command.short_help = " ".join(inspect.cleandoc(command.help or "").partition("\n\n")[0].split())
        super().format_commands(ctx, formatter)
