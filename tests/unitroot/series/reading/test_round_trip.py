"""Random frames that pandas writes, with awkward labels, read back equal in every delimiter."""

import calendar
import random

import numpy as np
import pandas as pd
import pytest

from simstudy.core.errors import InputError
from simstudy.unitroot.series.reading import Request, files
from tests.unitroot.series.reading.helpers import read_series

DELIMITERS = [",", ";", "\t", "|", " "]
WORDS = ["Week", "of", "CPI", "x", *calendar.month_name[1:], *calendar.month_abbr[1:], "abr"]
JOINS = [" ", " ", " ", "  ", ",", ", ", ";", "|", "\t", '"', ' "', "'", "-", " = ", "_"]


def pieces(rng):
    count = rng.randint(1, 5)
    tokens = [
        rng.choice([rng.choice(WORDS), str(rng.randrange(100)), str(rng.randint(1950, 2030))])
        for _ in range(count)
    ]
    return [piece for token in tokens for piece in (token, rng.choice(JOINS))][:-1]


def label(rng):
    return "".join(pieces(rng))


def labels(rng, n):
    """All different, all the same, or alike but for a running number."""
    style, model = rng.randrange(3), label(rng)
    if style == 0:
        return [label(rng) for _ in range(n)]
    return [f"Item {i + 1} {model}" if style == 1 else model for i in range(n)]


def random_frame(rng):
    """A frame, and the position from 1 of its column of values."""
    n = rng.randint(12, 40)
    walk = 500 + np.cumsum([rng.gauss(0, 5) for _ in range(n)])
    values = pd.Series(rng.choice([walk, walk.round(2), walk.round(1), walk.astype(int)]))
    columns = [(label(rng), pd.Series(labels(rng, n))) for _ in range(rng.randint(0, 2))]
    columns.insert(rng.randint(0, len(columns)), (f"y{rng.choice(JOINS)}{label(rng)}", values))
    times = [pd.period_range("1990", periods=n, freq=each).astype(str) for each in "YQMD"]
    if rng.random() < 0.6 or len(columns) == 1:
        columns.insert(0, (rng.choice(["date", label(rng)]), pd.Series(rng.choice(times))))
    frame = pd.concat([series.rename(name) for name, series in columns], axis=1)
    return frame, 1 + next(j for j, (_, series) in enumerate(columns) if series is values)


def fault(path, frame, position):
    """How the table that is read differs from the frame, if it does."""
    found = files.read_table(path, Request()).columns
    if [column.names for column in found] != [[name.strip()] for name in frame.columns]:
        return "names"
    if [column.texts for column in found] != frame.astype(str).T.to_numpy().tolist():
        return "cells"
    values = read_series(path, found[position - 1].name).values.tolist()
    return None if values == frame.iloc[:, position - 1].tolist() else "values"


@pytest.mark.parametrize("seeds", [range(80), pytest.param(range(80, 600), marks=pytest.mark.slow)])
def test_a_frame_reads_back_equal_or_is_refused_as_ambiguous(tmp_path, seeds):
    path, refused = tmp_path / "frame.csv", 0
    for seed in seeds:
        frame, position = random_frame(random.Random(seed))
        for delimiter in DELIMITERS:
            frame.to_csv(path, sep=delimiter, index=False)
            try:
                assert fault(path, frame, position) is None, f"seed {seed}:\n{path.read_text()}"
            except InputError as error:
                assert "ambiguous" in str(error), f"seed {seed}:\n{path.read_text()}"
                refused += 1
    assert refused < 0.01 * len(seeds) * len(DELIMITERS)
