"""What all the toolbox's methods share: how they describe themselves, and their common options."""

import contextlib
import math
from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Literal, NamedTuple, Self, get_args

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
from simstudy.unitroot.parts.lag_rules import TERMS, Formula, Lag, Trend
from simstudy.unitroot.parts.monte_carlo import MonteCarlo, at_risk
from simstudy.unitroot.parts.null_models import SIEVE_SCHEMES, Resampling, Scheme
from simstudy.unitroot.parts.size_audit import Variant
from simstudy.unitroot.parts.stack import Failures, Ints, Stack, normalised
from simstudy.unitroot.parts.tuning import Balc

Residuals = Literal["unrestricted", "restricted"]
TREND = "deterministic terms: none, constant, constant and trend"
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
    compile_options: ClassVar[Sequence[dict[str, Any]]] = ({},)  # together they use every kernel

    trend: Trend = Field("n", description=TREND)
    draws: int = Field(1000, ge=1, le=10**7, description="simulated or bootstrap series (B)")

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        cls.title = vars(cls).get("title", cls.name)

    @classmethod
    def compile(cls) -> None:
        few = {option: 20 for option in ("draws", "outer_draws") if option in cls.model_fields}
        for options in cls.compile_options:
            with contextlib.suppress(InputError):  # a test that needs more data or options
                validated(cls, few | options).exercise(2)

    def exercise(self, count: int) -> None:
        """Run on a few short walks, so that the kernels of these options are compiled."""
        shape = (count, 60, 2) if self.takes_several else (count, 60)
        walks = np.random.default_rng(0).standard_normal(shape).cumsum(axis=1)
        self.resolve(60).run(walks, np.arange(count, dtype=np.uint64), 0.05)

    @classmethod
    def choices(cls, option: str, given: Mapping[str, Any] = {}) -> tuple[str, ...]:
        """The values that an option may have beside those ``given``, with the main one first."""
        field = cls.model_fields.get(option)
        return get_args(field.annotation) if field else ()

    @classmethod
    def implied(cls, options: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
        """The class or name, and the options, that a request to ``simstudy.test`` stands for."""
        return cls, {"trend": cls.default_trend()} | options

    @classmethod
    def default_trend(cls) -> str:
        """A user's own data get at least a constant, if the test allows one."""
        trend = cls.model_fields["trend"].default
        return "c" if trend == "n" and "c" in cls.choices("trend") else trend

    @classmethod
    def for_one_series(cls, options: dict[str, Any], level: float) -> Self:
        """Validate the options of ``simstudy.test``, which can afford more draws than a study."""
        is_tuned = options.get("lags") == "balc" or "lags" not in cls.model_fields
        own = {"level": level} | ({"draws": 1000, "outer_draws": 1000} if is_tuned else {})
        try:
            if options.get("warp_speed"):
                raise InputError("warp_speed pools a study's replications; one series has none")
            method = validated(cls, {k: own[k] for k in own if k in cls.model_fields} | options)
            method.check_levels([level])
        except InputError as error:
            raise InputError(f"{cls.name}: {error}") from None
        return method

    @classmethod
    def searching_to(cls, lag: int, options: dict[str, Any], n: int) -> dict[str, Any]:
        """Return the options with a ``max_lag`` of ``lag``, if a criterion would stop short of it.

        They are unchanged if they set ``max_lag``, or if ``n`` values leave no room for at least
        ``lag - 1``, which is the lag of a seasonal random walk with that period.
        """
        fields = cls.model_fields
        rule = options.get("lags", fields["lags"].default if "lags" in fields else "balc")
        usual = lag_rules.DEFAULT_MAX_LAG.get(str(rule))
        if not usual or "max_lag" not in fields or {"a", "max_lag"} & set(options):
            return options
        longest = min(lag, lag_rules.longest_fair_lag(n, "ct"))
        if longest >= lag - 1 and longest > lag_rules.lag_from(usual, n):
            with contextlib.suppress(InputError):
                validated(cls, options | {"max_lag": longest}).resolve(n)
                return options | {"max_lag": longest}
        return options

    @classmethod
    def attempts(
        cls, options: dict[str, Any], level: float, data: Floats, keys: Keys
    ) -> Iterator[tuple[Self, list[str]]]:
        """Yield methods with their notes, to try until one has a null model that does not explode.

        A study counts an explosive null model as a failure, but one series deserves an answer.
        """
        method, notes = cls.for_one_series(options, level).fitted(len(data))
        # Resolving drops a level that changes no record, but `details` may need it.
        own = {"level": level} if "level" in cls.model_fields else {}
        yield method.model_copy(update=own), notes

    def fitted(self, n: int) -> tuple[Self, list[str]]:
        """Like ``resolve``, but a default lag that is too long for ``n`` is capped, with a note."""
        return self.resolve(n), []

    @property
    def variant(self) -> Variant:
        own = {"statistic": "tau", "resampling": "iid", "inference": "prepivoted", "lags": "balc"}
        own |= self.options()
        return Variant(self.name, *(own[option] for option in Variant._fields[1:]))

    def statistics(self, series: Floats) -> Floats:
        """The statistic of each row, as ``simstudy.statistics`` returns it."""
        raise InputError(f"the statistic of {self.name} with these options rests on tests or draws")


class SeriesTest(Procedure):
    """A test with one statistic, which it puts together from `unitroot.parts`."""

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
        """The parts of a resolved method."""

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
        has_own_run = not self.run.__module__.startswith("simstudy.")  # which it would bypass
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
        """Put options that have no effect back to their defaults, so that they key no unit."""
        fields = type(self).model_fields
        unused = {o: self.unwritten.get(o, fields[o].default) for o in options if o in fields}
        return self.model_copy(update=unused)


class Bootstrapping(Procedure):
    """The options of the residual bootstrap."""

    unwritten: ClassVar[dict[str, Any]] = {"residuals": "unrestricted"}

    residuals: Residuals | None = Field(
        None,
        description="bootstrap the fit with, or without, the lagged level; by default restricted, "
        "but for moving blocks and the paper's own test: tau with trend n",
    )
    resampling: Scheme = Field("iid", description="the bootstrap's scheme")
    multipliers: Literal["signs", "normal"] = Field(
        "signs", description="of the wild schemes: the signs of normal variables, or those"
    )
    block_length: int | None = Field(
        None, ge=1, description="of the block and dependent schemes; default round(1.75 n^(1/3))"
    )

    def resolve(self, n: int) -> Self:
        unused: dict[str, Any] = {} if "wild" in self.resampling else {"multipliers": "signs"}
        if self.resampling in SIEVE_SCHEMES:
            unused["block_length"] = None
        elif self.block_length and self.block_length > n // 2:
            raise InputError(f"block_length = {self.block_length} is more than half of n = {n}")
        return super().resolve(n).model_copy(update=unused)

    @classmethod
    def implied(cls, options: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
        scheme = options.get("resampling", "iid")
        if "block_length" in options and scheme in SIEVE_SCHEMES:
            raise InputError(f"resampling = {scheme} has no blocks, so it takes no block_length")
        if scheme != "iid" and "prepivoted" in cls.choices("inference"):
            options = {"inference": "prepivoted"} | options  # a scheme asks for the bootstrap
        return super().implied(options)

    @classmethod
    def attempts(
        cls, options: dict[str, Any], level: float, data: Floats, keys: Keys
    ) -> Iterator[tuple[Self, list[str]]]:
        [(method, notes)] = super().attempts(options, level, data, keys)
        yield method, notes
        if method.residuals == "unrestricted" and "residuals" not in options:
            restricted = options | {"residuals": "restricted"}
            [(method, notes)] = super().attempts(restricted, level, data, keys)
            note = (
                f"{cls.title}: the unrestricted fit gives an explosive null model, so the "
                "bootstrap draws from the fit that imposes the unit root (residuals=restricted)."
            )
            yield method, [note, *notes]

    def residual_cautions(self, title: str) -> list[str]:
        is_filtered = self.variant.inference == "prepivoted" and self.resampling in SIEVE_SCHEMES
        if self.residuals == "unrestricted" and is_filtered and self.trend != "n":
            return [f"{title}: residuals=unrestricted has the wrong size at long lags."]
        return []

    def with_residuals(self, are_papers: bool) -> Self:
        """Fill in the default of ``residuals``, which is restricted but for two cases.

        With deterministic terms and a long lag, the unrestricted fit is often explosive. But the
        paper's own test uses it, and moving blocks are conservative without it.
        """
        with_level = self.resampling == "block" or (are_papers and self.resampling == "iid")
        default = "unrestricted" if with_level else "restricted"
        return self.model_copy(update={"residuals": self.residuals or default})

    def resampling_plan(self, n: int) -> Resampling:
        length = self.block_length or min(round(1.75 * n ** (1 / 3)), n // 2)
        unrestricted, signs = self.residuals == "unrestricted", self.multipliers == "signs"
        return Resampling(self.resampling, length, unrestricted, signs)


class Lagged(SeriesTest):
    """The options that set a lag, and the one way in which they are resolved."""

    search_options: ClassVar[tuple[str, ...]] = ("a", "min_lag", "max_lag")

    lags: int | str
    a: float | None = Field(None, gt=0, lt=1, description="use floor(n^a) lags")
    max_lag: Lag | Formula | None = Field(None, description="the longest lag that may be chosen")

    def resolve(self, n: int) -> Self:
        defaults = type(self).model_fields["lags"].default, self.unwritten.get("lags")
        if self.a is not None and self.lags not in defaults:
            raise InputError(f"a = {self.a} and lags = {self.lags} both set the lag: keep one")
        if self.a or isinstance(self.lags, int) or self.lags in lag_rules.FORMULAS:
            lag = lag_rules.whole_part(n**self.a) if self.a else lag_rules.lag_from(self.lags, n)
            resolved = self.at_lag(lag)
        else:
            lag = self.longest(n)
            if lag < self.shortest:
                raise InputError(f"max_lag = {lag} is less than min_lag = {self.shortest}")
            resolved = self.model_copy(update={"max_lag": lag})
        self.require_room(n, lag)
        return resolved

    def fitted(self, n: int) -> tuple[Self, list[str]]:
        if isinstance(self.lags, int) or self.a:
            return self.resolve(n), []
        room = max(lag_rules.longest_fair_lag(n, self.trend), self.shortest)
        if self.lags not in lag_rules.FORMULAS:
            return capped_search(self, n, room) or (self.resolve(n), [])
        with contextlib.suppress(InfeasibleTestError):
            return self.resolve(n), []
        wanted = f"the {lag_rules.lag_from(self.lags, n)} of {self.lags}"
        note = f"The lag is capped at {room}: {n} values leave no room for {wanted}."
        return self.model_copy(update={"lags": room}).resolve(n), [note]

    def longest_tried(self, n: int) -> int | None:
        is_criterion = self.lags in lag_rules.DEFAULT_MAX_LAG and self.lags != "balc"
        return self.longest(n) if is_criterion and self.longest(n) > self.shortest else None

    def at_lag(self, lag: int) -> Self:
        return self.reset(*self.search_options).model_copy(update={"lags": int(lag)})

    @property
    def shortest(self) -> int:
        return 0

    def longest(self, n: int) -> int:
        rule = lag_rules.DEFAULT_MAX_LAG[str(self.lags)] if self.max_lag is None else self.max_lag
        return lag_rules.lag_from(rule, n)

    def require_room(self, n: int, lag: int) -> None:
        """Raise an InfeasibleTestError if ``lag``, or the choice up to it, needs more data."""
        lag_rules.require_room(n, lag, self.trend)


def capped_search(method: Any, n: int, room: int) -> tuple[Any, list[str]] | None:
    """Resolve a method at the longest ``max_lag`` that fits, unless the user gave one."""
    if method.max_lag is not None:
        return method.resolve(n), []
    wanted = method.longest(n)
    for longest in range(min(wanted, room), 0, -1):
        with contextlib.suppress(InfeasibleTestError):
            resolved = method.model_copy(update={"max_lag": longest}).resolve(n)
            short = f"{n} values leave no room for the usual {wanted}"
            note = f"The longest lag tried is capped at {longest}: {short}."
            return resolved, [note] if longest < wanted else []
    return None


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
    needed = math.ceil(1 / level - 1e-9)
    if draws < needed:
        raise InputError(
            f"{option} = {draws} is too few for level {level:g}: use at least {needed}"
        )
