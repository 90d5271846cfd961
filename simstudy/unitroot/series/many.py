"""One test on each of many series, with a correction for their number."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from simstudy.core.errors import InputError
from simstudy.core.records import extremeness
from simstudy.core.units import Tail
from simstudy.core.validation import unknown
from simstudy.unitroot.series import text
from simstudy.unitroot.series.corrections import (
    CORRECTIONS,
    FROM_DRAWS,
    adjusted,
    fdr_rejects,
    step_down,
)
from simstudy.unitroot.series.family import LONG
from simstudy.unitroot.series.integration import OrderResult
from simstudy.unitroot.series.reading import Observed, Unread, calendar
from simstudy.unitroot.series.reading.table import listed
from simstudy.unitroot.series.result import Result
from simstudy.unitroot.series.several import PROCEDURES, without_other_statistics

if TYPE_CHECKING:
    import pandas as pd

_FIELDS = (
    "method", "trend", "lags", "nobs", "statistic_name", "statistic", "pvalue", "pvalue_bound",
    "reject", "order",
)  # fmt: skip


class Row(NamedTuple):
    name: str
    result: Result | None
    error: str | None = None
    adjusted: float | None = None
    reject: bool | None = None  # None if a p-value's bound leaves it open


@dataclass(frozen=True, eq=False)
class Results(Mapping[str, Result]):
    """What ``simstudy.test`` found for many series. Printing it gives a row for each.

    It maps the name of each series that could be tested to its own, uncorrected ``Result``.
    ``to_frame``, ``to_dict`` and ``to_csv`` have the corrected p-values and decisions too, and
    the reason for each series that could not be tested.

    Attributes
    ----------
    correction
        ``holm``, ``bh``, ``by``, ``stepdown``, ``fdr`` or ``none``.
    conclusion, notes
        The decisions in words, and what was skipped, capped or assumed.

    Examples
    --------
    >>> import numpy as np, simstudy
    >>> columns = np.random.default_rng(0).standard_normal((200, 3))
    >>> simstudy.test(columns, "adf", correction="none").to_frame()["reject"].tolist()
    [True, True, True]
    """

    _rows: tuple[Row, ...]
    correction: str
    conclusion: str
    notes: tuple[str, ...]

    def __getitem__(self, name: str) -> Result:
        return {row.name: row.result for row in self._rows if row.result}[name]

    def __iter__(self) -> Iterator[str]:
        return (row.name for row in self._rows if row.result)

    def __len__(self) -> int:
        return sum(row.result is not None for row in self._rows)

    def __repr__(self) -> str:
        return str(self)

    def __str__(self) -> str:
        rows, first = self._rows, next(iter(self.values()))
        results = [row.result for row in rows]
        table = {
            "<Series": [row.name for row in rows],
            ">Values": [f"{len(each._series.values):,}" if each else "" for each in results],
            ">First": [text.dated_value(each._series, 0) if each else "" for each in results],
            ">Last": [text.dated_value(each._series, -1) if each else "" for each in results],
        }
        if isinstance(first, OrderResult):
            table["<Order"] = [_order_words(each) for each in results]
            head = text.describe_test(first.parts[-1])
        else:
            if first.break_index is not None:
                table["<Break"] = [str(r.break_date or r.break_index) if r else "" for r in results]
            table |= text.test_columns(results)
            if self.correction not in ("none", "fdr"):
                table[">Adjusted"] = [_adjusted_words(row) for row in rows]
            words = {True: "yes", False: "no", None: "undecided"}
            table["<Rejects"] = [words[row.reject] if row.result else "not tested" for row in rows]
            terms = f"Deterministic terms: {text.TERMS.get(first.trend, '')} ({first.trend})"
            head = [_test_words(list(self.values())), f"Null: {first.null_hypothesis}", terms]
        lines = [*head, "", *text.lined_up(table), "", text.wrapped(self.conclusion)]
        return "\n".join([*lines, *(f"Note: {note}" for note in self.notes)])

    def to_dict(self) -> dict[str, Any]:
        """Plain data, as ``simstudy test --json`` prints it. ``series`` has a row for each."""
        return {
            "correction": self.correction,
            "level": next(iter(self.values())).level,
            "conclusion": self.conclusion,
            "series": self._records(),
            "notes": list(self.notes),
        }

    def to_frame(self) -> "pd.DataFrame":
        """A row for each series, indexed by its name."""
        import pandas as pd

        return pd.DataFrame(self._records()).set_index("series")

    def to_csv(self) -> str:
        """The same rows as text, as ``simstudy test --csv`` prints them."""
        return text.as_csv(self._records())

    def _records(self) -> list[dict[str, Any]]:
        blank = dict.fromkeys(record(next(iter(self.values()))))
        return [
            (record(row.result) if row.result else blank)
            | {"series": row.name, "reject": row.reject}
            | {"adjusted_pvalue": row.adjusted, "error": row.error}
            for row in self._rows
        ]


def record(result: Result) -> dict[str, Any]:
    """A result as one flat row."""
    series, plain = result._series, result.to_dict()
    first, last = (series.labels[0], series.labels[-1]) if series.labels else (None, None)
    span = {"values": len(series.values), "first": first, "last": last}
    if result.break_index is not None:
        span |= {"break_index": result.break_index, "break_date": result.break_date}
    return {"series": series.name} | span | {name: plain[name] for name in _FIELDS if name in plain}


def correction_for(method: Any, options: dict[str, Any], asked: str | None) -> str:
    """The correction to apply, once it is clear that the method gives each series one row."""
    if method in PROCEDURES or options.get("trend") == "all":
        several = "trend 'all'" if options.get("trend") == "all" else method
        raise InputError(
            f"{several} runs several tests on one series. For many series, choose one test, "
            "such as adf, or order"
        )
    if asked is not None and asked not in CORRECTIONS:
        raise unknown("correction", asked, list(CORRECTIONS))
    if method == "order" and asked not in (None, "none"):
        raise InputError("order has no single p-value to correct. Lower the level instead")
    return asked or ("none" if method == "order" else "holm")


def each_of(
    series: Sequence[Observed | Unread], test: Callable[[Observed], Result], correction: str
) -> Results:
    """A series that cannot be tested keeps its row. If none can, the first reason is raised."""
    rows: list[Row] = []
    errors: list[InputError] = []
    for each in series:
        try:
            if isinstance(each, Unread):
                raise each.error
            rows.append(Row(str(each.name), test(each)))
        except InputError as error:
            rows.append(Row(str(each.name), None, str(error)))
            errors += [] if isinstance(each, Unread) else [error]
    tested = [row.result for row in rows if row.result]
    if not tested:
        raise errors[0]
    notes = _notes(rows)
    if correction in FROM_DRAWS:
        rows = _decided_by_draws(rows, tested, correction)
        if len({int(dates[0]) for dates in calendar([each._series for each in tested])[1]}) > 1:
            notes += (
                "The series start at different dates. The bootstrap keeps the dependence only "
                "among those that start together, which can cost some power.",
            )
    elif not isinstance(tested[0], OrderResult):
        rows = _decided(rows, tested, correction)
        tabled = [len(each._series.values) for each in tested if each.inference == "asymptotic"]
        if correction != "none" and min(tabled, default=LONG) < LONG:
            notes += (
                "The limiting table is unreliable in the far tail of a short series, so the "
                "correction may not hold its level. Use inference=simulated.",
            )
    return Results(tuple(rows), correction, _conclusion(rows, tested, correction), notes)


def _decided_by_draws(rows: list[Row], tested: list[Result], correction: str) -> list[Row]:
    """Decide from the bootstrap draws. One that could not be fitted counts as not extreme."""
    laws, level = [each._null for each in tested if each._null], tested[0].level
    tail = cast(Tail, laws[0].tail)
    statistics = -extremeness(np.array([each.statistic for each in tested]), tail)
    draws = -extremeness(np.column_stack([np.asarray(law.draws) for law in laws]), tail)
    draws[np.isnan(draws)] = np.inf
    decisions: Iterator[tuple[float | None, bool]]
    if correction == "fdr":
        decisions = ((None, reject) for reject in fdr_rejects(statistics, draws, level))
    else:
        decisions = ((p, p < level) for p in step_down(statistics, draws).tolist())
    return [
        Row(row.name, row.result, None, *next(decisions)) if row.result else row for row in rows
    ]


def _decided(rows: list[Row], tested: list[Result], correction: str) -> list[Row]:
    """A p-value such as <0.001 counts as 0.001. If 0 would decide otherwise, the row is open."""
    level = tested[0].level
    most = adjusted(np.array([each.pvalue for each in tested]), correction)
    least = adjusted(
        np.array([0 if t.pvalue_bound == "<" else t.pvalue for t in tested]), correction
    )
    bounds = zip(least.tolist(), most.tolist(), strict=True)
    decided = []
    for row in rows:
        if row.result is not None:
            low, high = next(bounds)
            below = high < level or (high <= level * (1 + 1e-12) and low < high)
            reject = row.result.reject and (correction == "none" or below)
            is_open = not reject and row.result.reject and low < level
            row = row._replace(adjusted=high, reject=None if is_open else reject)
        decided.append(row)
    return decided


def _test_words(results: list[Result]) -> str:
    """Name the test, and the draws, of which a series far in the tail gets more."""
    first, draws = results[0], sorted({each.draws for each in results} - {0})
    sources = " or ".join(dict.fromkeys(each.inference for each in results))
    if not draws:
        return f"Test: {first._title}, {sources}"
    scheme = "" if first.resampling == "iid" else f"{first.resampling}, "
    count = " to ".join(dict.fromkeys(f"{each:,}" for each in (draws[0], draws[-1])))
    return f"Test: {first._title}, {sources} ({scheme}{count} draws, seed {first.seed})"


def _order_words(result: Result | None) -> str:
    if not isinstance(result, OrderResult):
        return "not tested"
    return f"above {result.max_order}" if result.order is None else f"I({result.order})"


def _adjusted_words(row: Row) -> str:
    if row.result is None or row.adjusted is None:
        return ""
    bound = "<" if row.result.pvalue_bound == "<" and row.adjusted < 1 else ""
    return "<0.001" if row.adjusted < 0.001 else f"{bound}{row.adjusted:.3f}"


def _conclusion(rows: list[Row], tested: list[Result], correction: str) -> str:
    start = f"At the {text.percent(tested[0].level)} level, with {CORRECTIONS[correction]},"
    if isinstance(tested[0], OrderResult):
        orders = [_order_words(each) for each in tested]
        counts = [f"{word} for {orders.count(word)}" for word in sorted(set(orders))]
        words = f"{start} the order is {', '.join(counts)} of {len(tested)} series."
    else:
        count = sum(row.reject is True for row in rows)
        words = f"{start} the null is rejected for {count} of {len(tested)} series."
        if undecided := sum(row.reject is None for row in rows if row.result):
            draws = 10 ** int(np.ceil(np.log10(5 * len(tested) / tested[0].level)))
            how = "--inference simulated " if tested[0].inference == "asymptotic" else ""
            words += (
                f" For {undecided} more, the smallest p-value that the inference can give is too "
                f"large to decide: add {how}draws={draws}."
            )
    untested = len(rows) - len(tested)
    return f"{words} {untested} could not be tested." if untested else words


def _notes(rows: list[Row]) -> tuple[str, ...]:
    """Each note once, with the series that it concerns unless that is all of them."""
    about: dict[str, list[str]] = {}
    for row in rows:
        shown = row.result and without_other_statistics(row.result)
        for note in shown.notes if shown else [f"Not tested: {row.error}"]:
            about.setdefault(note, []).append(row.name)
    tested = [row.name for row in rows if row.result]
    return tuple(
        note if names == tested and len(names) > 1 else f"{listed(names)}: {note}"
        for note, names in about.items()
    )
