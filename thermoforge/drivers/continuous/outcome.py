"""Solves a ``Continuous`` case, and builds the result of its steady state.

The result follows one piece from door to door, and gives a heat balance for each *furnace zone*:
a length that the user declares, such as preheating or soaking. The model's finer parts are:

- *surface zones*, each of which radiates as one. Those of the stock, and of a ring furnace's
  hearth, are *moving*; the rest of the lining is *stationary*;
- *stations*, the equal lengths into which the stock is cut. It spends the *dwell time* at each;
- *bays*, the well-stirred gas zones. They lie over the stock, or under it in a *pit*;
- *spaces*, the upper chamber and the pit of each furnace zone;
- *groups*, the burners under one thermocouple's control.

``line`` is the assembled furnace, and its ``solution`` holds the radiation and the gas. Its
``passage`` is the model of one station's load, whose ``blocks`` have the nodes of the stock
(``metal``) and of a moving hearth (``walls``). The *trajectory* is that load's time integration
through all the stations, under each surface zone's *exposure*: the coefficients Q, εA and hA of its
net gain Q - εA σT⁴ - hA T, where Q is the absorbed irradiation plus hA T_gas. A surface zone's
*radiant temperature* is the one that gives its mean σT⁴. ``stock.piece`` is one real piece, and
``stock.charged.piece`` is the body that is solved in its place, with a whole station's mass.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from thermoforge.atmosphere.recovery import preheat_and_stack
from thermoforge.blocks.flat_walls import HottestCasing
from thermoforge.blocks.zones import Exposure
from thermoforge.checks import invariants, model_warnings, overheating, service_limits
from thermoforge.checks.cracking import risk_of_cracking
from thermoforge.checks.long_steps import long_steps
from thermoforge.combustion.chemistry import TEMPERATURES
from thermoforge.combustion.oxygen import dry_oxygen_fraction, exhaust_composition
from thermoforge.conduction.network import Network
from thermoforge.drivers.continuous import omissions, setpoints
from thermoforge.drivers.continuous.line import FurnaceLine, wall_behind
from thermoforge.drivers.continuous.passage import Trajectory
from thermoforge.drivers.continuous.steady import SteadySolver
from thermoforge.drivers.continuous.stock import Strip
from thermoforge.fipy_solver.serving import ON_NODES, fallback_warning
from thermoforge.links.losses import WATER_TEMPERATURE
from thermoforge.links.meters import Meters
from thermoforge.meshes.measuring import measure_mesh
from thermoforge.model.base.measures import FURNACE_TERMS, GAS_VOLUMES
from thermoforge.model.base.numerics import time_step_of, tolerance_of
from thermoforge.model.cases.batch import fuel_unit
from thermoforge.model.cases.production import Continuous, pitch_of, stock_size
from thermoforge.model.materials.scale import scale_law
from thermoforge.report.page import Page
from thermoforge.report.pages.continuous import layout_page
from thermoforge.results import record
from thermoforge.results.continuous import ZONE_GAINS, ZONE_TERMS, ContinuousResult
from thermoforge.results.record import Variables, variable_from_si
from thermoforge.results.walls import wall_variables
from thermoforge.simulation.dataset import body_records
from thermoforge.simulation.history import History, TemperatureBounds


def preview(case: Continuous) -> Page:
    layout = FurnaceLine(case).layout
    return layout_page(case, np.array(layout.bays), layout.stock.piece.mesh)


def solve(case: Continuous) -> ContinuousResult:
    return build_result(case, SteadySolver(case).converge())


def build_result(case: Continuous, steady: SteadySolver) -> ContinuousResult:
    """The result of a solver that has converged on this case."""
    exposure = steady.solve_exposure()
    trajectory = steady.integrate_passage(exposure, case.numerics, recorded=True)
    line = steady.line
    layout = line.layout

    by_zone = _zone_balances(steady, trajectory)
    loss_terms = [term for loss in line.losses for term in loss.terms]
    zone_terms = list(dict.fromkeys([*ZONE_TERMS, *loss_terms]))
    balance = {term: float(np.sum(by_zone.get(term, 0))) for term in (*FURNACE_TERMS, *loss_terms)}
    balance["flue"] = float(line.solution.flue_loss)
    # A zone's error is its imbalance over the mean of its gains and its losses, or over 1 W.
    signed = np.array([by_zone[term] * (1 if term in ZONE_GAINS else -1) for term in zone_terms])
    zone_errors = np.abs(signed.sum(axis=0)) / (np.abs(signed).sum(axis=0) / 2).clip(1)
    energy_error = record.balance_error(balance, floor=1.0)

    time = trajectory.simulation.history.times()
    position = time / time[-1] * layout.length
    readings = _furnace_readings(steady, position, balance) | {"energy_error": energy_error}
    frames = trajectory.simulation.history.frames
    readings["flux"] = np.array([snapshot.readings["flux"] for snapshot in frames])
    lining = _lining_temperature(steady, trajectory)
    readings["casing_max"] = HottestCasing(line.whole_lining)(lining)
    fuel_rate_unit = f"{fuel_unit(case.furnace.heating)}/h"
    variables = _profiles(line, steady.radiant_temperature, exposure, trajectory)
    variables |= _zone_table(line, by_zone["fuel"], fuel_rate_unit)
    variables |= wall_variables(line.whole_lining, lining, _wall_rows(line))
    variables["position"] = variable_from_si("time", position, "m")
    variables["zone_balance"] = variable_from_si(
        ("zone", "zone_term"), np.transpose([by_zone[term] for term in zone_terms]), "kW"
    )
    variables["zone_energy_error"] = variable_from_si("zone", zone_errors, "")
    units = {"balance": "kW", "fuel": fuel_rate_unit, "energy": "kW", "co2": "kg/h"}
    units |= dict.fromkeys(GAS_VOLUMES, "Nm3/h")
    (body,) = body_records(trajectory.simulation)
    data = record.build_dataset(
        time, [layout.stock.record_of_piece(body)], readings, balance, units, variables
    )
    data = data.assign_coords(
        zone=np.array([zone.name for zone in case.furnace.zones], object),
        zone_term=np.array(zone_terms, object),
    )

    warning_texts = [
        *_model_warnings(case, steady, trajectory, position, balance, data),
        *service_limits.of_lining(line.whole_lining, lining),
        *omissions.omissions(line, trajectory.simulation, np.array(readings["furnace"])),
        *omissions.starved_openings(line, by_zone["openings"]),
        *_invariant_violations(case, line, trajectory.simulation.history),
        *model_warnings.unclosed_balance(max(energy_error, zone_errors.max())),
    ]
    return ContinuousResult(
        case,
        data,
        warning_texts,
        steps=len(time) - 1,
        zones=len(layout.kinds),
        rounds=steady.iterations,
        defect=layout.ray_paths.defect,
        status=setpoints.statuses(line),
    )


def _lining_temperature(steady: SteadySolver, trajectory: Trajectory) -> np.ndarray:
    """K, [node of the whole lining]. A moving hearth is at its mean over each station."""
    line = steady.line
    blocks = line.passage.blocks
    at_edges = np.array(
        [blocks.network.set_state(vector)[blocks.walls].copy() for vector in trajectory.vectors]
    )
    hot_faces = steady.radiant_temperature[line.stationary_zones]
    stationary = line.stationary_lining.steady_temperature(hot_faces)
    return np.append((at_edges[1:] + at_edges[:-1]) / 2, stationary)


def _wall_rows(line: FurnaceLine) -> dict[tuple[str, str], np.ndarray]:
    """The fraction of each 1-D wall that lies in each wall of each furnace zone."""
    layout = line.layout
    fractions = layout.zone_fractions(layout.spans, line.zone_edges)[:, line.lined_zones]
    walls = np.array([*map(wall_behind, layout.kinds[line.lined_zones])])
    return {
        (wall, zone.name): in_zone * (walls == wall)
        for wall in ("hearth", "roof", "side")
        for zone, in_zone in zip(line.case.furnace.zones, fractions, strict=True)
    }


def _furnace_readings(
    steady: SteadySolver, position: np.ndarray, balance: dict[str, float]
) -> dict[str, Any]:
    """The furnace's measures, in SI. Its temperatures are those over each ``position`` (m)."""
    line = steady.line
    bays = line.layout.bays
    solution = line.solution
    upper_bays = [index for index, bay in enumerate(bays) if bay.height > 0]
    bay_centres = [(bays[index].start + bays[index].end) / 2 for index in upper_bays]
    upper_thermocouples = line.space_temperatures()[[not pit for _, pit in line.spaces]]
    exhaust = exhaust_composition(line.gas_network, solution.powers, steady.composition)
    meters = Meters("fuel", line.firing, line.mass_flow)
    preheat, stack = preheat_and_stack(solution)
    return {
        "preheat": preheat,
        "stack": stack,
        "furnace": upper_thermocouples[np.searchsorted(line.zone_edges[1:-1], position)],
        "gas": np.interp(position, bay_centres, solution.gas_temperature[upper_bays]),
        "flue": solution.flue_temperature(),
        "flue_oxygen": dry_oxygen_fraction(exhaust, line.firing.h2o),
        "throughput": line.mass_flow,
        "power": balance["fuel"],
        **meters.energy_readings(balance["fuel"], balance["charge"], solution.flow.leak),
    }


def _model_warnings(
    case: Continuous,
    steady: SteadySolver,
    trajectory: Trajectory,
    position: np.ndarray,
    balance: dict[str, float],
    data: xr.Dataset,
) -> list[str]:
    """Warnings that the furnace is run badly, or that a model is outside its range."""
    line = steady.line
    solution = line.solution
    blocks = line.passage.blocks
    history = trajectory.simulation.history
    pieces = [line.layout.stock.piece]
    lining = line.stationary_lining
    wall_temperature = lining.steady_temperature(steady.radiant_temperature[line.stationary_zones])
    hottest = np.array([snapshot.temperature.max() for snapshot in history.frames])
    return [
        *fallback_warning(ON_NODES, case.numerics),
        *setpoints.overheated_stock(line, position, hottest),
        *setpoints.missed_setpoints(line),
        *overheating.air_hotter_than_flue(case.furnace.heating, solution.flue_temperature()),
        # With no fuel the efficiency is NaN, which gives no warning.
        *overheating.efficiency_over_one(balance["charge"] / (balance["fuel"] or np.nan), balance),
        *overheating.dissociation(solution.gas_temperature.max()),
        *overheating.melting(blocks, history.hottest),
        *model_warnings.material_ranges(blocks.network, history.coldest, history.hottest),
        *model_warnings.material_ranges(
            Network(lining.regions), wall_temperature, wall_temperature
        ),
        *model_warnings.scale_range(trajectory.simulation, scale_law(case.scale)),
        *risk_of_cracking(pieces, data),
        *long_steps(blocks, history.frames, time_step_of(case.numerics)),
        *model_warnings.short_bodies(pieces),
        *model_warnings.flattened_fields(pieces),
        *model_warnings.coarse_meshes(pieces),
        *model_warnings.gas_range(
            line.firing, solution.gas_temperature.tolist(), line.atmosphere.areas.beam_length
        ),
    ]


def _invariant_violations(case: Continuous, line: FurnaceLine, history: History) -> Iterator[str]:
    """A warning for each violated invariant: something that any correct solution satisfies."""
    layout = line.layout
    blocks = line.passage.blocks
    piece = layout.stock.piece
    # Nothing is colder than the air or the cooling water. Burners set no upper bound.
    bounds = TemperatureBounds(low=min(line.ambient, WATER_TEMPERATURE))
    yield from invariants.check_blocks(blocks, history, bounds, tolerance_of(case.numerics))

    # The bodies solved at the stations must have the mass and the surface of the real pieces.
    piece_count = case.rows * layout.length / pitch_of(case)
    mass = blocks.pieces[0].gauge.mass * layout.station_count
    yield from invariants.check_equal("The stock's mass", mass, piece_count * piece.gauge.mass)
    perimeter = measure_mesh(piece.mesh).area  # the boundary of a 2-D section, in m
    # A ``Strip`` is a row of rectangles that touch, so each one's two upright sides are hidden.
    if isinstance(blocks.pieces[0], Strip):
        perimeter -= 2 * stock_size(case)[1]
    area = layout.areas[layout.kinds == "stock"].sum()
    piece_length = piece.extent
    yield from invariants.check_equal(
        "The stock's surface", area, piece_count * perimeter * piece_length
    )


def _zone_balances(steady: SteadySolver, trajectory: Trajectory) -> dict[str, np.ndarray]:
    """The terms of the heat balance, each in W, [furnace zone]:

        fuel + air + oxidation + gas_in + exchange
            = charge + lining_storage + lining_loss + gas_out + openings + cooling

    "air" is the combustion air's preheat. "exchange" is the net heat that comes from other furnace
    zones, mostly by radiation. "charge" and "lining_storage" are the heat stored by the stock and
    by a moving hearth. Those two are taken from the trajectory, and not from the radiation's
    solution, so the closure of this balance checks that trajectory and solution agree.
    """
    line = steady.line
    layout = line.layout
    solution = line.solution
    blocks = line.passage.blocks
    totals = line.passage.system.total_indices  # where each term's joules lie in the state vector
    # Each of these matrices sums a quantity of the surface zones, stations or bays by furnace zone.
    sum_surfaces = layout.zone_fractions(layout.spans, line.zone_edges)
    sum_stations = sum_surfaces[:, line.moving_zones[:, 0]]
    sum_bays = np.eye(len(sum_surfaces))[[bay.zone for bay in layout.bays]].T

    # [station, entry]: the mean rate of change of the state vector, whose energies are in J.
    rates = np.diff(trajectory.vectors, axis=0) / line.dwell_time
    surface_gains = solution.net_surface_power()[:-1]  # without the surroundings
    losses = {
        "openings": np.zeros(len(sum_surfaces)),
        "cooling": sum_surfaces[:, line.skid_zones] @ surface_gains[line.skid_zones],
    }
    for loss in line.losses:
        watts = sum_surfaces[:, line.lined_zones] @ loss.power(line.hot_face_temperatures())
        losses[loss.terms[0]] = losses.get(loss.terms[0], 0) + watts

    # A station may lie across two furnace zones. Its heat of oxidation counts in the one whose gas
    # gave the oxygen, and what it carries over the boundary counts as exchange.
    conductance = line.atmosphere.convective_conductance[line.moving_zones]
    # In proportion to the oxygen that scale takes from O2, and from CO2 and H2O; [bay, station].
    # s: station, k: oxidant, z: surface zone, g: bay
    from_oxygen, from_products = np.einsum(
        "skz,szg,kg->kgs", trajectory.oxygen_use, conductance, steady.composition
    )
    # [furnace zone, station]. The tiny factors break ties: a station that uses no O2 is divided by
    # its use of CO2 and H2O, and one that uses neither is divided by its length.
    weights = sum_bays @ (from_oxygen + 1e-6 * from_products) + 1e-30 * sum_stations
    oxidation_by_station = rates[:, totals["oxidation"]]
    oxidation = weights / weights.sum(axis=0) @ oxidation_by_station

    # Heat that passes within a furnace zone cancels in this sum.
    net_transfer = sum_surfaces @ surface_gains + sum_bays @ solution.net_gas_power()
    stationary = line.stationary_zones
    wall_losses = line.stationary_lining.steady_loss(steady.radiant_temperature[stationary])
    moving_hearth_loss = sum_stations @ rates[:, totals["lining_loss"]]
    return {
        **_gas_terms(line, sum_bays),
        "oxidation": oxidation,
        "exchange": net_transfer + sum_stations @ oxidation_by_station - oxidation,
        "charge": sum_stations @ rates[:, blocks.metal].sum(axis=1),
        "lining_storage": sum_stations @ rates[:, blocks.walls].sum(axis=1),
        "lining_loss": moving_hearth_loss + sum_surfaces[:, stationary] @ wall_losses,
        **losses,
    }


def _gas_terms(line: FurnaceLine, sum_bays: np.ndarray) -> dict[str, np.ndarray]:
    """W, [furnace zone]: the fuel, the air's preheat, and the enthalpy of the gas in and out.

    The gas flows from the last zone to the flue, in zone 0. "gas_in" and "gas_out" include the
    heating value of unburnt fuel, and "gas_out" the gas that regenerators draw off. ``sum_bays``
    is [furnace zone, bay].
    """
    solution = line.solution
    # ``flow.entrained`` is the fraction of a group's fuel and air that enters each bay, and
    # ``flow.extracted`` that of its regenerator's gas which is drawn there; both [group, bay].
    flow = solution.flow
    power = solution.powers  # W, [group]
    enthalpies = line.firing.enthalpies  # J for each J of fuel, or for each Nm³ of leaking air

    def in_each_bay(enthalpy_table: np.ndarray) -> np.ndarray:
        return np.interp(solution.gas_temperature, TEMPERATURES, enthalpy_table)

    fuel = sum_bays @ (power @ flow.entrained)
    # Regenerators draw gas out of the furnace, and return part of its heat in their group's air.
    extracted = sum_bays @ (power @ flow.extracted * in_each_bay(enthalpies.extracted))
    regenerated_by_group = power * (flow.extracted @ in_each_bay(enthalpies.regenerated))
    regenerated = sum_bays @ (regenerated_by_group @ flow.entrained)
    # Any other preheat is in proportion to the fuel.
    preheat = (solution.preheat_power - regenerated.sum()) * fuel / (solution.power or 1.0)

    # The net enthalpy that the flow brings each bay. Bay i gains Σⱼ advection[group, i, j] hⱼ, with
    # hⱼ the enthalpy flow of all the group's gas at bay j's temperature. The outflows to the flue
    # and to regenerators are not in that matrix.
    advected = power @ flow.advection.swapaxes(0, 1) @ in_each_bay(enthalpies.gas)
    advected += flow.leak_advection @ in_each_bay(enthalpies.leak_air)
    # A zone adds to the stream its unburnt fuel, and what the flow takes from its bays. Its outflow
    # is the sum of what it and all the zones upstream have added. Zone 0's outflow is the flue.
    added = line.firing.unburnt * fuel - sum_bays @ advected
    outflow = np.cumsum(added[::-1])[::-1]
    outflow[0] = solution.flue_loss - extracted.sum()
    return {
        "fuel": fuel,
        "air": preheat + regenerated,
        "gas_in": np.append(outflow[1:], 0),
        "gas_out": outflow + extracted,
    }


def _profiles(
    line: FurnaceLine, radiant_temperature: np.ndarray, exposure: Exposure, trajectory: Trajectory
) -> Variables:
    """The temperatures of each bay, and the net flux into each of the stock's surface zones."""
    layout = line.layout
    stock = layout.stock
    # The surface zone that stands for each bay's lining: its roof, or the bottom of its pit.
    bay_walls = [
        layout.first_channel_zone + index
        for index, surface in enumerate(layout.channel.surfaces)
        if surface.kind in ("roof", "hearth")
    ]
    metal = slice(stock.metal_zone_count)
    zones = line.moving_zones[:, metal]
    net_power = exposure.select(zones).net_power(
        trajectory.emissive_power[:, metal], trajectory.temperature[:, metal]
    )
    flux = net_power / layout.areas[zones]

    # The result calls the stock's zones strips (unrelated to the class ``Strip``), and orders them
    # by their angle from the top. A zone is made of patches of the mesh's boundary.
    mesh = stock.charged.piece.mesh
    angles = np.zeros(stock.metal_zone_count)
    for patch, zone in zip(stock.charged.patches, stock.charged.zones, strict=True):
        *x, y = patch.areas @ mesh.points[patch.nodes]  # toward its centroid; a 1-D slab has no x
        angles[zone] = np.arctan2(abs(sum(x)), y)
    order = np.argsort(angles)
    station_centres = (layout.station_edges[1:] + layout.station_edges[:-1]) / 2
    start_end_height = np.array(layout.bays)[:, 1:]
    return {
        "bay": variable_from_si(("gas_zone", "bay_figure"), start_end_height, "m"),
        "bay_gas": variable_from_si("gas_zone", line.solution.gas_temperature, "degC"),
        "bay_lining": variable_from_si("gas_zone", radiant_temperature[bay_walls], "degC"),
        "station_position": variable_from_si("station", station_centres, "m"),
        "strip_angle": variable_from_si("strip", angles[order], "degree"),
        "strip_flux": variable_from_si(("station", "strip"), flux[:, order], "kW/m^2"),
    }


def _zone_table(line: FurnaceLine, power: np.ndarray, fuel_rate_unit: str) -> Variables:
    """Each furnace zone's set points, thermocouples and fuel. ``power`` is its fuel's, in W."""
    # Row 0 is the upper chamber, and row 1 the pit.
    readings = np.full((2, len(power)), np.nan)
    targets = np.full((2, len(power)), np.nan)
    for (zone, pit), reading in zip(line.spaces, line.space_temperatures(), strict=True):
        readings[int(pit), zone] = reading
    for group in line.groups:
        zone, pit = group.sensor_space
        targets[int(pit), zone] = group.setpoint or np.nan
    return {
        "zone_setpoint": variable_from_si("zone", targets[0], "degC"),
        "zone_temperature": variable_from_si("zone", readings[0], "degC"),
        "zone_pit_setpoint": variable_from_si("zone", targets[1], "degC"),
        "zone_pit_temperature": variable_from_si("zone", readings[1], "degC"),
        "zone_power": variable_from_si("zone", power, "kW"),
        "zone_fuel": variable_from_si("zone", power * line.firing.fuel_per_joule, fuel_rate_unit),
    }
