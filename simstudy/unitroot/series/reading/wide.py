"""Tables whose time runs across: a series in each row, or a year in each row."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from simstudy.unitroot.series.reading import dates, time_columns
from simstudy.unitroot.series.reading.numbers import is_number
from simstudy.unitroot.series.reading.observed import Places
from simstudy.unitroot.series.reading.table import Column, Table, all_numbers, joined, titles
from simstudy.unitroot.series.reading.time_columns import Unit, calendar_unit, time_units

Dated = dict[int, str]  # the date of each column that has one, by the column's index

_NUMERIC_DATE = re.compile(r"[12]\d{3}(\d\d|\d{4}|[.,]\d+)?")
_PREFIXED_YEAR = re.compile(r"(?:X|Y|YR|F)?([12]\d{3})(?:\.0| \[YR\d{4}\])?", re.IGNORECASE)
_PERIOD = r"(?:[qtmw]|trim|quarter|month|week)"
_DATE_IN_NAME = re.compile(
    rf"(?:(?<![a-z]){_PERIOD}\d\d?[-_ .])?{dates.YEAR.pattern}(?:[-_ .]?{_PERIOD}?\d\d?(?!\d))*",
    re.IGNORECASE,
)


def dated_names(names: Sequence[str]) -> Dated:
    """The names that are dates, if there are enough of them to be a header of dates."""
    bare = [dates.without_footnote(name) for name in names]
    bare = [found[1] if (found := _PREFIXED_YEAR.fullmatch(name)) else name for name in bare]
    run = {j: name for j, name in enumerate(bare) if _NUMERIC_DATE.fullmatch(name)}
    written = np.flatnonzero(dates.are_dates(bare)).tolist()
    values = all_numbers([*run.values()])
    if len(written) >= 3:
        run = {j: bare[j] for j in sorted({*run, *written})}
    elif values is None or not (time_columns.looks_like_time(values) and calendar_unit(values)):
        return {}
    others = [name for j, name in enumerate(bare) if j not in run and name]
    if any(map(is_number, others)):
        return {}  # a row of values, some of which happen to look like years
    return run if len(run) >= (3 if others else 5) else {}


def variables_across(table: Table) -> dict[str, Dated]:
    """The variables whose dates run across, as ``gdp`` in ``gdp_1990``, ``gdp_1991``.

    A header of plain dates is one variable without a name. A table with dates down has none.
    """
    names = [c.name if c.names and not c.is_index else "" for c in table.columns]
    plain = dated_names(names)
    stems: dict[str, Dated] = defaultdict(dict)
    if len(plain) < 0.8 * len(names):
        for j, name in enumerate(names):
            if found := _DATE_IN_NAME.search(name):
                stems[_DATE_IN_NAME.sub("", name).strip("-_ .()[]")][j] = found[0]
    variables = {stem: run for stem, run in stems.items() if len(run) >= 3}
    named = sum(j not in plain for run in variables.values() for j in run)
    # Beside income_2000, abr_2000 is another variable, and not April in Spanish.
    if plain and (len(plain) > 3 * named or set(plain) <= set(stems[""])):
        variables = {"": plain}
    elif not plain and max(map(len, variables.values()), default=0) < 8:
        return {}
    across = {j for run in variables.values() for j in run}
    rest = [column for j, column in enumerate(table.columns) if j not in across]
    if table.length >= 3 and rest:
        units = time_units(table._replace(columns=[*rest, table.columns[min(across)]]))
        timed = [c for c in rest if units.get(c.position, Unit.ROW) < Unit.ROW]
        if any(len(set(column.texts)) == table.length for column in timed):
            return {}
    return variables


def transposed(table: Table, run: Dated, labels: list[Column], by: list[Column]) -> Table:
    """A column for each row of the table, named by each of the row's labels."""
    labels = sorted(labels, key=lambda c: (c.kind != "text", -len(set(c.texts))))
    naming = [joined(by)] * bool(by) + [column.texts for column in labels]
    across = [table.columns[j] for j in run]
    when = np.array([*run.values()], object)
    columns = [Column(0, ["date"], "date" if all_numbers(when) is None else "number", when, True)]
    for i, cells in enumerate(np.transpose([column.cells for column in across])):
        names = [texts[i] for texts in naming if texts[i]]
        names = names or [table.places.at(i)]
        columns.append(Column(i + 1, names, "number", cells, is_text=across[0].is_text))
    places = Places("column", np.array([column.position for column in across]))
    return table._replace(columns=columns, places=places)


def periods_across(table: Table) -> Table:
    """Stack a table of years down and months or quarters across. Any other is left as it is."""
    periods = [(*dates.period_of_year(c.name), c) for c in table.columns]
    if not any(count == 12 for _, count, _ in periods):
        periods += [(int(c.name), 12, c) for c in table.columns if c.names and c.name.isdecimal()]
    for count in (12, 4):
        found = sorted((p for p in periods if p[1] == count and p[0] != 13), key=lambda p: p[0])
        if [number for number, *_ in found] == [*range(1, count + 1)]:
            break
    else:
        return table
    units = time_units(table)
    years = [c for c in table.columns if units.get(c.position) == Unit.YEAR]
    years = years or [c for c in table.columns if time_columns.named_unit(c.name) == Unit.YEAR]
    if not years:
        return table
    year, across = years[0], [column for *_, column in found]
    if year.values is not None and np.sign(np.diff(year.values)).sum() < 0:
        across.reverse()
    kept = [replace(year, names=["year"]), *(c for c in table.columns if c.kind == "text")]
    long = table._replace(columns=kept).take(np.arange(table.length).repeat(count))
    unit, width = "month" if count == 12 else "quarter", len(table.columns)
    names = np.array([column.name for column in across] * table.length, object)
    new = [
        Column(width + 1, [unit], "number" if across[0].name.isdecimal() else "text", names),
        Column(width + 2, ["value"], "number", np.transpose([c.cells for c in across]).ravel()),
    ]
    rest = [c for c in table.columns if c.kind == "number" and c not in (*across, year)]
    note = f"The {unit}s across each year are read as one series"
    return long._replace(columns=[*long.columns, *new]).noting(
        f"{note}, without {titles(rest)}." if rest else f"{note}."
    )
