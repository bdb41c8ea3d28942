"""A furnace's total exchange areas, computed again only when the gas or the surfaces have drifted.

In Hottel's zonal method, the direct exchange areas between zones depend on the geometry and on the
gas's absorption. The total exchange areas add every reflection, so they depend on the emissivities
too. There is one matrix of each for every grey band of the spectrum, and they are costly. So they
are computed for a "reference state", which is renewed when the true state has drifted from it.
That rule, its tolerances and the next four short cuts are this project's own.

Scaling: after a small change of a surface's emissivity, its total areas are not solved again, but
are multiplied by the ratio of the new emissivity to the old. The walls are never scaled.

Fixed grey gases: Edwards' wide bands absorb differently at each gas temperature. With many zones
they are replaced by grey gases of fixed absorption, of which only the weights follow that
temperature. The areas then hold at any gas temperature.

Merging: between surfaces, a few linear combinations of the bands' matrices stand for them all.

Clusters: weak exchanges between many surfaces are stored only between clusters of them.

A gas ``model`` is a name, or a number for a grey gas's absorption coefficient. The "selective"
model is from Antonov's thesis (2002, at second hand). It averages each emitter's direct areas over
that emitter's Planck spectrum, and solves them as one grey band. Its areas thus depend on every
zone's temperature, and are not reciprocal.
"""

import functools
from collections.abc import Callable, Hashable, Iterable
from typing import NamedTuple, Protocol

import numpy as np

from thermoforge.atmosphere.firing import Firing
from thermoforge.radiation import bands, exchange, gas
from thermoforge.radiation.compression import MAX_UNCOMPRESSED_ZONES
from thermoforge.radiation.fixed_greys import fixed_grey_spectrum
from thermoforge.radiation.kernels import SIGMA
from thermoforge.runtime import cache
from thermoforge.runtime.cache import LruCache
from thermoforge.runtime.threads import map_in_threads

# The absolute drifts from the reference state that are ignored.
_MAX_EMISSIVITY_DRIFT = 0.008
_MAX_TEMPERATURE_DRIFT = 40.0  # K; of the mean gas, or of any emitter in the selective model
_MAX_CONCENTRATION_DRIFT = 0.03
# The relative drift of emissivity that scaling may cover: on any surface, and on average.
_MAX_SCALED_DRIFT = 0.075
_MAX_MEAN_SCALED_DRIFT = 0.045
# In the selective model, emitters that drift apart exchange spurious heat, which matters most when
# their temperatures are nearly equal. Their drifts may differ by the greater of these two.
_DIFFERENTIAL_DRIFT = 8.0  # K
_RELATIVE_DIFFERENTIAL_DRIFT = 0.1  # of the range of their temperatures

_MAX_CACHED_BYTES = 100e6  # of direct areas; larger ones are computed from the rays each time
_BYTES_PER_AREA = 8
_THREADED_ZONES = 300  # with more, several bands are solved at once, within that memory
_MIN_EMISSIVITY = 1e-9  # so that a perfect reflector's ratio of emissivities is not 0 / 0
# With more surfaces than these, renewing the areas would take minutes: fixed grey gases are used.
MAX_ZONES_BY_GAS_MODEL = {"edwards": 500, "edwards-wide": 500, "selective": 900}
# K; one set of areas of the fixed grey gases must serve at all these temperatures of the gas.
_SAMPLE_GAS_TEMPERATURES = (700.0, 1100.0, 1500.0, 1900.0)


class Layout(Protocol):
    """A furnace's zones, in order: surfaces, surroundings, gas zones, sensors (thermocouples)."""

    @property
    def areas(self) -> np.ndarray:
        """m², [surface]."""

    @property
    def exposed(self) -> np.ndarray:
        """The m² of each surface that are open to convection."""

    @property
    def gases(self) -> int:
        """The number of gas zones."""

    @property
    def reciprocal(self) -> bool:
        """Whether the direct exchange areas are symmetric."""

    @property
    def defect(self) -> float:
        """The worst error of a zone's sum of view factors, before they were smoothed."""

    def direct_areas(self, absorption: np.ndarray) -> np.ndarray:
        """m², [receiver, emitter], for each gas zone's absorption coefficient in 1/m."""

    def wetted_areas(self) -> np.ndarray:
        """The m² of each surface that each gas zone flows over, [surface, gas zone]."""

    def sensor_gases(self) -> np.ndarray:
        """The fraction of each sensor that lies in each gas zone, [sensor, gas zone]."""

    def volumes(self) -> np.ndarray:
        """m³, [gas zone]."""

    def beam_length(self) -> float:
        """The mean beam length of all the gas, in m."""


class ReferenceState(NamedTuple):
    """The state that exchange areas are computed for. A saved simulation stores it, not them."""

    gas_temperature: float  # K, the mean by volume; 0 if absorption does not depend on it
    concentration: np.ndarray  # [gas zone]; of CO₂ and H₂O, as a fraction of that in the flue
    emissivity: np.ndarray  # [surface]
    emitter_temperature: np.ndarray  # K, of every zone that emits; 0 unless the model is selective
    scaled_emissivity: np.ndarray  # [surface]; the emissivities that the areas are then scaled to


class ExchangeAreas:
    """Chooses reference states for one layout and one gas, and caches the areas of the latest."""

    def __init__(
        self,
        layout: Layout,
        firing: Firing,
        scaled: np.ndarray | None = None,
        cluster_of: np.ndarray | None = None,
    ) -> None:
        """``firing`` gives the gas's composition and its model. ``scaled`` marks the surfaces that
        scaling applies to, and ``cluster_of`` is each surface's cluster."""
        self.layout = layout
        self.firing = firing
        self.volumes = layout.volumes()  # m³, [gas zone]
        self.beam_length = layout.beam_length() if layout.gases else 0.0  # m
        self._is_scaled = np.zeros(len(layout.areas), bool) if scaled is None else scaled
        self.model = firing.model
        # Fixed grey gases need a named model, some gas, and symmetric direct areas.
        self._uses_fixed_greys = False
        if isinstance(self.model, str) and self.beam_length and layout.reciprocal:
            max_zones = MAX_ZONES_BY_GAS_MODEL.get(self.model, np.inf)
            self._uses_fixed_greys = len(layout.areas) > max_zones
        if self._uses_fixed_greys and self.model == "selective":
            self.model = "edwards"  # the selective model is itself a short cut for these bands
        self._cluster_of = None
        if cluster_of is not None and layout.reciprocal and self.model != "selective":
            # The surroundings are a cluster of their own.
            self._cluster_of = np.append(cluster_of, cluster_of.max() + 1)
        is_large = len(layout.areas) > MAX_UNCOMPRESSED_ZONES
        self._is_first_stored = self._cluster_of is not None and is_large
        self._direct_cache = LruCache[dict[int, np.ndarray]](1)
        self._total_cache = LruCache[bands.TotalExchangeAreas](2)

    def updated_reference(
        self,
        reference: ReferenceState | None,
        emissivity: np.ndarray,
        surface_temperature: np.ndarray,
        gas_temperature: np.ndarray,
        concentration: np.ndarray,
    ) -> ReferenceState:
        """The reference state to use now: the very same object, unless something has drifted.

        The arrays are the present values, with temperatures in K. ``surface_temperature`` includes
        the surroundings, and ``emissivity`` does not. Fields that have not drifted are kept where
        they can be, since they are the keys of the cached areas.
        """
        emitter_temperature = np.append(surface_temperature, gas_temperature)
        if self.model != "selective":  # no other model's areas depend on it; zeros never drift
            emitter_temperature = emitter_temperature * 0
        mean_gas = 0.0
        if gas.depends_on_temperature(self.model):
            mean_gas = float(gas_temperature @ self.volumes / self.volumes.sum())
        present = ReferenceState(
            mean_gas, concentration, emissivity, emitter_temperature, emissivity
        )
        if reference is None:
            return present

        # The gas has drifted: new direct and total areas.
        concentration_drift = np.abs(concentration - reference.concentration).max(initial=0)
        if concentration_drift > _MAX_CONCENTRATION_DRIFT:
            return present
        if not abs(mean_gas - reference.gas_temperature) <= _MAX_TEMPERATURE_DRIFT:  # or is NaN
            if not self._uses_fixed_greys:
                return present
            # Fixed grey gases need only new weights.
            reference = reference._replace(gas_temperature=mean_gas, scaled_emissivity=emissivity)

        # The surfaces have drifted: new total areas, from the same direct ones.
        if self._emissivity_drifted(reference, emissivity) or _emitters_drifted(
            reference, emitter_temperature
        ):
            return present._replace(
                gas_temperature=reference.gas_temperature, concentration=reference.concentration
            )

        # A smaller drift: the same total areas, scaled anew.
        if np.abs(emissivity - reference.scaled_emissivity).max() > _MAX_EMISSIVITY_DRIFT:
            return reference._replace(scaled_emissivity=emissivity)
        return reference

    def _emissivity_drifted(self, reference: ReferenceState, emissivity: np.ndarray) -> bool:
        """Whether the change Δε is too great for scaling, on any one surface or on average.

        The mean relative drift is Σ ε |Δε| / Σ ε², over the surfaces that may be scaled.
        """
        drift = np.abs(emissivity - reference.emissivity)
        scalable = reference.emissivity * self._is_scaled  # ε, or 0 where scaling does not apply
        return bool(
            (drift > np.maximum(_MAX_SCALED_DRIFT * scalable, _MAX_EMISSIVITY_DRIFT)).any()
            or drift @ scalable > _MAX_MEAN_SCALED_DRIFT * scalable @ scalable
        )

    def total_areas_at(
        self, reference: ReferenceState
    ) -> tuple[bands.TotalExchangeAreas, np.ndarray, np.ndarray]:
        """The total exchange areas, the factors that scale them, and the bands' emission.

        The factors are [surface], with a last 1 for the surroundings. The emission is σ aₖ(T) in
        W/(m² K⁴), [band, tabulated T], where aₖ is the band's fraction of black-body radiation.
        """
        spectrum = self._spectrum(reference.gas_temperature, reference.concentration)
        weights = spectrum.weights  # aₖ, [tabulated T, band]
        if self.model == "selective":  # one band holds everything
            weights = np.ones_like(weights[:, :1])
        direct_key = (
            0.0 if self._uses_fixed_greys else reference.gas_temperature,
            reference.concentration.tobytes(),
        )
        total_key = (
            direct_key,
            reference.emissivity.tobytes(),
            reference.emitter_temperature.tobytes(),
        )
        compute = functools.partial(
            self._compute_total_areas, reference, direct_key, spectrum, weights
        )
        if self._is_first_stored:
            self._is_first_stored = False
            compute = functools.partial(self._stored, compute, reference, spectrum)
        total = self._total_cache.get(total_key, compute)
        new_emissivity = reference.scaled_emissivity.clip(_MIN_EMISSIVITY)
        ratios = new_emissivity / reference.emissivity.clip(_MIN_EMISSIVITY)
        factors = np.append(np.where(self._is_scaled, ratios, 1), 1)
        return total, factors, np.ascontiguousarray(SIGMA * weights.T)

    def _stored(
        self,
        compute: Callable[[], bands.TotalExchangeAreas],
        reference: ReferenceState,
        spectrum: gas.Spectrum,
    ) -> bands.TotalExchangeAreas:
        """The areas, from the cache that holds the rays. Heats of one charge start alike."""
        flue_gas = self.model, self.firing.co2, self.firing.h2o
        inputs = (*vars(self.layout).values(), self._cluster_of, *flue_gas, *reference, *spectrum)
        key = (*inputs, cache.code_version("atmosphere"))
        return bands.from_arrays(cache.cached("radiation", key, lambda: bands.to_arrays(compute())))

    def _spectrum(self, gas_temperature: float, concentration: np.ndarray) -> gas.Spectrum:
        """Each band's absorption coefficient in each gas zone, and its weights aₖ(T)."""
        flue_gas = self.model, self.firing.co2, self.firing.h2o, gas_temperature, self.beam_length
        if self._uses_fixed_greys:
            undiluted = gas.spectrum(*flue_gas, np.ones(1))
            return fixed_grey_spectrum(undiluted, self.beam_length, concentration)
        return gas.spectrum(*flue_gas, concentration)

    def _compute_total_areas(
        self,
        reference: ReferenceState,
        direct_key: Hashable,
        spectrum: gas.Spectrum,
        weights: np.ndarray,
    ) -> bands.TotalExchangeAreas:
        """Solve the reflections in each band. Iterators keep few of the matrices in memory."""
        surfaces = len(self.layout.areas) + 1  # with the surroundings
        matrix_bytes = _BYTES_PER_AREA * surfaces**2
        band_numbers = range(len(spectrum.absorption))
        is_kept = len(band_numbers) * matrix_bytes <= _MAX_CACHED_BYTES
        kept = self._direct_cache.get(direct_key, dict) if is_kept else {}

        def direct_areas(band: int) -> np.ndarray:
            if not is_kept:
                return self.layout.direct_areas(spectrum.absorption[band])
            if band not in kept:
                kept[band] = self.layout.direct_areas(spectrum.absorption[band])
            return kept[band].copy()  # since the solve overwrites them

        def total_areas(band: int) -> np.ndarray:
            if self.layout.reciprocal:
                return exchange.reciprocal_total_areas(direct_areas(band), reference.emissivity)
            return exchange.total_areas(direct_areas(band)[None], reference.emissivity)[0]

        totals: Iterable[np.ndarray]
        if self.model == "selective":
            direct = exchange.spectrum_averaged_areas(
                map(direct_areas, band_numbers), spectrum, reference.emitter_temperature
            )
            totals = exchange.total_areas(direct, reference.emissivity)
        else:
            threads = int(_MAX_CACHED_BYTES // matrix_bytes) if surfaces > _THREADED_ZONES else 1
            totals = map_in_threads(total_areas, band_numbers, threads)

        # To save time in use, the bands' matrices are merged into a few linear combinations. These
        # must fit the weights at every state of the gas in which the areas will be used.
        weights_by_gas_state = weights[None]
        if self._uses_fixed_greys:
            spectra = (self._spectrum(t, reference.concentration) for t in _SAMPLE_GAS_TEMPERATURES)
            weights_by_gas_state = np.array([sample.weights for sample in spectra])
        return bands.merge_bands(totals, weights_by_gas_state, surfaces, self._cluster_of)


def _emitters_drifted(reference: ReferenceState, temperature: np.ndarray) -> bool:
    """Whether the selective model's emitters, now at ``temperature`` (K), have drifted too much.

    Either one has drifted too far, or the range of their drifts is too wide.
    """
    moved = temperature != reference.emitter_temperature  # the surroundings never move
    if not moved.any():
        return False
    drift = (temperature - reference.emitter_temperature)[moved]
    max_range = max(_DIFFERENTIAL_DRIFT, _RELATIVE_DIFFERENTIAL_DRIFT * np.ptp(temperature[moved]))
    return bool(np.abs(drift).max() > _MAX_TEMPERATURE_DRIFT or np.ptp(drift) > max_range)
