"""The base classes of the harness: a DGP makes data, and a method turns data into records.

Both are frozen pydantic models, whose fields are their options in a config. `core.registry` finds
the installed ones.

Unit ids and random streams are keyed by the name and by the options that differ from their
defaults. So a new option changes no stored number, while a new algorithm needs a higher
``version``. To correct a default, change it and keep the released value in ``unwritten``. If the
new default depends on other options, make it None and let ``resolve`` fill it in.
"""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, Self, TypeVar, get_args

import numpy as np
from pydantic import BaseModel, ConfigDict

from simstudy.core.errors import InputError
from simstudy.core.records import Floats, Keys, Records, blank
from simstudy.core.units import Risk, Tail


class Settings(BaseModel):
    """Any validated part of a config."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", strict=True, allow_inf_nan=False, defer_build=True
    )


class Component(Settings):
    """What DGPs and methods share.

    Attributes
    ----------
    name
        What results and messages call it. By default, the name of the class.
    version
        Raise it when the same options give other numbers, so that old records are not mixed in.
    """

    name: ClassVar[str]
    version: ClassVar[int] = 1
    # What an option means in a stored unit that leaves it out, where that is not today's default.
    unwritten: ClassVar[dict[str, Any]] = {}

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        cls.name = vars(cls).get("name", cls.__name__)  # a subclass never passes for its parent

    @classmethod
    def compile(cls) -> None:
        """Compile any kernels now. ``simstudy compile`` and the build of an image call this."""

    def resolve(self, n: int) -> Self:
        """Return the canonical form for data of length ``n``, or raise an InputError.

        Cells whose components resolve to the same options are computed once.
        """
        return self

    def options(self) -> dict[str, Any]:
        return self.model_dump()


class DGP(Component):
    """The base class of a data-generating process. A subclass defines ``generate``.

    Its fields are its options. With a field called ``series``, it makes that many series at a
    time, one in each column.

    Examples
    --------
    >>> class Walk(DGP):
    ...     drift: float = 0.0
    ...
    ...     def generate(self, rng, n):
    ...         return (self.drift + rng.standard_normal(n)).cumsum()
    >>> Walk(drift=0.5).generate(np.random.default_rng(0), 100).shape
    (100,)
    """

    @abstractmethod
    def generate(self, rng: np.random.Generator, n: int) -> Floats:
        """Draw the data of one replication.

        Parameters
        ----------
        rng
            The replication's random stream, which must be the only source of randomness.
        n
            The sample size.

        Returns
        -------
        numpy.ndarray
            ``n`` values, or ``n`` rows if there are several series.
        """

    def generate_all(self, streams: Keys, n: int) -> Floats | None:
        """Return the same data for many `keys.streams` at once, if there is a quicker way."""
        return None


class Method(Component):
    """The base class of a test that runs on a batch of data sets. A subclass defines ``run``.

    Its fields are its options. With a field called ``level``, it is run once for each level.

    Attributes
    ----------
    tail
        Which values of the statistic reject: ``lower``, ``upper`` or ``both``. Size adjustment
        uses it to rank the replications whose p-value lies beyond the end of a table.
    takes_several
        Whether a data set is several series, so that a batch has the shape (rows, n, series).
    stops_early
        Whether ``run`` makes use of its ``stop_level``.

    Examples
    --------
    >>> from scipy.stats import ttest_1samp
    >>> class TTest(Method):
    ...     tail = "both"
    ...
    ...     def run(self, series, keys, stop_level, risk=None):
    ...         records = self.blank_records(len(series))
    ...         records["statistic"], records["pvalue"] = ttest_1samp(series, 0, axis=1)
    ...         return records
    >>> TTest().run(np.array([[1.0, 2.0, 3.0]]), None, None)["pvalue"].round(3)
    array([0.074])
    """

    tail: ClassVar[Tail] = "lower"
    takes_several: ClassVar[bool] = False
    stops_early: ClassVar[bool] = False

    @abstractmethod
    def run(
        self, series: Floats, keys: Keys, stop_level: float | None, risk: Risk | None = None
    ) -> Records:
        """Test each data set of a batch. A record may depend only on its own row and key.

        Parameters
        ----------
        series
            The data sets, one in each row.
        keys
            The key from which to seed any random draws for each row.
        stop_level, risk
            A method that ``stops_early`` may stop drawing once it cannot reject at ``stop_level``,
            or sooner if a ``risk`` of another decision is allowed.

        Returns
        -------
        numpy.ndarray
            The `blank_records` of the rows, filled in.
        """

    @staticmethod
    def blank_records(count: int) -> Records:
        """Return a structured array of ``count`` records, for ``run`` to fill in.

        Set the fields ``statistic`` and ``pvalue``, and ``lag`` and ``draws`` if they apply. A
        method that decides without a p-value sets ``reject`` to 0 or 1.
        """
        return blank(count)

    def has_decision_shortcut(self, n: int) -> bool:
        """Return whether ``run_decisions`` is quicker than ``run`` on data of length ``n``.

        A study with ``decisions_only`` asks this of installed methods that have a field ``level``.
        """
        return False

    def run_decisions(
        self, series: Floats, keys: Keys, stop_level: float | None, risk: Risk | None = None
    ) -> Records:
        """Return the decisions and failures of ``run``, in the form of `records.decisions_of`."""
        raise NotImplementedError

    def risk_for(self, chance: float | None, least_level: float) -> Risk | None:
        return Risk(chance, least_level) if chance else None

    def check_levels(self, levels: Sequence[float]) -> None:
        """Raise an InputError if the method cannot decide at one of these levels."""


Base = TypeVar("Base", bound=Component)


def checked_class(found: Any, base: type[Base], name: str) -> type[Base]:
    """Return ``found`` if it is a complete subclass of ``base``, or raise an InputError."""
    if not (isinstance(found, type) and issubclass(found, base)):
        raise InputError(f"{name} is not a subclass of {base.__name__}")
    if missing := sorted(found.__abstractmethods__):
        raise InputError(f"{name} must define {' and '.join(missing)}")
    if isinstance(tail := getattr(found, "tail", None), str) and tail not in get_args(Tail):
        raise InputError(f"{name}: tail = {tail!r}: must be lower, upper or both")
    return found
