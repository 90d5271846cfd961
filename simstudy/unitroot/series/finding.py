"""What a test of one series found, as plain data. ``Result`` documents it and shows it."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple, Self

if TYPE_CHECKING:
    from simstudy.core.protocols import Floats
    from simstudy.unitroot.series.reading import Observed


class NullLaw(NamedTuple):
    """A null distribution as a histogram, and which of its tails rejects."""

    edges: "Floats"
    density: "Floats"
    tail: str


@dataclass(frozen=True, kw_only=True)
class Finding:
    method: str
    statistic_name: str
    statistic: float
    pvalue: float
    pvalue_bound: str | None = None
    lags: int
    nobs: int
    trend: str
    inference: str
    resampling: str = "iid"
    draws: int = 0
    seed: int
    null_hypothesis: str
    alternative: str
    level: float
    reject: bool
    conclusion: str = ""
    verdict: str | None = None
    break_index: int | None = None
    break_date: str | None = None
    critical_values: dict[float, float] = field(default_factory=dict)
    sizes: dict[int, float] = field(default_factory=dict)
    parts: tuple[Self, ...] = field(default=(), repr=False)
    notes: tuple[str, ...] = ()

    _series: "Observed" = field(repr=False, compare=False)
    _null: NullLaw | None = field(default=None, repr=False, compare=False)
