"""A Newton step that keeps omega > 0, alpha >= 0, beta >= 0 and alpha + beta < 1.

Alpha, beta and their slack ``MOST_PERSISTENCE - alpha - beta`` have a fixed sum. The largest of
the three is far from 0, so it is taken as the dependent one, and the constraints that can bind are
plain lower bounds on the other coordinates. Estimates reach those bounds exactly.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simstudy.unitroot.kernels.batch import Floats
from simstudy.unitroot.kernels.garch_likelihood import LEAST_OMEGA
from simstudy.unitroot.kernels.jit import allocating, inlined, subroutine

MOST_PERSISTENCE = 1 - 1e-6
_TOUCHING = 1e-14


class Quadratic(NamedTuple):
    """A model of the loss. ``newton_step`` overwrites all of it."""

    gradient: Floats
    hessian: Floats
    first_gradient: Floats
    factor: Floats
    direction: Floats
    room: Floats  # the distance to each lower bound
    held: NDArray[np.bool_]


@allocating
def new_quadratic(size: int) -> Quadratic:
    return Quadratic(
        np.zeros(size),
        np.zeros((size, size)),
        np.zeros(size),
        np.zeros((size, size)),
        np.zeros(size),
        np.zeros(size),
        np.zeros(size, np.bool_),
    )


@subroutine
def solve(model: Quadratic, size: int) -> float:
    """Newton's direction in the first ``size`` coordinates that are not held.

    The Hessian is factored as L D L', and |D| replaces D, so the direction always leads downhill.
    Returns the least pivot as a share of its diagonal entry, which is near 0 for a singular matrix.
    """
    gradient, hessian, _, factor, direction, _, held = model
    least = 1.0
    for j in range(size):
        pivot, value = hessian[j, j], -gradient[j]
        for i in range(j):
            entry = 0.0
            if not (held[i] or held[j]):
                entry = hessian[j, i]
                for m in range(i):
                    entry -= factor[m, j] * factor[i, m]
            factor[i, j], factor[j, i] = entry, entry * factor[i, i]
            pivot -= entry * factor[j, i]
            value -= factor[j, i] * direction[i]
        if held[j]:
            factor[j, j] = direction[j] = 0.0
            continue
        floor = 1e-13 * abs(hessian[j, j]) + 1e-300
        least = min(least, pivot / (abs(hessian[j, j]) + 1e-300))
        factor[j, j], direction[j] = 1 / (pivot if abs(pivot) > floor else floor), value
    for j in range(size - 1, -1, -1):
        value = direction[j] * abs(factor[j, j])
        for i in range(j + 1, size):
            value -= factor[i, j] * direction[i]
        direction[j] = value
    return least


@inlined
def _exchange(model: Quadratic, dependent: int, other: int) -> None:
    """Put the slack in the place of the coordinate ``dependent``."""
    gradient, hessian = model.gradient, model.hessian
    gradient[other] -= gradient[dependent]
    gradient[dependent] *= -1
    for j in range(len(gradient)):
        hessian[other, j] -= hessian[dependent, j]
        hessian[dependent, j] *= -1
    for j in range(len(gradient)):
        hessian[j, other] -= hessian[j, dependent]
        hessian[j, dependent] *= -1


@subroutine
def newton_step(model: Quadratic, point: Floats, step: Floats) -> float:
    """Fill in a feasible downhill step. Returns the squared Newton decrement: 0 at a minimum.

    The step follows Newton's direction until it meets a bound, and goes on along that bound.
    """
    gradient, hessian, first_gradient, _, direction, room, held = model
    size = len(point)
    omega, alpha, beta = size - 3, size - 2, size - 1
    room[omega], room[alpha], room[beta] = point[omega] - LEAST_OMEGA, point[alpha], point[beta]
    spare = MOST_PERSISTENCE - point[alpha] - point[beta]
    dependent, other = (alpha, beta) if point[alpha] > point[beta] else (beta, alpha)
    exchanged = point[dependent] > spare
    if exchanged:
        _exchange(model, dependent, other)
        room[dependent], spare = spare, point[dependent]
    for j in range(size):
        held[j] = j >= omega and room[j] < _TOUCHING and gradient[j] > 0
        step[j], first_gradient[j] = 0.0, gradient[j]

    decrement = slope = 0.0
    while True:
        solve(model, size)
        length, met = 1.0, -1
        for j in range(omega, size):
            if direction[j] < 0 and room[j] < -length * direction[j]:
                length, met = (room[j] / -direction[j] if room[j] >= _TOUCHING else 0.0), j
        growth = direction[alpha] + direction[beta]
        if length * growth > spare:
            length, met = spare / growth, -1
        spare -= length * growth
        rise = 0.0
        for j in range(size):
            rise += first_gradient[j] * direction[j]
        if slope == 0:
            decrement = -rise
        elif slope + length * rise >= 0:  # possible where the Hessian is indefinite
            break
        slope += length * rise
        for j in range(size):
            step[j] += length * direction[j]
            room[j] += length * direction[j]
        if met < 0:
            break
        held[met] = True
        for j in range(size):
            for i in range(size):
                gradient[j] += hessian[j, i] * length * direction[i]

    if exchanged:
        step[dependent] = -step[dependent] - step[other]
    return decrement


@inlined
def move(point: Floats, step: Floats, length: float, out: Floats) -> None:
    """``point + length * step``, with rounding errors at the bounds taken out."""
    size = len(point)
    for j in range(size):
        out[j] = point[j] + length * step[j]
    for j, bound in ((size - 3, LEAST_OMEGA), (size - 2, 0.0), (size - 1, 0.0)):
        if out[j] < bound + _TOUCHING:
            out[j] = bound
