"""A batch's physical fields, each with its own mesh, and their conversion to and from a vector.

Fields are plain mappings in SI units, in the form that an ``EarlierResult`` holds. So one transfer
serves an event, the next step of a route, a saved simulation, and a case that starts from a result.
Their keys are stored in files.

A piece is a meshed body or support. Its 2-D mesh may be solved at several stations, which are
positions along it or round it. The lining is a 1-D wall behind each zone of the furnace's inside.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from thermoforge.assembly.batch import BatchSystem, batch_system_of
from thermoforge.assembly.floor import floor_temperatures
from thermoforge.links.meters import DRAWN_AIR
from thermoforge.model.base.declaration import FrozenMap, refuse
from thermoforge.model.base.earlier_result import EarlierResult
from thermoforge.model.bodies.body import Body, Support
from thermoforge.model.bodies.shapes import taper_of
from thermoforge.model.cases.periods import replace_fields
from thermoforge.model.codec import fingerprint
from thermoforge.model.furnaces.places import Furnace, OpenAirOrBath, Place, floor_of
from thermoforge.model.materials.material import is_austenite
from thermoforge.simulation.simulation import Simulation
from thermoforge.units import Q

Fields = Mapping[str, Any]


def body_fields(simulation: Simulation) -> dict[str, Fields]:
    """The present fields of every piece, by its name."""
    blocks = simulation.blocks
    vector = simulation.state.vector
    by_name: dict[str, Fields] = {}
    all_temperatures = simulation.temperature()
    scales = blocks.surfaces.scale_thickness(vector)
    energies = simulation.system.piece_energies(vector)
    for piece, nodes, scale, energy in zip(
        blocks.pieces, blocks.nodes_of, scales, energies, strict=True
    ):
        temperature = all_temperatures[nodes]
        stations = piece.stations
        peaks = [
            stations.to_mesh_nodes(snapshot.temperature[nodes]).max()
            for snapshot in simulation.history.frames
        ]
        was_austenite = bool(piece.earlier_state and piece.earlier_state.get("austenite"))
        fields = {
            "name": piece.name,
            "is_support": piece.is_support,
            "goes_on": True,  # so its mass and heat are to be kept exactly
            "form": piece.mesh.form,
            "points": piece.mesh.points,
            "cells": piece.mesh.cells.astype(np.int64),
            "temperature": stations.to_mesh_nodes(temperature),
            "scale": stations.to_mesh_nodes(scale),
            "mass": float(piece.masses.sum()),
            "length": piece.extent,
            "heat": float(energy / piece.masses.sum()),  # J/kg
            "material": fingerprint(piece.materials[0]) if len(piece.materials) == 1 else None,
            "austenite": is_austenite(
                np.array([*peaks, stations.to_mesh_nodes(temperature).max()]), was_austenite
            ),
        }
        if stations.is_multiple:  # the whole fields are [station, node of the mesh]
            fields |= {
                "stations": stations.places,
                "whole_temperature": temperature[stations.node_of],
                "whole_scale": scale[stations.node_of],
                "mean": float(np.average(temperature, weights=piece.masses)),
            }
        if stations.widening:
            fields["taper"] = taper_of(piece.body.shape)
        by_name[str(piece.name)] = fields
    return by_name


def lining_fields(simulation: Simulation) -> Fields | None:
    """The lining's present fields, with the links' entries, such as the gas's; or ``None``."""
    system = batch_system_of(simulation)
    blocks = simulation.blocks
    state = simulation.state
    if not blocks.lining.size:
        return None
    temperature = simulation.temperature()[blocks.walls]
    entries = {
        name: tuple(state.vector[indices].tolist()) for name, indices in system.entries.items()
    }
    return {
        "temperature": temperature,
        "zone": blocks.lining.wall_of,  # of each node
        "depth": blocks.lining.depths,  # of each node, behind the hot face
        "walls": tuple(system.layout.wall_names),
        "marks": system.layout.zoning.sample_points,  # [zone, point, xyz]; where each zone lies
        "mirrors": tuple(mirror.axis for mirror in system.layout.mirrors),
        "hot_face": float(
            np.average(temperature[blocks.lining.hot_face_nodes], weights=blocks.lining.areas)
        ),
        "heat": float(state.vector[blocks.walls].sum()),  # J
        "volume": blocks.lining.volume(),  # m³
        "areas": blocks.lining.areas,  # m², of each zone
        "setpoint": state.control.setpoint,
        "entries": FrozenMap(entries),
    }


def with_initial_fields(
    pieces: Sequence[Body | Support], fields: Mapping[str, Fields], reshaped: Collection[str] = ()
) -> tuple[Body | Support, ...]:
    """The same declarations, but any that has ``fields`` under its name now starts from them."""
    declarations = []
    for piece in pieces:
        piece_fields = fields.get(str(piece.name))
        if piece_fields:
            initial = EarlierResult(({**piece_fields, "reshaped": piece.name in reshaped},), None)
            piece = replace_fields(piece, initial=initial)
        declarations.append(piece)
    return tuple(declarations)


def current_place(simulation: Simulation, same_batch: bool = False) -> Place:
    """The furnace, declared as starting from its present lining and set point.

    Its meter of drawn air goes on within the ``same_batch``, and otherwise starts from zero.
    """
    place = batch_system_of(simulation).layout.place
    lining = lining_fields(simulation)
    if lining and not same_batch:
        entries = {name: each for name, each in lining["entries"].items() if name != DRAWN_AIR}
        lining = {**lining, "entries": FrozenMap(entries)}
    if isinstance(place, OpenAirOrBath):
        return place
    setpoint = Q(simulation.state.control.setpoint, "K")
    return replace_fields(place, initial=EarlierResult((), lining) if lining else setpoint)


def lining_temperatures(system: BatchSystem, fields: Fields) -> np.ndarray:
    """The temperature in K of each node of the system's lining, mapped from an earlier lining's."""
    layout = system.layout
    lining = system.blocks.lining
    if floor_of(layout.place):
        return floor_temperatures(lining, layout.zoning.sample_points, fields)
    try:
        return lining.map_earlier_field(fields, layout.wall_names, layout.zoning.sample_points)
    except ValueError as error:
        refuse(layout.place, "initial", str(error))


def initial_lining(system: BatchSystem, place: Place) -> np.ndarray:
    """The temperature in K of each node of the system's lining, as ``place`` declares its start."""
    initial = place.initial if isinstance(place, Furnace) else None
    if isinstance(initial, EarlierResult):
        assert initial.furnace
        return lining_temperatures(system, initial.furnace)
    return system.blocks.lining.steady_temperature(initial or system.blocks.ambient)


def vector_from(
    system: BatchSystem, bodies: Mapping[Any, Fields] = {}, lining: Fields | None = None
) -> np.ndarray:
    """The state vector for these fields, or else for those declared.

    Mapping a field to new nodes changes its energy a little. So the lining, and each piece that
    continues, is then shifted by a uniform temperature, to hold the energy E that it had:

        E_i += (E - Σ E_j) C_i / Σ C_j,

    where E_i is a node's energy in J, and C_i its heat capacity in J/K.
    """
    blocks = system.blocks
    place = system.layout.place
    walls = np.empty(0)
    if blocks.lining.size:
        walls = lining_temperatures(system, lining) if lining else initial_lining(system, place)
        if isinstance(place, Furnace) and isinstance(place.initial, EarlierResult):
            lining = lining or place.initial.furnace
    vector = system.initial_vector(walls, bodies)
    energies = []
    # An earlier release's lining had no edges, and so another volume. It keeps its temperatures.
    is_same = lining and np.isclose(lining.get("volume", 0), blocks.lining.volume(), rtol=1e-3)
    if lining and is_same and isinstance(place, Furnace):
        energies.append((blocks.walls, lining["heat"]))
    brought = np.full(len(blocks.pieces), np.nan)  # J
    for index, piece in enumerate(blocks.pieces):
        before = bodies.get(piece.name, piece.earlier_state)
        if before and before.get("goes_on"):
            brought[index] = before["heat"] * piece.masses.sum()
    with_images = np.bincount(blocks.numbering.original_of, brought)
    for index, nodes in blocks.numbering.slices.items():
        if np.isfinite(with_images[index]):
            energies.append((nodes, with_images[index]))
    blocks.network.set_state(vector)
    capacity = blocks.network.capacity()
    for nodes, joules in energies:
        vector[nodes] += (joules - vector[nodes].sum()) * capacity[nodes] / capacity[nodes].sum()
    system.fill_cells(vector)
    earlier_entries = (lining or {}).get("entries", {})
    entries = {name: values for name, values in earlier_entries.items() if name in system.entries}
    return system.with_entries(vector, entries)
