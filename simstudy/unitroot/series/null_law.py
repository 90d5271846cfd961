"""The null distribution behind one p-value: its histogram and its critical values."""

import math

import numpy as np

from simstudy.core.errors import InfeasibleTestError
from simstudy.unitroot.parts.inference import Tabled, Test, Trial
from simstudy.unitroot.parts.monte_carlo import MonteCarlo
from simstudy.unitroot.parts.null_tables import extremeness
from simstudy.unitroot.series.finding import NullLaw

_LEVELS = (0.01, 0.05, 0.1)


def null_law(
    test: Test, trial: Trial, level: float, name: str
) -> tuple[NullLaw | None, dict[float, float]]:
    levels, inference, tail = sorted({*_LEVELS, level}), test.inference, test.tail
    if isinstance(inference, Tabled):
        limit = inference.limit(trial.x)
        density = np.abs(np.diff(limit.levels) / np.diff(limit.critical))
        step = 1 if limit.tail == "lower" else -1
        critical = dict(zip(levels, limit.at(np.array(levels)).tolist(), strict=True))
        return NullLaw(limit.critical[::step], density[::step], limit.tail), critical
    if not isinstance(inference, MonteCarlo):
        return None, {}
    drawn = inference.null_statistics(test, trial)
    total, drawn = len(drawn), drawn[np.isfinite(drawn)]
    if len(drawn) <= total / 2:
        raise InfeasibleTestError(
            f"{name} cannot be computed: the fit fails in {total - len(drawn):,} of "
            f"{total:,} draws. The series is too short, or takes too few distinct values"
        )
    drawn = np.abs(drawn) if tail == "both" else drawn
    ranked = drawn[np.argsort(-extremeness(drawn, tail))]
    ranks = {level: math.ceil(level * total - 1e-9) for level in levels if level * total >= 1}
    critical = {level: float(ranked[min(rank, len(ranked)) - 1]) for level, rank in ranks.items()}
    low, high = np.quantile(drawn, [0.001, 0.999])
    counts, edges = np.histogram(drawn, 40, (low, max(high, low + 1e-6 * (1 + abs(low)))))
    return NullLaw(edges, counts / np.diff(edges) / len(drawn), tail), critical
