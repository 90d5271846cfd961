"""The CPU time of a method, which is measured for a batch of replications at a time."""

import math
from typing import NamedTuple


class Timing(NamedTuple):
    """Sums over batches, from which the time of one replication and its standard error follow.

    >>> Timing.of(2, 3.0).plus(Timing.of(2, 1.0)).mean_and_error()
    (1.0, 0.5)
    """

    batches: int = 0
    replications: int = 0
    seconds: float = 0.0
    replications_squared: int = 0
    products: float = 0.0
    seconds_squared: float = 0.0

    @classmethod
    def of(cls, replications: int, seconds: float) -> "Timing":
        """The timing of one batch."""
        return cls(1, replications, seconds, replications**2, replications * seconds, seconds**2)

    def plus(self, other: "Timing") -> "Timing":
        return Timing._make(a + b for a, b in zip(self, other, strict=True))

    def mean_and_error(self) -> tuple[float, float]:
        """The seconds of one replication, and the error of that ratio with batches as clusters."""
        if not self.replications:
            return math.nan, math.nan
        mean = self.seconds / self.replications
        if self.batches < 2:
            return mean, math.nan
        squares = self.seconds_squared - 2 * mean * self.products
        squares += mean**2 * self.replications_squared
        variance = max(squares, 0) * self.batches / (self.batches - 1)
        return mean, math.sqrt(variance) / self.replications
