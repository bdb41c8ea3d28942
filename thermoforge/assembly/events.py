"""Events: changes of a batch's charge or symmetry. Each carries the state over to a new system.

A configuration says what is where: the bodies, their meshes, and the mirror planes of symmetry in
use. An event makes a new one, and from it a new system of equations. All that stays keeps its
energy. The clock, the running totals, the gas's composition and the flame's length continue.

A piece is a meshed body or support, and its stations are the positions along it, or round it, at
which its 2-D mesh is solved. Fields are temperatures and scale, each with its own mesh; see
``fields``. A period is the time between two charging events, and has a history of its own.
"""

import copy
from collections.abc import Mapping

import numpy as np

from thermoforge.assembly import fields
from thermoforge.assembly.batch import batch_system_of, build_system
from thermoforge.assembly.fields import Fields
from thermoforge.layout.batch import BatchLayout
from thermoforge.layout.configuration import Configuration
from thermoforge.model.cases.periods import Period
from thermoforge.model.furnaces.places import floor_of
from thermoforge.runtime import ahead
from thermoforge.simulation.history import History
from thermoforge.simulation.simulation import Simulation
from thermoforge.simulation.state import RunningTotals, State


def start_simulation(
    configuration: Configuration,
    state: State,
    bodies: Mapping[str, Fields] = {},
    lining: Fields | None = None,
) -> Simulation:
    """A simulation of the configuration, with the clock, totals, inputs and controls of ``state``.

    The vector is new. It comes from the fields ``bodies`` and ``lining``, or else from those
    declared.
    """
    ahead.start_compiling()
    layout = BatchLayout(configuration)
    layout.draw_zones()
    system = build_system(layout)
    vector = fields.vector_from(system, bodies, lining)
    progress = state.restarted_at(state.time, vector).progress
    progress = progress._replace(next_step=1.0, mass_scaled=False)  # as at the start of a run
    state = state._replace(progress=progress, reference_vector=vector, memory={})
    simulation = Simulation(system, state, configuration.numerics)
    simulation.set_inputs(state.inputs)
    return simulation


def current_configuration(simulation: Simulation) -> Configuration:
    """The configuration, with the meshes and symmetry in use, so that a new system keeps them."""
    layout = batch_system_of(simulation).layout
    return layout.configuration._replace(
        symmetry=tuple(mirror.axis for mirror in layout.mirrors),
        stations={str(piece.name): piece.stations for piece in layout.pieces},
    )


def state_with_totals(simulation: Simulation) -> State:
    """The state, with the heat balance and the loss to scale so far moved into its running totals.

    It is ready for a new vector. With the old one, everything would be counted twice.
    """
    *_, scale_losses = simulation.snapshot().body_measures
    names = [piece.name for piece in simulation.blocks.pieces]
    balance = simulation.system.balance(simulation.state)
    totals = RunningTotals(balance, dict(zip(names, scale_losses.tolist(), strict=True)))
    return simulation.state._replace(running_totals=totals)


def put_bodies(simulation: Simulation, period: Period, wanted: Configuration) -> Simulation:
    """Begin a period: put bodies in, or reshape them, to the ``wanted`` configuration."""
    old = current_configuration(simulation)
    state = state_with_totals(simulation)
    removed = [p for p in simulation.blocks.pieces if p.name in old.absent and not p.is_support]
    configuration = wanted._replace(
        charge=fields.with_initial_fields(
            period.charge, fields.body_fields(simulation), period.reshaped
        ),
        stations={
            name: stations for name, stations in old.stations.items() if name not in period.reshaped
        },
        earlier_mass=old.earlier_mass + sum(piece.gauge.mass for piece in removed),
    )
    state = state.after_jump()
    state = state._replace(
        progress=state.progress._replace(steps=0), inputs=state.inputs._replace(door=0.0)
    )
    # A furnace's lining comes with its declaration, as its ``initial``. A floor has no such field.
    floor = fields.lining_fields(simulation) if floor_of(configuration.furnace) else None
    after = start_simulation(configuration, state, lining=floor)
    after.history.opening = state.running_totals
    after.history.extremes = dict(simulation.history.extremes)
    return after


def remove_body(simulation: Simulation, name: str) -> Simulation:
    """Take a body out. The zones stay as they are, unless its mirror image is another body."""
    layout = copy.copy(batch_system_of(simulation).layout)
    old = current_configuration(simulation)
    index = [piece.name for piece in layout.pieces].index(name)
    layout.configuration = old._replace(absent=(*old.absent, name))
    if not simulation.history.frames:
        simulation.record()
    if any(mirror.image[index] != index for mirror in layout.mirrors):
        after = reduce_symmetry(simulation, layout.configuration)
    else:
        after = Simulation(
            build_system(layout), simulation.state._replace(memory={}), simulation.numerics
        )
        after.history = simulation.history
        after.set_inputs(after.state.inputs)
    record_after_jump(after)
    return after


def record_after_jump(simulation: Simulation) -> None:
    """Record the state an instant after an abrupt change, as a snapshot that is never thinned."""
    simulation.state = simulation.state.after_jump()
    simulation.record()
    simulation.history.ends_of_stages.append(simulation.time)


def reduce_symmetry(simulation: Simulation, configuration: Configuration) -> Simulation:
    """Continue with fewer mirror planes, or a body's third dimension. The history is kept."""
    return resume_simulation(
        configuration._replace(zoned_without=configuration.absent),
        state_with_totals(simulation),
        fields.body_fields(simulation),
        fields.lining_fields(simulation),
        listed_history(simulation),
    )


def resume_simulation(
    configuration: Configuration,
    state: State,
    bodies: Mapping[str, Fields],
    lining: Fields | None,
    history: History,
) -> Simulation:
    """Continue from fields and a history that are on the ``stations`` of that configuration.

    The new system may have more stations and other zones, so the history is mapped to its nodes.
    It must be a ``listed_history``.
    """
    simulation = start_simulation(configuration, state, bodies, lining)
    # For each new node of the pieces, the nearest old node. The old lining's nodes followed them.
    nearest = [np.empty(0, int)]
    offset = 0
    for piece in simulation.blocks.pieces:
        earlier = configuration.stations[str(piece.name)]
        nearest.append(offset + piece.stations.nearest_nodes(earlier))
        offset += earlier.size
    old_nodes = np.concatenate(nearest)[simulation.blocks.numbering.listed_node]

    def walls_of(values: np.ndarray) -> np.ndarray:
        if not lining:
            return np.empty(0)
        return fields.lining_temperatures(
            batch_system_of(simulation), {**lining, "temperature": values[offset:]}
        )

    simulation.history = history.renumbered(old_nodes, walls_of)
    return simulation


def listed_history(simulation: Simulation) -> History:
    """The history with the nodes of every piece in turn, mirror images too."""
    blocks = simulation.blocks
    return simulation.history.renumbered(
        blocks.numbering.solved_node, lambda values: values[blocks.walls]
    )
