"""In the host: a user's plain function as a DGP or a method."""

import copy
import functools
import importlib.util
import inspect
import json
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from simstudy.core import failure, keys, records
from simstudy.core.errors import InputError
from simstudy.core.project import Function, checksum
from simstudy.core.protocols import Floats, Keys
from simstudy.core.units import Spec, Unit
from simstudy.usercode import data, frozen, returns
from simstudy.usercode.host import importing, site
from simstudy.usercode.reading import Opened
from simstudy.usercode.returns import ReplicationError
from simstudy.usercode.signature import Parameter, Signature
from simstudy.usercode.streams import Streams, own_seeding

Batch = Floats | list[Any]  # the data of some replications; a list if a user's DGP made them
_KEPT_SETUPS = 4
_MUTABLE = (list, dict, set, bytearray, np.ndarray)


@dataclass
class Notes:
    """What is to be said of the replications of a DGP or a method, beside their records."""

    slot: int | None  # see `beacon.Call`; None for a call that belongs to no replication
    failures: dict[int, tuple[int, str]] = field(default_factory=dict)  # the code and the message
    warnings: dict[int, list[str]] = field(default_factory=dict)
    numbers: dict[str, dict[int, float]] = field(default_factory=dict)  # see `Piece.columns`


class UserFunction:
    """``function(rng, n, **options)`` for a DGP, ``function(rng, x, **options)`` for a method."""

    def __init__(self, function: Function) -> None:
        self._site, self._listed, self.name = site(), function, function.name
        place, _, name = function.name.rpartition(":")
        with importing():
            if function.pickle:
                found = frozen.thaw(self.name, self._site.project.contents[function.pickle])
            else:
                module = self._site.modules.load(function)
                found = frozen.Thawed(getattr(module, name, None), [], set())
        self._function, self._cells = found.function, found.code_files
        self._seed_own = own_seeding(found.generators)
        if not callable(self._function):
            raise InputError(f"{place} has no function called '{name}'")
        if function.installed and function.installed != _installed(function):
            raise InputError(f"{place} is not installed here as it is where the study started")
        try:
            self.parameters = list(inspect.signature(self._function).parameters.values())
        except ValueError:
            raise InputError(
                f"{self.name} does not show its parameters: wrap it in a def"
            ) from None
        self.answers: set[str] = set()  # see `returns`

    def make(self, unit: Unit, span: range, notes: Notes) -> list[Any]:
        """The data of as many of these replications as fill a batch; None for one that fails."""
        key = int(keys.digest(unit.series_stream)[:32], 16)
        length = (unit.n,) if unit.n else ()
        call = self._caller(unit.dgp, unit.seed, len(length), key >> 64, notes)
        batch: list[Any] = []
        room = data.BATCH_VALUES
        for replication in span:
            made = None
            if replication not in notes.failures:
                try:
                    returned = call(length, replication, key, replication)
                    made = self._kept(returned, unit.n, notes.warnings.get(replication, []))
                    room -= data.weight(made)
                except ReplicationError as error:
                    notes.failures[replication] = failure.EXCEPTION, str(error)
            batch.append(made)
            if room <= 0:
                break
        return batch

    def _kept(self, returned: Any, n: int, warnings: list[str]) -> Any:
        if self._listed.series_only and n:
            return data.as_series(self.name, returned, n)
        has_slipped = any("RuntimeWarning: invalid value" in text for text in warnings)
        return data.kept(self.name, returned, n, has_slipped)

    def test(
        self, unit: Unit, stream: int, batch: Batch, own: Keys, span: list[int], notes: Notes
    ) -> records.Records:
        call = self._caller(unit.method, unit.seed, 1, stream, notes)
        table = records.blank(len(batch))
        fields = {name: table[name] for name in records.FIELDS.names or ()}
        for row, (key, replication) in enumerate(zip(own.tolist(), span, strict=True)):
            if replication not in notes.failures:
                try:
                    returned = call([data.copied(unit.dgp.name, batch[row])], replication, key, 0)
                    result = returns.result(self.name, returned)
                except ReplicationError as error:
                    notes.failures[replication] = failure.EXCEPTION, str(error)
                    continue
                self.answers.add(result.answer)
                for name, value in result.fields.items():
                    fields[name][row] = value
                for name, value in result.columns.items():
                    notes.numbers.setdefault(name, {})[replication] = value
        return table

    def evaluate(self, spec: Spec, seed: int, purpose: str) -> Any:
        """Call a function that belongs to no replication, on a stream of its own."""
        key, notes = int(keys.digest(seed, purpose, spec.stream)[:32], 16), Notes(slot=None)
        try:
            return self._caller(spec, seed, 0, key >> 64, notes)((), 0, key, 0)
        except ReplicationError as error:
            raise InputError(f"{error}\n(in the {purpose} {spec})") from None

    def _caller(self, spec: Spec, seed: int, subjects: int, stream: int, notes: Notes) -> Any:
        options, shared = spec.options, _setup(spec.setup, seed) if spec.setup else None
        defaults = {p.name: p.default for p in self.parameters[1 + subjects :]}
        here, streams = self._site, _streams(len(_loaded))
        mutable = {k: v for k, v in (defaults | options).items() if isinstance(v, _MUTABLE)}
        keys.unseeded.set(streams.offspring.seed)

        def call(subject: Sequence[Any], replication: int, key: int, counter: int) -> Any:
            arguments = {**options, **copy.deepcopy(mutable)} if mutable else options
            if shared:
                arguments = {**arguments, "setup": shared.for_one_call()}
            streams.start(stream, replication, key, counter)
            self._seed_own(stream, replication)
            here.reading.function = self._listed
            if notes.slot is not None:
                here.beacon.enter(notes.slot, replication)
            try:
                return self._function(streams.rng, *subject, **arguments)
            except MemoryError:
                raise
            except BaseException as error:
                raise self._error(error) from None
            finally:
                here.beacon.leave()
                here.reading.function = None
                if here.warnings:
                    notes.warnings[replication] = [f"{self.name}: {w}" for w in here.warnings]
                    here.warnings.clear()

        return call

    def _error(self, error: BaseException) -> Exception:
        """Something that a copy of the project lacks is no fault of the replication."""
        message = self.name + self._site.modules.describe(error, self._listed, self._cells)
        if "read-only" in str(error) and any(each.is_read_only for each in _setups.values()):
            return InputError(
                f"{message}\nA large array in `setup` is shared by all replications, and cannot be "
                "changed. Work on a copy of it"
            )
        if self._site.is_copy and isinstance(error, FileNotFoundError):
            return InputError(
                f"{message}\nThat file did not travel here. List it under `files:` in the study, "
                "and open it by a relative path or from beside __file__"
            )
        if self._site.is_copy and isinstance(error, ImportError):
            return InputError(
                f"{message}\nInstall that wherever the study runs, or if it is a module of your "
                "own, list its file under `files:`"
            )
        return ReplicationError(message)


_loaded: dict[tuple[str, str | None], UserFunction] = {}


def loaded(function: Function) -> UserFunction:
    key = function.name, function.path
    if key not in _loaded:
        _loaded[key] = UserFunction(function)
    return _loaded[key]


def user_function(spec: Spec) -> UserFunction:
    return loaded(site().project.function(spec.name, spec.version))


_setups: dict[str, data.Shared] = {}


def _setup(spec: Spec, seed: int) -> data.Shared:
    """The value of ``setup`` in one scenario. The latest few are kept."""
    key = keys.digest(seed, spec.to_json())
    if key not in _setups:
        while len(_setups) >= _KEPT_SETUPS:
            del _setups[next(iter(_setups))]
        _setups[key] = data.Shared(spec.name, user_function(spec).evaluate(spec, seed, "setup"))
    return _setups[key]


@functools.lru_cache(maxsize=1)
def _streams(functions: int) -> Streams:
    """Made again whenever another function has been loaded."""
    modules = site().modules
    for function in site().project.functions:  # the same generators, whichever function is first
        loaded(function)
    values = [value for module in modules.loaded() for value in list(vars(module).values())]
    values += [p.default for _, each in sorted(_loaded.items(), key=str) for p in each.parameters]
    return Streams(values, "numba" in sys.modules and modules.mention("numba"))


@dataclass
class Seen:
    """What the host has noticed so far."""

    opened: dict[str, Opened]
    written: set[str]
    answers: dict[tuple[str, str | None], set[str]]
    warnings: list[str]  # from outside any replication


def seen() -> Seen:
    answers = {key: function.answers for key, function in _loaded.items()}
    reading = site().reading
    return Seen(reading.opened, reading.written, answers, list(site().other_warnings))


def signatures() -> list[Signature]:
    """Those of all the project's functions, as plain data."""
    return [
        Signature(list(map(_parameter, loaded(function).parameters)), _installed(function))
        for function in site().project.functions
    ]


def _parameter(given: inspect.Parameter) -> Parameter:
    default = keys.canonical(given.default)
    try:
        is_plain = type(default) in (bool, int, float, str, list, dict, type(None))
        default = json.loads(json.dumps(default)) if is_plain else Parameter.OTHER
    except (TypeError, ValueError):
        default = Parameter.OTHER
    return Parameter(
        given.name,
        Parameter.REQUIRED if given.default is given.empty else default,
        str(getattr(given.annotation, "__name__", given.annotation)),
        isinstance(given.default, float),
        given.kind in (given.VAR_POSITIONAL, given.VAR_KEYWORD),
    )


def _installed(function: Function) -> str:
    """A checksum of the Python files of the package that holds a function, if it is installed."""
    if function.path or not function.module:
        return ""
    spec = importlib.util.find_spec(function.module.split(".")[0])
    if spec is None:
        return ""
    folders = spec.submodule_search_locations or []
    files = [f for folder in folders for f in sorted(Path(folder).rglob("*.py"))]
    return checksum(b"\0".join(file.read_bytes() for file in files or [Path(str(spec.origin))]))
