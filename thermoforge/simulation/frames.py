"""One moment of a run, and the value of any measure then."""

import math
from typing import NamedTuple

import numpy as np

from thermoforge.blocks.blocks import Blocks
from thermoforge.compiled import compiled
from thermoforge.links.link import Evaluation, Readings
from thermoforge.meshes.gauge import OF_TEMPERATURE, combine
from thermoforge.model.measures import METAL, STRESSES, Measure
from thermoforge.results.record import balance_error
from thermoforge.simulation.state import State
from thermoforge.simulation.system import System

# The measures of a body that no one field gives.
OF_BODIES = ("heat", "heating_rate", "cooling_rate", "scale", "scale_loss")
_MOMENT = 1e-3  # s, for the slope of a prescribed temperature
_TRIFLE = 1e-3  # K everywhere; too little heat for the balance's error to matter


class Frame(NamedTuple):
    time: float
    temperature: np.ndarray  # of the pieces' nodes
    of_bodies: np.ndarray  # [measure of OF_BODIES, piece]
    present: tuple[bool, ...]
    readings: Readings


def frame_of(system: System, state: State, now: Evaluation) -> Frame:
    """Given the state's evaluation."""
    blocks, nodes = system.blocks, slice(system.blocks.network.size)
    now.balance = system.balance(state)
    readings = {k: v for link in system.links for k, v in link.readings(now).items()}
    moved = np.abs(state.vector[nodes] - state.origin[nodes]).sum() / 2
    trifle = _TRIFLE * blocks.network.least_capacity.sum()
    readings["energy_error"] = balance_error(now.balance, max(moved, trifle))

    warming = blocks.network.warming(now.rate[blocks.metal])
    if (held := blocks.prescribed) and held.varies:
        before = max(now.time - _MOMENT, 0.0)
        rise = held.temperature(before + _MOMENT) - held.temperature(before)
        warming[held.nodes] = rise / _MOMENT
    rows = np.zeros((len(OF_BODIES), len(blocks.pieces)))
    _by_piece(blocks.first_nodes, blocks.masses, state.vector, warming, rows)
    rows[3:] = blocks.surfaces.scale_on(state.vector, state.origin)
    rows[4] += [state.accounts.scale_loss.get(piece.name, 0.0) for piece in blocks.pieces]
    return Frame(now.time, now.temperature[blocks.metal].copy(), rows, blocks.present, readings)


def value_of(blocks: Blocks, measure: Measure, frame: Frame, earlier: Frame | None = None) -> float:
    """At that moment, in SI units. For stress, metal that was brittle ``earlier`` counts too."""
    name = measure.name
    if name not in METAL:
        return frame.time if name == "time" else float(frame.readings.get(name, math.nan))
    values, masses = [], []
    for index, (piece, nodes) in enumerate(zip(blocks.pieces, blocks.nodes_of, strict=True)):
        meant = measure.body == piece.name if measure.body else not piece.is_support
        if not (frame.present[index] and meant):
            continue
        masses.append(piece.gauge.mass)
        if name in OF_TEMPERATURE:
            values.append(float(piece.gauge.read(name, frame.temperature[nodes])))
        elif name in STRESSES:
            now = piece.stations.shown(frame.temperature[nodes])
            before = piece.stations.shown(earlier.temperature[nodes]) if earlier else None
            values.append(piece.stresses.peaks(now, before)[name])
        else:
            values.append(
                frame.of_bodies[OF_BODIES.index(name), index] if name != "mass" else masses[-1]
            )
    if len(values) == 1:  # asked at every step, and so spared the arrays
        return float(values[0])
    return float(combine(name, values, masses)) if values else math.nan


@compiled
def _by_piece(
    firsts: np.ndarray,
    masses: np.ndarray,
    vector: np.ndarray,
    warming: np.ndarray,
    rows: np.ndarray,
) -> None:
    """Write each piece's J/kg, and the rates at which its mean rises and falls."""
    for piece in range(rows.shape[1]):
        mass = joules = rising = 0.0
        for node in range(
            firsts[piece], firsts[piece + 1] if piece + 1 < len(firsts) else len(masses)
        ):
            mass += masses[node]
            joules += vector[node]
            rising += masses[node] * warming[node]
        rows[0, piece] = joules / mass
        rows[1, piece] = np.maximum(rising / mass, 0)
        rows[2, piece] = np.maximum(-rising / mass, 0)
