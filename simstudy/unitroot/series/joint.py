"""The tests that take several series together."""

from dataclasses import replace
from typing import Any

import numpy as np

from simstudy.core.errors import InfeasibleTestError, InputError
from simstudy.unitroot.series import choose
from simstudy.unitroot.series.reading import Observed
from simstudy.unitroot.series.result import Result
from simstudy.unitroot.series.single import Subject, described

NAMES = ("engle_granger", "panel")
_MOST_NAMED = 5


def by_name(
    series: list[Observed], name: str, level: float, seed: int, given: dict[str, Any]
) -> Result:
    """``series`` are aligned. The result's figure shows the residuals, or the series' mean."""
    names = [each.name or f"series {i}" for i, each in enumerate(series, 1)]
    for label, each in zip(names, series, strict=True):
        try:
            choose.check_series(each.values)
        except InfeasibleTestError as error:
            raise InfeasibleTestError(f"{label}: {error}") from None
    options = choose.by_its_other_name(name, {"trend": "c"} | choose.plain(given))[1]
    if options["trend"] == "all":
        raise InputError(f"{name} takes one trend: n, c or ct")
    data = np.column_stack([each.values for each in series])
    method, notes = choose.fitted(choose.build(name, options, level), len(data))
    if name == "panel":
        title, shown = f"the mean of {_listed(names)}", data.mean(axis=1)
    else:
        terms = np.vander(np.linspace(-1, 1, len(data)), len(method.trend.strip("n")))
        design = np.column_stack([data[:, 1:], terms])
        title = f"the residuals of {names[0]} on {_listed(names[1:])}"
        shown = data[:, 0] - design @ np.linalg.lstsq(design, data[:, 0])[0]
    subject = Subject(replace(series[0], values=shown, name=title), level, seed)
    test = method.test(len(data))
    trial = test.trial(*method.stack(data[None]), subject.keys)
    result = described(subject, method, test, trial, test.judge(trial, None))
    read = dict.fromkeys(note for each in series for note in each.notes)
    return replace(result, notes=(*read, *notes, *result.notes))


def _listed(names: list[str]) -> str:
    return ", ".join(names) if len(names) <= _MOST_NAMED else f"{len(names):,} series"
