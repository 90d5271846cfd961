"""One method on one series, from its record to a result."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from simstudy.core import failure, records
from simstudy.core.errors import InfeasibleTestError
from simstudy.core.keys import key_of
from simstudy.core.protocols import Floats, Keys, Method
from simstudy.unitroot.methods.classical import ClassicalTest
from simstudy.unitroot.methods.joint import EngleGranger, Panel
from simstudy.unitroot.methods.recipe import Bootstrapping, Recipe
from simstudy.unitroot.methods.union import Union
from simstudy.unitroot.methods.zivot_andrews import ZivotAndrews
from simstudy.unitroot.parts.inference import Tabled, Test, Trial
from simstudy.unitroot.parts.monte_carlo import MonteCarlo
from simstudy.unitroot.series import choose, text
from simstudy.unitroot.series.cautions import cautions
from simstudy.unitroot.series.null_law import null_law
from simstudy.unitroot.series.reading import Observed
from simstudy.unitroot.series.result import Result

_FAILURES = {
    failure.SINGULAR: "the regression is singular. Its lags are collinear or fit the series "
    "exactly, as when a series is mostly constant or follows a formula. A shorter lag may help",
    failure.EXPLOSIVE: "the autoregression fitted to the differences is explosive, so there is no "
    "null model to draw from. Try a shorter lag, or the logarithm of a series that grows",
    failure.CONSTANT: "the series is constant or an exact line",
}
# The null and the alternative of the statistics that test more than the unit root.
_JOINT = {
    "phi1": ("unit root, no drift", "stationarity or a drift"),
    "phi2": ("unit root, no drift, no trend", "stationarity, a drift or a trend"),
    "phi3": ("unit root, no trend", "stationarity or a trend in the differences"),
    "t_constant": ("no constant", "a constant"),
    "t_trend": ("no trend", "a trend"),
}

_BREAKS = {"intercept": "its level", "trend": "its slope", "both": "its level and slope"}


@dataclass(frozen=True)
class Subject:
    """A series, and what all its tests share."""

    series: Observed
    level: float
    seed: int

    @property
    def x(self) -> Floats:
        return self.series.values

    @property
    def keys(self) -> Keys:
        return np.array([key_of("test", self.seed)])


def examine(subject: Subject, name: str, options: dict[str, Any]) -> Result:
    if name == "garch" and not isinstance(options.get("lags"), int):
        return _garch_at_the_adf_lag(subject, options)
    method, notes = choose.fitted(choose.build(name, options, subject.level), len(subject.x))
    test, trial, record = tested(subject, method)
    if needs_restricted_fit(method, record, options):
        result = examine(subject, name, options | {"residuals": "restricted"})
        return replace(result, notes=(restricted_note(result), *result.notes))
    result = described(subject, method, test, trial, record)
    return replace(result, notes=(*notes, *result.notes))


def tested(
    subject: Subject, method: Recipe, test: Test | None = None
) -> tuple[Test, Trial, records.Records]:
    test = test or method.test(len(subject.x))
    trial = test.trial(*method.stack(subject.x[None]), subject.keys)
    return test, trial, test.judge(trial, None)


def needs_restricted_fit(method: Method, record: records.Records, options: dict[str, Any]) -> bool:
    """Without its level, the paper's unrestricted fit of a stationary series can explode.

    A study counts that as a failure. One series deserves an answer, and the fit that imposes the
    unit root is a valid null model too.
    """
    is_papers = isinstance(method, Bootstrapping) and method.residuals == "unrestricted"
    return is_papers and "residuals" not in options and record["status"][0] == failure.EXPLOSIVE


def restricted_note(result: Result) -> str:
    return (
        f"{text.family(result)}: the unrestricted fit gives an explosive null model, so the "
        "bootstrap draws from the fit that imposes the unit root (residuals=restricted)."
    )


def _garch_at_the_adf_lag(subject: Subject, options: dict[str, Any]) -> Result:
    """The GARCH test takes its lag as given, so a lag rule is applied to the ADF regression."""
    rule = {k: v for k, v in options.items() if k in ("lags", "a", "min_lag", "max_lag")}
    lags = examine(subject, "adf", rule | {"trend": options["trend"]}).lags
    rest = {k: v for k, v in options.items() if k not in rule}
    notes = ["The lag rule is applied to the ADF regression, and its lag held in the bootstrap."]
    for lag in range(lags, -1, -1):
        method = choose.build("garch", rest | {"lags": lag}, subject.level).resolve(len(subject.x))
        test, trial, record = tested(subject, method)
        if record["status"][0] != failure.EXPLOSIVE:
            break
    if lag < lags:
        notes.append(f"The lag is cut from {lags} to {lag}: more give an explosive null model.")
    result = described(subject, method, test, trial, record)
    return replace(result, notes=(*notes, *result.notes))


def described(
    subject: Subject, method: Recipe, test: Test, trial: Trial, table: records.Records
) -> Result:
    record, n = table[0], len(subject.x)
    if state := int(record["status"]):
        reason = _FAILURES.get(state, failure.REASONS[state])
        raise InfeasibleTestError(f"{method.name} cannot be computed: {reason}")
    lag, draws = int(record["lag"]), int(record["draws"])
    law, critical = null_law(test, trial, subject.level, method.name)
    pvalue, bound = _bounded(record)
    null, alternative = _hypotheses(method)
    result = Result(
        method=method.name,
        statistic_name=method.statistic if isinstance(method, ClassicalTest) else "tau",
        statistic=float(record["statistic"]),
        pvalue=pvalue,
        pvalue_bound=bound,
        lags=lag,
        nobs=method.rows_used(n, lag),
        trend=method.trend,
        inference=_inference_name(method, test),
        resampling=method.resampling if isinstance(method, Bootstrapping) else "iid",
        draws=draws,
        seed=subject.seed,
        null_hypothesis=null,
        alternative=alternative,
        level=subject.level,
        reject=bool(records.rejects(table, subject.level)[0]),
        critical_values=critical,
        sizes=trial.sizes[0] if trial.sizes else {},
        _series=subject.series,
        _null=law,
    )
    if isinstance(method, ZivotAndrews):
        before, dates = int(method.search(trial.x, trial.lags)[1][0]), subject.series.labels
        result = replace(
            result, break_index=before, break_date=dates[before - 1] if dates else None
        )
    notes = cautions(result, method, int(record["bad_draws"]))
    return replace(result, conclusion=text.conclusion(result), notes=notes)


def _inference_name(method: Recipe, test: Test) -> str:
    if not isinstance(test.inference, Tabled | MonteCarlo):
        return "Student's t"
    return method.inference if isinstance(method, ClassicalTest) else "prepivoted"


def _hypotheses(method: Recipe) -> tuple[str, str]:
    usual = "unit root", f"stationarity around {text.AROUND[method.trend]}"
    if not isinstance(method, ClassicalTest):
        return usual
    if method.null_model == "white_noise":
        return "white noise", "a series more persistent than white noise"
    if method.tests_stationarity:
        return "stationary", "a unit root"
    if isinstance(method, ZivotAndrews) and not method.null_drift:
        return "unit root", f"{usual[1]} with a break in {_BREAKS[method.break_in]}"
    if isinstance(method, EngleGranger):
        return "no cointegration", "cointegration"
    if isinstance(method, Panel):
        return "unit roots in all", f"{usual[1]} in some of the series"
    if isinstance(method, Union):
        return "unit root", "stationarity, around a mean or a trend"
    if method.null_drift:
        return f"a random walk with drift {method.null_drift:g}", "another model"
    return _JOINT.get(method.statistic, usual)


def _bounded(record: Any) -> tuple[float, str | None]:
    """A share of 0 or 1 among the draws only bounds the p-value."""
    pvalue, draws = float(record["pvalue"]), int(record["draws"])
    if draws and pvalue in (0, 1):
        return (1 - 1 / draws, ">") if pvalue else (1 / draws, "<")
    return pvalue, {records.AT_MOST: "<", records.AT_LEAST: ">"}.get(int(record["pvalue_kind"]))
