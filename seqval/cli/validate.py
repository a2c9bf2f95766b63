"""`seqval validate`."""

import json
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from seqval.cli.console import say
from seqval.errors import ArgumentError, SeqvalError
from seqval.formatting import listed

if TYPE_CHECKING:
    from seqval.content import Document
    from seqval.validation.protocol import Scope
    from seqval.validation.summary import Validation


def command(
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Where to write validation.json, .xml (JUnit) and .pdf.")
    ] = Path("seqval-validation"),
    published_code: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="The folder with the 2011 report's listings, gsee.R and cssp.R; or set SEQVAL_PUBLISHED_CODE.",
        ),
    ] = None,
    study: Annotated[
        Path | None,
        typer.Option(
            "--study", metavar="STUDY", help="Also recompute this study's looks in R, and check its PDFs."
        ),
    ] = None,
    data: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE",
            help="A data file or packet of the study, to check the stored inputs against. Repeat for each.",
        ),
    ] = None,
    only: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ID",
            help="Run only this check, requirement or group (GEE-C1, GEE-1, GEE). May be repeated. "
            "The verdict is then incomplete at best.",
        ),
    ] = None,
    scope: Annotated[
        str,
        typer.Option(
            "--scope",
            metavar="SCOPE",
            help="full; or recorded, to rest on the listings' recorded outputs and leave the listings themselves out.",
        ),
    ] = "full",
    write_protocol: Annotated[
        bool,
        typer.Option(
            "--write-protocol", help="Run nothing, and write protocol.pdf to approve, with its .json."
        ),
    ] = False,
    protocol: Annotated[
        str | None,
        typer.Option(
            metavar="HASH",
            help="The approved protocol's hash. The run is refused if it would follow another.",
        ),
    ] = None,
    operator: Annotated[
        str | None, typer.Option(metavar="NAME", help="Who runs it; by default the name of the account.")
    ] = None,
    host: Annotated[
        str | None, typer.Option(metavar="NAME", help="Where it runs; by default the name of the machine.")
    ] = None,
    deviation: Annotated[
        list[str] | None,
        typer.Option(metavar="TEXT", help="A departure from the protocol, for the report. May be repeated."),
    ] = None,
    workers: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=1, help="Checks to run at once, on Linux; by default one a core, up to four."
        ),
    ] = None,
) -> None:
    """Check this installation against R and the papers.

    Exit codes: 0 passed, 1 failed, 3 incomplete (some evidence could not run).
    """
    from seqval.validation.protocol import Scope
    from seqval.validation.runner import validate
    from seqval.validation.workers import default_workers

    if scope not in tuple(Scope):
        raise ArgumentError(f"--scope is {scope!r}, but must be {listed(Scope, 'or')}.")
    if any(text is not None and not text.strip() for text in (operator, host, *(deviation or ()))):
        raise ArgumentError(
            "--operator, --host and --deviation may not be empty. Give some text, or leave it out."
        )
    if write_protocol and any((published_code, study, data, only, protocol, operator, host, deviation)):
        raise ArgumentError(
            "--write-protocol takes only --scope and --out. Give the other options to the run."
        )
    out.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=out).close()  # learn now, not minutes later, that it cannot be written
    if write_protocol:
        _write_protocol(out, Scope(scope))
        return
    validation = validate(
        published_code=published_code,
        study=study,
        data=data or (),
        only=[name.strip() for names in only or () for name in names.split(",")],
        scope=Scope(scope),
        approved=protocol,
        deviations=deviation or (),
        operator=operator,
        host=host,
        progress=say,
        workers=workers or (1 if only else default_workers()),
    )
    _report(out, validation)
    raise typer.Exit(validation.verdict.exit_code)


def _write_protocol(out: Path, scope: "Scope") -> None:
    from seqval.validation.catalogue import discover
    from seqval.validation.protocol import Protocol
    from seqval.validation.protocol_document import protocol_document, run_command

    protocol = Protocol(discover(), scope)
    if faults := protocol.catalogue.faults:
        raise SeqvalError(f"No protocol can be written. {' '.join(faults)} Install seqval again.")
    files = [out / "protocol.json", out / "protocol.pdf"]
    files[0].write_bytes(protocol.stored)
    _write_pdf(files[1], protocol_document(protocol))
    print(f"Protocol {protocol.sha256}")
    print(f"  Once it is approved, run: {run_command(protocol)} --out {out}")
    print(f"Wrote {listed(files)}")


def _report(out: Path, validation: "Validation") -> None:
    from seqval.validation import exports
    from seqval.validation.document import installed_files, validation_document

    files = [out / f"validation.{kind}" for kind in ("json", "xml", "pdf")]
    files[2].unlink(missing_ok=True)  # an older run's report must not stand beside this run's figures
    stored = json.dumps(exports.to_dict(validation), indent=1, allow_nan=False)
    files[0].write_text(stored + "\n", encoding="utf-8")
    files[1].write_bytes(exports.to_junit(validation))
    _write_pdf(files[2], validation_document(validation))

    print(f"{validation.headline}. {validation.tally}")
    for failure in validation.failures:
        print(f"  Failed: {failure}")
    for step, waiting in validation.to_complete.items():
        print(f"  To complete it: {step}" + (f" (For {listed(waiting, limit=3)}.)" if waiting else ""))
    if validation.left_out:
        print(f"  Left out, as they need the listings: {listed(validation.left_out)}.")
    for departure in validation.environment["departures"]:
        print(f"  Deviation: {departure}")
    if validation.study and validation.study.partial:
        print("  R recomputed the study in part; the report says what it left out.")
    for note in validation.study.notes if validation.study else ():
        print(f"  {note}")
    print(f"  Installed files. {installed_files(validation.environment)}")
    print(f"Wrote {listed(files)}")


def _write_pdf(path: Path, document: "Document") -> None:
    from seqval.report.pdf import notices, render

    path.write_bytes(render(document))
    for notice in notices(document):
        say(notice)
