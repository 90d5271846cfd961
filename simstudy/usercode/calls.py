"""In the host: calling a user's function, or a user's subclass of DGP or Method."""

import contextlib
import copy
import functools
import importlib.util
import inspect
import json
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from simstudy.core import failure, keys, records
from simstudy.core.errors import InputError, SimstudyError
from simstudy.core.project import Function, checksum
from simstudy.core.protocols import DGP, Component, Floats, Keys, Method, checked_class
from simstudy.core.units import Spec, Unit
from simstudy.core.validation import validated
from simstudy.usercode import data, frozen, returns
from simstudy.usercode.file_tracking import Opened
from simstudy.usercode.host import host_state, importing
from simstudy.usercode.returns import ReplicationError
from simstudy.usercode.signature import Parameter, Signature, defaults_of
from simstudy.usercode.streams import Streams, own_seeding

Batch = Floats | list[Any]  # the data of some replications; a list if a user's DGP made them
_KEPT_SETUPS = 4
_MUTABLE = (list, dict, set, bytearray, np.ndarray)


@dataclass
class Notes:
    """What is to be said of the replications of a DGP or a method, beside their records."""

    component: int | None  # see `current_call.Call`; None for a call that belongs to no replication
    failures: dict[int, tuple[int, str]] = field(default_factory=dict)  # the code and the message
    warnings: dict[int, list[str]] = field(default_factory=dict)
    numbers: dict[str, dict[int, float]] = field(default_factory=dict)  # see `Piece.columns`


class UserFunction:
    """``function(rng, n, **options)`` for a DGP, ``function(rng, x, **options)`` for a method."""

    def __init__(self, function: Function) -> None:
        self._host, self._listed, self.name = host_state(), function, function.name
        place, _, name = function.name.rpartition(":")
        with importing():
            if function.pickle:
                found = frozen.thaw(self.name, self._host.project.contents[function.pickle])
            else:
                module = self._host.modules.load(function)
                found = frozen.Thawed(getattr(module, name, None), [], set())
        self._function, self._cells = found.function, found.code_files
        self._seed_own = own_seeding(found.generators)
        if not callable(self._function):
            raise InputError(f"{place} has no function called '{name}'")
        if function.installed and function.installed != _installed(function):
            raise InputError(f"{place} is not installed here as it is where the study started")
        self.model: Any = None  # the class, if it is a subclass of DGP or Method
        if isinstance(self._function, type) and issubclass(self._function, Component):
            self.model = self._function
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

    def run_class(
        self, unit: Unit, stream: int, batch: Floats, own: Keys, span: list[int], notes: Notes
    ) -> records.Records:
        """Call a class's ``run`` on a whole batch. It fails if it is not known which row warned."""
        call = self._caller(unit.method, unit.seed, 1, stream, notes)
        table = call((batch, own, unit.stop_level, unit.risk), span[0], stream, 0, len(span))
        if getattr(table, "dtype", None) != records.FIELDS or len(table) != len(span):
            raise InputError(f"{self.name}.run must return one record for each row of its data")
        if len(span) > 1 and notes.warnings.pop(span[0], None):
            raise ReplicationError
        return table

    def evaluate(self, spec: Spec, seed: int, purpose: str) -> Any:
        """Call a function that belongs to no replication, on a stream of its own."""
        key, notes = int(keys.digest(seed, purpose, spec.stream)[:32], 16), Notes(component=None)
        try:
            return self._caller(spec, seed, 0, key >> 64, notes)((), 0, key, 0)
        except ReplicationError as error:
            raise InputError(f"{error}\n(in the {purpose} {spec})") from None

    def _caller(self, spec: Spec, seed: int, subjects: int, stream: int, notes: Notes) -> Any:
        function, options = self._function, spec.options
        defaults = {p.name: p.default for p in self.parameters[1 + subjects :]}
        if self.model:
            function, options, defaults = _as_function(validated(self.model, options)), {}, {}
        shared = _setup(spec.setup, seed) if spec.setup else None
        here, streams = self._host, _streams(len(_loaded))
        mutable = {k: v for k, v in (defaults | options).items() if isinstance(v, _MUTABLE)}
        keys.unseeded.set(streams.offspring.seed)

        def call(
            subject: Sequence[Any], replication: int, key: int, counter: int, size: int = 1
        ) -> Any:
            arguments = {**options, **copy.deepcopy(mutable)} if mutable else options
            if shared:
                arguments = {**arguments, "setup": shared.for_one_call()}
            streams.start(stream, replication, key, counter)
            self._seed_own(stream, replication)
            here.files.function = self._listed
            if notes.component is not None:
                here.current.enter(notes.component, replication, size)
            try:
                return function(streams.rng, *subject, **arguments)
            except MemoryError:
                raise
            except BaseException as error:
                raise self.explained(error) from None
            finally:
                here.current.leave()
                here.files.function = None
                if here.warnings:
                    notes.warnings[replication] = [f"{self.name}: {w}" for w in here.warnings]
                    here.warnings.clear()

        return call

    def explained(self, error: BaseException) -> Exception:
        """Point at the user's line. A missing file or module stops the run, not the replication."""
        message = self.name + self._host.modules.describe(error, self._listed, self._cells)
        if "read-only" in str(error) and any(each.is_read_only for each in _setups.values()):
            return InputError(
                f"{message}\nA large array in `setup` is shared by all replications, and cannot be "
                "changed. Work on a copy of it"
            )
        if self._host.is_copy and isinstance(error, FileNotFoundError):
            return InputError(
                f"{message}\nThat file did not travel here. List it under `files:` in the study, "
                "and open it by a relative path or from beside __file__"
            )
        if self._host.is_copy and isinstance(error, ImportError):
            return InputError(
                f"{message}\nInstall that wherever the study runs, or if it is a module of your "
                "own, list its file under `files:`"
            )
        return ReplicationError(message)


def _as_function(component: Any) -> Callable[..., Any]:
    if isinstance(component, DGP):
        return component.generate
    return lambda rng, *arguments: component.run(*arguments)


_loaded: dict[tuple[str, str | None], UserFunction] = {}


def loaded(function: Function) -> UserFunction:
    key = function.name, function.path
    if key not in _loaded:
        _loaded[key] = UserFunction(function)
    return _loaded[key]


def user_function(spec: Spec) -> UserFunction:
    return loaded(host_state().project.function(spec.name, spec.version))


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
    modules = host_state().modules
    for function in host_state().project.functions:  # so that their order does not matter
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
    reading = host_state().files
    return Seen(reading.opened, reading.written, answers, list(host_state().other_warnings))


def signatures() -> list[Signature]:
    """The parameters of all the project's functions and classes, as plain data."""
    found = []
    for function in host_state().project.functions:
        own = loaded(function)
        parameters = list(map(_parameter, own.parameters))
        if own.model:
            parameters = [
                Parameter(name, _plain(default), "", False, False)
                for name, default in defaults_of(own.model).items()
            ]
        leading = 0 if own.model else 2
        found.append(Signature(parameters, _installed(function), leading, bool(own.model)))
    return found


def ask_class(function: Function, kind: str, options: Any, attribute: str, *arguments: Any) -> Any:
    """Answer a `RemoteComponent`: get or call an attribute of an instance of a user's class."""
    own = loaded(function)
    model = checked_class(own.model, DGP if kind == "dgp" else Method, own.name)
    try:
        value = getattr(validated(model, options), attribute)
        value = value(*arguments) if callable(value) else value
    except SimstudyError:
        raise
    except Exception as error:
        raise InputError(str(own.explained(error))) from None
    return value.options() if isinstance(value, Component) else value


def _parameter(given: inspect.Parameter) -> Parameter:
    return Parameter(
        given.name,
        Parameter.REQUIRED if given.default is given.empty else _plain(given.default),
        str(getattr(given.annotation, "__name__", given.annotation)),
        isinstance(given.default, float),
        given.kind in (given.VAR_POSITIONAL, given.VAR_KEYWORD),
    )


def _plain(default: Any) -> Any:
    """A default as a config would spell it; `Parameter.OTHER` if none could."""
    default = keys.canonical(default)
    with contextlib.suppress(TypeError, ValueError):
        if type(default) in (bool, int, float, str, list, dict, type(None)):
            return json.loads(json.dumps(default))
    return default if default is Parameter.REQUIRED else Parameter.OTHER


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
