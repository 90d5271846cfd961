"""Reading and exporting every replication of a run."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from simstudy.core.paths import user_path

if TYPE_CHECKING:
    import pandas as pd

_ROWS_AT_A_TIME = 50_000


def load_records(folder: str | Path) -> "pd.DataFrame":
    """Read every stored replication of a run, finished or not. This runs none of the study's code.

    Parameters
    ----------
    folder
        The run folder.

    Returns
    -------
    pandas.DataFrame
        A row for each cell and replication, and for each level if there are several. The columns
        are the axes, ``replication``, all that the methods returned, ``status`` ("ok", or why it
        failed), ``message`` and ``warnings``. A name that is taken gets the prefix ``result.``.
        A vector has a column for each element, such as ``estimate[3]``.
        A boolean axis holds "true" and "false", which also equal True and False; use
        ``.astype(bool)`` for real booleans.

    Examples
    --------
    >>> records = simstudy.load_records("runs/mine")  # doctest: +SKIP
    >>> failed = records[records["status"] != "ok"]  # doctest: +SKIP
    """
    from simstudy.store.frame import records_frame

    return records_frame(user_path(folder))


def records_csv(folder: str | Path) -> Iterator[str]:
    """The records as CSV text, in parts, so that a large table need not be held twice."""
    from simstudy.report.text import csv_text

    frame = load_records(folder)
    yield csv_text([frame.columns])
    for start in range(0, len(frame), _ROWS_AT_A_TIME):
        part = frame.iloc[start : start + _ROWS_AT_A_TIME].astype(object)
        yield csv_text(part.where(part.notna(), "").itertuples(index=False, name=None))
