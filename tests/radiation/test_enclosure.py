import inspect
import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate
from support.helpers import SIGMA

import thermoforge as tf
from thermoforge.geometry.enclosure import scene_of
from thermoforge.radiation import derive, kernels
from thermoforge.radiation.ray_paths import trace_scene

BAND = tf.Bands(["2.5 um", "4 um"], ["3 um", "5 um"], ["2 1/m", "5 1/m"])
MODELS = ["wsgg", "grey", "edwards", "edwards-wide", "selective", "0.3 1/m", BAND]


def cube(temperatures, **options):
    faces = []
    for axis, side in itertools.product(range(3), range(2)):
        corners = np.roll([(side, 0, 0), (side, 1, 0), (side, 1, 1), (side, 0, 1)], axis, axis=1)[
            :: 1 - 2 * side
        ]
        state = (
            {"temperature": f"{t} K"}
            if (t := temperatures[2 * axis + side])
            else {"heat_flux": "0 W/m^2"}
        )
        faces.append(tf.Surface(f"{'xyz'[axis]}{side}", tf.Q(corners, "m"), **state, **options))
    return faces


def polygon_view_factors(edges, points=400):
    """Between the ``edges`` [edge, end, xy] of an anticlockwise polygon, shadows included.

    From a point, the directions to the corners cut the view into wedges that each see one edge,
    with the view factor Δ(sin θ) / 2. That is averaged along each edge by the midpoint rule.
    """
    factors = np.zeros((len(edges), len(edges)))
    corners = edges @ (1, 1j)
    for row, (start, end) in zip(factors, corners, strict=True):
        # From each point, with the edge along x and its normal along y: [point, edge, end].
        along = (np.arange(points) + 0.5)[:, None, None] / points
        seen = (corners - start) / (end - start) - along
        sines = np.sort((seen.real / np.abs(seen))[:, :, 0], axis=1)
        middle = (sines[:, 1:] + sines[:, :-1]) / 2
        rays = middle + 1j * np.sqrt(1 - middle**2)
        # With each wedge's middle ray as the x axis: [point, wedge, edge].
        a, b = np.moveaxis(seen[:, None] / rays[:, :, None, None], -1, 0)
        crosses = (a.imag < 0) & (b.imag > 0)  # on the edge's front
        distance = (a.real * b.imag - b.real * a.imag) / np.where(crosses, (b - a).imag, 1)
        hit = np.where(crosses & (distance > 1e-9), distance, np.inf).argmin(axis=2)
        row += np.bincount(hit.ravel(), np.diff(sines).ravel() / 2 / points, len(edges))
    return factors


def test_the_generated_kernels_are_what_sympy_derives():
    afresh = {}
    exec(derive.source(), afresh)
    assert afresh["SIGMA"] == kernels.SIGMA == pytest.approx(SIGMA, rel=1e-9)
    for name in derive.derive():
        values = np.random.default_rng(0).random(
            (len(inspect.signature(afresh[name]).parameters), 20)
        )
        assert getattr(kernels, name)(*values) == pytest.approx(afresh[name](*values), rel=1e-12)


@pytest.mark.parametrize("model", MODELS, ids=str)
def test_every_model_conserves_energy_and_exchanges_nothing_at_one_temperature(model):
    even = tf.run(
        tf.Enclosure(
            cube([1200] * 5 + [None], emissivity=0.6), tf.FlueGas(0.1, 0.2, "1200 K", model)
        )
    )
    assert np.abs(even.data["zone_flux"]).max() < 1e-6
    assert even.surface_temperature("z1").m_as("K") == pytest.approx(1200)
    gas = tf.FlueGas(0.1, 0.2, heat_release="200 kW/m^3", model=model)
    fired = tf.run(tf.Enclosure(cube([600, 900, 1200, None, None, 700], emissivity=0.6), gas))
    absorbed = sum(fired.heat_flow(face.name) for face in fired.case.surfaces)
    assert absorbed.m_as("kW") == pytest.approx(200, rel=1e-3)
    assert (absorbed + fired.heat_flow("gas")).m_as("kW") == pytest.approx(0, abs=1e-6)


def test_a_cubes_view_factors_are_exact_before_any_smoothing():
    result = tf.run(tf.Enclosure(cube([500] * 6)))
    root = np.sqrt(2)  # the closed form for parallel squares, a side apart
    opposite = (np.log(4 / 3) + 4 * root * np.arctan(1 / root) - np.pi) / np.pi
    assert result.view_factor("x0", "x1") == pytest.approx(opposite, abs=1e-9)
    assert result.view_factor("x0", "y0") == pytest.approx((1 - opposite) / 4, abs=1e-9)
    assert result._metadata["defect"] < 1e-9


def test_all_that_a_zone_emits_is_absorbed_whatever_the_gas_beyond_it():
    """A result's heat flows always add up, as each zone is taken to emit what the others absorb.
    So this checks that sum against the zone's own size."""
    halves = [[(0, 0, 0), (0.5, 1, 1)], [(0.5, 0, 0), (1, 1, 1)]]
    gases = [tf.GreyGas("1 1/m", "900 K", points=tf.Q(box, "m")) for box in halves]
    paths = trace_scene(scene_of(tf.Enclosure(cube([500] * 6), gases)), 50_000)
    thin = 1e-5
    thick = 3.0
    volume = 0.5
    for absorption, thin_zone in (([thin, thick], -2), ([thick, thin], -1)):
        emitting_areas = paths.direct_areas(np.array(absorption)).sum(axis=0)
        assert emitting_areas[:6] == pytest.approx(1, rel=1e-9)
        assert emitting_areas[thin_zone] == pytest.approx(4 * thin * volume, rel=3e-3)


def test_a_grey_gas_between_wide_plates_passes_twice_the_third_exponential_integral():
    from scipy.special import expn

    ends = {"low": [(0, 0), (1e4, 0)], "high": [(1e4, 1), (0, 1)]}
    plates = [
        tf.Surface(name, tf.Q(points, "m"), temperature="0.01 K") for name, points in ends.items()
    ]
    result = tf.run(tf.Enclosure(plates, tf.GreyGas("0.5 1/m", "1000 K"), ambient="0.01 K"))
    assert result.net_flux("low").m_as("W/m^2") == pytest.approx(
        SIGMA * 1e12 * (1 - 2 * expn(3, 0.5)), rel=1e-3
    )


def test_gas_zones_in_three_dimensions_shade_each_other():
    halves = [[(0, 0, 0), (0.5, 1, 1)], [(0.5, 0, 0), (1, 1, 1)]]
    walls = cube([500] * 6, zones=4)
    split = tf.run(
        tf.Enclosure(
            walls, [tf.GreyGas("1 1/m", "1500 K", points=tf.Q(box, "m")) for box in halves]
        )
    )
    whole = tf.run(tf.Enclosure(walls, tf.GreyGas("1 1/m", "1500 K")))
    assert split.net_flux("x0").m_as("kW/m^2") == pytest.approx(
        whole.net_flux("x0").m_as("kW/m^2"), rel=2e-3
    )
    with pytest.raises(tf.CaseError, match="overlap"):
        tf.run(tf.Enclosure(walls, [tf.GreyGas("1 1/m", "900 K", points=tf.Q(halves[0], "m"))] * 2))


def test_a_heated_plate_in_the_open_loses_what_it_is_given():
    plate = tf.Surface("plate", tf.Q([(0, 0), (1, 0)], "m"), emissivity=0.5, heat_flux="10 kW/m^2")
    result = tf.run(tf.Enclosure([plate], ambient="300 K"))
    assert result.surface_temperature("plate").m_as("K") == pytest.approx(
        (2e4 / SIGMA + 300**4) ** 0.25
    )
    assert result.view_factor("plate", "ambient") == pytest.approx(1)


def test_a_leak_is_located():
    gap = tf.Surface(
        "box", tf.Q([(0.6, 1), (0, 1), (0, 0), (1, 0), (1, 1), (0.62, 1)], "m"), temperature="500 K"
    )
    with pytest.raises(tf.CaseError, match=r"leaks near \(0\.61, 1\) m"):
        tf.run(tf.Enclosure([gap]))
    *faces, last = cube([500] * 6)
    with pytest.raises(tf.CaseError, match="'z1', which faces outward"):
        tf.run(tf.Enclosure([*faces, tf.Surface("z1", last.points[::-1], temperature="500 K")]))


@settings(max_examples=10)
@given(
    st.lists(
        st.tuples(st.floats(0.3, 2), st.floats(0.1, 1), st.floats(300, 1500) | st.none()),
        min_size=4,
        max_size=9,
    ),
    st.floats(0, 2),
)
@pytest.mark.long
def test_random_enclosures_have_their_exact_view_factors_and_stay_within_bounds(sides, absorption):
    radii, emissivities, given_ = zip(*sides, strict=True)
    given_ = (given_[0] or 700, *given_[1:])
    angles = 2 * np.pi * np.arange(len(sides)) / len(sides)
    corners = np.column_stack([radii * np.cos(angles), radii * np.sin(angles)])
    edges = np.stack([corners, np.roll(corners, -1, axis=0)], axis=1)
    states = [{"temperature": tf.Q(t, "K")} if t else {"heat_flux": "0 W/m^2"} for t in given_]
    surfaces = [
        tf.Surface(f"s{i}", tf.Q(edge, "m"), emissivities[i], **states[i])
        for i, edge in enumerate(edges)
    ]
    result = tf.run(
        tf.Enclosure(surfaces, tf.GreyGas(tf.Q(absorption + 0.01, "1/m"), heat_release="0 W/m^3"))
    )

    lengths = np.linalg.norm(edges[:, 1] - edges[:, 0], axis=1)
    factors = np.array([[result.view_factor(a.name, b.name) for b in surfaces] for a in surfaces])
    assert factors.min() >= 0
    assert factors == pytest.approx(polygon_view_factors(edges), abs=5e-4)
    assert result._metadata["defect"] < 2e-3  # the closure error, before smoothing removed it
    # A result divides each row by its sum, so reciprocity fails unless smoothing closed the rows.
    assert lengths[:, None] * factors == pytest.approx((lengths[:, None] * factors).T, abs=1e-10)
    assert result.data["zone_flux"].to_numpy() @ lengths == pytest.approx(0, abs=1e-2)
    known = [t for t in given_ if t]
    found = [
        *result.data["zone_temperature"].to_numpy(),
        *result.data["gas_temperature"].to_numpy(),
    ]
    assert min(known) - 1e-3 <= min(found) + 273.15 <= max(found) + 273.15 <= max(known) + 1e-3


def black_box(gas):
    corners = tf.Q([(0, 0), (1.3, 0), (1.3, 0.7), (0, 0.7), (0, 0)], "m")
    floor = tf.Surface("floor", corners[:2], 1, "700 K")
    return tf.run(tf.Enclosure([floor, tf.Surface("rest", corners[1:], 1, "1100 K")], gas))


def test_each_bands_flux_follows_plancks_law():
    """A clear range joins the two surfaces, and an opaque one joins each of them to the gas."""

    def emitted(kelvin, low, high):
        def planck(microns):
            return 3.741771852e8 / microns**5 / np.expm1(14387.76877 / (microns * kelvin))

        return integrate.quad(planck, max(low, 0.2), high)[0]

    bands = tf.Bands(["4.1 um", "2.3 um"], ["5.3 um", "3.1 um"], ["900 1/m", "900 1/m"])
    result = black_box(tf.FlueGas(0.1, 0.2, "1437 K", bands))
    edges = [0, 2.3, 3.1, 4.1, 5.3, np.inf]
    exact = [
        emitted(source, low, high) - emitted(700, low, high)
        for source, low, high in zip([1100, 1437] * 3, edges, edges[1:], strict=False)
    ]
    assert result.band_flux("floor").m_as("W/m^2") == pytest.approx(exact, rel=2e-3)
    assert result.data["band_lower"].to_numpy() == pytest.approx(edges[:-1])


@pytest.mark.parametrize(
    ("model", "count"),
    [
        ("wsgg", 5),
        ("selective", 1),
        ("edwards", None),
        (tf.Bands(["2.3 um", "2.9 um"], ["3.1 um", "4 um"], ["3 1/m", "1 1/m"], "triangle"), 5),
    ],
)
def test_the_bands_add_up_to_the_net_flux(model, count):
    result = black_box(tf.FlueGas(0.1, 0.2, model=model, heat_release="30 kW/m^3"))
    assert result.band_flux("floor").sum().m == pytest.approx(result.net_flux("floor").m, rel=1e-6)
    assert count in (len(result.band_flux("floor")), None)
