"""Linear DGPs: innovations, an ARMA recursion, and deterministic terms with a break.

Three classes give the autoregressive part in three ways, and share all other options.
"""

import functools
import math
from abc import abstractmethod
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, StrictFloat, model_validator

from simstudy.core.errors import InputError
from simstudy.core.protocols import DGP, Floats, Keys, Settings
from simstudy.unitroot import kernels
from simstudy.unitroot.parts.lag_rules import whole_part


class Innovations(Settings):
    """Uncorrelated errors of mean 0 and variance 1; independent and normal by default."""

    df: float | None = Field(None, gt=2, description="Student t innovations with this many df")
    skewness: float = Field(
        0.0, ge=-20, le=20, description="centred gamma innovations with this skewness"
    )
    garch_alpha: float = Field(0.0, ge=0, description="GARCH(1,1): weight of the squared error")
    garch_beta: float = Field(0.0, ge=0, description="GARCH(1,1): weight of the last variance")

    @model_validator(mode="after")
    def _check_innovations(self) -> Self:
        if self.df is not None and self.skewness:
            raise InputError("df and skewness both set the law of the innovations: keep one")
        if self.garch_alpha + self.garch_beta >= 1:
            raise InputError(
                f"garch_alpha + garch_beta = {self.garch_alpha + self.garch_beta:g} "
                "must be less than 1, or the errors have no variance"
            )
        return self

    @property
    def is_normal(self) -> bool:
        # With less skewness, centring the gamma would cancel its digits.
        return self.df is None and abs(self.skewness) <= 1e-6

    def innovations(self, rng: np.random.Generator, count: int) -> Floats:
        if self.is_normal:
            return rng.standard_normal(count)
        if self.df is not None:
            return rng.standard_t(self.df, count) * math.sqrt(1 - 2 / self.df)
        shape = 4 / self.skewness**2
        return (rng.standard_gamma(shape, count) - shape) * (self.skewness / 2)


class Deterministic(Settings):
    """A line, with one date that may hold an outlier, or a change of level, slope or variance."""

    intercept: float = Field(0.0, description="added to the series")
    slope: float = Field(0.0, description="a linear trend: slope * t is added to the series")
    level_break: float = Field(0.0, description="the change of level after the break")
    trend_break: float = Field(0.0, description="the change of slope after the break")
    variance_ratio: float = Field(1.0, gt=0, description="the errors' variance after the break")
    outlier: float = Field(0.0, description="added to the one value that follows the break")
    break_at: float = Field(0.5, gt=0, lt=1, description="the share of the sample before the break")

    def before_break(self, n: int) -> int:
        return whole_part(self.break_at * n)

    def add_terms(self, x: Floats) -> Floats:
        n = x.shape[-1]
        if self.intercept or self.slope:
            x += self.intercept + self.slope * np.arange(1, n + 1)
        if self.level_break or self.trend_break:
            before = self.before_break(n)
            x[..., before:] += self.level_break + self.trend_break * np.arange(1, n - before + 1)
        if self.outlier:
            x[..., min(self.before_break(n), n - 1)] += self.outlier
        return x


Numbers = Annotated[tuple[StrictFloat, ...], Field(strict=False, max_length=100)]
_LARGEST_GROWTH = 1e100  # its square still fits a float, with room to spare


class Linear(Deterministic, Innovations, DGP):
    """``x[t] = drift + sum(ar[j] x[t-j]) + e[t] + sum(theta[j] e[t-j])``, plus deterministic terms.

    A subclass gives the autoregressive coefficients.
    """

    theta: float | Numbers = Field(0.0, description="the moving-average coefficient, or a list")
    drift: float = Field(0.0, description="a constant inside the recursion")
    start: Literal["zero", "stationary"] | float = Field(
        "zero", description="the presample: zero, stationary, or a value of x"
    )
    burn_in: Annotated[int, Field(ge=0, le=10**6)] | Literal["n"] = Field(
        0, description="start-up values to drop: a number, or n"
    )

    @abstractmethod
    def ar(self, n: int) -> tuple[float, ...]:
        """The autoregressive coefficients for series of length ``n``."""

    @classmethod
    def compile(cls) -> None:
        cls(garch_alpha=0.1).generate_all(np.zeros((2, 4), np.uint64), 60)

    def resolve(self, n: int) -> Self:
        root = _largest_root(self.ar(n))
        if root > _LARGEST_GROWTH ** (1 / self._length(n)):
            raise InputError(f"an autoregressive root of size {root:g} overflows at n = {n}")
        self._recursion(n)
        return self

    def generate(self, rng: np.random.Generator, n: int) -> Floats:
        recursion, innovations = self._recursion(n), self.innovations(rng, self._length(n))
        past = recursion.past
        if recursion.spread is not None:
            past = past + recursion.spread @ rng.standard_normal(len(past))
        return self._from(innovations[None], past, n)[0]

    def generate_all(self, streams: Keys, n: int) -> Floats | None:
        recursion = self._recursion(n)
        if not self.is_normal or recursion.spread is not None or self._length(n) > 4 * n:
            return None
        return self._from(kernels.gaussian.normals(streams, self._length(n)), recursion.past, n)

    def _from(self, x: Floats, past: Floats, n: int) -> Floats:
        """Turn rows of innovations into series, in place."""
        recursion = self._recursion(n)
        if self.garch_alpha:
            kernels.filters.garch(x, self.garch_alpha, self.garch_beta)
        if self.variance_ratio != 1:
            x[:, self.before_break(n) - n :] *= math.sqrt(self.variance_ratio)
        ahead = np.zeros(len(past) + 1)
        kernels.filters.arma(x, recursion.ar, recursion.ma, recursion.drift, past, ahead)
        return self.add_terms((np.cumsum(x, axis=1) if recursion.summed else x)[:, -n:])

    def _length(self, n: int) -> int:
        return n + (n if self.burn_in == "n" else self.burn_in)

    def _recursion(self, n: int) -> "_Recursion":
        return _recursion(self.ar(n), as_tuple(self.theta), self.drift, self.start)


class _Recursion(NamedTuple):
    """The arguments of ``kernels.filters.arma``."""

    ar: Floats
    ma: Floats
    drift: float
    past: Floats
    spread: Floats | None = None  # a square root of the covariance of a random past
    summed: bool = False  # the recursion gives the differences


def as_tuple(value: float | tuple[float, ...]) -> tuple[float, ...]:
    return value if isinstance(value, tuple) else (value,)


@functools.lru_cache(maxsize=256)
def _recursion(
    phi: tuple[float, ...], theta: tuple[float, ...], drift: float, start: str | float
) -> _Recursion:
    summed = start == "stationary" and abs(1 - math.fsum(phi)) < 1e-12
    if summed:  # divide the polynomial by 1 - L
        phi = tuple(np.cumsum(phi)[:-1] - 1)
    order = max(len(phi), len(theta), 1)
    ar, ma = (np.pad(np.array(given, float), (0, order - len(given))) for given in (phi, theta))
    reach = np.cumsum(ar[::-1])[::-1]  # what a presample of ones adds to each x[t]
    if start != "stationary":
        return _Recursion(ar, ma, drift, reach * (0.0 if start == "zero" else float(start)))
    if _largest_root(phi) > 1 - 1e-7:
        raise InputError(
            "start = stationary needs autoregressive roots inside the unit circle, "
            "apart from one root of 1: use start = zero"
        )
    return _Recursion(ar, ma, drift, reach * drift / (1 - ar.sum()), _spread(ar, ma), summed)


def _spread(ar: Floats, ma: Floats) -> Floats:
    """The past follows ``s = A s + (ar + ma) e``. Each round doubles the terms of its variance."""
    transition = np.eye(len(ar), k=1)
    transition[:, 0] = ar
    covariance = np.outer(ar + ma, ar + ma)
    for _ in range(40):
        covariance = covariance + transition @ covariance @ transition.T
        transition = transition @ transition
    values, vectors = np.linalg.eigh(covariance)
    # The symmetric root is the one that does not depend on the signs of the eigenvectors.
    return (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T


def _largest_root(ar: tuple[float, ...]) -> float:
    if not np.isfinite(ar).all():
        return math.inf
    return float(np.abs(np.roots([1, *np.negative(ar)])).max(initial=0))


class Arma(Linear):
    """ARMA(p, q) by its coefficients; a random walk by default."""

    name = "arma"

    phi: float | Numbers = Field(1.0, description="the autoregressive coefficient, or a list")

    def ar(self, n: int) -> tuple[float, ...]:
        return as_tuple(self.phi)


class ArRoots(Linear):
    """An autoregression by its real roots: ``(1 - r1 L)(1 - r2 L)... x[t] = e[t]``."""

    name = "ar_roots"

    r1: float = Field(1.0, description="the first root; 1 is a unit root")
    r2: float = Field(0.0, description="the second root")
    more_roots: float | Numbers = Field((), description="a third root, or a list of further roots")

    def ar(self, n: int) -> tuple[float, ...]:
        polynomial = [1.0]
        for root in (self.r1, self.r2, *as_tuple(self.more_roots)):
            pairs = zip([*polynomial, 0.0], [0.0, *polynomial], strict=True)
            polynomial = [own - root * lower for own, lower in pairs]
        return tuple(-coefficient for coefficient in polynomial[1:])


class LocalToUnity(Linear):
    """A root that nears 1 as the sample grows: ``phi = 1 + c / n``."""

    name = "local_to_unity"

    c: float = Field(0.0, description="0 is a unit root, and negative values are stationary")

    def ar(self, n: int) -> tuple[float, ...]:
        return (1 + self.c / n,)
