"""A result as a table and in words."""

import textwrap
from collections.abc import Sequence

from simstudy.series.finding import Finding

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
    "ljung_box": "Ljung-Box",
}
_WIDTH = 96


def family(result: Finding) -> str:
    return _TITLES.get(result.method, "ADF")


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
        "<Inference": [row.inference + f" ({row.draws:,})" * bool(row.draws) for row in rows],
    }
    if not with_terms:
        del columns["<Terms"]
    padded = [
        [f"{cell:{head[0]}{max(map(len, [head[1:], *cells]))}}" for cell in (head[1:], *cells)]
        for head, cells in columns.items()
    ]
    return ["  ".join(line).rstrip() for line in zip(*padded, strict=True)]


def _null_words(result: Finding) -> str:
    spelled = {"unit root": "a unit root", "stationary": "stationarity"}
    return spelled.get(result.null_hypothesis, result.null_hypothesis)


def conclusion(result: Finding) -> str:
    start = f"At the {percent(result.level)} level, {title(result)}"
    null = f"the null of {_null_words(result)} ({p_equals(result)})"
    if result.reject:
        return f"{start} rejects {null}: the evidence is for {result.alternative}."
    return f"{start} does not reject {null}."


def trends_conclusion(parts: Sequence[Finding]) -> str:
    yes = [part.trend for part in parts if part.reject]
    cases = "every case" if len(yes) == len(parts) else "no case"
    if 0 < len(yes) < len(parts):
        cases = f"{len(yes)} of the {len(parts)} cases ({', '.join(yes)})"
    start = f"At the {percent(parts[0].level)} level, {title(parts[0])}"
    return f"{start} rejects the null of {_null_words(parts[0])} in {cases}."


def overview_conclusion(parts: Sequence[Finding]) -> str:
    tests = [part for part in parts if part.method != "kpss"]
    yes = [_TITLES[part.method] for part in tests if part.reject]
    kpss = next((part.reject for part in parts if part.method == "kpss"), None)
    trend, who = parts[0].trend, "every test" if yes else "no test"
    if 0 < len(yes) < len(tests):
        who = f"{len(yes)} of the {len(tests)} tests ({', '.join(yes)})"
    found = f"At the {percent(parts[0].level)} level, a unit root is rejected by {who}"
    if kpss is not None:
        found += f", and KPSS {'rejects' if kpss else 'does not reject'} stationarity"
    sentences = [f"{found}.", _meaning(len(yes) / len(tests), kpss, trend)]
    if yes == [_TITLES["pp"]]:
        sentences.append("Phillips-Perron rejects too often under negative moving-average errors.")
    if trend != "ct" and (kpss or not yes):
        sentences.append("If the series has a trend, test again with trend ct.")
    return " ".join(sentences)


def _meaning(share_rejecting: float, kpss: bool | None, trend: str) -> str:
    if share_rejecting == 1 and kpss:
        return "Neither model fits: look for a break, a trend or long memory."
    if share_rejecting == 1:
        return f"The series looks stationary around {AROUND[trend]}."
    if share_rejecting == 0 and kpss is False:
        return "The data cannot tell a unit root from stationarity."
    if share_rejecting == 0:
        return "The series is consistent with a unit root."
    if share_rejecting > 0.5 and not kpss:
        return f"The evidence is mixed, and leans to stationarity around {AROUND[trend]}."
    if share_rejecting < 0.5 and kpss:
        return "The evidence is mixed, and leans to a unit root."
    return "The evidence is mixed."
