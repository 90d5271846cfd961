"""Tests for a bubble, with the dates of its episodes."""

import math
from collections.abc import Sequence
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field

from simstudy.core.errors import InfeasibleTestError
from simstudy.core.protocols import Floats
from simstudy.unitroot import kernels
from simstudy.unitroot.methods.base import INFERENCE, Details, dated
from simstudy.unitroot.methods.unit_root import AutoregressiveTest
from simstudy.unitroot.parts import lag_rules
from simstudy.unitroot.parts.inference import Trial
from simstudy.unitroot.parts.lag_rules import Formula, Lag
from simstudy.unitroot.parts.monte_carlo import critical_rank
from simstudy.unitroot.parts.stack import Ints, Stack


class Bubble(AutoregressiveTest):
    """The SADF and GSADF tests for explosive episodes.

    The ADF regression with a constant is fitted on windows of at least ``min_rows`` rows. ``sadf``
    is the largest tau of the windows that start at the first row, and ``gsadf`` that of all.

    An episode is a run of dates at which the largest tau of the windows that end there lies above
    its own critical value. By default it counts only if it also reaches the critical value of the
    test, so that the chance of any false episode in a random walk is the test's level.

    References
    ----------
    Phillips, P. C. B., Wu, Y. and Yu, J. (2011). Explosive behavior in the 1990s Nasdaq: when did
    exuberance escalate asset values? International Economic Review 52, 201-226.

    Phillips, P. C. B., Shi, S. and Yu, J. (2015). Testing for multiple bubbles: historical episodes
    of exuberance and collapse in the S&P 500. International Economic Review 56, 1043-1078.
    """

    name = "bubble"
    title = "Bubble"
    tail = "upper"
    alternative = "an explosive episode"
    compile_options = ({}, {"lags": 1})

    trend: Literal["c"] = Field("c", description="always a constant")
    statistic: Literal["gsadf", "sadf"] = Field(
        "gsadf", description="over all windows, or those that start at the first row"
    )
    lags: Lag | Literal["aic", "bic"] | Formula = Field(
        0, description="a lag, a formula, or a criterion, which looks at the whole sample"
    )
    inference: Literal["simulated", "prepivoted"] = Field("simulated", description=INFERENCE)
    resampling: Literal["iid", "wild"] = Field("iid", description="wild for a changing variance")
    min_rows: int | None = Field(
        None, ge=3, description="of a window's regression; default floor(0.01 n + 1.8 sqrt(n))"
    )
    episodes: Literal["whole_sample", "pointwise"] = Field(
        "whole_sample",
        description="hold the level over the whole sample, or at each date for runs of ln(n) dates",
    )

    def window(self, n: int) -> int:
        return self.min_rows or lag_rules.whole_part(0.01 * n + 1.8 * math.sqrt(n))

    def resolve(self, n: int) -> Self:
        return super().resolve(n).model_copy(update={"min_rows": self.window(n)})

    def require_room(self, n: int, lag: int) -> None:
        rows = self.window(n)
        if rows < lag + 3:
            raise InfeasibleTestError(
                f"a window of {rows} rows is too short for {lag} lags: "
                f"that needs min_rows of at least {lag + 3}"
            )
        lag_rules.require_length(n, rows + lag + 1, f"{lag} lags and a window of {rows} rows")

    def sequences(self, x: Stack, lags: Ints) -> Floats:
        """The largest tau of the windows that end at each time, with a row for each series."""
        found = np.full((x.count, x.n), -np.inf)
        for lag, rows, own in x.by_lag(lags):
            taus = kernels.bubbles.largest_taus(
                own.lanes, lag, self.window(x.n), self.statistic == "gsadf"
            )
            found[rows] = Stack(taus, own.count, 0).rows
        return found

    def values(self, x: Stack, lags: Ints) -> Floats:
        return self.sequences(x, lags).max(axis=1)

    def details(self, trial: Trial, dates: Sequence[str] | None) -> Details:
        [taus] = self.sequences(trial.x, trial.lags)
        drawn = np.nan_to_num(self.null_values(trial, self.sequences), nan=-np.inf, neginf=-np.inf)
        rank = -critical_rank(self.level, len(drawn))
        pointwise, overall = np.sort(drawn, axis=0)[rank], np.sort(drawn.max(axis=1))[rank]
        runs = runs_above(taus, pointwise)
        if self.episodes == "whole_sample":
            runs = [run for run in runs if taus[run].max() >= overall]
        else:
            runs = [run for run in runs if len(run) >= round(math.log(len(taus)))]
        episodes = [_episode(run, taus, dates) for run in runs]
        first = int(np.isfinite(taus).argmax())
        curves = {
            "largest tau up to each end" if self.statistic == "gsadf" else "recursive tau": taus,
            "critical value at each date": pointwise,
            "critical value for the whole sample": np.full(len(taus), overall),
        }
        curves = {k: np.where(np.isfinite(v), v, np.nan)[first:] for k, v in curves.items()}
        return Details({"episodes": episodes}, self._words(episodes, trial), curves)

    def _words(self, episodes: list[dict[str, Any]], trial: Trial) -> str:
        spans, n, [x], [lag] = [], trial.x.n, trial.x.rows, trial.lags
        for each in episodes:
            start, end = (dated(each[key], each[f"{key}_date"]) for key in ("start", "end"))
            span = f"at {start}" if start == end else f"from {start} to {end}"
            spans.append(span + ", where the series ends" * (each["end"] == n))
        if not spans:
            return "No explosive episode is found."
        words = f"The series is explosive {', and '.join(spans)}."
        if self.episodes == "pointwise":
            words += " Each date is tested on its own, so false episodes are common."
        flat = max(map(len, runs_above(-np.abs(np.diff(x)), 0.0)), default=0)
        if flat >= self.window(n) / 2:
            words += (
                f" But it stays unchanged for {flat} steps, and the first moves after such a "
                "stretch can look explosive: test the part that moves."
            )
        if self.resampling != "wild":
            words += " A rise in variance can look the same: check with resampling=wild."
        return words + " Correlated changes can mislead it: check with lags=1." * (not lag)


def runs_above(values: Floats, critical: Floats | float) -> list[range]:
    """Return the runs of consecutive positions at which ``values`` reaches ``critical``."""
    above = np.isfinite(values) & (values >= critical)
    edges = np.flatnonzero(np.diff(above, prepend=False, append=False))
    return [range(start, stop) for start, stop in edges.reshape(-1, 2)]


def _episode(run: range, taus: Floats, dates: Sequence[str] | None) -> dict[str, Any]:
    """The first, the highest and the last observation of a run, counted from 1, with dates."""
    times = {"start": run[0], "peak": run[taus[run].argmax()], "end": run[-1]}
    labels = {f"{key}_date": dates[t] if dates else None for key, t in times.items()}
    return {key: t + 1 for key, t in times.items()} | labels
