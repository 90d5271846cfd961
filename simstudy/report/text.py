"""Text with mathematics in it, and its form in each kind of output."""

import functools
import html
import re
from collections.abc import Iterable
from dataclasses import dataclass
from xml.etree import ElementTree

from latex2mathml.converter import convert_to_element
from markupsafe import Markup, escape

from simstudy.core.errors import InputError
from simstudy.report import escaping


@dataclass(frozen=True)
class Math:
    source: str  # LaTeX, without the dollars
    letters: str | None = None  # the same in Unicode, where it is that simple


Text = str | tuple[str | Math, ...]  # a str is always literal

_DOLLARS = re.compile(r"(?<!\\)\$((?:\\.|[^$\\])+)\$")


def spans(text: Text) -> tuple[str | Math, ...]:
    return (text,) if isinstance(text, str) else text


def join(pieces: Iterable[Text], separator: str = "") -> Text:
    """Join texts with a separator, leaving out the empty ones."""
    found: list[str | Math] = []
    for piece in (piece for piece in pieces if piece):
        for span in ((separator,) if found else ()) + spans(piece):
            if found and isinstance(span, str) and isinstance(found[-1], str):
                found[-1] += span
            elif span:
                found.append(span)
    return tuple(found)


def with_math(text: str) -> Text:
    r"""Read ``$...$`` as mathematics, and ``\$`` as a dollar."""
    pieces = enumerate(_DOLLARS.split(text))
    return join((_checked(piece),) if i % 2 else piece.replace(r"\$", "$") for i, piece in pieces)


@functools.cache
def _checked(source: str) -> Math:
    """Only formulas that matplotlib can set pass, which keeps out all of LaTeX's other powers."""
    from matplotlib.mathtext import MathTextParser  # slow to import, and the export needs none

    source = " ".join(source.split())
    try:
        if re.search(r"(?<!\\)[%#&]|\^\^|\\\\", source):
            raise ValueError("write % and # as \\% and \\#, and use no &, ^^ or \\\\")
        MathTextParser("path").parse(f"${source}$")
        _mathml(source)
    except Exception as error:  # the two parsers raise many kinds
        reason = re.sub(r"^\w+Exception: |\s*\(at char.*", "", str(error).strip().split("\n")[-1])
        raise InputError(f"report: cannot set the mathematics ${source}$: {reason}") from None
    return Math(source)


def as_plain(text: Text) -> str:
    return "".join(s if isinstance(s, str) else s.letters or f"${s.source}$" for s in spans(text))


def as_latex(text: Text) -> str:
    return "".join(
        escaping.latex(s) if isinstance(s, str) else f"${s.source}$" for s in spans(text)
    )


def as_markdown(text: Text) -> str:
    def one(span: str | Math) -> str:
        if isinstance(span, str):
            return escaping.markdown(span.replace("−", "-"))
        source = span.source.replace(r"\|", r"\Vert ").replace("|", r"\vert ")
        source = source.replace("<", r"\lt ").replace("](", "] (")  # else a tag, or a link
        return span.letters or f"${source.strip()}$"

    return "".join(map(one, spans(text)))


def as_html(text: Text) -> Markup:
    return Markup().join(
        escape(s) if isinstance(s, str) else s.letters or _mathml(s.source) for s in spans(text)
    )


def _mathml(source: str) -> Markup:
    """Convert to MathML. We serialise it, since latex2mathml would not escape HTML in it."""
    root = convert_to_element(source)
    root.attrib.clear()
    for element in root.iter():
        element.text = element.text and html.unescape(element.text)
    return Markup(ElementTree.tostring(root, encoding="unicode", short_empty_elements=False))


def for_figure(text: Text, width: float = 1000) -> str:
    """Escape text for matplotlib, and wrap it into lines of about ``width`` characters."""
    lines, used = [""], 0
    for word in _words(text, max(int(width), 1)):
        if used and used + length(word) > width:
            lines, used = [*lines, ""], 0
        lines[-1] += " " * bool(used) + "".join(map(_figure_span, spans(word)))
        used += length(word) + 1
    return "\n".join(lines)


def _figure_span(span: str | Math) -> str:
    if isinstance(span, Math):
        return f"${span.source}$"
    # A last backslash would escape the dollar of a formula after it.
    return span.replace("$", r"\$") + " " * span.endswith("\\")


def _words(text: Text, longest: int) -> list[Text]:
    words: list[Text] = [""]
    for span in spans(text):
        if isinstance(span, Math):
            words[-1] = join([words[-1], (span,)])
            continue
        first, *rest = re.split(r"\s+", re.sub(rf"\S{{{longest}}}(?=\S)", r"\g<0> ", span))
        words[-1:] = [join([words[-1], first]), *rest]
    return [word for word in words if word]


def visible(text: Text) -> str:
    """An approximation of the typeset text in plain characters, for estimating its width."""
    return "".join(s if isinstance(s, str) else _glyphs(s.source) for s in spans(text))


def length(text: Text) -> int:
    return len(visible(text))


def _glyphs(source: str) -> str:
    bare = re.sub(r"\\(math[a-z]+|text|hat|bar|tilde)|[{}^_ ]", "", source)
    return re.sub(r"[-+=<>]", r" \g<0> ", re.sub(r"\\[a-zA-Z]+", "M", bare))
