"""Keeps limits on the metal's rates and temperatures within a time step, by override control.

Two entries of the vector bound the furnace's set point: a *ceiling* for the limits that heating
threatens, and a *floor* for those that cooling does. Each follows the furnace temperature at which
its tightest limit would just be met:

    dz/dt = (T_furnace ± headroom - z) / θ ± R,        headroom = margin / sensitivity.

While z governs the furnace, T_furnace is z, and this is integral control. Otherwise z waits beyond
the furnace's temperature, so it never winds up. R is the rate at which the furnace is expected to
move: under a limit on a rate, its bound. The sensitivity is the measure's response to a kelvin on
the furnace, from each face's heat capacity C, and its conductance G with any cooling air's:

    for a body's rate              Σ G / Σ C
    for a temperature or spread    t max(G / C)

A temperature is read off the field that the present rates would give in the time t, so that it
approaches its bound without overshoot. The scheme and its constants are this project's own. It is
not exact, so ``drivers/limiter.py`` checks every step, and holds the furnace back if this fails.
"""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from thermoforge.conduction.network import Network
from thermoforge.conduction.properties import MAX_TEMPERATURE
from thermoforge.links.link import Evaluation, Jacobian, Link, Readings
from thermoforge.model.base.conditions import Condition, parse_condition
from thermoforge.model.base.measures import RATE_MEASURES

OVERRIDE = "override"  # the entry: the ceiling and the floor, in K
OVERRIDDEN = "overridden"  # a reading for the limiter, and no measure: whether either governs
SIGNS = (1, -1)  # of the ceiling and the floor

_TEMPERATURE_LAG = 10.0  # s; θ for a temperature, and the longest for a rate
_CHANGE_IN_LAG = 0.25  # K; for a rate, θ is the time in which the metal moves by so much
_LOOK_AHEAD = 80.0  # s; t
_RATE_ALLOWANCE = 4e-3  # of its bound; a rate is held so far within it
_ALLOWANCE_IN_PEAK = 0.06  # and up to this much more in a change of phase
_SMOOTH_CAPACITY = 1.15  # the ratio to the least capacity that an ordinary rise with T may give
_TEMPERATURE_ALLOWANCE = 0.6  # K; but a spread's is at most twice the rate's fraction of its bound
_ALLOWANCE_AT_REST = 0.1  # K; it shrinks to this as the metal stops moving
_KEEPING = 0.2  # K; this near a bound, the furnace is keeping to it
_MAX_FALL_PER_RISE = 3.0  # of a furnace that holds a surface steady, over the mean's rise
_EARLY_FALL = 1.5  # the flux decays faster than ``_fall_per_rise`` says until heat reaches the core
_MAX_HEADROOM = 300.0  # K
_MAX_LOOP_GAIN = 2.0  # the most by which a true sensitivity is taken to exceed the estimate
_NEAR = 5.0  # K; a bound that is further from the furnace has no effect, so its error is ignored

# For each measure that is kept, by the ceiling and by the floor: the gauge's reading that it must
# hold down, less another. A spread counts on one side only while the surface causes it.
_TEMPERATURES: dict[str, dict[int, tuple[str, str | None]]] = {
    "hottest": {1: ("surface_max", None)},
    "surface_max": {1: ("surface_max", None)},
    "hottest_anywhere": {1: ("hottest_anywhere", None)},
    "section_spread": {1: ("surface_max", "section_min"), -1: ("hottest", "surface_min")},
}
_RATES = {"heating_rate": 1, "cooling_rate": -1}


def can_keep(limit: Condition) -> bool:
    """Whether the limit is an upper bound on a measure that answers the furnace at once."""
    name, _, extremum = limit.measure
    if limit.at_least or extremum == "min":
        return False
    return name in _TEMPERATURES or (name in _RATES and limit.bound > 0)


def ceiling_and_floor(now: Evaluation) -> tuple[float, float]:
    """The bounds on the set point, in K."""
    if not now.inputs.limits:
        return math.inf, 0.0
    ceiling, floor = now.entry(OVERRIDE).tolist()
    return max(ceiling, 0.0), min(floor, now.inputs.highest_floor)


def held_setpoint(now: Evaluation) -> float:
    """The set point within those bounds."""
    assert now.inputs.setpoint
    ceiling, floor = ceiling_and_floor(now)
    return min(max(now.inputs.setpoint(now.time), floor), ceiling)


class _Side(NamedTuple):
    """The limits that the ceiling keeps, or the floor."""

    limits: tuple[Condition, ...]
    lag: float  # θ


@functools.lru_cache(maxsize=8)
def _side(texts: tuple[str, ...], sign: int) -> _Side:
    limits = []
    lag = _TEMPERATURE_LAG
    for limit in map(parse_condition, texts):
        if _RATES.get(limit.measure.name) == sign:
            limits.append(limit)
            lag = min(lag, _CHANGE_IN_LAG / limit.bound)
        elif sign in _TEMPERATURES.get(limit.measure.name, ()):
            limits.append(limit)
    return _Side(tuple(limits), lag)


class Override(Link):
    """Moves the ceiling and the floor, for the limits in ``now.inputs.limits``."""

    needs = ("inside", "zones", "cooling_air")
    entries = {OVERRIDE: np.array([MAX_TEMPERATURE, 0.0])}

    def __init__(self, hot_wall_zone: int | None) -> None:
        """``hot_wall_zone`` is any zone of walls that are held at the set point."""
        self._hot_wall_zone = hot_wall_zone

    def _furnace(self, now: Evaluation) -> float:
        """The set point that the furnace is in fact keeping."""
        if self._hot_wall_zone is None:
            return float(now.inside.thermocouples()[0]) - now.cooling_droop
        return float(now.zones.temperature[self._hot_wall_zone])

    def observe(self, now: Evaluation) -> None:
        if not now.inputs.limits:
            return
        blocks = now.blocks
        furnace = self._furnace(now)
        at_furnace = np.full(len(now.face_temperature), furnace)
        conductance = blocks.zones.conductance(now.inside.exposure, at_furnace)
        node_rates = blocks.network.heating_rate(now.rate[blocks.metal])
        rates = []
        for sign, bound in zip(SIGNS, now.entry(OVERRIDE).tolist(), strict=True):
            limits, lag = _side(now.inputs.limits, sign)
            response = conductance + now.air_response if sign < 0 else conductance
            wanted = [
                (furnace + sign * min(headroom, _MAX_HEADROOM) - bound) / lag + sign * drift
                for limit in limits
                for headroom, drift in _headrooms(now, limit, sign, furnace, node_rates, response)
            ]
            rates.append(sign * min((sign * rate for rate in wanted), default=0.0))
        now.set_rate(OVERRIDE, np.array(rates))

    def add_jacobian(self, now: Evaluation, jacobian: Jacobian) -> None:
        if not now.inputs.limits:
            return
        first = now.entries[OVERRIDE].start
        furnace = self._furnace(now)
        for entry, sign in enumerate(SIGNS, first):
            limits, lag = _side(now.inputs.limits, sign)
            if limits:
                jacobian.damping[entry] = _MAX_LOOP_GAIN / lag
                jacobian.error_weights[entry] = abs(now.vector[entry] - furnace) < _NEAR

    def readings(self, now: Evaluation) -> Readings:
        setpoint = now.inputs.setpoint
        if not (now.inputs.limits and setpoint):
            return {OVERRIDDEN: 0.0}
        held = held_setpoint(now)
        shift = held - setpoint(now.time)
        # A ceiling does not govern a furnace that is short of it, nor a floor one that is over it.
        governs = shift * (self._furnace(now) - held) < abs(shift) * _KEEPING
        return {OVERRIDDEN: float(governs)}


def _headrooms(
    now: Evaluation,
    limit: Condition,
    sign: int,
    furnace: float,
    node_rates: np.ndarray,
    conductance: np.ndarray,
) -> Iterator[tuple[float, float]]:
    """The headroom in K, and R in K/s, for each body that the limit bears on.

    ``node_rates`` are in K/s, and ``conductance`` is G [face].
    """
    blocks = now.blocks
    name, body, _ = limit.measure
    capacity = blocks.network.min_capacity
    surfaces = blocks.surfaces
    for index, nodes in blocks.numbering.slices.items():
        if not _bears_on(now, body, index):
            continue
        piece = blocks.pieces[index]
        faces = surfaces.faces_of[index]
        mean_rate = float(piece.gauge.read("mean", node_rates[nodes]))
        if name in RATE_MEASURES:
            margin = limit.bound * (1 - _rate_allowance(blocks.network, nodes)) - sign * mean_rate
            sensitivity = conductance[faces].sum() / capacity[nodes].sum()
            yield margin / max(sensitivity, 1e-30), limit.bound
            continue
        ahead = now.temperature[nodes] + _LOOK_AHEAD * node_rates[nodes]
        higher, lower = _TEMPERATURES[name][sign]
        value = piece.gauge.read(higher, ahead) - (piece.gauge.read(lower, ahead) if lower else 0)
        if name != "hottest_anywhere":
            faces = surfaces.gauged_faces[index]
        response = (conductance[faces] / capacity[surfaces.faces[faces]]).max(initial=1e-30)
        allowance = min(
            _ALLOWANCE_AT_REST + _LOOK_AHEAD * abs(mean_rate),
            _TEMPERATURE_ALLOWANCE,
            2 * _RATE_ALLOWANCE * limit.bound,
        )
        margin = float(limit.bound - allowance - value)
        drift = 0.0
        if not lower:
            mean = float(piece.gauge.read("mean", now.temperature[nodes]))
            drift = -_fall_per_rise(furnace, limit.bound, mean) * max(mean_rate, 0.0)
        yield margin / (_LOOK_AHEAD * response), drift


def _fall_per_rise(furnace: float, surface: float, mean: float) -> float:
    """How fast the furnace must fall to hold the surface steady, over the mean's rise.

    The flux goes both as T_furnace - T_surface and as T_surface - T_mean, so the two shrink in
    proportion.
    """
    ratio = max(furnace - surface, 0.0) / max(surface - mean, 1e-9)
    return min(_EARLY_FALL * ratio, _MAX_FALL_PER_RISE)


def _rate_allowance(network: Network, nodes: slice) -> float:
    """The fraction of its bound by which a body's rate is held within it.

    In a change of phase the rate jumps as each node leaves the peak of heat capacity, which no
    control could follow. So the allowance grows with the body's capacity over its least.
    """
    in_peak = network.capacity(nodes).sum() / network.min_capacity[nodes].sum() - _SMOOTH_CAPACITY
    return _RATE_ALLOWANCE + min(max(_ALLOWANCE_IN_PEAK * in_peak, 0.0), _ALLOWANCE_IN_PEAK)


def _bears_on(now: Evaluation, body: str | None, original: int) -> bool:
    """Whether a limit on that ``body``, or on all, bears on this piece or on its mirror images."""
    blocks = now.blocks
    if not body:
        return bool(blocks.in_charge[original])
    images = np.flatnonzero(blocks.numbering.original_of == original)
    return blocks.present[original] and any(blocks.pieces[index].name == body for index in images)
