"""A snapshot, which is one recorded time of a run, and the value of any measure at it.

A measure is a named output, such as ``coldest`` or ``fuel``. A piece is a meshed body, or a support
that carries one. Links are the terms of the equations, and their readings are the furnace's
measures.
"""

import math
from typing import NamedTuple

import numpy as np

from thermoforge.blocks.blocks import Blocks
from thermoforge.links.link import Evaluation, Readings
from thermoforge.meshes.gauge import TEMPERATURE_MEASURES, combine_measure
from thermoforge.model.base.measures import METAL_MEASURES, STRESS_MEASURES, Measure
from thermoforge.results.record import balance_error
from thermoforge.simulation.state import State
from thermoforge.simulation.system import System

# The measures of a body that its temperature field does not give: the mean enthalpy in J/kg, the
# rates of its mean temperature in K/s, the scale's thickness in m, and the fraction lost to scale.
BODY_MEASURES = ("heat", "heating_rate", "cooling_rate", "scale", "scale_loss")
_DIFFERENCE_STEP = 1e-3  # s; for the rate of a prescribed temperature, by a finite difference


class Snapshot(NamedTuple):
    time: float  # s
    temperature: np.ndarray  # K, of the pieces' nodes
    body_measures: np.ndarray  # [measure of BODY_MEASURES, piece]
    present: tuple[bool, ...]  # by piece; false once it has been removed
    readings: Readings


def snapshot_of(system: System, state: State, now: Evaluation) -> Snapshot:
    """The snapshot of a state. ``now`` is the system's evaluation of that state."""
    blocks = system.blocks
    now.balance, transferred = system.balance_and_transferred(state)
    readings = {name: value for link in system.links for name, value in link.readings(now).items()}
    # J; the heat of 0.001 K everywhere. It keeps the relative error finite if nothing has happened.
    min_heat = 1e-3 * blocks.network.min_capacity.sum()
    readings["energy_error"] = balance_error(now.balance, max(transferred, min_heat))

    node_rates = blocks.network.heating_rate(now.rate[blocks.metal])  # K/s
    held = blocks.prescribed
    if held and held.time_dependent:
        before = max(now.time - _DIFFERENCE_STEP, 0.0)
        rise = held.temperature(before + _DIFFERENCE_STEP) - held.temperature(before)
        node_rates[held.nodes] = rise / _DIFFERENCE_STEP
    if not blocks.is_support.all():
        readings["flux"] = _mean_flux(blocks, now, node_rates)
    losses = state.running_totals.scale_loss
    measures = np.zeros((len(BODY_MEASURES), len(blocks.pieces)))
    measures[0] = system.piece_energies(state.vector) / blocks.masses
    measures[1:3] = _rate_measures(blocks, node_rates)
    measures[4] = [losses.get(piece.name, 0.0) for piece in blocks.pieces]
    # The scale's thickness, and the loss since the last event.
    measures[3:] += blocks.surfaces.scale_measures(state.vector, state.reference_vector)
    return Snapshot(
        now.time, now.temperature[blocks.metal].copy(), measures, blocks.present, readings
    )


def with_mean_rates(blocks: Blocks, earlier: Snapshot, later: Snapshot) -> Snapshot:
    """The ``later`` snapshot, with its rates averaged over the time since the ``earlier``."""
    node_rates = (later.temperature - earlier.temperature) / (later.time - earlier.time)
    measures = later.body_measures.copy()
    measures[1:3] = _rate_measures(blocks, node_rates)
    return later._replace(body_measures=measures)


def _rate_measures(blocks: Blocks, node_rates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each piece's heating rate and cooling rate, from its nodes' dT/dt."""
    mean_rates = blocks.numbering.sums(blocks.node_masses * node_rates) / blocks.masses
    return np.maximum(mean_rates, 0), np.maximum(-mean_rates, 0)


def _mean_flux(blocks: Blocks, now: Evaluation, node_rates: np.ndarray) -> float:
    """W/m²: what the charge gains, less any source in it, over its exposed area; NaN once none
    of it is left. The heat of oxidation is released at the surface, and counts."""
    watts = now.rate
    if blocks.prescribed:
        watts = watts.copy()
        watts[blocks.held] = blocks.network.capacity()[blocks.held] * node_rates[blocks.held]
    if not blocks.in_charge.any():
        return math.nan
    gain = blocks.numbering.sums(watts) @ blocks.in_charge
    area = blocks.surfaces.piece_areas @ blocks.in_charge
    source = now.rate[now.totals["source"]] if "source" in now.totals else 0.0
    return float((gain - source) / area) if area else 0.0


def measure_value(
    blocks: Blocks, measure: Measure, snapshot: Snapshot, earlier: Snapshot | None = None
) -> float:
    """A measure's value at a snapshot, in SI units; NaN if there is nothing to read it from.

    A measure that names no body is combined over all bodies present, without the supports. For
    stress, metal that was brittle at the ``earlier`` snapshot counts as brittle still.
    """
    name = measure.name
    if name not in METAL_MEASURES:
        return snapshot.time if name == "time" else float(snapshot.readings.get(name, math.nan))
    values = []
    masses = []
    for index, (piece, nodes) in enumerate(zip(blocks.pieces, blocks.nodes_of, strict=True)):
        if measure.body:
            is_selected = measure.body == piece.name
        else:  # an original stands for its mirror images
            is_selected = not piece.is_support and index in blocks.numbering.slices
        if not (snapshot.present[index] and is_selected):
            continue
        copies = 1 if measure.body else blocks.numbering.copies[index]
        masses.append(copies * piece.gauge.mass)
        if name in TEMPERATURE_MEASURES:
            values.append(float(piece.gauge.read(name, snapshot.temperature[nodes])))
        elif name in STRESS_MEASURES:
            now = piece.stations.to_mesh_nodes(snapshot.temperature[nodes])
            before = piece.stations.to_mesh_nodes(earlier.temperature[nodes]) if earlier else None
            values.append(piece.stresses.peaks(now, before)[name])
        elif name == "mass":
            values.append(masses[-1])
        else:
            values.append(snapshot.body_measures[BODY_MEASURES.index(name), index])
    if len(values) == 1:  # a short cut, since this runs at every step
        return float(values[0])
    return float(combine_measure(name, values, masses)) if values else math.nan
