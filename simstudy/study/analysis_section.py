"""The ``analysis`` section of a config."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any, Literal

from pydantic import Field

from simstudy.core.errors import InputError
from simstudy.core.protocols import Settings
from simstudy.core.units import Unit
from simstudy.core.validation import unknown
from simstudy.study.grid import label


class Analysis(Settings):
    null_at: dict[str, Any] = Field(
        default_factory=dict,
        description="The axis values at which the null hypothesis holds, such as `{phi: 1}`. This "
        "adds size-adjusted power, and needs `exact_pvalues`.",
    )
    null_at_for: dict[str, dict[str, Any]] = Field(
        default_factory=dict,
        description="Like `null_at`, for the entries of `methods` that have another null "
        "hypothesis, such as `{LABEL: {phi: 0}}`.",
    )
    paired: bool = Field(
        False,
        description="Add the difference between the rejection rates of each pair of `methods`, "
        "with the standard error of the paired differences.",
    )
    common_replications: bool = Field(
        False,
        description="Compute every measure only from the replications in which no method failed.",
    )
    pvalue_discrepancy: bool = Field(
        False,
        description="Add the distribution function of the p-values. This needs `exact_pvalues`.",
    )
    reference: str | None = Field(
        None,
        description="The entry of `methods` with which `relative_precision` compares the others. "
        "By default it is the first.",
    )
    robust_mcse: bool = Field(
        False,
        description="Use Monte Carlo standard errors that do not assume that the estimates are "
        "normal.",
    )
    rejection_rule: Literal["less_than", "at_most"] = Field(
        "less_than",
        description="Whether a test rejects when its p-value is less than the level, or at most "
        "the level. Permutation p-values of the form (1 + k)/(1 + B) need `at_most`.",
    )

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

    def check(
        self,
        axes: Mapping[str, list[Any]],
        methods: Collection[str],
        method_axis: str,
        exact_pvalues: bool,
    ) -> None:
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
        for method in self.null_at_for:
            if method not in methods:
                raise unknown("entry of 'methods'", method, methods, "analysis.null_at_for.")
        if self.reference is not None and self.reference not in methods:
            error = unknown("entry of 'methods'", self.reference, methods)
            raise InputError(f"analysis.reference: {error}")

    def check_rule(self, units: Iterable[Unit]) -> None:
        """Refuse the rule ``at_most`` for a test that stops drawing once it reaches the level."""
        for unit in units if self.rejection_rule == "at_most" else ():
            if unit.stop_level is not None or unit.decisions_only:
                raise InputError(
                    f"analysis.rejection_rule=at_most needs whole p-values, but {unit.method.name} "
                    "may stop drawing once its p-value reaches the level. Set exact_pvalues=true, "
                    "in a new folder if this study has already run"
                )


def _check_null(key: str, at: Mapping[str, Any], axes: Mapping[str, list[Any]]) -> None:
    for axis, value in at.items():
        if axis not in axes:
            raise unknown("axis", axis, axes, f"analysis.{key}.")
        if label(value) not in axes[axis]:
            raise InputError(
                f"analysis.{key}.{axis} = {value!r} is not in grid.{axis}. "
                f"Add it there, or turn size adjustment off with 'analysis.{key}={{}}'"
            )
