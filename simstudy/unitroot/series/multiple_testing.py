"""One test on each of many series, with a correction for their number."""

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from simstudy.core.errors import InputError
from simstudy.core.records import extremeness
from simstudy.core.units import Tail
from simstudy.unitroot.methods.base import Options, Procedure
from simstudy.unitroot.series import text
from simstudy.unitroot.series.corrections import (
    CORRECTIONS,
    FROM_DRAWS,
    adjusted,
    fdr_rejects,
    step_down,
)
from simstudy.unitroot.series.family import LONG, Family
from simstudy.unitroot.series.one_series import Subject, run_test, with_series_notes
from simstudy.unitroot.series.reading import Observed, Unread, calendar
from simstudy.unitroot.series.reading.table import listed
from simstudy.unitroot.series.result import Result

if TYPE_CHECKING:
    import pandas as pd

Found = Sequence[Observed | Unread]
Prepare = Callable[[Observed], Subject]  # it may raise an InputError about that series
Decision = tuple[float | None, bool | None]  # the `adjusted` and `reject` of a row


class Row(NamedTuple):
    name: str
    result: Result | None
    error: str | None = None
    adjusted: float | None = None
    reject: bool | None = None  # None if the p-value is only a bound, which cannot decide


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

    @functools.cached_property
    def _tested(self) -> dict[str, Result]:
        return {row.name: row.result for row in self._rows if row.result}

    def __getitem__(self, name: str) -> Result:
        return self._tested[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._tested)

    def __len__(self) -> int:
        return len(self._tested)

    def __repr__(self) -> str:
        return str(self)

    def __str__(self) -> str:
        series = [row.result and row.result._series for row in self._rows]
        table = {
            "<Series": [row.name for row in self._rows],
            ">Values": [f"{len(each.values):,}" if each else "" for each in series],
            ">First": [text.dated_value(each, 0) if each else "" for each in series],
            ">Last": [text.dated_value(each, -1) if each else "" for each in series],
        }
        head, columns = self._findings()
        return text.page(head, text.lined_up(table | columns), self.conclusion, self.notes)

    def _findings(self) -> tuple[list[str], dict[str, list[str]]]:
        """Return the lines that name the test, and the table's columns of what it found."""
        rows, first = self._rows, next(iter(self.values()))
        results, table = [row.result for row in rows], {}
        if first.break_index is not None:
            table["<Break"] = [str(r.break_date or r.break_index) if r else "" for r in results]
        table |= text.test_columns(results)
        if self.correction not in ("none", "fdr"):
            table[">Adjusted"] = [_adjusted_words(row) for row in rows]
        words = {True: "yes", False: "no", None: "undecided"}
        table["<Rejects"] = [words[row.reject] if row.result else "not tested" for row in rows]
        terms = f"Deterministic terms: {text.TERMS.get(first.trend, '')} ({first.trend})"
        test = text.describe_test(list(self.values()))
        return [test, f"Null: {first.null_hypothesis}", terms], table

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
        blank = dict.fromkeys(text.csv_row(next(iter(self.values()))))
        return [
            (text.csv_row(row.result) if row.result else blank)
            | {"series": row.name, "reject": row.reject}
            | {"adjusted_pvalue": row.adjusted, "error": row.error}
            for row in self._rows
        ]


def run_on_each(
    found: Found, prepare: Prepare, model: type[Procedure], options: Options, correction: str | None
) -> Results:
    """Test each series, and correct the decisions for their number: by default, as Holm does."""
    correction, test = correction or "holm", lambda subject: run_test(subject, model, options)
    if correction != "none":
        test = Family(model, options, correction, len(found)).test
    rows, notes = rows_of(found, lambda series: test(prepare(series)))
    tested = [row.result for row in rows if row.result]
    decide = _decided_by_draws if correction in FROM_DRAWS else _decided_by_pvalues
    decisions = decide(tested, correction)
    rows = [Row(*row[:3], *next(decisions)) if row.result else row for row in rows]
    conclusion = conclusion_of(rows, correction, _rejections(rows, tested))
    return Results(tuple(rows), correction, conclusion, notes + _cautions(tested, correction))


def rows_of(found: Found, test: Callable[[Observed], Result]) -> tuple[list[Row], tuple[str, ...]]:
    """Return a row for each series, and the notes, each once with the series that it concerns.

    A series that cannot be tested keeps its row. If none can, the first reason is raised.
    """
    rows: list[Row] = []
    errors: list[InputError] = []
    about: dict[str, list[str]] = {}
    for each in found:
        try:
            if isinstance(each, Unread):
                raise each.error
            result = test(each)
            rows.append(Row(str(each.name), with_series_notes(result)))
            notes = (*result._series.notes, *result._tests[0].notes)
        except InputError as error:
            rows.append(Row(str(each.name), None, str(error)))
            errors += [] if isinstance(each, Unread) else [error]
            notes = (f"Not tested: {error}",)
        for note in notes:
            about.setdefault(note, []).append(str(each.name))
    if not (tested := [row.name for row in rows if row.result]):
        raise errors[0]
    return rows, tuple(
        note if names == tested and len(names) > 1 else f"{listed(names)}: {note}"
        for note, names in about.items()
    )


def _cautions(tested: list[Result], correction: str) -> tuple[str, ...]:
    if correction in FROM_DRAWS:
        if len({int(dates[0]) for dates in calendar([each._series for each in tested])[1]}) > 1:
            return (
                "The series start at different dates. The bootstrap keeps the dependence only "
                "among those that start together, which can cost some power.",
            )
    elif correction != "none" and any(
        each.inference == "asymptotic" and len(each._series.values) < LONG for each in tested
    ):
        return (
            "The limiting table is unreliable in the far tail of a short series, so the "
            "correction may not hold its level. Use inference=simulated.",
        )
    return ()


def _decided_by_draws(tested: list[Result], correction: str) -> Iterator[Decision]:
    """Decide from the bootstrap draws. One that could not be fitted counts as not extreme."""
    laws, level = [each._null for each in tested if each._null], tested[0].level
    tail = cast(Tail, laws[0].tail)
    statistics = -extremeness(np.array([each.statistic for each in tested]), tail)
    draws = -extremeness(np.column_stack([np.asarray(law.draws) for law in laws]), tail)
    draws[np.isnan(draws)] = np.inf
    if correction == "fdr":
        return ((None, reject) for reject in fdr_rejects(statistics, draws, level))
    return ((p, p < level) for p in step_down(statistics, draws).tolist())


def _decided_by_pvalues(tested: list[Result], correction: str) -> Iterator[Decision]:
    """A p-value such as <0.001 counts as 0.001. If 0 would decide otherwise, it is undecided."""
    level = tested[0].level
    most = np.array([each.pvalue for each in tested])
    least = np.where([each.pvalue_bound == "<" for each in tested], 0, most)
    lows, highs = (adjusted(pvalues, correction).tolist() for pvalues in (least, most))
    for result, low, high in zip(tested, lows, highs, strict=True):
        below = high < level or (high <= level * (1 + 1e-12) and low < high)
        reject = result.reject and (correction == "none" or below)
        is_undecided = not reject and result.reject and low < level
        yield high, None if is_undecided else reject


def _adjusted_words(row: Row) -> str:
    if row.result is None or row.adjusted is None:
        return ""
    bound = "<" if row.result.pvalue_bound == "<" and row.adjusted < 1 else ""
    return "<0.001" if row.adjusted < 0.001 else f"{bound}{row.adjusted:.3f}"


def conclusion_of(rows: list[Row], correction: str, findings: str) -> str:
    tested = [row.result for row in rows if row.result]
    start = f"At the {text.percent(tested[0].level)} level, with {CORRECTIONS[correction]},"
    untested = len(rows) - len(tested)
    return f"{start} {findings}" + (f" {untested} could not be tested." if untested else "")


def _rejections(rows: list[Row], tested: list[Result]) -> str:
    count = sum(row.reject is True for row in rows)
    words = f"the null is rejected for {count} of {len(tested)} series."
    if undecided := sum(row.reject is None for row in rows if row.result):
        draws = 10 ** int(np.ceil(np.log10(5 * len(tested) / tested[0].level)))
        how = "--inference simulated " if tested[0].inference == "asymptotic" else ""
        words += (
            f" For {undecided} more, the smallest p-value that the inference can give is too "
            f"large to decide: add {how}draws={draws}."
        )
    return words
