"""What the tables of several series, or of several differences of one, have in common."""

import csv
import io
import textwrap
from collections.abc import Sequence
from typing import Any

from simstudy.unitroot.series import text
from simstudy.unitroot.series.result import Result

_WIDTH = 96


def describe_test(result: Result) -> list[str]:
    draws = f" ({result.draws:,} draws, seed {result.seed})" if result.draws else ""
    return [f"Test: {text.title(result)}, {result.inference}{draws}"]


def of_tests(results: Sequence[Result | None]) -> dict[str, list[str]]:
    return {
        ">Lags": [str(each.lags) if each else "" for each in results],
        ">Statistic": [f"{each.statistic:.4f}" if each else "" for each in results],
        ">p-value": [text.pvalue(each) if each else "" for each in results],
    }


def lined_up(table: dict[str, list[str]]) -> list[str]:
    """Each heading begins with ``<`` or ``>``, for its column's alignment."""
    padded = []
    for head, cells in table.items():
        cells = [
            "".join(c if c.isprintable() else " " for c in cell) for cell in (head[1:], *cells)
        ]
        width = max(map(len, cells))
        padded.append([f"{cell:{head[0]}{width}}" for cell in cells])
    return ["  ".join(line).rstrip() for line in zip(*padded, strict=True)]


def wrapped(words: str) -> str:
    return textwrap.fill(words, _WIDTH, break_on_hyphens=False)


def as_csv(rows: Sequence[dict[str, Any]]) -> str:
    out = io.StringIO()
    writer = csv.DictWriter(out, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows({name: _inert(cell) for name, cell in row.items()} for row in rows)
    return out.getvalue()


def _inert(cell: Any) -> Any:
    """A spreadsheet would run text that begins like a formula."""
    is_formula = isinstance(cell, str) and cell.lstrip(" ").startswith(tuple("=+-@\t\r"))
    return f"'{cell}" if is_formula else cell
