"""`seqval sign`."""

import getpass
import os
import sys
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from seqval.cli.console import say
from seqval.cli.target import programme_at
from seqval.cli.verify import is_pdf
from seqval.errors import ArgumentError

PASSPHRASE_VARIABLE = "SEQVAL_PASSPHRASE"
_LONGEST_MEANING = 60  # characters


def command(
    target: Annotated[
        Path,
        typer.Argument(
            metavar="STUDY|PDF", help="A study's or programme's folder, or validation.pdf or protocol.pdf."
        ),
    ],
    key: Annotated[
        Path, typer.Option(metavar="FILE", help="Your key: a PKCS#12 file (.p12, .pfx), or a PEM file.")
    ],
    meaning: Annotated[
        str, typer.Option(metavar="TEXT", help="What the signature means, such as reviewed or approved.")
    ],
    cert: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE", help="The key's certificate, or an issuer's, if --key lacks it; repeat it."
        ),
    ] = None,
    look: Annotated[
        int | None, typer.Option(metavar="K", min=1, help="The look to sign; by default the latest.")
    ] = None,
    releasable: Annotated[
        bool, typer.Option("--releasable", help="Sign the releasable report, and not the full one.")
    ] = False,
    series: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="In a programme: sign this series' report, not the summary."),
    ] = None,
) -> None:
    """Sign a copy of a look's, a programme's or the validation's PDF.

    If the key has a passphrase, you are asked for it, unless SEQVAL_PASSPHRASE is set.
    """
    from seqval.signing import extra

    extra.require("Nothing was signed")

    from seqval.signing import files, keys, looks, summaries
    from seqval.signing.model import plain
    from seqval.study.ledger import Study

    meaning = meaning.strip()
    if not (0 < len(meaning) <= _LONGEST_MEANING and meaning.isprintable()):
        raise ArgumentError(
            f"--meaning is {meaning!r}, but must be one line of 1 to {_LONGEST_MEANING} characters, such as approved."
        )
    meant = programme_at(target, [series] if series else None)
    study = meant[0].study(meant[1][0]) if meant and meant[1] else None if is_pdf(target) else Study(target)
    if study is None and (look or releasable):
        raise ArgumentError("--look and --releasable go with a study's folder, not with a PDF.")
    signer = keys.load_signer(key, cert or (), partial(_passphrase, key))
    if study is None:
        copy = files.sign_file(target, signer, meaning)
    elif meant and not meant[1]:
        copy = summaries.sign_summary(
            meant[0], signer, meaning, look=look, releasable=releasable, progress=say
        )
    else:
        copy = looks.sign_look(study, signer, meaning, look=look, releasable=releasable, progress=say)
    *earlier, own = copy.signatures
    for signature in earlier:
        say(f"Already on the copy, with a certificate that was not checked: {signature}.")
    print(f"{plain(copy.subject.title)}: {own}.\n  {copy.path}")


def _passphrase(key: Path) -> str:
    if (given := os.environ.get(PASSPHRASE_VARIABLE)) is not None:
        return given
    if not (sys.stdin and sys.stdin.isatty()):
        raise ArgumentError(
            f"{key} needs a passphrase. Run this in a terminal, or set {PASSPHRASE_VARIABLE}."
        )
    return getpass.getpass(f"Passphrase for {key}: ")
