"""Several series on the dates that they share, for the tests that take them together."""

from collections import Counter
from collections.abc import Hashable, Sequence

import numpy as np

from simstudy.core.errors import InputError
from simstudy.core.wording import counted
from simstudy.unitroot.series.reading.observed import Observed
from simstudy.unitroot.series.reading.table import listed


def aligned(series: Sequence[Observed], same_rows: bool) -> list[Observed]:
    """Without dates, only series that come from the ``same_rows`` of a table can be matched."""
    if same_rows:
        keys = [_numbered(np.asarray(each.positions).tolist()) for each in series]
    elif all(each.days is not None for each in series):
        keys = [_numbered(np.asarray(each.days).round(8).tolist()) for each in series]
    elif all(each.labels for each in series):
        keys = [_numbered(each.labels or ()) for each in series]
    elif len({tuple(np.asarray(each.positions)) for each in series}) == 1:
        return [each.noting("Without dates, the series are matched row by row.") for each in series]
    else:
        raise InputError("the series cannot be aligned: they differ in length and have no dates.")
    common = set(keys[0]).intersection(*keys[1:])
    if not common:
        spans = [
            f"{each.name} ({each.labels[0]} to {each.labels[-1]})"
            if each.labels
            else str(each.name)
            for each in series
        ]
        raise InputError(f"the series cannot be aligned, as no date is in all of {listed(spans)}.")
    rows = [np.flatnonzero([key in common for key in own]) for own in keys]
    cut = [each.take(kept) for each, kept in zip(series, rows, strict=True)]
    losses = [
        f"{len(each.values) - len(common):,} of {each.name}"
        for each in series
        if len(each.values) > len(common)
    ]
    if not losses:
        return cut
    span = f", {cut[0].labels[0]} to {cut[0].labels[-1]}" if cut[0].labels else ""
    note = (
        f"The series share {counted(len(common), 'date')}{span}. "
        f"Aligning them drops values: {listed(losses)}."
    )
    if any((np.diff(kept) > 1).any() for kept in rows):
        note += " Some lie inside the series; the tests treat the rest as evenly spaced."
    return [each.noting(note) for each in cut]


def _numbered(keys: Sequence[Hashable]) -> list[tuple[Hashable, int]]:
    """An hour comes twice when the clocks go back, so each key counts its repeats."""
    seen: Counter[Hashable] = Counter()
    numbered = []
    for key in keys:
        seen[key] += 1
        numbered.append((key, seen[key]))
    return numbered
