"""The ``analysis`` section of a config."""

from collections.abc import Mapping
from typing import Any

from pydantic import Field

from simstudy.core.errors import InputError
from simstudy.core.protocols import Settings
from simstudy.core.validation import unknown
from simstudy.study.grid import label


class Analysis(Settings):
    # The axis values at which the null holds, such as {c: 0}. Turns on size adjustment.
    null_at: dict[str, Any] = Field(default_factory=dict)
    paired: bool = False
    pvalue_discrepancy: bool = False

    def check(self, axes: Mapping[str, list[Any]], method_axis: str, exact_pvalues: bool) -> None:
        for axis, value in self.null_at.items():
            if axis not in axes:
                raise unknown("axis", axis, axes, "analysis.null_at.")
            if label(value) not in axes[axis]:
                raise InputError(
                    f"analysis.null_at.{axis} = {value!r} is not in grid.{axis}. "
                    "Add it there, or turn size adjustment off with 'analysis.null_at={}'"
                )
        if (self.null_at or self.pvalue_discrepancy) and not exact_pvalues:
            raise InputError("size adjustment and p-value discrepancies need exact_pvalues=true")
        if self.paired and method_axis not in axes:
            raise InputError(
                "analysis.paired compares the entries of 'methods', and there are none"
            )
