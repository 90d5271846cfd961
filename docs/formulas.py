"""An MkDocs hook that typesets LaTeX as MathML at build time, so that the site needs no script."""

import html
import re
from typing import Any
from xml.etree import ElementTree

from latex2mathml.converter import convert_to_element
from mkdocs.exceptions import PluginError

# What the Markdown extension arithmatex makes of $...$ and of $$...$$.
FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def on_page_content(content: str, **_: Any) -> str:
    return FORMULA.sub(_typeset, content)


def _typeset(match: re.Match[str]) -> str:
    tag, latex = match[1], html.unescape(match[2])
    math = convert_to_element(latex, display="block" if tag == "div" else "inline")
    for element in math.iter():  # latex2mathml leaves character references in the text
        element.text = element.text and html.unescape(element.text)
        if (element.text or "").startswith("\\"):
            raise PluginError(f"unknown command {element.text} in the formula {latex}")
    return f'<{tag} class="formula">{ElementTree.tostring(math, encoding="unicode")}</{tag}>'
