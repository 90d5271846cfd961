"""What a measure is, and the table of the measures that installed packages offer.

The measures that come with simstudy are in ``analysis/measures.py``. They are found through an
entry point like any others, so a config can be checked against them from a lower layer.
"""

import functools
import inspect
import logging
from collections.abc import Callable, Collection, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, Literal, NamedTuple

from simstudy.core.errors import InputError

log = logging.getLogger(__name__)
ESTIMAND = "estimand"  # a dimension of the cube, if a method names its estimands
CPU_SECONDS = "cpu_seconds"  # the only measure that differs from one run to the next
KEY = "KEY"  # a measure such as `mean_KEY` is computed for each further number of a method
# No axis may have one of these names. Never add one, since that would refuse existing studies.
RESERVED_NAMES = frozenset(
    "rejection_rate mcse replications failures planned rejections bad_draws warp_speed lag_counts "  # noqa: SIM905
    "failure_counts quantile quantile_se adjusted_rate adjusted_mcse difference difference_mcse "
    "adjusted_difference adjusted_difference_mcse pvalue_cdf level selected_lag reason "
    "probability versus nominal".split()
)


class Variable(NamedTuple):
    """An array of the cube. Its dimensions are the axes, ``level``, and then those below."""

    meaning: str
    dimensions: tuple[str, ...] = ()
    is_count: bool = False  # where nothing was computed, counts are 0 and other variables NaN
    level_if_needed: bool = False  # it has `level` only if some method runs once for each level


@dataclass(frozen=True)
class Measure:
    """A summary of the replications of a cell, with its Monte Carlo standard error.

    A package offers one, or a list of them, in the entry-point group ``simstudy.measures``.

    Parameters
    ----------
    name
        The cube and the export get ``NAME`` and ``NAME_mcse``.
    function
        Returns the value and its standard error. It is called for each cell, level and estimand
        that has all its parameters. ``truth`` and ``level`` are numbers. ``estimate``, ``se``,
        ``lower``, ``upper``, ``statistic``, ``pvalue``, ``reject``, ``lag`` and any other key that
        a method returns are arrays, over the replications that have all of them.
    title
        Its heading in tables and figures; by default the name.
    scale
        "real", "proportion" (in [0, 1]) or "contrast" (in [-1, 1]).
    ideal
        Where figures draw a grey line: a number, "level", or "confidence" for 1 - level.
    best
        Which value a table can set in bold: "least", "most", or the one nearest the "ideal".

    Examples
    --------
    >>> def mean_absolute_error(estimate, truth):
    ...     errors = abs(estimate - truth)
    ...     return errors.mean(), errors.std(ddof=1) / len(errors) ** 0.5
    >>> MAE = Measure("mae", mean_absolute_error, "Mean absolute error", best="least")
    """

    name: str
    function: Callable[..., Any]
    title: str = ""
    scale: Literal["real", "proportion", "contrast"] = "real"
    ideal: float | Literal["level", "confidence"] | None = None
    # "rate" is the size nearest the level under the null, and otherwise the most power.
    best: Literal["least", "most", "ideal", "rate"] | None = None
    _: KW_ONLY  # the fields below may change between releases
    # The variables, if they are not just NAME and NAME_mcse. The function then returns a dict of
    # their values, and the first two are the value and its error unless `has_error` is false.
    stores: Mapping[str, Variable] = field(default_factory=dict, repr=False)
    has_error: bool = True  # only such a measure can be the `value` of a table or figure
    bounds: tuple[str, ...] = ()  # the variables that bound it when replications fail
    tie: str | None = None  # the variable that says how wide a tie its cut-off is
    contrasts: str | None = None  # it is this measure, less that of the method `versus`
    group: str = ""  # shares a default table; a study without tests lacks the group "tests"
    by_default: bool = True  # whether the default report shows it. If not, it is exported last

    @functools.cached_property
    def parameters(self) -> dict[str, bool]:
        """The function's parameters, and whether each is required."""
        found = inspect.signature(self.function).parameters
        return {name: each.default is each.empty for name, each in found.items()}

    @property
    def by_estimand(self) -> bool:
        """False for a function of ``cell``, which gets all the results of a cell at once."""
        return "cell" not in self.parameters

    @functools.cached_property
    def variables(self) -> dict[str, Variable]:
        if self.stores:
            return dict(self.stores)
        same_at_each_level = not self.parameters.keys() & {"level", "lower", "upper", "reject"}
        value = Variable(self.title or self.name, (ESTIMAND,), level_if_needed=same_at_each_level)
        error = value._replace(meaning=f"Monte Carlo standard error of {self.name}")
        return {self.name: value, f"{self.name}_mcse": error}

    @functools.cached_property
    def error(self) -> str:
        """The variable that holds the standard error; empty if there is none."""
        return list(self.variables)[1] if self.has_error else ""

    @property
    def prefix(self) -> str:
        """``mean_`` for ``mean_KEY``; empty for a measure that is not computed by key."""
        return self.name.removesuffix(KEY) if self.name.endswith(f"_{KEY}") else ""


class MeasureTable(dict[str, Measure]):
    """Measures by name. Looking up ``mean_steps`` gives ``mean_KEY`` for the key ``steps``."""

    plugins: frozenset[str] = frozenset()  # the names of those that do not come with simstudy

    def find(self, name: str) -> Measure | None:
        if name in self:
            return self[name]
        for each in self.values():
            if each.prefix and name.startswith(each.prefix):
                title = each.title.replace(KEY, name.removeprefix(each.prefix))
                return replace(each, name=name, title=title)
        return None

    def __missing__(self, name: str) -> Measure:
        if measure := self.find(name):
            return measure
        raise KeyError(name)

    def with_plugins(self, measures: list[Measure]) -> "MeasureTable":
        table = MeasureTable(self | {measure.name: measure for measure in measures})
        table.plugins = self.plugins | {measure.name for measure in measures}
        return table


@functools.cache
def installed_measures() -> MeasureTable:
    """Those of simstudy, then those of plug-ins. A faulty plug-in is left out, with a warning."""
    from simstudy.core.registry import MEASURES

    table = MeasureTable({measure.name: measure for measure in MEASURES["simstudy"]})
    for entry in (name for name in MEASURES if name != "simstudy"):
        try:
            offered = MEASURES[entry]
            for measure in offered if isinstance(offered, list | tuple) else [offered]:
                _check_plugin(entry, measure, table)
                table = table.with_plugins([measure])
        except InputError as error:
            log.warning("%s. The results go without it", error)
    return table


def _check_plugin(entry: str, measure: Any, table: MeasureTable) -> None:
    if not (isinstance(measure, Measure) and callable(measure.function)):
        raise InputError(f"the entry point '{entry}' is not a simstudy.Measure of a function")
    check_name(measure, table)


def check_name(measure: Measure, table: MeasureTable, axes: Collection[str] = ()) -> None:
    """Refuse a new measure whose name the cube could not tell from another."""
    if not measure.name.isidentifier():
        raise InputError(f"the name of the measure {measure.name!r} is not a Python identifier")
    taken = {*axes, *(name for each in table.values() for name in each.variables)}
    if measure.variables.keys() & {*taken, *RESERVED_NAMES, ESTIMAND, "zip_centile", "measure"}:
        raise InputError(f"the measure '{measure.name}' has a name that the results already use")
