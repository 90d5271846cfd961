"""``simstudy.statistics``."""

import functools
from typing import TYPE_CHECKING, Any

from simstudy.core.errors import InputError

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from simstudy.core.protocols import Floats
    from simstudy.unitroot.methods.recipe import Recipe
    from simstudy.unitroot.parts.inference import Test

_PART_VALUES = 2**17


def statistics(rows: "ArrayLike", method: str = "adf", **options: Any) -> "Floats":
    """The statistic of each row of an array, for a bootstrap of your own.

    Parameters
    ----------
    rows
        One series a row, or a single series. For ``engle_granger`` and ``panel``, an array of
        shape (rows, n, series), or a single one of shape (n, series).
    method, **options
        As for `test`, such as ``trend``, ``lags`` and ``statistic``. A lag rule is applied to each
        row. Statistics that rest on draws, as with ``balc`` and ``union``, are refused.

    Returns
    -------
    numpy.ndarray
        One value a row, or a number for a single series. It is NaN where a series is constant, not
        finite, or has a singular fit.

    Examples
    --------
    >>> import numpy as np
    >>> walks = np.random.default_rng(1).standard_normal((10_000, 200)).cumsum(axis=1)
    >>> round(float(np.quantile(statistics(walks, "adf", trend="ct", lags=2), 0.05)), 1)
    -3.4
    """
    import numpy as np

    from simstudy.core import registry
    from simstudy.core.validation import unknown
    from simstudy.unitroot.series.choose import plain

    if method not in (known := registry.METHODS):
        raise unknown("method", method, known)
    data, depth = np.asarray(rows), 2 if known[method].takes_several else 1  # type: ignore[attr-defined]
    if data.dtype.kind not in "biuf" or data.ndim not in (depth, depth + 1):
        shape = "(rows, n)" if depth == 1 else "(rows, n, series)"
        raise InputError(
            f"rows must be real numbers of shape {shape}, not {data.dtype} {data.shape}"
        )
    if data.ndim == depth:
        return statistics(data[None], method, **options)[0]
    recipe, test = _parts(method, data.shape[1], tuple(sorted(plain(options).items())))
    size, out = max(_PART_VALUES // max(data[:1].size, 1), 8), np.empty(len(data))
    for start in range(0, len(data), size):
        part = data[start : start + size]
        x, failures = recipe.stack(part)
        values = test.values(x, test.lag_rule(x))
        out[start : start + size] = (
            np.where(failures, np.nan, values).reshape(len(part), -1).mean(1)
        )
    return out


@functools.lru_cache
def _parts(name: str, n: int, options: tuple[tuple[str, Any], ...]) -> tuple["Recipe", "Test"]:
    from simstudy.unitroot.series import choose

    given = {"trend": choose.default_trend(name)} | dict(options)
    method = choose.fitted(choose.build(name, given, 0.05), n)[0]
    if name in ("sequential", "union") or (test := method.test(n)).tuning:
        raise InputError(f"the statistic of {name} with these options rests on tests or draws")
    return method, test
