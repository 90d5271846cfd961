"""Monte Carlo studies of unit-root tests.

The names in ``__all__`` are the whole public interface. Submodules may change between releases.
"""

from simstudy._version import __version__
from simstudy.api.jobs import merge, write_jobs
from simstudy.api.results import export, load, replay, run_status, write_report
from simstudy.api.series import test
from simstudy.api.statistics import statistics
from simstudy.api.studies import available, new_study, plan, run
from simstudy.core.errors import InfeasibleTestError, InputError, SimstudyError
from simstudy.series.result import Result

__all__ = [
    "InfeasibleTestError",
    "InputError",
    "Result",
    "SimstudyError",
    "__version__",
    "available",
    "export",
    "load",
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
