"""Everything that uses numba's private interfaces. `jit` falls back to stock numba without it.

It shortens start-up in three ways, and changes no number.

The cache cannot go stale. numba notices an edit to a function's own file only, so here a module's
cache folder is named after a hash of the CPU type, its source, and every simstudy module that it
imports, directly or not. The hash does not depend on where simstudy is installed, or when.

A function that only kernels call stops at LLVM's intermediate code. numba would optimise it and
make machine code of it, and then do both again inside every caller.

A kernel that is written in lanes gets one short round of LLVM's optimisations. Vectorising and
unrolling its loops would only multiply its code, and its entry point for Python is left as it is.
"""

import contextlib
import functools
import gc
import hashlib
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

import numba
from filelock import FileLock
from llvmlite import binding
from numba.core import caching
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher, cpu_target

from simstudy.core.cache import COMPILED_HERE, INSTALLED_KERNELS, cache_root
from simstudy.core.flock import has_flock

_PACKAGE_PARENT = Path(__file__).parents[3]
_PATIENCE = 600  # seconds of waiting for another process that is compiling
_IMPORT = re.compile(r"^from (simstudy[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)

_TRIED = (0, 68)  # the version of numba on which all the tests were last run

_half: Any = None  # the inner function of the trial in `check`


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
    text = repr((numba.__version__, processor(), sorted(sources.items())))
    return hashlib.sha256(text.encode()).hexdigest()[:16]


@functools.cache
def processor() -> Any:
    """The CPU type, which numba does not check when it loads cached machine code."""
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


class _Cache(caching.FunctionCache):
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
        """Give each signature its own files, so that writers without a lock cannot mix them up."""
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
        COMPILED_HERE.append(self._py_func.__name__)
        self._turn_to(Path(self.cache_path), sig)
        with contextlib.suppress(OSError):
            super().save_overload(sig, data)


class _LaneLibrary(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.name.startswith("_ZN7cpython"):  # the entry point for Python
                function.add_function_attribute("noinline")
                function.add_function_attribute("optnone")
        options = binding.create_pipeline_tuning_options(speed_level=2)
        options.loop_vectorization = options.loop_interleaving = options.loop_unrolling = False
        builder = binding.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)


class _InnerLibrary(_LaneLibrary):
    def _finalize_dynamic_globals(self) -> None:
        """The addresses of callees are dead code, which the caller's optimisation removes."""

    def _optimize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # makes the copy that callers get
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"  # no machine code


class _Pipeline(Compiler):
    def compile_extra(self, function: Any) -> Any:
        kind = _InnerLibrary if self.state.flags.no_cpython_wrapper else _LaneLibrary
        self.state.library = kind(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class _InnerDispatcher(CPUDispatcher):
    """Compiles no entry point for Python, which is slow to do, until a test calls it from there."""

    @functools.cached_property
    def _wrapped(self) -> Any:
        return numba.njit(error_model="numpy")(self.py_func)

    def __call__(self, *arguments: Any) -> Any:
        return self._wrapped(*arguments)


def dispatcher(
    function: Callable[..., Any],
    allocates: bool,
    is_inner: bool,
    in_lanes: bool = False,
    **options: Any,
) -> Any:
    """Like ``numba.njit(**options)(function)``, with our cache and without unused wrappers."""
    if is_inner or in_lanes:
        options |= {"no_cpython_wrapper": is_inner, "pipeline_class": _Pipeline}
    made = numba.njit(no_cfunc_wrapper=True, _nrt=allocates, **options)(function)
    if is_inner:
        made.__class__ = _InnerDispatcher
    made._cache = cache = _Cache(function)
    compile_or_load = made.compile

    def in_turn(signature: Any) -> Any:
        """One process compiles while the others wait, and then find the result in the cache."""
        with global_compiler_lock, contextlib.ExitStack() as stack:
            with contextlib.suppress(OSError):
                if has_flock(cache_root()):
                    stack.enter_context(cache.lock)
            if gc.isenabled():  # it would search numba's many objects again and again
                gc.disable()
                stack.callback(gc.enable)
            return compile_or_load(signature)

    made.compile = in_turn
    return made


def is_cached(kernel: Any) -> bool:
    return kernel._cache.has_any()


def check() -> None:
    """Raise if numba lacks what this module overrides, or an untried version fails a trial."""
    for ours in (_Cache, _LaneLibrary, _InnerLibrary, _Pipeline):
        for name, value in vars(ours).items():
            if callable(value) and name not in ("has_any", "_turn_to"):
                getattr(ours.__base__, name)
    processor()
    if numba.version_info.short == _TRIED:
        return
    global _half
    for _ in range(2):  # the second round loads what the first has cached
        _half = dispatcher(_halve, allocates=False, is_inner=True)
        if dispatcher(_quarter, allocates=False, is_inner=False, in_lanes=True)(1.0) != 0.25:
            raise ArithmeticError("a trial kernel gave a wrong number")


def _halve(x: float) -> float:
    return x / 2


def _quarter(x: float) -> float:
    return _half(_half(x))
