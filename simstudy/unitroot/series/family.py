"""Test each series of a family precisely enough for a correction for multiple testing.

Holm's correction of 40 series looks at p-values near 0.001. There a limiting table is far off for a
short series, and a thousand draws say little. So the null is simulated at the series' own length,
and a series with few draws beyond its statistic is tested again with more.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from simstudy.core.errors import InputError
from simstudy.core.protocols import Floats
from simstudy.core.records import Records, extremeness
from simstudy.unitroot.methods.base import Options, Procedure, SeriesTest
from simstudy.unitroot.parts import null_tables
from simstudy.unitroot.parts.inference import Tabled, Test, Trial
from simstudy.unitroot.parts.monte_carlo import MonteCarlo
from simstudy.unitroot.parts.null_models import Gaussian, Independent
from simstudy.unitroot.series.corrections import FROM_DRAWS
from simstudy.unitroot.series.one_series import Subject, run_test
from simstudy.unitroot.series.result import Result

_FIRST_DRAWS = 2000
_ROUND_NUMBERS = [digit * 10**power for power in range(3, 7) for digit in (1, 2, 5)]
_ENOUGH_BEYOND = 100  # draws beyond a statistic, which give its p-value to about a tenth
_MOST = 10**6
_MOST_IF_SLOW = 20_000  # for a bootstrap, or a test that has no table because it is costly
_MOST_VALUES = 2 * 10**8  # in the draws of one test, which takes a few seconds
LONG = 2000  # beyond this length the limiting table will do


@dataclass(frozen=True)
class SharedDraws(Tabled):
    """The p-values of a Monte Carlo loop, from draws that were made once."""

    loop: MonteCarlo
    ranked: Floats  # the extremeness of the draws that could be fitted, rising

    def judge(self, test: Test, trial: Trial, table: Records, stop_level: float | None) -> None:
        less = np.searchsorted(self.ranked, extremeness(table["statistic"], test.tail), "right")
        made = np.full(len(table), self.loop.draws)
        self.loop.fill_in(table, len(self.ranked) - less, made, made - len(self.ranked))


class Family:
    """Tests each of ``count`` series with the draws that the correction needs."""

    def __init__(self, model: type[Procedure], options: Options, correction: str, count: int):
        self._asked, self._given, self._correction, self._count = model, options, correction, count
        self._model = model.implied(options)[0]
        self._is_tuned = self._model.tunes_lag(options)
        self._shared: dict[Any, SharedDraws] = {}
        if correction in FROM_DRAWS:
            self._given = self._bootstrap_options() | self._given

    def _bootstrap_options(self) -> Options:
        """Ask for a wild bootstrap, which with one seed gives all series the same multipliers."""
        wanted = {"resampling": "wild", "draws": _FIRST_DRAWS}
        if "inference" in self._model.model_fields:
            wanted["inference"] = "prepivoted"
        options = wanted | self._given
        schemes = [scheme for scheme in self._model.choices("resampling") if "wild" in scheme]
        resamples = "prepivoted" in (self._model.choices("inference") or ["prepivoted"])
        resamples &= options.get("inference", "prepivoted") == "prepivoted"
        if not resamples or options["resampling"] not in schemes or self._is_tuned:
            raise InputError(
                f"the correction {self._correction} needs a test with a wild bootstrap, and lags "
                "other than balc. Use adf or union with such options, or the correction holm"
            )
        return wanted

    def test(self, subject: Subject) -> Result:
        if self._correction in FROM_DRAWS:
            return run_test(subject, self._asked, self._given)
        subject = replace(subject, shortcut=self._with_shared_draws)
        first = result = run_test(subject, self._asked, self._given)
        options, n = dict(self._given), len(subject.x)
        if "statistic" in self._model.model_fields:
            options["statistic"] = first.statistic_name
        if first.inference == "asymptotic":
            can_simulate = "simulated" in self._model.choices("inference")
            if n > LONG or "inference" in options or not can_simulate:
                return first
            options["inference"] = "simulated"
        elif "draws" in options or self._is_tuned or not first.draws:
            return first
        most = min(
            _MOST if options.get("inference") == "simulated" else _MOST_IF_SLOW, _MOST_VALUES // n
        )
        for draws in self._draws(first.level, most):
            if result.pvalue * result.draws < _ENOUGH_BEYOND and draws > result.draws:
                result = run_test(subject, self._asked, {"draws": draws} | options)
        if result is first or not first.parts:
            return result
        return replace(result, parts=(result, *first.parts[1:]))

    def _draws(self, level: float, most: int) -> Iterator[int]:
        """Return rising numbers of draws, up to enough for the correction's smallest level."""
        needed = _ENOUGH_BEYOND * self._count / level
        allowed = [draws for draws in _ROUND_NUMBERS if draws <= most]
        last = next((draws for draws in allowed if draws >= needed), allowed[-1] if allowed else 0)
        return (min(_FIRST_DRAWS * 10**power, last) for power in range(4))

    def _with_shared_draws(self, method: SeriesTest, test: Test, trial: Trial) -> Test:
        """Simulated series do not depend on the data, so series of one length share them."""
        loop = test.inference
        if not isinstance(loop, MonteCarlo) or type(loop).judge is not MonteCarlo.judge:
            return test
        if trial.lags[0] < 0 or not isinstance(loop.null_model(trial), Gaussian | Independent):
            return test
        key = method, trial.x.n, None if loop.reselect else int(trial.lags[0])
        if key not in self._shared:
            drawn = loop.null_statistics(test, trial)
            ranked = np.sort(extremeness(drawn[np.isfinite(drawn)], test.tail))
            if len(ranked) <= len(drawn) / 2:
                return test  # which says why it cannot be computed
            table = null_tables.from_draws(drawn, test.tail)
            self._shared[key] = SharedDraws(lambda x: table, loop, ranked)
        return replace(test, inference=self._shared[key])
