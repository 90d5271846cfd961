"""A table as LaTeX that needs only booktabs, and longtable if it is longer than a page."""

import itertools

from simstudy.report import text
from simstudy.report.families import Caption
from simstudy.report.fitting import ems, fitted, head_width, label_widths, points
from simstudy.report.table import Entry, Table

_LINES_ON_A_PAGE = 40
_NARROWEST_NOTES = 220  # points


def as_latex(table: Table) -> str:
    size, blocks = fitted(table)
    style = rf"\{size.command}\setlength{{\tabcolsep}}{{{size.padding:g}pt}}"
    caption = captioned(table.caption, "table")
    width = max(points(blocks[0], size), _NARROWEST_NOTES)
    words = text.as_latex(text.join(table.notes, " "))
    notes = rf"\par\smallskip\parbox{{{width:.0f}pt}}{{\raggedright {words}}}"
    if not is_long(table):
        lines = [r"% Needs \usepackage{booktabs}", r"\begin{table}[htbp]", rf"\centering{style}"]
        lines += [numbering(table.caption, "table") + caption]
        for block in blocks:
            lines += [r"\par\smallskip", rf"\begin{{tabular}}{{{_alignment(block)}}}"]
            lines += [*_head(block), *_body(block, block.repeated()), r"\end{tabular}"]
        return "\n".join([*lines, notes, r"\end{table}", ""])
    lines = [r"% Needs \usepackage{booktabs,longtable}", f"{{{style}"]
    lines[-1] += numbering(table.caption, "table")
    for block in blocks:
        if block is not blocks[0]:
            lines.append(r"\addtocounter{table}{-1}")  # each longtable counts itself
        lines.append(rf"\begin{{longtable}}{{{_alignment(block)}}}")
        if block is blocks[0]:
            lines += [rf"{caption} \\", *_head(block), r"\endfirsthead"]
        # A page may begin at any row, so each row has all its labels.
        lines += [*_head(block), r"\endhead", *_body(block, [0] * len(block.rows))]
        lines.append(r"\end{longtable}")
    return "\n".join([*lines, rf"\centering{notes}\par}}", ""])


def is_long(table: Table) -> bool:
    return sum(map(_height, fitted(table)[1])) > _LINES_ON_A_PAGE


def numbering(caption: Caption, counter: str) -> str:
    if not caption.number:
        return ""
    return rf"\renewcommand{{\the{counter}}}{{{text.as_latex(caption.number)}}}" + "\n"


def captioned(caption: Caption, counter: str) -> str:
    label = f"{counter[:3]}:{caption.stem.replace('~', '-')}"
    return rf"\caption{{{text.as_latex(caption.title)}}}\label{{{label}}}"


def _alignment(table: Table) -> str:
    return "l" * len(table.stubs) + "r" * len(table.columns)


def _height(table: Table) -> float:
    """In lines."""
    widths, height = label_widths(table), len(table.header()) + 1.0
    for row in table.rows:
        broken = (ems(label) // (w + 0.01) for label, w in zip(row.labels, widths, strict=True))
        height += 1 + max(broken) + max(len(entry.below) for entry in row.entries)
    return height


def _line(cells: list[str], end: str = r"\\") -> str:
    return f"{' & '.join(cells)} {end}"


def _within(words: text.Text, width: float, alignment: str, anchor: str) -> str:
    """As it is, or broken into lines of ``width`` ems."""
    if ems(words) <= width:
        return text.as_latex(words)
    body = "".join(
        _breakable(span, width) if isinstance(span, str) else text.as_latex((span,))
        for span in text.spans(words)
    )
    return rf"\parbox[{anchor}]{{{width:.1f}em}}{{\{alignment}\strut {body}\strut}}"


def _breakable(words: str, width: float) -> str:
    """A word that is wider than a whole line may break anywhere."""
    return " ".join(
        r"\allowbreak{}".join(map(text.as_latex, word if ems(word) > 0.9 * width else [word]))
        for word in words.split(" ")
    )


def _head(table: Table) -> list[str]:
    *spanning, last = table.header()
    lines = [r"\toprule"]
    for heads in spanning:
        cells, rules, start = [""] * len(table.stubs), [], len(table.stubs) + 1
        for words, span in heads:
            content = _within(words, head_width(span), "centering", "b")
            cells.append(rf"\multicolumn{{{span}}}{{c}}{{{content}}}")
            rules.append(rf"\cmidrule(lr){{{start}-{start + span - 1}}}")
            start += span
        lines += [_line(cells), " ".join(rules)]
    stubs = zip(table.stubs, label_widths(table), strict=True)
    cells = [_within(stub, width, "raggedright", "b") for stub, width in stubs]
    cells += [_within(head.text, head_width(1), "raggedleft", "b") for head in last]
    return [*lines, _line(cells), r"\midrule"]


def _body(table: Table, hidden: list[int]) -> list[str]:
    """Errors and bounds go on lines of their own, below their values."""
    lines: list[str] = []
    widths, repeated = label_widths(table), table.repeated()
    for row, hide, same in zip(table.rows, hidden, repeated, strict=True):
        if lines and same < max(repeated):
            lines.append(r"\addlinespace")
        # A broken label ends on the line of the values if their errors must follow at once.
        anchor = "b" if any(entry.below for entry in row.entries) else "t"
        labels = [
            _within(label, width, "raggedright", anchor)
            for label, width in zip(row.labels, widths, strict=True)
        ]
        labels[:hide] = [""] * hide
        group = [[*labels, *map(_entry, row.entries)]]
        for below in itertools.zip_longest(*(entry.below for entry in row.entries), fillvalue=""):
            group.append([*[""] * len(labels), *map(_below, below)])
        lines += [*(_line(cells, r"\\*") for cells in group[:-1]), _line(group[-1])]
    return [*lines, r"\bottomrule"]


def _entry(entry: Entry) -> str:
    value = text.as_latex(entry.value)
    value = rf"\textbf{{{value}}}" if entry.bold else value
    marks = rf"\rlap{{\textsuperscript{{{text.as_latex(entry.marks)}}}}}" if entry.marks else ""
    return value + marks


def _below(line: str) -> str:
    """The closing bracket hangs out, so that the digits stand under those of the value."""
    return line and rf"{text.as_latex(line[:-1])}\rlap{{{line[-1]}}}"
