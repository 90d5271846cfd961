"""One method on one series, from its record to a result."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from simstudy.core import failure, records
from simstudy.core.errors import InfeasibleTestError
from simstudy.core.keys import key_of
from simstudy.core.protocols import Floats, Keys, Method
from simstudy.methods.classical import ClassicalTest
from simstudy.methods.garch import Garch
from simstudy.methods.joint import EngleGranger, Panel
from simstudy.methods.prepivoted import PaperTest
from simstudy.methods.recipe import Bootstrapping, Lagged, Recipe
from simstudy.methods.union import Union
from simstudy.methods.zivot_andrews import ZivotAndrews
from simstudy.parts.inference import MonteCarlo, Tabled, Test, Trial
from simstudy.parts.null_models import SIEVE_SCHEMES
from simstudy.parts.null_tables import extremeness
from simstudy.series import audit, choose, text
from simstudy.series.finding import NullLaw
from simstudy.series.reading import Observed
from simstudy.series.result import Result

_LEVELS = (0.01, 0.05, 0.1)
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
    law, critical = _null_law(test, trial, subject.level, method.name)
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
    notes = _warnings(result, method, int(record["bad_draws"]))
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


def _null_law(
    test: Test, trial: Trial, level: float, name: str
) -> tuple[NullLaw | None, dict[float, float]]:
    """The null distribution as a histogram, and its critical values."""
    levels, inference, tail = sorted({*_LEVELS, level}), test.inference, test.tail
    if isinstance(inference, Tabled):
        limit = inference.limit(trial.x)
        density = np.abs(np.diff(limit.levels) / np.diff(limit.critical))
        step = 1 if limit.tail == "lower" else -1
        critical = dict(zip(levels, limit.at(np.array(levels)).tolist(), strict=True))
        return NullLaw(limit.critical[::step], density[::step], limit.tail), critical
    if not isinstance(inference, MonteCarlo):
        return None, {}
    drawn = inference.null_statistics(test, trial)
    total, drawn = len(drawn), drawn[np.isfinite(drawn)]
    if len(drawn) <= total / 2:
        raise InfeasibleTestError(
            f"{name} cannot be computed: the fit fails in {total - len(drawn):,} of "
            f"{total:,} draws. The series is too short, or takes too few distinct values"
        )
    drawn = np.abs(drawn) if tail == "both" else drawn
    ranked = drawn[np.argsort(-extremeness(drawn, tail))]
    ranks = {level: math.ceil(level * total - 1e-9) for level in levels if level * total >= 1}
    critical = {level: float(ranked[min(rank, len(ranked)) - 1]) for level, rank in ranks.items()}
    low, high = np.quantile(drawn, [0.001, 0.999])
    counts, edges = np.histogram(drawn, 40, (low, max(high, low + 1e-6 * (1 + abs(low)))))
    return NullLaw(edges, counts / np.diff(edges) / len(drawn), tail), critical


def _warnings(result: Result, method: Recipe, bad_draws: int) -> tuple[str, ...]:
    name, level, notes = text.title(result), result.level, []
    if result.sizes and isinstance(method, ClassicalTest):
        best = result.sizes[result.lags]
        if best > 1.5 * level + 2 * math.sqrt(level / method.outer_draws):
            notes.append(
                f"No candidate gives {name} the right size on series like this one: the best "
                f"rejects {best:.0%} of them under the null. Distrust a rejection."
            )
    if bad_draws:
        notes.append(
            f"{name}: {bad_draws:,} draws or inner tests could not be fitted, and count as less "
            "extreme than the data."
        )
    if result.draws and abs(result.pvalue - level) < 2 * math.sqrt(level / result.draws):
        notes.append(
            f"{name}: the p-value is within simulation error of the level. "
            "More draws would settle it."
        )
    notes += _size_warnings(result, method)
    if isinstance(method, PaperTest) and method.detrend == "once" and result.trend != "n":
        notes.append("detrend=once is not a valid test: it rejects a true unit root far too often.")
    return tuple(notes)


def _size_warnings(result: Result, method: Recipe) -> list[str]:
    name, lags = text.title(result), method.lags if isinstance(method, Lagged | Garch) else "balc"
    if isinstance(method, ClassicalTest) and (method.null_model != "own" or method.null_drift):
        return []
    held = isinstance(method, ClassicalTest) and method.simulated_lag == "held" and method.is_chosen
    if held and result.inference == "simulated":
        return [f"{name}: simulated_lag=held rejects too often on short series."]
    unrestricted = isinstance(method, Bootstrapping) and method.residuals == "unrestricted"
    is_filtered = result.inference == "prepivoted" and result.resampling in SIEVE_SCHEMES
    if unrestricted and is_filtered and result.trend != "n":
        return [f"{name}: residuals=unrestricted has the wrong size at long lags."]
    variant = method.break_in if isinstance(method, ZivotAndrews) else result.statistic_name
    test = result.method, variant, result.resampling, result.inference, result.trend
    return audit.warning(name, test, lags, len(result._series.values))
