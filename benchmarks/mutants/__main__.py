"""Plant faults in a copy of seqval, and count those that `seqval validate` catches."""

import argparse
import compileall
import json
import os
import shutil
import subprocess
import sys
from dataclasses import asdict
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.mutants import score
from benchmarks.mutants.checking import Copy, preload
from benchmarks.mutants.faults import FAMILIES, Fault, draw, planted
from benchmarks.mutants.r_answers import digest
from benchmarks.mutants.search import Reach, Search

ROOT = Path(__file__).resolve().parents[2]
KEPT = ROOT / "reports" / "mutants.csv"
SEED = 5

_MEASURED = ("seqval", "reference", "fixtures")
_WITHOUT_CACHES = shutil.ignore_patterns("__pycache__")
# Outputs that owe nothing to the validation: whole studies, reports, commands, and messages for bad input.
_OUTPUT_TESTS = ("tests/unit/test_stored_studies.py", "tests/unit/report", "tests/unit/reading", "tests/cli")

say = partial(print, file=sys.stderr, flush=True)


def main() -> None:
    """Run or resume a draw."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.mutants", description=__doc__)
    parser.add_argument("--seed", type=int, default=SEED)
    parser.add_argument(
        "--each", type=int, default=30, help=f"faults of each of the {len(FAMILIES)} families"
    )
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--work", type=Path, default=ROOT / "build" / "mutants", help="for checkpoints")
    parser.add_argument("--out", type=Path, help="the table of results; labels in it are kept")
    parser.add_argument(
        "--confirm", nargs="*", metavar="TEST", help="run tests with all faults labelled harmless planted"
    )
    options = parser.parse_args()
    if options.each < 1 or options.workers < 1:
        parser.error("--each and --workers must be at least 1")
    work = options.work.resolve()
    out = options.out or work / f"seed-{options.seed}.csv"

    copy = _copied(work)
    folder = copy.tree.parent
    preload()
    reach = Reach(copy, folder / "reach", options.workers, say)
    faults, sizes = _drawn(copy.tree, options.seed, options.each)
    search = Search(copy, reach, faults, folder / "journal.jsonl", say)
    search.run(options.workers)

    earlier = {row["id"]: row for row in (*score.read(KEPT), *score.read(out)) if row["label"]}
    rows = [
        score.row(f, search.caught.get(f.id), bool(search.reached[f.id]), earlier.get(f.id, {}))
        for f in faults
    ]
    score.write(out, rows)
    print(f"Seed {options.seed}, from {sum(sizes.values()):,} possible faults: {sizes}")
    print(f"{len(reach.checks)} checks; left out, as they need the listings or more: {len(reach.left_out)}")
    print(*score.summary(rows), f"Wrote {out}", sep="\n")
    if options.confirm is not None:
        harmless = [fault for fault, row in zip(faults, rows, strict=True) if score.is_harmless(row)]
        sys.exit(_confirm(copy.tree, harmless, options.confirm or list(_OUTPUT_TESTS)))


def _copied(work: Path) -> Copy:
    """The source as it is now, in a folder named by its hash: checkpoints never outlive a change."""
    files = sorted(file for name in _MEASURED for file in (ROOT / name).rglob("*") if file.is_file())
    tree = work / digest([file for file in files if "__pycache__" not in file.parts])[:12] / "tree"
    if not tree.exists():
        draft = tree.with_name("draft")
        for name in _MEASURED:
            shutil.copytree(ROOT / name, draft / name, ignore=_WITHOUT_CACHES, dirs_exist_ok=True)
        draft.rename(tree)
    compileall.compile_dir(tree / "seqval", quiet=1)
    (work / "r-answers").mkdir(exist_ok=True)
    return Copy(tree, work / "r-answers")


def _drawn(tree: Path, seed: int, each: int) -> tuple[list[Fault], dict[str, int]]:
    file = tree.with_name(f"draw-{seed}-{each}.json")
    if not file.exists():
        faults, sizes = draw(tree, seed, each)
        file.write_text(json.dumps([list(map(asdict, faults)), sizes]))
    stored, sizes = json.loads(file.read_bytes())
    return [Fault(**fields) for fields in stored], sizes


def _confirm(tree: Path, faults: list[Fault], tests: list[str]) -> int:
    """pytest's exit code. A test that fails shows that a label is wrong, or that it tests appearance."""
    if any(a.overlaps(b) for place, a in enumerate(faults) for b in faults[:place]):
        raise SystemExit("Two harmless faults overlap. Take the label off one, and confirm each in turn.")
    with TemporaryDirectory() as scratch:
        shutil.copytree(tree, scratch, ignore=_WITHOUT_CACHES, dirs_exist_ok=True)
        for name in ("tests", "docs", "benchmarks", "reports"):
            shutil.copytree(ROOT / name, Path(scratch, name), ignore=_WITHOUT_CACHES)
        for name in ("pyproject.toml", "README.md", "LICENSE"):
            shutil.copy(ROOT / name, scratch)
        for file, source in planted(Path(scratch), faults).items():
            file.write_text(source, encoding="utf-8")
        Path(scratch, "distributed.py").write_text(
            "raise ModuleNotFoundError('Faulty code may not use Dask.')\n"
        )
        command = [sys.executable, "-m", "pytest", "-q", "-m", "not r and not extras", *tests]
        return subprocess.run(command, cwd=scratch, env=os.environ | {"PYTHONPATH": scratch}).returncode


if __name__ == "__main__":
    main()
