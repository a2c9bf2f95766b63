"""Where the shipped fixtures and R reference are, in a wheel or in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_ROOT = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled").is_dir() else _PACKAGE.parent

FIXTURES = _ROOT / "fixtures"
REFERENCE = _ROOT / "reference"
