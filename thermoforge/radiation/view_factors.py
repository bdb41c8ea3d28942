"""View factors of the textbook configurations, as sympy expressions.

Each is derived from a formula of ``derive.py``, which also generates the solver's kernels: from the
contour integral of ln r in 3-D, and from Hottel's crossed strings in 2-D.
"""

import functools
from collections.abc import Callable
from typing import Any

import sympy as sp

from thermoforge.errors import CaseError, suggest
from thermoforge.radiation import derive

a, b, c, d, h, r1, r2, s = sp.symbols("a b c d h r1 r2 s", positive=True)


def view_factor(kind: str | None = None) -> Any:
    """The view factor from the first surface to the second, as a sympy expression in lengths.

    ================================ ============================================================
    ``"parallel rectangles"``        Both are a by b, and lie opposite, c apart
    ``"perpendicular rectangles"``   From one a wide to one b wide, which share an edge c long
    ``"coaxial discs"``              From the radius r1 to the radius r2, h apart
    ``"parallel cylinders"``         Both are endless, of diameter d, with their axes s apart
    ``"row of cylinders"``           From a plane to an endless row, of diameter d and pitch s
    ================================ ============================================================

    Parameters
    ----------
    kind : text, default None
        The configuration. Without it, the kinds are listed. Example: ``"coaxial discs"``.
    """
    if kind is None:
        return list(_KINDS)
    if not isinstance(kind, str) or kind not in _KINDS:
        raise CaseError(f"kind = {kind!r:.80}: {suggest(str(kind), _KINDS)}", value=kind)
    expression = _KINDS[kind]()
    # Plain symbols, so that a user's own ``sympy.symbols("a b c")`` are the same ones.
    return expression.subs({each: sp.Symbol(each.name) for each in expression.free_symbols})


@functools.cache
def _second_edge_integral() -> sp.Lambda:
    """G(s, h), with ∂²G/∂s² = ln r / 2π and r² = s² + h²."""
    formula = derive.edge_integral()
    return sp.Lambda(
        formula.arguments, sp.integrate(sp.expand(formula.value), formula.arguments[0])
    )


def _parallel_edges(length: sp.Expr, distance: sp.Expr) -> sp.Expr:
    """∫∫ ln r dl₁ dl₂ / 2π of two opposite edges. Edges at right angles give nothing."""
    gap = sp.Symbol("gap", positive=True)
    second = _second_edge_integral()
    integral = 2 * (second(length, gap) - second(0, gap))
    return sp.limit(integral, gap, 0) if distance == 0 else integral.subs(gap, distance)


@functools.cache
def _parallel_rectangles() -> sp.Expr:
    """The outlines run in opposite senses, so each edge counts negatively with the one opposite."""
    area = sum(
        2 * (_parallel_edges(length, sp.sqrt(width**2 + c**2)) - _parallel_edges(length, c))
        for length, width in ((a, b), (b, a))
    )
    return _tidied(area / (a * b))


@functools.cache
def _perpendicular_rectangles() -> sp.Expr:
    """Only the four edges that are parallel to the shared one count."""
    near = _parallel_edges(c, a) + _parallel_edges(c, b)
    area = near - _parallel_edges(c, sp.Integer(0)) - _parallel_edges(c, sp.sqrt(a**2 + b**2))
    return _tidied(area / (a * c))


def _tidied(expression: sp.Expr) -> sp.Expr:
    """With each logarithm and arctangent once."""
    expanded = sp.expand(expression)
    return sp.collect(expanded, sorted(expanded.atoms(sp.log, sp.atan), key=str), sp.factor)


@functools.cache
def _coaxial_discs() -> sp.Expr:
    """Points of the two rims that are the angle θ apart have

        r² = r1² + r2² + h² - 2 r1 r2 cos θ = K (1 - 2ρ cos θ + ρ²),    ρ < 1,

    so that ln r = ½ ln K - Σ ρⁿ cos nθ / n. The contour integral is -r1 r2 ∫ ln r cos θ dθ, to
    which only the first term of that series adds.
    """
    theta, rho = sp.symbols("theta rho", positive=True)
    area = -r1 * r2 * sp.integrate(-rho * sp.cos(theta) * sp.cos(theta), (theta, 0, 2 * sp.pi))
    roots = sp.solve(r1 * r2 * (1 + rho**2) - rho * (r1**2 + r2**2 + h**2), rho)
    smaller = min(roots, key=lambda root: root.subs({r1: 1, r2: 1, h: 1}))
    return area.subs(rho, smaller) / (sp.pi * r1**2)


@functools.cache
def _parallel_cylinders() -> sp.Expr:
    """A crossed string wraps round both cylinders, and is tangent between them.

    The others are straight, and s long. The exchange area is half the difference of the pairs.
    """
    angle = sp.asin(d / s)  # of the tangent, and of each arc
    crossed = s * sp.cos(angle) + 2 * (d / 2) * angle
    return (2 * crossed - 2 * s) / 2 / (sp.pi * d)


def _row_of_cylinders() -> sp.Expr:
    """A cylinder sees its two neighbours, and with the rest the planes on both sides of the row."""
    to_plane = (1 - 2 * _parallel_cylinders()) / 2
    return sp.expand(sp.pi * d * to_plane / s)  # by reciprocity


_KINDS: dict[str, Callable[[], sp.Expr]] = {
    "parallel rectangles": _parallel_rectangles,
    "perpendicular rectangles": _perpendicular_rectangles,
    "coaxial discs": _coaxial_discs,
    "parallel cylinders": _parallel_cylinders,
    "row of cylinders": _row_of_cylinders,
}
