"""One station's stock, and any hearth that travels with it, from door to door."""

import math
from typing import NamedTuple

import numpy as np

from thermoforge.furnace.lined import Charged, Lined
from thermoforge.furnace.log import Log
from thermoforge.furnace.run import march_of
from thermoforge.furnace.walls import Walls
from thermoforge.model.numerics import Numerics
from thermoforge.model.scale import Scale


class Trip(NamedTuple):
    states: np.ndarray  # at each station's entry, and at the discharge door
    emitted: np.ndarray  # each zone's mean σT⁴ over its stay, [station, zone]
    temperature: np.ndarray
    emissivity: np.ndarray
    capacity: np.ndarray  # J/K of the stock, at each station
    steps: list[list[float]]  # the times at which they ended, by station


class Passage(Lined):
    """It takes what its zones absorb at each station as given, and finds what they emit."""

    def __init__(self, charged: Charged, hearth: Walls, dwell: float, law: Scale | None) -> None:
        metal = max(charged.zones) + 1
        count = metal + len(hearth.faces)
        super().__init__([charged], hearth, np.arange(metal, count), count, law, spare=2 * count)
        self.dwell = dwell
        self._emitted, self._temperature = slice(-2 * count, -count), slice(-count, None)

    def zone_coefficients(self) -> tuple[np.ndarray, np.ndarray]:
        return self._emitting, self._cooling

    def face_heat(
        self, time: float, outer: np.ndarray, state: np.ndarray, rate: np.ndarray
    ) -> np.ndarray:
        self.zones.gather(outer)
        rate[self._emitted], rate[self._temperature] = self.zones.emitted, self.zones.temperature
        absorbed = self._absorbed + (time - self._middle) * self._slope
        return self.zones.heat(outer, absorbed, self._emitting, self._cooling)

    def balance(self, state: np.ndarray) -> dict[str, float]:
        return {"charge": 0.0}  # only the whole furnace has a balance

    def travel(
        self,
        coefficients: np.ndarray,
        numerics: Numerics,
        steps: list[list[float]] | None = None,
        log: Log | None = None,
    ) -> Trip:
        """``coefficients`` are absorbed, emitting and cooling, each [station, zone].

        Taking the ``steps`` of an earlier trip again makes the outcome a smooth function of them.
        """
        # A multistep formula does not integrate a slope exactly, which would spoil the balance.
        slopes = _slopes(coefficients[0]) / self.dwell * (numerics.solver == "fast")
        march = march_of(self, numerics, math.inf if steps else None)
        states, taken, marks = [self.start], [], [self._mark(self.start)]
        for station, (self._absorbed, self._emitting, self._cooling) in enumerate(
            coefficients.swapaxes(0, 1)
        ):
            self._slope, self._middle = slopes[station], (station + 0.5) * self.dwell
            march.restart()
            ends: list[float] = []
            for limit in steps[station] if steps else [(station + 1) * self.dwell]:
                while march.time < limit:
                    march.step(limit)
                    ends += [moment.time for moment in march.past if moment.time > march.began]
                    if log:
                        log.add(log.frame(*march.past[-1]), march.state)
            states.append(march.state)
            taken.append(ends)
            marks.append(self._mark(march.state))
        means = np.diff(states, axis=0) / self.dwell
        middles = (np.array(marks[1:]) + marks[:-1]) / 2
        return Trip(
            np.array(states),
            means[:, self._emitted],
            means[:, self._temperature],
            middles[:, 1:],
            middles[:, 0],
            taken,
        )

    def _mark(self, state: np.ndarray) -> np.ndarray:
        """The stock's heat capacity, then the zones' emissivities."""
        outer = self.face_temperature(self.network.set_state(state), state)
        return np.append(
            self.network.capacity()[self.metal].sum(), self.zone_emissivity(outer, state)
        )


def _slopes(means: np.ndarray) -> np.ndarray:
    """The change across each station: the harmonic mean of its neighbours', which makes no new
    peak.
    """
    change = np.diff(means, axis=0)
    before, after = np.vstack([change[:1], change]), np.vstack([change, change[-1:]])
    total = before + after
    slopes = np.divide(
        2 * before * after, total, out=np.zeros_like(total), where=before * after > 0
    )
    return slopes.clip(-means, means)
