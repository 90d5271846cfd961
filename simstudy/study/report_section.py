"""The ``report`` section of a config."""

import difflib
import logging
from collections.abc import Collection, Mapping
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, FiniteFloat, PrivateAttr, field_validator

from simstudy.core import registry
from simstudy.core.errors import InputError
from simstudy.core.measures import Measure, MeasureTable, installed_measures
from simstudy.core.protocols import Settings
from simstudy.core.validation import unknown
from simstudy.study.expressions import CONSTANTS, Expression, condition

log = logging.getLogger(__name__)
Inches = Annotated[float, Field(ge=1, le=40)]
LogAxis = Literal["x", "y"]
MEASURE = "measure"  # the axis along which an entry shows a list of values
TRUTH = "truth"
QUANTILES, CENTILE = "estimate_quantiles", "zip_centile"  # what a distribution is drawn from


class Kind(NamedTuple):
    """A kind of figure. ``report/plots.py`` holds the function that draws its panels."""

    variable: str | None = None  # what it always shows; None for the figure's `value`
    along: str | None = None  # its horizontal axis; None for the figure's `x`
    title: str | None = None
    sideways: bool = False  # its values run along the horizontal axis
    logs: str = ""  # which of "x" and "y" can be log axes
    takes_reference: bool = True


KINDS = {
    "curve": Kind(logs="xy"),
    "lags": Kind("lag_counts", "selected_lag", "Selected lags", takes_reference=False),
    "discrepancy": Kind("pvalue_cdf", "nominal", "P-value discrepancy", takes_reference=False),
    "zip": Kind("zip_lower", CENTILE, "Zip plot of the intervals", True, takes_reference=False),
    "lollipop": Kind(sideways=True, logs="x"),
    "nested_loop": Kind(logs="y"),
    "heat_map": Kind(),
    "distribution": Kind(QUANTILES, title="Distribution of the estimates", logs="xy"),
}


class Exhibit(Settings):
    """A family of tables or figures: one for each combination of the axes that it does not use."""

    value: str | list[str] = Field(
        "rejection_rate",
        description="The measure to show, such as `rejection_rate`, `adjusted_rate`, `bias` or "
        "`coverage`. A list gives a table or figure for each, unless the entry uses the axis "
        "`measure`.",
    )
    title: str | None = Field(
        None,
        description="The caption. The values of the axes that the entry does not use follow it.",
    )
    percent: bool = Field(False, description="Show rates and their differences in percent.")
    only: dict[str, list[Any]] = Field(
        default_factory=dict,
        description="Keep only these values of some axes, such as `{method: [aic, bic]}`.",
    )
    numbers: dict[str, dict[str, Any]] = Field(
        default_factory=dict,
        description="Number the entry's tables or figures by their axis values, such as `{'1': "
        "{phi: 1}}`. Figures without a number are then not drawn.",
    )
    _table: MeasureTable | None = PrivateAttr(None)

    @field_validator("value")
    @classmethod
    def _each_once(cls, value: str | list[str]) -> str | list[str]:
        return value if isinstance(value, str) else list(dict.fromkeys(value))

    @property
    def values(self) -> list[str]:
        return [self.value] if isinstance(self.value, str) else self.value

    @property
    def variables(self) -> list[str]:
        return self.values

    @property
    def variable(self) -> str:
        """The first variable shown, which is the only one unless ``by_measure``."""
        return self.variables[0]

    @property
    def measures(self) -> MeasureTable:
        return self._table or installed_measures()

    @property
    def measure(self) -> Measure:
        return self.measures[self.values[0]]

    def using(self, table: MeasureTable) -> Self:
        """A copy that looks its measures up in this table, such as that of a stored cube."""
        other = self.model_copy()
        other._table = table
        return other

    @property
    def by_measure(self) -> bool:
        return isinstance(self.value, list) and MEASURE in self.used

    def of(self, value: str) -> Self:
        return self.model_copy(update={"value": value})

    @property
    def used(self) -> list[str]:
        raise NotImplementedError

    def check_names(self, known: list[str], may_be_vector: bool) -> None:
        """Raise an InputError if the entry names an axis that is not ``known``."""
        numbered = [axis for at in self.numbers.values() for axis in at]
        for name in (each for each in [*self.used, *self.only, *numbered] if each not in known):
            error = unknown("axis", name, known)
            if not may_be_vector:
                raise InputError(f"report: {error} '~report' gives the default layout")
            if difflib.get_close_matches(name.lower(), known):
                log.warning("report: %s It is taken to be the axis of a vector result", error)


class TableSpec(Exhibit):
    rows: list[str] = Field(
        min_length=1, description="The axes that form the rows, the outermost first."
    )
    columns: list[str] = Field(
        default_factory=list,
        description="The axes that form the columns, the outermost first. Without any, sizes and "
        "powers get a column each.",
    )
    bold: Literal["none", "row", "column"] = Field(
        "none",
        description="Print the best value of each row or column in bold: the size closest to the "
        "level, the largest power, the least error, or the value nearest the ideal. For rates "
        "this needs `report.null_when`.",
    )
    controls: list[Any] = Field(
        default_factory=list, description="Axis values that are shown but never bold."
    )
    digits: int | None = Field(
        None,
        ge=0,
        le=10,
        description="The number of decimals. By default it follows from the Monte Carlo error.",
    )
    errors: Literal["each", "summary", "none"] = Field(
        "each",
        description="Print a standard error under `each` value, only the largest as a `summary` "
        "in the note, or `none`.",
    )

    @property
    def used(self) -> list[str]:
        return [*self.rows, *self.columns]


class FigureSpec(Exhibit):
    kind: str = Field(
        "curve", description="The kind of figure.", json_schema_extra={"enum": [*KINDS]}
    )
    x: str | None = Field(
        None, description="The axis of the study that runs along the horizontal axis."
    )
    y: str | None = Field(None, description="The axis that forms the rows of a `heat_map`.")
    lines: str | None = Field(None, description="The axis whose values each get a line.")
    loops: list[str] = Field(
        default_factory=list, description="The axes of a `nested_loop` plot, the outermost first."
    )
    panels: list[str] = Field(
        default_factory=list,
        max_length=2,
        description="Up to two axes whose values each get a panel.",
    )
    approximation: str | None = Field(
        None,
        description="Draw an approximation to the power, at the mean lag of this line.",
    )
    size: list[Inches] | None = Field(
        None, min_length=2, max_length=2, description="The width and the height in inches."
    )
    reference: FiniteFloat | str | None = Field(
        None,
        description="Draw a dashed line to compare with: a number, or an expression such as "
        "`level` or `truth`. `none` removes a default line.",
    )
    log: list[LogAxis] = Field(
        default_factory=list, description="The axes of the figure that get a log scale."
    )

    @field_validator("log", mode="before", json_schema_input_type=list[LogAxis] | LogAxis)
    @classmethod
    def _listed(cls, axes: Any) -> Any:
        return [axes] if isinstance(axes, str) else axes

    @field_validator("kind")
    @classmethod
    def _known_kind(cls, kind: str) -> str:
        if kind not in KINDS:
            raise ValueError(f"must be one of {', '.join(KINDS)}")
        return kind

    @property
    def variables(self) -> list[str]:
        own = KINDS[self.kind].variable
        return [own] if own else self.values

    @property
    def along(self) -> str | None:
        return KINDS[self.kind].along or self.x

    @property
    def used(self) -> list[str]:
        centile = CENTILE if self.kind == "distribution" else None
        axes = self.along, self.y, centile, *self.loops, self.lines, *self.panels
        return [axis for axis in axes if axis]

    @property
    def sideways(self) -> bool:
        """Whether its values run along the horizontal axis, as those of a histogram do."""
        return KINDS[self.kind].sideways or (self.kind == "distribution" and not self.x)

    @property
    def reference_expression(self) -> Expression | None:
        if self.reference is None or self.reference == "none":
            return None
        return Expression("report.figures: reference", self.reference)

    def check_names(self, known: list[str], may_be_vector: bool) -> None:
        super().check_names(known, may_be_vector)
        if (expression := self.reference_expression) and not may_be_vector:
            for name in set(expression.names) - {*known, TRUTH, *CONSTANTS}:
                raise expression.unknown("axis", name, [*known, TRUTH])

    def check(self) -> None:
        if self.kind == "nested_loop":
            if not self.loops or self.x:
                raise InputError("report.figures: a nested_loop takes 'loops' in place of 'x'")
        elif self.loops:
            raise InputError("report.figures: 'loops' is for kind: nested_loop")
        elif self.along is None and self.kind != "distribution":
            raise InputError(f"report.figures: a {self.kind} needs 'x', the axis to plot along")
        if self.kind in ("zip", "heat_map") and self.lines:
            raise InputError(
                f"report.figures: a {self.kind} has no 'lines'. Put that axis in 'panels'"
            )
        if self.kind == "heat_map" and not self.y:
            raise InputError("report.figures: a heat_map needs 'y', the axis of its rows")
        if self.kind != "heat_map" and self.y:
            raise InputError("report.figures: 'y' is for kind: heat_map. Set 'value' instead")
        for axis in self.log:
            if axis not in KINDS[self.kind].logs or (axis == "y" and self.sideways):
                raise InputError(f"report.figures: this {self.kind} cannot have a log {axis} axis")
        if self.reference_expression and not KINDS[self.kind].takes_reference:
            raise InputError(f"report.figures: kind: {self.kind} takes no 'reference'")
        if self.by_measure and MEASURE not in self.panels:
            raise InputError(f"report.figures: '{MEASURE}' can only be one of the 'panels'")
        if self.approximation and not self.lines:
            raise InputError("report.figures: 'approximation' names one of the 'lines'")


class Report(Settings):
    null_when: str | None = Field(
        None,
        description="The condition under which the null hypothesis holds, such as `phi == 1`, so "
        "that a rate is reported as a size.",
    )
    titles: dict[str, str] = Field(
        default_factory=dict,
        description="What to call an axis or a measure, such as `{n: Sample size}`.",
    )
    labels: dict[str, str] = Field(
        default_factory=dict,
        description="What to print for a value of any axis (`aic: AIC`) or of one axis (`trend=c: "
        "constant`). A label for an axis's name acts as its title.",
    )
    math: bool = Field(False, description="Typeset `$...$` in titles and labels as mathematics.")
    font: str = Field(
        "sans-serif",
        description="The font of the figures: `sans-serif`, `serif`, or an installed font such as "
        "`STIXGeneral`.",
    )
    font_size: float = Field(
        9.0, ge=4, le=40, description="The size of the figures' text, in points."
    )
    captions_in_figures: bool = Field(
        True,
        description="Draw each figure's title and notes inside the image. With `false` they go to "
        "the page and to `report.tex`.",
    )
    published: str | None = Field(
        None,
        description="Compare the rates with a paper's tables, which the toolbox or a plug-in "
        "offers under this name.",
    )
    tables: list[TableSpec] = Field(
        default_factory=list,
        description="The tables. An entry gives one table for each combination of the axes that "
        "it does not use. Without any tables or figures, the report chooses its own.",
    )
    figures: list[FigureSpec] = Field(
        default_factory=list,
        description="The figures. An entry gives one figure for each combination of the axes that "
        "it does not use.",
    )

    def using(self, table: MeasureTable) -> Self:
        entries: Any = {"tables": self.tables, "figures": self.figures}
        return self.model_copy(update={k: [e.using(table) for e in v] for k, v in entries.items()})

    @field_validator("published")
    @classmethod
    def _known_source(cls, name: str | None) -> str | None:
        if name is not None and name not in registry.PUBLISHED:
            raise ValueError(f"must be one of {', '.join(registry.PUBLISHED)}")
        return name

    def check(
        self, axes: Mapping[str, list[Any]], results: Mapping[str, Collection[str]] | None = None
    ) -> None:
        """Raise an InputError if an entry does not suit a run with these axes.

        ``results`` gives the dimensions of each variable of the cube. Until a variable is there,
        an unknown name may be the axis of a vector that a method will return.
        """
        results = results or {}
        if self.null_when:
            condition("report.null_when", self.null_when, axes)
        for figure in self.figures:
            figure.check()
        for exhibit in [*self.tables, *self.figures]:
            table = exhibit.measures
            for name in exhibit.values or [""]:
                if not (measure := table.find(name)) or not measure.has_error:
                    shown = ", ".join(each.name for each in table.values() if each.has_error)
                    raise InputError(f"report: value = {name!r}: must be one of {shown}")
            own = (d for v in exhibit.variables for d in table[v].variables[v].dimensions)
            stored = [d for v in exhibit.variables for d in results.get(v, ())]
            known = list(dict.fromkeys([*axes, "level", *own, *stored]))
            if isinstance(exhibit.value, list) and exhibit.variables == exhibit.values:
                if exhibit.by_measure and MEASURE in axes:
                    raise InputError(f"report: a list of values clashes with the axis '{MEASURE}'")
                known += [MEASURE] if exhibit.by_measure else []
            awaited = (name for name in exhibit.variables if name not in results)
            may_be_vector = not stored and any(table[name].by_estimand for name in awaited)
            exhibit.check_names(known, may_be_vector)
            if len(set(exhibit.used)) < len(exhibit.used):
                raise InputError(f"report: a table or figure uses an axis twice: {exhibit.used}")
            for name in exhibit.variables if exhibit.percent else []:
                is_real = table[name].has_error and table[name].scale == "real"
                if is_real or name in ("zip_lower", QUANTILES):
                    raise InputError(f"report: 'percent' is for rates, not for {name}")
        for spec in (spec for spec in self.tables if spec.bold != "none"):
            rules = {spec.of(name).measure.best for name in spec.values}
            if "rate" in rules and not self.null_when:
                raise InputError("report.tables: 'bold' needs report.null_when, such as 'phi == 1'")
            if rules == {None}:
                raise InputError(f"report.tables: no value of {spec.variable} is the best to bold")
