"""Whether a command's folder is a study, a programme, or one of a programme's series."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from seqval.errors import ArgumentError

if TYPE_CHECKING:
    from seqval.programme.ledger import Programme

SeriesOption = Annotated[
    list[str] | None,
    typer.Option("--series", metavar="NAME", help="In a programme: only this series. Repeat it for each."),
]


def programme_at(path: Path, series: Sequence[str] | None = None) -> tuple[Programme, list[str]] | None:
    """The programme and the series that are meant; None for a study on its own. A series' folder means that series."""
    from seqval.programme.places import is_programme, programme_above

    whole = is_programme(path)
    if series and not whole:
        raise ArgumentError(f"--series goes with a programme's folder, and {path} is not one.")
    if not (home := path if whole else programme_above(path)):
        return None

    from seqval.programme.ledger import Programme

    return Programme(home), list(series or ()) if whole else [path.resolve().name]
