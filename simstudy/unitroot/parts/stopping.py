"""When a Monte Carlo test may stop drawing, at a small risk of deciding otherwise than all B draws.

Let K of all B draws lie below the statistic. Given K, they fall at random among the B, so the count
so far is a hypergeometric walk, whatever the series. A test rejects if K is less than ``enough``.
The walk most likely to accept by mistake is thus that of ``K = enough - 1``, and the one most
likely to reject by mistake that of ``K = enough``. Each boundary is the boldest that its walk
crosses with at most the risk, which is spent gradually (Gandy 2009, JASA 104, 1504-1511).
"""

import functools
from collections.abc import Iterator

import numpy as np

from simstudy.core.protocols import Floats
from simstudy.unitroot.kernels import LANES
from simstudy.unitroot.parts.stack import Ints

_HALF_SPENT = 100  # draws
_MOST_LOOKS = 1000


@functools.lru_cache
def boundaries(draws: int, to_accept: int, to_reject: int, risk: float) -> tuple[Ints, Ints]:
    """The ``many`` and ``few`` of a `Budget`, for ``enough`` at the largest and smallest level."""
    many, few = [to_accept], [0]
    for chances, allowance in _walk(draws, to_accept - 1, risk):
        many.append(len(chances) - _remove(chances[::-1], allowance))
    for chances, allowance in _walk(draws, to_reject, risk):
        few.append(_remove(chances, allowance))
    return np.array([*many, to_accept]), np.array([*few, 0])


def _walk(draws: int, total: int, risk: float) -> Iterator[tuple[Floats, float]]:
    """After each group: the chance of each count in a walk still going, and the risk to spend."""
    last = LANES * min(draws // LANES - 1, _MOST_LOOKS)
    chances = np.zeros(min(total, max(last, 0)) + 1)
    chances[0] = 1.0
    for made in range(1, last + 1):
        rising = chances * (total - np.arange(len(chances))) / (draws - made + 1)
        chances -= rising
        chances[1:] += rising[:-1]
        if made % LANES == 0:
            due = risk * made / (made + _HALF_SPENT) * (last + _HALF_SPENT) / last
            yield chances, due - (1 - chances.sum())


def _remove(chances: Floats, allowance: float) -> int:
    """Stop the walks at as many of the first counts as the allowance covers."""
    count = int(np.searchsorted(chances.cumsum(), allowance * (1 - 1e-9), "right"))
    chances[:count] = 0
    return count
