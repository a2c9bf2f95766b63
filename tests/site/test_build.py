"""The site's build passes sound pages and fails each kind of fault. The tox environment `docs` runs this."""

from pathlib import Path

import pytest
from sphinx.cmd.build import build_main

SETTINGS = Path(__file__).parents[2] / "docs" / "site"
SOUND = """# A page

## Two words

[Here](#two-words), [home](index.md#pages), [a report](../report.pdf), [notes](../README.md), [away](https://example.org/).

<img src="picture.png" width="20" alt="A picture"> costs `$5` and $\\alpha^2$.

$$\\frac{a}{b}$$
"""


@pytest.fixture
def build(tmp_path, capsys):
    """Build the sound page with `text` added. Returns the exit code and the warnings."""

    def run(text="", **pages):
        (tmp_path / "docs").mkdir()
        files = {"index.md": "# Home\n\n## Pages\n\n- [A page](page.md)\n", "page.md": f"{SOUND}\n{text}\n"}
        files |= {"picture.png": "", "../report.pdf": "the report", "../README.md": "the notes"}
        for name, content in (files | {f"{name}.md": page for name, page in pages.items()}).items():
            (tmp_path / "docs" / name).write_text(content, encoding="utf-8")
        code = build_main(["-Wq", "-c", *map(str, (SETTINGS, tmp_path / "docs", tmp_path / "site"))])
        return code, capsys.readouterr().err

    return run


def test_a_sound_page_is_built_with_its_formulas_and_files(build, tmp_path):
    assert build() == (0, "")
    page = (tmp_path / "site" / "page.html").read_text(encoding="utf-8")
    assert "<msup><mi>α</mi><mn>2</mn></msup>" in page
    assert "<mfrac><mi>a</mi><mi>b</mi></mfrac>" in page
    carried = {path.read_text() for path in (tmp_path / "site" / "_downloads").glob("*/*")}
    assert carried == {"the report", "the notes"}


def test_each_fault_fails_the_build(build):
    faults = {
        "[x](lost.md)": "lost.md",
        "[x](index.md#lost-heading)": "lost-heading",
        "[x](#lost-here)": "lost-here",
        "[x](../lost.pdf)": "lost.pdf",
        "![x](lost.png)": "lost.png",
        '<a href="lost.html">x</a>': "lost.html, which is not in the site",
        '<script src="https://example.org/x.js"></script>': "x.js, but the site must work offline",
        "$\\nonsense$": "nonsense cannot be drawn",
    }
    code, warnings = build("\n\n".join(faults), unlisted="# Not in the index\n")
    assert code == 1
    assert [words for words in faults.values() if words not in warnings] == []
    assert "unlisted.md: WARNING: document isn't included in any toctree" in warnings
