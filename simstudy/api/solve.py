"""The call that finds a sample size, or the value of any other parameter."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

BUDGET = 16_000


def solve(
    study: str | Path | Mapping[str, Any],
    overrides: Sequence[str] | Mapping[str, Any] = (),
    *,
    vary: str,
    between: Sequence[float],
    target: float,
    measure: str = "rejection_rate",
    budget: int = BUDGET,
    out: str | Path | None = None,
    progress: bool = True,
    redo: bool = False,
) -> "pd.DataFrame":
    """Find the sample size, or the effect, at which a measure reaches a target.

    The replications are kept in a run folder, so the same call resumes, and a larger budget adds
    to them. The folder also gets ``solution.csv``, and the fitted curves as ``solution.png``
    and ``solution.pdf``.

    Parameters
    ----------
    study, overrides
        As for `run`. The study's ``replications`` and ``target_mcse`` are not used.
    vary
        An axis, or any option of the DGP, a method or the setup.
    between
        The ends of the range. ``n`` is a whole number. So is another parameter if both ends are
        of type ``int`` and the study gives it no ``float``.
    target
        The value that the measure should reach.
    measure
        Such as ``"rmse"``, ``"coverage"`` or ``"interval_width"``. It may rise or fall.
    budget
        The most replications for each row of the result.
    out
        The run folder; ``runs/NAME_solve_VARY`` by default.
    progress, redo
        As for `run`.

    Returns
    -------
    pandas.DataFrame
        A row for each cell of the other axes, and for each level and estimand if there are
        several. ``value`` is the answer, and ``lower`` and ``upper`` its 95% interval. For a whole
        number, ``value`` is the fitted ``crossing`` rounded up, and the interval is rounded
        outwards. ``replications`` is how many it took. Unless ``status`` is "found", ``note`` says
        what is wrong, and ``value`` may be NaN.

    Examples
    --------
    >>> found = simstudy.solve("t.yaml", vary="n", between=(10, 500), target=0.8)  # doctest: +SKIP
    >>> value, lower, upper = found.loc[0, ["value", "lower", "upper"]]  # doctest: +SKIP
    """
    from simstudy.api.solve_request import solve_request
    from simstudy.api.solver import solve_study

    request = solve_request(study, overrides, vary, between, target, measure, budget, out)
    return solve_study(request, progress, redo)
