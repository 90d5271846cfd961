"""A compilation cache that cannot go stale.

numba notices an edit to a function's own file only. Here each module's cache folder is named after
a hash of the CPU type, its source and every simstudy module it imports, directly or not. It does
not depend on where simstudy is installed, or when.
"""

import contextlib
import functools
import hashlib
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

import numba
from filelock import FileLock
from numba.core import caching
from numba.core.registry import cpu_target

from simstudy.core.cache import INSTALLED_KERNELS, cache_root

_PACKAGE_PARENT = Path(__file__).parents[3]
_PATIENCE = 600  # seconds of waiting for another process that is compiling
_IMPORT = re.compile(r"^from (simstudy[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)

names: list[str] = []  # the kernels that this process found in no cache


@functools.cache
def source_hash(module: str) -> str:
    """A hash of a module's source and of all that it imports from simstudy, for this CPU."""
    sources: dict[str, str] = {}
    pending = [module]
    while pending:
        name = pending.pop()
        path = _PACKAGE_PARENT.joinpath(*name.split(".")).with_suffix(".py")
        if name in sources or not path.is_file():
            continue
        sources[name] = path.read_text(encoding="utf-8")
        for parent, imported in _IMPORT.findall(sources[name]):
            pending += [parent, *(f"{parent}.{word}" for word in re.findall(r"\w+", imported))]
    text = repr((numba.__version__, _processor(), sorted(sources.items())))
    return hashlib.sha256(text.encode()).hexdigest()[:16]


@functools.cache
def _processor() -> Any:
    """numba loads cached machine code without checking which CPU it was made for."""
    return cpu_target.target_context.codegen().magic_tuple()


class _Locator(caching._CacheLocator):
    def __init__(self, function: Callable[..., Any], path: str) -> None:
        self._py_file, self._module = path, function.__module__

    @classmethod
    def from_function(cls, function: Callable[..., Any], path: str) -> Self:
        return cls(function, path)

    def get_cache_path(self) -> str:
        return str(cache_root() / f"kernels-{source_hash(self._module)}")

    def get_source_stamp(self) -> str:
        return source_hash(self._module)

    def get_disambiguator(self) -> str:
        return ""


class _Files(caching.CompileResultCacheImpl):
    _locator_classes = (_Locator,)


class Cache(caching.FunctionCache):
    """A cache whose damage or full disk only costs a compilation."""

    _impl_class = _Files

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self.lock = FileLock(Path(self.cache_path, f"{function.__name__}.lock"), _PATIENCE)

    def has_any(self) -> bool:
        own, pattern = Path(self.cache_path), f"{self._impl.filename_base}-*.nbi"
        return any(any(folder.glob(pattern)) for folder in (INSTALLED_KERNELS / own.name, own))

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return sig  # the folder's name stands for the code and the CPU

    def _turn_to(self, folder: Path, sig: Any) -> None:
        """Each signature has files of its own, so writers that no lock parts cannot mix them up."""
        name = f"{self._impl.filename_base}-{hashlib.sha256(str(sig).encode()).hexdigest()[:8]}"
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = caching.IndexDataCacheFile(str(folder), name, stamp)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        own = Path(self.cache_path)
        for folder in (INSTALLED_KERNELS / own.name, own):
            self._turn_to(folder, sig)
            try:
                if found := super().load_overload(sig, target_context):
                    return found
            except Exception:
                if folder == own:
                    with contextlib.suppress(OSError):
                        self.flush()
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        names.append(self._py_func.__name__)
        self._turn_to(Path(self.cache_path), sig)
        with contextlib.suppress(OSError):
            super().save_overload(sig, data)
