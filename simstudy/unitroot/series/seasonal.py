"""The seasons of a series: their number, a note when they matter, and removal of their means."""

import numbers
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simstudy.core.errors import InfeasibleTestError, InputError
from simstudy.core.protocols import Floats
from simstudy.unitroot.series.reading import Observed
from simstudy.unitroot.series.residuals import autocorrelations

_STRONG, _SURE = 0.3, 0.001  # the share of the changes' variance, and its F test's p-value
_SURE_Z = 2.33  # the normal distribution's upper 1% point
_FEWEST_CYCLES = 3
_MOST_SEASONS = 400


class Seasons(NamedTuple):
    codes: NDArray[np.intp]  # of each value, from 0
    name: str

    @property
    def number(self) -> int:
        return int(self.codes.max()) + 1


def treated(series: Observed, seasonal: Any) -> Observed:
    """Return the series with its seasonal lag, and without its seasonal means if that is asked for.

    ``seasonal`` is True to remove the means of the dates' seasons, or the number of seasons. With
    None, strong seasonality only gets a note. With False, the seasons are ignored.
    """
    seasons = _seasons(series, seasonal)
    if seasons is None or seasons.number < 2:
        return series
    if seasonal is not None or _repeats(series.values, seasons.number):
        series = replace(series, seasonal_lag=seasons.number)
    if len(series.values) < _FEWEST_CYCLES * seasons.number:
        if seasonal is None:
            return series
        raise InfeasibleTestError(
            f"dummies for {seasons.number} {seasons.name} need at least "
            f"{_FEWEST_CYCLES * seasons.number} values, and the series has {len(series.values)}"
        )
    means, share = fit(series.values, seasons.codes)
    adjusted, has_noise = series.values - means[seasons.codes], share <= 1 - 1e-12
    drift = _drift_warning(adjusted, seasons.number) if has_noise and share else []
    if drift:
        series = replace(series, seasonal_lag=seasons.number, seasons_drift=True)
    if seasonal is None:
        notes = _warning(share, len(adjusted), seasons) + drift
        return series.noting(*_pointing_to_hegy(notes, seasons.number))
    if not has_noise:
        raise InfeasibleTestError("the series is its seasonal means and a line, with no noise")
    note = f"The means of the {seasons.number} {seasons.name} are removed, by seasonal dummies."
    return replace(series, values=adjusted).noting(note, *_pointing_to_hegy(drift, seasons.number))


def period_of(series: Observed, seasonal: Any) -> int:
    """Return the number of seasons, from ``seasonal`` or else the dates, or 0 if there are none."""
    return seasons.number if (seasons := _seasons(series, seasonal)) else 0


def require_no_gap(series: Observed, period: int) -> None:
    """Raise an InfeasibleTestError unless values ``period`` apart are in the same season."""
    seasons = _asked_for(series, period)
    if len(gaps := np.flatnonzero((np.diff(seasons.codes) - 1) % period)):
        raise InfeasibleTestError(
            f"a season is missing before {series.place(int(gaps[0]) + 1)}, and a seasonal "
            "difference needs them all. Use --missing interpolate, or a range without a gap"
        )


def fit(values: Floats, codes: NDArray[np.intp]) -> tuple[Floats, float]:
    """Return seasonal means that sum to zero, and the share of the changes' variance explained.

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


def _repeats(values: Floats, period: int) -> bool:
    """Whether the changes are correlated with those one cycle earlier."""
    changes = np.diff(values / (np.abs(values).max() or 1.0))
    if len(changes) <= period or not np.ptp(changes):
        return False
    return bool(abs(autocorrelations(changes, period)[-1]) > _SURE_Z / len(changes) ** 0.5)


def _drift_warning(adjusted: Floats, period: int) -> list[str]:
    """Warn if the changes still repeat from one cycle to the next, once the means are removed."""
    changes = np.diff(adjusted / np.abs(adjusted).max())
    correlations = autocorrelations(changes, period)
    # Removing the means lowers the last one by about 1 / cycles. The variance is Bartlett's.
    excess = correlations[-1] + period / len(changes)
    variance = (1 + 2 * (correlations[:-1] ** 2).sum()) / len(changes)
    is_smooth = correlations[-2] > correlations[-1]  # the changes are persistent, not seasonal
    if is_smooth or excess < max(_STRONG, _SURE_Z * variance**0.5):
        return []
    return [
        "The seasonal pattern drifts, so the series may have seasonal unit roots, which dummies do "
        "not remove. Net of the seasonal means, its changes have a correlation of "
        f"{correlations[-1]:.2f} with those {period} values earlier."
    ]


def _warning(share: float, n: int, seasons: Seasons) -> list[str]:
    """Warn if the seasonal means explain a large ``share`` of the variance of the changes."""
    used, left = seasons.number - 1, n - 1 - seasons.number
    if 1 - (1 - share) * (used + left) / left < _STRONG:
        return []
    from scipy.special import betainc

    if betainc(left / 2, used / 2, max(1 - share, 0)) > _SURE:
        return []
    return [
        f"The series is strongly seasonal: its {seasons.name} explain {share:.0%} of the variance "
        "of its changes, which can mislead the tests. --seasonal removes their means."
    ]


def _pointing_to_hegy(notes: list[str], period: int) -> list[str]:
    if notes and not period % 2:
        return [*notes[:-1], f"{notes[-1]} The method hegy tests for seasonal unit roots."]
    return notes


def _seasons(series: Observed, seasonal: Any) -> Seasons | None:
    if seasonal is False:
        return None
    return _of_the_dates(series) if seasonal is None else _asked_for(series, seasonal)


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
    """Take the seasons from the calendar, so that a gap moves no value into another season."""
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
