"""The result of a test of one series, or of several series together."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from simstudy.core.paths import user_path
from simstudy.unitroot.series import text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from simstudy.core.protocols import Floats
    from simstudy.unitroot.series.reading import Observed


class NullLaw(NamedTuple):
    """A null distribution as a histogram, and which of its tails rejects."""

    edges: "Floats"
    density: "Floats"
    tail: str
    draws: "Floats | None" = None  # the statistics behind it, in the order drawn


@dataclass(frozen=True, kw_only=True)
class Result:
    """What ``simstudy.test`` found. Printing it gives a table and a conclusion in words.

    Attributes
    ----------
    method, statistic_name
        Such as ``adf`` and ``tau``.
    statistic, pvalue
        The p-value is only a bound where ``pvalue_bound`` says so.
    pvalue_bound
        ``"<"`` or ``">"`` if the statistic lies beyond every tabled or simulated value, else None.
    lags
        The lagged differences used, or the bandwidth of ``pp`` and ``kpss``.
    nobs
        The rows of the test's regression.
    trend
        The deterministic terms: ``n``, ``c`` or ``ct``.
    inference, resampling, draws, seed
        Where the p-value comes from, by which scheme if from a bootstrap, and
        from how many series; 0 if from a table.
    null_hypothesis, alternative, level, reject, conclusion
        The hypotheses, and the decision as a flag and in words.
    verdict
        Of the overview and the sequential procedure: ``stationary``, ``unit_root``, ``explosive``
        or ``inconclusive``. None for a single test.
    break_index, break_date
        Of ``zivot_andrews``: the last observation before the break, counted from 1, and its date if
        the series has dates.
    details
        Whatever else the test reports, by name.
    critical_values
        By level.
    sizes
        With ``lags="balc"``, the bootstrap size of each candidate. The paper's own BALC stops as
        soon as it knows the winner, so it has none.
    parts
        The results behind a table of several: the tests of an overview, the steps of the
        sequential procedure, the three trends, or a test's other statistics.
    notes
        What was skipped, capped or assumed.

    Examples
    --------
    >>> import numpy as np, simstudy
    >>> result = simstudy.test(np.random.default_rng(0).standard_normal(200), "adf")
    >>> result.null_hypothesis, result.reject
    ('unit root', True)
    """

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
    details: dict[str, Any] = field(default_factory=dict)
    critical_values: dict[float, float] = field(default_factory=dict)
    sizes: dict[int, float] = field(default_factory=dict)
    parts: tuple[Self, ...] = field(default=(), repr=False)
    notes: tuple[str, ...] = ()

    _series: "Observed" = field(repr=False, compare=False)
    _null: NullLaw | None = field(default=None, repr=False, compare=False)
    _family: str = field(default="", repr=False, compare=False)  # such as ADF
    _title: str = field(default="", repr=False, compare=False)  # such as ADF tau
    _curves: Mapping[str, "Floats"] = field(default_factory=dict, repr=False, compare=False)
    _inputs: tuple["Observed", ...] = field(default=(), repr=False, compare=False)  # if several

    def __str__(self) -> str:
        return text.report(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Load a pickle. One from release 0.2 lacks some fields."""
        title = f"{state['method']} {state['statistic_name']}"
        vars(self).update({"details": {}, "_curves": {}, "_title": title} | state)

    @property
    def _tests(self) -> tuple["Result", ...]:
        """The results that each get a row of CSV. The first stands for all among many series."""
        return self.parts or (self,)

    def to_dict(self) -> dict[str, Any]:
        """Plain data, as ``simstudy test --json`` prints it."""
        names = [each.name for each in fields(self) if not each.name.startswith("_")]
        plain = {"parts": [part.to_dict() for part in self.parts], "notes": list(self.notes)}
        return {name: getattr(self, name) for name in names} | plain

    def plot(self, path: str | Path | None = None) -> "Figure":
        """Draw the series with its trend, the correlogram, and the null distribution.

        Parameters
        ----------
        path
            Where to save the figure, if anywhere. It ends in .png, .pdf or .svg.

        Returns
        -------
        matplotlib.figure.Figure
            The figure.
        """
        from simstudy.unitroot.series.figure import draw

        return draw(self, None if path is None else user_path(path))
