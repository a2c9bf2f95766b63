"""`seqval demo`."""

from pathlib import Path
from textwrap import indent
from typing import Annotated

import typer

from seqval.cli.console import as_text

# The study's folder, its plan among the fixtures, and what it is.
_EXAMPLES = (
    ("mmrv-gs-gee", "mmrv/plan-gs-gee.toml", "MMRV and febrile seizure by GS GEE (synthetic cohort)"),
    ("mmrv-gs-iptw", "mmrv/plan-gs-iptw.toml", "MMRV and febrile seizure by GS IPTW (synthetic cohort)"),
    ("zhao-maxsprt", "zhao/plan-maxsprt.toml", "Zhao et al.'s Table 2 by Poisson MaxSPRT (real counts)"),
)


def command(
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where to make the studies. [default: a new seqval-demo folder]"),
    ] = None,
) -> None:
    """Run the papers' examples look by look, print a summary of each, and write their PDFs."""
    import shutil

    from seqval import limits
    from seqval.cli.looks import reports, summary
    from seqval.errors import StudyError
    from seqval.resources import FIXTURES
    from seqval.simulation.published import mmrv
    from seqval.study.ledger import Study

    out = out or _unused(Path("seqval-demo"))
    for name, _, _ in _EXAMPLES:
        if (out / name).exists():
            raise StudyError(
                f"{out / name} already exists, and a study is never overwritten. Choose another --out."
            )
    for name, plan, title in _EXAMPLES:
        print(title, flush=True)
        folder = out / name
        folder.mkdir(parents=True)
        shutil.copyfile(FIXTURES / plan, folder / "plan.toml")
        data = shutil.copyfile((FIXTURES / plan).with_name("data.csv"), folder / "data.csv")
        study = Study(folder)
        result = study.look(data, through=limits.MAX_LOOKS, reporter=reports)
        print(indent(summary(study, result), "  "), end="\n\n", flush=True)
        if study.plan.method in mmrv.METHODS:
            beside = f"Beside the 2013 report, whose data are not public:\n{as_text(mmrv.beside_the_report(result))}"
            print(indent(beside, "  "), end="\n\n")


def _unused(folder: Path) -> Path:
    """`folder`, or the first of folder-2, folder-3... that does not exist."""
    found, number = folder, 1
    while found.exists():
        number += 1
        found = folder.with_name(f"{folder.name}-{number}")
    return found
