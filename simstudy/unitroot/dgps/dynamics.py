"""Three ways to give the autoregressive part. Each takes all the options of ``Linear``."""

from typing import ClassVar

from pydantic import Field

from simstudy.unitroot.dgps.linear import Linear, Numbers, as_tuple


class Arma(Linear):
    """ARMA(p, q) by its coefficients; a random walk by default."""

    name: ClassVar[str] = "arma"

    phi: float | Numbers = Field(1.0, description="the autoregressive coefficient, or a list")

    def ar(self, n: int) -> tuple[float, ...]:
        return as_tuple(self.phi)


class ArRoots(Linear):
    """An autoregression by its real roots: ``(1 - r1 L)(1 - r2 L)... x[t] = e[t]``."""

    name: ClassVar[str] = "ar_roots"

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

    name: ClassVar[str] = "local_to_unity"

    c: float = Field(0.0, description="0 is a unit root, and negative values are stationary")

    def ar(self, n: int) -> tuple[float, ...]:
        return (1 + self.c / n,)
