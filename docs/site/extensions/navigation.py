"""The site's navigation, from the list of pages in index.md.

Each `##` heading there is a group, which holds the pages that are linked under it. Sphinx warns of a page that is in no
group. The pages of `reference/` go under the page on Python.
"""

import re
from collections.abc import Iterable

from sphinx.application import Sphinx

_PAGE = re.compile(r"\]\(([\w/-]+)\.md\)")


def _toctree(pages: Iterable[str], *options: str) -> str:
    return "\n".join(["", "", "```{toctree}", *options, "", *pages, "```", ""])


def _groups(index: str) -> str:
    trees, seen = [], {"index"}
    for section in re.split(r"^## ", index, flags=re.MULTILINE)[1:]:
        heading, _, body = section.partition("\n")
        if pages := [page for page in dict.fromkeys(_PAGE.findall(body)) if page not in seen]:
            seen.update(pages)
            trees.append(_toctree(pages, ":hidden:", f":caption: {heading}"))
    return "".join(trees)


def _add_navigation(app: Sphinx, page: str, source: list[str]) -> None:
    if page == "index":
        source[0] += _groups(source[0])
    elif page == "api":
        pages = sorted(name for name in app.env.found_docs if name.startswith("reference/"))
        source[0] += _toctree(pages, ":maxdepth: 1")


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("source-read", _add_navigation)
    return {"parallel_read_safe": True}
