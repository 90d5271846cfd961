"""The one result type of every test of a single series."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simstudy.core.paths import user_path
from simstudy.unitroot.series import text
from simstudy.unitroot.series.finding import Finding

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True)
class Result(Finding):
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
    """

    def __str__(self) -> str:
        return "\n".join([text.report(self), *(f"Note: {note}" for note in self.notes)])

    def to_dict(self) -> dict[str, Any]:
        """Plain data, as ``simstudy test --json`` prints it."""
        names = [each.name for each in fields(self) if not each.name.startswith("_")]
        plain = {"parts": [part.to_dict() for part in self.parts], "notes": list(self.notes)}
        return {name: getattr(self, name) for name in names} | plain

    def plot(self, path: str | Path | None = None) -> "Figure":
        """The series with its trend, the correlogram, and the null distribution.

        The figure is also saved if there is a ``path``, which ends in .png, .pdf or .svg.
        """
        from simstudy.unitroot.series.figure import draw

        return draw(self, None if path is None else user_path(path))
