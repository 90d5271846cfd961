"""Monte Carlo studies of tests and estimators, with a toolbox of unit-root tests.

The names in ``__all__`` are the whole public interface. Submodules may change between releases.
"""

from typing import TYPE_CHECKING, Any

from simstudy._version import __version__
from simstudy.api.jobs import merge, write_jobs
from simstudy.api.records import load_records
from simstudy.api.results import export, load, replay, run_status, write_report
from simstudy.api.series import test
from simstudy.api.statistics import statistics
from simstudy.api.studies import available, new_study, plan, run
from simstudy.core.errors import InfeasibleTestError, InputError, SimstudyError
from simstudy.core.measures import Measure
from simstudy.unitroot.series.result import Result

if TYPE_CHECKING:
    from simstudy.unitroot.series.many import Results

__all__ = [
    "InfeasibleTestError",
    "InputError",
    "Measure",
    "Result",
    "Results",
    "SimstudyError",
    "__version__",
    "available",
    "export",
    "load",
    "load_records",
    "merge",
    "new_study",
    "plan",
    "replay",
    "run",
    "run_status",
    "statistics",
    "test",
    "write_jobs",
    "write_report",
]


def __getattr__(name: str) -> Any:
    if name == "Results":  # its module needs NumPy, which `import simstudy` does without
        from simstudy.unitroot.series.many import Results

        return Results
    raise AttributeError(f"module 'simstudy' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
