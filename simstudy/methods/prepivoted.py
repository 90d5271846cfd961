"""The prepivoted ADF test."""

import math
from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field

from simstudy import kernels
from simstudy.core import failure, records
from simstudy.core.errors import InputError
from simstudy.core.protocols import Floats, Keys
from simstudy.methods.sieve import Lags, SieveMethod, States, draw_seconds, first_failure
from simstudy.parts import lag_rules
from simstudy.parts.lag_rules import Criterion, Formula

Lag = Annotated[int, Field(ge=0)]
_SEARCH_OPTIONS = ("min_lag", "max_lag", "reselect", "common_sample", "refit")


class Prepivoted(SieveMethod):
    """The ADF test with a p-value from the residual AR bootstrap.

    The statistic is the t ratio of ``b`` in the regression of the difference ``d[t]`` on
    ``b x[t-1]``, ``q`` lagged differences and the deterministic terms. The p-value is the share of
    B bootstrap statistics, drawn under the unit root, that lie strictly below it.

    References
    ----------
    Maitra, S. and Politis, D. N. (2024). Prepivoted augmented Dickey-Fuller test with
    bootstrap-assisted lag length selection. Stats 7, 1226-1243. Section 3.
    """

    name: ClassVar[str] = "prepivoted"

    lags: Lag | Criterion | Formula = Field("aic", description="a lag, a criterion or a formula")
    a: float | None = Field(None, gt=0, lt=1, description="use floor(n^a) lags")
    min_lag: Lag = Field(1, description="the shortest lag a criterion may choose")
    max_lag: Lag | Formula | None = Field(None, description="the longest; by default the paper's")
    reselect: bool = Field(True, description="choose the lag again inside every draw")
    common_sample: bool = Field(True, description="compare all lags on the same rows")
    refit: bool = Field(True, description="refit the chosen lag on its longest sample")
    variance_divisor: Literal["dof", "rows"] = Field(
        "dof", description="divide the residual sum of squares by rows less regressors, or by rows"
    )
    warp_speed: bool = Field(
        False, description="approximate: one draw a replication, pooled over the cell"
    )

    def resolve(self, n: int) -> Self:
        fields = type(self).model_fields
        if self.a is not None and self.lags != fields["lags"].default:
            raise InputError(f"a = {self.a} and lags = {self.lags} both set the lag: keep one")
        if self.a is None and self.lags in lag_rules.DEFAULT_MAX_LAG:
            default = lag_rules.DEFAULT_MAX_LAG[str(self.lags)]
            longest = lag_rules.lag_from(default if self.max_lag is None else self.max_lag, n)
            if longest < self.min_lag:
                raise InputError(f"max_lag = {longest} is less than min_lag = {self.min_lag}")
            lag_rules.require_room(n, longest, self.trend)
            return self.model_copy(update={"max_lag": longest})
        lag = lag_rules.whole_part(n**self.a) if self.a else lag_rules.lag_from(self.lags, n)
        lag_rules.require_room(n, lag, self.trend)
        unused = {option: fields[option].default for option in _SEARCH_OPTIONS}
        return self.model_copy(update={"lags": lag, "a": None, **unused})

    def check_levels(self, levels: Sequence[float]) -> None:
        if not self.warp_speed:
            super().check_levels(levels)

    def seconds(self, n: int) -> float:
        draws = 24 if self.warp_speed else self.draws
        if isinstance(self.lags, int):
            return draws * draw_seconds(n, self.lags)
        return draws * 2.2 * draw_seconds(n, math.sqrt(n))

    def search(self) -> Any:
        """The lag search of a resolved method. A fixed lag is a search over one lag."""
        fixed = isinstance(self.lags, int)
        return kernels.lag_choice.Search(
            kernels.lag_choice.CRITERIA["aic" if fixed else self.lags],
            self.lags if fixed else self.min_lag,
            self.lags if fixed else self.max_lag,
            self.common_sample,
            self.refit,
            self.variance_divisor == "dof",
        )

    def run(self, series: Floats, keys: Keys, stop_level: float | None) -> records.Records:
        x, states = self.normalised(series)
        scheme, search = self.scheme(), self.search()
        lags, taus = kernels.lag_choice.choose_rows(x, scheme.terms, search)
        if self.warp_speed:
            return self._one_draw(x, lags, taus, keys, states)
        if search.low < search.high and self.reselect:
            tallies, later = kernels.prepivot.with_reselection(
                x, lags, taus, keys, scheme, search, self.plan(stop_level)
            )
            return self.tabulate(taus, lags, tallies, first_failure(states, later))
        table = self.at_lags(x, lags, keys, stop_level, states)
        if self.variance_divisor == "rows":  # a factor common to data and draws
            rows = x.shape[1] - lags - 1
            table["statistic"] *= np.sqrt(rows / (rows - lags - scheme.terms - 1))
        return table

    def null_statistics(self, row: Floats, key: np.uint64, lag: int) -> Floats:
        """The draws behind the p-value of one series, which ``run`` tested at ``lag``."""
        search = self.search() if self.reselect else self.search()._replace(low=lag, high=lag)
        return self.drawn_statistics(row, key, lag, search)

    def _one_draw(
        self, x: Floats, lags: Lags, taus: Floats, keys: Keys, states: States
    ) -> records.Records:
        """The warp-speed bootstrap of Giacomini, Politis and White (2013)."""
        scheme, search = self.scheme(), self.search()
        table = records.blank(len(x))
        table["statistic"], table["lag"], table["draws"] = taus, lags, 1
        table["pvalue_kind"] = records.POOLED
        states[(lags < 0) & (states == failure.NONE)] = failure.SINGULAR
        for r in np.flatnonzero(states == failure.NONE):
            draw, states[r] = kernels.sieve.null_series(x[r], lags[r], scheme, keys[r], 1)
            if states[r] == failure.NONE:
                own = search if self.reselect else search._replace(low=lags[r], high=lags[r])
                tau = kernels.lag_choice.choose_rows(draw, scheme.terms, own)[1][0]
                table["warp_statistic"][r], table["bad_draws"][r] = tau, np.isnan(tau)
        return records.mark_failures(table, states)
