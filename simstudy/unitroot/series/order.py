"""The order of integration: how often a series must be differenced.

References
----------
Dickey, D. A. and Pantula, S. G. (1987). Determining the order of differencing in autoregressive
processes. Journal of Business & Economic Statistics 5, 455-461.
"""

import numbers
from dataclasses import dataclass, fields, replace
from typing import Any, cast

import numpy as np

from simstudy.core.errors import InfeasibleTestError, InputError
from simstudy.core.registry import METHODS
from simstudy.unitroot.methods.base import Options, Procedure
from simstudy.unitroot.series import text
from simstudy.unitroot.series.multiple_testing import (
    Found,
    Prepare,
    Results,
    conclusion_of,
    rows_of,
)
from simstudy.unitroot.series.one_series import (
    Subject,
    examine_or_none,
    require_one_trend,
    run_test,
)
from simstudy.unitroot.series.reading import Observed
from simstudy.unitroot.series.reading.preparing import difference
from simstudy.unitroot.series.result import Result

# One difference too many leaves a moving-average unit root. The tests on GLS-detrended data then
# hardly ever reject, and would find too high an order for most series.
TESTS = ("adf", "pp")
_BOOTSTRAP = (
    "The bootstrap has little power on a series that is differenced once too often, so the order "
    "may be too high. Compare it with simulated inference."
)
_STAGES = ("level", "first difference", "second difference", "third difference")


@dataclass(frozen=True, kw_only=True)
class OrderResult(Result):
    """The order of integration. ``parts`` has the tests from the highest difference down.

    Attributes
    ----------
    order
        The order of integration, or None if it is above ``max_order``.
    max_order
        The difference that was tested first.
    seasonal_difference
        Whether the HEGY test advises one, or None if it was not run, as without seasons.
    """

    order: int | None
    max_order: int
    seasonal_difference: bool | None = None

    def __str__(self) -> str:
        parts = self.parts
        table = {
            "<Tested": [_STAGES[self.max_order - i] for i in range(len(parts))],
            "<Terms": [part.trend for part in parts],
            **text.test_columns(parts),
            "<Rejects": ["yes" if part.reject else "no" for part in parts],
        }
        head = [*text.series_lines(self), text.describe_test(parts[-1:])]
        return text.page(head, text.lined_up(table), self.conclusion, self.notes)

    @property
    def _tests(self) -> tuple[Result, ...]:
        return (self,)


class Orders(Results):
    """The order of integration of each of many series."""

    def _findings(self) -> tuple[list[str], dict[str, list[str]]]:
        test = text.describe_test(next(iter(self.values())).parts[-1:])
        orders = [_order_words(row.result) if row.result else "not tested" for row in self._rows]
        return [test], {"<Order": orders}


def _order_words(result: Result) -> str:
    found = cast(OrderResult, result)
    return f"above {found.max_order}" if found.order is None else f"I({found.order})"


def order_of_each(
    found: Found, prepare: Prepare, model: type[Procedure], options: Options, correction: str | None
) -> Orders:
    if correction not in (None, "none"):
        raise InputError("order has no single p-value to correct. Lower the level instead")
    rows, notes = rows_of(found, lambda series: order_of(prepare(series), model, options))
    orders = [_order_words(row.result) for row in rows if row.result]
    counts = [f"{word} for {orders.count(word)}" for word in sorted(set(orders))]
    findings = f"the order is {', '.join(counts)} of {len(orders)} series."
    return Orders(tuple(rows), "none", conclusion_of(rows, "none", findings), notes)


def order_of(subject: Subject, model: type[Procedure], given: Options) -> OrderResult:
    """Test from the highest difference down, and stop at the first unit root that stands.

    Going down keeps each test valid: the Dickey-Fuller laws assume at most one unit root.
    """
    options = dict(given)
    name, highest = options.pop("test", model.name), options.pop("max_order", 2)
    _check(name, highest, options)
    stages = [subject.series]
    for _ in range(highest):
        stages.append(difference(stages[-1]))
    parts: list[Result] = []
    for d in range(highest, -1, -1):
        # Differencing turns a linear trend into a constant.
        own = options | {"trend": "c"} if d and options.get("trend") == "ct" else options
        try:
            found = run_test(replace(subject, series=stages[d]), METHODS[name], own)
        except InfeasibleTestError as error:
            raise InfeasibleTestError(f"in the {_STAGES[d]}, {error}") from None
        parts.append(found._tests[0])
        if not found.reject:
            break
    order = 0 if parts[-1].reject else None if d == highest else d + 1
    by_stage = {f"In the {_STAGES[highest - i]}": part.notes for i, part in enumerate(parts)}
    notes = text.labelled_notes(by_stage) + (_BOOTSTRAP,) * (parts[-1].inference == "prepivoted")
    head = {each.name: getattr(parts[-1], each.name) for each in fields(Result) if each.init}
    head |= {
        "method": "order",
        "parts": tuple(parts),
        "notes": notes,
        "conclusion": _conclusion(order, highest, parts[-1]),
        "_series": subject.series,
    }
    result = OrderResult(**head, order=order, max_order=int(highest))
    has_even_period = subject.period and not subject.period % 2
    return _with_seasonal_advice(result, subject) if has_even_period else result


def _with_seasonal_advice(result: OrderResult, subject: Subject) -> OrderResult:
    options = {"trend": "ct" if result.trend == "ct" else "c", "statistic": "f_seasonal"}
    try:
        hegy = run_test(subject, METHODS["hegy"], options)
    except InputError as error:
        return replace(result, notes=(*result.notes, f"Seasonal roots are not tested: {error}."))
    verb = "rejects" if hegy.reject else "does not reject"
    found = f"HEGY {verb} the null of {hegy.null_hypothesis} ({text.p_equals(hegy)})."
    words = f"{result.conclusion} {found} {hegy.details['advice']}"
    note = (
        "The order assumes that there are no seasonal unit roots, but HEGY does not reject them. "
        "A seasonal difference also removes one ordinary unit root, so test again after taking it."
    )
    notes = result.notes if hegy.reject else (*result.notes, note)
    return replace(result, conclusion=words, notes=notes, seasonal_difference=not hegy.reject)


def _check(name: Any, highest: Any, options: Options) -> None:
    if name not in TESTS:
        raise InputError(
            f"order: test = {name!r}: must be adf or pp. The others have too little "
            "power on a series that is differenced once too often"
        )
    if not isinstance(highest, numbers.Integral) or not 1 <= int(highest) <= 3:
        raise InputError(f"order: max_order = {highest!r}: must be 1, 2 or 3")
    require_one_trend(options)
    joint = str(options.get("statistic")).startswith(("phi", "t_"))
    if joint or options.get("null_model", "own") != "own":
        raise InputError("order needs a test whose null is a unit root and nothing else")


def _conclusion(order: int | None, highest: int, last: Result) -> str:
    start = f"At the {text.percent(last.level)} level,"
    if order is None:
        return (
            f"{start} even the {_STAGES[highest]} may have a unit root. The order is above "
            f"{highest}, or the series is explosive or too short to tell."
        )
    if order == 0:
        return f"{start} a unit root is rejected at every step: the series is I(0)."
    found = (
        f"{start} a unit root is rejected in the {_STAGES[order]} but not in the "
        f"{_STAGES[order - 1]}: the series is I({order})."
    )
    hint = " If it has a trend, test again with trend ct."
    return found + hint if order == 1 and last.trend in ("n", "c") else found


def second_unit_root(subject: Subject, trend: str) -> str:
    """Return a warning if the differences of the series may have a unit root too, else nothing."""
    differences = replace(subject, series=Observed(np.diff(subject.x)))
    options = {"trend": "n" if trend == "n" else "c", "lags": "bic"}
    if not (adf := examine_or_none(differences, METHODS["adf"], options)) or adf.reject:
        return ""
    return (
        f"ADF does not reject a unit root in the differences ({text.p_equals(adf)}), so the "
        "series may be integrated twice: see the method order."
    )
