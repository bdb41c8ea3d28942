"""Solves a ``MillDelay``: the whole furnace in time, with the stock moving a station at a time."""

import math
from collections.abc import Sequence

import numpy as np
import xarray as xr

from thermoforge.conduction.march import Moment
from thermoforge.furnace import cautions
from thermoforge.furnace.chamber import WATER, Chamber
from thermoforge.furnace.continuous import burners, steady
from thermoforge.furnace.continuous.burners import Group
from thermoforge.furnace.continuous.steady import Steady
from thermoforge.furnace.run import march_of
from thermoforge.model.batch import fuel_unit
from thermoforge.model.measures import VOCABULARY
from thermoforge.model.production import MillDelay, pitch_of
from thermoforge.model.scale import scale_law
from thermoforge.progress import announce
from thermoforge.report.page import Page
from thermoforge.results.delay import DISCHARGED, DelayResult
from thermoforge.results.record import balance_error, variable

_AFTERWARD = 1.5  # furnace loads, for the lining to recover too


def preview(delay: MillDelay) -> Page:
    return steady.preview(delay.case)


class _Running(Chamber):
    """It starts from the steady state, and keeps that state's exchange areas."""

    def __init__(self, state: Steady) -> None:
        self.line = line = state.line
        stock, passage = line.layout.stock, line.passage
        charge = [
            stock.charged._replace(zones=row[stock.charged.zones].tolist()) for row in line.moving
        ]
        lined = np.append(line.moving[:, stock.metal_zones :], line.standing)
        super().__init__(
            charge,
            line.walls_of(lined),
            lined,
            line.emissivity,
            line.drains,
            scale_law(line.case.scale),
        )
        self.atmosphere, self.sinks = line.atmosphere, [(line.skids, "cooling", 1.0)]
        self.zones.fix(line.skids, WATER)

        # Where each station's share of the state lies, in the order of the passage's own.
        stations, hearth = len(charge), passage.walls.stop - passage.walls.start
        blocks = [np.arange(self.metal.stop), self.walls.start + np.arange(stations * hearth)]
        if self.scale:
            blocks += list(self.scale.start + np.arange(self.scale.size).reshape(3, -1))
        self.places = np.hstack([block.reshape(stations, -1) for block in blocks])
        standing = np.arange(self.walls.start + stations * hearth, self.walls.stop)
        self.start[standing] = self.network.energy(
            line.lining.steady(state.radiant[line.standing]), standing
        )
        self.start[self.places] = state.trip.states[:-1, : self.places.shape[1]]
        self.taken_out = 0.0  # J; what discharged stock held, less what charged stock did

    def refresh(self, time: float, state: np.ndarray) -> bool:
        return False

    def shift(self, state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Move everything on by a station. Returns the new state, and the passage's at the door."""
        passage, state = self.line.passage, state.copy()
        out = np.zeros(passage.size)
        out[: self.places.shape[1]] = state[self.places[-1]]
        fresh = passage.start.copy()
        fresh[passage.walls] = out[passage.walls]  # a ring's hearth comes round again
        state[self.places] = np.vstack([fresh[: self.places.shape[1]], state[self.places[:-1]]])
        self.taken_out += passage.gain(out, passage.metal)
        return state, out

    def balance(self, state: np.ndarray) -> dict[str, float]:
        terms = super().balance(state)
        return terms | {"charge": terms["charge"] + self.taken_out}


def solve(delay: MillDelay) -> DelayResult:
    case, state = delay.case, Steady(delay.case)
    state.converge()
    before = state.result(case)
    line, passage, power = state.line, state.line.passage, float(state.line.atmosphere.totals[0])
    furnace = _Running(state)
    march = march_of(furnace, case.numerics)
    rows = [[0.0, 0.0, *line.space_temperatures()]]  # time, energy, thermocouples
    coldest, hottest = (furnace.network.set_state(furnace.start).copy() for _ in range(2))

    def run(span: float, groups: Sequence[Group], parts: int) -> None:
        line.control(groups)
        march.restart()
        for end in march.time + np.linspace(0, span, parts + 1)[1:]:
            while march.time < end:
                march.step(end)
            furnace.rates(*march.past[-1], np.empty(furnace.size))
            np.minimum(coldest, furnace.network.temperature, out=coldest)
            np.maximum(hottest, furnace.network.temperature, out=hottest)
            rows.append([end, march.state[furnace.entry["power"]], *line.space_temperatures()])

    if delay.duration:
        announce("The stock stands")
        run(
            float(delay.duration),
            burners.turned_down(line.groups, case.furnace, delay.setpoints),
            30,
        )
    moves, discharged = math.ceil(_AFTERWARD * line.layout.stations), []
    for move in range(moves):
        announce("The stock moves again", move / moves)
        run(line.dwell, line.groups, 1)
        shifted, out = furnace.shift(march.state)
        march.restart(Moment(march.time, shifted))
        field, gauge = passage.network.set_state(out)[passage.metal], passage.pieces[0].gauge
        discharged.append(
            [*(gauge.read(name, field) for name in DISCHARGED[:-2]), *passage.scale_on(out)[0]]
        )

    # A station holds several pieces, or part of one.
    between = line.dwell * pitch_of(case) / line.layout.edges[1]
    leaves = between * np.arange(1, max(int(moves * line.dwell / between), 1) + 1)
    time, energy, *thermocouples = np.transpose(rows)
    extra, balance = energy[-1] - power * moves * line.dwell, furnace.balance(march.state)
    error = balance_error(balance, 1.0)
    variables = {
        name: variable(
            "piece",
            np.interp(leaves, line.dwell * np.arange(1, moves + 1), values),
            VOCABULARY[name].unit,
        )
        for name, values in zip(DISCHARGED, np.transpose(discharged), strict=True)
    }
    variables |= {
        "leaves": variable("piece", delay.duration + leaves, "s"),
        "power": variable("time", np.append(power, np.diff(energy) / np.diff(time)), "kW"),
        "thermocouple": variable(("space", "time"), thermocouples, "degC"),
        "extra_energy": variable((), extra, "GJ"),
        "extra_fuel": variable(
            (), extra * line.firing.fuel_per_joule, fuel_unit(case.furnace.heating)
        ),
        "energy_error": variable((), error, ""),
    }
    spaces = [case.furnace.zones[zone].name + ", pit" * pit for zone, pit in line.spaces]
    data = xr.Dataset(
        variables, {"time": variable("time", time, "s"), "piece": np.arange(1, len(leaves) + 1)}
    )
    warnings = [
        *before.warnings,
        *cautions.material_ranges(furnace.network, coldest, hottest),
        *cautions.open_balance(error),
    ]
    result = DelayResult(delay, data, warnings, spaces=spaces)
    result._parts["steady"] = before
    return result
