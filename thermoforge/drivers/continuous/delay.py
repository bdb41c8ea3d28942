"""Solves a ``MillDelay``: the whole furnace in time, with the stock moving a station at a time."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from thermoforge.blocks.zones import Zones, charged_plant
from thermoforge.checks import cautions, invariants, overheating
from thermoforge.drivers.continuous import burners, steady
from thermoforge.drivers.continuous.burners import Group
from thermoforge.drivers.continuous.line import Line
from thermoforge.drivers.continuous.steady import Steady
from thermoforge.links.casing import Casing
from thermoforge.links.chamber import Enclosure
from thermoforge.links.losses import CooledZones, Drain
from thermoforge.links.oxidation import FlueOxidation
from thermoforge.model.batch import fuel_unit
from thermoforge.model.measures import FURNACE_TERMS, VOCABULARY
from thermoforge.model.numerics import check_steps
from thermoforge.model.production import MillDelay, pitch_of
from thermoforge.model.scale import scale_law
from thermoforge.progress import announce
from thermoforge.report.page import Page
from thermoforge.results.continuous import DISCHARGED, DelayResult
from thermoforge.results.record import balance_error, variable
from thermoforge.simulation.simulation import march_of
from thermoforge.simulation.system import Plant
from thermoforge.stepping.march import Moment

_AFTERWARD = 1.5  # furnace loads


def preview(delay: MillDelay) -> Page:
    return steady.preview(delay.case)


class _Running:
    """The whole furnace as one plant. It starts from the steady state, and keeps that state's
    exchange areas."""

    def __init__(self, state: Steady) -> None:
        line, self._passage = state.line, state.line.passage.plant
        stock = line.layout.stock
        charge = [
            stock.charged._replace(zones=row[stock.charged.zones].tolist()) for row in line.moving
        ]
        lined = np.append(line.moving[:, stock.metal_zones :], line.standing)
        self.plant = plant = charged_plant(
            charge, FURNACE_TERMS, scale_law(line.case.scale), line.walls_of(lined)
        )
        # Some station is always at a bend in the enthalpy, and only the discharged piece is shown.
        plant.exposed = np.empty(0, int)
        zones = Zones(plant, charge, lined, len(line.emissivity) + 1)
        enclosure = Enclosure(plant, zones, "fuel", emissivity=None)
        enclosure.atmosphere = line.atmosphere
        oxidation = FlueOxidation(plant, enclosure, line.ducts, line.firing)
        plant.start[oxidation.entries] = state.composition.ravel()
        plant.parts = [
            enclosure,
            Casing(plant),
            CooledZones(plant, enclosure, line.skids),
            *(Drain(plant, zones, black) for black in line.drains if black.areas.any()),
            oxidation,
        ]

        # Where each station's share of the state lies, in the order of the passage's own.
        stations, hearth_nodes = len(charge), len(self._passage.lining.depths)
        first_standing = plant.walls.start + stations * hearth_nodes
        blocks = [np.arange(plant.metal.stop), np.arange(plant.walls.start, first_standing)]
        if scale := plant.surfaces.scale:
            blocks += list(scale.entries())
        self._entries = np.hstack([block.reshape(stations, -1) for block in blocks])
        plant.start[self._entries] = state.trip.states[:-1, : self._entries.shape[1]]
        standing = np.arange(first_standing, plant.walls.stop)
        walls = line.lining.steady(state.radiant[line.standing])
        plant.start[standing] = plant.network.energy(walls, standing)

    def shift(self, state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Move everything on by a station. Returns the new state, and the passage's at the door."""
        passage, entries, state = self._passage, self._entries, state.copy()
        at_door = np.zeros_like(passage.start)
        at_door[: entries.shape[1]] = state[entries[-1]]
        fresh = passage.start.copy()
        fresh[passage.walls] = at_door[passage.walls]  # a ring's hearth comes round again
        state[entries] = np.vstack([fresh[: entries.shape[1]], state[entries[:-1]]])
        state[self.plant.totals["charge"]] += passage.gain(at_door, passage.metal)
        return state, at_door


class _Course(NamedTuple):
    """From the stop until the last move."""

    rows: np.ndarray  # time, fuel's energy, then the thermocouples
    discharged: np.ndarray  # [move, measure of DISCHARGED]
    end: np.ndarray  # the state
    coldest: np.ndarray  # K, that each node reached
    hottest: np.ndarray


def _course(furnace: _Running, line: Line, stop: float, meanwhile: Sequence[Group]) -> _Course:
    """With the stock standing for ``stop`` seconds, and the burners as given ``meanwhile``."""
    plant, passage = furnace.plant, line.passage
    march = march_of(plant, line.case.numerics)
    rows = [[0.0, 0.0, *line.space_temperatures()]]
    coldest, hottest = (plant.network.set_state(plant.start).copy() for _ in range(2))

    def run(span: float, groups: Sequence[Group], parts: int) -> None:
        line.control(groups)
        march.restart()
        for end in march.time + np.linspace(0, span, parts + 1)[1:]:
            while march.time < end:
                march.step(end)
            plant.rates(*march.past[-1], np.empty_like(march.state))
            np.minimum(coldest, plant.network.temperature, out=coldest)
            np.maximum(hottest, plant.network.temperature, out=hottest)
            rows.append([end, march.state[plant.totals["fuel"]], *line.space_temperatures()])

    if stop:
        announce("The stock stands")
        run(stop, meanwhile, 30)
    moves, discharged = math.ceil(_AFTERWARD * line.layout.stations), []
    for move in range(moves):
        announce("The stock moves again" if stop else "Without the delay", move / moves)
        run(line.dwell, line.groups, 1)
        shifted, at_door = furnace.shift(march.state)
        march.restart(Moment(march.time, shifted))
        field, gauge = passage.stock_temperature(at_door), passage.plant.pieces[0].gauge
        scale = passage.plant.surfaces.scale_on(at_door, passage.plant.start)
        temperatures = [gauge.read(name, field) for name in DISCHARGED[:-2]]
        discharged.append([*temperatures, scale.thickest[0], scale.loss[0]])
    return _Course(np.array(rows), np.array(discharged), march.state, coldest, hottest)


def _extra_balance(plant: Plant, delayed: np.ndarray, usual: np.ndarray) -> dict[str, float]:
    """Joules, by term: what one course took over the other, once the lining has recovered.

    Recovery takes days, so it is estimated. Heat that a wall lacks comes back through its hot face
    in the share (T - ambient)/(T_face - ambient) of its steady profile; the rest is loss that never
    happens. The burners supply it at the furnace's usual ratio of fuel, air and flue gas.
    """
    with_delay, without = plant.balance(delayed), plant.balance(usual)
    extra = {term: with_delay[term] - without[term] for term in without}
    lining, lacking = plant.lining, (usual - delayed)[plant.walls]
    rise = plant.network.set_state(usual)[plant.walls] - lining.ambient
    through_face = lacking @ (rise / rise[lining.faces].clip(1)[lining.wall_of]).clip(0, 1)
    kept = without["fuel"] + without["air"] - without["flue"]
    if kept > 0:  # or else nothing is fired, and the stock will supply it
        for term in ("fuel", "air", "flue"):
            extra[term] += through_face * without[term] / kept
        extra["lining_loss"] -= lacking.sum() - through_face
        extra["lining_storage"] += lacking.sum()
    return extra


def solve(delay: MillDelay) -> DelayResult:
    check_steps(delay.case.numerics, delay.duration)
    case, state = delay.case, Steady(delay.case)
    state.converge()
    before = state.result(case)
    line, power = state.line, state.line.atmosphere.supply.power
    furnace = _Running(state)
    plant, turned_down = (
        furnace.plant,
        burners.turned_down(line.groups, case.furnace, delay.setpoints),
    )
    rows, discharged, end, coldest, hottest = _course(
        furnace, line, float(delay.duration), turned_down
    )
    # Moving by stations takes a little more or less than the steady state, with no delay at all.
    extra = _extra_balance(plant, end, _course(furnace, line, 0.0, line.groups).end)

    # A station holds several pieces, or part of one.
    between, moves = line.dwell * pitch_of(case) / line.layout.edges[1], len(discharged)
    leaves = between * np.arange(1, max(int(moves * line.dwell / between), 1) + 1)
    time, energy, *thermocouples = rows.T
    error = balance_error(plant.balance(end), 1.0)
    variables = {
        name: variable(
            "piece",
            np.interp(leaves, line.dwell * np.arange(1, moves + 1), values),
            VOCABULARY[name].unit,
        )
        for name, values in zip(DISCHARGED, discharged.T, strict=True)
    }
    variables |= {
        "leaves": variable("piece", delay.duration + leaves, "s"),
        "power": variable("time", np.append(power, np.diff(energy) / np.diff(time)), "kW"),
        "thermocouple": variable(("space", "time"), thermocouples, "degC"),
        "extra_energy": variable((), extra["fuel"], "GJ"),
        "extra_fuel": variable(
            (), extra["fuel"] * line.firing.fuel_per_joule, fuel_unit(case.furnace.heating)
        ),
        "extra_balance": variable("term", list(extra.values()), "GJ"),
        "energy_error": variable((), error, ""),
    }
    spaces = [case.furnace.zones[zone].name + ", pit" * pit for zone, pit in line.spaces]
    coordinates = {
        "time": variable("time", time, "s"),
        "piece": np.arange(1, len(leaves) + 1),
        "term": np.array(list(extra), object),
    }
    data = xr.Dataset(variables, coordinates)
    warnings = [
        *before.warnings,
        *cautions.material_ranges(plant.network, coldest, hottest),
        *overheating.melting(plant.pieces, hottest),
        *invariants.volumes(plant),
        *invariants.enthalpies(plant.network, coldest, hottest),
        *cautions.open_balance(error),
    ]
    result = DelayResult(delay, data, warnings, spaces=spaces)
    result._parts["steady"] = before
    return result
