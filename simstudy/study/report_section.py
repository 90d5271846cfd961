"""The ``report`` section of a config."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal, Self, cast

from pydantic import Field, field_validator

from simstudy.core.errors import InputError
from simstudy.core.protocols import Settings
from simstudy.core.validation import unknown
from simstudy.study.expressions import condition
from simstudy.study.quantities import KINDS, QUANTITIES, Quantity, quantity_of
from simstudy.study.variables import variable_of

Inches = Annotated[float, Field(ge=1, le=40)]
MEASURE = "measure"  # the axis along which an entry shows a list of values


class Exhibit(Settings):
    """A family of tables or figures: one for each combination of the axes that it does not use."""

    value: str | list[str] = "rejection_rate"
    title: str | None = None
    percent: bool = False
    only: dict[str, list[Any]] = Field(default_factory=dict)
    numbers: dict[str, dict[str, Any]] = Field(default_factory=dict)  # "1": {phi: 1, theta: 0.5}

    @field_validator("value")
    @classmethod
    def _known_value(cls, value: str | list[str]) -> str | list[str]:
        for name in [value] if isinstance(value, str) else value or [""]:
            if not quantity_of(name):
                _one_of(name, [*QUANTITIES, "mean_KEY"])
        return value if isinstance(value, str) else list(dict.fromkeys(value))

    @property
    def values(self) -> list[str]:
        return [self.value] if isinstance(self.value, str) else self.value

    @property
    def variables(self) -> list[str]:
        return self.values

    @property
    def variable(self) -> str:
        """The first, and unless ``by_measure`` the only one."""
        return self.variables[0]

    @property
    def quantity(self) -> Quantity:
        return cast(Quantity, quantity_of(self.values[0]))

    @property
    def by_measure(self) -> bool:
        return isinstance(self.value, list) and MEASURE in self.used

    def of(self, value: str) -> Self:
        return self.model_copy(update={"value": value})

    @property
    def used(self) -> list[str]:
        raise NotImplementedError


class TableSpec(Exhibit):
    rows: list[str] = Field(min_length=1)
    columns: list[str] = Field(default_factory=list)
    bold: Literal["none", "row", "column"] = "none"
    controls: list[Any] = Field(default_factory=list)  # values that are shown but never bold
    digits: int | None = Field(None, ge=0, le=10)
    errors: Literal["each", "summary", "none"] = "each"

    @property
    def used(self) -> list[str]:
        return [*self.rows, *self.columns]


class FigureSpec(Exhibit):
    kind: str = "curve"
    x: str | None = None
    lines: str | None = None
    loops: list[str] = Field(default_factory=list)  # of a nested-loop plot, the outermost first
    panels: list[str] = Field(default_factory=list, max_length=2)
    # Draw approximation (6) of Maitra and Politis (2024) at the mean lag of this line.
    approximation: str | None = None
    size: list[Inches] | None = Field(None, min_length=2, max_length=2)  # width and height

    @field_validator("kind")
    @classmethod
    def _known_kind(cls, kind: str) -> str:
        return _one_of(kind, KINDS)

    @property
    def variables(self) -> list[str]:
        own = KINDS[self.kind].variable
        return [own] if own else self.values

    @property
    def along(self) -> str | None:
        return KINDS[self.kind].along or self.x

    @property
    def used(self) -> list[str]:
        return [axis for axis in (self.along, *self.loops, self.lines, *self.panels) if axis]

    def check(self) -> None:
        if self.kind == "nested_loop":
            if not self.loops or self.x:
                raise InputError("report.figures: a nested_loop takes 'loops' in place of 'x'")
        elif self.loops:
            raise InputError("report.figures: 'loops' is for kind: nested_loop")
        elif self.along is None:
            raise InputError(f"report.figures: a {self.kind} needs 'x', the axis to plot along")
        if self.kind == "zip" and self.lines:
            raise InputError("report.figures: a zip has no 'lines'. Put that axis in 'panels'")
        if self.by_measure and MEASURE not in self.panels:
            raise InputError(f"report.figures: '{MEASURE}' can only be one of the 'panels'")
        if self.approximation and not self.lines:
            raise InputError("report.figures: 'approximation' names one of the 'lines'")


class Report(Settings):
    null_when: str | None = None
    titles: dict[str, str] = Field(default_factory=dict)  # of axes and quantities
    labels: dict[str, str] = Field(default_factory=dict)  # of the values of axes
    math: bool = False  # whether $...$ in a title or a label is mathematics
    font: str = "sans-serif"
    font_size: float = Field(9.0, ge=4, le=40)
    captions_in_figures: bool = True
    published: Literal["maitra_politis_1_6", "maitra_politis_7_12", "zhong_samaranayake"] | None = (
        None
    )
    tables: list[TableSpec] = Field(default_factory=list)
    figures: list[FigureSpec] = Field(default_factory=list)

    def check(self, axes: Mapping[str, list[Any]]) -> None:
        if self.null_when:
            condition("report.null_when", self.null_when, axes)
        for exhibit in [*self.tables, *self.figures]:
            known = [*axes, *(d for v in exhibit.variables for d in variable_of(v).dimensions)]
            if isinstance(exhibit.value, list) and exhibit.variables == exhibit.values:
                if exhibit.by_measure and MEASURE in axes:
                    raise InputError(f"report: a list of values clashes with the axis '{MEASURE}'")
                known += [MEASURE] if exhibit.by_measure else []
            numbered = [axis for at in exhibit.numbers.values() for axis in at]
            _require_known([*exhibit.used, *exhibit.only, *numbered], known)
            if len(set(exhibit.used)) < len(exhibit.used):
                raise InputError(f"report: a table or figure uses an axis twice: {exhibit.used}")
            for name in exhibit.variables if exhibit.percent else []:
                quantity = quantity_of(name)
                if name == "zip_lower" or (quantity and quantity.scale == "real"):
                    raise InputError(f"report: 'percent' is for rates, not for {name}")
        for figure in self.figures:
            figure.check()
        for table in (table for table in self.tables if table.bold != "none"):
            rules = {table.of(name).quantity.best for name in table.values}
            if "rate" in rules and not self.null_when:
                raise InputError("report.tables: 'bold' needs report.null_when, such as 'phi == 1'")
            if rules == {None}:
                raise InputError(f"report.tables: no value of {table.variable} is the best to bold")


def _one_of(name: str, known: Iterable[str]) -> str:
    if name not in known:
        raise ValueError(f"must be one of {', '.join(known)}")
    return name


def _require_known(names: Iterable[str], known: list[str]) -> None:
    for name in names:
        if name not in known:
            raise InputError(
                f"report: {unknown('axis', name, known)} '~report' gives the default layout"
            )
