"""Arrays and pandas Series become the same checked series."""

import numpy as np
import pandas as pd
import pytest

from simstudy.core.errors import InputError
from tests.unitroot.series.reading.helpers import read_series

VALUES = [3.0, 1.0, 4.0, 1.5, 9.0]
DAYS = pd.date_range("2020-01-01", periods=5)


@pytest.mark.parametrize(
    "data",
    [
        VALUES,
        [None, *VALUES, np.nan],
        np.array(VALUES, np.float32)[:, None],
        np.ma.masked_equal([*VALUES, -1], -1),
        pd.Series([*VALUES, pd.NA], dtype="Float64"),
        pd.DataFrame({"x": VALUES}),
        pd.Series(VALUES, DAYS)[::-1],
        pd.Series(VALUES, DAYS.tz_localize("Europe/Paris"))[::-1],
        pd.Series(VALUES, pd.period_range("2020Q1", periods=5, freq="Q"))[::-1],
        pd.Series(VALUES, range(2001, 2006))[::-1],
        pd.Series(VALUES, list("edcba")),
        pd.Series(VALUES, range(4, -1, -1)),  # as sort_values leaves a frame read newest first
        pd.Series(VALUES, pd.MultiIndex.from_product([["a"], range(5)])),
    ],
)
def test_the_same_series(data):
    assert read_series(data).values.tolist() == VALUES


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ([1, np.nan, 3], "position 1: the value is missing"),
        (pd.Series([1, 2, None, 4, 5], DAYS), r"position 2 \(2020-01-03\): the value is missing"),
        (pd.Series(VALUES, DAYS[[0, 1, 3, 2, 4]]), "position 3: .* out of order"),
        ([1, np.inf], "infinite"),
        ([], "no values"),
        (np.ones((3, 2, 2)), "one or two dimensions"),
        (["a", "b"], "real numbers"),
        ([1j, 2], "real numbers"),
        (pd.Series(DAYS), "real numbers"),
        ("no such.csv", "no such.csv: cannot be read"),
    ],
)
def test_a_refusal_names_the_cause(data, message):
    with pytest.raises(InputError, match=message):
        read_series(data)
