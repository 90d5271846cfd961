"""Seasonal means: a note when they are strong, and their removal."""

import numbers
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simstudy.core.errors import InfeasibleTestError, InputError
from simstudy.core.protocols import Floats
from simstudy.unitroot.series.reading import Observed

_STRONG, _SURE = 0.3, 0.001  # the share of the changes' variance, and its F test's p-value
_FEWEST_CYCLES = 3
_MOST_SEASONS = 400


class Seasons(NamedTuple):
    codes: NDArray[np.intp]  # of each value, from 0
    name: str

    @property
    def number(self) -> int:
        return int(self.codes.max()) + 1


def treated(series: Observed, seasonal: Any) -> Observed:
    """``seasonal`` is True for the seasons of the dates, a period, or None to only look."""
    if seasonal is None:
        return series.noting(*_warning(series))
    if seasonal is False:
        return series
    seasons = _asked_for(series, seasonal)
    if len(series.values) < _FEWEST_CYCLES * seasons.number:
        raise InfeasibleTestError(
            f"dummies for {seasons.number} {seasons.name} need at least "
            f"{_FEWEST_CYCLES * seasons.number} values, and the series has {len(series.values)}"
        )
    means, share = fit(series.values, seasons.codes)
    if share > 1 - 1e-12:
        raise InfeasibleTestError("the series is its seasonal means and a line, with no noise")
    note = f"The means of the {seasons.number} {seasons.name} are removed, by seasonal dummies."
    return replace(series, values=series.values - means[seasons.codes]).noting(note)


def fit(values: Floats, codes: NDArray[np.intp]) -> tuple[Floats, float]:
    """Seasonal means that sum to zero, and the share of the changes' variance that they explain.

    The regression is in differences, with a constant, where a unit root or a trend does no harm.
    """
    count, unit = int(codes.max()) + 1, np.abs(values).max() or 1.0
    changes = np.diff(values / unit)
    changes -= changes.mean()
    # Rows with the same pair of seasons are the same row, so each pair is fitted once, by weight.
    pairs, which, sizes = np.unique(
        codes[:-1] * count + codes[1:], return_inverse=True, return_counts=True
    )
    dummies = np.eye(count)[pairs % count] - np.eye(count)[pairs // count]
    design, weights = np.column_stack([dummies, np.ones(len(pairs))]), np.sqrt(sizes)
    targets = np.bincount(which, changes) / sizes
    estimates = np.linalg.lstsq(design * weights[:, None], targets * weights)[0]
    rest, total = changes - (design @ estimates)[which], changes @ changes
    means = estimates[:-1] - estimates[:-1].mean()
    return means * unit, float(1 - rest @ rest / total) if total else 0.0


def _warning(series: Observed) -> list[str]:
    seasons = _of_the_dates(series)
    if seasons is None or len(series.values) < _FEWEST_CYCLES * seasons.number:
        return []
    share = fit(series.values, seasons.codes)[1]
    used, left = seasons.number - 1, len(series.values) - 1 - seasons.number
    if 1 - (1 - share) * (used + left) / left < _STRONG:
        return []
    from scipy.special import betainc

    if betainc(left / 2, used / 2, max(1 - share, 0)) > _SURE:
        return []
    return [
        f"The series is strongly seasonal: its {seasons.name} explain {share:.0%} of the variance "
        "of its changes, which can mislead the tests. --seasonal removes their means."
    ]


def _asked_for(series: Observed, seasonal: Any) -> Seasons:
    own = _of_the_dates(series)
    if seasonal is True:
        if own is None:
            raise InputError(
                "the series has no half-yearly, quarterly, monthly, daily or hourly dates to take "
                "seasons from. Give their number, such as --seasonal 12"
            )
        return own
    if not isinstance(seasonal, numbers.Integral) or not 2 <= int(seasonal) <= _MOST_SEASONS:
        raise InputError(
            f"seasonal = {seasonal!r}: must be True, or a number of seasons from 2 to "
            f"{_MOST_SEASONS}"
        )
    if own is not None and own.number == seasonal:
        return own
    positions = np.arange(len(series.values)) if series.positions is None else series.positions
    return _numbered(positions % int(seasonal), "seasons")


def _of_the_dates(series: Observed) -> Seasons | None:
    """From the calendar, so that a gap moves no value into another season."""
    days, years = series.days, series.times
    if days is None or years is None or len(days) < 3:
        return None
    step = float(np.median(np.diff(days)))
    for count, name in ((2, "half-years"), (4, "quarters"), (12, "months")):
        if abs(step * count / 365.25 - 1) < 0.1:
            return _numbered(np.rint((years - years[0]) * count) % count, name)
    for unit, count, name in ((1, 7, "days of the week"), (1 / 24, 24, "hours of the day")):
        if abs(step / unit - 1) < 0.01:
            return _numbered(np.rint((days - days[0]) / unit) % count, name)
    return None


def _numbered(seasons: NDArray[Any], name: str) -> Seasons:
    return Seasons(np.unique(seasons, return_inverse=True)[1], name)
