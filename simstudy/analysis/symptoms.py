"""Signs in the results that a study does not simulate what its author meant.

Each check asks for evidence that a correct study is very unlikely to give, so it stays quiet when
there are few replications. It looks at each unit once, and keeps only a few numbers.
"""

import ast
import re
import zlib
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from statistics import NormalDist
from typing import Any

import numpy as np

from simstudy.analysis.results import CellResults, RunResults
from simstudy.core import records
from simstudy.core.errors import InputError
from simstudy.core.estimands import NEED_TRUTH, UNNAMED, Estimand
from simstudy.core.protocols import Floats
from simstudy.core.units import Spec
from simstudy.core.wording import counted
from simstudy.engine.provenance import key_of
from simstudy.usercode.imports import parse

_FEWEST = 20  # replications, for their equality to mean anything
_FEWEST_ON_LEVEL = 8  # with p-values k / B, that many come without one of 0 about once in 256
_FEWEST_AT_ROUND_VALUE = 100  # a table's last p-value, such as 0.1, is often reported many times
_NARROW = 0.3  # an interquartile range of the p-values' z-scores. For a z test it is 1.35
_LIMITS = {
    **{"lower": "upper", "low": "high", "lo": "hi", "lwr": "upr", "l": "u", "left": "right"},
    **{"lb": "ub", "lcl": "ucl", "ll": "ul", "lci": "uci", "cil": "ciu", "lcb": "ucb"},
}


@dataclass
class _PValues:
    """What the p-values of one method and estimand showed at one level, over all its cells."""

    on_level: int = 0
    has_zero: bool = False
    has_below: bool = False
    has_above: bool = False


class Symptoms:
    """Looks at each cell of a run in turn, and then gives a message for each sign it found."""

    def __init__(self, run: RunResults, functions: Mapping[str, Mapping[str, Any]]) -> None:
        """``functions`` is the run's `provenance`."""
        self._run, self._functions = run, functions
        self._checksums: dict[str, int | None] = {}  # by unit; None if its results hardly vary
        self._identical: list[str] = []
        self._pvalues: dict[tuple[str, Estimand, float], _PValues] = defaultdict(_PValues)
        self._narrow: dict[str, tuple[float, float] | None] = {}  # by method; None once cleared
        self._intervals: dict[tuple[str, str, str], bool] = {}  # by method and the two keys

    def look_at(self, results: CellResults) -> None:
        unit, spec = results.unit, self._run.manifest.units[results.unit_id].method
        method = str(spec).removesuffix("()")
        self._look_at_level(results, method)
        if results.unit_id in self._checksums:
            return
        self._checksums[results.unit_id] = None
        if len(unit.good) < _FEWEST:
            return
        arrays = [unit.stored.table, *unit.stored.columns.values()]
        if any(map(_varies, [unit.good["statistic"], unit.good["pvalue"], *arrays[1:]])):
            self._checksums[results.unit_id] = hash(tuple(zlib.crc32(a.tobytes()) for a in arrays))
        if what := _repeated_number(results):
            where = ", ".join(f"{axis}={value}" for axis, value in results.cell.at.items())
            self._identical.append(
                f"{what} in all {len(unit.good):,}" + f" at {where}" * bool(where)
            )
        elif spec.is_users:
            self._look_at_spread(results, method)
        for numbers in unit.estimands.values():
            for low, high in _interval_keys(numbers):
                key = spec.name, low, high
                holds = _look_like_limits(numbers[low], numbers[high], numbers.get("estimate"))
                self._intervals[key] = self._intervals.get(key, True) and holds

    def _look_at_level(self, results: CellResults, method: str) -> None:
        tests, level = results.unit.tests, results.level
        for estimand, numbers in results.unit.every_estimand.items():
            if (seen := self._pvalues[method, _whole(estimand), level]).has_zero:
                continue
            if estimand == UNNAMED:
                seen.has_zero = bool((tests["pvalue_kind"] == records.AT_MOST).any())
                p = tests["pvalue"][(tests["pvalue_kind"] == records.EXACT) & (tests["reject"] < 0)]
            else:
                p = numbers.get("pvalue", np.empty(0))
            if len(p):
                below, at_most = (records.below(p, level, rule) for rule in records.RULES)
                seen.on_level += int((at_most & ~below).sum())
                seen.has_zero |= bool((p == 0).any())
                seen.has_below |= bool(below.any())
                seen.has_above |= bool((~at_most & ~np.isnan(p)).any())

    def _look_at_spread(self, results: CellResults, method: str) -> None:
        """Note p-values that hardly vary. One cell in which they do vary clears the method."""
        tests = results.unit.tests
        if self._narrow.get(method, ()) is None or len(tests) < _FEWEST:
            return
        p = np.sort(tests["pvalue"])
        low, high = float(p[0]), float(p[-1])
        if not ((tests["pvalue_kind"] == records.EXACT) & (tests["reject"] < 0)).all():
            is_narrow = False
        elif low == high:  # also right for a test that always rejects, or stays beyond its table
            is_usual = len(p) < _FEWEST_AT_ROUND_VALUE or low <= max(self._run.manifest.levels)
            if not 1e-4 < low < 0.99 or (is_usual and _is_round(low)):
                return
            is_narrow = True
        else:
            first, third = p[len(p) // 4], p[3 * len(p) // 4]
            z = NormalDist().inv_cdf
            is_narrow = first > 0.002 and third < 0.99 and z(third) - z(first) < _NARROW
            is_narrow = is_narrow and len(np.unique(p)) > len(p) / 2
        self._narrow[method] = (self._narrow.get(method) or (low, high)) if is_narrow else None

    def messages(self) -> Iterator[str]:
        if self._identical:
            yield (
                f"The replications are identical in {counted(len(self._identical), 'cell')}: "
                f"{self._identical[0]}. A function probably sets a seed, as np.random.seed(42) or "
                "default_rng(42) does, or reuses its data. Draw from its argument rng instead"
            )
        # P-values k / B can be 0, and are meant for "less than". A table's bound has none above it.
        on_level = [
            (method, level, seen.on_level)
            for (method, _, level), seen in self._pvalues.items()
            if seen.on_level >= _FEWEST_ON_LEVEL
            and not seen.has_zero
            and (seen.has_above or not seen.has_below)
        ]
        for method, level, count in on_level[:1] * (self._run.analysis.rejection_rule != "at_most"):
            yield (
                f"{count:,} p-values of {method} equal the level {level:g}, and do not reject, "
                "since a p-value must be less than the level. A permutation or Monte Carlo p-value "
                "(1 + k) / (1 + B) should reject there: set analysis.rejection_rule=at_most"
            )
        for method, (low, high) in [(m, each) for m, each in self._narrow.items() if each][:1]:
            values = f"are all {low:.3g}" if low == high else f"lie from {low:.3g} to {high:.3g}"
            yield (
                f"The p-values of {method} have hardly any spread: in one cell they {values}. A "
                "number alone, or the second of a pair, is read as a p-value. For an estimate and "
                "its standard error, return {'estimate': ..., 'se': ...}"
            )
        for method, low_key, high_key in (key for key, holds in self._intervals.items() if holds):
            yield (
                f"{method} returns '{low_key}' and '{high_key}', which look like an interval, but "
                "coverage does not use them. To judge that interval, name them 'lower' and 'upper'"
            )
        manifest = self._run.manifest
        used = {name for each in manifest.summaries.values() for name in each["parameters"]}
        for axis, labels in manifest.axes.items():
            is_methods = axis == manifest.label_axes.get("methods")
            if len(labels) < 2 or is_methods or axis in {*used, *self._run.truth.names}:
                continue
            if names := self._functions_ignoring(axis):
                yield f"The axis {axis} changes nothing: {names} takes it, but never uses it"
            elif self._gives_equal_results(axis):
                yield (
                    f"The axis {axis} changes nothing: its values give the same results in every "
                    "replication. Check that the functions use it, and that no entry sets it itself"
                )

    def _functions_ignoring(self, axis: str) -> str:
        """Name the functions that take this axis, if their source shows that none uses it.

        The results cannot show that, since each value of an axis gets its own random numbers.
        """
        takers: dict[str, Spec] = {}
        for unit in self._run.manifest.units.values():
            for spec in unit.specs:
                if axis in spec.options and (key := key_of(spec)) not in takers:
                    source = self._functions.get(key, {}).get("source", "")
                    if not _never_uses(source, spec.name.rpartition(":")[2], axis):
                        return ""
                    takers[key] = spec
        return " and ".join(spec.name for spec in takers.values())

    def _gives_equal_results(self, axis: str) -> bool:
        manifest, has_evidence = self._run.manifest, False
        others = [each for each in manifest.axes if each != axis]
        firsts: dict[Any, tuple[Any, str]] = {}
        for cell in manifest.cells:
            for level, unit in cell.units.items():
                key = level, *(cell.at[each] for each in others)
                value, first = firsts.setdefault(key, (cell.at[axis], unit))
                if value == cell.at[axis]:
                    continue
                if first == unit:  # a built-in DGP or method may rightly resolve both values alike
                    has_evidence |= all(spec.is_users for spec in manifest.units[unit].specs)
                elif (checksum := self._checksums[unit]) and checksum == self._checksums[first]:
                    has_evidence = True
                else:
                    return False
        return has_evidence


def _whole(estimand: Estimand) -> Estimand:
    """The estimand without its label, which is the same for all the elements of a vector."""
    return estimand._replace(label="")


def _varies(values: Floats) -> bool:
    head = values.reshape(len(values), -1)[: 2 * _FEWEST, -1]
    return len(set(head[~np.isnan(head)].tolist())) >= _FEWEST


def _is_round(value: float) -> bool:
    """Whether it is a simple fraction, which discrete results repeat by chance."""
    return abs(Fraction(value).limit_denominator(10_000) - value) <= 1e-13 * max(abs(value), 1)


def _is_constant(values: Floats) -> bool:
    return bool(values[0] == values[-1] and np.isfinite(values[0]) and (values == values[0]).all())


def _repeated_number(results: CellResults) -> str:
    """Describe a result that should be random but is the same in every replication, if any."""
    good, tests = results.unit.good, results.unit.tests
    estimands = results.unit.estimands
    # An element may be fixed by construction, as an impulse response is on impact.
    random = {_whole(e) for e, own in estimands.items() if not all(map(_is_constant, own.values()))}
    for estimand, numbers in estimands.items():
        if estimand.axis and _whole(estimand) in random:
            continue
        keys = sorted(numbers.keys() & NEED_TRUTH)[:1]
        if not keys and not len(tests) and all(map(_is_constant, numbers.values())):
            keys = list(numbers)
        for key in (key for key in keys if _is_constant(numbers[key])):
            value, truth = float(numbers[key][0]), results.truth(estimand)
            has_error = "se" in numbers and numbers["se"][0] > 0 and not value.is_integer()
            is_oracle = truth is not None and np.isclose(value, truth, rtol=1e-9, atol=1e-12)
            if (has_error or not _is_round(value)) and not is_oracle:
                return f"{f'{estimand.name}.' * bool(estimand.name)}{key} is {value:.6g}"
    key = "pvalue" if np.isnan(good["statistic"][0]) else "statistic"
    if not _is_constant(good[key]) or _is_round(float(good[key][0])):
        return ""
    # With a power of 1, a rank test can reach its most extreme value every time.
    rejects = records.rejects(tests, max(results.run.manifest.levels))
    return "" if len(tests) and rejects.all() else f"{key} is {good[key][0]:.6g}"


def _interval_keys(numbers: Mapping[str, Floats]) -> Iterator[tuple[str, str]]:
    """Pairs of keys such as ``ci_lower`` and ``ci_upper``, unless there is a proper interval."""
    if "lower" in numbers or "upper" in numbers:
        return
    by_words = {
        tuple(map(str.lower, re.findall("[A-Z]?[a-z]+|[A-Z]+|[0-9]+", k))): k for k in numbers
    }
    for words, key in by_words.items():
        partner = tuple(_LIMITS.get(word, word) for word in words)
        if partner != words and partner in by_words:
            yield key, by_words[partner]


def _look_like_limits(low: Floats, high: Floats, estimate: Floats | None) -> bool:
    is_ordered = not (low > high).any() and (low < high).mean() > 0.5
    if estimate is None:  # and not two flags or counts
        return bool(is_ordered and _varies(low))
    return bool(is_ordered and ((low <= estimate) & (estimate <= high)).mean() > 0.5)


def _never_uses(source: str, function: str, parameter: str) -> bool:
    try:
        tree = parse(source, function)
    except InputError:  # such as a lambda, whose source is part of a statement
        return False
    found = [n for n in tree.body if isinstance(n, ast.FunctionDef) and n.name == function]
    if len(found) != 1 or found[0].decorator_list:
        return False
    nodes = list(ast.walk(found[0]))
    names = {getattr(n, "id", None) or getattr(n, "attr", None) for n in nodes}
    texts = (n.value for n in nodes if isinstance(n, ast.Constant) and isinstance(n.value, str))
    # A variable can also be reached by its name, as in a query of pandas or a model's formula.
    is_indirect = names & {"locals", "vars", "eval", "exec", "currentframe", "_getframe"}
    is_taken = any(isinstance(n, ast.arg) and n.arg == parameter for n in nodes)
    is_named = parameter in names or any(re.search(rf"[@~].*\b{parameter}\b", t) for t in texts)
    return is_taken and not is_indirect and not is_named
