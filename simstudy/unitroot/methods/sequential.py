"""The sequential Dickey-Fuller procedure, from the most general model down."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np
from pydantic import Field

from simstudy.core import failure, records
from simstudy.core.protocols import Floats, Keys
from simstudy.core.units import Risk
from simstudy.unitroot.methods.adf import Adf
from simstudy.unitroot.methods.base import AROUND
from simstudy.unitroot.methods.options import LAGS, InferenceOptions
from simstudy.unitroot.parts import size_audit
from simstudy.unitroot.parts.inference import Test, Trial
from simstudy.unitroot.parts.lag_rules import TERMS, Criterion, Formula, Lag, Trend


class _Model(NamedTuple):
    trend: Trend
    term: str  # the t ratio of its last deterministic term
    joint: str  # the F statistic of that term and the unit root
    integrated: str  # the verdict if the procedure ends here without rejecting a unit root


_MODELS = (
    _Model("ct", "t_trend", "phi3", "a unit root, with a trend in the differences"),
    _Model("c", "t_constant", "phi1", "a unit root with drift"),
    _Model("n", "", "", "a unit root, with no evidence of drift"),
)


class Step(NamedTuple):
    method: Adf
    test: Test
    record: records.Records  # of one series


class Sequential(InferenceOptions):
    """Decide on the unit root and the deterministic terms together.

    In each model, tau comes first. If it rejects, an ordinary t test of the last deterministic
    term follows; if not, the joint test of that term and the unit root (Phi3, then Phi1). If that
    second test rejects, the model stands; otherwise the term is dropped. With no terms, tau
    decides. The record is that of the last tau, so it rejects when the verdict is stationarity.
    """

    name = "sequential"
    title = "ADF"

    trend: Trend = Field("ct", description="the model to start from")
    lags: Lag | Criterion | Formula = Field("aic", description=LAGS)
    a: float | None = Field(None, gt=0, lt=1, description="use floor(n^a) lags")
    min_lag: Lag = Field(0, description="the shortest lag a criterion may choose")
    max_lag: Lag | Formula | None = Field(None, description="the longest lag that may be chosen")
    level: float = Field(0.05, gt=0, lt=1, description="of every step; set by `levels`")

    def adf(self, **changes: object) -> Adf:
        return Adf(**self.model_dump() | changes)

    def resolve(self, n: int) -> Self:
        return self._like(self.adf().resolve(n))

    def resolve_capped(self, n: int) -> tuple[Self, list[str]]:
        adf, notes = self.adf().resolve_capped(n)
        return self._like(adf), notes

    def _like(self, adf: Adf) -> Self:
        shared = set(type(self).model_fields) - {"level"}
        return self.model_copy(update=adf.model_dump(include=shared))

    def check_levels(self, levels: Sequence[float]) -> None:
        self.adf().check_levels(levels)

    def cautions(self, n: int) -> list[str]:
        size = size_audit.size_if_off(self.variant, n, converges=False)
        return [] if size is None else [size_audit.warning("The sequential procedure", size)]

    def run(
        self, series: Floats, keys: Keys, stop_level: float | None, risk: Risk | None = None
    ) -> records.Records:
        table = records.blank(len(series))
        for r, (steps, _) in enumerate(self.walk(series, keys)):
            failed = steps[-1].record["status"][0] != failure.NONE
            taus = [step for step in steps if step.method.statistic == "tau"]
            table[r] = (steps if failed else taus)[-1].record[0]
        return table

    def walk(self, series: Floats, keys: Keys) -> list[tuple[list[Step], str]]:
        """Return the steps and the verdict of each row. A row's steps end at one that fails."""
        steps: list[list[Step]] = [[] for _ in series]
        verdicts = np.full(len(series), "", object)

        def take(rows: np.ndarray, trend: str, statistic: str) -> tuple[np.ndarray, np.ndarray]:
            """Test these rows, and return those that reject and those that do not."""
            if not len(rows):
                return rows, rows
            method = self.adf(trend=trend, statistic=statistic)
            test = method.test(series.shape[1])
            if statistic.startswith("t_"):
                test = replace(test, inference=StudentT())
            table = test.run(*method.stack(series[rows]), keys[rows], None)
            for i, r in enumerate(rows):
                steps[r].append(Step(method, test, table[i : i + 1]))
            rejects = records.rejects(table, self.level)
            return rows[rejects], rows[~rejects & (table["status"] == failure.NONE)]

        undecided = np.arange(len(series))
        for model in _MODELS[2 - TERMS[self.trend] :]:
            stationary, integrated = take(undecided, model.trend, "tau")
            if model.term:
                stationary, no_term = take(stationary, model.trend, model.term)
                integrated, no_joint = take(integrated, model.trend, model.joint)
                undecided = np.concatenate([no_term, no_joint])
            verdicts[stationary] = f"stationary around {AROUND[model.trend]}"
            verdicts[integrated] = model.integrated
        return list(zip(steps, verdicts, strict=True))


class StudentT:
    """The ordinary two-sided t test of a deterministic term."""

    def judge(self, test: Test, trial: Trial, table: records.Records, stop_level: object) -> None:
        from scipy.special import stdtr

        freedom = trial.x.n - 2 * trial.lags - trial.x.terms - 2
        table["pvalue"] = 2 * stdtr(freedom, -np.abs(table["statistic"]))
