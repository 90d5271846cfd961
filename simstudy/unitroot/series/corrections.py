"""Corrections for testing many series: from their p-values, or from joint bootstrap draws.

The bootstrap corrections take statistics that are lower the more they speak against the null, and
``draws`` with a row for each draw and a column for each series.
"""

import numpy as np

from simstudy.core.protocols import Floats

CORRECTIONS = {
    "holm": "Holm's correction",
    "bh": "the Benjamini-Hochberg correction",
    "by": "the Benjamini-Yekutieli correction",
    "stepdown": "the bootstrap step-down test",
    "fdr": "bootstrap control of the false discovery rate",
    "none": "no correction",
}
FROM_DRAWS = ("stepdown", "fdr")


def adjusted(pvalues: Floats, correction: str) -> Floats:
    """The smallest level at which each test rejects, given all the others."""
    count, order = len(pvalues), np.argsort(pvalues, kind="stable")
    ranks, rising = np.arange(1, count + 1), pvalues[order]
    if correction == "holm":
        rising = np.maximum.accumulate((count + 1 - ranks) * rising)
    elif correction != "none":
        dependence = (1 / ranks).sum() if correction == "by" else 1
        rising = np.minimum.accumulate((dependence * count / ranks * rising)[::-1])[::-1]
    return np.minimum(rising, 1)[np.argsort(order)]


def step_down(statistics: Floats, draws: Floats) -> Floats:
    """The adjusted p-values of the sequential test of Smeekes (2015), one series at a step.

    Each series is compared with the least draw among itself and the less significant series.
    """
    order = np.argsort(statistics, kind="stable")
    least = np.minimum.accumulate(draws[:, order[::-1]], axis=1)[:, ::-1]
    return np.maximum.accumulate((least < statistics[order]).mean(axis=0))[np.argsort(order)]


def fdr_critical_values(statistics: Floats, draws: Floats, level: float) -> Floats:
    """The critical values of Romano, Shaikh and Wolf (2008), from the most significant series on.

    They are found from the other end. Each is the boldest at which the draws of the series from
    there on, taken as true nulls, keep the mean share of false rejections within the level.
    """
    order, count = np.argsort(statistics, kind="stable"), len(statistics)
    critical, rest = np.empty(count), draws[:, :0]
    for step in reversed(range(count)):
        rest = np.sort(np.column_stack([draws[:, order[step]], rest]), axis=1, kind="stable")
        false = 1 + np.logical_and.accumulate(rest[:, 1:] <= critical[step + 1 :], axis=1).sum(1)
        rising = np.argsort(rest[:, 0], kind="stable")
        within = int(((false / (step + false))[rising].cumsum() <= level * len(draws) + 1e-9).sum())
        critical[step] = np.r_[-np.inf, rest[rising[:-1], 0], np.inf][within]
    return critical


def fdr_rejects(statistics: Floats, draws: Floats, level: float) -> list[bool]:
    """Reject from the most significant series on, until one is not below its critical value."""
    order = np.argsort(statistics, kind="stable")
    below = statistics[order] < fdr_critical_values(statistics, draws, level)
    return np.logical_and.accumulate(below)[np.argsort(order)].tolist()
