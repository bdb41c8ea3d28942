"""A furnace's total exchange areas, made again only when what they rest on has drifted."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from thermoforge.atmosphere.firing import Firing
from thermoforge.radiation import bands, exchange, gas
from thermoforge.radiation.fixed_greys import on_fixed_greys
from thermoforge.radiation.kernels import SIGMA

# How far each may drift before the areas are made again.
_EMISSIVITY_DRIFT = 0.008
_GAS_DRIFT = 40.0  # K
_STRENGTH_DRIFT = 0.03
# For a gas whose absorption depends on what emits. Emitters may drift together as far as the gas.
# But if they drift apart the areas pass false heat, which counts when they are nearly alike.
_DRIFT_APART, _SHARE_OF_SPREAD = 8.0, 0.1  # K, or this much of their range of temperatures
# Within these shares of the emissivities that they were made for, the bodies' areas are only
# scaled: at the worst, and on average.
_SCALED_DRIFT, _MEAN_SCALED_DRIFT = 0.075, 0.045
_KEPT_BYTES = 100e6  # direct areas larger than this are made again from the rays, not kept
# With more zones than these, making the areas again as each model asks would take minutes.
MOST_ZONES = {"edwards": 500, "edwards-wide": 500, "selective": 900}
_GAS_STATES = (700.0, 1100.0, 1500.0, 1900.0)  # K; areas that are made once must serve for these


class Layout(Protocol):
    """Zones that see one another: the surfaces, the surroundings, the gases, then the sensors."""

    @property
    def areas(self) -> np.ndarray: ...
    @property
    def exposed(self) -> np.ndarray: ...
    @property
    def gases(self) -> int: ...
    @property
    def reciprocal(self) -> bool: ...
    @property
    def defect(self) -> float: ...
    def direct(self, absorption: np.ndarray) -> np.ndarray: ...
    def wetted(self) -> np.ndarray: ...
    def volumes(self) -> np.ndarray: ...
    def beam_length(self) -> float: ...


class ExchangeAreas:
    """After ``update``: the ``total`` areas, each surface's ``factors`` on them, and the bands'
    ``emission`` [band, temperature], which is σ times their shares of T⁴."""

    total: bands.Exchange
    emission: np.ndarray
    factors: np.ndarray

    def __init__(
        self,
        layout: Layout,
        firing: Firing,
        scaled: np.ndarray | None = None,
        cluster_of: np.ndarray | None = None,
    ) -> None:
        """The areas of the ``scaled`` surfaces follow small changes of their emissivity in
        proportion. ``cluster_of`` says which surfaces look alike from afar."""
        self.layout, self.firing = layout, firing
        self.volumes = layout.volumes()  # m³, of the gas zones
        self.path = layout.beam_length() if layout.gases else 0.0  # m
        self._scaled = np.zeros(len(layout.areas), bool) if scaled is None else scaled
        self.model, self._on_fixed_greys = firing.model, False
        if isinstance(self.model, str) and self.path and layout.reciprocal:
            self._on_fixed_greys = len(layout.areas) > MOST_ZONES.get(self.model, np.inf)
        if self._on_fixed_greys and self.model == "selective":
            self.model = "edwards"  # which it is a short cut for
        self._cluster_of = None
        if cluster_of is not None and layout.reciprocal and self.model != "selective":
            self._cluster_of = np.append(cluster_of, cluster_of.max() + 1)
        self._direct: list[np.ndarray] = []
        # What the spectrum, the total areas and the factors were last made for.
        self._gas_temperature = np.inf
        self._strength = self._emissivity = self._emitters = self._scaled_to = np.empty(0)

    def update(
        self,
        emissivity: np.ndarray,
        temperature: np.ndarray,
        gas_temperature: np.ndarray,
        strength: np.ndarray,
    ) -> bool:
        """Given the surfaces' state and the gas zones'. Says whether anything changed."""
        emitters = np.append(temperature, gas_temperature) * (self.model == "selective")
        mean = 0.0
        if gas.follows_temperature(self.model):
            mean = float(gas_temperature @ self.volumes / self.volumes.sum())
        gas_drifted = not abs(mean - self._gas_temperature) <= _GAS_DRIFT
        absorbs_otherwise = (
            self._gas_temperature == np.inf
            or (gas_drifted and not self._on_fixed_greys)
            or np.abs(strength - self._strength).max(initial=0) > _STRENGTH_DRIFT
        )
        if absorbs_otherwise:
            self._direct, self._strength = [], strength
        if absorbs_otherwise or gas_drifted:
            self._gas_temperature, self._spectrum = mean, self._spectrum_at(mean)
            weights = self._spectrum.weights
            weights = np.ones_like(weights[:, :1]) if self.model == "selective" else weights
            self.emission = np.ascontiguousarray(SIGMA * weights.T)
        if absorbs_otherwise or self._drifted(emissivity, emitters):
            self._emissivity, self._emitters = emissivity, emitters
            self._make()
        elif not gas_drifted and np.abs(emissivity - self._scaled_to).max() <= _EMISSIVITY_DRIFT:
            return False
        self._scaled_to = emissivity
        ratios = emissivity.clip(1e-9) / self._emissivity.clip(1e-9)
        self.factors = np.append(np.where(self._scaled, ratios, 1), 1)
        return True

    def _spectrum_at(self, gas_temperature: float) -> gas.Spectrum:
        mixture = self.model, self.firing.co2, self.firing.h2o, gas_temperature, self.path
        if self._on_fixed_greys:
            return on_fixed_greys(gas.spectrum(*mixture, np.ones(1)), self.path, self._strength)
        return gas.spectrum(*mixture, self._strength)

    def _drifted(self, emissivity: np.ndarray, emitters: np.ndarray) -> bool:
        drift, scalable = np.abs(emissivity - self._emissivity), self._emissivity * self._scaled
        return bool(
            (drift > np.maximum(_SCALED_DRIFT * scalable, _EMISSIVITY_DRIFT)).any()
            or drift @ scalable > _MEAN_SCALED_DRIFT * scalable @ scalable
            or self._emitters_drifted(emitters)
        )

    def _emitters_drifted(self, emitters: np.ndarray) -> bool:
        moved = emitters != self._emitters  # the surroundings never do
        if not moved.any():
            return False
        drift = (emitters - self._emitters)[moved]
        apart = max(_DRIFT_APART, _SHARE_OF_SPREAD * np.ptp(emitters[moved]))
        return bool(np.abs(drift).max() > _GAS_DRIFT or np.ptp(drift) > apart)

    def _direct_areas(self) -> Iterator[np.ndarray]:
        """Band by band; each may be overwritten."""
        absorption = self._spectrum.absorption
        if 8 * len(absorption) * (len(self.layout.areas) + 1) ** 2 > _KEPT_BYTES:
            return map(self.layout.direct, absorption)
        self._direct = self._direct or [self.layout.direct(each) for each in absorption]
        return (areas.copy() for areas in self._direct)

    def _make(self) -> None:
        direct, reciprocal = self._direct_areas(), self.layout.reciprocal
        if self.model == "selective":
            direct = iter(exchange.as_if_grey(direct, self._spectrum, self._emitters))
            reciprocal = False
        weights = self.emission.T[None] / SIGMA
        if self._on_fixed_greys:
            weights = np.array([self._spectrum_at(each).weights for each in _GAS_STATES])
        totals = (
            exchange.reciprocal_total_areas(areas, self._emissivity)
            if reciprocal
            else exchange.total_areas(areas[None], self._emissivity)[0]
            for areas in direct
        )
        self.total = bands.merged(totals, weights, len(self.layout.areas) + 1, self._cluster_of)
