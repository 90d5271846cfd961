"""Made-up files in the shapes that agencies publish, with the right result of each command."""

import csv
import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import simstudy
from tests.unitroot.series.reading.helpers import read_series

FILES = Path(__file__).parents[3] / "data" / "series"
CASES = list(csv.DictReader((FILES / "expected.csv").read_text().splitlines()))
# What the notes, or the refusal, must say.
SAYS = {
    "rownum_newest_first.csv": "newest first",
    "rownum_no_dates.csv": "row numbers in column 1 run backwards",
    "panel_rownum.csv": "'1990' comes twice in column 'year'.*--where country=A.*--by country",
    "code_999.90.csv": r"line 22 \(1970\): 999\.90 looks like a code for a missing value",
    "code_999.90.csv --missing drop": "999.9 is taken as a code.*Dropped 2 missing values inside",
    "code_-32768.csv": "-32768 looks like a code",
    "bls_m13.txt --column value": "Left out 8 rows with the figure for a whole year.*'M13'",
    "gap_year_month.csv": "1 gap, the first between '2011 12' and '2014 1'",
    "newest_insee.csv": "newest first",
    "fred_holidays.csv": "2023-01-16.*--missing drop or --missing interpolate",
    "fred_holidays.csv --missing drop": "Dropped 2 missing values inside",
    "worldbank.csv": "the years run across.*--row",
    "worldbank_plain.csv --column 5": "a column is not a time series",
    "months_across.csv": "months across each year are read as one series",
    "eurostat_flags.tsv": "Dropped the flags of 2 values",
    "dst_local.csv": "'2023-11-05 01:00:00' comes twice, as when the clocks go back",
    "ons_mixed.csv": "3 frequencies: yearly .*quarterly .*monthly ",
    "two_tables.csv --column RF": "second table begins on line 77: 'Annual Factors'",
}


def command(case):
    return f"{case['file']} {case['options']}".strip()


@pytest.mark.parametrize("case", CASES, ids=command)
def test_the_expected_result(cli, case):
    words = [*case["options"].split(), "--method", "adf", "--trend", "c", "--lags", 2, "--json"]
    done = cli("test", FILES / case["file"], *words)
    assert done.code == int(case["exit"]), done.err
    if done.code == 0:
        found = json.loads(done.out)
        assert found["nobs"] + 3 == int(case["values"])
        assert found["statistic"] == pytest.approx(float(case["tau"]), abs=1e-5)
    if done.code or command(case) in SAYS:
        assert re.search(SAYS[command(case)], done.err, re.DOTALL)


def test_python_takes_the_same_options():
    options = {"missing": "drop", "transform": ["log", "diff"], "lags": 2}
    path = FILES / "fred_holidays.csv"
    frame = pd.read_csv(path)
    indexed = pd.read_csv(path, index_col=0, parse_dates=True)["RATE10"]
    for data in (path, str(path), frame, frame[::-1], indexed):
        result = simstudy.test(data, start=pd.Timestamp("2023-01-10"), end="2023-03-31", **options)
        assert result.statistic == pytest.approx(-6.14099, abs=1e-5)
        assert "diff(log(RATE10)), 56 values, 2023-01-11 to 2023-03-31" in str(result)


@pytest.mark.parametrize(
    ("file", "options", "tau"),
    [
        ("panel_rownum.csv", {"where": {"country": "C"}}, -0.56631),
        ("worldbank_plain.csv", {"row": "L03"}, -1.7033),
        ("worldbank_plain.csv", {"where": "Country Name=land 3"}, -1.7033),
        ("months_across.csv", {}, -1.00515),
        ("rownum_newest_first.csv", {}, 9.19888),
        ("code_-32768.csv", {"missing": "drop"}, -1.34838),
        ("dst_local.csv", {}, -2.36581),
        ("newest_insee.csv", {}, -2.36581),
    ],
)
def test_a_data_frame_is_read_like_its_file(file, options, tau):
    for data in (FILES / file, pd.read_csv(FILES / file), pd.read_csv(FILES / file, index_col=0)):
        assert simstudy.test(data, lags=2, **options).statistic == pytest.approx(tau, abs=1e-5)


@pytest.mark.parametrize(
    ("frequency", "count"), [("yearly", 6), ("quarterly", 24), ("monthly", 72)]
)
def test_one_frequency_of_several(frequency, count):
    series = read_series(FILES / "ons_mixed.csv", where={"frequency": frequency})
    assert len(series.values) == count


def test_a_month_of_a_table_of_months_is_a_yearly_series():
    expected = pd.read_csv(FILES / "months_across.csv")["Feb"]
    np.testing.assert_array_equal(read_series(FILES / "months_across.csv", "Feb").values, expected)


def test_parquet(tmp_path):
    pytest.importorskip("pyarrow")
    frame = pd.read_csv(FILES / "dst_local.csv", index_col=0, parse_dates=True)
    frame[::-1].to_parquet(tmp_path / "load")
    assert read_series(tmp_path / "load").values.tolist() == frame["load"].tolist()


def test_parquet_without_pyarrow(tmp_path, monkeypatch):
    def absent(_):
        raise ImportError

    monkeypatch.setattr(pd, "read_parquet", absent)
    (tmp_path / "load").write_bytes(b"PAR1\0\0PAR1")
    with pytest.raises(simstudy.InputError, match="Parquet file, which needs `pip install pyarrow"):
        read_series(tmp_path / "load")


def test_a_plain_file_does_not_load_pandas():
    code = (
        "import sys; from tests.unitroot.series.reading.helpers import read_series;"
        "read_series(sys.argv[1], missing='drop'); sys.exit('pandas' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, FILES / "fred_holidays.csv"], check=True)
