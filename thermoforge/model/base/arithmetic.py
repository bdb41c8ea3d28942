"""Formulas, parsed as arithmetic and never executed as Python."""

import ast
import functools
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from thermoforge.errors import suggest

VARIABLES = ("t", "T", "x", "y", "z", "r", "phi")
MAX_CHARACTERS = 5000
MAX_DEPTH = 150

Function = Callable[[Mapping[str, Any]], Any]


def _erf(value: Any) -> Any:
    from scipy.special import erf

    return erf(value)


_CONSTANTS = {"pi": np.pi, "e": np.e}
_UNARY = ("sin", "cos", "tan", "sinh", "cosh", "tanh", "exp", "log", "log10", "sqrt", "abs")
# By name: the number of arguments, and the function.
_FUNCTIONS: dict[str, tuple[int, Callable[..., Any]]] = {
    **{name: (1, getattr(np, name)) for name in (*_UNARY, "floor", "sign")},
    "ln": (1, np.log),
    "asin": (1, np.arcsin),
    "acos": (1, np.arccos),
    "atan": (1, np.arctan),
    "erf": (1, _erf),
    "erfc": (1, lambda value: 1 - _erf(value)),
    "atan2": (2, np.arctan2),
    "min": (2, np.minimum),
    "max": (2, np.maximum),
    "where": (3, np.where),
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.Mod: np.mod,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Lt: lambda a, b: np.less(a, b) * 1.0,
    ast.LtE: lambda a, b: np.less_equal(a, b) * 1.0,
    ast.Gt: lambda a, b: np.greater(a, b) * 1.0,
    ast.GtE: lambda a, b: np.greater_equal(a, b) * 1.0,
}


@functools.lru_cache(maxsize=256)
def parse(text: str) -> tuple[Function, frozenset[str]]:
    """A function of the variables' values, and the variables that it uses."""
    used: set[str] = set()
    return _build(syntax_tree(text), used, 0), frozenset(used)


def syntax_tree(text: str) -> ast.expr:
    if len(text) > MAX_CHARACTERS:
        raise ValueError(f"it is longer than the limit of {MAX_CHARACTERS} characters")
    try:
        with warnings.catch_warnings(action="ignore"):
            source = " ".join(text.replace("^", "**").replace("−", "-").split())
            tree = ast.parse(source, mode="eval")
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise ValueError("expected arithmetic, such as '20 + 345*log10(8*t + 1)'") from None
    return tree.body


def _build(node: ast.expr, used: set[str], depth: int) -> Function:
    """Compile a syntax tree into nested closures, and add its variables to ``used``."""
    if depth > MAX_DEPTH:
        raise ValueError(f"it is nested deeper than the limit of {MAX_DEPTH}")

    def apply(function: Callable[..., Any], *operands: ast.expr) -> Function:
        parts = [_build(operand, used, depth + 1) for operand in operands]
        return lambda values: function(*[part(values) for part in parts])

    match node:
        case ast.Constant(value=int() | float() as number) if abs(number) < 1e300:
            constant = float(number)
            return lambda values: constant
        case ast.Name(id=name) if name in _CONSTANTS:
            return lambda values: _CONSTANTS[name]
        case ast.Name(id=name):
            if name not in VARIABLES:
                raise ValueError(f"unknown variable {name!r}; {suggest(name, VARIABLES)}")
            used.add(name)
            return lambda values: values[name]
        case ast.BinOp(left, op, right) | ast.Compare(left, [op], [right]) if (
            type(op) in _OPERATORS
        ):
            return apply(_OPERATORS[type(op)], left, right)
        case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
            return apply(_OPERATORS[type(sign)], operand)
        case ast.Call(ast.Name(id=name), arguments, []):
            if name not in _FUNCTIONS:
                raise ValueError(f"unknown function {name!r}; {suggest(name, _FUNCTIONS)}")
            count, function = _FUNCTIONS[name]
            if len(arguments) != count:
                raise ValueError(f"{name} takes {count} arguments, not {len(arguments)}")
            return apply(function, *arguments)
    raise ValueError("expected only numbers, variables, + - * / ** % < > and known functions")
