"""``simstudy.test``."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any, Literal

Names = str | int | Sequence[str | int]


def test(
    series: Any,
    method: str | type = "adf",
    *,
    trend: str | None = None,
    lags: int | str | None = None,
    level: float = 0.05,
    seed: int | None = None,
    column: Names | None = None,
    where: Mapping[str, Any] | str | Sequence[str] | None = None,
    row: Names | None = None,
    by: Names | None = None,
    sheet: str | None = None,
    decimal: Literal[".", ","] | None = None,
    delimiter: str | None = None,
    header: int | Literal["none"] | None = None,
    skip: int | None = None,
    start: Any = None,
    end: Any = None,
    missing: Literal["drop", "interpolate"] | None = None,
    na: float | str | Sequence[float | str] | None = None,
    transform: str | Sequence[str] | None = None,
    seasonal: bool | int | None = None,
    correction: Literal["holm", "bh", "by", "stepdown", "fdr", "none"] | None = None,
    **options: Any,
) -> Any:
    """Test one series, or each of many, for a unit root.

    Parameters
    ----------
    series
        A sequence, an array, a pandas or xarray object, or a file's path. Dates that run newest
        first are put in order, and missing values at the ends are dropped. Each column of numbers
        in a DataFrame or a 2-D array is a series.
    method
        ``adf``, ``pp``, ``kpss``, ``dfgls``, ``ers``, ``ngperron``, ``prepivoted``, ``balc``,
        ``garch``, ``union``, ``zivot_andrews``, ``lee_strazicich``, ``bubble``, ``hegy``,
        ``variance_ratio``, ``sequential``, ``order`` for the order of integration, or ``overview``
        for a table of the main tests. ``engle_granger``, ``phillips_ouliaris``, ``johansen`` and
        ``panel`` test several series together. A test of your own is its class, ``FILE.py:CLASS``,
        or the name that its package gives it.
    trend
        ``n`` for no deterministic terms, ``c`` for a constant (the default), ``ct`` for a constant
        and a trend, or ``all``. The sequential procedure starts from ``ct``. ``johansen`` also
        takes ``restricted_c`` and ``restricted_t``.
    lags
        A lag or bandwidth, or a rule such as ``aic``, ``maic_rescaled``, ``schwert12``,
        ``n^0.25`` or ``balc``.
    level
        The significance level.
    seed
        Fixes every simulated and bootstrap draw. By default 2024; inside a study's own function,
        a fresh one from the replication's stream.
    column
        A column's name or its position from 1, a list of them, or ``all``.
    where
        The rows to keep, such as ``{"country": "France"}``. A list of values keeps each of them.
    row
        In a table whose dates run across: a row's label, a list of them, or ``all``.
    by
        The column, or columns, whose values tell the series of a long table apart.
    sheet, decimal
        A file's worksheet and decimal mark, if they are ambiguous.
    delimiter, header, skip
        A file's layout, so that it is not guessed: the character between its fields, the row of
        the column names (from 1, or ``"none"``), and how many lines to skip at its top.
    start, end
        The first and last date to keep, such as ``1990``, ``"2020Q1"`` or ``"2020-03-31"``.
    missing
        ``drop`` or ``interpolate`` missing values inside the series. By default they are an error.
    na
        Further numbers or words that mean a missing value. ``"none"`` keeps the usual codes, such
        as -999, as data.
    transform
        ``log``, ``diff``, or several in turn, such as ``"log,diff"``. They are applied after the
        range and the missing values.
    seasonal
        True to remove the means of the dates' own seasons, or the number of seasons.
    correction
        For many series: ``holm`` (the default), ``bh``, ``by`` or ``none``; or from a joint
        bootstrap, ``stepdown`` or ``fdr``.
    **options
        The method's other options, such as ``inference``, ``statistic``, ``max_lag`` and
        ``draws``. ``simstudy list METHOD`` shows them. ``order`` also takes ``test`` (``adf`` or
        ``pp``) and ``max_order`` (by default 2).

    Returns
    -------
    Result or Results
        ``Results`` for many series.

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
    arguments = locals()
    from simstudy.unitroot.series import routines
    from simstudy.unitroot.series.reading import Request

    request = Request.of(**{each.name: arguments[each.name] for each in fields(Request)})
    routine = routines.routine_of(method)
    found = routines.load(series, routine, request)
    options |= {"trend": trend, "lags": lags, "seasonal": seasonal, "correction": correction}
    return routines.apply(found, routine, level=level, seed=seed, **options)


test.__test__ = False  # type: ignore[attr-defined]  # pytest must not collect it where imported
