"""The ``report`` section of a config."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from simstudy.core.errors import InputError
from simstudy.core.protocols import Settings
from simstudy.core.validation import unknown
from simstudy.study.grid import condition
from simstudy.study.quantities import KINDS, QUANTITIES
from simstudy.study.variables import VARIABLES

Inches = Annotated[float, Field(ge=1, le=40)]


class Exhibit(Settings):
    """A family of tables or figures: one for each combination of the axes that it does not use."""

    value: str = "rejection_rate"
    title: str | None = None
    percent: bool = False
    only: dict[str, list[Any]] = Field(default_factory=dict)
    numbers: dict[str, dict[str, Any]] = Field(default_factory=dict)  # "1": {phi: 1, theta: 0.5}

    @field_validator("value")
    @classmethod
    def _known_value(cls, value: str) -> str:
        return _one_of(value, QUANTITIES)

    @property
    def variable(self) -> str:
        return self.value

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
    panels: list[str] = Field(default_factory=list, max_length=2)
    # Draw approximation (6) of Maitra and Politis (2024) at the mean lag of this line.
    approximation: str | None = None
    size: list[Inches] | None = Field(None, min_length=2, max_length=2)  # width and height

    @field_validator("kind")
    @classmethod
    def _known_kind(cls, kind: str) -> str:
        return _one_of(kind, KINDS)

    @property
    def variable(self) -> str:
        return KINDS[self.kind].variable or self.value

    @property
    def along(self) -> str | None:
        return KINDS[self.kind].along or self.x

    @property
    def used(self) -> list[str]:
        return [axis for axis in (self.along, self.lines, *self.panels) if axis]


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
            known = [*axes, *VARIABLES[exhibit.variable].dimensions]
            numbered = [axis for at in exhibit.numbers.values() for axis in at]
            _require_known([*exhibit.used, *exhibit.only, *numbered], known)
            if len(set(exhibit.used)) < len(exhibit.used):
                raise InputError(f"report: a table or figure uses an axis twice: {exhibit.used}")
            quantity = QUANTITIES.get(exhibit.variable)
            if exhibit.percent and quantity and quantity.scale == "real":
                raise InputError(f"report: 'percent' is for rates, not for {exhibit.value}")
        if any(figure.along is None for figure in self.figures):
            raise InputError("report.figures: a curve needs 'x', the axis to plot along")
        if any(figure.approximation and not figure.lines for figure in self.figures):
            raise InputError("report.figures: 'approximation' names one of the 'lines'")
        if not self.null_when and any(table.bold != "none" for table in self.tables):
            raise InputError("report.tables: 'bold' needs report.null_when, such as 'phi == 1'")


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
