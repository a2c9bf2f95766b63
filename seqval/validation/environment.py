"""What a validation ran on: the machine, the software, and the hashes of seqval's own files."""

import getpass
import hashlib
import platform
from collections.abc import Iterable, Mapping
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_info

from seqval import resources
from seqval.validation import bridge, installation, published
from seqval.validation.model import Context, Needs
from seqval.validation.needs import LISTINGS
from seqval.version import __version__

_PYTHON_PACKAGES = (
    "numpy",
    "scipy",
    "pandas",
    "statsmodels",
    "pydantic",
    "reportlab",
    "joblib",
    "rpy2",
    "pypdf",
    "pyhanko",
    "cryptography",
)
_PACKAGE = Path(resources.__file__).resolve().parent


def describe(
    needs: Iterable[Needs], context: Context, *, operator: str | None = None, host: str | None = None
) -> dict[str, Any]:
    """The environment as JSON values. None stands for what is not installed.

    A stated `operator` or `host` takes the place of the system's. `departures` are for the report's deviations.
    """
    r = _r(sorted({name for need in needs for name in need.packages}, key=str.lower))
    wanted = [context.published_code / name for name in LISTINGS] if context.published_code else []
    listings = [path for path in wanted if path.is_file()]
    transcription = {path.name: published.transcription(path) for path in listings} if r else {}
    departures = [sentence for sentences in transcription.values() for sentence in sentences]
    if r and not bridge.supported():
        departures.append(f"{r['version']} is not among the supported versions, {bridge.SUPPORTED_R}.")
    return {
        "seqval": __version__,
        "operator": {"name": operator or _account(), "stated": bool(operator)},
        "host": {"name": host or platform.node() or "unknown", "stated": bool(host)},
        "installed_from": "wheel" if resources.FIXTURES.is_relative_to(_PACKAGE) else "checkout",
        "installation": installation.compare(_PACKAGE),
        "system": platform.platform(),
        "python": f"{platform.python_implementation()} {platform.python_version()}",
        "python_packages": {name: _version(name) for name in _PYTHON_PACKAGES},
        "blas": sorted({_library(found) for found in threadpool_info() if found["user_api"] == "blas"}),
        "r": r,
        "hashes": tree_hashes(),
        "published_code": {path.name: _sha256(path) for path in listings},
        "transcription": transcription,
        "departures": departures,
        "files": {
            f"{tree}/{name}": digest for tree, files in _trees().items() for name, digest in files.items()
        },
    }


def tree_hashes() -> dict[str, str]:
    """One hash each for seqval's Python source, R reference and fixtures."""
    return {name: _overall(files) for name, files in _trees().items()}


@cache
def _trees() -> dict[str, dict[str, str]]:
    source = {name: digest for name, digest in _hashes(_PACKAGE).items() if not name.startswith("_bundled/")}
    return {
        "seqval": source,
        "reference": _hashes(resources.REFERENCE),
        "fixtures": _hashes(resources.FIXTURES),
    }


def _account() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError, ImportError):  # a container's user may have no name
        return "unknown"


def _r(packages: list[str]) -> dict[str, Any] | None:
    if bridge.r_problem():
        return None
    return {
        "version": bridge.call("base::R.Version")["version.string"],
        "lapack": bridge.call("base::La_version"),
        "packages": {name: bridge.package_version(name) for name in packages},
    }


def _library(found: Mapping[str, Any]) -> str:
    parts = (found["internal_api"], found.get("version"), found.get("architecture"))
    return f"{' '.join(part for part in parts if part)} ({Path(found['filepath']).name})"


def _version(name: str) -> str | None:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return None


def _sha256(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _hashes(folder: Path) -> dict[str, str]:
    files = {path.relative_to(folder).as_posix(): path for path in folder.rglob("*") if path.is_file()}
    return {name: _sha256(files[name]) for name in sorted(files) if "__pycache__" not in name}


def _overall(files: Mapping[str, str]) -> str:
    """The hash of what `sha256sum` prints for the files, in order of their names."""
    return hashlib.sha256(
        "".join(f"{digest}  {name}\n" for name, digest in files.items()).encode()
    ).hexdigest()
