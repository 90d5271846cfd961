"""The small language of ``where``, ``truth`` and the other conditions: arithmetic on the axes."""

import ast
import math
from collections.abc import Callable, Collection, Mapping
from typing import Any

from simstudy.core.errors import InputError
from simstudy.core.validation import unknown

CONSTANTS = {"pi": math.pi}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(math, name) for name in ("exp", "log", "sqrt", "sin", "cos", "erf", "gamma")},
    **{"abs": abs, "min": min, "max": max, "sum": sum},
}
_NODES = (
    *(ast.Expression, ast.Name, ast.Load, ast.Constant, ast.List, ast.Tuple, ast.Subscript),
    *(ast.BoolOp, ast.boolop, ast.Compare, ast.cmpop, ast.UnaryOp, ast.unaryop, ast.IfExp),
    *(ast.BinOp, ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow, ast.Call),
)


class Expression:
    """An expression in Python's spelling, which can call nothing but a few numerical functions.

    ``key`` is the config key that messages name.

    >>> Expression("truth", "sd**2 / (1 - phi**2)")({"sd": 2, "phi": 0.6})
    6.25
    """

    def __init__(self, key: str, given: str | float) -> None:
        self.shown = f"{key} = {given!r}"
        try:
            tree = ast.parse(str(given).strip(), mode="eval")
        except (SyntaxError, ValueError):
            raise InputError(
                f"{self.shown} is not an expression such as '1 - phi' or 'phi < 1'"
            ) from None
        if not all(isinstance(node, _NODES) for node in ast.walk(tree)):
            raise InputError(
                f"{self.shown} may use only + - * / **, comparisons, 'and', 'or', 'not', "
                f"'if' with 'else', and {', '.join(_FUNCTIONS)}"
            )
        tree = ast.fix_missing_locations(_Rewriter(self.shown).visit(tree))
        self._code = compile(tree, key, "eval")
        self.names = [name for name in self._code.co_names if name not in _GLOBALS]

    def __call__(self, values: Mapping[str, Any]) -> Any:
        try:
            return eval(self._code, _GLOBALS, {**CONSTANTS, **values})
        except NameError as error:
            raise self.unknown("axis or parameter of the DGP", error.name, values) from None
        except (TypeError, ValueError, ArithmeticError, LookupError) as error:
            raise self.failure(values, str(error)) from None

    def unknown(self, what: str, name: str | None, known: Collection[str]) -> InputError:
        return InputError(f"{self.shown}: {unknown(what, name, known)} Text needs quotes")

    def failure(self, values: Mapping[str, Any], cause: str) -> InputError:
        used = {name: values[name] for name in self.names if name in values}
        return InputError(f"{self.shown} fails at {used}: {cause}")


def condition(key: str, text: str, axes: Collection[str]) -> Callable[[Mapping[str, Any]], bool]:
    """Return a function that says whether ``text`` holds at a point of the grid.

    >>> condition("where", "mu <= 0.3 or n in [50, 100]", ["mu", "n"])({"mu": 3 * 0.1, "n": 200})
    True
    """
    expression = Expression(key, text)
    for name in expression.names:
        if name not in axes and name not in CONSTANTS:
            raise expression.unknown("axis", name, axes)
    return lambda point: bool(expression(point))


def _rounded(value: Any) -> Any:
    """Remove the rounding error of a computed number, such as one of ``np.arange(-1, 1, 0.1)``.

    >>> _rounded([3 * 0.1, 3 * 0.1 - 0.3, 1e-20])
    [0.3, 0.0, 1e-20]
    """
    if isinstance(value, list | tuple):
        return type(value)(map(_rounded, value))
    if not isinstance(value, float) or value.is_integer():
        return value
    short = float(f"{value:.12g}")
    return 0.0 if short != value and abs(value) < 1e-13 else short


class _Rewriter(ast.NodeTransformer):
    """Keeps functions apart from axes such as ``gamma``, makes powers real, rounds comparisons."""

    def __init__(self, shown: str) -> None:
        self._shown = shown

    def visit_Call(self, node: ast.Call) -> ast.Call:
        if (name := ast.unparse(node.func)) not in _FUNCTIONS:
            raise InputError(f"{self._shown}: {unknown('function', name, _FUNCTIONS)}")
        return self._call(name, *node.args)

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        if isinstance(node.op, ast.Pow):
            return self._call("**", node.left, node.right)
        return self.generic_visit(node)

    def visit_Compare(self, node: ast.Compare) -> ast.Compare:
        left, *others = (self._call("rounded", each) for each in (node.left, *node.comparators))
        return ast.Compare(left, node.ops, [*others])

    def _call(self, name: str, *arguments: ast.expr) -> ast.Call:
        return ast.Call(ast.Name(f"{name}()", ast.Load()), list(map(self.visit, arguments)), [])


_GLOBALS: dict[str, Any] = {"__builtins__": {}} | {
    f"{name}()": function
    for name, function in (_FUNCTIONS | {"**": math.pow, "rounded": _rounded}).items()
}
