"""TeX formulas as MathML, which browsers draw by themselves: the site needs no script or web font for them."""

from docutils import nodes
from math_core import LatexError, LatexToMathML
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.writers.html5 import HTML5Translator

_log = logging.getLogger(__name__)
_converter = LatexToMathML(allow_unreliable_rendering=True, fancy_error=False)


def _mathml(node: nodes.Element, *, display: bool) -> str:
    tex = node.astext().strip("`")  # GitHub also takes $`...`$
    try:
        return _converter.convert_with_local_state(tex, displaystyle=display)
    except LatexError as error:
        _log.warning("The formula %s cannot be drawn: %s", tex, error, location=node)
        return ""


def _inline(writer: HTML5Translator, node: nodes.math) -> None:
    writer.body.append(_mathml(node, display=False))
    raise nodes.SkipNode


def _block(writer: HTML5Translator, node: nodes.math_block) -> None:
    writer.body.append(f"{writer.starttag(node, 'div', CLASS='math')}{_mathml(node, display=True)}</div>")
    raise nodes.SkipNode


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_html_math_renderer("mathml", inline_renderers=(_inline, None), block_renderers=(_block, None))
    return {"parallel_read_safe": True}
