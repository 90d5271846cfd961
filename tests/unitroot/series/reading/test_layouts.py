"""Panels, dates in parts, missing values, ranges and transforms."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from simstudy.core.errors import InputError
from simstudy.unitroot.series.reading import Request, read_aligned
from tests.unitroot.series.reading.helpers import read_series

X = np.round(20 + np.random.default_rng(1).standard_normal(36).cumsum(), 2)
MONTHS = pd.date_range("2001-01-01", periods=36, freq="MS")
YEARS = np.arange(1980, 2016)


def lines(header, *columns, between=","):
    rows = [between.join(map(str, row)) for row in zip(*columns, strict=True)]
    return "\n".join([header, *rows] if header else rows)


INDEXES = {
    "YYYYMM": MONTHS.strftime("%Y%m").astype(int),
    "text years": YEARS.astype(str),
    "year and month": pd.MultiIndex.from_arrays([MONTHS.year, MONTHS.month]),
    "one country": pd.MultiIndex.from_product([["A"], YEARS]),
    "named levels": pd.MultiIndex.from_product([["A"], MONTHS], names=["country", "date"]),
    "dates": MONTHS.date,
    "durations": MONTHS - MONTHS[0],
}


@pytest.mark.parametrize("index", INDEXES.values(), ids=INDEXES)
@pytest.mark.parametrize("step", [1, -1])
def test_an_index_puts_the_series_in_order(index, step):
    np.testing.assert_array_equal(read_series(pd.Series(X, index).iloc[::step]).values, X)


@pytest.mark.parametrize("coordinate", [{"time": MONTHS}, {"year": YEARS}])
def test_an_xarray_time_axis(coordinate):
    array = xr.DataArray(X, coordinate, name="x")[::-1]
    for data in (array, array.expand_dims(lat=[50.0]), array.to_dataset()):
        np.testing.assert_array_equal(read_series(data).values, X)


@pytest.mark.parametrize(
    "index",
    [
        pd.MultiIndex.from_product([["A", "B"], YEARS[:18]], names=["country", "year"]),
        pd.MultiIndex.from_product([["A", "B"], YEARS[:18]]),
        pd.MultiIndex.from_product([YEARS[:18], ["A", "B"]]),
        pd.MultiIndex.from_product([["A", "B"], range(18)]),
        np.tile(YEARS[:18], 2),
        np.repeat(YEARS[:18], 2),
        pd.Index(np.tile(YEARS[:12], 3), name="time"),
    ],
)
def test_a_panel_is_never_joined(index):
    with pytest.raises(InputError, match=r"comes twice.*--where.*--by"):
        read_series(pd.Series(X, index))


@pytest.mark.parametrize("numbers", [range(1200, 1236), range(20000, 20360, 10)])
def test_row_numbers_never_reverse_a_series(read, numbers):
    np.testing.assert_array_equal(read_series(pd.Series(X, numbers[::-1])).values, X)
    np.testing.assert_array_equal(read(lines(",x", numbers[::-1], X)).values, X)


def test_a_series_of_a_panel_by_its_index():
    index = pd.MultiIndex.from_product([["A", "B"], YEARS[:18]], names=["country", "year"])
    series = read_series(pd.Series(X, index, name="gdp"), where={"country": "B"})
    assert (series.values.tolist(), series.name) == (X[18:].tolist(), "gdp (B)")


DAYS = pd.date_range("2000-12-15", periods=36)
FILES = {
    "nameless year and month": lines("", MONTHS.year[::-1], MONTHS.month[::-1], X[::-1]),
    "day of the year": lines("YEAR,DOY,x", DAYS.year[::-1], DAYS.day_of_year[::-1], X[::-1]),
    "percent comments": "% Made up, in 2024\n%\n% Year, Month,  x\n"
    + lines("", MONTHS.year, MONTHS.month, X, between="   "),
    "row numbers like years": lines(",date,x", range(1900, 1936), MONTHS.date[::-1], X[::-1]),
    "shuffled row numbers": lines(",year,x", np.arange(36) * 7 % 36, YEARS, X),
    "row numbers above units": lines(",x\n(no),(kg)", range(35, -1, -1), X),
    "row numbers beside years": lines(",when,x", range(1900, 1936), YEARS[::-1], X[::-1]),
    "tabs, and a number in a label": "\t".join(map(str, ["name", *YEARS, "\nZone 3", *X])),
    "a title with a number": "Table 3\n\n" + lines("unit year x", "A" * 36, YEARS, X, between=" "),
    "one row of dates": f"{','.join(map(str, MONTHS.date))}\n{','.join(map(str, X))}",
    "dressed years": f"name,{','.join(f'{y} [YR{y}]' for y in YEARS)}\nA,{','.join(map(str, X))}",
    "a year in each name": f"id,{','.join(f'gdp{y}' for y in YEARS)}\nA,{','.join(map(str, X))}",
    "quarters across": lines("year,Q1,Q2,Q3,Q4", YEARS[:9][::-1], *X.reshape(9, 4)[::-1].T),
    "roman quarters": lines(
        "when,x", [f"{y}-{q}" for y in YEARS[:9] for q in ("I", "II", "III", "IV")][::-1], X[::-1]
    ),
}


@pytest.mark.parametrize("content", FILES.values(), ids=FILES)
def test_the_same_series(read, content):
    series = read(content)
    np.testing.assert_array_equal(series.values, X)
    assert "gap" not in " ".join(series.notes)


def test_a_header_row_for_each_ticker(read):
    content = "Price,Close,Close\nTicker,A,B\nDate,,\n" + lines("", DAYS.date, X + 1, X)
    np.testing.assert_array_equal(read(content, "Close B").values, X)
    with pytest.raises(InputError, match="a name such as 'A Close'"):
        read(content, "Close")


@pytest.mark.parametrize("summary", [np.mean, np.sum, None])
def test_period_13_is_left_out_only_if_it_sums_up_the_year(read, summary):
    years = X.reshape(3, 12)
    values = np.column_stack([years, summary(years, axis=1) if summary else years[:, -1] + 1])
    content = lines("year,period,x", np.repeat(YEARS[:3], 13), [*range(1, 14)] * 3, values.ravel())
    np.testing.assert_array_equal(read(content).values, X if summary else values.ravel())


def test_month_13_in_one_column(read):
    for form in ("{}{:02}", "{}M{:02}"):
        keys = [form.format(year, month) for year in YEARS[:3] for month in range(1, 14)]
        values = np.column_stack([X.reshape(3, 12), [1.5] * 3]).ravel()
        np.testing.assert_array_equal(read(lines("when,x", keys, values)).values, X)


def test_a_repeated_hour_needs_a_night_when_clocks_go_back(read):
    local = pd.date_range("2023-10-28 23:00", periods=36, freq="15min", tz="Europe/Berlin")
    times = local.tz_localize(None)
    np.testing.assert_array_equal(read(lines("time,x", times[::-1], X[::-1])).values, X)
    with pytest.raises(InputError, match="comes twice"):
        read(lines("time,x", times + pd.Timedelta(days=3), X))


def archive(name):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as file:
        file.writestr(name, "")
    return out.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (archive("readme.txt"), "zip archive of 'readme.txt'"),
        (archive("content.xml"), "OpenDocument"),
        (b"\x89HDF\r\n\x1a\n\0", "NetCDF"),
        (b"$FL2@(#) SPSS\0", "SPSS"),
        (b"<stata_dta> cut off", "not a readable Stata file"),
        (lines("when,x", [f"saison {y}" for y in YEARS[::-1]], X), "not a known form"),
        (lines("id,when,x", "ab" * 18, [f"fy {y}" for y in np.repeat(YEARS[:18], 2)], X), "repeat"),
        (lines("id,when,x", "ab" * 18, np.repeat(YEARS[:18], 2), X), "--by id"),
        (lines("id,t,x", ["a"] * 18 + ["b"] * 18, [*range(18)] * 2, X), "--by id"),
        (lines("year,id,x", np.repeat(YEARS[:3], 12), [*range(1, 13)] * 3, X), "--column"),
    ],
    ids=range(10),
)
def test_a_refusal_names_the_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def holed(code, dtype=float):
    return np.where(np.arange(36) == 9, code, X).astype(dtype)


@pytest.mark.parametrize("code", [999.9, 9999.9, -32768, -9.99, 1e20, -99, 9.96921e36])
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_a_code_is_missing(code, dtype):
    with pytest.raises(InputError, match=r"position 9: .* code for a missing value.*--na none"):
        read_series(holed(code, dtype))
    assert len(read_series(holed(code, dtype), missing="drop").values) == 35
    assert read_series(holed(code, dtype), na="none").values[9] == dtype(code)


def test_a_code_is_data_among_values_like_it():
    assert read_series(holed(19.9) + 980).values[9] == 999.9
    rising = np.linspace(100, 2000, 200) + np.tile([0, 1.5], 100)
    rising[5] = 999.9  # inside the range, but far from its neighbours
    assert len(read_series(rising, missing="drop").values) == 199


def test_the_users_own_codes(read):
    content = lines("year,x", YEARS, ["gone", *X[1:9], 0, *X[10:]])
    series = read(content, na=["gone", 0], missing="interpolate")
    np.testing.assert_allclose(series.values, [*X[1:9], (X[8] + X[10]) / 2, *X[10:]])
    assert "Interpolated 1 missing value inside the series (2.9%)" in series.notes[-1]


@pytest.mark.parametrize(
    "dates",
    [
        MONTHS.date,
        (MONTHS + pd.offsets.MonthEnd()).date,
        MONTHS.tz_localize("Asia/Tokyo"),
        MONTHS.strftime("%YM%m"),
        MONTHS.strftime("%Y%m"),
        MONTHS.strftime("%Y.%m"),
        np.round(2001 + np.arange(36) / 12, 2),
        (MONTHS - pd.Timestamp("1899-12-30")).days,
    ],
    ids=range(8),
)
@pytest.mark.parametrize(
    ("start", "end", "kept"),
    [
        ("2002", "2002", slice(12, 24)),
        ("2001-02", "2002Q3", slice(1, 21)),
        ("2001Q2", None, slice(3, 36)),
        (None, "2001-11-30", slice(0, 11)),
        ("200103", "Dec 2002", slice(2, 24)),
    ],
)
def test_a_range_includes_both_its_periods(read, dates, start, end, kept):
    series = read(lines("date,x", dates, X), start=start, end=end)
    np.testing.assert_array_equal(series.values, X[kept])


def test_the_range_comes_before_missing_values_and_logarithms():
    values = pd.Series([-1, np.nan, *X[2:]], YEARS)
    series = read_series(values, start=1982, transform="log,diff,diff")
    np.testing.assert_array_equal(series.values, np.diff(np.log(X[2:]), 2))
    assert (series.labels[0], series.notes) == ("1984", ())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": 2030}, "no date lies in the range from 2030"),
        ({"start": "01/02/2002"}, "could be two dates"),
        ({"end": "soon"}, "'soon' is not a date"),
        ({"transform": "diff,log"}, "has no logarithm"),
        ({"transform": "logs"}, "Did you mean 'log'"),
        ({"missing": "fill"}, "drop"),
        ({"where": "country"}, "needs COLUMN=VALUE"),
        ({"where": "x=7"}, "no row has x = '7'"),
        ({"row": "A"}, "dates run across"),
    ],
)
def test_a_wrong_option_is_named(read, options, message):
    with pytest.raises(InputError, match=message):
        read(lines("date,x", MONTHS.date, X), **options)


def test_a_range_needs_dates():
    with pytest.raises(InputError, match="need dates"):
        read_series(X, start=3)


def test_series_are_aligned_before_they_are_differenced():
    wide = pd.DataFrame({"a": holed(np.nan), "b": [np.nan, *X[1:] ** 2]}, MONTHS.rename("date"))
    long = wide.reset_index().melt("date").dropna()
    request = {"missing": "drop", "transform": "diff"}
    for data, options in ((wide, {}), (wide.to_numpy(), {}), (long, {"by": "variable"})):
        a, b = read_aligned(data, Request.of(**request, **options))
        np.testing.assert_array_equal([a.values, b.values], np.diff(wide.dropna().T))
        assert a.labels == b.labels
        assert "share 34 dates" in a.notes[-1]


def test_aligned_columns_come_in_the_order_asked_for():
    frame = pd.DataFrame({"a": X, "b": X + 1, "c": X + 2})
    assert [each.name for each in read_aligned(frame, Request.of(column="c,a"))] == ["c", "a"]


def test_series_that_cannot_be_aligned():
    frame = pd.DataFrame({"id": ["a"] * 20 + ["b"] * 16, "year": YEARS, "x": X})
    with pytest.raises(InputError, match=r"no date is in all of a \(1980 to 1999\), b"):
        read_aligned(frame, Request.of(by="id"))
    with pytest.raises(InputError, match="differ in length and have no dates"):
        read_aligned(frame[["id", "x"]], Request.of(by="id"))
    with pytest.raises(InputError, match="b: position 9: the value is missing"):
        read_aligned(pd.DataFrame({"a": X, "b": holed(np.nan)}), Request())
