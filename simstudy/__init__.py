"""Monte Carlo studies of tests and estimators, with a toolbox of unit-root tests.

The public interface is the names in ``__all__``, here and in `simstudy.unitroot`. Other modules may
change between releases.
"""

import importlib
from typing import TYPE_CHECKING, Any

from simstudy._version import __version__
from simstudy.api.jobs import merge, write_jobs
from simstudy.api.records import load_records
from simstudy.api.results import export, load, replay, run_status, write_report
from simstudy.api.series import test
from simstudy.api.statistics import statistics
from simstudy.api.studies import available, batched, drop, new_study, plan, run, solve
from simstudy.core.errors import InfeasibleTestError, InputError, SimstudyError
from simstudy.core.measures import Measure

if TYPE_CHECKING:
    from simstudy.core.protocols import DGP, Method
    from simstudy.unitroot.series.multiple_testing import Results
    from simstudy.unitroot.series.result import Result

__all__ = [
    "DGP",
    "InfeasibleTestError",
    "InputError",
    "Measure",
    "Method",
    "Result",
    "Results",
    "SimstudyError",
    "__version__",
    "available",
    "batched",
    "drop",
    "export",
    "load",
    "load_records",
    "merge",
    "new_study",
    "plan",
    "replay",
    "run",
    "run_status",
    "solve",
    "statistics",
    "test",
    "write_jobs",
    "write_report",
]
# These load NumPy or the toolbox, which `import simstudy` does without.
_LAZY = {
    "DGP": "core.protocols",
    "Method": "core.protocols",
    "Result": "series.result",
    "Results": "series.many",
}


def __getattr__(name: str) -> Any:
    if name in _LAZY:
        return getattr(importlib.import_module(f"simstudy.{_LAZY[name]}"), name)
    raise AttributeError(f"module 'simstudy' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
