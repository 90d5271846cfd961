"""Apply one test to several series together, and describe what it found."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from simstudy.core.errors import InfeasibleTestError, InputError
from simstudy.core.protocols import Floats
from simstudy.unitroot.methods.adf import Adf
from simstudy.unitroot.methods.base import Options, Procedure
from simstudy.unitroot.methods.joint import JointTest, listed
from simstudy.unitroot.parts.lag_rules import TERMS
from simstudy.unitroot.series import text, unbalanced_panel
from simstudy.unitroot.series.one_series import (
    Subject,
    attempted,
    check_series,
    described,
    examine_or_none,
    plain_values,
)
from simstudy.unitroot.series.reading import Observed, Unread, aligned
from simstudy.unitroot.series.result import Result

_CLEARLY = 0.01  # the level at which a series counts as stationary by itself


def examine_jointly(
    found: Sequence[Observed | Unread],
    model: type[Procedure],
    level: float,
    seed: int,
    given: Options,
) -> Result:
    """Test series together. Unless they are the members of a panel, they are already aligned."""
    model, options = model.implied(given)
    assert issubclass(model, JointTest)
    if options["trend"] == "all":
        raise InputError(f"{model.name} takes one trend: {', '.join(model.choices('trend'))}")
    asked, series = model.from_options(options, level), []
    notes: list[str] = []
    for i, each in enumerate(found, 1):
        name = each.name or f"series {i}"
        try:
            if isinstance(each, Unread):
                raise each.error
            check_series(each.values)
            if asked.takes_unbalanced and len(found) > 1:
                asked.resolve_capped(len(each.values))
            series.append(replace(each, name=name))
        except InputError as error:
            if not (isinstance(each, Unread) or isinstance(error, InfeasibleTestError)):
                raise  # an option is wrong
            if not model.is_panel or len(found) - len(notes) <= 2:
                raise type(error)(f"{name}: {error}") from None
            notes.append(f"{name} is left out: {str(error).rstrip('.')}.")
    if model.is_panel and not asked.takes_unbalanced:
        series = aligned(series, same_rows=not all(each.labels for each in series))
    if asked.takes_unbalanced and unbalanced_panel.is_unbalanced(series):
        result = unbalanced_panel.examine(series, model, level, seed, options)
    else:
        result = _examine_aligned(Subject(series[0], level, seed), series, model, options)
    notes += [note for each in series for note in each.notes]
    return replace(result, notes=(*dict.fromkeys(notes), *result.notes), _inputs=tuple(series))


def _examine_aligned(
    first: Subject, series: list[Observed], model: type[JointTest], options: Options
) -> Result:
    data, names = np.column_stack([s.values for s in series]), [str(s.name) for s in series]

    def examined(own: Options) -> tuple[Result, JointTest, Any]:
        method, test, trial, table, notes = attempted(first, data, model, options | own)
        if table["status"][0] and (cause := method.why_it_fails(trial, data, names)):
            raise InfeasibleTestError(f"{method.name} cannot be computed: {cause}")
        values, title = method.combined(data, names)
        shown = replace(first, series=replace(series[0], values=values, name=title))
        return described(shown, method, test, trial, table, notes), method, trial

    result, method, trial = examined({})
    parts = tuple(examined(own)[0] for own in method.sequence(len(names)))
    more = method.findings(trial, data, names, [part.reject for part in parts])
    notes = [note for each in (result, *parts) for note in each.notes] + method.data_cautions(data)
    words = f"{result.conclusion} {more.words}"
    if method.assumes_unit_roots and (stationary := _stationary(first, data, names, method.trend)):
        if result.reject:
            neutral = replace(result, alternative="a stationary combination of the series")
            words = f"{text.conclusion(neutral)} {more.words}"
        words += (
            f" But {listed(stationary)} {'is' if len(stationary) == 1 else 'are each'} stationary "
            f"by itself (ADF rejects a unit root at {text.percent(_CLEARLY)}), so a rejection need "
            "not mean cointegration. Test again without such series."
        )
    return replace(
        result,
        parts=parts,
        details=result.details | plain_values(more),
        conclusion=text.printable(words.strip()),
        notes=tuple(dict.fromkeys(notes)),
    )


def _stationary(first: Subject, data: Floats, names: list[str], trend: str) -> list[str]:
    """Return the names of the columns in which ADF clearly rejects a unit root."""
    options = {"trend": "ct" if TERMS[trend] == 2 else "c"}
    options |= {"inference": "simulated"} if len(data) <= 500 else {}
    subjects = (Subject(Observed(column.copy()), _CLEARLY, first.seed) for column in data.T)
    tests = (examine_or_none(each, Adf, options) for each in subjects)
    return [name for name, test in zip(names, tests, strict=True) if test and test.reject]
