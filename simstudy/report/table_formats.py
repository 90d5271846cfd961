"""Writing a table as Markdown, CSV or LaTeX.

The LaTeX needs only booktabs, and longtable if the table is longer than a page. It is fitted to
the text width of the article class, from estimates of the widths of its characters.
"""

import dataclasses
import itertools
import math
from typing import NamedTuple

from simstudy.report import text
from simstudy.report.exhibits import Caption
from simstudy.report.tables import Entry, Row, Table
from simstudy.report.text import Text, visible

_LINES_ON_A_PAGE = 40
_NARROWEST_NOTES = 220  # points
_TEXT_WIDTH = 335.0  # points; the class has 345, and the rest allows for the estimates
_LABELS_WIDTH = 18.0  # ems that the labels may take together


def as_latex(table: Table) -> str:
    size, blocks = _fit_to_page(table)
    style = rf"\{size.command}\setlength{{\tabcolsep}}{{{size.padding:g}pt}}"
    caption = captioned(table.caption, "table")
    width = max(_width(blocks[0], size), _NARROWEST_NOTES)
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
    return sum(map(_height, _fit_to_page(table)[1])) > _LINES_ON_A_PAGE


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
    """The height of a table, in lines of text."""
    widths, height = _label_widths(table), len(table.header()) + 1.0
    for row in table.rows:
        broken = (_ems(label) // (w + 0.01) for label, w in zip(row.labels, widths, strict=True))
        height += 1 + max(broken) + max(len(entry.below) for entry in row.entries)
    return height


def _line(cells: list[str], end: str = r"\\") -> str:
    return f"{' & '.join(cells)} {end}"


def _within(words: text.Text, width: float, alignment: str, anchor: str) -> str:
    """LaTeX for a label, wrapped into lines if it is wider than ``width`` ems."""
    if _ems(words) <= width:
        return text.as_latex(words)
    body = "".join(
        _breakable(span, width) if isinstance(span, str) else text.as_latex((span,))
        for span in text.spans(words)
    )
    return rf"\parbox[{anchor}]{{{width:.1f}em}}{{\{alignment}\strut {body}\strut}}"


def _breakable(words: str, width: float) -> str:
    """Escape the text, and allow a break anywhere in a word that is wider than a line."""
    return " ".join(
        r"\allowbreak{}".join(map(text.as_latex, word if _ems(word) > 0.9 * width else [word]))
        for word in words.split(" ")
    )


def _head(table: Table) -> list[str]:
    *spanning, last = table.header()
    lines = [r"\toprule"]
    for heads in spanning:
        cells, rules, start = [""] * len(table.stubs), [], len(table.stubs) + 1
        for words, span in heads:
            content = _within(words, _head_width(span), "centering", "b")
            cells.append(rf"\multicolumn{{{span}}}{{c}}{{{content}}}")
            rules.append(rf"\cmidrule(lr){{{start}-{start + span - 1}}}")
            start += span
        lines += [_line(cells), " ".join(rules)]
    stubs = zip(table.stubs, _label_widths(table), strict=True)
    cells = [_within(stub, width, "raggedright", "b") for stub, width in stubs]
    cells += [_within(head.text, _head_width(1), "raggedleft", "b") for head in last]
    return [*lines, _line(cells), r"\midrule"]


def _body(table: Table, hidden: list[int]) -> list[str]:
    """The lines of the rows. Errors and bounds go on lines of their own, below their values."""
    lines: list[str] = []
    widths, repeated = _label_widths(table), table.repeated()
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
    """Let the closing bracket overhang, so that an error's digits align with its value's."""
    return line and rf"{text.as_latex(line[:-1])}\rlap{{{line[-1]}}}"


class Size(NamedTuple):
    command: str
    em: float  # points
    padding: float  # points, to each side of a column


_SIZES = [
    Size("small", 9.25, 6),
    Size("small", 9.25, 4),
    Size("footnotesize", 8.5, 3),
    Size("scriptsize", 8.0, 2),
]


def _ems(text: Text) -> float:
    """The width in ems of Computer Modern, erring on the wide side."""

    def one(character: str) -> float:
        if character in ".,:;'[]|il":
            return 0.28
        if character in " ()-fjrt":
            return 0.39
        if character in "mwMW%@":
            return 0.95
        return 0.53 if character.islower() else 0.5 if character.isdigit() else 0.78

    return sum(map(one, visible(text)))


def _head_width(span: int) -> float:
    """The width in ems at which a heading over ``span`` columns is wrapped."""
    return 6.0 + 3 * span


def _label_widths(table: Table) -> list[float]:
    """The width in ems of each column of row labels. Longer labels are wrapped."""
    widths = [
        max(_ems(stub), *(_ems(row.labels[i]) for row in table.rows))
        for i, stub in enumerate(table.stubs)
    ]
    most = max(widths)
    while sum(min(width, most) for width in widths) > _LABELS_WIDTH and most > 3:
        most -= 0.5
    return [min(width, most) for width in widths]


def _fit_to_page(table: Table) -> tuple[Size, list[Table]]:
    """The largest font size that fits. If none does, the columns are split into stacked blocks."""
    if size := _largest([table], _SIZES):
        return size, [table]
    count = len(table.columns)
    for each in _block_sizes(table):
        blocks = [_block(table, slice(start, start + each)) for start in range(0, count, each)]
        if size := _largest(blocks, _SIZES[:-1]):
            return size, blocks
    return _SIZES[-1], blocks


def _largest(blocks: list[Table], sizes: list[Size]) -> Size | None:
    return next((s for s in sizes if all(_width(b, s) <= _TEXT_WIDTH for b in blocks)), None)


def _block_sizes(table: Table) -> list[int]:
    """The numbers of columns per block to try, starting with those that split no top heading."""
    count, group = len(table.columns), table.header()[0][0].span
    sizes = sorted({math.ceil(count / blocks) for blocks in range(1, count + 1)}, reverse=True)
    return sorted(sizes, key=lambda size: size % group > 0 or size == 1)


def _block(table: Table, columns: slice) -> Table:
    rows = [Row(row.labels, row.entries[columns]) for row in table.rows]
    return dataclasses.replace(table, columns=table.columns[columns], rows=rows)


def _width(table: Table, size: Size) -> float:
    """The width of the whole table, in points."""
    gap = 2 * size.padding / size.em
    widths = [
        max(_entry_width(row.entries[i]) for row in table.rows) for i in range(len(table.columns))
    ]
    for heads in reversed(table.header()):
        start = 0
        for head in heads:  # a head that is wider than its columns widens the last of them
            stop = start + head.span
            room = sum(widths[start:stop]) + gap * (head.span - 1)
            widths[stop - 1] += max(min(_ems(head.text), _head_width(head.span)) - room, 0)
            start = stop
    widths += _label_widths(table)
    return (sum(widths) + gap * len(widths)) * size.em


def _entry_width(entry: Entry) -> float:
    return max(
        [_ems(entry.value) * (1.15 if entry.bold else 1), *(_ems(e[:-1]) for e in entry.below)]
    )


def as_markdown(table: Table) -> str:
    """Write Markdown. It has no spanning headings, so each column's headings are joined."""

    def cell(entry: Entry) -> str:
        value = text.as_markdown(entry.value)
        below = map(text.as_markdown, entry.below)
        return " ".join([f"**{value}**" if entry.bold else value, *below]) + entry.marks

    header = [*table.stubs, *(column.flat for column in table.columns)]
    grid = [
        [*map(text.as_markdown, header)],
        [":--"] * len(table.stubs) + ["--:"] * len(table.columns),
        *([*map(text.as_markdown, row.labels), *map(cell, row.entries)] for row in table.rows),
    ]
    body = "\n".join(f"| {' | '.join(line)} |" for line in grid)
    title, notes = (text.as_markdown(t) for t in (table.caption.full, text.join(table.notes, " ")))
    return f"**{title.strip()}**\n\n{body}\n\n{notes}".rstrip() + "\n"


def as_csv(table: Table) -> str:
    return text.csv_text(table.exact)


FORMATS = {"md": as_markdown, "tex": as_latex, "csv": as_csv}
