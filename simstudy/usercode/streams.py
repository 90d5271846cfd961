"""In the host: every source of random numbers that a user's function may draw on.

The function's own ``rng`` is rewound for each call. The others, such as NumPy's global generator,
take longer to seed than many functions take to run, so `calls` seeds only those that are used.
"""

import random
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.random.bit_generator import ISpawnableSeedSequence

from simstudy.core import keys
from simstudy.usercode.rewinding import Rewinder

_32_BITS = 2**32 - 1


class Source(NamedTuple):
    """A generator other than ``rng``."""

    seed: Callable[[int, int], None]  # for a cell's stream and a replication
    next_draw: Callable[[], Any]  # differs from the first after seeding, once any has been drawn


class Offspring(ISpawnableSeedSequence):
    """Gives the seeds of ``rng.spawn``, and of a ``simstudy.test`` that is called without one."""

    stream = replication = count = 0

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        return np.random.SeedSequence([self.stream, self.replication]).generate_state(
            n_words, dtype
        )

    def spawn(self, n_children: int) -> list[Any]:
        return [np.random.SeedSequence(self.seed()) for _ in range(n_children)]

    def seed(self) -> int:
        self.count += 1
        return _seed(self.stream, self.replication, self.count)


class Streams:
    """The ``rng`` that all calls get, and the global generators."""

    def __init__(self, values: Iterable[Any], uses_numba: bool) -> None:
        """``values`` are the globals of the user's modules, among which may be generators."""
        self.offspring = Offspring()
        bits = np.random.Philox(self.offspring)  # type: ignore[arg-type]
        self.rng, self.rewinder = np.random.Generator(bits), Rewinder(bits)
        of_modules = sources_among(values, first=1)
        self.seeds_taken = len(of_modules)  # they get the first seeds of the offspring
        self.sources = [
            Source(lambda *at: np.random.seed(_short(*at)), np.random.random),  # noqa: NPY002
            Source(lambda stream, number: random.seed(stream << 32 | number), random.random),
            *(_numba_sources() if uses_numba else []),
            *of_modules,
        ]


def sources_among(values: Iterable[Any], *label: str, first: int = 0) -> list[Source]:
    """The generators among these values, numbered from ``first`` for their seeds."""

    def source(generator: Any, number: int) -> Source:
        def seed(stream: int, replication: int) -> None:
            value = _seed(stream, replication, *label, number)
            if isinstance(generator, random.Random):
                generator.seed(value)
            elif isinstance(generator, np.random.RandomState):
                generator.seed([value & _32_BITS, value >> 32])
            else:
                generator.bit_generator.state = type(generator.bit_generator)(value).state

        has_state = not isinstance(generator, random.SystemRandom)
        return Source(seed, generator.random if has_state else lambda: None)

    kinds = random.Random, np.random.RandomState, np.random.Generator
    generators = [value for value in values if isinstance(value, kinds)]
    return [source(generator, number) for number, generator in enumerate(generators, first)]


def _seed(*description: Any) -> int:
    return int(keys.key_of(*description)) >> 1


def _short(stream: int, replication: int) -> int:
    """A 32-bit seed, which NumPy takes five times as fast. An odd step never repeats a seed."""
    return (stream + replication * (stream >> 32 | 1)) & _32_BITS


def _numba_sources() -> list[Source]:
    """Compiled code has its own copies of the two global generators. A state serves as a draw."""

    def source(number: int, seed: Callable[[int], None], state: Callable[[], Any]) -> Source:
        return Source(lambda *at: seed(_short(*at) ^ (0x9E3779B9 * number & _32_BITS)), state)

    try:
        return [source(number, *each) for number, each in enumerate(_numba_generators(), 1)]
    except (ImportError, AttributeError, TypeError):
        # The public way needs compiling and shows no state, so these always count as used.
        from numba import njit

        seeders = njit(lambda seed: np.random.seed(seed)), njit(lambda seed: random.seed(seed))  # noqa: NPY002
        return [source(number, seed, object) for number, seed in enumerate(seeders, 1)]


def _numba_generators() -> list[tuple[Callable[[int], None], Callable[[], Any]]]:
    """The seeding function and the state of each, through a private module of numba."""
    from numba import _helperlib as private

    def generator(pointer: Any) -> tuple[Callable[[int], None], Callable[[], Any]]:
        private.rnd_seed(pointer, 0)
        private.rnd_get_state(pointer)
        return lambda seed: private.rnd_seed(pointer, seed), lambda: private.rnd_get_state(pointer)

    return [generator(private.rnd_get_np_state_ptr()), generator(private.rnd_get_py_state_ptr())]
