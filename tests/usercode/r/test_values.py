"""Values pass between R and Python without loss, or are refused. R itself is the judge."""

import datetime

import numpy as np
import pandas as pd
import pytest

from simstudy.usercode.r import from_r, to_r
from simstudy.usercode.r.serialization import UnsupportedError
from simstudy.usercode.r.session import Session

pytestmark = pytest.mark.slow
HELPERS = """
value_of <- function(code) eval(str2lang(code))
is_same <- function(value, code) identical(value, value_of(code))
"""


@pytest.fixture(scope="module")
def call(r):
    session = Session()
    session.ask("load", "helpers.R", HELPERS, None)

    def call(name, *arguments):
        value, notes = session.ask("call", name, None, to_r.List(arguments), None)
        assert not notes
        return value

    yield call
    session.close()


def assert_equal(found, wanted):
    assert type(found) is type(wanted)
    if isinstance(wanted, pd.DataFrame):
        pd.testing.assert_frame_equal(found, wanted)
    elif isinstance(wanted, pd.Series | pd.api.extensions.ExtensionArray):
        pd.testing.assert_series_equal(pd.Series(found), pd.Series(wanted))
    elif isinstance(wanted, np.ndarray):
        np.testing.assert_array_equal(found, wanted, strict=True)
    else:
        assert repr(found) == repr(wanted)


PAIRS = {
    "NULL": None,
    "TRUE": True,
    "3L": 3,
    "1 / 3": 1 / 3,
    "'φ \\U1F600'": "φ \U0001f600",
    "c(-Inf, 5e-324, NaN, NA)": np.array([-np.inf, 5e-324, np.nan, np.nan]),
    "c(1i, 2)": np.array([1j, 2]),
    "numeric(0)": np.array([]),
    "c(-2147483647L, 2L)": np.array([-(2**31) + 1, 2]),
    "c(1L, NA)": pd.array([1, None], "Int64"),
    "c(TRUE, FALSE)": np.array([True, False]),
    "c(TRUE, NA)": pd.array([True, None], "boolean"),
    "NA": pd.NA,
    "c('NA', NA, '')": np.array(["NA", None, ""], object),
    "as.raw(c(0, 255))": b"\0\xff",
    "c(a = 1, b = 2)": pd.Series({"a": 1.0, "b": 2.0}),
    "factor(c('x', NA), c('y', 'x'))": pd.Categorical(["x", None], ["y", "x"]),
    "ordered(c('x', 'y'))": pd.Categorical(["x", "y"], ordered=True),
    "matrix(1:6, 2)": np.array([[1, 3, 5], [2, 4, 6]]),
    "array(1:8 / 2, c(2, 2, 2))": np.arange(1, 9).reshape(2, 2, 2).T / 2,
    "list(a = 1, b = list(c = 'x', d = NULL))": {"a": 1.0, "b": {"c": "x", "d": None}},
    "list(1, 'a')": [1.0, "a"],
    "data.frame(x = c(0.5, NA), k = 1:2, g = factor(c('u', 'v')), s = c('é', NA))": pd.DataFrame(
        {"x": [0.5, np.nan], "k": [1, 2], "g": pd.Categorical(["u", "v"]), "s": ["é", None]}
    ),
    "data.frame(x = 1:2, row.names = c('a', 'b'))": pd.DataFrame({"x": [1, 2]}, ["a", "b"]),
    "data.frame(x = 1:3)[c(3, 1), , drop = FALSE]": pd.DataFrame({"x": [3, 1]}, [2, 0]),
    "data.frame(x = 1)": pd.DataFrame({"x": [1.0]}),
}


@pytest.mark.parametrize("code", PAIRS)
def test_a_value_reaches_python_and_comes_back_identical(call, code):
    found = from_r.as_data(call("value_of", code))
    assert_equal(found, PAIRS[code])
    assert from_r.as_data(call("is_same", found, code)) is True


def test_na_differs_from_nan_and_does_not_make_numpy_warn(call):
    values = from_r.as_data(call("value_of", "c(NA, NaN)"))
    assert from_r.as_data(call("is.nan", values)).tolist() == [False, True]
    with np.errstate(all="raise"):
        values + 1


@pytest.mark.parametrize(
    ("value", "code"),
    [
        ([1.5, 2], "c(1.5, 2)"),
        (("a", "b"), "c('a', 'b')"),
        (np.array([2**40, 1]), "c(2^40, 1)"),
        (np.array([-(2**31), 1], np.int32), "c(-2^31, 1)"),
        (np.ma.array([1.0, 2.0], mask=[True, False]), "c(NA, 2)"),
        (pd.array([1.0, None], "Float64"), "c(1, NA)"),
        (np.arange(6.0)[::2], "c(0, 2, 4)"),
    ],
)
def test_further_values_of_python(call, value, code):
    assert from_r.as_data(call("is_same", value, code)) is True


def test_dimnames_become_labels(call):
    found = from_r.as_data(
        call("value_of", "matrix(1:4, 2, dimnames = list(r = 1:2, c('a', 'b')))")
    )
    assert_equal(found, pd.DataFrame({"a": [1, 2], "b": [3, 4]}, pd.Index(["1", "2"], name="r")))


def test_in_a_result_one_number_is_a_number_and_na_is_nan(call):
    code = "list(statistic = c(t = 2), pvalue = matrix(0.5), se = NA, k = c(1L, NA))"
    found = from_r.as_result(call("value_of", code))
    assert_equal(found, {"statistic": 2.0, "pvalue": 0.5, "se": np.nan, "k": np.array([1, np.nan])})
    assert from_r.as_result(call("value_of", "c(estimate = 1)")) == {"estimate": 1.0}


@pytest.mark.parametrize(
    ("code", "what"),
    [
        ("list(f = sum)", "a function"),
        ("y ~ x", "a formula"),
        ("Sys.Date()", "class Date"),
        ("list(a = 1, a = 2)", "missing or repeated"),
        ("list(a = 1, 2)", "missing or repeated"),
        ("array(1, c(2, 1, 1), list(1:2, 1, 1))", "more than two dimensions"),
    ],
)
def test_what_python_cannot_hold_is_refused(call, code, what):
    with pytest.raises(UnsupportedError, match=what):
        from_r.as_data(call("value_of", code))


@pytest.mark.parametrize(
    "value",
    [2**53 + 1, 2**70, {1: 2}, {1}, "a\0", datetime.date.min, pd.Series(pd.to_datetime([0, 1]))],
)
def test_what_r_cannot_hold_is_refused(value):
    with pytest.raises(UnsupportedError):
        to_r.serialized(value)
