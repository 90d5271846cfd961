"""A result as a table and in words."""

import textwrap
from collections.abc import Sequence

from simstudy.unitroot.series.finding import Finding

TERMS = {"n": "none", "c": "constant", "ct": "constant and trend"}
AROUND = {"n": "zero", "c": "a mean", "ct": "a linear trend"}
VERDICTS = {
    "trend": "stationary around a linear trend",
    "mean": "stationary around a mean",
    "zero": "stationary around zero",
    "walk_with_trend": "a unit root, with a trend in the differences",
    "walk_with_drift": "a unit root with drift",
    "walk": "a unit root, with no evidence of drift",
}
_TITLES = {
    "adf": "ADF",
    "pp": "Phillips-Perron",
    "kpss": "KPSS",
    "dfgls": "DF-GLS",
    "ers": "ERS",
    "ngperron": "Ng-Perron",
    "prepivoted": "Prepivoted ADF",
    "balc": "BALC",
    "random_candidate": "Random candidate",
    "garch": "GARCH bootstrap",
    "engle_granger": "Engle-Granger",
    "panel": "Group mean",
    "union": "Union",
    "zivot_andrews": "Zivot-Andrews",
    "overview": "ADF",
    "sequential": "ADF",
    "ljung_box": "Ljung-Box",
}
_WIDTH = 96


def family(result: Finding) -> str:
    return _TITLES.get(result.method, result.method)


def title(result: Finding) -> str:
    """The test's name, with the statistic's where it has several."""
    several = result.method in ("adf", "pp", "ngperron", "overview", "sequential")
    return family(result) + f" {result.statistic_name}" * several


def pvalue(result: Finding) -> str:
    if result.pvalue_bound:
        return f"{result.pvalue_bound}{result.pvalue:.6g}"
    if result.pvalue < 0.001 and not result.draws:
        return "<0.001"
    return f"{result.pvalue:.3f}" if result.pvalue >= 0.001 else f"{result.pvalue:.2g}"


def p_equals(result: Finding) -> str:
    shown = pvalue(result)
    return f"p {shown[0]} {shown[1:]}" if shown[0] in "<>" else f"p = {shown}"


def percent(share: float) -> str:
    return f"{100 * share:.6g}%"


def describe_series(result: Finding) -> str:
    series = result._series
    span = f", {series.labels[0]} to {series.labels[-1]}" if series.labels else ""
    line = f"{series.name + ', ' if series.name else ''}{len(series.values):,} values{span}"
    return _printable(line)


def _printable(line: str) -> str:
    return "".join(character if character.isprintable() else " " for character in line)


def report(result: Finding) -> str:
    rows = result.parts or (result,)
    mixed = len({row.trend for row in rows}) > 1
    terms = dict.fromkeys(row.trend for row in rows)
    lines = [
        f"Series: {describe_series(result)}",
        "Deterministic terms: " + ", ".join(f"{TERMS[trend]} ({trend})" for trend in terms),
        f"Seed: {result.seed}"
        + ("" if any(row.draws or row.sizes for row in rows) else " (unused)"),
        "",
        *_table(rows, mixed),
        "",
    ]
    if result.sizes:
        sizes = ", ".join(f"{lag}:\0{size:.3f}" for lag, size in result.sizes.items())
        lines += [textwrap.fill(f"Bootstrap size by lag: {sizes}", _WIDTH).replace("\0", " "), ""]
    return "\n".join([*lines, textwrap.fill(result.conclusion, _WIDTH, break_on_hyphens=False)])


def source(result: Finding) -> str:
    """Where the p-value comes from."""
    scheme = "" if result.resampling == "iid" else f"{result.resampling}, "
    return f"{result.inference} ({scheme}{result.draws:,})" if result.draws else result.inference


def _table(rows: Sequence[Finding], with_terms: bool) -> list[str]:
    level = rows[0].level
    columns = {
        "<Test": [title(row) for row in rows],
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
    padded = [
        [f"{cell:{head[0]}{max(map(len, [head[1:], *cells]))}}" for cell in (head[1:], *cells)]
        for head, cells in columns.items()
    ]
    return ["  ".join(line).rstrip() for line in zip(*padded, strict=True)]


def null_words(result: Finding) -> str:
    spelled = {"unit root": "a unit root", "stationary": "stationarity"}
    return spelled.get(result.null_hypothesis, result.null_hypothesis)


def conclusion(result: Finding) -> str:
    start = f"At the {percent(result.level)} level, {title(result)}"
    null = f"the null of {null_words(result)} ({p_equals(result)})"
    words = f"{start} does not reject {null}."
    if result.reject:
        words = f"{start} rejects {null}: the evidence is for {result.alternative}."
    if result.break_index:
        words += f" Tau is least with the break after {break_place(result)}."
    return words


def break_place(result: Finding) -> str:
    place = f"observation {result.break_index:,}"
    return f"{_printable(result.break_date)} ({place})" if result.break_date else place


def trends_conclusion(parts: Sequence[Finding]) -> str:
    yes = [part.trend for part in parts if part.reject]
    cases = "every case" if len(yes) == len(parts) else "no case"
    if 0 < len(yes) < len(parts):
        cases = f"{len(yes)} of the {len(parts)} cases ({', '.join(yes)})"
    start = f"At the {percent(parts[0].level)} level, {title(parts[0])}"
    return f"{start} rejects the null of {null_words(parts[0])} in {cases}."
