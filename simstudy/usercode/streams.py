"""In the host: every source of randomness that a function may use, set for one replication."""

import random
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.random.bit_generator import ISpawnableSeedSequence

from simstudy.core import keys

_32_BITS = 2**32 - 1
_64_BITS = 2**64 - 1


class _Offspring(ISpawnableSeedSequence):
    """What ``rng.spawn`` and an unseeded ``simstudy.test`` draw on."""

    key = replication = count = 0

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        return np.random.SeedSequence([self.key, self.replication]).generate_state(n_words, dtype)

    def spawn(self, n_children: int) -> list[Any]:
        return [np.random.SeedSequence(self.seed()) for _ in range(n_children)]

    def seed(self) -> int:
        self.count += 1
        return int(keys.key_of(self.key, self.replication, self.count)) >> 1


class Streams:
    """One ``rng`` that is rewound for each call, which costs a tenth of making a new one."""

    def __init__(self, values: Iterable[Any], uses_numba: bool) -> None:
        """``values`` are the globals of the user's modules, among which may be generators."""
        self.offspring = _Offspring()
        self._bits = np.random.Philox(self.offspring)  # type: ignore[arg-type]
        self.rng = np.random.Generator(self._bits)
        self._state: Any = np.random.Philox(key=0).state
        self._seeders = [seeder for value in values if (seeder := _seeder(value))]
        self._numba_seeders = _numba_seeders() if uses_numba else []

    def start(self, stream: int, replication: int, key: int, counter: int) -> None:
        """``key`` and ``counter`` place ``rng``. All else follows from the cell's ``stream``."""
        inner = self._state["state"]
        inner["key"] = key & _64_BITS, key >> 64
        inner["counter"] = 0, 0, counter, 0
        self._bits.state = self._state
        offspring = self.offspring
        offspring.key, offspring.replication, offspring.count = stream, replication, 0
        # NumPy takes five times as long over a longer seed. An odd step never repeats a seed.
        short = (stream + replication * (stream >> 32 | 1)) & _32_BITS
        np.random.seed(short)  # noqa: NPY002
        random.seed(stream << 32 | replication)
        for number, seeder in enumerate(self._numba_seeders, 1):
            seeder(short ^ (0x9E3779B9 * number & _32_BITS))
        for seeder in self._seeders:
            seeder(offspring.seed())


def own_seeding(generators: Iterable[Any]) -> Callable[[int, int], None]:
    """For those that one function holds: the study's other functions have no effect on them."""
    seeders = [seeder for each in generators if (seeder := _seeder(each))]

    def seed(stream: int, replication: int) -> None:
        for number, seeder in enumerate(seeders):
            seeder(int(keys.key_of(stream, replication, "own", number)) >> 1)

    return seed


def _seeder(value: Any) -> Callable[[int], None] | None:
    if isinstance(value, random.Random):
        return value.seed
    if isinstance(value, np.random.RandomState):
        return lambda seed: value.seed([seed & _32_BITS, seed >> 32])
    if isinstance(value, np.random.Generator):
        bits = value.bit_generator
        return lambda seed: setattr(bits, "state", type(bits)(seed).state)
    return None


def _numba_seeders() -> list[Callable[[int], None]]:
    """Compiled code has its own copies of the two global generators."""
    from numba import _helperlib

    states = _helperlib.rnd_get_np_state_ptr(), _helperlib.rnd_get_py_state_ptr()
    return [lambda seed, state=state: _helperlib.rnd_seed(state, seed) for state in states]  # type: ignore[misc]
