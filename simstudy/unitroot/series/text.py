"""Results as tables, as sentences and as CSV."""

import csv
import io
import textwrap
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from simstudy.unitroot.series.reading import Observed
    from simstudy.unitroot.series.result import Result


TERMS = {
    "n": "none",
    "c": "constant",
    "ct": "constant and trend",
    "restricted_c": "a constant in the cointegrating relations",
    "restricted_t": "a constant, and a trend in the cointegrating relations",
}
_FIELDS = (
    "method", "trend", "lags", "nobs", "statistic_name", "statistic", "pvalue", "pvalue_bound",
    "reject", "order",
)  # fmt: skip
_WIDTH = 96
_MOST_LISTED = 10  # of the series that were tested together


def pvalue(result: "Result") -> str:
    if result.pvalue_bound:
        return f"{result.pvalue_bound}{result.pvalue:.6g}"
    if result.pvalue < 0.001 and not result.draws:
        return "<0.001"
    return f"{result.pvalue:.3f}" if result.pvalue >= 0.001 else f"{result.pvalue:.2g}"


def p_equals(result: "Result") -> str:
    shown = pvalue(result)
    return f"p {shown[0]} {shown[1:]}" if shown[0] in "<>" else f"p = {shown}"


def percent(share: float) -> str:
    return f"{100 * share:.6g}%"


def describe_series(series: "Observed") -> str:
    """Say what was read: the name, the count, and the first and last value with their dates."""
    name = f"{series.name}, " if series.name else ""
    span = f", {series.labels[0]} to {series.labels[-1]}" if series.labels else ""
    ends = f"first {series.values[0]:.8g}, last {series.values[-1]:.8g}"
    return printable(f"{name}{len(series.values):,} values{span}; {ends}")


def dated_value(series: "Observed", i: int) -> str:
    return f"{series.values[i]:.8g}" + (f" ({series.labels[i]})" if series.labels else "")


def series_lines(result: "Result") -> list[str]:
    inputs = [f"  {describe_series(each)}" for each in result._inputs[:_MOST_LISTED]]
    if (more := len(result._inputs) - _MOST_LISTED) > 0:
        inputs.append(f"  and {more:,} more")
    return [f"Series: {describe_series(result._series)}", *inputs]


def printable(line: str) -> str:
    return "".join(character if character.isprintable() else " " for character in line)


def report(result: "Result") -> str:
    rows = result.parts or (result,)
    terms = dict.fromkeys(row.trend for row in rows)
    uses_seed = any(row.draws or row.sizes for row in rows)
    head = [
        *series_lines(result),
        "Deterministic terms: " + ", ".join(f"{TERMS[trend]} ({trend})" for trend in terms),
        f"Seed: {result.seed}" + ("" if uses_seed else " (unused)"),
    ]
    body = lined_up(_table(rows, with_terms=len(terms) > 1))
    if result.sizes:
        sizes = ", ".join(f"{lag}:\0{size:.3f}" for lag, size in result.sizes.items())
        body += ["", textwrap.fill(f"Bootstrap size by lag: {sizes}", _WIDTH).replace("\0", " ")]
    return page(head, body, result.conclusion, result.notes)


def page(head: list[str], body: list[str], conclusion: str, notes: Sequence[str]) -> str:
    """Lay out a printed result: what was tested, a table, the conclusion and the notes."""
    wrapped = textwrap.fill(conclusion, _WIDTH, break_on_hyphens=False)
    return "\n".join([*head, "", *body, "", wrapped, *(f"Note: {note}" for note in notes)])


def source(result: "Result") -> str:
    """Say where the p-value comes from."""
    scheme = "" if result.resampling == "iid" else f"{result.resampling}, "
    return f"{result.inference} ({scheme}{result.draws:,})" if result.draws else result.inference


def _table(rows: Sequence["Result"], with_terms: bool) -> dict[str, list[str]]:
    level = rows[0].level
    columns = {
        "<Test": [row._title for row in rows],
        "<Terms": [row.trend for row in rows],
        "<Null": [row.null_hypothesis for row in rows],
        ">Lags": [str(row.lags) for row in rows],
        ">Statistic": [f"{row.statistic:.4f}" for row in rows],
        f">{percent(level)} value": [
            f"{row.critical_values[level]:.3f}" if level in row.critical_values else ""
            for row in rows
        ],
        ">p-value": [pvalue(row) for row in rows],
        "<Rejects": ["yes" if row.reject else "no" for row in rows],
        "<Inference": [source(row) for row in rows],
    }
    if not with_terms:
        del columns["<Terms"]
    return columns


def null_words(result: "Result") -> str:
    spelled = {"unit root": "a unit root", "stationary": "stationarity"}
    return spelled.get(result.null_hypothesis, result.null_hypothesis)


def conclusion(result: "Result") -> str:
    start = f"At the {percent(result.level)} level, {result._title}"
    null = f"the null of {null_words(result)} ({p_equals(result)})"
    if result.reject:
        return f"{start} rejects {null}: the evidence is for {result.alternative}."
    return f"{start} does not reject {null}."


def trends_conclusion(parts: Sequence["Result"]) -> str:
    yes = [part.trend for part in parts if part.reject]
    cases = "every case" if len(yes) == len(parts) else "no case"
    if 0 < len(yes) < len(parts):
        cases = f"{len(yes)} of the {len(parts)} cases ({', '.join(yes)})"
    start = f"At the {percent(parts[0].level)} level, {parts[0]._title}"
    return f"{start} rejects the null of {null_words(parts[0])} in {cases}."


def labelled_notes(by_row: Mapping[str, Sequence[str]]) -> tuple[str, ...]:
    """Return the notes of a table's rows, each after its row's label unless all rows have it."""
    return tuple(
        dict.fromkeys(
            note if all(note in other for other in by_row.values()) else f"{label}: {note}"
            for label, notes in by_row.items()
            for note in notes
        )
    )


def describe_test(results: Sequence["Result"]) -> str:
    """Name the test of these results, and its draws, of which a series in the tail gets more."""
    first, draws = results[0], sorted({each.draws for each in results} - {0})
    sources = " or ".join(dict.fromkeys(each.inference for each in results))
    if not draws:
        return f"Test: {first._title}, {sources}"
    scheme = "" if first.resampling == "iid" else f"{first.resampling}, "
    count = " to ".join(dict.fromkeys(f"{each:,}" for each in (draws[0], draws[-1])))
    return f"Test: {first._title}, {sources} ({scheme}{count} draws, seed {first.seed})"


def test_columns(results: Sequence["Result | None"]) -> dict[str, list[str]]:
    return {
        ">Lags": [str(each.lags) if each else "" for each in results],
        ">Statistic": [f"{each.statistic:.4f}" if each else "" for each in results],
        ">p-value": [pvalue(each) if each else "" for each in results],
    }


def lined_up(table: dict[str, list[str]]) -> list[str]:
    """Return the lines of a table. A heading begins with its alignment, ``<`` or ``>``."""
    padded = []
    for head, cells in table.items():
        cells = [printable(cell) for cell in (head[1:], *cells)]
        width = max(map(len, cells))
        padded.append([f"{cell:{head[0]}{width}}" for cell in cells])
    return ["  ".join(line).rstrip() for line in zip(*padded, strict=True)]


def csv_row(result: "Result") -> dict[str, Any]:
    """Return a result as one flat row."""
    series, plain = result._series, result.to_dict()
    first, last = (series.labels[0], series.labels[-1]) if series.labels else (None, None)
    span = {"values": len(series.values), "first": first, "last": last}
    if result.break_index is not None:
        span |= {"break_index": result.break_index, "break_date": result.break_date}
    return {"series": series.name} | span | {name: plain[name] for name in _FIELDS if name in plain}


def as_csv(rows: Sequence[dict[str, Any]]) -> str:
    out = io.StringIO()
    writer = csv.DictWriter(out, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows({name: _inert(cell) for name, cell in row.items()} for row in rows)
    return out.getvalue()


def _inert(cell: Any) -> Any:
    """Put a quote before text that a spreadsheet would otherwise run as a formula."""
    is_formula = isinstance(cell, str) and cell.lstrip(" ").startswith(tuple("=+-@\t\r"))
    return f"'{cell}" if is_formula else cell
