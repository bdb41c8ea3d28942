"""sympy expressions as formulas."""

import numpy as np
import pytest
import sympy as sp

import thermoforge as tf
from thermoforge.model.base.values import evaluate

x, t = sp.symbols("x t", real=True)


@pytest.mark.parametrize(
    "expression",
    [
        sp.Rational(1, 3) * x**-2 - sp.E**x + sp.pi * sp.sqrt(t) / 0.1234567890123456,
        sp.Piecewise((x, (x > 0.2) & (x <= 0.7)), (t, (x < 0) | (t > 9)), (-(x**2), True)),
        sp.Min(x, t, 0.5) + sp.Max(x, 0) * abs(x - 1) + sp.sign(x),
        2 * sp.Heaviside(x - 0.3) - sp.Mod(3 * x + 1, t) + sp.ceiling(x) ** 2 - sp.floor(x),
        sp.Derivative(sp.erfc(x / t), x) + sp.Integral(x * t, (x, 0, 1)),
        sp.atan2(x, t) + sp.log(t, 10) + sp.cot(x) + 1 / sp.sec(x),
        sp.Integer(7),
    ],
    ids=str,
)
def test_an_expression_keeps_its_value(expression):
    formula = tf.Formula(expression, "W/m^2", x="mm", t="min")
    for at in (-0.4, 0.3, 0.6, 1.7):
        exact = float(expression.doit().subs({x: at, t: 2.5}))
        assert evaluate(formula, x=np.array([at / 1000]), t=150.0) == pytest.approx(
            exact, rel=1e-12
        )


@pytest.mark.parametrize(
    ("expression", "words"),
    [
        (sp.Symbol("e") * x, "unknown variable 'e'"),
        (sp.besselj(0, x), "unknown function 'besselj'"),
        (sp.I * x, "unknown variable 'I'"),
        (sp.Piecewise((1, sp.Xor(x > 1, x > 3)), (0, True)), "And, Or and Not"),
        (sp.Eq(x, 1), "one sympy expression"),
        (t, "give its unit"),
    ],
    ids=str,
)
def test_what_cannot_be_a_formula_is_named(expression, words):
    with pytest.raises(tf.CaseError, match=words):
        tf.Formula(expression, x="m")
