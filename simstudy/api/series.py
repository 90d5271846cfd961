"""``simstudy.test``."""

import numbers
from typing import Any

from simstudy.core.errors import InputError
from simstudy.series.result import Result


def test(
    series: Any,
    method: str = "adf",
    *,
    trend: str | None = None,
    lags: int | str | None = None,
    level: float = 0.05,
    seed: int | None = None,
    **options: Any,
) -> Result:
    """Test one series for a unit root.

    Parameters
    ----------
    series
        A sequence, an array or a pandas Series. Missing values at its ends are dropped.
    method
        ``adf``, ``pp``, ``kpss``, ``dfgls``, ``ers``, ``ngperron``, ``prepivoted``, ``balc``,
        ``garch``, ``sequential``, or ``overview`` for a table of the main tests.
    trend
        ``n`` for no deterministic terms, ``c`` for a constant (the default), ``ct`` for a constant
        and a trend, or ``all``. The sequential procedure starts from ``ct``.
    lags
        A lag or bandwidth, or a rule such as ``aic``, ``schwert12``, ``n^0.25`` or ``balc``.
    level
        The significance level.
    seed
        Fixes every simulated and bootstrap draw. By default 2024; inside a study's own function,
        a fresh one from the replication's stream.
    **options
        The method's other options, such as ``inference``, ``statistic``, ``max_lag`` and
        ``draws``. ``simstudy list METHOD`` shows them.

    Raises
    ------
    InfeasibleTestError
        If the series is too short, constant, or otherwise gives the test no statistic.
    InputError
        If the series has a gap, or an option is wrong.

    Examples
    --------
    >>> import numpy as np
    >>> walk = np.random.default_rng(1).standard_normal(200).cumsum()
    >>> result = test(walk, "adf", trend="ct", lags=2)
    >>> round(result.statistic, 2), result.nobs
    (-3.51, 197)
    """
    from simstudy.core.keys import unseeded
    from simstudy.core.validation import unknown
    from simstudy.series import several
    from simstudy.series.reading import from_values
    from simstudy.series.single import Subject
    from simstudy.study import catalogue

    known = ["overview", *catalogue.shipped("method")]
    if method not in known:
        raise unknown("method", method, known)
    if not isinstance(level, numbers.Real) or not 0 < level < 1:
        raise InputError(f"level = {level!r}: must lie between 0 and 1, such as 0.05")
    seed = unseeded.get()() if seed is None else seed
    if not isinstance(seed, numbers.Integral) or seed < 0:
        raise InputError(f"seed = {seed!r}: must be a whole number, 0 or more")
    subject = Subject(from_values(series), float(level), int(seed))
    return several.by_name(subject, method, {"trend": trend, "lags": lags, **options})


test.__test__ = False  # type: ignore[attr-defined]  # pytest must not collect it where imported
