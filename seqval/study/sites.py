"""The list of a study's sites: those that its requests name, as the amendments have changed it."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from seqval.data.table import natural_key
from seqval.errors import ArgumentError, DataError
from seqval.formatting import listed
from seqval.study.exchange import Request
from seqval.study.journal import Amendment, Entry, of_kind

FOLDER = "requests"


def request_file(study: Path, number: int, kind: str = "look") -> Path:
    """Where the latest request for a look or an update is kept."""
    return study / FOLDER / f"{kind}-{number:02d}.json"


def requests(study: Path) -> list[Request]:
    """The latest request for each look, and then for each update. Only the last must be whole."""
    paths = [
        path for path in (study / FOLDER).glob("*.json") if re.fullmatch(r"(look|update)-[0-9]+", path.stem)
    ]
    paths.sort(key=lambda path: natural_key(path.stem))
    found = []
    for path in paths[:-1]:
        with suppress(DataError):
            found.append(Request.read(path))
    return [*found, *map(Request.read, paths[-1:])]


def removed(journal: Sequence[Entry]) -> set[str]:
    """The sites that an amendment took off the list, and none has put back."""
    return {site for site, listed_now in _amended(journal).items() if not listed_now}


def amended(sites: Iterable[str], journal: Sequence[Entry]) -> tuple[str, ...]:
    """`sites` as the amendments change them."""
    return tuple(sorted({*sites, *_amended(journal)} - removed(journal), key=natural_key))


def on_the_list(study: Path, journal: Sequence[Entry]) -> tuple[str, ...]:
    """The sites that take part."""
    return amended((site for request in requests(study) for site in request.sites), journal)


def check_changes(sites: Sequence[str], remove: Sequence[str], add: Sequence[str]) -> None:
    """Refuse changes that do not fit the list of `sites`."""
    if not sites:
        raise ArgumentError(
            "This study has no list of sites, since no request was issued. With data files, the sites are those in "
            "the data."
        )
    if unknown := [site for site in remove if site not in sites]:
        raise ArgumentError(f"There is no site {listed(unknown, 'or')}. The sites are {listed(sites)}.")
    if known := [site for site in add if site in sites]:
        raise ArgumentError(f"Site {listed(known)} is on the list already.")
    if not {*sites, *add} - set(remove):
        raise ArgumentError("No site would be left on the list. Add the right one with --add-site NAME.")


def _amended(journal: Sequence[Entry]) -> dict[str, bool]:
    on_list: dict[str, bool] = {}
    for amendment in of_kind(Amendment, journal):
        on_list |= dict.fromkeys(amendment.sites_removed, False) | dict.fromkeys(amendment.sites_added, True)
    return on_list
