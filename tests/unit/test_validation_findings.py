"""The manual's adverse findings and the signed report's stay in step."""

import re
from pathlib import Path

import pytest

from seqval.validation import findings

DOCS = Path(__file__).parents[2] / "docs"
FIGURE = re.compile(r"\d+(?:[.,]\d+)*")
ADVERSE = re.compile(
    r"unexplained|too narrow|\*\*missed\*\*|(?:is|are) approximate|be biased|overstate|formal privacy"
    r"|(?:not|not always|never) hold alpha|(?:exceeds?|above|pass(?:es)?) alpha\b|not reproduce|true type I error",
    re.IGNORECASE,
)
# Where such words are defined, say what seqval prevents or warns of, or concern another tool.
NOT_AGAINST_SEQVAL = {
    "choosing.md#from-the-r-package-sequential",
    "count-methods.md#boundaries",
    "evidence.md#adding-checks",
    "glossary.md#surveillance",
    "listing.md#the-faults",
    "poisson.md#against-the-r-package-sequential",
    "simulation.md#simulation",
}


def sections():
    """The text under each heading of the manual, by its link."""
    found = {}
    for page in sorted(DOCS.glob("*.md")):
        text = re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
        _, *parts = re.split(r"^#+ (.*)$", text, flags=re.MULTILINE)
        for heading, body in zip(parts[::2], parts[1::2], strict=True):
            anchor = re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
            found[f"{page.name}#{anchor}"] = " ".join(body.split())
    return found


def cited(page, links):
    return [link for link in links if page in (link, link.partition("#")[0])]


def test_the_manuals_page_is_the_reports_list():
    remedy = "Run: python -m seqval.validation.findings > docs/findings.md"
    assert (DOCS / "findings.md").read_text(encoding="utf-8") == findings.manual_page(), remedy


@pytest.mark.parametrize("finding", [f for f in findings.load() if f.pages], ids=lambda finding: finding.id)
def test_each_figure_stands_in_the_sections_that_the_finding_cites(finding):
    manual = sections()
    assert [page for page in finding.pages if not cited(page, manual)] == []
    text = " ".join(manual[link] for page in finding.pages for link in cited(page, manual))
    assert set(FIGURE.findall(finding.text)) - set(FIGURE.findall(text)) == set()


def test_each_section_with_an_adverse_result_is_cited_by_a_finding():
    adverse = {
        link: match[0]
        for link, text in sections().items()
        if not link.startswith("findings.md") and (match := ADVERSE.search(text))
    }
    known = {link for finding in findings.load() for page in finding.pages for link in cited(page, adverse)}
    missing = {link: words for link, words in adverse.items() if link not in known | NOT_AGAINST_SEQVAL}
    assert not missing, "Add these to seqval/validation/findings.toml, so that the signed report has them."
