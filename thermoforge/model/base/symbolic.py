"""Between the text of a formula and a sympy expression. Neither way runs any text as code."""

import ast
import functools
import operator
from typing import Any

import sympy as sp
from sympy.printing.str import StrPrinter

from thermoforge.errors import suggest
from thermoforge.model.base import arithmetic

_SMOOTH_FUNCTIONS = {
    **{
        name: getattr(sp, name)
        for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "asin", "acos", "atan", "atan2")
    },
    **{name: getattr(sp, name) for name in ("exp", "log", "ln", "sqrt", "erf", "erfc")},
    "log10": lambda value: sp.log(value, 10),
}
_SMOOTH_OPERATORS: dict[type, Any] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}


class _ArithmeticPrinter(StrPrinter):
    """Spells sympy's functions as ``arithmetic`` does. There a comparison is 1 or 0."""

    def _print_Float(self, number: Any) -> str:
        return repr(float(number))

    def _print_Exp1(self, _: Any) -> str:
        return "e"

    def _print_BooleanTrue(self, _: Any) -> str:
        return "1"

    def _print_Abs(self, call: Any) -> str:
        return f"abs({self._print(call.args[0])})"

    def _print_ceiling(self, call: Any) -> str:
        return f"(-floor({self._print(-call.args[0])}))"

    def _print_Mod(self, call: Any) -> str:
        return "(({}) % ({}))".format(*map(self._print, call.args))

    def _nested(self, name: str, call: Any) -> str:
        return functools.reduce(lambda a, b: f"{name}({a}, {b})", map(self._print, call.args))

    def _print_Min(self, call: Any) -> str:
        return self._nested("min", call)

    def _print_Max(self, call: Any) -> str:
        return self._nested("max", call)

    def _print_And(self, call: Any) -> str:
        return self._nested("min", call)

    def _print_Or(self, call: Any) -> str:
        return self._nested("max", call)

    def _print_Not(self, call: Any) -> str:
        return f"(1 - ({self._print(call.args[0])}))"

    def _print_Heaviside(self, call: Any) -> str:
        value, at_zero = map(self._print, call.args)
        return f"where({value} > 0, 1, where({value} < 0, 0, {at_zero}))"

    def _print_Piecewise(self, call: Any) -> str:
        text = "0/0"  # as in sympy, it is not a number where no condition holds
        for value, condition in reversed(call.args):
            printed = self._print(value)
            is_default = condition is sp.true
            text = printed if is_default else f"where({self._print(condition)}, {printed}, {text})"
        return text


def text_of(expression: Any) -> str:
    """The arithmetic of a sympy expression, with its derivatives and integrals worked out."""
    if not isinstance(expression, sp.Expr) or expression.is_Matrix:
        raise ValueError("expected one sympy expression, such as 20 + 5*t")
    expression = expression.doit()
    # A symbol named "e" or "pi" would otherwise be read back as the constant.
    for name in sorted({str(symbol) for symbol in expression.free_symbols}):
        if name not in arithmetic.VARIABLES:
            raise ValueError(f"unknown variable {name!r}; {suggest(name, arithmetic.VARIABLES)}")
    for other in (sp.sec, sp.csc, sp.cot):
        expression = expression.replace(other, lambda a, f=other: f(a).rewrite(sp.sin))
    if expression.has(sp.Xor):  # it is printed as ^, which would be read back as a power
        raise ValueError("expected conditions that are joined by And, Or and Not")
    return str(_ArithmeticPrinter().doprint(expression))


def smooth_expression(text: str) -> Any:
    """A valid formula in sympy, with plain symbols for its variables.

    Raises ``ValueError`` if it has an operation that cannot be differentiated everywhere.
    """

    def convert(node: ast.expr) -> Any:
        match node:
            case ast.Constant(value=number):
                return sp.Float(number)  # an integer power of an integer could be endless
            case ast.Name(id=name):
                return {"pi": sp.pi, "e": sp.E}.get(name, sp.Symbol(name))
            case ast.BinOp(left, op, right) if type(op) in _SMOOTH_OPERATORS:
                return _SMOOTH_OPERATORS[type(op)](convert(left), convert(right))
            case ast.UnaryOp(op, operand):
                return _SMOOTH_OPERATORS[type(op)](convert(operand))
            case ast.Call(ast.Name(id=name), arguments) if name in _SMOOTH_FUNCTIONS:
                return _SMOOTH_FUNCTIONS[name](*map(convert, arguments))
        raise ValueError(f"{ast.unparse(node)!r} has a kink or a jump; expected a smooth formula")

    return convert(arithmetic.syntax_tree(text))
