"""Missing values: the codes that stand for them, and what is done about them."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from simstudy.core.errors import InputError
from simstudy.core.wording import counted
from simstudy.unitroot.series.reading.numbers import parse
from simstudy.unitroot.series.reading.observed import Observed
from simstudy.unitroot.series.reading.request import Request

_NINES = [float(f"{'9' * a}.{'9' * b}") for a in range(2, 10) for b in range(4)]
_HUGE = [1e20, 9.999e20, 1e30, 1e33, 9.99e33, 1e34, 1e35, 1e36, 9.96921e36, 1e37, 3.4028235e38]
_EITHER_SIGN = [*_NINES, *_HUGE, 32767, 2147483647]
# Single precision, in which many data sets store them.
_CODES = np.array(
    [*_EITHER_SIGN, *np.negative(_EITHER_SIGN), -9.9, -9.99, -9.999, -32768, -8888, -7777, 65535],
    np.float32,
)


def without_missing(series: Observed, request: Request) -> Observed:
    """Trim the missing ends, and drop or fill the rest if the user says which."""
    coded = _coded(series.values, request)
    absent = np.isnan(series.values) | coded
    present = np.flatnonzero(~absent)
    if not len(present):
        raise InputError("the series has no values.")
    if len(infinite := np.flatnonzero(np.isinf(series.values) & ~absent)):
        raise InputError(
            f"{series.place(infinite[0])}: the value is infinite. Correct or remove it."
        )
    if not absent.any():
        return series
    inside = np.arange(present[0], present[-1] + 1)
    holes = inside[absent[inside]]
    if len(holes) and request.missing is None:
        raise _refusal(series, holes, coded, request)
    notes = [
        f"The value {code:.10g} is taken as a code for a missing value."
        for code in np.unique(series.values[coded])
    ]
    for count, end in ((present[0], "start"), (len(absent) - 1 - present[-1], "end")):
        if count:
            notes.append(f"Dropped {counted(count, 'missing value')} at the {end}.")
    if not len(holes):
        return series.take(inside).noting(*notes)
    which = (
        f"{counted(len(holes), 'missing value')} inside the series "
        f"({len(holes) / len(inside):.1%}), the first at {series.place(holes[0])}"
    )
    if request.missing == "drop":
        note = f"Dropped {which}. The tests treat the rest as evenly spaced."
        return series.take(present).noting(*notes, note)
    values = series.values.copy()
    values[holes] = np.interp(holes, present, values[present])
    note = f"Interpolated {which}. Straight lines make a series look smoother than it is."
    return replace(series, values=values).take(inside).noting(*notes, note)


def _refusal(
    series: Observed, holes: NDArray[np.intp], coded: NDArray[np.bool_], request: Request
) -> InputError:
    first, rest = holes[0], len(holes) - 1
    found = "the value is missing" + (
        f", as {'are' if rest > 1 else 'is'} {rest} more" if rest else ""
    )
    keep = ""
    if coded[first] and series.values[first] not in _named_codes(request):
        written = series.written[first] if series.written else f"{series.values[first]:.10g}"
        found = f"{written} looks like a code for a missing value ({len(holes)} missing in all)"
        keep = " If it is a real value, say --na none."
    return InputError(
        f"{series.place(first)}: {found}. The tests need an unbroken series: use --missing drop "
        f"or --missing interpolate, or keep one side with --from or --to.{keep}"
    )


def _named_codes(request: Request) -> list[float]:
    marks = request.decimal or ".,"
    readings = (
        [v for mark in marks if (v := parse(word, mark)) is not None] for word in request.na
    )
    return [values[0] for values in readings if values]


def _coded(values: NDArray[np.float64], request: Request) -> NDArray[np.bool_]:
    """The values that the user names, and the usual codes where they cannot be data."""
    with np.errstate(over="ignore"):
        single = values.astype(np.float32)
        codes = np.array(_named_codes(request))
        exact = single == values  # then a code may have been rounded to single precision
        named = np.isin(values, codes) | (exact & np.isin(single, codes.astype(np.float32)))
    if "none" in map(str.lower, request.na):
        return named
    suspect = np.isin(single, _CODES) & ~named
    rest = np.flatnonzero(np.isfinite(values) & ~suspect & ~named)
    if len(rest) < 3 or not suspect.any():
        return named
    low, high = values[rest].min(), values[rest].max()
    at = np.flatnonzero(suspect)
    value = values[at]
    margin = np.where(np.isin(value, (99, 999)), 2, 0.5) * (high - low)  # counts have spikes
    outside = (value < low - margin) | (value > high + margin) | ((value < 0) & (low >= 0))
    jump = np.abs(value - np.interp(at, rest, values[rest]))
    between = (rest[0] < at) & (at < rest[-1])
    far = outside | (between & (jump > 5 * np.abs(np.diff(values[rest])).max()))
    named[at[far]] = True
    return named
