"""One series, written in random mixtures of layouts, comes back whole or is refused."""

import calendar
import datetime
import random

import numpy as np
import pytest

from simstudy.core.errors import InputError
from tests.unitroot.series.reading.helpers import read_series

# Each form of date: the months between values (0 for days), the names, and the cells.
FORMS = [
    (12, ["year"], lambda d: [d.year]),
    (12, ["when"], lambda d: [d.year]),
    (3, ["date"], lambda d: [f"{d.year}-T{d.month // 3 + 1}"]),
    (3, ["obs"], lambda d: [f"{d.year}:{d.month // 3 + 1}"]),
    (3, ["time"], lambda d: [f"{d.year}.{d.month // 3 + 1}"]),
    (3, ["when"], lambda d: [f"{d.month // 3 + 1}Q{d.year}"]),
    (3, ["when"], lambda d: [f"{d.year}_trim{d.month // 3 + 1}"]),  # not a known form
    (3, ["year", "quarter"], lambda d: [d.year, f"Q{d.month // 3 + 1}"]),
    (1, ["month"], lambda d: [f"{d:%Y%m}"]),
    (1, ["TIME"], lambda d: [f"{d:%Y}M{d:%m}"]),
    (1, ["year", "month"], lambda d: [d.year, d.month]),
    (1, ["month", "year"], lambda d: [calendar.month_abbr[d.month], d.year]),
    (1, ["year", "period"], lambda d: [d.year, f"M{d:%m}"]),
    (1, ["decimal"], lambda d: [f"{d.year + (d.month - 0.5) / 12:.3f}"]),
    (0, ["Date"], lambda d: [d.isoformat()]),
    (0, ["Date"], lambda d: [f"{d:%d/%m/%Y}"]),
    (0, ["Year", "M", "D"], lambda d: [d.year, d.month, d.day]),
    (0, ["day", "month", "year"], lambda d: [d.day, d.month, d.year]),
    (0, ["YEAR", "DOY"], lambda d: [d.year, d.timetuple().tm_yday]),
]


def mixture(rng):
    """A file's text, the options that a user would give, and the values that are meant."""

    def sometimes(share=0.3):
        return rng.random() < share

    months, names, form = rng.choice(FORMS)
    first, n = datetime.date(rng.randint(1950, 1990), 1, 1), rng.choice([24, 36, 48])
    if months:
        days = [first.replace(first.year + i * months // 12, i * months % 12 + 1) for i in range(n)]
    else:
        days = [first + datetime.timedelta(i - 20) for i in range(n)]
    values = np.round(50 + np.cumsum([rng.gauss(0, 1) for _ in days]), 2).tolist()
    cells, options = [f"{value:.2f}" for value in values], {}
    delimiter = rng.choice([",", ";", "\t", " ", "  "])
    if sometimes():
        hole = rng.randrange(1, n - 1)
        cells[hole] = rng.choice(["NA", ".", "-999", "999.90", "-9.99", "1e20", "-32768"])
        del values[hole]
        options |= {"missing": "drop"} if sometimes(0.8) else {}
    if sometimes() and delimiter.strip(" "):
        cells[-1] += " p"
    if sometimes() and delimiter == ";":
        cells = [cell.replace(".", ",") if len(cell) > 1 else cell for cell in cells]
    header, rows = [*names, "x"], [[*form(d), c] for d, c in zip(days, cells, strict=True)]
    if names[-1] in ("period", "month") and len(names) == 2 and sometimes(0.5):
        for i in range(n, 0, -12):
            rows.insert(i, [rows[i - 1][0], "M13" if "period" in names else 13, "50.00"])
    if sometimes(0.5):
        rows.reverse()
    if len(names) == 1 and len(rows) == n and sometimes(0.2):
        header, own = ["name", *(row[0] for row in rows)], [row[1] for row in rows]
        rows = [["A", *own[::-1]], ["B", *own], ["C", *own[1:], own[0]]]
        options |= rng.choice([{"row": "B"}, {"where": "name=B"}, {"column": "3"}, {}])
    elif names == ["year", "month"] and len(rows) == n and sometimes(0.5):
        header = ["Year", *calendar.month_abbr[1:], "Annual"]
        years = [sorted(rows[i : i + 12]) for i in range(0, n, 12)]
        rows = [[year[0][0], *(row[2] for row in year), "50.00"] for year in years]
    else:
        if sometimes():
            header, rows = [*header, "other"], [[*row, f"{rng.random():.2f}"] for row in rows]
            options |= {"column": "x"} if sometimes(0.8) else {}
        if sometimes():
            other = [["A", *row[: len(names)], "1.50", *row[len(names) + 1 :]] for row in rows]
            own = [["B", *row] for row in rows]
            mixed = [row for pair in zip(other, own, strict=True) for row in pair]
            header, rows = ["unit", *header], rng.choice([other + own, mixed])
            options |= {"where": "unit=B"} if sometimes(0.7) else {}
        if sometimes() and delimiter.strip(" "):
            start, step = rng.choice([0, 1, 1200, 1900, 43000]), rng.choice([1, -1])
            numbers = range(start, start + len(rows))[::step]
            header, rows = ["", *header], [[k, *row] for k, row in zip(numbers, rows, strict=True)]
    mark = rng.choice("#%")
    comments = [f"{mark} Made up in 2024, from 3 sources", f"{mark} {'a, b; c d ' * 6}"]
    lines = rng.choice([[], [], comments, ["Table 3", ""]])
    lines += [delimiter.join(map(str, row)) for row in [header, *rows]]
    lines += rng.choice([[], [], ["", "Source: nobody"]])
    return rng.choice(["\n", "\r\n"]).join(lines), options, values


@pytest.mark.parametrize(
    "block", [0, *(pytest.param(block, marks=pytest.mark.slow) for block in range(1, 8))]
)
def test_the_series_comes_back_or_is_refused(tmp_path, block):
    path, read, count = tmp_path / "series.txt", 0, 100
    for seed in range(count * block, count * (block + 1)):
        text, options, values = mixture(random.Random(seed))
        path.write_bytes(text.encode())
        try:
            found = read_series(path, **options).values.tolist()
        except InputError:
            continue
        assert found == values, f"seed {seed}, {options}:\n{text}"
        read += 1
    assert read > 0.6 * count  # the rest mostly lack an option that they need


@pytest.mark.parametrize("seed", [1215, 1886])
def test_a_flag_in_each_row_of_a_wide_table_with_tabs_is_not_ambiguous(read, seed):
    text, options, values = mixture(random.Random(seed))
    assert read(text, **options).values.tolist() == values
