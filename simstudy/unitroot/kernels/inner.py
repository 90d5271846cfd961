"""Functions that only other kernels call, compiled no further than those kernels need.

numba optimises each function and makes machine code of it, and then does both again inside every
caller. Here an inner function stops at LLVM's intermediate code.
"""

import functools
from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher


class _Library(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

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
        self.state.library = _Library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class Dispatcher(CPUDispatcher):
    """Has no entry from Python, which is slow to compile, until a test calls it from there."""

    @functools.cached_property
    def _wrapped(self) -> Any:
        return numba.njit(error_model="numpy")(self.py_func)

    def __call__(self, *arguments: Any) -> Any:
        return self._wrapped(*arguments)


OPTIONS = {"_nrt": False, "no_cpython_wrapper": True, "pipeline_class": _Pipeline}
