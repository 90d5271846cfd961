"""How long the reader takes for files of 5 MB, in CPU time, beside ``pandas.read_csv``."""

import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from simstudy.unitroot.series.reading import Request, read

SIZE = 5_000_000


def tables() -> Iterator[tuple[str, pd.DataFrame, list[dict[str, Any]]]]:
    """Tables of a little over 5 MB as CSV, each with the requests to time."""
    rng = np.random.default_rng(1)

    def walks(count: int, n: int) -> np.ndarray:
        return np.round(5000 + rng.standard_normal((count, n)).cumsum(axis=1), 2)

    hours = pd.date_range("1990-01-01", periods=250_000, freq="h")
    yield "Long: hourly dates", pd.DataFrame({"date": hours, "x": walks(1, 250_000)[0]}), [{}]
    counted = pd.DataFrame({"t": range(400_000), "x": walks(1, 400_000)[0]})
    yield "Long: a count of time", counted, [{}]
    months, names = pd.period_range("1940-01", periods=1000, freq="M"), range(700)
    index = pd.MultiIndex.from_product([[f"S{i}" for i in names], months], names=["id", "month"])
    panel = pd.DataFrame({"x": walks(700, 1000).ravel()}, index).reset_index()
    yield "Long: a monthly panel", panel, [{"where": "id=S3"}, {"by": "id"}]
    wide = panel.pivot(index="id", columns="month", values="x")
    yield "Wide: months across", wide.reset_index(), [{"row": "S3"}, {"row": "all"}]
    yield "Wide: series across", wide.T.reset_index(), [{"column": "S3"}, {"column": "all"}]


def cpu_seconds(function: Callable[[], object]) -> float:
    began = time.process_time()
    function()
    return time.process_time() - began


def main(rounds: int = 5) -> None:
    print("| File of 5 MB | Options | Seconds | Times `pandas.read_csv` |")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.csv"
        for name, frame, requests in tables():
            text = frame.to_csv(index=False, lineterminator="\n")
            path.write_text(text[: text.index("\n", SIZE) + 1])
            for options in requests:
                both = partial(pd.read_csv, path), partial(read, path, Request.of(**options))
                times = np.array([[*map(cpu_seconds, both)] for _ in range(rounds)])
                seconds, ratio = np.median(times[:, 1]), np.median(times[:, 1] / times[:, 0])
                flags = " ".join(f"`--{flag} {value}`" for flag, value in options.items())
                print(f"| {name} | {flags} | {seconds:.2f} | {ratio:.1f} |", flush=True)
