"""Printing the data of a replayed replication, whatever its shape."""

import json
import math
from typing import Any

import numpy as np
import pandas as pd


def plain(data: Any) -> Any:
    """Convert the data to what JSON can hold. NaN and infinity become None.

    >>> plain({"x": np.array([1.0, np.nan]), "frame": pd.DataFrame({"a": ["u"]})})
    {'x': [1.0, None], 'frame': {'a': ['u']}}
    """
    if isinstance(data, pd.DataFrame | dict):
        return {str(key): plain(value) for key, value in data.items()}
    if hasattr(data, "tolist"):
        data = data.tolist()
    if isinstance(data, list | tuple):
        return [plain(each) for each in data]
    if isinstance(data, float):
        return data if math.isfinite(data) else None
    return data if data is None or isinstance(data, int | str) else str(data)


def text(data: Any) -> str:
    """A series, a matrix or a DataFrame as CSV; anything else as JSON."""
    if isinstance(data, pd.DataFrame):
        return str(data.to_csv(index=False, lineterminator="\n")).removesuffix("\n")
    if isinstance(data, np.ndarray) and data.ndim in (1, 2) and data.dtype.kind in "biuf":
        return "\n".join(",".join(map(str, row)) for row in np.c_[data].tolist())
    return json.dumps(plain(data))
