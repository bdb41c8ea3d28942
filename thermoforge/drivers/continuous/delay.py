"""Solves a ``MillDelay``: a continuous furnace whose stock stands still, and then moves on.

The whole furnace is integrated in time from its steady state. Its length is cut into equal
*stations*. While the mill runs, the stock stays at a station for the *dwell time*, and then every
station's load is shifted to the next at once. The cost of the delay is the difference from a second
run, with no delay.

A *passage* is the steady state's model of one station's load, from door to door. A state *vector*
holds each node's energy in J, the scale, and the running totals of the heat balance. A *group* is
the burners under one control. A *space* is the chamber over the stock, or the *pit* under it, in
one of the furnace's declared zones; any other *zone* is a surface that radiates as one. ``line`` is
the assembled furnace. ``blocks`` holds the heat, in the nodes of the stock (``blocks.metal``) and
of the lining (``blocks.walls``). A *gauge* reads measures, such as the mean, off a temperature
field.
"""

import math
from collections.abc import Sequence

import numpy as np
import xarray as xr

from thermoforge.blocks.blocks import zoned_blocks
from thermoforge.checks import invariants, model_warnings, overheating, service_limits
from thermoforge.drivers.continuous import burners
from thermoforge.drivers.continuous.burners import BurnerGroup
from thermoforge.drivers.continuous.line import FurnaceLine, demand_of
from thermoforge.drivers.continuous.outcome import build_result
from thermoforge.drivers.continuous.steady import SteadySolver
from thermoforge.links import casing, chamber, losses, meters, oxidation
from thermoforge.links.inputs import Inputs
from thermoforge.model.base.measures import FURNACE_TERMS, MEASURE_TABLE
from thermoforge.model.base.numerics import check_steps
from thermoforge.model.cases.batch import fuel_unit
from thermoforge.model.cases.production import MillDelay, pitch_of
from thermoforge.model.materials.scale import scale_law
from thermoforge.results.continuous import DISCHARGE_MEASURES, DelayResult
from thermoforge.results.record import balance_error, variable_from_si
from thermoforge.runtime.progress import announce
from thermoforge.simulation.simulation import Simulation
from thermoforge.simulation.state import State
from thermoforge.simulation.system import System

_LOADS_AFTER_RESTART = 1.5  # the run ends once this many times the furnace's contents have left
_SNAPSHOTS_DURING_DELAY = 30


class _TransientFurnace:
    """Every station's stock and all the lining, as one system of equations.

    It starts from the steady state, and keeps that state's emissivities and exchange areas.
    """

    def __init__(self, steady: SteadySolver) -> None:
        line = steady.line
        self.entry_vector = steady.entry_vector  # the passage's, at the charging door
        self._passage_blocks = line.passage.blocks
        self.system = _build_system(line)
        blocks = self.system.blocks
        station_count = len(line.moving_zones)

        # [station, entry]: where in this system's vector each station's stock, moving hearth and
        # scale lie. A row is in the order in which the passage's vector begins.
        first_stationary_node = blocks.walls.start + station_count * line.passage.blocks.lining.size
        parts = [np.arange(blocks.metal.stop), np.arange(blocks.walls.start, first_stationary_node)]
        if blocks.surfaces.scale:
            parts.extend(blocks.surfaces.scale.entries())
        self._station_entries = np.hstack([part.reshape(station_count, -1) for part in parts])
        self._entry_count = self._station_entries.shape[1]

        # The stationary walls get their steady profiles, and each station its state on arrival.
        temperature = np.zeros(blocks.network.size)
        temperature[first_stationary_node:] = line.stationary_lining.steady_temperature(
            steady.radiant_temperature[line.stationary_zones]
        )
        vector = self.system.vector_of(temperature, np.zeros(blocks.metal.stop))
        vector[self._station_entries] = steady.trajectory.vectors[:-1, : self._entry_count]
        vector[self.system.entries["gas composition"]] = steady.composition.ravel()
        # A state's ``memory`` is what links keep between steps. The chamber looks there for the
        # emissivities and the gas from which its exchange areas are computed.
        closed_furnace = (False, 0.0)  # the hearth is not out in the air, and the door is shut
        self.initial_state = State.starting_from(vector)._replace(
            memory={chamber.EXCHANGE_AREAS_KEY: (closed_furnace, steady.reference_state)}
        )

    def shift_stock(self, simulation: Simulation) -> np.ndarray:
        """Move each load on by one station. Returns the one discharged, as a passage's vector."""
        entries = self._station_entries
        hearth = self._passage_blocks.walls
        metal = self._passage_blocks.metal
        vector = simulation.state.vector.copy()
        leaving = np.zeros_like(self.entry_vector)
        leaving[: self._entry_count] = vector[entries[-1]]
        entering = self.entry_vector.copy()
        entering[hearth] = leaving[hearth]  # a ring furnace's hearth comes round again
        vector[entries] = np.vstack([entering[: self._entry_count], vector[entries[:-1]]])
        # The heat that the stock carries out stays in the balance.
        vector[self.system.total_indices["charge"]] += (leaving - entering)[metal].sum()
        simulation.state = simulation.state.restarted_at(simulation.time, vector)
        return leaving


def _build_system(line: FurnaceLine) -> System:
    """The blocks, which hold heat, and the links, which move and meter it."""
    charged = line.layout.stock.charged  # one station's stock; each copy gets its station's zones
    loads = [charged._replace(zones=zones[charged.zones].tolist()) for zones in line.moving_zones]
    zone_count = len(line.layout.kinds) + 1  # with the surroundings
    blocks = zoned_blocks(
        loads, scale_law(line.case.scale), line.whole_lining, line.lined_zones, zone_count
    )
    # The skids are water-cooled pipes. They have no nodes ("faces"), so their temperature is set.
    blocks.zones.faceless.set_temperature(line.skid_zones, losses.WATER_TEMPERATURE)
    skid_cooling = [losses.CooledZones(line.skid_zones)] if len(line.skid_zones) else []
    links = [
        # With no ``emissivity``, the chamber never renews the exchange areas that it starts with.
        chamber.Chamber(lambda *_: line.atmosphere, "fuel", emissivity=None),
        oxidation.FlueOxidation(blocks, lambda *_: line.atmosphere, line.gas_network),
        casing.Casing(blocks),
        *skid_cooling,
        meters.Meters("fuel", line.firing, mass=0),  # no readings for each tonne
        *line.losses,
    ]
    system = System(blocks, links, FURNACE_TERMS, driver_signals=["demand"])
    # No surface node gets a tighter control of its error. Some station is always at a kink of the
    # enthalpy curve, which would keep the steps short, and only the discharged stock is shown.
    system.exposed = np.empty(0, int)
    return system


def _simulate(
    furnace: _TransientFurnace,
    line: FurnaceLine,
    delay_time: float,
    delay_groups: Sequence[BurnerGroup],
) -> tuple[Simulation, np.ndarray, np.ndarray]:
    """Stand for ``delay_time`` seconds with the burners set as ``delay_groups``, and then run on.

    Returns the simulation; the thermocouples in K, [time, space]; and the ``DISCHARGE_MEASURES`` of
    each load that leaves, in SI, [shift, measure].
    """
    simulation = Simulation(furnace.system, furnace.initial_state, line.case.numerics)
    passage = line.passage
    thermocouples = [line.space_temperatures()]

    def advance(duration: float, groups: Sequence[BurnerGroup], snapshot_count: int) -> None:
        simulation.set_inputs(Inputs(signals={"demand": demand_of(groups)}))
        for end in simulation.time + np.linspace(0, duration, snapshot_count + 1)[1:]:
            simulation.advance_to(end)
            # The chamber's solution. Its thermocouples are the groups', and then the spaces'.
            solution = simulation.evaluate(simulation.state).inside
            thermocouples.append(solution.thermocouples()[len(groups) :])
            # The temperature field is large, and is not shown.
            simulation.record(snapshot=simulation.snapshot()._replace(temperature=np.empty(0)))

    if delay_time:
        announce("The stock stands")
        advance(delay_time, delay_groups, _SNAPSHOTS_DURING_DELAY)
    shift_count = math.ceil(_LOADS_AFTER_RESTART * line.layout.station_count)
    gauge = passage.blocks.pieces[0].gauge
    discharged = []
    for shift in range(shift_count):
        announce(
            "The stock moves again" if delay_time else "Without the delay", shift / shift_count
        )
        advance(line.dwell_time, line.groups, 1)
        leaving = furnace.shift_stock(simulation)
        field = passage.stock_temperature(leaving)
        # The last two measures are the scale's thickness and the fraction of the mass lost to it.
        scale = passage.blocks.surfaces.scale_measures(leaving, furnace.entry_vector)
        temperatures = [gauge.read(name, field) for name in DISCHARGE_MEASURES[:-2]]
        discharged.append([*temperatures, *scale[:, 0]])
    return simulation, np.array(thermocouples), np.array(discharged)


def _extra_balance(system: System, delayed: State, undelayed: State) -> dict[str, float]:
    """J, by term of the heat balance: what the delay adds, once the lining has recovered.

    Recovery takes days, so it is estimated, by a method of this project's own. Node i of the lining
    ends with the deficit ΔE_i against the undelayed run. Of the deficits, the hot faces make up

        Q = Σ ΔE_i (T_i - T_ambient) / (T_hot face - T_ambient),

    with T the undelayed profile of the node's wall, and the ratio kept from 0 to 1. The rest is
    made up by a smaller loss from the casing. The burners supply Q with the undelayed run's
    proportions of fuel, air and flue loss. If nothing is fired, no recovery is added.
    """
    with_delay = system.balance(delayed)
    without_delay = system.balance(undelayed)
    extra = {term: with_delay[term] - without_delay[term] for term in without_delay}
    blocks = system.blocks
    lining = blocks.lining
    deficit = (undelayed.vector - delayed.vector)[blocks.walls]
    rise = blocks.network.set_state(undelayed.vector)[blocks.walls] - lining.ambient
    # K, [node]: that of the node's wall. It is a divisor, so it is at least 1 K.
    hot_face_rise = rise[lining.hot_face_nodes].clip(1)[lining.wall_of]
    through_hot_faces = deficit @ (rise / hot_face_rise).clip(0, 1)
    available_heat = without_delay["fuel"] + without_delay["air"] - without_delay["flue"]
    if available_heat > 0:  # otherwise nothing is fired, and the stock will supply the deficit
        for term in ("fuel", "air", "flue"):
            extra[term] += through_hot_faces * without_delay[term] / available_heat
        extra["lining_loss"] -= deficit.sum() - through_hot_faces
        extra["lining_storage"] += deficit.sum()
    return extra


def solve(delay: MillDelay) -> DelayResult:
    case = delay.case
    check_steps(case.numerics, delay.duration)
    steady = SteadySolver(case).converge()
    steady_result = build_result(case, steady)
    line = steady.line
    furnace = _TransientFurnace(steady)
    delay_groups = burners.with_delay_setpoints(line.groups, case.furnace, delay.setpoints)
    simulation, thermocouples, discharged = _simulate(furnace, line, delay.duration, delay_groups)
    # Moving by whole stations takes slightly more or less fuel than the steady state does. So the
    # baseline is a run that moves in the same way.
    undelayed = _simulate(furnace, line, 0.0, line.groups)[0]
    extra = _extra_balance(furnace.system, simulation.state, undelayed.state)
    energy_error = balance_error(furnace.system.balance(simulation.state), floor=1.0)

    # A station holds several billets (the result's "pieces"), or part of one. So their measures are
    # interpolated between those of the loads. These times are in s from the restart.
    station_length = line.layout.station_edges[1]
    piece_interval = line.dwell_time * pitch_of(case) / station_length  # pitch: m between pieces
    piece_count = max(int(len(discharged) * line.dwell_time / piece_interval), 1)
    piece_times = piece_interval * np.arange(1, piece_count + 1)
    shift_times = line.dwell_time * np.arange(1, len(discharged) + 1)
    variables = {
        name: variable_from_si(
            "piece", np.interp(piece_times, shift_times, values), MEASURE_TABLE[name].unit
        )
        for name, values in zip(DISCHARGE_MEASURES, discharged.T, strict=True)
    }

    history = simulation.history
    time = np.append(0, history.times())
    fuel_energy = np.append(0, [snapshot.readings["energy"] for snapshot in history.frames])
    power = np.append(line.solution.power, np.diff(fuel_energy) / np.diff(time))
    extra_fuel = extra["fuel"] * line.firing.fuel_per_joule
    variables |= {
        "leaves": variable_from_si("piece", delay.duration + piece_times, "s"),
        "power": variable_from_si("time", power, "kW"),
        "thermocouple": variable_from_si(("space", "time"), thermocouples.T, "degC"),
        "extra_energy": variable_from_si((), extra["fuel"], "GJ"),
        "extra_fuel": variable_from_si((), extra_fuel, fuel_unit(case.furnace.heating)),
        "extra_balance": variable_from_si("term", list(extra.values()), "GJ"),
        "energy_error": variable_from_si((), energy_error, ""),
    }
    coordinates = {
        "time": variable_from_si("time", time, "s"),
        "piece": np.arange(1, piece_count + 1),
        "term": np.array(list(extra), object),
    }
    data = xr.Dataset(variables, coordinates)
    space_names = [
        case.furnace.zones[zone].name + (", pit" if pit else "") for zone, pit in line.spaces
    ]
    warning_texts = [*steady_result._remarks(), *_transient_warnings(simulation, energy_error)]
    result = DelayResult(delay, data, warning_texts, spaces=space_names)
    result._parts["steady"] = steady_result
    return result


def _transient_warnings(simulation: Simulation, energy_error: float) -> list[str]:
    blocks = simulation.blocks
    history = simulation.history
    coldest = history.coldest.clip(max=history.initial)  # K, [node]; the start counts too
    hottest = history.hottest.clip(min=history.initial)
    return [
        *model_warnings.material_ranges(blocks.network, coldest, hottest),
        *service_limits.of_blocks(blocks, hottest),
        *overheating.melting(blocks, hottest),
        *invariants.check_volumes(blocks),
        *invariants.check_enthalpies(blocks.network, coldest, hottest),
        *model_warnings.unclosed_balance(energy_error),
    ]
