"""How many draws a level needs."""

import math
from collections.abc import Sequence

from simstudy.core.errors import InputError


def require_draws(option: str, draws: int, levels: Sequence[float]) -> None:
    """One draw must weigh no more than the smallest level."""
    level = min(levels)
    needed = math.ceil(1 / level - 1e-9)
    if draws < needed:
        raise InputError(
            f"{option} = {draws} is too few for level {level:g}: use at least {needed}"
        )
