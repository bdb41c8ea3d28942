"""Warnings that a run used a model outside its range. Each function yields the texts of its own.

A piece is a meshed body, or a support that carries one. Its mesh may be a 2-D section, which is
solved at its middle only or at several stations along its length. A snapshot is one recorded time
of a run. A measure is a named output, such as ``hottest``, and ``watched`` holds the names of the
measures that the case's conditions read. Temperatures are in K.
"""

import functools
from collections.abc import Iterator, Sequence, Set
from pathlib import Path

import numpy as np
import xarray as xr

from thermoforge.atmosphere.firing import Firing
from thermoforge.blocks.blocks import Blocks
from thermoforge.blocks.piece import Piece
from thermoforge.checks import invariants, service_limits
from thermoforge.checks.cracking import risk_of_cracking
from thermoforge.checks.long_steps import long_steps
from thermoforge.checks.omissions import bodies
from thermoforge.checks.overheating import format_celsius, melting
from thermoforge.checks.thin_layers import thin_layers
from thermoforge.conduction import properties
from thermoforge.conduction.network import Network
from thermoforge.fipy_solver.serving import fallback_warning
from thermoforge.model.base.conditions import Condition
from thermoforge.model.base.declaration import describe_field, refuse
from thermoforge.model.base.measures import ANYWHERE_MEASURES, STRESS_MEASURES, Measure
from thermoforge.model.base.numerics import tolerance_of
from thermoforge.model.bodies.shapes import Meshed
from thermoforge.model.materials.material import (
    AUSTENITE_ABOVE,
    TRANSFORMED_BELOW,
    WARNING_KEY,
    Material,
    grows_scale,
    room_density,
    strength_caveat,
    valid_range,
)
from thermoforge.model.materials.scale import IRON_IN_AIR_MEASURED_TO, Scale, scale_law
from thermoforge.radiation import gas
from thermoforge.results.base import Assumption
from thermoforge.simulation.simulation import Simulation
from thermoforge.simulation.snapshots import Snapshot, measure_value
from thermoforge.units import ZERO_CELSIUS

BALANCE_CLOSES_TO = 1e-3  # the relative error that is allowed in the heat balance
_MIN_SCALE_THICKNESS = 1e-6  # m; thinner scale is not worth a warning
_MAX_SCALE_LOSS = 0.1  # of a body's mass; beyond this, scale is no thin layer
# K/s; an assumption. A low-alloy steel turns to bainite at about this rate of cooling.
_MAX_EQUILIBRIUM_RATE = 0.05
_MAX_QUENCHED_FRACTION = 0.2  # of a body's mass, that may cool faster without a warning
_MAX_SAMPLED_NODES = 300  # of a body, whose rates of cooling are examined
_MAX_CORNER_EXCESS = 5.0  # K; a corner that is further past a limit is reported
_MAX_LAG = 5.0  # K; an end that is further short of a condition is reported
_MAX_FLATTENING_SHIFT = 5.0  # K; a 3-D field that changes by more when made 2-D is reported


def run_warnings(
    simulation: Simulation, data: xr.Dataset, scale: bool | Scale, watched: Set[str]
) -> list[str]:
    """The warnings that any transient run may have. ``data`` is its dataset."""
    blocks = simulation.blocks
    history = simulation.history
    return [
        *history.warnings,
        *fallback_warning(simulation.system.discretisation, simulation.numerics),
        *material_ranges(blocks.network, history.coldest, history.hottest),
        *service_limits.of_blocks(blocks, history.hottest),
        *scale_range(simulation, scale_law(scale)),
        *melting(blocks, history.hottest),
        *quick_transformation(blocks, history.frames),
        *stress_warnings(blocks.pieces, data, watched),
        *bodies.elastic_stress(watched),
        *bodies.stress_at_big_end(blocks.pieces, data, watched),
        *bodies.reshapes(blocks.pieces),
        *bodies.clear_glass(blocks.pieces, history.hottest.max()),
        *long_steps(blocks, history.frames, simulation.fixed_step),
        *coarse_meshes(blocks.pieces),
        *thin_layers(simulation, data),
        *flattened_fields(blocks.pieces),
        *invariants.check_blocks(
            blocks, history, history.bounds, tolerance_of(simulation.numerics)
        ),
        *unclosed_balance(float(history.frames[-1].readings["energy_error"])),
    ]


def material_ranges(network: Network, coldest: np.ndarray, hottest: np.ndarray) -> Iterator[str]:
    """Warn of a material that left the range of its data, given each node's extremes.

    It is an error if a property was not positive at a temperature that the run reached.
    """
    grid = network.tables.grid
    for index, material in enumerate(network.materials):
        nodes = network.node_of[network.slot_material == index]
        low, high = coldest[nodes].min(), hottest[nodes].max()
        for name, is_invalid in network.tables.invalid_intervals[index].items():
            # The table's intervals that overlap the run's range by more than rounding.
            overlaps = (grid[1:] > low + 1e-6) & (grid[:-1] < max(high - 1e-6, low + 2e-6))
            reached = is_invalid & overlaps
            if reached.any():
                where = format_celsius(grid[reached.argmax()])
                refuse(material, "name", f"its {name} is not a positive number at {where}")
        if WARNING_KEY in material.sources:
            yield material.sources[WARNING_KEY]
        valid_low, valid_high = valid_range(material)
        if low < valid_low - 1 or high > valid_high + 1:
            yield (
                f"The data for {material.name!r} hold from {format_celsius(valid_low)} to "
                f"{format_celsius(valid_high)}, "
                f"but it reached {format_celsius(high if high > valid_high + 1 else low)}."
            )


def scale_range(simulation: Simulation, law: Scale | None) -> Iterator[str]:
    """Warn where the law of scale growth may not apply: to the alloy, the heat or the thickness."""
    blocks = simulation.blocks
    hottest = simulation.history.hottest
    if not (law and blocks.surfaces.scale and blocks.surfaces.exposed_nodes.size):
        return
    peak = hottest[blocks.surfaces.exposed_nodes].max()
    built_in = Scale()
    is_iron_law = (law.constant, law.activation_energy) == (
        built_in.constant,
        built_in.activation_energy,
    )
    *_, thicknesses, losses = simulation.history.frames[-1].body_measures
    for piece, thickness in zip(blocks.pieces, thicknesses, strict=True):
        if not (is_iron_law and thickness > _MIN_SCALE_THICKNESS):
            continue
        for material in piece.materials:
            if material.oxidises is None and grows_scale(material):
                yield (
                    f"{material.name!r} grew scale by the law for iron, only because it is as "
                    "dense as steel. Give it oxidises=False if it is a stainless steel or a nickel "
                    "alloy, or oxidises=True if it is a plain steel; or give its law with tf.Scale."
                )
    if is_iron_law and peak > IRON_IN_AIR_MEASURED_TO + 1:
        yield Assumption(
            f"Scale is an estimate: its rate is that of pure iron in air, measured to "
            f"{format_celsius(IRON_IN_AIR_MEASURED_TO)}, and the surface reached "
            f"{format_celsius(peak)}."
        )
    loss = losses.max()
    if loss > _MAX_SCALE_LOSS:
        yield f"{loss:.0%} of a body turned to scale; the model takes the scale as a thin layer."


def stress_warnings(pieces: Sequence[Piece], data: xr.Dataset, watched: Set[str]) -> Iterator[str]:
    """Estimate the risk of cracking, unless a condition on stress has the stress solved anyway.

    In that case, warn only if the strength that the condition rests on is a stand-in.
    """
    if watched.isdisjoint(STRESS_MEASURES):
        yield from risk_of_cracking(pieces, data)
    elif "stress_ratio" in watched:
        charge = [each for piece in pieces if not piece.is_support for each in piece.materials]
        if caveat := strength_caveat(charge):
            yield f"A condition rests on 'stress_ratio'.{caveat}"


def quick_transformation(blocks: Blocks, snapshots: Sequence[Snapshot]) -> Iterator[str]:
    """Warn if austenite cools through its transformation too fast for equilibrium data to hold."""
    times = np.array([snapshot.time for snapshot in snapshots])
    for index, nodes in blocks.numbering.slices.items():
        piece = blocks.pieces[index]
        if piece.is_support or not any(map(_has_transformation, piece.materials)) or len(times) < 2:
            continue
        sample = slice(nodes.start, nodes.stop, 1 + piece.size // _MAX_SAMPLED_NODES)
        fields = np.array([snapshot.temperature[sample] for snapshot in snapshots])  # [time, node]
        falls = (fields[:-1] >= TRANSFORMED_BELOW) & (fields[1:] < TRANSFORMED_BELOW)
        if not falls.any():
            continue
        was_austenite = np.maximum.accumulate(fields)[:-1] > AUSTENITE_ABOVE
        was_austenite |= bool(piece.earlier_state and piece.earlier_state.get("austenite"))
        crossed = was_austenite & falls
        # K/s; each node's fastest cooling as it crossed the end of the transformation.
        rates = (crossed * -np.diff(fields, axis=0) / np.diff(times)[:, None]).max(axis=0)
        masses = piece.masses[:: sample.step]
        if np.average(rates > _MAX_EQUILIBRIUM_RATE, weights=masses) > _MAX_QUENCHED_FRACTION:
            yield (
                f"{piece.materials[0].name!r} cools through its transformation too fast for "
                "equilibrium, which its data assume. Bainite or martensite would give up that heat "
                "later, so its temperatures below 700 °C are only a guide. Hardness is not "
                "predicted."
            )


def _has_transformation(material: Material) -> bool:
    """Whether it is as dense as steel, with a peak of heat capacity between 650 and 950 °C."""
    grid, (table,), _ = properties.tabulate((material,))
    capacity = table[:, properties.CAPACITY]
    celsius = grid[:-1] - ZERO_CELSIUS
    peak = capacity[(celsius > 650) & (celsius < 950)].max()
    of_austenite = np.interp(1050, celsius, capacity)
    return 6800 < room_density(material) < 8300 and peak > 1.3 * of_austenite


def coarse_meshes(pieces: Sequence[Piece]) -> Iterator[str]:
    """Pass on the notes on any mesh from a user's file, and check the rest against their shape."""
    for piece in pieces:
        if isinstance(piece.body.shape, Meshed):
            yield from (f"{Path(piece.body.shape.path).name}: {note}." for note in piece.mesh.notes)
            yield from piece.overlapping_regions()
            if piece.body.shape.length and piece.mesh.form != "section":
                yield (
                    f"{describe_field(piece.body.shape, 'length')} is ignored: the file is no "
                    "section."
                )
    yield from invariants.check_meshes(pieces)


def flattened_fields(pieces: Sequence[Piece]) -> Iterator[str]:
    """Warn if a body starts from an earlier result's 3-D field, and loses much of it in 2-D."""
    for piece in pieces:
        if piece.in_3d or not piece.earlier_state or "mean" not in piece.earlier_state:
            continue
        earlier = piece.earlier_state
        mean_shift = np.average(piece.initial_temperature(), weights=piece.masses) - earlier["mean"]
        coldest_shift = earlier["temperature"].min() - earlier["whole_temperature"].min()
        if max(abs(mean_shift), coldest_shift) > _MAX_FLATTENING_SHIFT:
            part = "middle section" if piece.mesh.form == "section" else "mean round its axis"
            yield (
                f"{piece.name or 'The body'!s} starts from a field in 3-D, but only its {part} is "
                f"solved here. That moves its mean by {mean_shift:+.0f} K and its coldest point by "
                f"{coldest_shift:+.0f} K. A tf.Batch with bodies='auto' keeps the whole field."
            )


def short_bodies(pieces: Sequence[Piece]) -> Iterator[str]:
    """Warn of a body that is solved as a 2-D section, though it is too short to ignore its ends."""
    for piece in pieces:
        if piece.mesh.form != "section" or piece.stations.is_multiple:
            continue
        equal_area_diameter = 2 * np.sqrt(piece.mesh.cell_sizes.sum() / np.pi)
        # A flat section is judged by its thickness instead.
        diameter = min(equal_area_diameter, 1.5 * np.ptp(piece.mesh.points, axis=0).min())
        if piece.extent < 2 * diameter * (1 - 1e-3):
            yield (
                f"{piece.name or 'The body'!s} is shorter than two diameters. Only its middle "
                "section is solved, and the heat through its ends would bring it up sooner."
            )


def unsolved_ends(pieces: Sequence[Piece], watched: Set[str]) -> Iterator[str]:
    """Warn if a condition reads the bodies' ends, but only their middle sections are solved."""
    named = sorted(watched & set(ANYWHERE_MEASURES))
    sections = [piece for piece in pieces if piece.mesh.form == "section" and not piece.in_3d]
    charge = [piece for piece in sections if not piece.is_support]
    if named and charge:
        yield (
            f"A condition rests on {named[0]!r}, but only the middle section of "
            f"{invariants.piece_label(charge[0])} is solved, so its ends are not read. Give "
            "tf.Numerics(bodies='solid')."
        )


def limits_exceeded_at_ends(
    simulation: Simulation, limits: Sequence[Condition], began: float
) -> Iterator[str]:
    """Warn if a body's end passed a limit on ``hottest`` or ``coldest``, which ignore the ends.

    The limits are those of the stage that ``began`` at that time, in s.
    """
    snapshots = simulation.history.snapshots_since(began)
    value = functools.partial(measure_value, simulation.blocks)
    for limit in limits:
        if (limit.measure.name, limit.at_least) not in (("hottest", False), ("coldest", True)):
            continue
        anywhere = Measure(f"{limit.measure.name}_anywhere", limit.measure.body)
        worst = min(snapshots, key=lambda snapshot: limit.margin(value(anywhere, snapshot)))
        corner = value(anywhere, worst)
        middle = value(limit.measure.instantaneous, worst)
        if limit.margin(corner) < min(limit.margin(middle), 0) - _MAX_CORNER_EXCESS:
            yield (
                f"The limit {limit.text!r} does not read a body's ends, where a corner reached "
                f"{format_celsius(corner)}. To keep them too, limit {str(anywhere)!r}."
            )


def lagging_ends(simulation: Simulation, conditions: Sequence[Condition]) -> Iterator[str]:
    """Warn if ``conditions`` have just been met, though the end of an ingot still lags.

    ``coldest`` and ``hottest`` ignore the ends, which mostly lead. But the foot of an upright body
    may lag, and so may the big end of a tapered one.
    """
    blocks = simulation.blocks
    names = [
        piece.name
        for piece, is_present in zip(blocks.pieces, blocks.present, strict=True)
        if is_present and not piece.is_support and (piece.pose.upright or piece.stations.widening)
    ]
    for condition in conditions:
        measure = condition.measure
        is_awaited = (measure.name, condition.at_least) in (("coldest", True), ("hottest", False))
        if measure.extremum or not is_awaited:
            continue
        anywhere = Measure(f"{measure.name}_anywhere", measure.body)
        values = [
            measure_value(blocks, Measure(anywhere.name, name), simulation.history.frames[-1])
            for name in names
            if measure.body in (None, name)
        ]
        if values and condition.margin(worst := min(values, key=condition.margin)) < -_MAX_LAG:
            yield (
                f"The condition {condition.text!r} does not read a body's ends, where the metal "
                f"was still at {format_celsius(worst)}. To wait for them too, use "
                f"{str(anywhere)!r}."
            )


def gas_range(firing: Firing, temperatures: Sequence[float], path: float) -> Iterator[str]:
    """Warn if the model of gas radiation was used outside its range.

    ``temperatures`` are the gas's while firing, and ``path`` is the mean beam length in m. The
    upper quartile stands for the lowest temperature, since a cold start is too brief to count.
    """
    if len(temperatures):
        typical = float(np.percentile(temperatures, 75))
        hottest = max(temperatures)
        yield from gas.range_warnings(firing.model, firing.co2, firing.h2o, typical, hottest, path)


def unclosed_balance(error: float) -> Iterator[str]:
    """Warn if the relative error of the heat balance is too large, or is NaN."""
    if not error <= BALANCE_CLOSES_TO:
        yield f"The heat balance closes only to {error:.2%}; use a smaller tolerance."
