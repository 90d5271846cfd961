"""The calls that write, plan and run a study, and `drop`, which takes cells out of a run."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from simstudy.core.paths import user_path

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from simstudy.engine.plan import Plan

BUDGET = 16_000  # the default of `solve`
Function = TypeVar("Function", bound=Callable[..., Any])


def run(
    study: str | Path | Mapping[str, Any],
    overrides: Sequence[str] | Mapping[str, Any] = (),
    *,
    out: str | Path | None = None,
    progress: bool = True,
    redo: bool = False,
    recompute: str | None = None,
) -> "xr.Dataset":
    """Run or resume a study, and return its cube.

    Parameters
    ----------
    study
        A built-in study's name, the path of a YAML file, or a config as a dict. In a dict, a DGP or
        a method may be any function, a closure or a lambda too.
    overrides
        Changes in Hydra's grammar, such as ``["replications=500", "grid.n=[50,100]"]``, or as a
        dict, such as ``{"replications": 500, "grid.n": [50, 100]}``.
    out
        The run folder; ``runs/NAME`` by default.
    progress
        Whether to show progress: in a notebook, or else on standard error.
    redo
        If your functions or their files have changed, compute just their cells again, and set the
        old records aside in ``replaced/``. Otherwise such a folder is refused.
    recompute
        A condition as in ``where``, such as ``"method == 'ols'"``, or ``"True"`` for all cells.
        The study's cells that meet it are computed again, and their old records are set aside in
        ``replaced/``. Use it after a change that simstudy cannot see, such as a new library.

    Returns
    -------
    xarray.Dataset
        The cube of results. It has a variable for each measure, such as ``rejection_rate``, and a
        dimension for each axis of the grid.

    Examples
    --------
    >>> cube = simstudy.run("mine.yaml", {"replications": 20}, progress=False)  # doctest: +SKIP
    >>> power = cube["rejection_rate"].sel(phi=0.9).to_series()  # doctest: +SKIP
    """
    from simstudy.api.runner import run_study
    from simstudy.engine.folder import run_folder
    from simstudy.study.study import load_study

    loaded = load_study(study, overrides)
    return run_study(loaded, run_folder(loaded, out), progress, redo, recompute)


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
    from simstudy.api.solver import checked_problem, solve_study

    loaded, problem = checked_problem(study, overrides, vary, between, target, measure, budget)
    return solve_study(loaded, problem, out, progress, redo)


def drop(folder: str | Path, condition: str) -> Path:
    """Take cells out of a run and its cube. This runs none of the study's code.

    Parameters
    ----------
    folder
        The run folder.
    condition
        Which cells to drop, as in ``where``. It must match some cells, but not all.

    Returns
    -------
    Path
        A new run folder, ``FOLDER/replaced/N``, which holds the dropped cells and their records.

    Examples
    --------
    >>> simstudy.drop("runs/mine", "phi < 0.9")  # doctest: +SKIP
    PosixPath('runs/mine/replaced/1')
    """
    from simstudy.analysis.cube import write_cube
    from simstudy.engine.redo import dropping

    with dropping(user_path(folder), condition) as (manifest, store, set_aside):
        write_cube(manifest, store)
    return set_aside


def plan(
    study: str | Path | Mapping[str, Any], overrides: Sequence[str] | Mapping[str, Any] = ()
) -> "Plan":
    """Validate a study, and estimate its cost from a pilot of some seconds.

    Parameters
    ----------
    study, overrides
        As for `run`.

    Returns
    -------
    Plan
        With ``cells``, ``tests`` (the distinct ones among the cells), ``replications``, ``chunks``,
        ``core_hours`` and the ``gigabytes`` of its records.

    Examples
    --------
    >>> simstudy.plan("mine.yaml").cells  # doctest: +SKIP
    16
    """
    from simstudy.engine.plan import plan_study
    from simstudy.study.study import load_study

    return plan_study(load_study(study, overrides))


def available() -> dict[str, dict[str, dict[str, Any]]]:
    """List the built-in studies, and the installed DGPs and methods, as ``simstudy list`` does.

    Returns
    -------
    dict
        It has the keys ``studies``, ``dgps`` and ``methods``. Each maps a name to a summary and the
        parameters.

    Examples
    --------
    >>> "adf" in available()["methods"]
    True
    """
    from simstudy.study.listing import listing

    return listing()


def new_study(name: str | Path) -> Path:
    """Write a working study to start from, as ``NAME.yaml`` and ``NAME.py``.

    Parameters
    ----------
    name
        The study's name, which may start with a folder. Existing files are never overwritten.

    Returns
    -------
    Path
        The YAML file.

    Examples
    --------
    >>> simstudy.new_study("mine")  # doctest: +SKIP
    PosixPath('mine.yaml')
    """
    from simstudy.study.starter import write_starter

    return write_starter(user_path(name))


def batched(function: Function) -> Function:
    """Mark a DGP or a method that computes many replications in one call.

    The replications are cut into fixed blocks of up to 256, each with a random stream of its own.
    So the results do not depend on workers, chunks or resuming.

    Parameters
    ----------
    function
        A DGP ``f(rng, n, size, ...)`` that returns ``size`` data sets along its first axis. Or a
        method ``f(rng, data, ...)`` that takes such a stack, and returns an array with one row for
        each data set wherever a plain method returns a number.

    Returns
    -------
    callable
        The same function, marked.

    Examples
    --------
    >>> @batched
    ... def sample(rng, n, size, mu=0.0):
    ...     return mu + rng.standard_normal((size, n))
    >>> @batched
    ... def mean(rng, x):
    ...     return {"estimate": x.mean(axis=1), "se": x.std(axis=1, ddof=1) / x.shape[1] ** 0.5}
    """
    function.simstudy_batched = True  # type: ignore[attr-defined]
    return function
