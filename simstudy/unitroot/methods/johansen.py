"""Johansen's tests of the cointegrating rank."""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
from pydantic import Field

from simstudy.core.errors import InputError
from simstudy.core.protocols import Floats, Keys
from simstudy.core.records import Records
from simstudy.unitroot.methods.base import Details, Options
from simstudy.unitroot.methods.cointegration import combination, step_cautions, step_correlations
from simstudy.unitroot.methods.joint import (
    TABLE_INFERENCE,
    JointTest,
    finite_sample_table,
    listed,
    units,
)
from simstudy.unitroot.parts import vecm
from simstudy.unitroot.parts.inference import Tabled, Test, Trial
from simstudy.unitroot.parts.lag_rules import TERMS, Formula, Lag, LagRule, lag_from, require_length
from simstudy.unitroot.parts.null_models import Independent, NullModel
from simstudy.unitroot.parts.null_tables import Limit
from simstudy.unitroot.parts.stack import Failures, Ints, Stack, joined

_STEPS = 3  # tables for each unit of asinh of the drift's t ratio
_STRONGEST = 12  # the last of those tables, at a t ratio of 27


class Johansen(JointTest):
    """Johansen's tests of the null that the cointegrating rank is at most ``rank``.

    On the N rows of the model

        d[t] = P (y[t-1], restricted term) + G_1 d[t-1] + ... + G_p d[t-p] + free terms + e[t],

    let ``l[0] >= l[1] >= ...`` be the squared canonical correlations of ``d[t]`` and the levels,
    given the rest. ``max_eigenvalue`` is ``-N log(1 - l[rank])``, and ``trace`` is the sum of those
    terms from ``rank`` on.

    With trend ``c`` the null law depends on whether the series drift, and with ``ct`` on whether
    they have a quadratic trend. Both kinds of inference therefore draw series whose estimated drift
    or curvature is that of the data.

    References
    ----------
    Johansen, S. (1991). Estimation and hypothesis testing of cointegration vectors in Gaussian
    vector autoregressive models. Econometrica 59, 1551-1580.

    Cavaliere, G., Rahbek, A. and Taylor, A. M. R. (2012). Bootstrap determination of the
    co-integration rank in vector autoregressive models. Econometrica 80, 1721-1740.
    """

    name = "johansen"
    title = "Johansen"
    tail = "upper"
    assumes_unit_roots = True
    searches_seasonal_lags = False  # a system seldom has room for a year of lags

    statistic: Literal["trace", "max_eigenvalue"] = Field(
        "trace", description="against any higher rank, or against the next"
    )
    rank: int = Field(0, ge=0, description="the cointegrating rank under the null")
    trend: Literal["n", "restricted_c", "c", "restricted_t", "ct"] = Field(  # type: ignore[assignment]
        "c", description="Johansen's five cases; a restricted term lies in the relations only"
    )
    lags: Lag | Literal["aic", "bic"] | Formula = Field(
        "aic", description="lagged differences: a number, a criterion of the system, or a formula"
    )
    inference: Literal["finite_sample", "prepivoted"] = Field(  # type: ignore[assignment]
        "finite_sample", description=TABLE_INFERENCE
    )
    resampling: Literal["iid", "wild"] = Field("iid", description="the bootstrap's scheme")
    multipliers: Literal["signs"] = Field("signs", description="of the wild bootstrap")

    @property
    def hypotheses(self) -> tuple[str, str]:
        if self.rank:
            return f"rank at most {self.rank}", f"a rank above {self.rank}"
        return "no cointegration", "cointegration"

    @property
    def is_restricted(self) -> bool:
        return self.trend.startswith("restricted")

    @property
    def depends_on_drift(self) -> bool:
        return self.trend in ("c", "ct")

    def resolve(self, n: int) -> Self:
        if self.inference == "prepivoted" and self.residuals == "unrestricted":
            raise InputError("johansen resamples the fit at the null's rank: leave out residuals")
        return super().resolve(n)

    def longest(self, n: int) -> int:
        return lag_from("schwert4" if self.max_lag is None else self.max_lag, n)

    @classmethod
    def attempts(
        cls, options: Options, level: float, data: Floats, keys: Keys
    ) -> Iterator[tuple[Self, list[str]]]:
        """Unless ``max_lag`` is given, cap the search so that each regressor has two rows."""
        (method, notes), (n, width) = next(super().attempts(options, level, data, keys)), data.shape
        room = max((n - 5 - 2 * width) // (2 * width + 1), method.shortest)
        if method.is_chosen and "max_lag" not in options and room < method.longest(n):
            method = method.model_copy(update={"max_lag": room})
            notes = [f"The longest lag tried is capped at {room}: {width} series need more data."]
        yield method, notes

    def stack(self, series: Floats) -> tuple[Stack, Failures]:
        x, failures = super().stack(series)
        if self.rank >= x.width:
            raise InputError(f"rank = {self.rank} must be less than the {x.width} series")
        lag = self.lags if isinstance(self.lags, int) else self.longest(x.n)
        needed = (lag + 2) * x.width + lag + x.terms + 2
        purpose = f"a system of {x.width} series with {lag} lags"
        require_length(x.n, needed, purpose, advice=". Use fewer series or fewer lags")
        return x, failures

    def rule(self, n: int) -> LagRule:
        return lambda x: vecm.chosen_lags(x, str(self.lags), self.shortest, self.longest(n))

    def values(self, x: Stack, lags: Ints) -> Floats:
        values = np.full(x.count, np.nan)
        stop = None if self.statistic == "trace" else self.rank + 1
        for rows, fit in vecm.fits(x, lags, self.is_restricted):
            values[rows] = fit.max_eigenvalue_statistics[:, self.rank : stop].sum(axis=1)
        return values

    def bootstrap(self, trial: Trial) -> NullModel:
        wild = self.resampling == "wild"
        return vecm.Bootstrap(trial.x, trial.lags, trial.keys, self.rank, self.is_restricted, wild)

    def test(self, n: int) -> Test:
        test = super().test(n)
        if self.inference == "prepivoted":
            return test
        tables = ConditionalTables(lambda x: next(self.tables(x, test.lag_rule(x)))[1], self)
        return replace(test, inference=tables)

    def tables(self, x: Stack, lags: Ints) -> Iterator[tuple[Ints, Limit]]:
        """Yield the data sets that share a lag and about the same drift, with their null table."""
        for rows, fit in vecm.fits(x, lags, self.is_restricted):
            drift = fit.drift(self.rank) if self.depends_on_drift else np.zeros(len(rows))
            steps = np.fmin(np.rint(_STEPS * np.arcsinh(drift)), _STRONGEST)
            for step in np.unique(steps).tolist():
                yield rows[steps == step], _table(self.at_lag(fit.lag), x.n, x.width, step)

    def data_cautions(self, data: Floats) -> list[str]:
        # After a fall in variance the AIC overfits, which even the wild bootstrap cannot mend.
        notes = step_cautions(self.title, data, self.resampling == "wild" and self.lags != "aic")
        n, width = data.shape
        if self.lags == "aic" and 3 * width * (self.longest(n) + 1) > n:
            notes.append(
                f"Johansen: with {width} series of {n} values the AIC often chooses too long a "
                "lag, and the test then rejects too often. Give a lag, or lags=bic."
            )
        is_exposed = self.inference == "finite_sample" and n <= 500
        if is_exposed and step_correlations(data).max() > 0.3:
            notes.append(
                "Johansen: the changes of a series are persistent, and the finite-sample table "
                "then rejects too often. The bootstrap does not: use inference=prepivoted."
            )
        return notes

    def sequence(self, width: int) -> list[Options]:
        return [{"rank": rank} for rank in range(width)]

    def combined(self, data: Floats, names: list[str]) -> tuple[Floats, str]:
        x = self.stack(data[None])[0]
        vectors = self._relations(x, self.lag_rule(x.n)(x), data)[1]
        title = f"the most nearly stationary combination of {listed(names)}"
        return data @ vectors[0, : x.width], title

    def _relations(self, x: Stack, lags: Ints, data: Floats) -> tuple[Floats, Floats]:
        """The eigenvalues of one data set, and as rows their vectors, each starting with 1."""
        [(_, fit)] = vecm.fits(x, lags, self.is_restricted)
        # The fit is to series that were rescaled, and had a constant or a line taken out.
        scales = np.concatenate([units(each) for each in (x, *x.others)])
        removed, vectors = data - scales * x.systems[0], fit.vectors[0].T.copy()
        vectors[:, -x.width :] /= scales
        if self.is_restricted:
            part = removed[0] if x.terms == 1 else (removed[-1] - removed[0]) / (x.n - 1)
            vectors = np.column_stack([vectors[:, 1:], vectors[:, 0] - vectors[:, 1:] @ part])
        return fit.odds[0] / (1 + fit.odds[0]), vectors / vectors[:, :1]

    def findings(
        self, trial: Trial, data: Floats, names: list[str], rejects: list[bool]
    ) -> Details:
        eigenvalues, vectors = self._relations(trial.x, trial.lags, data)
        rank = [*rejects, False].index(False)
        found = vectors[:rank].tolist()
        labels = names + ["constant" if trial.x.terms == 1 else "trend"] * self.is_restricted
        words = f"Testing upwards from 0, the chosen rank is {rank}."
        if rank == len(names):
            words += " That is full rank: the series are stationary, rather than cointegrated."
        elif rank:
            relations = "; ".join(combination(vector, labels, len(names)) for vector in found)
            words += f" The stationary combination{' is' if rank == 1 else 's are'} {relations}."
        values = {"rank": rank, "eigenvalues": eigenvalues}
        return Details(values | {"vectors": found, "vector_names": labels}, words)


@dataclass(frozen=True)
class ConditionalTables(Tabled):
    """Inference from a table for each lag and drift. ``limit`` gives that of a lone data set."""

    method: Johansen

    def judge(self, test: Test, trial: Trial, table: Records, stop_level: float | None) -> None:
        for rows, null in self.method.tables(trial.x, trial.lags):
            table["pvalue"][rows], table["pvalue_kind"][rows] = null.pvalues(
                table["statistic"][rows]
            )


@functools.lru_cache(1024)
def _table(method: Johansen, n: int, width: int, step: float) -> Limit:
    """The null law for ``rank`` series of white noise, and walks with a given estimated drift."""

    def build(walks: list[Stack]) -> Stack:
        steps = [np.diff(each.lanes, axis=1, prepend=0) for each in walks]
        if method.depends_on_drift:
            term = vecm.last_term(walks[0].n, TERMS[method.trend])[:, None]
            for own in steps[method.rank :]:
                own -= term * (term * own).sum(axis=1, keepdims=True)
            steps[-1] += math.sinh(step / _STEPS) * term
        lanes = [*steps[: method.rank], *(own.cumsum(axis=1) for own in steps[method.rank :])]
        return joined([replace(walks[0], lanes=each) for each in lanes])

    return finite_sample_table(method, lambda t: Independent(t.x, t.keys, build), n, width)
