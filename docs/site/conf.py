"""Sphinx's settings for the manual's site. `make docs` builds it, and any warning fails the build."""

import sys
from dataclasses import is_dataclass
from pathlib import Path
from typing import Any

from seqval.version import __version__

sys.path.insert(0, str(Path(__file__).parent / "extensions"))

project = "seqval"
version = release = __version__
exclude_patterns = ["site"]
extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc", "navigation", "mathml", "links"]

# The pages are Markdown as GitHub reads it.
myst_enable_extensions = ["dollarmath", "html_image", "alert"]
myst_fence_as_directive = ["math"]
myst_dmath_double_inline = True
myst_heading_anchors = 6
smartquotes = False  # which would turn the two hyphens of an option into a dash
highlight_language = "none"

default_role = "literal"
autodoc_default_options = {"members": True}
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # The docstrings give the types in words.
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"seqval {release}"
html_static_path = ["static"]
html_css_files = ["site.css"]
html_math_renderer = "mathml"
html_copy_source = False
html_show_copyright = False
html_show_search_summary = False  # A page that is opened from disk may not fetch the others.


def _signature(app: Any, kind: str, name: str, subject: Any, *rest: Any) -> tuple[str, None] | None:
    """A user reads a result's fields and does not make one, so its arguments are left out."""
    return ("", None) if is_dataclass(subject) else None


def setup(app: Any) -> None:
    app.connect("autodoc-process-signature", _signature, priority=100)
