"""Which cells of a study with ``decisions_only`` can do without statistics, p-values and lags."""

from collections.abc import Mapping

from simstudy.core.units import Label
from simstudy.study.config import Config
from simstudy.study.grid import label
from simstudy.study.report_section import Exhibit, FigureSpec

_FROM_DECISIONS = {"rejection_rate", "difference", "power"}  # measures that need nothing else


def decisions_suffice(config: Config, at: Mapping[str, Label]) -> bool:
    """Whether the study needs only the decisions of the cell with these axis values and level."""
    if not config.decisions_only or config.measures:
        return False
    # Size adjustment and p-value discrepancies require exact_pvalues.
    needs_pvalues = config.exact_pvalues or config.analysis.rejection_rule == "at_most"
    if needs_pvalues or config.quantiles or config.target_measure not in {None, *_FROM_DECISIONS}:
        return False
    exhibits = [*config.report.tables, *config.report.figures]
    return not any(needs_whole_records(each, at) and _shows(each, at) for each in exhibits)


def needs_whole_records(exhibit: Exhibit, at: Mapping[str, Label]) -> bool:
    """Whether a table or figure that shows this cell takes more from it than its decisions."""
    takes_mean_lag = (
        isinstance(exhibit, FigureSpec)
        and exhibit.lines in at
        and str(label(at[str(exhibit.lines)])) == exhibit.approximation
    )
    return takes_mean_lag or not set(exhibit.variables) <= _FROM_DECISIONS


def _shows(exhibit: Exhibit, at: Mapping[str, Label]) -> bool:
    def is_among(axis: str, values: list[Label]) -> bool:
        return axis not in at or str(at[axis]) in {str(label(value)) for value in values}

    if not all(is_among(axis, values) for axis, values in exhibit.only.items()):
        return False
    if isinstance(exhibit, FigureSpec) and exhibit.numbers:  # only numbered figures are drawn
        numbered = exhibit.numbers.values()
        return any(all(is_among(axis, [x]) for axis, x in each.items()) for each in numbered)
    return True
