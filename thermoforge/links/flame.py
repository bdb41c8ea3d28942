"""A flame whose length follows the firing, and Kayukov's criteria of how evenly it heats."""

from collections.abc import Callable

import numpy as np

from thermoforge.blocks.piece import Piece
from thermoforge.combustion.flow import Flow
from thermoforge.links.chamber import Enclosure
from thermoforge.links.controls import Controls
from thermoforge.links.link import Instant, Part, Readings, Stiffness
from thermoforge.meshes.volumes import depth
from thermoforge.simulation.system import Plant

FLAME_LAG = 10.0  # s; an assumption


class FlameLength(Part):
    """The gas's flow follows r, the share of the rating that is fired, with a lag:
    dr/dt = (P / rating - r) / FLAME_LAG. A pulsed flame has its full length."""

    def __init__(
        self,
        plant: Plant,
        enclosure: Enclosure,
        controls: Controls,
        rating: float,
        flow_at: Callable[[float], Flow],
    ) -> None:
        self._enclosure, self._controls = enclosure, controls
        self._rating, self._flow_at = rating, flow_at
        self._firing_rate = plant.claim(initial=1.0)

    def prepare(self, now: Instant) -> None:
        if not self._controls.in_air:
            self._enclosure.atmosphere.set_flow(self._flow_at(now.state[self._firing_rate]))

    def respond(self, now: Instant) -> None:
        if not self._controls.in_air:
            fired = self._enclosure.atmosphere.control.power[0] / self._rating
            aim = self._controls.allowed(now.time) if self._controls.pulsed else fired
            now.rate[self._firing_rate] = (aim - now.state[self._firing_rate]) / FLAME_LAG

    def add_stiffness(self, now: Instant, stiffness: Stiffness) -> None:
        stiffness.kelvins[self._firing_rate] = 50
        # The firing answers the flame's length in its turn, hence the 4.
        stiffness.damping[self._firing_rate] = 4 / FLAME_LAG


class FlameEvenness(Part):
    """Reads the metal zone by zone along the flame. Over the zones that hold any:

    k_q = max(flux) / mean(flux), sigma_1 = std(thermocouple - surface), and
    sigma_2 = std(surface - centre).
    """

    def __init__(self, plant: Plant, enclosure: Enclosure, middles: np.ndarray) -> None:
        """``middles`` are the zones' x in the furnace."""
        self._plant, self._enclosure, self._count = plant, enclosure, len(middles)
        pieces = plant.pieces
        across = np.concatenate([_across(piece) for piece in pieces])
        self._zone = np.abs(across[:, None] - middles).argmin(axis=1)
        self._piece = np.repeat(np.arange(len(pieces)), [piece.size for piece in pieces])
        # The charge, less the ends of its long bodies.
        self._counted = np.concatenate(
            [np.isin(np.arange(p.size), p.gauge.inner) & (not p.is_support) for p in pieces]
        )
        depths = np.concatenate([piece.stations.solved(depth(piece.mesh)) for piece in pieces])
        cell = self._piece * self._count + self._zone
        deepest = np.zeros(cell.max() + 1)
        np.maximum.at(deepest, cell, depths)
        self._is_core = depths >= 0.995 * deepest[cell]

    def _mean(self, zone: np.ndarray, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        total = np.bincount(zone, weights, self._count)
        return np.bincount(zone, values * weights, self._count) / np.where(total > 0, total, np.nan)

    def readings(self, now: Instant) -> Readings:
        plant, points = self._plant, self._plant.surfaces.points
        counted = np.array(plant.present)[self._piece] & self._counted
        temperature, areas = now.temperature[plant.metal], plant.surfaces.areas * counted[points]
        fluxes = now.face_heat[: len(points)] / plant.surfaces.areas
        flux = self._mean(self._zone[points], fluxes, areas)
        surface = self._mean(self._zone[points], temperature[points], areas)
        centre = self._mean(self._zone, temperature, 1.0 * self._is_core * counted)
        thermocouple = self._enclosure.atmosphere.thermocouples()[1:]
        readings: Readings = dict.fromkeys(("k_q", "sigma_1", "sigma_2"), np.nan)
        if (held := np.isfinite(surface + centre)).any():
            if flux[held].mean() > 1:
                readings["k_q"] = flux[held].max() / flux[held].mean()
            readings["sigma_1"] = (thermocouple - surface)[held].std()
            readings["sigma_2"] = (surface - centre)[held].std()
        return readings | {
            "zone_thermocouple": thermocouple,
            "zone_surface": surface,
            "zone_centre": centre,
            "zone_flux": flux,
        }


def _across(piece: Piece) -> np.ndarray:
    """Each node's x in the furnace. A ring counts as at its axis."""
    points = piece.stations.points()
    if piece.mesh.form == "revolved" and not piece.stations.several:
        points = points * (0, 1, 0)
    return piece.stations.solved(piece.pose.placed(points)[..., 0])
