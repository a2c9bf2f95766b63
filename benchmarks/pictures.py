"""Remakes the pictures of the README and the tutorials from real reports: `python -m benchmarks.pictures`.

The validation's picture is of reports/validation.pdf, so rebuild that first. `make reports` does both.
"""

import io
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image, ImageOps
from pypdf import PageObject, PdfReader

ROOT = Path(__file__).parents[1]
DOTS_PER_INCH, POINTS_PER_INCH = 100, 72
ABOVE_BASELINE = 14  # points, which clear a heading's letters
FOOT = 50  # points, which hold the page's number
BORDER, COLOURS = 12, 64


def height_of(page: PageObject, start: str) -> float | None:
    """How many points from the top of the page the first line that begins with `start` stands, if there is one."""
    found: list[float] = []

    def visit(text: str, frame: list[float], place: list[float], *_: object) -> None:
        if text.startswith(start):
            found.append(float(page.mediabox.height) - frame[5] - place[5] - ABOVE_BASELINE)

    page.extract_text(visitor_text=visit)
    return min(found, default=None)


def picture(pdf: Path, name: str, first: str, before: str | None = None) -> None:
    """Write docs/`name`, from the line that begins with `first` down to that with `before`, or to the page's foot."""
    for number, page in enumerate(PdfReader(pdf).pages, start=1):
        if (top := height_of(page, first)) is None:
            continue
        bottom = (before and height_of(page, before)) or float(page.mediabox.height) - FOOT
        y, height = (round(points * DOTS_PER_INCH / POINTS_PER_INCH) for points in (top, bottom - top))
        options = f"-png -singlefile -r {DOTS_PER_INCH} -f {number} -y {y} -H {height}".split()
        drawn = subprocess.run(["pdftoppm", *options, pdf], capture_output=True, check=True).stdout
        part = Image.open(io.BytesIO(drawn)).convert("RGB")
        trimmed = ImageOps.expand(part.crop(ImageOps.invert(part).getbbox()), BORDER, "white")
        trimmed.quantize(COLOURS, Image.Quantize.MAXCOVERAGE).save(ROOT / "docs" / name, optimize=True)
        return
    sys.exit(f"No line of {pdf} begins with {first!r}, so {name} was not made.")


def main() -> None:
    """Run the tutorials' study as a user would, and cut the pictures from its report."""
    if not shutil.which("pdftoppm"):
        sys.exit("The pictures need pdftoppm (Debian: poppler-utils).")
    with tempfile.TemporaryDirectory() as folder:
        for command in ("seqval.tutorial", "seqval look tutorial tutorial/extract-3.csv --through 3"):
            subprocess.run([sys.executable, "-m", *command.split()], cwd=folder, check=True)
        report = Path(folder, "tutorial/looks/03/report.pdf")
        picture(report, "look-report.png", "Sequential surveillance report")
        picture(report, "tutorial-looks.png", "Table 4.", before="Results by site")
        picture(report, "tutorial-sites.png", "Figure 2.")
    picture(
        ROOT / "reports/validation.pdf", "tutorial-validation.png", "Validation report", before="Contents"
    )


if __name__ == "__main__":
    main()
