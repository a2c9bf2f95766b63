"""`seqval validate`."""

import json
import tempfile
from pathlib import Path
from typing import Annotated

import typer

from seqval.cli.console import say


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
        Path | None, typer.Option("--study", metavar="STUDY", help="Also recompute this study's looks in R.")
    ] = None,
    only: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ID",
            help="Run only this check, requirement or group (GEE-C1, GEE-1, GEE). May be repeated. "
            "The verdict is then incomplete at best.",
        ),
    ] = None,
) -> None:
    """Check this installation against R and the papers, and write a report to sign.

    Exit codes: 0 passed, 1 failed, 3 incomplete (some evidence could not run).
    """
    from seqval.formatting import listed
    from seqval.report.pdf import notices, render
    from seqval.validation import exports
    from seqval.validation.document import validation_document
    from seqval.validation.runner import validate

    out.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=out).close()  # learn now, not minutes later, that it cannot be written
    selection = [name.strip() for names in only or () for name in names.split(",")]
    validation = validate(published_code=published_code, study=study, only=selection, progress=say)

    files = [out / f"validation.{kind}" for kind in ("json", "xml", "pdf")]
    files[2].unlink(missing_ok=True)  # an older run's report must not stand beside this run's figures
    stored = json.dumps(exports.to_dict(validation), indent=1, allow_nan=False)
    files[0].write_text(stored + "\n", encoding="utf-8")
    files[1].write_bytes(exports.to_junit(validation))
    document = validation_document(validation)
    files[2].write_bytes(render(document))
    for notice in notices(document):
        say(notice)

    print(f"Validation {validation.verdict}. {validation.tally}")
    for failure in validation.failures:
        print(f"  Failed: {failure}")
    for step, waiting in validation.to_complete.items():
        print(f"  To complete it: {step}" + (f" (For {listed(waiting, limit=3)}.)" if waiting else ""))
    if validation.study and validation.study.partial:
        print("  R recomputed the study in part; the report says what it left out.")
    print(f"Wrote {listed(files)}")
    raise typer.Exit(validation.verdict.exit_code)
