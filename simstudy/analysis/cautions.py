"""Warnings about a run's numbers. Those that need its records are stored in its cube."""

import json
import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from simstudy.analysis.cells import FAILURE_LIMIT, many_failed, wide_tie
from simstudy.analysis.precision import doubtful_target
from simstudy.analysis.results import CellResults, RunResults, Values, evaluate
from simstudy.analysis.symptoms import Symptoms
from simstudy.core.estimands import NEED_TRUTH
from simstudy.core.measures import Measure
from simstudy.core.wording import counted


def cautions(cube: xr.Dataset) -> list[str]:
    """One message for each reason to distrust some cells, including what `Checks` stored."""
    found = (check(cube) for check in (_failures, _left_out, _ties, _far_quantiles))
    return [*filter(None, found), *json.loads(cube.attrs.get("cautions", "[]"))]


def _failures(cube: xr.Dataset) -> str | None:
    if not (count := int(many_failed(cube).any("level").sum())):
        return None
    worst = cube.isel((cube["failures"] / cube["replications"]).argmax(...))  # type: ignore
    failed, total = int(worst["failures"]), int(worst["replications"])
    where = ", ".join(f"{axis}={worst[axis].item()}" for axis in cube.attrs["axes"])
    start = f"More than {FAILURE_LIMIT:.0%} of the replications failed in {counted(count, 'cell')}"
    end = f"At worst ({where}) {failed / total:.1%} failed"
    if "rejection_rate" not in cube or (failed < total and worst["rejection_rate"].isnull()):
        return f"{start}. The measures leave them out, which can bias them. {end}"
    unused = total - int(worst.data_vars.get("common_replications", total - failed))
    least, most = ((int(worst["rejections"]) + more) / total for more in (0, unused))
    allowed = f"which allows any rate from {least:.3f} to {most:.3f}"
    return f"{start}. A rate leaves them out, which can bias it. {end}, {allowed}"


def _left_out(cube: xr.Dataset) -> str | None:
    if "common_replications" not in cube.data_vars:
        return None
    share = 1 - cube["common_replications"] / cube["replications"].where(cube["replications"] > 0)
    if not float(share.fillna(0).max()) > FAILURE_LIMIT:
        return None
    return (
        f"analysis.common_replications leaves out up to {float(share.max()):.1%} of a cell's "
        "replications. The results describe only the data on which every method succeeded"
    )


def _ties(cube: xr.Dataset) -> str | None:
    if "cutoff_tie" not in cube.data_vars or not (count := int(wide_tie(cube).any("level").sum())):
        return None
    return (
        f"The cut-off of the size adjustment is a tie in {counted(count, 'cell')}: up to "
        f"{float(cube['cutoff_tie'].max()):.1%} of the null p-values equal it. Tied replications "
        "reject by lot, which can understate the power. If the test makes draws, give it more"
    )


def _far_quantiles(cube: xr.Dataset) -> str | None:
    if "quantile" not in cube:
        return None
    if not (count := int((cube["quantile"].notnull() & cube["quantile_se"].isnull()).sum())):
        return None
    return (
        f"Too few replications lie beyond {count:,} of the quantiles to give a standard error, "
        "and those may be far off. Raise replications"
    )


class Checks:
    """Collects evidence from each cell and measure of a run, and then writes the warnings."""

    def __init__(self, run: RunResults, functions: Mapping[str, Mapping[str, Any]]) -> None:
        self._run, self._symptoms = run, Symptoms(run, functions)
        self._doubtful: dict[str, int] = Counter()  # cells whose target measure has a noisy error
        self._estimands: set[str] = set()
        self._labels: set[str] = set()  # of the elements of vectors
        self._without_truth: set[str] = set()
        self._incomplete: Counter[str] = Counter()  # the most replications that lack each column
        self._understated: dict[str, float] = {}  # by what factor a measure's error is too small
        self._raised: dict[str, Exception] = {}

    def look_at_cell(self, results: CellResults) -> None:
        self._symptoms.look_at(results)
        if name := doubtful_target(results):
            self._doubtful[name] += 1
        for estimand, numbers in results.unit.estimands.items():
            self._estimands.add(estimand.title)
            self._labels.add(str(estimand.label))
            if numbers.keys() & NEED_TRUTH and results.truth(estimand) is None:
                self._without_truth.add(estimand.title)
            for key, values in numbers.items():
                if lacking := int(np.isnan(values).sum()):
                    column = f"{estimand.name}.{key}" if estimand.name else key
                    self._incomplete |= {column: lacking}

    def look_at_measure(self, measure: Measure, inputs: Mapping[str, Any], values: Values) -> None:
        """Compare a standard error that assumes normal estimates with the robust one."""
        if "robust" not in measure.parameters or inputs["robust"] or "estimate" not in inputs:
            return
        robust = evaluate(measure, {**inputs, "robust": True})[measure.error]
        error = values[measure.error]
        # For normal estimates the ratio of the two errors has a spread of about 2 / sqrt(count).
        limit = 1.1 + 8 / math.sqrt(len(inputs["estimate"]))
        if error > 1e-4 * abs(values[measure.name]) and robust > limit * error:
            factor = max(self._understated.get(measure.name, 0), robust / error)
            self._understated[measure.name] = factor

    def note_raised(self, measure: Measure, error: Exception) -> None:
        self._raised.setdefault(measure.name, error.with_traceback(None))

    def cautions(self) -> list[str]:
        found, truth = list(self._symptoms.messages()), self._run.truth
        if self._without_truth and truth.is_function:
            names = ", ".join(sorted(self._without_truth))
            found.append(
                f"The truth function has no value for {names}, in some or all of the cells. It "
                "must return one for each estimand, and a vector with its length or its labels"
            )
        elif self._without_truth and not truth.formulas:
            found.append("Bias, RMSE and coverage need 'truth', such as truth=0.5 or truth=phi")
        elif self._without_truth:
            names = ", ".join(sorted(self._without_truth))
            found.append(f"'truth' has no value for {names}, in some or all of the cells")
        strays = [name for name in truth.formulas if name not in self._estimands | self._labels]
        if truth.by_estimand and strays and self._estimands and not self._run.manifest.summaries:
            returned = ", ".join(sorted(self._estimands))
            found.append(f"'truth' names {', '.join(strays)}, but the methods returned {returned}")
        if incomplete := self._incomplete.most_common(5):
            counts = ", ".join(f"{column} in up to {count:,}" for column, count in incomplete)
            found.append(
                f"Some replications of a cell did not fail, yet lack a number: {counts}. "
                "The measures that need it leave them out"
            )
        if self._understated:
            found.append(
                f"The Monte Carlo standard errors of {', '.join(self._understated)} assume normal "
                f"estimates, and are too small here by a factor of up to "
                f"{max(self._understated.values()):.1f}. Set analysis.robust_mcse=true"
            )
        for name, count in self._doubtful.items():
            found.append(
                f"The Monte Carlo error of {name} rests on a few rare or extreme replications "
                f"in {counted(count, 'cell')}. It may be far off, so target_mcse cannot vouch for "
                "the precision there. Raise replications or max_replications"
            )
        for name, error in self._raised.items():
            cause = f"{type(error).__name__}: {error}"
            found.append(f"The measure {name} is missing from the cells where it raised {cause}")
        return found
