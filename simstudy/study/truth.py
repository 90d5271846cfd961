"""The config key ``truth``."""

import ast
import json
import math
from collections.abc import Callable, Mapping
from typing import Any

from simstudy.core.errors import InputError
from simstudy.core.validation import unknown
from simstudy.study import grid
from simstudy.study.config import Config

_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(math, name) for name in ("exp", "log", "sqrt", "sin", "cos", "erf", "gamma")},
    **{"abs": abs, "min": min, "max": max, "sum": sum},
}
_CONSTANTS = {"pi": math.pi}
_NODES = (
    *(ast.Expression, ast.Name, ast.Load, ast.Constant, ast.List, ast.Tuple, ast.Subscript),
    *(ast.BoolOp, ast.boolop, ast.Compare, ast.cmpop, ast.UnaryOp, ast.unaryop, ast.IfExp),
    *(ast.BinOp, ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow, ast.Call),
)


class Truth:
    """The true value of each estimand in each cell.

    >>> truth = Truth({"name": "s", "dgp": {"sd": 2}, "truth": {"var": "sd**2 / (1 - phi**2)"}})
    >>> truth.of("var", {"phi": 0.6}), truth.of("mean", {"phi": 0.6})
    (6.25, None)
    """

    def __init__(self, config: Mapping[str, Any]) -> None:
        self._config, given = config, config.get("truth")
        self.by_estimand = isinstance(given, dict)
        if isinstance(given, dict):
            self.formulas = {str(k): _Formula(f"truth.{k}", value) for k, value in given.items()}
        else:
            self.formulas = {} if given is None else {"": _Formula("truth", given)}

    def of(self, estimand: str, at: Mapping[str, Any]) -> float | None:
        """In the cell with these labels. None if the config gives none."""
        formula = self.formulas.get(estimand if self.by_estimand else "")
        if formula is None:
            return None
        own = (self._config.get("dgps") or {}).get(at.get("dgp"), {})
        options = (self._config.get("dgp") or {}) | own
        return formula.value(options | {axis: _unlabelled(label) for axis, label in at.items()})


class _Formula:
    def __init__(self, key: str, given: Any) -> None:
        self._shown = f"{key} = {given!r}"
        if isinstance(given, bool) or not isinstance(given, int | float | str):
            raise InputError(
                f"{self._shown}: must be a number, an expression in the axes such as 'phi', or a "
                "mapping of those by estimand"
            )
        if isinstance(given, float) and not math.isfinite(given):
            raise InputError(f"{self._shown}: must be finite")
        try:
            tree = ast.parse(str(given).strip(), mode="eval")
        except (SyntaxError, ValueError):
            raise InputError(f"{self._shown} is not an expression such as '1 - phi'") from None
        for node in ast.walk(tree):
            if not isinstance(node, _NODES):
                raise InputError(
                    f"{self._shown} may use only + - * / **, comparisons, 'if' with 'else', "
                    f"and {', '.join(_FUNCTIONS)}"
                )
        self._code = compile(
            ast.fix_missing_locations(_Calls(self._shown).visit(tree)), key, "eval"
        )

    def value(self, names: Mapping[str, Any]) -> float:
        functions = {f"{name}()": each for name, each in (_FUNCTIONS | {"**": math.pow}).items()}
        try:
            value = eval(self._code, {"__builtins__": {}, **functions}, {**_CONSTANTS, **names})
            if isinstance(value, int | float) and math.isfinite(value):
                return float(value)
            fault = f"it gives {value!r}, which is not a finite number"
        except NameError as error:
            known = names.keys() - {"name"}
            hint = unknown("axis or given option of the DGP", error.name, known)
            raise InputError(f"{self._shown}: {hint} Text needs quotes") from None
        except (TypeError, ValueError, ArithmeticError, LookupError) as error:
            fault = str(error)
        used = {name: names[name] for name in self._code.co_names if name in names}
        raise InputError(f"{self._shown} fails at {used}: {fault}")


class _Calls(ast.NodeTransformer):
    """Keeps functions apart from axes, which may be called ``gamma``, and makes powers real."""

    def __init__(self, shown: str) -> None:
        self._shown = shown

    def visit_Call(self, node: ast.Call) -> ast.Call:
        if (name := ast.unparse(node.func)) not in _FUNCTIONS:
            raise InputError(f"{self._shown}: {unknown('function', name, _FUNCTIONS)}")
        return self._call(name, node.args)

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        if isinstance(node.op, ast.Pow):
            return self._call("**", [node.left, node.right])
        return self.generic_visit(node)

    def _call(self, name: str, arguments: list[ast.expr]) -> ast.Call:
        return ast.Call(ast.Name(f"{name}()", ast.Load()), list(map(self.visit, arguments)), [])


def _unlabelled(label: Any) -> Any:
    """The grid value behind a label such as ``true`` or ``[0.5, 0.2]``."""
    if isinstance(label, str) and (label in ("true", "false") or label.startswith(("[", "{"))):
        try:
            return json.loads(label)
        except ValueError:
            pass
    return label


def check(config: Config, axes: Mapping[str, list[Any]]) -> None:
    """Raise an InputError if ``truth`` cannot be used with these axes."""
    if config.truth is None:
        return
    truth = Truth(config.model_dump(include={"truth", "dgp", "dgps"}))
    values = {axis: config.grid.get(axis, labels) for axis, labels in axes.items()}
    for point in grid.points(values, config.zip, config.where):
        at = {axis: grid.label(value) for axis, value in point.items()}
        for estimand in truth.formulas:
            truth.of(estimand, at)
