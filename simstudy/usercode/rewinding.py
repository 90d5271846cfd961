"""Put one Philox generator at the start of any replication's stream, in a tenth of a microsecond.

Setting ``bit_generator.state`` takes ten times as long, and compiled code cannot do it. So the
state is written straight into the generator's memory. Where it lies there is found by experiment,
and the result is checked. If that fails, the state is set in the usual way, with the same numbers.
"""

import contextlib
import ctypes
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

_64_BITS = 2**64 - 1
_KEY_MARK, _COUNTER_MARK = 0x1122334455667788, 0x0123456789ABCDEF


class Memory(NamedTuple):
    """The words that hold a generator's state, and the positions of two of them."""

    words: memoryview
    low_key: int
    counter: int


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

    def for_keys(self, high_key: int) -> Callable[[int, int], None]:
        """Return a quick ``rewind(low_key, counter)`` for the keys with this upper half."""
        if self.memory is None:
            return lambda low_key, counter: self.set(high_key << 64 | low_key, counter)
        self.set(high_key << 64, 0)
        words, key_at, counter_at = self.memory
        start = memoryview(words.tobytes()).cast("Q")

        def rewind(low_key: int, counter: int) -> None:
            words[:] = start
            words[key_at] = low_key
            words[counter_at] = counter

        return rewind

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
        rng, rewind = np.random.Generator(self._bits), self.for_keys(3)
        draws = []
        for start in (lambda: rewind(5, 7), lambda: self.set(3 << 64 | 5, 7), lambda: rewind(5, 7)):
            start()
            draws.append(rng.integers(2**32, size=5, dtype=np.uint32).tolist())
        return draws[0] == draws[1] == draws[2]
