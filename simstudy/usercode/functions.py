"""In the host: load a user's functions and classes, and describe them to the parent."""

import contextlib
import dis
import functools
import importlib.util
import inspect
import json
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from simstudy.core import keys
from simstudy.core.errors import InputError, SimstudyError
from simstudy.core.project import Function, checksum
from simstudy.core.units import Spec
from simstudy.usercode import frozen
from simstudy.usercode.file_tracking import Opened
from simstudy.usercode.host import host_state, importing
from simstudy.usercode.r.function import RConversionError, RError, RFunction
from simstudy.usercode.returns import ReplicationError
from simstudy.usercode.signature import Parameter, Signature, defaults_of
from simstudy.usercode.streams import Streams, sources_among


class UserFunction:
    """A user's function or class, and what has been learnt from calling it."""

    def __init__(self, function: Function) -> None:
        self.listed, self.name, host = function, function.name, host_state()
        place, _, name = function.name.rpartition(":")
        with importing():
            if function.is_r:
                found = frozen.Thawed(RFunction(function), [], set())
            elif function.pickle:
                found = frozen.thaw(self.name, host.project.contents[function.pickle])
            else:
                found = frozen.Thawed(getattr(host.modules.load(function), name, None), [], set())
        self.function, self._cells = found.function, found.code_files
        if not callable(self.function):
            raise InputError(f"{place} has no function called '{name}'")
        if function.installed and function.installed != _installed(function):
            raise InputError(f"{place} is not installed here as it is where the study started")
        try:
            self.parameters: list[Any] = (
                self.function.parameters  # R's names, such as max.lag, need not be Python's
                if function.is_r
                else list(inspect.signature(self.function).parameters.values())
            )
        except ValueError:
            raise InputError(
                f"{self.name} does not show its parameters: wrap it in a def"
            ) from None
        self.is_class = _is_component(self.function)  # a subclass of DGP or Method
        self.is_batched = _is_batched(self.function)
        self.may_use_rng = _may_use_first_argument(self.function)
        self.own_sources = sources_among(found.generators, "own")  # generators that it holds
        self.used_sources: set[int] = set()  # by their numbers; see `calls`
        self.seconds: float | None = None  # of one call, lately
        self.answers: set[str] = set()  # see `returns`

    def as_function(self, options: dict[str, Any]) -> Callable[..., Any]:
        """Make an instance of the class, and return its method that does the work."""
        from simstudy.core.validation import validated

        instance = validated(self.function, options)
        if hasattr(instance, "generate"):
            return instance.generate
        return lambda rng, *arguments: instance.run(*arguments)

    def explained(self, error: BaseException) -> Exception:
        """Point at the user's line. A missing file or module stops the run, not the replication."""
        host = host_state()
        if isinstance(error, RConversionError):
            return error
        if isinstance(error, RError):
            message = f"{self.name}{error}"
        else:
            message = self.name + host.modules.describe(error, self.listed, self._cells)
        if host.is_copy and isinstance(error, FileNotFoundError):
            return InputError(
                f"{message}\nThat file did not travel here. List it under `files:` in the study, "
                "and open it by a relative path or from beside __file__"
            )
        if host.is_copy and isinstance(error, ImportError):
            return InputError(
                f"{message}\nInstall that wherever the study runs, or if it is a module of your "
                "own, list its file under `files:`"
            )
        return ReplicationError(message)


def _is_component(value: Any) -> bool:
    """Only code that has such a class has imported its base, which takes a while."""
    bases = sys.modules.get("simstudy.core.protocols")
    return bases is not None and isinstance(value, type) and issubclass(value, bases.Component)


def _may_use_first_argument(function: Any) -> bool:
    """False only for a plain function whose code never mentions that parameter."""
    if not inspect.isfunction(function) or not (code := function.__code__).co_argcount:
        return True
    steps = [step for step in dis.get_instructions(code) if step.opcode not in dis.hasconst]
    used = {name for s in steps for name in (s.argval if type(s.argval) is tuple else [s.argval])}
    return bool(
        used & {code.co_varnames[0], "locals", "vars", "eval", "exec", "inspect", "_getframe"}
    )


def _is_batched(function: Any) -> bool:
    if getattr(function, "simstudy_batched", False):
        return True
    return isinstance(function, functools.partial) and _is_batched(function.func)


_loaded: dict[tuple[str, str | None], UserFunction] = {}


def loaded(function: Function) -> UserFunction:
    key = function.name, function.path
    if key not in _loaded:
        _loaded[key] = UserFunction(function)
    return _loaded[key]


def user_function(spec: Spec) -> UserFunction:
    return loaded(host_state().project.function(spec.name, spec.version))


@functools.cache
def streams() -> Streams:
    """The generators of this process, with those of all the user's modules."""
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
    outside: set[str]  # files read by their absolute paths


def seen() -> Seen:
    answers = {key: function.answers for key, function in _loaded.items()}
    files, warnings = host_state().files, list(host_state().other_warnings)
    return Seen(files.opened, files.written, answers, warnings, files.outside)


def signatures() -> list[Signature]:
    """The parameters of all the project's functions and classes, as plain data."""
    found = []
    for function in host_state().project.functions:
        own = loaded(function)
        parameters = own.parameters if function.is_r else list(map(_parameter, own.parameters))
        if own.is_class:
            parameters = [
                Parameter(name, _plain(default), "", False, False)
                for name, default in defaults_of(own.function).items()
            ]
        leading = 0 if own.is_class else 2
        found.append(
            Signature(parameters, _installed(function), leading, own.is_class, own.is_batched)
        )
    return found


def ask_class(function: Function, kind: str, options: Any, attribute: str, *arguments: Any) -> Any:
    """Answer a `RemoteComponent`: get or call an attribute of an instance of a user's class."""
    from simstudy.core.protocols import DGP, Component, Method, checked_class
    from simstudy.core.validation import validated

    own = loaded(function)
    model = checked_class(own.function, DGP if kind == "dgp" else Method, own.name)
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
