"""Choosing any test's tuning parameter by its size on bootstrap series.

References
----------
Maitra, S. and Politis, D. N. (2024). Prepivoted augmented Dickey-Fuller test with
bootstrap-assisted lag length selection. Stats 7, 1226-1243. The start of Section 5.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from simstudy.core import failure, records
from simstudy.core.keys import children
from simstudy.core.protocols import Floats, Method


class Tuning(NamedTuple):
    best: int
    sizes: dict[int, float]
    failed: int  # tests without a statistic; they count as not rejecting


def tune(
    tests: Mapping[int, Method], nulls: Iterable[Floats], key: np.uint64, level: float
) -> Tuning:
    """Steps 4 to 6: the value whose test rejects a share of ``nulls`` closest to ``level``.

    Parameters
    ----------
    tests
        The test at each acceptable value of its tuning parameter.
    nulls
        Blocks of series, one a row, drawn under the null from a fit to the data (steps 1 to 3).
    """
    rejections, count, failed = dict.fromkeys(tests, 0), 0, 0
    for block in nulls:
        # 4. Test every series at every value. All values share the draws, if the test makes any.
        keys = children(key, np.arange(count, count + len(block)))
        count += len(block)
        for value, test in tests.items():
            table = test.run(block, keys, level)
            rejections[value] += int(records.rejects(table, level).sum())
            failed += int((table["status"] != failure.NONE).sum())

    # 5 and 6. The size closest to the level wins; on a tie, the smallest value.
    target = round(level * count, 9)
    best = min(tests, key=lambda value: (abs(rejections[value] - target), value))
    return Tuning(best, {value: total / count for value, total in rejections.items()}, failed)
