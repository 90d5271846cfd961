"""The base classes of the toolbox's methods, and the interface that ``simstudy.test`` uses."""

import contextlib
import math
from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple, Self, get_args

import numpy as np
from pydantic import Field

from simstudy.core import failure
from simstudy.core.errors import InfeasibleTestError, InputError
from simstudy.core.protocols import Floats, Keys, Method
from simstudy.core.records import Records
from simstudy.core.units import Risk
from simstudy.core.validation import validated
from simstudy.unitroot.parts import lag_rules, size_audit
from simstudy.unitroot.parts.inference import Statistic, Test, Trial
from simstudy.unitroot.parts.lag_rules import TERMS, Trend
from simstudy.unitroot.parts.monte_carlo import MonteCarlo, at_risk
from simstudy.unitroot.parts.size_audit import Variant
from simstudy.unitroot.parts.stack import Failures, Ints, Stack, normalised
from simstudy.unitroot.parts.tuning import Balc

Options = dict[str, Any]
TREND = "deterministic terms: none, constant, constant and trend"
INFERENCE = "where the p-value comes from"
AROUND = {"n": "zero", "c": "a mean", "ct": "a linear trend"}
_FAILURES = {
    failure.SINGULAR: "the regression is singular. Its lags are collinear or fit the series "
    "exactly, as when a series is mostly constant or follows a formula. A shorter lag may help",
    failure.EXPLOSIVE: "the autoregression fitted to the differences is explosive, so there is no "
    "null model to draw from. Try a shorter lag, or the logarithm of a series that grows",
    failure.CONSTANT: "the series is constant or an exact line",
}


class Details(NamedTuple):
    """What a test reports of one data set, beyond its statistic and p-value.

    Attributes
    ----------
    values
        Plain data by name, which becomes ``Result.details``. ``break_index`` (from 1) and
        ``break_date`` also fill the attributes of those names, and are marked in the figure, as are
        ``break_indices``, and ``episodes`` that each have a ``start`` and an ``end``.
    words
        Sentences that follow the conclusion.
    curves
        Sequences by name that end with the series. The figure draws them under it.

    Examples
    --------
    >>> Details({"break_index": 40}, "The level shifts after observation 40.").values
    {'break_index': 40}
    """

    values: Mapping[str, Any] = {}
    words: str = ""
    curves: Mapping[str, Floats] = {}


class Procedure(Method):
    """A method that ``simstudy.test`` can apply to a user's own data."""

    title: ClassVar[str]  # in tables and sentences; by default the name
    compile_options: ClassVar[Sequence[Options]] = ({},)  # together they use every kernel
    is_panel: ClassVar[bool] = False  # see `JointTest`
    searches_seasonal_lags: ClassVar[bool] = True  # whether `extend_search` applies

    trend: Trend = Field("n", description=TREND)
    draws: int = Field(1000, ge=1, le=10**7, description="simulated or bootstrap series (B)")

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        cls.title = vars(cls).get("title", cls.name)

    @classmethod
    def compile(cls) -> None:
        few = {option: 20 for option in ("draws", "outer_draws") if option in cls.model_fields}
        shape = (2, 60, 2) if cls.takes_several else (2, 60)
        walks = np.random.default_rng(0).standard_normal(shape).cumsum(axis=1)
        for options in cls.compile_options:
            with contextlib.suppress(InputError):  # a test that needs more data or options
                method = validated(cls, few | options).resolve(60)
                method.run(walks, np.arange(2, dtype=np.uint64), 0.05)

    @classmethod
    def choices(cls, option: str, given: Mapping[str, Any] = {}) -> tuple[str, ...]:
        """Return the values of an option that go with the options ``given``, the main one first."""
        field = cls.model_fields.get(option)
        return get_args(field.annotation) if field else ()

    @classmethod
    def implied(cls, options: Options) -> tuple[type["Procedure"], Options]:
        """Return the class and the full options that a call of ``simstudy.test`` stands for."""
        return cls, {"trend": cls.default_trend()} | options

    @classmethod
    def default_trend(cls) -> str:
        """Return the trend for a user's own data: at least a constant, if the test allows one."""
        trend = cls.model_fields["trend"].default
        return "c" if trend == "n" and "c" in cls.choices("trend") else trend

    @classmethod
    def accepted(cls, options: Options) -> Options:
        """Return those of the options, meant for several tests, that this one can take."""
        own = {}
        for option, value in options.items():
            with contextlib.suppress(ValueError):
                cls.model_validate({option: value})
                own[option] = value
        return own

    @classmethod
    def tunes_lag(cls, options: Options) -> bool:
        """Return whether the lag is chosen among the candidates of BALC."""
        return options.get("lags") == "balc" or "lags" not in cls.model_fields

    @classmethod
    def from_options(cls, options: Options, level: float) -> Self:
        """Validate the options of ``simstudy.test``, which can afford more draws than a study."""
        more_draws = {"draws": 1000, "outer_draws": 1000} if cls.tunes_lag(options) else {}
        own = {"level": level} | more_draws
        try:
            if options.get("warp_speed"):
                raise InputError("warp_speed pools a study's replications; one series has none")
            method = validated(cls, {k: own[k] for k in own if k in cls.model_fields} | options)
            method.check_levels([level])
        except InputError as error:
            raise InputError(f"{cls.name}: {error}") from None
        return method

    @classmethod
    def extend_search(cls, lag: int, options: Options, n: int) -> Options:
        """Return the options with a ``max_lag`` of ``lag``, if a criterion would stop short of it.

        They are unchanged if they set ``max_lag``, or if ``n`` values leave no room for at least
        ``lag - 1``, which is the lag of a seasonal random walk with that period.
        """
        fields = cls.model_fields
        rule = options.get("lags", fields["lags"].default if "lags" in fields else "balc")
        usual = lag_rules.DEFAULT_MAX_LAG.get(str(rule))
        if not usual or not cls.searches_seasonal_lags or {"a", "max_lag"} & set(options):
            return options
        longest = min(lag, lag_rules.longest_fair_lag(n, "ct"))
        if longest >= lag - 1 and longest > lag_rules.lag_from(usual, n):
            with contextlib.suppress(InputError):
                validated(cls, options | {"max_lag": longest}).resolve(n)
                return options | {"max_lag": longest}
        return options

    @classmethod
    def attempts(
        cls, options: Options, level: float, data: Floats, keys: Keys
    ) -> Iterator[tuple[Self, list[str]]]:
        """Yield methods with their notes, to try until one has a null model that does not explode.

        A study counts an explosive null model as a failure, but one series deserves an answer.
        """
        method, notes = cls.from_options(options, level).resolve_capped(len(data))
        # Resolving drops a level that changes no record, but `details` may need it.
        own = {"level": level} if "level" in cls.model_fields else {}
        yield method.model_copy(update=own), notes

    def resolve_capped(self, n: int) -> tuple[Self, list[str]]:
        """Like ``resolve``, but a default lag that is too long for ``n`` is capped, with a note."""
        return self.resolve(n), []

    @property
    def variant(self) -> Variant:
        """The key of these options in the size audit."""
        own = {"statistic": "tau", "resampling": "iid", "inference": "prepivoted", "lags": "balc"}
        own |= self.options()
        return Variant(self.name, *(own[option] for option in Variant._fields[1:]))

    def statistics(self, series: Floats) -> Floats:
        """Return the statistic of each row, as ``simstudy.statistics`` does."""
        raise InputError(f"the statistic of {self.name} with these options rests on tests or draws")


class SeriesTest(Procedure):
    """A test with one statistic, assembled from `unitroot.parts`."""

    null_hypothesis: ClassVar[str] = "unit root"
    alternative: ClassVar[str] = ""

    @abstractmethod
    def values(self, x: Stack, lags: Ints) -> Floats:
        """Compute the statistic of many series at once.

        Parameters
        ----------
        x
            The series: the data, or draws from the null model.
        lags
            The lag or bandwidth of each series, or -1 where the lag rule failed.

        Returns
        -------
        numpy.ndarray
            One value for each series, with NaN where there is none.
        """

    @abstractmethod
    def test(self, n: int) -> Test:
        """Assemble the statistic, the lag rule and the inference of a resolved method."""

    def details(self, trial: Trial, dates: Sequence[str] | None) -> Details:
        """Return what else ``simstudy.test`` reports of the trial's one data set."""
        return Details()

    def null_values(self, trial: Trial, statistic: Statistic) -> Floats:
        """For ``details``: apply a function like ``values`` to the draws behind the p-value.

        It may return a row of numbers for each series. The result has one row for each draw.
        """
        test = replace(self.test(trial.x.n), statistic=statistic)
        if not isinstance(test.inference, MonteCarlo):
            raise InputError(f"{self.name} needs draws: set inference to simulated")
        return test.inference.null_statistics(test, trial)

    @property
    def hypotheses(self) -> tuple[str, str]:
        """The null and the alternative, in words."""
        if not self.alternative and (self.tail, self.null_hypothesis) != ("lower", "unit root"):
            raise InputError(
                f"{self.name} must say what a rejection is evidence for, as in "
                'alternative = "an explosive root"'
            )
        alternative = self.alternative or "stationarity around {around}"
        return self.null_hypothesis, alternative.replace("{around}", AROUND[self.trend])

    @property
    def statistic_name(self) -> str:
        return self.options().get("statistic", "tau")

    @property
    def full_title(self) -> str:
        """The title, with the statistic if the test has several."""
        return self.title + f" {self.statistic_name}" * (len(self.choices("statistic")) > 1)

    def cautions(self, n: int) -> list[str]:
        """Return the warnings that these options call for at this length."""
        size = size_audit.size_if_off(self.variant, n)
        return [] if size is None else [size_audit.warning(self.full_title, size)]

    def longest_tried(self, n: int) -> int | None:
        """Return the longest lag that a criterion may choose, or None if no criterion chooses."""
        return None

    def stack(self, series: Floats) -> tuple[Stack, Failures]:
        return normalised(series, TERMS[self.trend])

    def run(
        self, series: Floats, keys: Keys, stop_level: float | None, risk: Risk | None = None
    ) -> Records:
        return self._at_risk(series.shape[1], risk).run(*self.stack(series), keys, stop_level)

    def has_decision_shortcut(self, n: int) -> bool:
        has_own_run = not self.run.__module__.startswith("simstudy.")  # the shortcut would skip it
        return not has_own_run and isinstance(self.test(n).tuning, Balc)

    def run_decisions(
        self, series: Floats, keys: Keys, stop_level: float | None, risk: Risk | None = None
    ) -> Records:
        test = self._at_risk(series.shape[1], risk)
        assert isinstance(test.tuning, Balc)
        first = replace(test, tuning=None).trial(*self.stack(series), keys)
        return test.tuning.decisions(first, lambda trial: test.judge(trial, stop_level))

    def _at_risk(self, n: int, risk: Risk | None) -> Test:
        test = at_risk(self.test(n), risk)
        if isinstance(test.tuning, Balc):
            test = replace(test, tuning=replace(test.tuning, test=at_risk(test.tuning.test, risk)))
        return test

    def statistics(self, series: Floats) -> Floats:
        test = self.test(series.shape[1])
        return super().statistics(series) if test.tuning else test.observed(*self.stack(series))

    def rows_used(self, n: int, lag: int) -> int:
        return n - lag - 1

    def check_levels(self, levels: Sequence[float]) -> None:
        require_draws("draws", self.draws, levels)

    def reset(self, *options: str) -> Self:
        """Put options that have no effect back to their defaults, so that unit ids ignore them."""
        fields = type(self).model_fields
        unused = {o: self.unwritten.get(o, fields[o].default) for o in options if o in fields}
        return self.model_copy(update=unused)


def checked(name: str, table: Records) -> np.void:
    """Return the record of one series, or raise an InfeasibleTestError that says why it failed."""
    if state := int(table["status"][0]):
        reason = _FAILURES.get(state, failure.REASONS[state])
        raise InfeasibleTestError(f"{name} cannot be computed: {reason}")
    return table[0]


def dated(index: int, date: str | None) -> str:
    """Name an observation, counted from 1, by its date if it has one."""
    return f"{date} (observation {index:,})" if date else f"observation {index:,}"


def require_draws(option: str, draws: int, levels: Sequence[float]) -> None:
    """Raise an InputError if so few draws cannot give a p-value as small as the levels."""
    level = min(levels)
    if draws < (needed := math.ceil(1 / level - 1e-9)):
        raise InputError(
            f"{option} = {draws} is too few for level {level:g}: use at least {needed}"
        )
