"""Find the method that ``simstudy.test`` is asked for, and apply it to the data."""

import numbers
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from simstudy.core import registry
from simstudy.core.errors import InputError
from simstudy.core.keys import unseeded
from simstudy.core.protocols import checked_class
from simstudy.core.validation import unknown
from simstudy.unitroot.methods.adf import Adf
from simstudy.unitroot.methods.base import Options, Procedure, SeriesTest
from simstudy.unitroot.series.corrections import CORRECTIONS
from simstudy.unitroot.series.joint import examine_jointly
from simstudy.unitroot.series.multiple_testing import Results, run_on_each
from simstudy.unitroot.series.one_series import Subject, run_test, with_series_notes
from simstudy.unitroot.series.order import order_of, order_of_each
from simstudy.unitroot.series.overview import overview
from simstudy.unitroot.series.reading import Observed, Request, read, read_aligned, read_each
from simstudy.unitroot.series.result import Result
from simstudy.unitroot.series.seasonal import period_of, treated
from simstudy.unitroot.series.sequential import steps_of


class Routine(NamedTuple):
    """How a method is applied to one series, and to each of many if that gives one row each."""

    name: str
    model: type[Procedure]  # the class whose options it takes
    on_one: Callable[[Subject, type[Procedure], Options], Result]
    on_each: Callable[..., Results] | None = None


# These combine several tests, and have no class because a study cannot run them.
COMBINED = {
    "overview": Routine("overview", Adf, overview),
    "order": Routine("order", Adf, order_of, order_of_each),
}


def routine_of(method: Any) -> Routine:
    if isinstance(method, str) and ":" not in method:
        if method in COMBINED:
            return COMBINED[method]
        if registry.METHODS and method not in registry.METHODS:
            raise unknown("method", method, [*COMBINED, *registry.METHODS])
    if issubclass(model := class_of(method), SeriesTest):
        return Routine(model.name, model, run_test, run_on_each)
    return Routine(model.name, model, steps_of)


def class_of(method: Any) -> type[Procedure]:
    """Return the class of an installed name, of ``FILE.py:CLASS``, or ``method`` if it is one."""
    name = str(getattr(method, "__name__", method))
    if isinstance(method, str):
        method = registry.from_file(method) if ":" in method else registry.METHODS[method]
    if not (isinstance(method, type) and issubclass(method, Procedure)):
        raise InputError(
            f"{name} is not a test of a series: it must be a class derived from one of those in "
            "simstudy.unitroot, such as AutoregressiveTest"
        )
    return checked_class(method, Procedure, name)  # type: ignore[type-abstract]


def given_options(options: Options) -> Options:
    """Return the options that are not None, in the form that the methods' classes take."""
    given = {
        name: value.item() if isinstance(value, np.generic) else value
        for name, value in options.items()
        if value is not None
    }
    if power := re.fullmatch(r"n\^(\d*\.\d+)", str(given.get("lags"))):
        del given["lags"]
        given["a"] = float(power[1])
    return given


def load(data: Any, routine: Routine, request: Request) -> Any:
    """Read what the method takes: one series, or a list of them."""
    if not routine.model.takes_several:
        return read(data, request)
    return read_each(data, request) if routine.model.is_panel else read_aligned(data, request)


def apply(
    found: Any,
    routine: Routine,
    /,
    *,
    level: float = 0.05,
    seed: int | None = None,
    seasonal: bool | int | None = None,
    correction: str | None = None,
    **given: Any,
) -> Any:
    """Test what `load` returned. The arguments are those of ``simstudy.test``."""
    if not isinstance(level, numbers.Real) or not 0 < level < 1:
        raise InputError(f"level = {level!r}: must lie between 0 and 1, such as 0.05")
    seed = unseeded.get()() if seed is None else seed
    if not isinstance(seed, numbers.Integral) or seed < 0:
        raise InputError(f"seed = {seed!r}: must be a whole number, 0 or more")
    model, options = routine.model, given_options(given)

    def prepare(series: Observed) -> Subject:
        # A seasonal test needs no note that the seasons can mislead it.
        removed = (seasonal or False) if "period" in model.model_fields else seasonal
        return Subject(
            treated(series, removed), float(level), int(seed), period_of(series, seasonal)
        )

    if isinstance(found, list) and not model.takes_several:
        if not routine.on_each or options.get("trend") == "all":
            several = "trend 'all'" if options.get("trend") == "all" else routine.name
            raise InputError(
                f"{several} runs several tests on one series. For many series, choose one test, "
                "such as adf, or order"
            )
        if correction is not None and correction not in CORRECTIONS:
            raise unknown("correction", correction, CORRECTIONS)
        return routine.on_each(found, prepare, model, options, correction)
    if correction is not None:
        raise InputError("a correction is for many series, each with its own test")
    if model.takes_several:
        together = [treated(s, seasonal) if isinstance(s, Observed) else s for s in found]
        return examine_jointly(together, model, float(level), int(seed), options)
    return with_series_notes(routine.on_one(prepare(found), model, options))
