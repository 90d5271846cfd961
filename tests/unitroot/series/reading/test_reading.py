"""Files as people save them give the same series, or a message that names the cause."""

import datetime
import io

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from simstudy.core.errors import InputError
from tests.unitroot.series.reading.helpers import read_series

VALUES = [1227.65, -3.5, 0.25, 18.0, 7.125, 2.0]
YEARS = range(2001, 2007)


def table(header, row, keys=YEARS, values=VALUES):
    lines = [row.format(k=k, v=v, c=str(v).replace(".", ",")) for k, v in zip(keys, values)]  # noqa: B905
    return "\n".join(([header] if header else []) + lines) + "\n"


PLAIN = table("year,value", "{k},{v}")
DATED = table("date,value", "{k}-01-31,{v}")


SAME = {
    "plain": PLAIN,
    "no header": table("", "{k},{v}"),
    "one column": table("value", "{v}"),
    "one column, no header": table("", "{v}"),
    "one column, decimal commas": table("Wert", "{c}"),
    "one column under a dated title": "Sales\nMay 2024\n\n" + table("value", "{v}"),
    "a number in the header": table("PM 2.5", "{v}") + "Source: our own 2024 survey\n",
    "one column under a title and an empty cell": 'Report\n""\n' + table("value", "{v}"),
    "tabs": table("year\tmean value", "{k}\t{v}"),
    "semicolons": table("Jahr;Wert", "{k};{c}"),
    "semicolons, spare columns": table("Jahr;Wert;;", "{k};{c};;"),
    "quoted decimal commas": table("year,value", '{k},"{c}"'),
    "spaces": table("year value", "  {k}   {v}"),
    "spaces and decimal commas": table("", "{k} {c}"),
    "aligned": table("Date          Mean value", "31 Jan {k}   {v}"),
    "times of day": table("", "{k}-01-01 12:30 {v}"),
    "markdown": "```\n" + table("| year | value |\n|---|---|", "| {k} | {v} |") + "```\n",
    "excel separator line": "sep=;\r\n" + table("year;value", "{k};{v}"),
    "titles": "Report, 2024\nRows,6\n\n" + DATED + "\nSource: us, 2024\n",
    "units": table("year,value\n,-", "{k},{v}"),
    "groups": table("when,what\ndate,value", "{k}Q1,{v}"),
    "total": PLAIN + "Total,1251.525\n",
    "blank rows": PLAIN.replace("\n2003", "\n\n , \n2003"),
    "comments": table("# made in 2024\n# year value", "{k} {v}"),
    "two-line header": table('year,"mean\nvalue"', "{k},{v}"),
    "R write.csv": table('"","x"', '"{k}",{v}', range(1, 7)),
    "R write.table": table('"x"', '"{k}" {v}', range(1, 7)),
    "pandas default": table(",0", "{k},{v}", range(6)),
    "values named like a time": table("year,time", "{k},{v}"),
    "values first": table("value,date", "{v},{k}-01-31"),
    "a label column": table("country,year,value", "United States,{k},{v}"),
    "FRED": "DATE,GDP\n2000-01-31,.\n" + DATED.partition("\n")[2] + "2007-01-31,.\n",
    "other signs": PLAIN.replace("-3.5", "\u22123.5").replace("18", "\uff11\uff18"),
    "accounting": PLAIN.replace("-3.5", "(3.5)").replace("1227.65", '"$1,227.65"'),
    "thousands points": table("a;b", "{k};{c}").replace("1227", "1.227"),
    "thousands spaces": table("b", "{c}").replace("1227", "1\u00a0227"),
    "old Mac": PLAIN.replace("\n", "\r"),
    **{
        name: PLAIN.replace("value", "température °C").encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_the_same_series(read, content):
    assert read(content).values.tolist() == VALUES


DATES = {
    "years": list(YEARS),
    "iso": [f"2020-0{m}-01" for m in range(1, 7)],
    "day first": ["28/12/2020", "29/12/2020", "30/12/2020", "31/12/2020", "1/1/2021", "2/1/2021"],
    "month first": ["12/28/20", "12/29/20", "12/30/20", "12/31/20", "1/1/21", "1/2/21"],
    "either": [f"01.0{m}.2020" for m in range(1, 7)],
    "two-digit years": [f"Jan-{y}" for y in range(66, 72)],
    "month names": [f"{m} 2020" for m in ("Januar", "Feb.", "März", "avril", "Mai", "June")],
    "quarters": ["1999Q3", "1999Q4", "2000Q1", "2000Q2", "2000Q3", "2000Q4"],
    "seasons": ["1998-99", "1999-00", "2000-01", "2001-02", "2002-03", "2003-04"],
    "compact": [199910, 199911, 199912, 200001, 200002, 200003],
    "serial": [43831, 43862, 43891, 43922, 43952, 43983],
    "fractional": [1990 + i / 4 for i in range(6)],
    "clocks go back": [
        f"2020-10-25T0{h}:{m}+0{z}:00" for h, z in ((1, 2), (2, 2), (2, 1)) for m in ("00", "30")
    ],
}


@pytest.mark.parametrize("dates", DATES.values(), ids=DATES)
@pytest.mark.parametrize("step", [1, -1])
def test_dates_put_the_series_in_order(read, dates, step):
    series = read(table("when;x", "{k};{v}", dates[::step], VALUES[::step]))
    assert series.values.tolist() == VALUES
    assert ["newest first" in note for note in series.notes] == [True] * (step < 0)


def test_year_and_month_order_the_rows_together(read):
    keys = ["2001,2", "2001,1", "2000,12", "2000,11", "2000,10", "2000,9"]
    assert read(table("year,month,x", "{k},{v}", keys, VALUES[::-1])).values.tolist() == VALUES


def test_dates_outrank_a_row_counter(read):
    keys = [f"{i},{2010 - i}" for i in range(6)]
    assert read(table(",year,x", "{k},{v}", keys, VALUES[::-1])).values.tolist() == VALUES


REFUSED = [
    ("", "empty"),
    ("year,value\n", "no rows of numbers"),
    (table("year,a,b", "{k},{v},{v}"), "'a', 'b'. Choose one with --column"),
    (table("date", "{k}-01-01"), "no column of values"),
    (PLAIN.replace("0.25", "."), r"line 4 \(2003\): the value is missing"),
    (table("x", "{v}").replace("0.25", '""'), "line 4: the value is missing"),
    (PLAIN.replace("0.25", "inf"), "line 4 .*infinite"),
    (PLAIN.replace("0.25", "0.25²"), "line 4: '0.25²' is not a number"),
    (PLAIN.replace("0.25", "#DIV/0!"), "line 4: '#DIV/0!' is not a number"),
    (PLAIN.replace("0.25", "25%"), "line 4 has a percentage"),
    (PLAIN.replace("0.25", '"0,25"'), "marks are mixed: line 4"),
    (PLAIN.replace("1227", "1,227"), "line 2 has 3 cells"),
    (table("year,value", "{k},{c}"), "line 2 has 3 cells"),
    (PLAIN.replace("2003", "2002"), "line 4: '2002' comes twice"),
    (PLAIN.replace("2003", "2013"), "line 5: '2004' is out of order"),
    (DATED.replace("2003-01", "2003-13"), "line 4: '2003-13-31' .* not a date"),
    (DATED.replace("2006-01", "2006-13"), "line 7: '2006-13-31' is not a date"),
    (DATED.replace("2001-01", "2001-13"), "line 2: '2001-13-31' is not a date"),
    (table("x", "{v}").replace("1227.65", "about 1227.65"), "line 2: .* not a number"),
    (table("x", "{v}").replace("2.0", "2.0*"), "line 7: .* not a number"),
    ("x\nabout 15\n25\n5\n", "line 2: 'about 15' is not a number"),
    ("x\n15\n25\n1O\n", "line 4: '1O' is not a number"),
    ("1.5x\n25\n5\n", "line 1: '1.5x' is not a number"),
    ("d,x\n01/03/2020,1.5\n02/02/2020,7.5\n03/01/2020,2.5\n", "could run either way"),
    ("a;b\n2001;987\n2002;1.234\n2003;1.456\n", "line 3: '1.234' is ambiguous.*--decimal"),
    ("3,5\n7,25\n1,5\n", "'3,5' is ambiguous.*--decimal"),
    ("year a b\n2001 1.5 2.5\n2002 3.5\n2003 1.5 7.5\n", "line 3 has 2 cells"),
    ("1.5,2.5,0.5,7.5,3.5\n", "run along line 1"),
    ('{"x": [1, 2, 3]}', "JSON"),
    (b"\xd0\xcf\x11\xe0 and so on", r"\.xls"),
    (b"PK\x03\x04 cut off", "not a readable xlsx"),
    (PLAIN.encode("utf-16")[:-1], "damaged"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED)
def test_a_refusal_names_the_cause(read, content, message):
    with pytest.raises(InputError, match=f"series.txt: .*{message}"):
        read(content)


NOTED = [
    ("Title\n\n" + PLAIN, "Skipped 1 line above the table, from line 1: 'Title'"),
    (PLAIN + "Total,9\n", "Skipped 1 line below the table, from line 8"),
    (PLAIN + "2007,\n2008,NA\n", "Dropped 2 missing values at the end"),
    (PLAIN.replace("2003,0.25\n", ""), "gap, the first between '2002' and '2004'"),
    (table("x", "{v}").replace("0.25", ""), "blank line among the values, from line 4"),
    (PLAIN.replace("1227.65", "-999"), "code for a missing value"),
    (table("0", "{v}"), "If it is a header"),
    (table("x", "{v}") + "1251.525\n", "If it is a total"),
    (table("when,x", "week no. {k},{v}"), "No column is read as dates"),
]


@pytest.mark.parametrize(("content", "note"), NOTED)
def test_what_is_skipped_or_assumed_leaves_a_note(read, content, note):
    assert note in " ".join(read(content).notes)


def test_options_settle_what_is_ambiguous(read):
    points = "a;b\n2001;987\n2002;1.234\n2003;1.456\n"
    assert read(points, decimal=",").values.tolist() == [987, 1234, 1456]
    assert read(points, decimal=".").values.tolist() == [987, 1.234, 1.456]
    assert read("3,5\n7,25\n1,5\n", decimal=",").values.tolist() == [3.5, 7.25, 1.5]
    assert read("3,5\n7,25\n1,5\n", "2").values.tolist() == [5, 25, 5]
    assert read("1880,5\n1881,25\n1882,5\n").values.tolist() == [5, 25, 5]


def test_a_column_is_chosen_by_name_or_position(read):
    content = table("year,a,Größe ", "{k},1.5,{v}").encode("cp1252")
    assert read(content, "größe").values.tolist() == read(content, "3").values.tolist() == VALUES
    with pytest.raises(InputError, match=r"no column 'c'. Its columns are 'year', 'a', 'Größe'"):
        read(content, "c")
    with pytest.raises(InputError, match="columns 2 and 3 are named 'a'"):
        read(table("year,a,a", "{k},1.5,{v}"), "a")


def test_a_sparse_column_does_not_change_the_delimiter(read):
    content = table("Jahr;a;b;c", "{k};{c};;{c}").replace(";;", ";1;", 1)
    assert read(content, "c").values.tolist() == VALUES


def test_a_cyrillic_header(read):
    content = table("Год;Средняя температура", "{k};{c}").encode("cp1251")
    assert read(content).name == "Средняя температура"


def test_standard_input(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(PLAIN.encode("utf-16"))))
    assert read_series("-").values.tolist() == VALUES


def workbook(**sheets):
    book, out = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["About these data"])
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(out)
    return out.getvalue()


def test_workbooks(read):
    rows = [[None, datetime.date(y, 1, 1), v] for y, v in zip(YEARS, VALUES, strict=True)]
    rows = [["Title"], [], [None, "date", "x"], *rows[::-1]]
    series = read(workbook(data=rows))
    assert (series.values.tolist(), series.name, series.labels[0]) == (VALUES, "x", "2001-01-01")
    with pytest.raises(InputError, match=r"'a', 'b'. Choose one with --sheet"):
        read(workbook(a=rows, b=rows))
    assert read(workbook(a=rows[:-1], b=rows), sheet="B").values.tolist() == VALUES


PIECES = [*',;\t |"#.-\n\n\n', "1", "20", "1.5", "2001", "1e999", "year", "2020-01-01", "Jan", "NA"]


@settings(max_examples=400, derandomize=True, deadline=None, database=None)
@given(st.lists(st.sampled_from(PIECES), max_size=30), st.integers(0, len(DATED)), st.booleans())
def test_no_text_crashes_the_reader(tmp_path_factory, pieces, cut, alone):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text("".join(pieces) if alone else DATED[:cut] + "".join(pieces) + DATED[cut:])
    try:
        assert len(read_series(path).values) > 0
    except InputError as error:
        assert str(error).startswith(str(path))
