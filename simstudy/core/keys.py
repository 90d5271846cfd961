"""Random streams keyed by value: the same description always gives the same numbers."""

import hashlib
import json
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

# Gives the seed of a `simstudy.test` that was called without one.
unseeded: ContextVar[Callable[[], int]] = ContextVar("unseeded", default=lambda: 2024)


def canonical(value: Any) -> Any:
    """Plain data in which equal values are written alike.

    >>> canonical({"phi": 1.0, "ar": (0.5, -0.0)})
    {'phi': 1, 'ar': [0.5, 0]}
    """
    if isinstance(value, dict):
        return {key: canonical(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [canonical(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value


def digest(*description: Any) -> str:
    text = json.dumps(canonical(description), sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()


def key_of(*description: Any) -> np.uint64:
    return np.uint64(int(digest(*description)[:16], 16))


def children(keys: ArrayLike, indices: ArrayLike) -> NDArray[np.uint64]:
    """The numbered children of keys (SplitMix64), as ``kernels.streams.child`` gives them."""
    steps = np.atleast_1d(indices).astype(np.uint64) + np.uint64(1)
    z = np.asarray(keys, np.uint64) + steps * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


def philox_key(*description: Any) -> int:
    """A key of 128 bits, where `key_of` gives 64."""
    return int(digest(*description)[:32], 16)


def streams(description: Any, replications: range) -> NDArray[np.uint64]:
    """The states of `generators`, one a row, as ``kernels.philox`` takes them."""
    states = np.zeros((len(replications), 4), np.uint64)
    states[:, 1], states[:, 0] = divmod(philox_key(description), 2**64)
    states[:, 2] = np.arange(replications.start, replications.stop)
    return states


def generators(description: Any, replications: range) -> Iterator[np.random.Generator]:
    """A Philox generator at the start of each replication's own stream, in turn.

    One object is rewound each time, which costs a tenth of making a new one.
    """
    bits = np.random.Philox(key=philox_key(description))
    rng, state = np.random.Generator(bits), bits.state
    for replication in replications:
        state["state"]["counter"][2] = replication
        bits.state = state
        yield rng
