"""The groups of options that several tests share: the bootstrap, the inference and the lag."""

import contextlib
from collections.abc import Iterator
from typing import Any, ClassVar, Literal, Self

from pydantic import Field

from simstudy.core.errors import InfeasibleTestError, InputError
from simstudy.core.protocols import Floats, Keys
from simstudy.unitroot.methods.base import INFERENCE, Options, Procedure, SeriesTest
from simstudy.unitroot.parts import lag_rules
from simstudy.unitroot.parts.lag_rules import ByCriterion, Fixed, Formula, Lag, LagRule
from simstudy.unitroot.parts.null_models import SIEVE_SCHEMES, Resampling, Scheme

Residuals = Literal["unrestricted", "restricted"]
LAGS = "a lag, a criterion or a formula"


class BootstrapOptions(Procedure):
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
    def implied(cls, options: Options) -> tuple[type[Procedure], Options]:
        scheme = options.get("resampling", "iid")
        if "block_length" in options and scheme in SIEVE_SCHEMES:
            raise InputError(f"resampling = {scheme} has no blocks, so it takes no block_length")
        if scheme != "iid" and "prepivoted" in cls.choices("inference"):
            options = {"inference": "prepivoted"} | options  # a scheme asks for the bootstrap
        return super().implied(options)

    @classmethod
    def attempts(
        cls, options: Options, level: float, data: Floats, keys: Keys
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

    def with_residuals(self, unrestricted: bool) -> Self:
        """Fill in the default of ``residuals``, which is usually restricted.

        With deterministic terms and a long lag, the unrestricted fit is often explosive. It is
        still the default for moving blocks, which are conservative without it, and for the iid
        scheme if the test asks for it, as that of Maitra and Politis (2024) does.
        """
        with_level = self.resampling == "block" or (unrestricted and self.resampling == "iid")
        default = "unrestricted" if with_level else "restricted"
        return self.model_copy(update={"residuals": self.residuals or default})

    def resampling_plan(self, n: int) -> Resampling:
        length = self.block_length or min(round(1.75 * n ** (1 / 3)), n // 2)
        unrestricted, signs = self.residuals == "unrestricted", self.multipliers == "signs"
        return Resampling(self.resampling, length, unrestricted, signs)


class InferenceOptions(BootstrapOptions):
    """The options that say where a p-value comes from."""

    unwritten: ClassVar[dict[str, Any]] = BootstrapOptions.unwritten | {"simulated_lag": "held"}

    inference: Literal["asymptotic", "simulated", "prepivoted"] = Field(
        "asymptotic", description=INFERENCE
    )
    simulated_lag: Literal["chosen", "held"] | None = Field(
        None,
        description="choose each simulated series' lag (default), or hold the data's",
    )


class LagOptions(SeriesTest):
    """The options that set the lag. Resolving them leaves a number, or a rule and its limits."""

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

    def resolve_capped(self, n: int) -> tuple[Self, list[str]]:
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

    @property
    def is_chosen(self) -> bool:
        """Whether a resolved method chooses its lag by a rule that can be applied to each draw."""
        return isinstance(self.lags, str) and self.lags != "balc"

    def lag_rule(self, n: int) -> LagRule:
        return Fixed(self.lags) if isinstance(self.lags, int) else self.rule(n)

    def rule(self, n: int) -> LagRule:
        """Return the rule that applies the criterion which ``lags`` names."""
        return ByCriterion(str(self.lags), self.shortest, self.longest(n))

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
