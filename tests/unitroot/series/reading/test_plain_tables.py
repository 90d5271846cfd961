"""A regular table is read as it stands. Two readings are refused, and a flag decides."""

import gzip
import io
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import simstudy
from simstudy.core.errors import InputError
from simstudy.unitroot.series import reading
from simstudy.unitroot.series.reading import Request, Unread, files
from tests.unitroot.series.reading.helpers import read_series

FILES = Path(__file__).parents[3] / "data" / "series"
VALUES = [1227.65, -3.5, 0.25, 18.0, 7.125, 2.0]


def table(header, row, values=VALUES):
    rows = [row.format(i=i + 1, year=2001 + i, v=v) for i, v in enumerate(values)]
    return "\n".join([header, *rows] if header else rows) + "\n"


PLAIN = table("year,x", "{year},{v}")


@pytest.mark.parametrize(
    ("file", "options", "name", "count", "tau"),
    [
        ("plain_csv_tests_label_number.csv", {}, "value", 30, -1.9582),
        ("plain_csv_cpi_label.csv", {"column": "value"}, "value", 30, -1.9582),
        (
            "numbers_in_labels.csv",
            {"where": "AGE=From 15 to 24 years"},
            "Value (From 15 to 24 years)",
            24,
            -2.5965,
        ),
        (
            "wide_prefix_like_month.csv",
            {"row": "AAA", "column": "income"},
            "AAA income",
            20,
            -1.7382,
        ),
        ("wide_two_variables.csv", {"row": "AAA", "column": "income"}, "AAA income", 20, -1.4743),
        ("numbered_header.csv", {"column": "2"}, None, 60, -1.9652),
        ("metadata_rows_date_as_name.csv", {"column": "WXYZ"}, "Widget prices", 20, -2.4616),
        ("metadata_rows_name.csv", {"column": "KEY1.M.AB"}, "KEY1.M.AB", 24, -0.9686),
        ("packed_keys.tsv", {"where": ["geo=AA", "sex=F"]}, "A,F,AA", 20, -1.4746),
        ("footnoted_dates.csv", {}, "Index", 20, -1.3047),
    ],
)
def test_a_file_that_was_once_misread(file, options, name, count, tau):
    series = read_series(FILES / file, **options)
    assert (series.name, len(series.values)) == (name, count)
    assert simstudy.test(FILES / file, lags=1, **options).statistic == pytest.approx(tau, abs=6e-5)


@pytest.mark.parametrize("file", ["wide_prefix_like_month.csv", "wide_two_variables.csv"])
def test_several_variables_across_need_a_choice(file):
    for data in (FILES / file, pd.read_csv(FILES / file)):
        with pytest.raises(InputError, match=r"variables run across: 'income', '\w+'.*--column"):
            read_series(data, row="AAA")


def test_variables_that_alternate_are_not_joined(read):
    names = [f"x{k}_{year}" for year in range(2001, 2011) for k in (1, 2)]
    content = f"id,{','.join(names)}\nA,{','.join(map(str, np.arange(20) + 0.5))}\n"
    with pytest.raises(InputError, match="variables run across: 'x1', 'x2'"):
        read(content)
    assert read(content, "x2").values.tolist() == (np.arange(1, 20, 2) + 0.5).tolist()


SAME = {
    "numbers in labels": table("label,x", "Week {i} of 2019 season,{v}"),
    "the same under a title": "Sales\n\n" + table("label,x", "Week {i} of 2019 season,{v}"),
    "the same without a header": table("", "Week {i} of 2019 season,{v}"),
    "labels like comments": table("label,x", "#{i} seed,{v}"),
    "a comment under the header": PLAIN.replace("\n", "\n# in 1000, or more\n", 1),
    "a year as a name": table("1999,x", "Zone {i},{v}"),
    "a label like a date": table("x,edition", "{v},Sep 1973"),
    "a label like a span of years": table("born,x", "199{i}-9{i},{v}"),
    "footnoted years": PLAIN.replace("2001", "2001*").replace("2006", "2006 [a]"),
    "footnoted dates": table("when,x", "{year}Q1,{v}").replace("2006Q1", "2006Q1 (2)"),
    "footnoted dates across": "id,2001,2002,2003,2004,2005 (1),2006²\nA," + str(VALUES)[1:-1],
    "a title that spaces split alike": "Report 2020\n" + table("", "1.1.{year} 12:00|{v}"),
    "a gzip file": gzip.compress(PLAIN.encode()),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_the_same_series(read, content):
    assert read(content).values.tolist() == VALUES


def test_a_row_that_is_commented_out_leaves_a_note(read):
    series = read(PLAIN.replace("2003", "#2003"))
    assert len(series.values) == 5
    assert "marked as comments: line 4" in series.notes[0]


@pytest.mark.parametrize("value", ["", "NA", "about 6.7"])
def test_a_first_row_without_a_value_does_not_vanish_into_the_header(read, value):
    series = read(table(f"label,x\nStart,{value}", "Week {i},{v}"))
    assert (series.values.tolist(), series.name) == (VALUES, "x")
    assert "Skipped 1 line above the table, from line 2" in series.notes[0]


def test_row_numbers_are_not_tested_for_want_of_values(read):
    with pytest.raises(InputError, match="column 'x' has no values"):
        read(table(",date,x", "{i},{year}-01-01,"))


NEAR = [50.5, 51.5, 50.25, 52.5, 51.25, 53.5]


@pytest.mark.parametrize(
    ("content", "message", "options", "values"),
    [
        (
            "a,u;b,c\nx,u;1,5\ny,u;2,7\nz,u;3,6\n",
            "'y,u', '2,7' with --delimiter ';', or 'y', 'u;2', '7' with --delimiter ','",
            [{"delimiter": ";"}, {"delimiter": ","}],
            [[1.5, 2.7, 3.6], [5, 7, 6]],
        ),
        (
            "0;1\n5;7\n3;9\n8;2\n",
            r"'0', '1' could be the header \(--header 1\) or the first data \(--header none\)",
            [{"header": 1, "column": "1"}, {"header": "none", "column": "2"}],
            [[7, 9, 2], [1, 7, 9, 2]],
        ),
        (
            table("2019", "{v}", NEAR),
            "'2019' could be the header",
            [{"header": 1}, {"header": "none"}],
            [NEAR, [2019, *NEAR]],
        ),
    ],
)
def test_two_readings_are_shown_and_a_flag_decides(read, content, message, options, values):
    with pytest.raises(InputError, match=f"ambiguous.*{message}"):
        read(content)
    assert [read(content, **each).values.tolist() for each in options] == values


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (table("year:x", "{year}:{v}"), {"delimiter": ":"}),
        (table("a b\tx", "A {i}\t{v}"), {"delimiter": "tab"}),
        (table("a b\tx", "A {i}\t{v}"), {"delimiter": "\\t"}),
        (table("year   x", " {year} {v}"), {"delimiter": "space"}),
        (table("my zone  x", "Zone {i}  {v}"), {"delimiter": "spaces"}),
        ("1,2.5\n3,4.5\n" + PLAIN, {"skip": 2}),
        ("1,2.5\n3,4.5\n" + PLAIN, {"header": 3}),
        ("1,2.5\n3,4.5\n" + PLAIN, {"skip": 1, "header": "2"}),
        (PLAIN.replace("\n", "\nunit,kg\n", 1), {"header": 1}),
        ("# " + PLAIN, {"header": 1}),
    ],
)
def test_flags_say_the_layout(read, content, options):
    series = read(content, **options)
    assert (series.values.tolist(), series.name) == (VALUES, "x")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"delimiter": ";;"}, "must be tab, space, spaces, or one character"),
        ({"header": 0}, "counted from 1, or none"),
        ({"header": 99}, "--header names line 99"),
        ({"skip": -1}, "0 or more"),
        ({"skip": 99}, "empty after the skipped lines"),
        ({"sheet": "a"}, "--sheet does not apply to a text file"),
    ],
)
def test_a_wrong_flag_is_named(read, options, message):
    with pytest.raises(InputError, match=message):
        read(PLAIN, **options)


def test_a_layout_is_for_files():
    with pytest.raises(InputError, match="--skip does not apply to data that are not in a file"):
        read_series(VALUES, skip=1)
    with pytest.raises(InputError, match="--delimiter does not apply to a workbook"):
        read_series(FILES / "workbook.xls", delimiter=",")


def zipped(members):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return out.getvalue()


def test_an_old_workbook(read):
    content = (FILES / "workbook.xls").read_bytes()
    for series in (read(content), read(content, header=3), read(zipped({"a.xls": content}))):
        assert (series.values.tolist(), series.name) == (VALUES, "index")
        assert series.labels[0] == "2001-01-01"


def test_the_one_table_of_an_archive(read):
    others = {"data/": "", "README.txt": "Words", "__MACOSX/._a.csv": "\0"}
    series = read(zipped({"data/a.csv": PLAIN} | others))
    assert (series.values.tolist(), series.notes) == (
        VALUES,
        ("Read 'data/a.csv' from the archive.",),
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (zipped({"a.csv": PLAIN, "b.csv": PLAIN}), "zip archive of 'a.csv', 'b.csv', not of one"),
        (zipped({"a.zip": zipped({"a.csv": PLAIN})}), "archive inside an archive"),
        (gzip.compress(PLAIN.encode())[:-12], "not a readable gzip file"),
        (gzip.compress(PLAIN.encode() * 100), "unpacks to more than 0.002 MB"),
        (zipped({"a.csv": PLAIN * 100}), "unpacks to more than"),
        (zipped({"[Content_Types].xml": "", "sheet.xml": PLAIN * 100}), "unpacks to more than"),
    ],
    ids=range(6),
)
def test_an_archive_that_is_refused(read, monkeypatch, content, message):
    monkeypatch.setattr(files, "MAX_UNPACKED", 2000)
    with pytest.raises(InputError, match=message):
        read(content)


def test_the_members_of_an_unbalanced_panel_keep_their_own_dates():
    frame = pd.DataFrame({"a": VALUES, "b": [np.nan] * 2 + VALUES[2:], "c": np.nan})
    frame.index = pd.Index(range(2001, 2007), name="year")
    long = frame.reset_index().melt("year")
    for data, request in ((frame, Request(column=("a,b,c",))), (long, Request.of(by="variable"))):
        a, b, c = reading.read_each(data, request)
        assert (a.labels[0], b.labels[0], b.values.tolist()) == ("2001", "2003", VALUES[2:])
        assert isinstance(c, Unread)


@pytest.mark.parametrize("output", [[], ["--json"], ["--csv"]])
@pytest.mark.parametrize(
    "words",
    ["--column Close", "--column Close,Low", "--column Close,Volume --method engle_granger"],
)
def test_every_output_shows_what_was_read(cli, words, output):
    done = cli("test", FILES / "yfinance.csv", "--method", "adf", *words.split(), *output)
    lines = (done.err if output else done.out).splitlines()
    parts = ["Close", "80", "2023-01-03", "2023-04-24", "99.23", "87.1"]
    assert any(all(part in line for part in parts) for line in lines)
