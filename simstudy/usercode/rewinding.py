"""Put one Philox generator at the start of any replication's stream, without calling Python code.

Setting ``bit_generator.state`` takes a microsecond, and compiled code cannot do it. So the
state is written straight into the generator's memory. Where it lies there is found by experiment,
and the result is checked. If that fails, the state is set in the usual way, with the same numbers.
"""

import contextlib
import ctypes
import functools
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

_64_BITS = 2**64 - 1
_KEY_MARK, _COUNTER_MARK = 0x1122334455667788, 0x0123456789ABCDEF


class Memory(NamedTuple):
    """The words that hold a generator's state, and the positions of two of them."""

    words: memoryview
    low_key: int
    counter: int


class Starts(NamedTuple):
    """The starts of some streams. ``rewind(states[i])`` puts the generator at the i-th."""

    states: list[Any]
    rewind: Callable[[Any], None]


class Rewinder:
    """Rewinds ``bits`` to the stream that a 128-bit key and a counter name."""

    def __init__(self, bits: np.random.Philox) -> None:
        self._bits, self._state = bits, dict[str, Any](np.random.Philox(key=0).state)
        self.memory: Memory | None = None
        with contextlib.suppress(ValueError, TypeError):
            self.memory = self._find_memory()
            if not self._is_sound():
                self.memory = None

    def set(self, key: int, counter: int) -> None:
        inner = self._state["state"]
        inner["key"], inner["counter"] = (key & _64_BITS, key >> 64), (0, 0, counter, 0)
        self._bits.state = self._state  # type: ignore[assignment]

    def by_counter(self, key: int, counters: range) -> Starts:
        """The streams that have one key and these counters, as a DGP's replications do."""
        return self._starts(key >> 64, key & _64_BITS, np.arange(counters.start, counters.stop))

    def by_key(self, keys: ArrayLike) -> Starts:
        """The streams that have these 64-bit keys, as a method's replications do."""
        return self._starts(0, keys, 0)

    def _starts(self, high_key: int, low_keys: ArrayLike, counters: ArrayLike) -> Starts:
        pairs = np.broadcast(np.asarray(low_keys, np.uint64), counters)
        if self.memory is None:
            states = [(high_key << 64 | int(key), int(counter)) for key, counter in pairs]
            return Starts(states, lambda state: self.set(*state))
        self.set(high_key << 64, 0)
        words, key_at, counter_at = self.memory
        rows = np.empty((pairs.size, len(words)), np.uint64)
        rows[:], rows[:, key_at], rows[:, counter_at] = words, low_keys, counters
        overwrite = functools.partial(operator.setitem, words.cast("B"), slice(None))
        return Starts(rows.view(f"V{words.nbytes}").ravel().tolist(), overwrite)

    def _find_memory(self) -> Memory:
        """Set two states that differ in every field, and see which words of the object change."""
        raw = (ctypes.c_ubyte * (type(self._bits).__basicsize__ // 8 * 8)).from_address(
            id(self._bits)
        )
        words = memoryview(raw).cast("B").cast("Q")[2:]  # after the reference count and the type
        self.set(0, 0)
        before = words.tolist()
        marked: Any = {"key": (_KEY_MARK, 1), "counter": (1, 1, _COUNTER_MARK, 1)}
        rest = {"buffer": (1, 1, 1, 1), "buffer_pos": 1, "has_uint32": 1, "uinteger": 1}
        self._bits.state = self._state | rest | {"state": marked}  # type: ignore[assignment]
        changed = [at for at, word in enumerate(words.tolist()) if word != before[at]]
        words = words[min(changed) : max(changed) + 1]
        return Memory(words, words.tolist().index(_KEY_MARK), words.tolist().index(_COUNTER_MARK))

    def _is_sound(self) -> bool:
        rng, key = np.random.Generator(self._bits), 3 << 64 | 5
        [state], rewind = self.by_counter(key, range(7, 8))
        draws = []
        for start in (lambda: rewind(state), lambda: self.set(key, 7), lambda: rewind(state)):
            start()
            draws.append(rng.integers(2**32, size=5, dtype=np.uint32).tolist())
        return draws[0] == draws[1] == draws[2]
