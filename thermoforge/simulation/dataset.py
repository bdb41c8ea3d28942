"""Turns a simulation's history into the dataset of a result.

The dataset's time and totals count from the start of that history, not from the clock's zero.
"""

from collections.abc import Iterator, Mapping

import numpy as np
import xarray as xr

from thermoforge.links.chamber import DOORWAY, HEARTH_OUT
from thermoforge.links.contact import DISSIPATION
from thermoforge.links.override import OVERRIDDEN
from thermoforge.model.base.measures import METERED_MEASURES
from thermoforge.results import record
from thermoforge.results.record import BodyRecord, Variables
from thermoforge.simulation.simulation import Simulation
from thermoforge.simulation.snapshots import BODY_MEASURES


def body_records(simulation: Simulation) -> Iterator[BodyRecord]:
    """Each piece's fields and measures over time. They are NaN once it has been removed."""
    blocks = simulation.blocks
    snapshots = simulation.history.frames
    measures = np.array([s.body_measures for s in snapshots])  # [time, measure, piece]
    scales = blocks.surfaces.scale_thickness(simulation.state.vector)
    for index, (piece, nodes) in enumerate(zip(blocks.pieces, blocks.nodes_of, strict=True)):
        fields = np.array([snapshot.temperature[nodes] for snapshot in snapshots])
        is_removed = np.array([not snapshot.present[index] for snapshot in snapshots])
        fields[is_removed] = np.nan
        measures[is_removed, :, index] = np.nan
        histories = dict(zip(BODY_MEASURES, measures[:, :, index].T, strict=True))
        histories["scale_loss"] -= simulation.history.opening.scale_loss.get(piece.name, 0.0)
        yield BodyRecord(
            name=piece.name,
            mesh=piece.mesh,
            gauge=piece.gauge,
            made_of=piece.made_of,
            pose=piece.pose,
            temperature=fields,
            histories=histories,
            final_scale=scales[index],
            stations=piece.stations,
            is_support=piece.is_support,
        )


def dataset_of(
    simulation: Simulation, units: Mapping[str, str], more: Variables | None = None
) -> xr.Dataset:
    """The dataset, with the ``units`` given by variable, and with any ``more`` variables."""
    history = simulation.history
    readings = {}
    more = dict(more or {})
    for name in history.frames[0].readings:
        if name in (DISSIPATION, DOORWAY, HEARTH_OUT, OVERRIDDEN):
            continue
        values = np.array([snapshot.readings[name] for snapshot in history.frames])
        if values.ndim > 1:
            more[name] = record.variable_from_si(("time", "gas_zone"), values, units[name])
        elif name in METERED_MEASURES:
            readings[name] = values - values[0]
        elif name != "setpoint" or np.isfinite(values).any():
            readings[name] = values
    balance = {
        term: joules - history.opening.balance.get(term, 0.0)
        for term, joules in simulation.system.balance(simulation.state).items()
    }
    times = history.times() - history.frames[0].time
    return record.build_dataset(times, [*body_records(simulation)], readings, balance, units, more)
