"""In the host: call a user's function with a cell's options, once for each replication."""

import copy
import functools
import itertools
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from simstudy.core import failure, keys
from simstudy.core.errors import InputError
from simstudy.core.units import Spec
from simstudy.usercode import data
from simstudy.usercode.current_call import IDLE, REPLICATION
from simstudy.usercode.functions import streams, user_function
from simstudy.usercode.host import host_state
from simstudy.usercode.r.from_r import in_python
from simstudy.usercode.returns import FAILED, ReplicationError
from simstudy.usercode.rewinding import Starts
from simstudy.usercode.streams import Source, sources_among

_MUTABLE = (list, dict, set, bytearray, np.ndarray)
_QUICK_SECONDS = 5e-4  # beside a slower call, seeding every generator costs next to nothing
_KEPT_SETUPS = 4

Value = TypeVar("Value")


@dataclass
class Notes:
    """What went wrong in the replications of a DGP or a method."""

    component: int | None  # see `current_call.Call`; None for a call that belongs to no replication
    failures: dict[int, tuple[int, str]] = field(default_factory=dict)  # the code and the message
    warnings: dict[int, list[str]] = field(default_factory=dict)
    # The batches whose single call ended the host, with the code and the message.
    lost_batches: dict[range, tuple[int, str]] = field(default_factory=dict)

    def fail(self, replication: int, error: ReplicationError | str) -> None:
        self.failures[replication] = failure.EXCEPTION, str(error)

    def lost_batch(self, replication: int) -> tuple[int, str] | None:
        return next((why for span, why in self.lost_batches.items() if replication in span), None)


class Caller:
    """A user's function with the options of one cell. ``stream`` seeds the global generators."""

    def __init__(
        self,
        spec: Spec,
        seed: int,
        stream: int,
        notes: Notes,
        inputs: int,
        makes_data: bool = False,
    ) -> None:
        """``inputs`` is the number of arguments that each call gets after ``rng``."""
        self.own, self.stream, self.notes = user_function(spec), stream, notes
        self.function, self.options, self._inputs = self.own.function, spec.options, inputs
        defaults = {p.name: p.default for p in self.own.parameters[1 + inputs :]}
        if self.own.is_class:
            self.function, self.options, defaults = self.own.as_function(spec.options), {}, {}
        if self.own.listed.is_r and makes_data:
            self.function = self.function.make_data
        given = defaults | self.options
        self._mutable = {k: v for k, v in given.items() if isinstance(v, _MUTABLE)}
        self._setup = _setup(spec.setup, seed, self.own.listed.is_r) if spec.setup else None
        self._sources = [*streams().sources, *self.own.own_sources]
        self._seeds_taken = streams().seeds_taken
        if notes.component is None:
            # The truth and the measures have another host, with other modules, but the same setup.
            own_globals = getattr(self.own.function, "__globals__", {}).values()
            self._sources += sources_among(own_globals, "module")
            self._seeds_taken = 2**32

    @property
    def has_plain_options(self) -> bool:
        """Whether every call can be given the very same objects."""
        return not self._mutable and not self._setup

    def each(
        self,
        replications: Iterable[int],
        inputs: Iterable[Any],
        starts: Starts | None,
        sources: Sequence[Source],
        batch_size: int = 1,
    ) -> Iterator[Any]:
        """Call the function on each input, and yield its value, or FAILED if the notes say why not.

        ``starts`` are those of ``rng``, if the function may use it.
        This loop is most of what a quick function pays for the harness, so it looks up little.
        """
        host, notes, stream, call = host_state(), self.notes, self.stream, self._with_options()
        rng, offspring, seeds_taken = streams().rng, streams().offspring, self._seeds_taken
        warnings, failures, is_plain = host.warnings, notes.failures, self.has_plain_options
        states, rewind = starts or (itertools.repeat(None), None)
        current = host.current.begin(notes.component, batch_size)
        keys.unseeded.set(offspring.seed)
        offspring.stream, host.files.function = stream, self.own.listed
        try:
            for replication, start, given in zip(replications, states, inputs, strict=False):
                if failures and replication in failures:
                    yield FAILED
                    continue
                if not is_plain:
                    call = self._with_options(self._fresh_options())
                if rewind:
                    rewind(start)
                if sources:
                    for source in sources:
                        source.seed(stream, replication)
                offspring.count = seeds_taken
                current[REPLICATION] = offspring.replication = replication
                try:
                    returned = call(rng, given)
                except MemoryError:
                    raise
                except BaseException as error:
                    notes.fail(replication, self._explained(error))
                    returned = FAILED
                finally:
                    current[REPLICATION] = IDLE
                    if warnings:
                        notes.warnings[replication] = [f"{self.own.name}: {w}" for w in warnings]
                        warnings.clear()
                yield returned
        finally:
            host.files.function = None

    def once(
        self, arguments: Sequence[Any], span: range, key: int, counter: int, **more: Any
    ) -> tuple[Any, list[str]]:
        """Make one call for all of ``span``. Return its value and its warnings, or raise."""
        alone, first = copy.copy(self), span.start
        alone.notes, alone.options = Notes(self.notes.component), self.options | more
        alone.function = lambda rng, given, /, **options: self.function(rng, *given, **options)
        alone._inputs = 1
        start = streams().rewinder.by_counter(key, range(counter, counter + 1))
        [value] = alone.each([first], [arguments], start, self._sources, len(span))
        warnings = alone.notes.warnings.get(first, [])
        if value is FAILED:
            raise ReplicationError(alone.notes.failures[first][1], warnings)
        return value, warnings

    def seeding_as_needed(
        self, replications: Sequence[int], compute: Callable[[Sequence[Source]], Value]
    ) -> Value:
        """Compute a batch, and seed for each call just the global generators that may be used.

        The others are seeded once, and watched. If one was drawn from after all, it counts as used
        from then on, and the batch is computed again. So the numbers are as if all were seeded.
        """
        own, count, began = self.own, len(replications), time.perf_counter()
        if own.seconds is None:
            is_watching = count == 1
        else:  # a call with the wrong numbers must not be the one that times out
            is_watching = (
                count > 4 and own.seconds < _QUICK_SECONDS and not host_state().has_timeout
            )
        watched = {}
        for number, source in enumerate(self._sources):
            if is_watching and number not in own.used_sources:
                source.seed(self.stream, replications[0])
                watched[number] = source.next_draw()
                source.seed(self.stream, replications[0])
        failures, warnings = dict(self.notes.failures), dict(self.notes.warnings)
        value = compute([each for n, each in enumerate(self._sources) if n not in watched])
        own.seconds = (time.perf_counter() - began) / count
        touched = {n for n, draw in watched.items() if self._sources[n].next_draw() != draw}
        own.used_sources |= touched
        if not touched or count == 1:
            return value
        self.notes.failures, self.notes.warnings = failures, warnings
        return self.seeding_as_needed(replications, compute)

    def _with_options(self, fresh: dict[str, Any] | None = None) -> Callable[[Any, Any], Any]:
        """The function of ``rng`` and one input, which it ignores if it is a DGP without ``n``."""
        function, options = self.function, fresh or self.options
        if not self._inputs:
            return lambda rng, _: function(rng, **options)
        return functools.partial(function, **options) if options else function

    def _fresh_options(self) -> dict[str, Any]:
        setup = {"setup": self._setup.for_one_call()} if self._setup else {}
        return self.options | copy.deepcopy(self._mutable) | setup

    def _explained(self, error: BaseException) -> ReplicationError:
        """Raise an InputError instead if the replication is not at fault."""
        explained = self.own.explained(error)
        if not isinstance(explained, ReplicationError):
            raise explained from None
        if self._setup and self._setup.is_read_only and "read-only" in str(error):
            raise InputError(
                f"{explained}\nA large array in `setup` is shared by all replications, and cannot "
                "be changed. Work on a copy of it"
            ) from None
        return explained


def evaluate(spec: Spec, seed: int, purpose: str, *arguments: Any, **more: Any) -> Any:
    """Call a function that belongs to no replication, such as ``setup``, on a stream of its own."""
    key = keys.philox_key(seed, purpose, spec.stream)
    caller = Caller(spec, seed, key >> 64, Notes(component=None), len(arguments), makes_data=True)
    try:
        return caller.once(arguments, range(1), key, 0, **more)[0]
    except ReplicationError as error:
        raise InputError(f"{error}\n(in the {purpose} {spec})") from None


_setups: dict[str, data.Shared] = {}


def _setup(spec: Spec, seed: int, is_for_r: bool) -> data.Shared:
    """The value of ``setup`` in one scenario. The latest few are kept."""
    key = keys.digest(seed, spec.to_json(), is_for_r)
    if key not in _setups:
        if len(_setups) == _KEPT_SETUPS:
            del _setups[next(iter(_setups))]
        value = evaluate(spec, seed, "setup")
        _setups[key] = data.Shared(spec.name, value if is_for_r else in_python(value))
    return _setups[key]
