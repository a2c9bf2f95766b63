"""Links that work in the site as they do in the repository, and a check of every one in the built pages."""

import os
import re
from collections.abc import Iterator
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.util import logging

_log = logging.getLogger(__name__)
_STYLE_ADDRESS = re.compile(r"""(?:url\(|@import\s)\s*["']?((?:https?:)?//[^"')\s]+)""")


def _carry_other_markdown(app: Sphinx, tree: nodes.document) -> None:
    """A Markdown file outside docs/, such as a fixture's README, is no page. It is copied in, as a PDF is."""
    for link in list(tree.findall(addnodes.pending_xref)):
        target = link["reftarget"]
        if link.get("refdomain") == "doc" and target not in app.env.found_docs:
            path = Path(os.path.relpath(app.srcdir / f"{target}.md", app.srcdir)).as_posix()
            link.replace_self(addnodes.download_reference("", "", *link.children, reftarget=f"/{path}"))


class _Page(HTMLParser):
    """A built page's anchors, the links that a reader may follow, and the files that it loads unasked."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.anchors = {""}
        self.links: set[str] = set()
        self.loads: set[str] = set()
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        for name, value in attrs:
            if value and (name == "id" or (tag, name) == ("a", "name")):
                self.anchors.add(value)
            elif value and name in ("href", "src"):
                (self.links if tag == "a" else self.loads).add(value)


def _faults(site: Path) -> Iterator[tuple[Path, str]]:
    pages = {path: _Page(path) for path in sorted(site.rglob("*.html"))}
    for path, page in pages.items():
        for address in sorted(page.links | page.loads):
            parts = urlsplit(address)
            target = (path.parent / unquote(parts.path)).resolve() if parts.path else path
            if parts.scheme or parts.netloc:
                if address in page.loads and parts.scheme != "data":
                    yield path, f"loads {address}, but the site must work offline"
            elif not (target.is_file() and target.is_relative_to(site)):
                yield path, f"links to {address}, which is not in the site"
            elif target in pages and unquote(parts.fragment) not in pages[target].anchors:
                yield path, f"links to {address}, but that page has no such anchor"
    for path in sorted(site.rglob("*.css")):
        for address in _STYLE_ADDRESS.findall(path.read_text(encoding="utf-8")):
            yield path, f"loads {address}, but the site must work offline"


def _check(app: Sphinx, error: Exception | None) -> None:
    site = Path(app.outdir).resolve()
    for path, fault in () if error else _faults(site):
        _log.warning("%s %s.", path.relative_to(site), fault)


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect(
        "doctree-read", _carry_other_markdown, priority=400
    )  # before Sphinx collects the files to copy
    app.connect("build-finished", _check, priority=900)  # after the theme has written its files
    return {"parallel_read_safe": True}
