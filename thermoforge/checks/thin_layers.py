"""Warns if an answer is read while the thermal penetration depth is less than the mesh resolves.

A surface node holds half a cell, and the cell's depth is h. While a heated layer grows under the
surface, the node's temperature lags the true surface's by a time h² / (8 a). So its error is about

    error = h² / (8 a) |dT/dt|,    a = k / (ρ c).

Here a is the diffusivity in m²/s, k the conductivity in W/(m K), and ρ c the heat capacity in
J/(m³ K). dT/dt is the node's rate less the body's mean rate, since uniform heating makes no layer.
If the surface is *held* at a prescribed temperature, the computed mean runs ahead of the true mean
by the same time, and dT/dt is the mean's rate. The estimate is this project's own.

A piece is a meshed body or support, and its ``gauge`` reads measures such as its mean temperature.
A face is a node with an area exposed to the furnace. A stage is one part of the heating programme.
A snapshot is one recorded time of a run, and ``history.frames`` lists them.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

from thermoforge.checks.invariants import piece_label
from thermoforge.simulation.history import TemperatureBounds
from thermoforge.simulation.simulation import Simulation

_MIN_ERROR = 5.0  # K; smaller errors, and smaller changes of temperature, are not reported
_MIN_RELATIVE_ERROR = 0.02  # of the change so far; a heating time then errs by twice this
_CELLS_PER_LAYER = 2  # in the mesh that is advised, which gives a heating time to 3 %


class _Layer(NamedTuple):
    """A heated or chilled layer that the mesh does not resolve."""

    error: float  # K
    time: float  # s
    depth: float  # m
    cell: float  # m; h
    name: str  # of its piece


def thin_layers(simulation: Simulation, data: xr.Dataset) -> Iterator[str]:
    """At most one warning, of the worst layer at the times when answers are read.

    Those are the end of the run, its hottest and coldest moments, and the end of any stage that
    waited for a condition on the metal. ``data`` is the run's dataset.
    """
    blocks = simulation.blocks
    history = simulation.history
    snapshots = history.frames
    if len(snapshots) < 2 or not blocks.pieces:
        return
    times = history.times()
    # ``set_by_metal`` has the times at which a condition on the metal ended a stage.
    time_indices = {len(snapshots) - 1, *np.searchsorted(times[:-1], history.set_by_metal).tolist()}
    time_indices.update(_indices_of_extremes(simulation, data))
    time_indices.discard(0)  # a rate needs an earlier snapshot
    layers = []
    for time_index in time_indices:
        for index in blocks.numbering.originals:
            if blocks.is_support[index] or not snapshots[time_index].present[index]:
                continue
            if layer := _unresolved_layer(simulation, index, time_index):
                layers.append(layer)
    if layers:
        error, time, depth, cell, name = max(layers)  # tuples compare by their first field
        # No error can exceed the range of the surroundings and the run together.
        possible = history.bounds.union(
            TemperatureBounds(history.coldest.min(), history.hottest.max())
        )
        error = min(error, possible.high - possible.low)
        mesh_size = min(layer.depth for layer in layers) / _CELLS_PER_LAYER
        yield (
            f"At {time:.3g} s the heat that {name} takes or gives lies in a layer about "
            f"{1e3 * depth:.2g} mm deep, and the cells are {1e3 * cell:.2g} mm. Its temperatures "
            f"then may be off by up to {error:.0f} K; use a mesh_size of "
            f"{_format_millimetres(mesh_size)} mm or less."
        )


def _indices_of_extremes(simulation: Simulation, data: xr.Dataset) -> Iterator[int]:
    """The indices of the snapshots at which the metal was hottest and coldest.

    An extreme that is an input has no mesh error, and is left out: that of a held node, or one
    within _MIN_ERROR of the initial extreme. A sign of -1 turns the minimum into a maximum.
    """
    for name, sign in (("hottest", 1), ("coldest", -1)):
        # A time with no body in the furnace has NaN, which must never be the extreme.
        values = np.nan_to_num(sign * data.variables[name].values, nan=-np.inf)
        time_index = int(values.argmax())
        node = (sign * simulation.history.frames[time_index].temperature).argmax()
        if values[time_index] > values[0] + _MIN_ERROR and node not in simulation.blocks.held:
            yield time_index


def _unresolved_layer(simulation: Simulation, index: int, time_index: int) -> _Layer | None:
    """The layer at the node of greatest error in one piece at one snapshot, if the error matters.

    ``index`` is the piece's. The nodes examined are the faces that its gauge reads, which on a long
    body are those of the middle section. If heat is released inside the metal, all the other nodes
    are examined too, with the mesh's typical spacing for h.
    """
    blocks = simulation.blocks
    network = blocks.network
    surfaces = blocks.surfaces
    piece = blocks.pieces[index]
    nodes = blocks.numbering.slices[index]
    faces = surfaces.gauged_faces[index]
    examined = surfaces.exposed_nodes[faces]
    cells = 2 * network.node_volumes[examined] / surfaces.areas[faces]  # h in m, from V = A h / 2
    if simulation.history.bounds.has_source:
        others = np.setdiff1d(np.arange(nodes.start, nodes.stop), examined)
        examined = np.append(examined, others)
        cells = np.append(cells, np.full(len(others), piece.mesh.spacing))
    earlier = simulation.history.frames[: time_index + 1]
    before, now = earlier[-2:]
    if not len(examined) or now.time <= before.time:
        return None

    rates = (now.temperature - before.temperature) / (now.time - before.time)
    mean_rate = piece.gauge.read("mean", rates[nodes])
    is_held = np.isin(examined, blocks.held)
    layer_rates = np.abs(np.where(is_held, mean_rate, rates[examined] - mean_rate))
    conductivity, capacity = network.properties_at(now.temperature[examined], examined)
    errors = cells**2 * capacity / (8 * conductivity) * layer_rates
    worst = int(errors.argmax())
    if errors[worst] < _MIN_ERROR:
        return None

    if is_held[worst]:
        history = [piece.gauge.read("mean", snapshot.temperature[nodes]) for snapshot in earlier]
    else:
        history = [snapshot.temperature[examined[worst]] for snapshot in earlier]
    change = _change_since_reversal(np.array(history))
    if errors[worst] < _MIN_RELATIVE_ERROR * change or change < _MIN_ERROR:
        return None
    cell = cells[worst]
    depth = _penetration_depth(
        conductivity[worst], capacity[worst], cell, change, layer_rates[worst], is_held[worst]
    )
    return _Layer(float(errors[worst]), now.time, depth, float(cell), piece_label(piece))


def _penetration_depth(
    k: float, rho_c: float, cell: float, change: float, rate: float, is_held: bool
) -> float:
    """δ = √(a t), in m, from the ``change`` ΔT in K and its ``rate`` in K/s. ``cell`` is h.

    In a semi-infinite solid ΔT grows as √t, so t = ΔT / (2 dT/dt). A node that lags makes t seem
    too long. So unless the surface is held, δ is capped by the solution for a constant flux q,

        ΔT = 2 q δ / (k √π),

    where q, in W/m², is what the node's half cell stores, plus what it conducts inward:

        q = ρ c (h / 2) dT/dt + k ΔT / max(h, δ),    with the uncapped δ.
    """
    depth = math.sqrt(k / rho_c * change / (2 * rate))
    if is_held:
        return depth
    flux = rho_c * cell / 2 * rate + k * change / max(cell, depth)
    return min(depth, math.sqrt(math.pi) / 2 * k * change / flux)


def _change_since_reversal(history: np.ndarray) -> float:
    """K: how far a history of temperature has moved since it last changed direction."""
    steps = np.diff(history)
    turned = np.flatnonzero(steps * steps[-1] < 0)
    return float(abs(history[-1] - history[turned[-1] + 1 if len(turned) else 0]))


def _format_millimetres(metres: float) -> str:
    """A length in mm, rounded down to two figures; from 100 mm up, to the nearest whole one."""
    unit = 10 ** (math.floor(math.log10(1e3 * metres)) - 1)
    return (
        f"{math.floor(1e3 * metres / unit) * unit:.2g}" if metres < 0.1 else f"{1e3 * metres:.0f}"
    )
