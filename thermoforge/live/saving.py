"""A simulation's file: an archive of plain arrays, with a checksum. docs/files.md describes it.

It has two layers. The physical layer has every field with its own mesh, and later releases will
read it. The exact layer has the state vector and the integrator's memory. It lets the same code
continue to the last digit, and any other code ignores it.

The keys here are the file's format, and so are the names of the attributes of ``History``,
``Configuration``, ``Inputs``, ``RunningTotals``, ``ControlState`` and ``Mesh``. A leg is the result
of a period that has ended: the time between two charging events.
"""

import dataclasses
import io
import json
import zipfile
from collections.abc import Mapping
from typing import Any

import numpy as np

from thermoforge.assembly import events, fields
from thermoforge.assembly.batch import batch_system_of
from thermoforge.atmosphere.exchange_areas import ReferenceState
from thermoforge.drivers.batch.operator import Operator
from thermoforge.errors import CaseError
from thermoforge.layout.configuration import Configuration
from thermoforge.links.chamber import EXCHANGE_AREAS_KEY
from thermoforge.links.inputs import Curve, Inputs
from thermoforge.meshes.mesh import Mesh
from thermoforge.meshes.stations import Stations
from thermoforge.model import codec
from thermoforge.model.base.measures import Measure
from thermoforge.model.bodies.shapes import widening_of
from thermoforge.results import checksum, storage
from thermoforge.results.heating import HeatingResult
from thermoforge.results.joining import Leg
from thermoforge.runtime import cache
from thermoforge.simulation.history import History, TemperatureBounds
from thermoforge.simulation.simulation import Simulation
from thermoforge.simulation.snapshots import BODY_MEASURES, Snapshot
from thermoforge.simulation.state import ControlState, RunningTotals, State
from thermoforge.stepping.integrator import Progress

FORMAT = 1
_CURVES = ("programme", "setpoint", "allowed")  # the fields of Inputs that hold a Curve

Arrays = dict[str, np.ndarray]
Stored = Mapping[str, Any]


def to_bytes(operator: Operator) -> bytes:
    """The contents of the file."""
    metadata: dict[str, Any] = {
        "case": operator.case,
        "done": operator.completed_stages,
        "log": json.dumps(operator.log),
        "legs": [leg.start for leg in operator.legs],
    }
    arrays = {
        f"leg{i}": _byte_array(leg.result._netcdf_bytes()) for i, leg in enumerate(operator.legs)
    }
    if simulation := operator.simulation:
        history = events.listed_history(simulation)
        metadata["physical"] = _physical_layer(simulation, history)
        metadata["exact"] = _exact_layer(simulation)
        arrays |= _snapshot_arrays(history)
    arrays |= {"format": np.array(FORMAT), "about": _byte_array(codec.to_json(metadata).encode())}
    buffer = io.BytesIO()
    np.savez(buffer, allow_pickle=False, **arrays)
    return checksum.with_checksum(buffer.getvalue())


def from_bytes(raw: bytes) -> Operator:
    """The operator that a file holds. A damaged file raises ``ValueError``, among others."""
    _check(checksum.has_valid_checksum(raw), "its checksum does not match")
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:  # a compressed one could swell without limit
        _check(sum(each.file_size for each in archive.infolist()) < len(raw), "it is compressed")
    with np.load(io.BytesIO(raw), allow_pickle=False) as archive:
        arrays = dict(archive)
    if arrays["format"] > FORMAT:
        raise CaseError(
            f"it was written by a newer thermoforge (simulation format {arrays['format']}), and "
            f"this one reads formats up to {FORMAT}; upgrade thermoforge"
        )
    metadata = codec.from_json(arrays["about"].tobytes().decode())
    operator = Operator(metadata["case"])
    operator.register_conditions(metadata["done"])
    operator.completed_stages = metadata["done"]
    operator.log = tuple(json.loads(metadata["log"]))
    for index, start in enumerate(metadata["legs"]):
        result = storage.from_netcdf(arrays[f"leg{index}"].tobytes())
        assert isinstance(result, HeatingResult)
        operator.legs += (Leg(start, result),)
    if "physical" in metadata:
        operator.simulation = _from_physical(metadata["physical"], arrays)
        _restore_exact(operator.simulation, metadata["exact"])
    return operator


def _byte_array(raw: bytes) -> np.ndarray:
    return np.frombuffer(raw, np.uint8)


def _check(holds: object, problem: str) -> None:
    if not holds:
        raise ValueError(problem)


def _physical_layer(simulation: Simulation, history: History) -> Stored:
    configuration = events.current_configuration(simulation)
    state = events.state_with_totals(simulation)
    meshes = {
        name: {field.name: getattr(stations.mesh, field.name) for field in dataclasses.fields(Mesh)}
        | {"places": stations.places, "bounds": stations.bounds, "node_of": stations.node_of}
        for name, stations in configuration.stations.items()
    }
    return {
        "configuration": configuration._asdict() | {"stations": meshes},
        "bodies": fields.body_fields(simulation),
        "lining": fields.lining_fields(simulation),
        "time": state.time,
        "steps": state.progress.steps,
        "accounts": state.running_totals._asdict(),
        "inputs": state.inputs._asdict(),
        "operation": state.control._asdict(),
        "history": vars(history)
        | {
            "frames": None,  # they are arrays of their own
            "opening": history.opening._asdict(),
            "extremes": {str(measure): value for measure, value in history.extremes.items()},
        },
    }


def _from_physical(physical: Stored, arrays: Arrays) -> Simulation:
    """The simulation that the physical layer describes, with its zones drawn afresh."""
    meshes = physical["configuration"]["stations"]
    bodies = physical["bodies"]
    lining = physical["lining"]
    widening = {each.name: widening_of(each.shape) for each in physical["configuration"]["charge"]}
    stations = {
        name: _stations_from(mesh, bodies[name], widening[name]) for name, mesh in meshes.items()
    }
    configuration = Configuration(**{**physical["configuration"], "stations": stations})
    stored_inputs = physical["inputs"]
    curves = {name: Curve(*stored_inputs[name]) for name in _CURVES if stored_inputs[name]}
    inputs = Inputs(**{**stored_inputs, **curves})
    # The vector is left empty; it is made from the fields.
    state = State.starting_from(np.empty(0)).restarted_at(physical["time"], np.empty(0))
    state = state._replace(
        progress=state.progress._replace(steps=physical["steps"]),
        running_totals=RunningTotals(**physical["accounts"]),
        inputs=inputs,
        control=ControlState(**physical["operation"]),
    )
    history = _history_from(physical["history"], arrays)
    metal_nodes = sum(each.size for each in stations.values())
    lining_nodes = len(lining["depth"]) if lining else 0
    _check([*stations] == [each.name for each in configuration.charge], "a mesh is missing")
    _check(
        arrays["temperature"].shape == (len(history.frames), metal_nodes)
        and arrays["present"].shape == (len(history.frames), len(stations))
        and history.initial.shape
        == history.coldest.shape
        == history.hottest.shape
        == (metal_nodes + lining_nodes,),
        "its history does not fit its meshes",
    )
    if lining:
        _check(
            lining["temperature"].shape == lining["zone"].shape == (lining_nodes,),
            "its lining is cut",
        )
    return events.resume_simulation(configuration, state, bodies, lining, history)


def _stations_from(stored: Stored, field: Stored, widening: float) -> Stations:
    """A piece's mesh and stations. Compiled loops check no index, so all are checked here."""
    mesh = Mesh(**{each.name: stored[each.name] for each in dataclasses.fields(Mesh)})
    stations = Stations(mesh, stored["places"], stored["bounds"], stored["node_of"], widening)
    count = len(mesh.points)
    indices = [(each, count) for each in (mesh.cells, mesh.facets, mesh.bricks) if each is not None]
    indices += [(each, len(mesh.cells)) for each in mesh.regions.values()]
    indices += [(stations.node_of, stations.node_of.size)]
    _check(all(((each >= 0) & (each < size)).all() for each, size in indices), "a mesh is torn")
    whole_shape = field["whole_temperature"].shape if stations.is_multiple else (1, count)
    _check(
        np.isfinite(mesh.points).all()
        and mesh.cells.shape[1] == mesh.dimension + 1 == mesh.facets.shape[1] + 1
        and stations.node_of.shape == whole_shape == (len(stations.places), count)
        and len(stations.bounds) == len(stations.places) + 1
        and field["temperature"].shape == field["scale"].shape == (count,),
        "a field does not fit its mesh",
    )
    return stations


def _snapshot_arrays(history: History) -> Arrays:
    times, temperature, body_measures, present, readings = zip(*history.frames, strict=True)
    by_measure = zip(BODY_MEASURES, np.moveaxis(body_measures, 1, 0), strict=True)
    return {
        "time": np.array(times),
        "temperature": np.array(temperature),
        "present": np.array(present, bool),
        **{f"body.{name}": values for name, values in by_measure},
        # A link may go with a piece that is taken out, and its reading is then zero.
        **{
            f"reading.{name}": np.array([each.get(name, 0.0) for each in readings])
            for name in readings[0]
        },
    }


def _history_from(stored: Stored, arrays: Arrays) -> History:
    history = History(stored["initial"])
    vars(history).update(
        {name: list(value) if isinstance(value, tuple) else value for name, value in stored.items()}
    )
    history.opening = RunningTotals(**stored["opening"])
    history.bounds = TemperatureBounds(*stored["bounds"])
    history.extremes = {Measure.parse(name): value for name, value in stored["extremes"].items()}
    body_measures = np.stack([arrays[f"body.{name}"] for name in BODY_MEASURES], axis=1)
    readings = {
        name.removeprefix("reading."): value
        for name, value in arrays.items()
        if name.startswith("reading.")
    }
    history.frames = [
        Snapshot(
            time,
            arrays["temperature"][index],
            body_measures[index],
            tuple(arrays["present"][index].tolist()),
            {name: values[index] for name, values in readings.items()},
        )
        for index, time in enumerate(arrays["time"].tolist())
    ]
    return history


def _code_and_zones_digest(simulation: Simulation) -> str:
    """A hash of the code and the zones. The exact layer is valid only where both are the same."""
    zoning = batch_system_of(simulation).layout.zoning
    return cache.digest(
        cache.code_version(), zoning.zone_of, zoning.link_node, zoning.sample_points
    )


def _exact_layer(simulation: Simulation) -> Stored:
    state = simulation.state
    return {
        "made_by": _code_and_zones_digest(simulation),
        "vector": state.vector,
        "origin": state.reference_vector,
        "accounts": state.running_totals,
        "stepper": state.progress[2:],  # all but the past vectors and the last step's start
        "memory": state.memory,
    }


def _restore_exact(simulation: Simulation, exact: Stored) -> None:
    """Replace the state with the exact layer's, if this code and these zones wrote it."""
    if exact["made_by"] != _code_and_zones_digest(simulation):
        return
    state = simulation.state
    memory = dict(exact["memory"])
    stored = [exact["vector"], exact["origin"]]
    expected = [state.vector, state.reference_vector]
    if EXCHANGE_AREAS_KEY in memory:
        view, reference_state = memory[EXCHANGE_AREAS_KEY]
        memory[EXCHANGE_AREAS_KEY] = view, ReferenceState(*reference_state)
        stored += reference_state
        expected += state.memory[EXCHANGE_AREAS_KEY][1]
    _check(
        [*map(np.shape, stored)] == [*map(np.shape, expected)], "its state does not fit its meshes"
    )
    progress = state.restarted_at(state.time, exact["vector"]).progress
    simulation.state = state._replace(
        progress=Progress(*progress[:2], *exact["stepper"]),
        reference_vector=exact["origin"],
        running_totals=RunningTotals(*exact["accounts"]),
        memory=memory,
    )
