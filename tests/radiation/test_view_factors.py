"""The symbolic view factors, against the defining integrals and the rules that they must obey."""

import numpy as np
import pytest
import sympy as sp
from scipy import integrate

import thermoforge as tf


def value(kind, **lengths):
    expression = tf.view_factor(kind)
    assert expression.free_symbols == set(map(sp.Symbol, lengths))
    return float(expression.subs(lengths))


def test_parallel_rectangles_have_the_defining_integral():
    a, b, c = 1.3, 0.7, 0.9

    def kernel(u, v):  # of the points' offsets, times the area over which they have them
        return 4 * (a - u) * (b - v) * c**2 / (np.pi * (u**2 + v**2 + c**2) ** 2)

    exact = integrate.dblquad(kernel, 0, b, 0, a)[0] / (a * b)
    assert value("parallel rectangles", a=a, b=b, c=c) == pytest.approx(exact, rel=1e-8)


def test_the_walls_of_a_box_fill_its_floors_view():
    width, length, height = 1.3, 0.7, 0.9
    sides = value("perpendicular rectangles", a=width, b=height, c=length)
    ends = value("perpendicular rectangles", a=length, b=height, c=width)
    roof = value("parallel rectangles", a=width, b=length, c=height)
    assert roof + 2 * sides + 2 * ends == pytest.approx(1)
    back = value("perpendicular rectangles", a=height, b=width, c=length)
    assert height * back == pytest.approx(width * sides)


def test_discs_on_a_sphere_see_each_others_caps_in_proportion_to_area():
    """All parts of a sphere's inside see a cap by the same factor, its share of the surface."""
    near, far = 0.6, 0.9  # the caps' half-angles, on a sphere of unit radius
    shares = (1 - np.cos([near, far])) / 2
    r1, r2 = np.sin([near, far])
    exact = 4 * shares.prod() / r1**2
    assert value("coaxial discs", r1=r1, r2=r2, h=np.cos(near) + np.cos(far)) == pytest.approx(
        exact
    )


def test_cylinders_have_the_defining_integral():
    """A direction at θ from the row's normal is blocked over the fraction d / (s cos θ)."""
    d, s = 0.13, 0.31

    def blocked(angle):
        return min(d / s, np.cos(angle))

    row = integrate.quad(blocked, 0, np.pi / 2, points=[np.arccos(d / s)])[0]
    assert value("row of cylinders", d=d, s=s) == pytest.approx(row)
    assert value("parallel cylinders", d=d, s=s) == pytest.approx(0.5 - row * s / (np.pi * d))
    assert value("parallel cylinders", d=d, s=d) == pytest.approx(0.5 - 1 / np.pi)


def test_the_kinds_are_listed():
    assert "coaxial discs" in tf.view_factor()
    with pytest.raises(tf.CaseError, match="coaxial discs"):
        tf.view_factor("coaxial disks")
