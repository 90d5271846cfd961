"""The ``analysis`` section of a config."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal

from pydantic import Field

from simstudy.core.errors import InputError
from simstudy.core.protocols import Settings
from simstudy.core.units import Unit
from simstudy.core.validation import unknown
from simstudy.study.grid import label


class Analysis(Settings):
    # The axis values at which the null holds, such as {c: 0}. Turns on size adjustment.
    null_at: dict[str, Any] = Field(default_factory=dict)
    # The same for those entries of `methods` that have another null: {kpss: {phi: 0}}.
    null_at_for: dict[str, dict[str, Any]] = Field(default_factory=dict)
    paired: bool = False
    common_replications: bool = False  # use only the replications in which no method failed
    pvalue_discrepancy: bool = False
    reference: str | None = None  # the entry of `methods` that relative precision is against
    robust_mcse: bool = False  # use standard errors that do not assume normal estimates
    rejection_rule: Literal["less_than", "at_most"] = "less_than"  # of a p-value and the level

    @property
    def adjusts_size(self) -> bool:
        return bool(self.null_at or any(self.null_at_for.values()))

    def null_of(self, method: Any) -> dict[str, Any]:
        """The axis values at which the null of one of ``methods`` holds; empty if not given."""
        at = self.null_at_for.get(method, self.null_at)
        return {axis: label(value) for axis, value in at.items()}

    def reference_among(self, methods: list[Any]) -> Any:
        """The reference method, by default the first. None if there are fewer than two."""
        return (self.reference or methods[0]) if len(methods) > 1 else None

    def check(self, axes: Mapping[str, list[Any]], method_axis: str, exact_pvalues: bool) -> None:
        _check_null("null_at", self.null_at, axes)
        for method, at in self.null_at_for.items():
            _check_null(f"null_at_for.{method}", at, axes)
        if (self.adjusts_size or self.pvalue_discrepancy) and not exact_pvalues:
            raise InputError("size adjustment and p-value discrepancies need exact_pvalues=true")
        for key in ("paired", "common_replications"):
            if getattr(self, key) and method_axis not in axes:
                raise InputError(
                    f"analysis.{key} compares the entries of 'methods', and there are none"
                )

    def check_rule(self, units: Iterable[Unit]) -> None:
        """A test that stops drawing at the level does not know if its p-value would stay there."""
        for unit in units if self.rejection_rule == "at_most" else ():
            if unit.stop_level is not None or unit.decisions_only:
                raise InputError(
                    f"analysis.rejection_rule=at_most needs whole p-values, but {unit.method.name} "
                    "may stop drawing once its p-value reaches the level. Set exact_pvalues=true, "
                    "in a new folder if this study has already run"
                )

    def check_methods(self, methods: Mapping[str, Any]) -> None:
        for method in self.null_at_for:
            if method not in methods:
                raise unknown("entry of 'methods'", method, methods, "analysis.null_at_for.")
        if self.reference is not None and self.reference not in methods:
            error = unknown("entry of 'methods'", self.reference, methods)
            raise InputError(f"analysis.reference: {error}")


def _check_null(key: str, at: Mapping[str, Any], axes: Mapping[str, list[Any]]) -> None:
    for axis, value in at.items():
        if axis not in axes:
            raise unknown("axis", axis, axes, f"analysis.{key}.")
        if label(value) not in axes[axis]:
            raise InputError(
                f"analysis.{key}.{axis} = {value!r} is not in grid.{axis}. "
                f"Add it there, or turn size adjustment off with 'analysis.{key}={{}}'"
            )
