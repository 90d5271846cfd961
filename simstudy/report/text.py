"""Text with mathematics in it, escaped for HTML, LaTeX, Markdown, CSV and figures."""

import csv
import functools
import html
import io
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any
from xml.etree import ElementTree

from latex2mathml.converter import convert_to_element
from markupsafe import Markup, escape

from simstudy.core.errors import InputError

_LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[]*"},  # options of the \\ before them
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "†": r"\dag{}",
    "‡": r"\ddag{}",
    "§": r"\S{}",
}
# The Greek letters that LaTeX has a command for, by that command.
GREEK = {
    name: unicodedata.lookup(
        f"GREEK {'SMALL' if name.islower() else 'CAPITAL'} LETTER {name}".replace("ambda", "amda")
    )
    for name in re.findall(
        r"\w+",
        "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
        "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega",
    )
}
_MATHEMATICS = {
    **{letter: f"\\{name}" for name, letter in GREEK.items()},
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο−", "ABEZHIKMNOPTXo-", strict=True)),
    **{digit: f"_{i}" for i, digit in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    **{digit: f"^{i}" for i, digit in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    **{"ϕ": r"\phi", "ϵ": r"\epsilon", "ϑ": r"\vartheta", "ς": r"\varsigma", "∞": r"\infty"},
    **{"≤": r"\leq", "≥": r"\geq", "≠": r"\neq", "≈": r"\approx", "√": r"\surd"},
}
_LATEX |= {character: f"${source}$" for character, source in _MATHEMATICS.items()}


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
    """Accept only a formula that matplotlib can set, which keeps out LaTeX's other commands."""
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
        _escaped_latex(s) if isinstance(s, str) else f"${s.source}$" for s in spans(text)
    )


def as_markdown(text: Text) -> str:
    def one(span: str | Math) -> str:
        if isinstance(span, str):
            return _escaped_markdown(span.replace("−", "-"))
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


def _escaped_latex(text: str) -> str:
    r"""
    >>> print(_escaped_latex("50% of a_b, λ ≤ 1"))
    50\% of a\_b, $\lambda$ $\leq$ 1
    """
    escaped = "".join(_LATEX.get(character, character) for character in _one_line(text))
    return re.sub(r"-(?=-)", "-{}", escaped)  # two hyphens would join into a dash


def _escaped_markdown(text: str) -> str:
    r"""
    >>> print(_escaped_markdown("a|b *c* <i>"))
    a\|b \*c\* \<i\>
    """
    return re.sub(r"([\\`*_\[\]<>|&~$#])", r"\\\1", _one_line(text))


def _one_line(text: str) -> str:
    return re.sub(r"[\s\x00-\x1f\x7f]+", " ", text)


def csv_text(rows: Iterable[Iterable[Any]]) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe; NaN is empty.

    >>> csv_text([["=1+1", "-0.5", float("nan"), "a,b"]])
    '\\'=1+1,-0.5,,"a,b"\\n'
    """
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows([map(_cell, row) for row in rows])
    return buffer.getvalue()


def _cell(value: Any) -> Any:
    if not isinstance(value, str):
        return "" if value != value else value
    is_number = re.fullmatch(r"[-+]?[\d.]+(e[-+]?\d+)?", value)
    return f"'{value}" if re.match(r"\s*[-+=@]|[\t\r]", value) and not is_number else value
