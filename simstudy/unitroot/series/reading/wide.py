"""Tables whose time runs across: a series in each row, or a year in each row."""

import re
from collections.abc import Sequence

from simstudy.unitroot.series.reading import dates, stamps
from simstudy.unitroot.series.reading.clocks import named_unit, time_units
from simstudy.unitroot.series.reading.numbers import Cell, as_text
from simstudy.unitroot.series.reading.table import DATE, NUMBER, TEXT, Column, Table, titles

_COUNTED = re.compile(r"[12]\d{3}(\d\d|\d{4}|[.,]\d+)?")
_YEAR = re.compile(r"(?<!\d)(?:1[89]|20)\d\d(?!\d)")
_DRESSED_YEAR = re.compile(r"(?:X|Y|YR|F)?([12]\d{3})(?:\.0| \[YR\d{4}\])?", re.IGNORECASE)


def dated_headers(names: Sequence[str]) -> dict[int, str]:
    """The date of each name that is one, by its place, if they make a run of dates."""
    bare = [found[1] if (found := _DRESSED_YEAR.fullmatch(name)) else name for name in names]
    written = {j: name for j, name in enumerate(bare) if dates.is_date(name)}
    counted = {j: name for j, name in enumerate(bare) if _COUNTED.fullmatch(name)}
    values = stamps.numeric([*counted.values()]) or []
    in_years = all(1500 <= value <= 2300 for value in values)
    if len(written) >= 3:
        run = dict(sorted((written | counted).items()))
    elif stamps.looks_like_time(values) and (in_years or stamps.compact_dates(values)):
        run = counted
    else:
        run = _alike_but_for_the_date(names)
    others = [name for j, name in enumerate(bare) if j not in run and name]
    if any(stamps.numeric([name]) for name in others):
        return {}  # a row of values that happen to look like years
    return run if len(run) >= (3 if others else 5) else {}


def _alike_but_for_the_date(names: Sequence[str]) -> dict[int, str]:
    """A long run of names such as ``gdp1990``, as years; of ``1990_trim1``, as they are written."""
    dated = {j: name for j, name in enumerate(names) if _YEAR.search(name)}
    shapes = {re.sub(r"\d+", "0", name) for name in dated.values()}
    if len(dated) < 8 or len(shapes) > 1 or not any(map(str.isalpha, shape := shapes.pop())):
        return {}
    return {j: re.sub(r"\D", "", n) if shape.count("0") == 1 else n for j, n in dated.items()}


def dates_across(table: Table) -> dict[int, str]:
    """The date of each column, by its place, unless there are dates down the table too."""
    run = dated_headers([c.name if c.names and not c.is_index else "" for c in table.columns])
    rest = [column for j, column in enumerate(table.columns) if j not in run]
    if not run or len(table.places) < 3:
        return run
    units = time_units(table)
    timed = [c for c in rest if units.get(c.position, stamps.ROW) < stamps.ROW]
    return {} if any(len(set(c.cells)) == len(c.cells) for c in timed) else run


def transposed(table: Table, run: dict[int, str], by: Sequence[Column]) -> Table:
    """A column for each row, which answers to each of the row's labels."""
    labels = [c for j, c in enumerate(table.columns) if j not in run and any(c.cells)]
    labels.sort(key=lambda c: (c.kind != TEXT, -len(set(c.cells))))
    across = [table.columns[j] for j in run]
    columns = [Column(0, ["date"], NUMBER, [*run.values()], is_index=True)]
    if not stamps.numeric(columns[0].cells):
        columns[0] = columns[0]._replace(kind=DATE)
    for i, place in enumerate(table.places):
        names = [as_text(column.cells[i]) for column in labels if column.cells[i] != ""]
        names += [
            part for name in names if re.fullmatch(r"\S+,\S+", name) for part in name.split(",")
        ]
        if by:
            names.insert(0, " ".join(as_text(column.cells[i]) for column in by))
        columns.append(Column(i + 1, names or [place], NUMBER, [c.cells[i] for c in across]))
    places = [f"column {column.position}" for column in across]
    return table._replace(columns=columns, places=places)


def periods_across(table: Table) -> Table:
    """Years down with their months or quarters across, as one series. Any other table as it is."""
    for count in (12, 4):
        found = [c for c in table.columns if stamps.part_frequency(c.name) == count]
        periods = {stamps.part_number(c.name): c for c in reversed(found)}
        if count == 12 and not found:
            periods = {int(c.name): c for c in table.columns if c.names and c.name.isdecimal()}
            found = list(periods.values())
        if set(periods) - {13} == set(range(1, count + 1)) and len(found) == len(periods):
            break
    else:
        return table
    units = time_units(table)
    years = [c for c in table.columns if units.get(c.position) == stamps.YEAR]
    years = years or [c for c in table.columns if named_unit(c.name) == stamps.YEAR]
    if not years:
        return table
    backwards = sum(stamps.signs(stamps.numeric(years[0].cells) or [])) < 0
    across = [periods[number] for number in sorted(range(1, count + 1), reverse=backwards)]
    long = table.take([i for i in range(len(table.places)) for _ in across])
    kept = [c for c in long.columns if c.position == years[0].position or c.kind == TEXT]
    unit, width = "month" if count == 12 else "quarter", len(table.columns)
    names: list[Cell] = [column.name for _ in table.places for column in across]
    cells = [column.cells[i] for i in range(len(table.places)) for column in across]
    new = [
        Column(width + 1, [unit], NUMBER if across[0].name.isdecimal() else TEXT, names),
        Column(width + 2, ["value"], NUMBER, cells),
    ]
    used = {column.position for column in (*across, years[0])}
    rest = [c for c in table.columns if c.kind == NUMBER and c.position not in used]
    note = f"The {unit}s across each year are read as one series"
    kept = [c._replace(names=["year"]) if c.position == years[0].position else c for c in kept]
    return long._replace(columns=[*kept, *new]).noting(
        f"{note}, without {titles(rest)}." if rest else f"{note}."
    )
