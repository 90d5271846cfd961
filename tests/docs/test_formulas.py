"""The manual's LaTeX becomes MathML when the site is built."""

import markdown
import pytest
from mkdocs.exceptions import PluginError

from docs import formulas


def built(text):
    extension = "pymdownx.arithmatex"
    page = markdown.markdown(
        text, extensions=[extension], extension_configs={extension: {"generic": True}}
    )
    return formulas.on_page_content(page)


def test_formulas_are_typeset_and_code_is_left_alone():
    page = built("If $t < B$, see `$x$`:\n\n$$\\frac{\\tau}{2}$$")
    assert "<mi>t</mi><mo>&lt;</mo><mi>B</mi>" in page
    assert "<code>$x$</code>" in page
    assert 'display="block"' in page and "<mfrac>" in page and "<mi>τ</mi>" in page


def test_a_misspelt_command_stops_the_build():
    with pytest.raises(PluginError, match="tua"):
        built("$\\tua$")
