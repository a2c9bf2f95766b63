"""Rebuilds the sample PDFs in reports/, and the manual's pictures. Run it with `make reports`."""

import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks import pictures

ROOT = Path(__file__).parents[1]
REPORTS = ROOT / "reports"


def seqval(folder: Path, command: str, allowed: tuple[int, ...] = (0,)) -> None:
    """Run a command in `folder`."""
    done = subprocess.run([sys.executable, "-m", "seqval", *shlex.split(command)], cwd=folder, check=False)
    if done.returncode not in allowed:
        sys.exit(f"`seqval {command}` exited with {done.returncode}.")


def programme(work: Path) -> None:
    """The summary of the synthetic programme after its twelve weeks, with its CSV file."""
    seqval(work, "init programme programme")
    seqval(work, "look programme programme/data.csv --through 12")
    for kind in ("pdf", "csv"):
        shutil.copyfile(
            work / f"programme/summaries/01/summary.{kind}", REPORTS / f"programme-summary.{kind}"
        )


def main() -> None:
    """Make each report as a user would."""
    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        seqval(work, "demo --out demo")
        for study in sorted((work / "demo").iterdir()):
            shutil.copyfile(max(study.glob("looks/*/report.pdf")), REPORTS / f"{study.name}.pdf")
        programme(work)
        seqval(
            work,
            "validate --out validation --operator 'Sample report' --host 'Sample machine'",
            allowed=(0, 3),
        )
        shutil.copyfile(work / "validation" / "validation.pdf", REPORTS / "validation.pdf")
    pictures.main()


if __name__ == "__main__":
    main()
