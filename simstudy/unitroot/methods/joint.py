"""The base class of the tests of several series together, with one series in each column."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from simstudy.core import failure
from simstudy.core.errors import InputError
from simstudy.core.protocols import Floats
from simstudy.unitroot.methods.base import Details
from simstudy.unitroot.methods.options import LAGS
from simstudy.unitroot.methods.unit_root import AutoregressiveTest
from simstudy.unitroot.parts import size_audit
from simstudy.unitroot.parts.inference import Tabled, Test, Trial
from simstudy.unitroot.parts.lag_rules import TERMS, Criterion, Formula, Lag
from simstudy.unitroot.parts.monte_carlo import MonteCarlo, simulated_table
from simstudy.unitroot.parts.null_models import NullModel
from simstudy.unitroot.parts.null_tables import Limit
from simstudy.unitroot.parts.stack import Failures, Stack, joined, stacked

TABLE_INFERENCE = "where the p-value comes from; finite_sample is a table simulated at this length"
COLLINEAR = 1e-11  # the share of a series' sum of squares that the others must leave
_LONGEST_SIMULATED = 1000


class JointTest(AutoregressiveTest):
    """The base class of a test of several series together.

    ``values`` finds the data sets in ``x.systems``, and returns one statistic for each. The null is
    independent walks, unless ``null_series`` makes another of shocks of shape (rows, n, series).
    A lag criterion looks at the first series, unless ``rule`` gives another.

    Attributes
    ----------
    assumes_unit_roots
        Whether ``simstudy.test`` should say so when one of the series is stationary by itself.
    is_panel
        Whether ``simstudy.test`` may leave out a series that it cannot read or test, with a note.

    Examples
    --------
    >>> class Correlation(JointTest):
    ...     statistic: Literal["r"] = "r"
    ...     tail, null_hypothesis, alternative = "both", "independent walks", "correlated changes"
    ...
    ...     def values(self, x, lags):
    ...         return np.array([np.corrcoef(np.diff(data.T))[0, 1] for data in x.systems])
    >>> import simstudy
    >>> pair = np.random.default_rng(0).standard_normal((100, 2)).cumsum(axis=0).cumsum(axis=1)
    >>> simstudy.test(pair, Correlation, lags=0, inference="simulated", draws=199).reject
    True
    """

    takes_several = True
    assumes_unit_roots: ClassVar[bool] = False

    lags: Lag | Criterion | Formula = Field("aic", description=LAGS)
    null_model: Literal["own"] = Field("own", description="independent random walks")
    inference: Literal["finite_sample", "asymptotic", "simulated"] = Field(  # type: ignore[assignment]
        "finite_sample", description=TABLE_INFERENCE
    )

    @property
    def takes_unbalanced(self) -> bool:
        """Whether each series may have a sample of its own. Only the built-in `panel` allows it."""
        return False

    def stack(self, series: Floats) -> tuple[Stack, Failures]:
        x, failures = self.stack_in_turn(series)
        each = [stacked(x.rows[i :: x.width], x.terms, series[:, :, i]) for i in range(x.width)]
        return joined(each), of_sets(failures, x.width)

    def stack_in_turn(self, series: Floats) -> tuple[Stack, Failures]:
        """Return one stack that holds the series of the first data set, then those of the next."""
        if series.ndim != 3 or series.shape[2] < 2:
            raise InputError(f"{self.name} needs two series or more, one a column")
        x, failures = super().stack(series.transpose(0, 2, 1).reshape(-1, series.shape[1]))
        return replace(x, width=series.shape[2]), failures

    def test(self, n: int) -> Test:
        test = super().test(n)
        if self.inference != "finite_sample":
            return test
        return replace(test, inference=Tabled(lambda x: _cached_table(self, n, x.width)))

    def combined(self, data: Floats, names: list[str]) -> tuple[Floats, str]:
        """Return the one series that the figure shows of the columns of ``data``, and its name."""
        return np.nanmean(data, axis=1), f"the mean of {listed(names)}"

    def sequence(self, width: int) -> list[dict[str, Any]]:
        """Return the options of each row, if ``simstudy.test`` should show a table of tests."""
        return []

    def findings(
        self, trial: Trial, data: Floats, names: list[str], rejects: list[bool]
    ) -> Details:
        """Return what else to report of the columns of ``data``, given the table's decisions."""
        return Details()

    def data_cautions(self, data: Floats) -> list[str]:
        """Return the warnings that these columns call for, beyond those of ``cautions``."""
        if self.inference != "asymptotic" or self.cautions(len(data)):
            return []
        critical = self.limit(data.shape[1]).at(np.array([0.05]))
        size = _cached_table(self, *data.shape).pvalues(critical)[0][0]
        if size_audit.FAIR_SIZES[0] <= size <= size_audit.FAIR_SIZES[1]:
            return []
        return [f"{size_audit.warning(self.full_title, size)} Use inference=finite_sample."]

    def why_it_fails(self, trial: Trial, data: Floats, names: list[str]) -> str | None:
        """Return the cause of a failed test in terms of the columns of ``data``, if it is known."""
        columns = stacked(self.stack_in_turn(data[None])[0].rows, TERMS[self.trend])
        z = columns.detrended()[0].rows.T
        z = z / np.linalg.norm(z, axis=0)
        for j in range(1, len(names)):
            weights = np.linalg.lstsq(z[:, :j], z[:, j])[0]
            if np.square(z[:, j] - z[:, :j] @ weights).sum() <= COLLINEAR:
                used = [names[i] for i in np.flatnonzero(np.abs(weights) > 1e-5)]
                what = "a multiple" if len(used) == 1 else "an exact linear combination"
                apart = ", apart from the deterministic terms" * bool(columns.terms)
                return f"{names[j]} is {what} of {listed(used)}{apart}. Leave one of them out"
        return None


def listed(names: list[str]) -> str:
    return ", ".join(names) if len(names) <= 5 else f"{len(names):,} series"


def of_sets(failures: Failures, width: int) -> Failures:
    """Return the failure of each data set, which is that of its first series to fail."""
    by_set = failures.reshape(-1, width)
    return by_set[np.arange(len(by_set)), (by_set != failure.NONE).argmax(axis=1)]


def units(x: Stack) -> Floats:
    """Return the factor that takes each rescaled series back to the units of the data."""
    assert x.raw is not None
    with np.errstate(all="ignore"):
        return np.ptp(np.diff(x.raw), axis=1) / np.ptp(np.diff(x.rows), axis=1)


@functools.lru_cache
def _cached_table(method: JointTest, n: int, width: int) -> Limit:
    return finite_sample_table(method, method.simulation, n, width)


def finite_sample_table(
    method: JointTest, null_model: Callable[[Trial], NullModel], n: int, width: int
) -> Limit:
    """Simulate the null law of a resolved method at this length, with its lag rule.

    The draws have about five million values in all, so that a first use does not wait long. A long
    series gets the law of a shorter one, with a fixed lag cut in proportion.
    """
    if n > _LONGEST_SIMULATED:
        lag = method.lags if isinstance(method.lags, int) else 0
        method, n = method.at_lag(lag * _LONGEST_SIMULATED // n), _LONGEST_SIMULATED
    loop = MonteCarlo(null_model, min(max(5_000_000 // (n * width), 5000), 50_000), reselect=True)
    return simulated_table(loop, method.test(n), n, method.trend, width)
