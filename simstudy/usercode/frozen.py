"""Pickle a function from a notebook or a running script, so that a host can call it."""

import ast
import contextlib
import functools
import io
import logging
import pickle
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from simstudy.core.errors import InputError
from simstudy.usercode.fingerprint import CACHED, GLOBAL_GENERATORS, Fingerprint
from simstudy.usercode.imports import is_installed, parse, read_source
from simstudy.usercode.workdir import MOST_BYTES

log = logging.getLogger(__name__)
_PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"


@dataclass(frozen=True)
class Frozen:
    content: bytes
    parts: dict[str, str]  # see `Fingerprint`, for these four
    bare_parts: dict[str, str]
    imports: list[str]
    texts: list[str]


class Thawed(NamedTuple):
    function: Any
    generators: list[Any]
    code_files: set[str]  # where its code says that it is from


def freeze(name: str, function: Callable[..., Any]) -> Frozen:
    found, bare = Fingerprint(), Fingerprint(is_bare=True)
    try:
        found.take(function)
        bare.take(function)
        with _by_value(found.unimportable.values()):
            content = _pickled(Thawed(function, found.generators, found.code_files))
    except MemoryError:
        raise
    except Exception as error:
        what = f"uses '{found.variable}', which" if found.variable else "holds something that"
        raise InputError(
            f"{name} {what} cannot be sent to a worker ({type(error).__name__}: {error}). "
            "Make or open that inside the function"
        ) from None
    if len(content) > MOST_BYTES:
        raise InputError(
            f"{name} and the variables that it uses take {len(content) / 2**20:,.0f} MB; the limit "
            f"is {MOST_BYTES // 2**20} MB. Let it read the data from a file"
        )
    imports = sorted(found.imports | {"cloudpickle"})
    content = f"{_PYTHON}\n".encode() + content
    return Frozen(content, found.parts, bare.parts, imports, sorted(found.texts))


def thaw(name: str, content: bytes) -> Thawed:
    """Unpickle a function. This runs the user's code, so only a host may call it."""
    python, _, pickled = content.partition(b"\n")
    if python.decode() != _PYTHON:
        raise InputError(
            f"{name} was defined under Python {python.decode()}, and cannot run under {_PYTHON}. "
            "Use the same version everywhere, or move the function to a file"
        )
    try:
        return _Unpickler(io.BytesIO(pickled)).load()
    except MemoryError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot load {name}: {type(error).__name__}: {error}") from None


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        """Release 0.2 stored pickles that name this module by its former path."""
        moved = __name__ if module == "simstudy.study.code.frozen" else module
        return super().find_class(moved, name)


def warn_of_stale(modules: Iterable[str]) -> None:
    """Warn of a constant that was changed in memory, since workers import it from its file."""
    for module in filter(None, map(sys.modules.get, modules)):
        file = getattr(module, "__file__", None)
        if not file or not file.endswith(".py") or is_installed(file):
            continue
        for name, written in _constants(Path(file)).items():
            held = vars(module).get(name, written)
            if isinstance(held, int | float | str) and held != written:
                text = "%s.%s is %r in this session, but the study takes %r from %s"
                log.warning(text, module.__name__, name, held, written, file)


def _constants(file: Path) -> dict[str, Any]:
    """The names that a module sets just once, to a number or a text."""
    tree = parse(read_source(file), file.name)
    names = [n for n in ast.walk(tree) if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)]
    stored, found = [node.id for node in names], {}
    for node in tree.body:
        if isinstance(node, ast.Assign) and stored.count(name := ast.unparse(node.targets[0])) == 1:
            with contextlib.suppress(ValueError, TypeError):
                found[name] = ast.literal_eval(node.value)
    return found


def _pickled(value: Any) -> bytes:
    import cloudpickle

    class Pickler(cloudpickle.Pickler):
        def reducer_override(self, obj: Any) -> Any:
            if type(obj) is CACHED and not _is_installed(obj):  # else it is pickled by its name
                return _cached, (obj.__wrapped__, obj.cache_parameters())
            for name, generator in GLOBAL_GENERATORS.items():
                if obj is generator:
                    return _global_generator, (name,)
            return super().reducer_override(obj)

    buffer = io.BytesIO()
    Pickler(buffer).dump(value)
    return buffer.getvalue()


def _is_installed(function: Any) -> bool:
    file = getattr(sys.modules.get(function.__module__), "__file__", None)
    return function.__module__ != "__main__" and bool(file and is_installed(file))


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def _global_generator(name: str) -> Any:
    return GLOBAL_GENERATORS[name]


@contextlib.contextmanager
def _by_value(modules: Iterable[ModuleType]) -> Iterator[None]:
    import cloudpickle

    with contextlib.ExitStack() as stack:
        for module in modules:
            is_new = module.__name__ not in cloudpickle.list_registry_pickle_by_value()
            if is_new and sys.modules.get(module.__name__) is module:
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        yield
