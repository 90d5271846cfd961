"""The error rates in docs/files.md: ``python -m benchmarks.own_series [REPLICATIONS]``."""

import sys
from collections import Counter
from typing import Any

import numpy as np
from scipy.signal import lfilter

import simstudy
from simstudy.core.protocols import Floats

PATTERN = np.array([4, 1, -2, 0, 3, -5, 2, 0, -1, -3, 5, -4])


def draw(count: int, n: int, phi: float, walks: int = 0) -> Floats:
    """Gaussian AR(1) series from zero, summed ``walks`` times."""
    x = lfilter([1], [1, -phi], np.random.default_rng(n).standard_normal((count, n)))
    for _ in range(walks):
        x = x.cumsum(axis=1)
    return x


def rate(rows: Floats, **options: Any) -> str:
    return (
        f"{100 * np.mean([simstudy.test(x, statistic='tau', **options).reject for x in rows]):.1f}"
    )


def show(*cells: Any) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def missing_values(count: int, n: int = 200) -> None:
    print("Missing values: drop (size, power), interpolate (size, power), both with no lags (size)")
    walks, stationary = draw(count, n, 1), draw(count, n, 0.9)
    chance = np.random.default_rng(1).random((count, n))
    block = np.broadcast_to(abs(np.arange(n) - 99.5) < 20, chance.shape)
    holes = {"none": chance < 0, "5%": chance < 0.05, "30%": chance < 0.3, "a block": block}
    for name, gone in holes.items():
        null, other = np.where(gone, np.nan, walks), np.where(gone, np.nan, stationary)
        ways = ("drop", "interpolate")
        cells = [rate(rows, missing=way) for way in ways for rows in (null, other)]
        show(name, *cells, *(rate(null, missing=way, lags=0) for way in ways))


def seasons(count: int) -> None:
    print("Seasons: no pattern (size, power), ignored (size, power), dummies (size, power)")
    for period, n in ((4, 40), (4, 120), (12, 60), (12, 240)):
        pattern, both = np.resize(PATTERN[:period], n), (draw(count, n, 1), draw(count, n, 0.85))
        cells = [rate(rows) for rows in both] + [rate(rows + pattern) for rows in both]
        show(period, n, *cells, *(rate(rows + pattern, seasonal=period) for rows in both))


def orders(count: int) -> None:
    print("Order: the share found to be 0, 1, 2 and above")
    for name, phi, walks in (
        ("AR 0.5", 0.5, 0),
        ("AR 0.9", 0.9, 0),
        ("I(1)", 0, 1),
        ("I(2)", 0, 2),
    ):
        for n in (50, 200):
            rows = draw(count, n, phi, walks)
            found = Counter(simstudy.test(x, "order", statistic="tau").order for x in rows)
            show(name, n, *(f"{100 * found[order] / count:.1f}" for order in (0, 1, 2, None)))


if __name__ == "__main__":
    for part in (missing_values, seasons, orders):
        part(int(sys.argv[1]) if sys.argv[1:] else 2000)
