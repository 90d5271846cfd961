"""A table as Markdown, LaTeX and CSV."""

from simstudy.report import escaping, text
from simstudy.report.latex import as_latex
from simstudy.report.table import Entry, Table


def as_markdown(table: Table) -> str:
    """Markdown has no spanning heads, so each column's heads are joined."""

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
    return escaping.csv_text(table.exact)


FORMATS = {"md": as_markdown, "tex": as_latex, "csv": as_csv}
