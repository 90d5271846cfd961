"""What a reader of one test's result should be warned of."""

import math

from simstudy.unitroot.methods.classical import ClassicalTest
from simstudy.unitroot.methods.garch import Garch
from simstudy.unitroot.methods.prepivoted import PaperTest
from simstudy.unitroot.methods.recipe import Bootstrapping, Lagged, Recipe
from simstudy.unitroot.methods.zivot_andrews import ZivotAndrews
from simstudy.unitroot.parts.null_models import SIEVE_SCHEMES
from simstudy.unitroot.series import audit, text
from simstudy.unitroot.series.result import Result


def cautions(result: Result, method: Recipe, bad_draws: int) -> tuple[str, ...]:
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
