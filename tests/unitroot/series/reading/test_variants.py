"""One small table, saved or typed in other ways, gives the same series, dates and name."""

import unicodedata

import numpy as np
import pandas as pd
import pytest

from simstudy.unitroot.series.reading import Request, read_each

VALUES = [1227.65, 1003.5, 2000.25, 1018.0, 1007.125, 1002.0]
MONTHS = pd.date_range("2001-01-01", periods=6, freq="MS")


def table(header, row, step=1):
    cells = [
        {"d": d, "v": v, "grouped": f"{v:,}", "serial": (d - pd.Timestamp("1899-12-30")).days}
        for d, v in zip(MONTHS, VALUES, strict=True)
    ]
    return "\n".join([header, *(row.format(**each) for each in cells[::step])]) + "\n"


SAME = {
    "serials under 'month'": table("month,x", "{serial},{v}"),
    "aligned, with a currency": table("date  x", "{d:%Y-%m}  {v} €", -1),
    "aligned, with commas in the header and the numbers": table(
        "date, UTC    x", "{d:%Y-%m}    {grouped}", -1
    ),
    "spaces, with quoted times and commas": table("date x", '"{d}" {grouped}', -1),
    "units under a commented header": table("# date,x\nunit,unit", "{d:%Y-%m},{v}"),
    "a title with commas over a comment": table("# by us, 2024\ndate,x", "{d:%Y-%m},{v}"),
    "a header cell of two lines over units": table('"the\ndate",x\n,kg', "{d:%Y-%m},{v}"),
    "metadata with their labels last": table("x,Title\n14-03-2021,Release date", "{v},{d:%Y%m}"),
    "the date of release in the metadata": table(
        "date,x,note\nReleased,14-03-2021,15-03-2021", "{d:%Y-%m},{v},a"
    ).replace(",note", ",", 1),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_the_same_series(read, content):
    series = read(content)
    assert (series.values.tolist(), series.name) == (VALUES, "x")
    np.testing.assert_array_equal(series.days, [month.toordinal() for month in MONTHS])


@pytest.mark.parametrize(
    "content",
    [
        table("Table 3: prices, 1990 to 2020", "{serial}\t{grouped}"),
        table("", "{d:%b %d, %Y}     {v}", -1) + "\nSource: office, 2024\n",
    ],
)
def test_a_comma_in_a_title_or_a_footnote_does_not_make_it_the_delimiter(read, content):
    assert read(content).values.tolist() == VALUES


def test_names_over_a_row_of_metadata_skip_an_unnamed_index(read):
    rows = [f"{i + 1}  {2006 - i}  {value}" for i, value in enumerate(VALUES[::-1])]
    series = read("\n".join(["   yr  x", "Updated  2024-01-05  2024-01-05", *rows]))
    assert (series.values.tolist(), series.name) == (VALUES, "x")


def test_one_column_under_comments_and_a_header_of_two_rows(read):
    assert (
        read(table("# made in 2024\n# by us\n% change\nUpdated", "{v}")).values.tolist() == VALUES
    )


def test_an_accent_that_is_stored_apart_makes_no_second_series(tmp_path):
    content = table("country,date,x", "Côte,{d:%Y-%m},{v}")
    content = content.replace("Côte", unicodedata.normalize("NFD", "Côte"), 1)
    (tmp_path / "panel.csv").write_bytes(content.encode())
    (series,) = read_each(tmp_path / "panel.csv", Request.of(by="country"))
    assert (series.name, series.values.tolist()) == ("Côte", VALUES)


def test_packed_keys_whose_header_has_a_space(read):
    years, values = "\t".join(map(str, range(2001, 2007))), "\t".join(map(str, VALUES))
    content = f"Sex,Geo\\Time Period\t{years}\nF,AA\t{values}\nF,BB\t1\t2\t3\t4\t5\t7\n"
    assert read(content, where="geo=AA").values.tolist() == VALUES


def test_series_of_a_panel_share_their_dates_only_if_they_are_the_same(tmp_path):
    parts = [
        table("", f"{name},{{d:%Y-%m}},{{v}}", step)
        for name, step in zip("abc", (1, -1, 1), strict=True)
    ]
    (tmp_path / "panel.csv").write_text("id,date,x" + "".join(parts))
    found = read_each(tmp_path / "panel.csv", Request.of(by="id"))
    assert [each.values.tolist() for each in found] == [VALUES] * 3
    assert [each.place(0) for each in found] == [f"line {i} (2001-01)" for i in (2, 14, 16)]


@pytest.mark.parametrize(("cell", "value"), [("", []), ("n/a", []), ("1227,65", [1227.65])])
def test_text_among_the_numbers_of_a_workbook_or_a_frame(tmp_path, cell, value):
    frame = pd.DataFrame({"date": MONTHS, "x": [cell, *VALUES[1:]]})
    frame.to_excel(tmp_path / "book.xlsx", index=False)
    for data in (frame, tmp_path / "book.xlsx"):
        (series,) = read_each(data, Request())
        assert series.values.tolist() == value + VALUES[1:]
