"""``simstudy.statistics``."""

import functools
from typing import TYPE_CHECKING, Any

from simstudy.core.errors import InputError

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from simstudy.core.protocols import Floats
    from simstudy.unitroot.methods.base import Procedure

_PART_VALUES = 2**17


def statistics(rows: "ArrayLike", method: str | type = "adf", **options: Any) -> "Floats":
    """The statistic of each row of an array, for a bootstrap of your own.

    Parameters
    ----------
    rows
        One series a row, or a single series. For a test of several series, an array of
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

    from simstudy.unitroot.series.routines import class_of, given_options

    model, data = class_of(method), np.asarray(rows)
    depth = 2 if model.takes_several else 1
    if data.dtype.kind not in "biuf" or data.ndim not in (depth, depth + 1):
        shape = "(rows, n)" if depth == 1 else "(rows, n, series)"
        raise InputError(
            f"rows must be real numbers of shape {shape}, not {data.dtype} {data.shape}"
        )
    if data.ndim == depth:
        return statistics(data[None], method, **options)[0]
    fitted = _resolved(model, data.shape[1], tuple(sorted(given_options(options).items())))
    size, out = max(_PART_VALUES // max(data[:1].size, 1), 8), np.empty(len(data))
    for start in range(0, len(data), size):
        out[start : start + size] = fitted.statistics(data[start : start + size])
    return out


@functools.lru_cache
def _resolved(model: Any, n: int, options: tuple[tuple[str, Any], ...]) -> "Procedure":
    method = model.from_options({"trend": model.default_trend()} | dict(options), 0.05)
    return method.resolve_capped(n)[0]
