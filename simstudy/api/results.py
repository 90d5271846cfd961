"""The calls that read a run folder."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simstudy.api.records import records_csv
from simstudy.core.paths import user_path

if TYPE_CHECKING:
    import xarray as xr

    from simstudy.analysis.run_status import RunStatus
    from simstudy.engine.replay import Replay


def load(folder: str | Path) -> "xr.Dataset":
    """Open the results of a run, finished or not. This runs none of the study's code.

    Parameters
    ----------
    folder
        The run folder, or a folder with just its cube.

    Returns
    -------
    xarray.Dataset
        The cube, as `run` returns it.

    Examples
    --------
    >>> cube = simstudy.load("runs/mine")  # doctest: +SKIP
    >>> sizes = cube["rejection_rate"].sel(phi=1)  # doctest: +SKIP
    """
    from simstudy.analysis.cube import open_cube

    return open_cube(user_path(folder))


def export(folder: str | Path, *, records: bool = False) -> str:
    """Return the results of a run as tidy CSV, with a row for each cell.

    Parameters
    ----------
    folder
        The run folder.
    records
        Export every replication instead, as in `load_records`.

    Returns
    -------
    str
        The text of the CSV file.

    Examples
    --------
    >>> header, *rows = simstudy.export("runs/mine").splitlines()  # doctest: +SKIP
    """
    from simstudy.report.export import tidy_csv

    if records:
        return "".join(records_csv(folder))
    return tidy_csv(load(folder))


def write_report(
    folder: str | Path, *, out: str | Path | None = None, layout: str | Path | None = None
) -> Path:
    """Write a run's tables and figures, a page and a LaTeX file that hold them all.

    Parameters
    ----------
    folder
        The run folder, or a folder with just its cube.
    out
        Where to write; by default ``FOLDER/report``. The files of this study's earlier report
        there are removed, and no others.
    layout
        A built-in study or a YAML file, whose ``report`` section, and any ``title`` and
        ``description``, replace those stored with the run. The run is not changed.

    Returns
    -------
    Path
        The page, ``report.html``. As the value of a notebook's cell, it shows that page.

    Examples
    --------
    >>> simstudy.write_report("runs/mine").name  # doctest: +SKIP
    'report.html'
    """
    from simstudy.analysis.cube import folder_of
    from simstudy.core.notebook import Page
    from simstudy.report.write import write_all

    home = user_path(out) if out else folder_of(user_path(folder)) / "report"
    return Page(write_all(load(folder), home, layout, is_shared=bool(out)))


def run_status(folder: str | Path) -> "RunStatus":
    """Check every stored file of a run, and count what is done, missing and failed.

    Parameters
    ----------
    folder
        The run folder.

    Returns
    -------
    RunStatus
        The counts, with the commonest errors and warnings.

    Examples
    --------
    >>> status = simstudy.run_status("runs/mine")  # doctest: +SKIP
    >>> status.done == status.planned  # doctest: +SKIP
    True
    """
    from simstudy.analysis.run_status import status_of

    return status_of(user_path(folder))


def replay(
    folder: str | Path, cell: Mapping[str, Any], replication: int, *, run_code: bool = False
) -> "Replay":
    """Make one replication (counted from 0) of a cell again: its data and its result.

    Parameters
    ----------
    folder
        The run folder.
    cell
        A value for each axis that has several, such as ``{"phi": 1, "n": 100}``.
    replication
        Its number.
    run_code
        A study with a user's own function is replayed only if this allows running it.

    Returns
    -------
    Replay
        ``series`` holds the data, and ``result`` a dict of what the method gave. ``matches_stored``
        says whether the record agrees, and is None if the run has not computed this replication.

    Examples
    --------
    >>> cell = {"phi": 1, "share": 0, "method": "crossings"}  # doctest: +SKIP
    >>> simstudy.replay("runs/mine", cell, 3, run_code=True).matches_stored  # doctest: +SKIP
    True
    """
    from simstudy.engine.replay import replay_one

    return replay_one(user_path(folder), cell, replication, run_code)
