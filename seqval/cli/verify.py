"""`seqval verify`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from seqval.cli.console import say
from seqval.cli.target import programme_at
from seqval.errors import ArgumentError
from seqval.formatting import listed, plural

if TYPE_CHECKING:
    from seqval.programme.ledger import Programme
    from seqval.signing.model import Findings

_NOT_CHECKED = "The signatures were not checked"


def command(
    study: Annotated[
        Path,
        typer.Argument(metavar="STUDY|PDF", help="The folder of a study or a programme, or one signed PDF."),
    ],
    more: Annotated[list[Path] | None, typer.Argument(metavar="CERT", hidden=True)] = None,
    trust: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="CERT...", help="Check the signatures against these certificates, and no others."
        ),
    ] = None,
) -> None:
    """Recompute every look, and check that nothing was altered.

    With --trust, check the signatures too.
    """
    if more and not trust:  # an option takes one value, so those that follow it arrive as arguments
        raise ArgumentError(f"Give one study or PDF. If {more[0]} is a certificate, put --trust before it.")
    certificates = [*(trust or ()), *(more or ())]
    if is_pdf(study):
        _verify_file(study, certificates)
    elif (meant := programme_at(study)) and not meant[1]:
        _verify_programme(meant[0], certificates)
    else:
        _verify_study(study, certificates)


def is_pdf(path: Path) -> bool:
    """Whether a command's argument names a PDF, and not a study's folder."""
    return path.suffix.lower() == ".pdf" and not path.is_dir()


def _verify_file(path: Path, certificates: Sequence[Path]) -> None:
    from seqval.signing import extra

    if not certificates:
        raise ArgumentError(f"{_NOT_CHECKED}. Give the certificates that you trust, with --trust.")
    extra.require(_NOT_CHECKED)

    from seqval.signing import files, keys

    _show(files.check_file(path, keys.load_certificates(certificates)))


def _verify_study(path: Path, certificates: Sequence[Path]) -> None:
    from seqval.methods import registry
    from seqval.signing.records import FOLDER, signed_copies
    from seqval.study.ledger import Study

    study, signatures = Study(path), None
    if certificates:
        from seqval.signing import extra

        extra.require(_NOT_CHECKED)

        from seqval.signing import keys, looks

        signatures = looks.check_study(study, keys.load_certificates(certificates))
    found = study.verify(say)
    if problems := (*found.problems, *(signatures.problems if signatures else ())):
        for line in signatures.lines if signatures and found.passed else ():
            print(line)
        _fail(problems)
    if found.looks:
        print(f"Verified {plural(found.looks, 'look')}: nothing was altered, and every result recomputes.")
    else:
        for warning in registry.check(study.plan):
            say(f"Warning: {warning}")
        print(f"No look {'counts' if found.journal else 'is recorded'} yet. The plan can be run.")
    if found.journal:
        print(f"The journal was verified too: {listed(entry.name for entry in found.journal)}.")
    if signatures:
        _show(signatures)
    elif copies := signed_copies(study):
        print(f"{_NOT_CHECKED}. {path / FOLDER} holds {plural(len(copies), 'PDF')}; to check, give --trust.")


def _verify_programme(programme: "Programme", certificates: Sequence[Path]) -> None:
    signatures = None
    if certificates:
        from seqval.signing import extra

        extra.require(_NOT_CHECKED)

        from seqval.signing import keys, summaries

        signatures = summaries.check_programme(programme, keys.load_certificates(certificates))
    found = programme.verify(say)
    if problems := (*found.problems, *(signatures.problems if signatures else ())):
        _fail(problems)
    if found.series:
        print(
            f"Verified {plural(found.looks, 'look')} of {len(found.series):,} series, and "
            f"{plural(found.summaries, 'summary', 'summaries')}: nothing was altered, and every result recomputes."
        )
    else:
        from seqval.cli.programmes import say_grouped
        from seqval.report.multiplicity import in_words

        plan = programme.plan
        say_grouped("Warning", [(name, text) for name, texts in plan.check().items() for text in texts])
        print(*(f"{name}: {one.plan.method}" for name, one in plan.series.items()), sep="\n")
        print(in_words(plan.family), "No look is recorded yet. The plan can be run.", sep="\n")
    if signatures:
        _show(signatures)
    elif copies := [
        *programme.path.glob("signatures/*.pdf"),
        *programme.path.glob("series/*/signatures/*.pdf"),
    ]:
        print(
            f"{_NOT_CHECKED}. {programme.path} holds {plural(len(copies), 'signed PDF')}; to check, give --trust."
        )


def _show(signatures: "Findings") -> None:
    for line in signatures.lines:
        print(line)
    if signatures.problems:
        _fail(signatures.problems)
    print(
        f"Verified {plural(signatures.valid, 'signature')}. Times are from the signers' own clocks, and "
        "revocation was not checked."
    )


def _fail(problems: Sequence[str]) -> None:
    print(f"Verification failed: {plural(len(problems), 'problem')}.", *problems, sep="\n  ")
    raise typer.Exit(1)
