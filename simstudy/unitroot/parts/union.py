"""Judging several statistics at once, each scaled by its own bootstrap critical value."""

import math
from dataclasses import dataclass, replace

import numpy as np

from simstudy.core import failure
from simstudy.core.protocols import Floats
from simstudy.core.records import Records
from simstudy.unitroot.parts.inference import Statistic, Test, Trial
from simstudy.unitroot.parts.monte_carlo import MonteCarlo
from simstudy.unitroot.parts.null_models import NullModel
from simstudy.unitroot.parts.stack import Ints


@dataclass(frozen=True, kw_only=True)
class Union(MonteCarlo):
    """``U = min(-s[j] / c[j])``, where ``c[j]`` is a quantile of the draws of statistic ``j``."""

    statistics: Statistic  # one column each
    quantile: float

    def judge(self, test: Test, trial: Trial, table: Records, stop_level: float | None) -> None:
        model, each = self.null_model(trial), replace(test, statistic=self.statistics)
        observed = each.values(trial.x, trial.lags)
        singular = np.isnan(observed).any(axis=1) | (trial.lags < 0)
        table["status"] = np.where(singular, failure.SINGULAR, model.failures)

        def combined(rows: Ints) -> tuple[Floats, Floats]:
            scales, drawn = self._scaled(each, trial, model, rows)
            return (observed[rows] / scales).min(axis=1), drawn

        self.compare_all(table, observed.shape[1], combined)

    def null_statistics(self, test: Test, trial: Trial) -> Floats:
        each = replace(test, statistic=self.statistics)
        return self._scaled(each, trial, self.null_model(trial), np.array([0]))[1][0]

    def _scaled(
        self, each: Test, trial: Trial, model: NullModel, rows: Ints
    ) -> tuple[Floats, Floats]:
        drawn, rank = (
            self.drawn(each, trial, model, rows),
            math.ceil(self.quantile * self.draws - 1e-9),
        )
        scales = np.abs(np.partition(drawn, rank - 1, axis=1)[:, rank - 1])
        return scales, (drawn / scales[:, None]).min(axis=2)
