"""Solves an ``Enclosure``: radiation alone, in the steady state, by Hottel's zone method.

The zones are, in order: the patches of the grey, diffuse surfaces; the ambient, which is black and
takes the rays that leave; and the volumes of gas. Each is isothermal. The gas is a set of grey
bands k, and zone i gains the net power, in W,

    Q_i = Σ_k Σ_j N_kij a_k(T_j) E_j,    E_j = σ T_j⁴.

E is the black-body emissive power in W/m², and a_k is the fraction of it that lies in band k. N_k
is the band's matrix of total exchange areas in m², which allow for reflections, with each zone's
own emission subtracted from the diagonal. Direct exchange areas come from ray tracing.

A zone has either a given temperature or a given supply of heat S, in W. Where the supply is given,
T follows from Q + S = 0. In a planar enclosure, areas, volumes and powers are per metre of depth.
"""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy.interpolate import make_interp_spline

from thermoforge.checks.invariants import check_equal
from thermoforge.errors import SolveError
from thermoforge.geometry.enclosure import scene_of
from thermoforge.geometry.scene import Scene, area_of, centroid_of
from thermoforge.model.base.declaration import refuse
from thermoforge.model.cases.enclosure import Enclosure, Surface, gas_names, gases_of
from thermoforge.model.furnaces.gas import FlueGas
from thermoforge.radiation import exchange, gas
from thermoforge.radiation.kernels import SIGMA, blackbody_power
from thermoforge.radiation.ray_paths import RayPaths, trace_scene
from thermoforge.report.page import Page
from thermoforge.report.pages.enclosure import layout_page
from thermoforge.results.enclosure import EnclosureResult
from thermoforge.results.record import variable_from_si

_RAYS = 1_000_000
_MAX_ITERATIONS = 100
_TOLERANCE = 1e-11  # on Newton's correction, over the greatest emissive power
_MAX_CONDITION_NUMBER = 1e13  # beyond this, the Jacobian counts as singular
_SPECTRUM_TOLERANCE = 1e-3  # K; the bands are made again when a temperature has moved further
_MIN_FIRST_GUESS = 300  # K
_MAX_H2O_SPREAD = 0.1  # in H2O / (CO2 + H2O), between gas zones, without a warning


class _Solution(NamedTuple):
    temperature: np.ndarray  # K, [zone]
    gains: np.ndarray  # Q in W, [zone]
    net_areas: np.ndarray  # N
    spectrum: gas.Spectrum
    spectrum_temperature: np.ndarray  # K, [gas zone]; that for which the spectrum was made


def _trace_rays(scene: Scene) -> RayPaths:
    # With many gas zones, fewer rays are traced. A ray's cost grows as the square of the number of
    # zones that it crosses, but it also samples every pair of them.
    return trace_scene(scene, int(_RAYS / np.clip(len(scene.gases) / 2, 1, 16)))


def preview(case: Enclosure) -> Page:
    _trace_rays(scene_of(case))  # this refuses an enclosure that leaks rays
    return layout_page(case)


class _Gases:
    """The gas zones, and their spectrum. A zone is either flue gas or a grey gas.

    All flue gas shares the bands of one mixture, the mean by volume. Each zone's absorption follows
    its concentration: its CO2 and H2O together, over the mixture's. The arrays are [gas zone].
    """

    def __init__(self, case: Enclosure, ray_paths: RayPaths) -> None:
        self.zones = gases_of(case)
        self.volumes = ray_paths.volumes()
        self.beam_length = ray_paths.beam_length()  # m; the mean beam length
        for zone, volume in zip(self.zones, self.volumes, strict=True):
            if not volume:
                refuse(zone, "points", "expected a region inside the enclosure")
        flue = [(z.co2, z.h2o) if isinstance(z, FlueGas) else (0, 0) for z in self.zones]
        self.pressures = np.reshape(flue, (-1, 2)).astype(float)  # [zone, (CO2, H2O)], atm
        # 1/m; the absorption coefficient of each zone that is a grey gas.
        self.grey = np.array([0.0 if isinstance(z, FlueGas) else z.absorption for z in self.zones])
        # The first flue zone's gas model serves for all. With no flue gas, 0.0 is a placeholder.
        self.model = next((z.model for z in self.zones if isinstance(z, FlueGas)), 0.0)
        self.is_flue = np.array([isinstance(zone, FlueGas) for zone in self.zones], bool)
        self.mixture = np.zeros(2)
        if self.is_flue.any():
            self.mixture = np.average(self.pressures, axis=0, weights=self.volumes * self.is_flue)
        self.co2, self.h2o = self.mixture

    def spectrum(self, temperature: np.ndarray) -> gas.Spectrum:
        """The bands' absorption coefficients and weights, at the gas zones' temperatures in K."""
        if not self.is_flue.any():
            return gas.grey_spectrum(self.grey)
        if self.mixture.any():
            concentration = self.pressures.sum(axis=1) / self.mixture.sum()
        else:  # no CO2 or H2O at all, so there is no ratio to take
            concentration = self.is_flue.astype(float)
        absorption, weights = gas.spectrum(*self._mixture_at(temperature), concentration)
        return gas.Spectrum(absorption + self.grey, weights)

    def _mixture_at(self, temperature: np.ndarray) -> tuple[gas.Model, float, float, float, float]:
        mean_temperature = np.average(temperature, weights=self.volumes * self.is_flue)
        return self.model, self.co2, self.h2o, mean_temperature, self.beam_length

    def wavelength_ranges(self, temperature: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
        """As in ``gas``. The selective model has none, since it is solved as one band."""
        if not self.is_flue.any() or self.model == "selective":
            return None
        return gas.wavelength_ranges(*self._mixture_at(temperature))

    def warnings(self, temperature: np.ndarray) -> list[str]:
        """Warn if the gas model is outside its range, or one mixture cannot stand for all zones."""
        if not self.is_flue.any():
            return []
        flue = temperature[self.is_flue]
        texts = gas.range_warnings(
            self.model, self.co2, self.h2o, flue.min(), flue.max(), self.beam_length
        )
        absorbing = self.pressures[self.pressures.any(axis=1)]
        if absorbing.size and np.ptp(absorbing[:, 1] / absorbing.sum(axis=1)) > _MAX_H2O_SPREAD:
            texts.append(
                "The gas zones differ in their ratio of H2O to CO2, but all take the mean's bands."
            )
        return texts


def solve(case: Enclosure) -> EnclosureResult:
    scene = scene_of(case)
    ray_paths = _trace_rays(scene)
    names = [surface.name for surface in case.surfaces]
    gases = _Gases(case, ray_paths)
    ambient = len(scene.zones)  # its index, after the surfaces' zones and before the gas's
    surface_of = np.array([names.index(name) for name in scene.names])  # by zone
    surfaces = [case.surfaces[index] for index in surface_of]

    declared = [
        *(s.temperature for s in surfaces),
        case.ambient or 0.0,
        *(z.temperature for z in gases.zones),
    ]
    temperature = np.array(declared, dtype=float)  # NaN where it is to be found
    supplied = np.concatenate(  # S
        [
            ray_paths.areas * [s.heat_flux or 0 for s in surfaces],
            [0],
            gases.volumes * [z.heat_release or 0 for z in gases.zones],
        ]
    )
    emissivity = np.array([surface.emissivity for surface in surfaces], dtype=float)
    solution = _solve_balance(case, ray_paths, gases, emissivity, temperature, supplied)
    temperature, gains, *_ = solution
    band_gains, band_variables = _by_band(gases, solution)

    gains[np.abs(gains) < 1e-10 * np.abs(gains).max()] = 0  # a re-radiating zone's rounding error
    # A view factor is F_ij = s_i s_j / A_i. The direct exchange areas s_i s_j are those of a clear
    # gas, summed over each surface's zones. The incidence matrix is [zone, surface or ambient].
    incidence = np.eye(len(names) + 1)[np.append(surface_of, len(names))]
    direct = ray_paths.direct_areas(np.zeros(ray_paths.gases))[: ambient + 1, : ambient + 1]
    by_surface = (incidence.T @ direct @ incidence)[:-1]
    view_factors = by_surface / by_surface.sum(axis=1, keepdims=True)
    per = "/m" if scene.planar else ""
    data = xr.Dataset(
        {
            "view_factor": (("surface", "seen"), view_factors),
            "zone_surface": ("zone", surface_of),
            "zone_place": variable_from_si(
                ("zone", "xyz"), [centroid_of(zone) for zone in scene.zones], "m"
            ),
            "zone_area": variable_from_si("zone", ray_paths.areas, f"m^2{per}"),
            "zone_temperature": variable_from_si("zone", temperature[:ambient], "degC"),
            "zone_flux": variable_from_si("zone", gains[:ambient] / ray_paths.areas, "W/m^2"),
            "zone_band_flux": variable_from_si(
                ("zone", "band"), band_gains[:ambient] / ray_paths.areas[:, None], "W/m^2"
            ),
            **band_variables,
            "ambient_gain": variable_from_si((), gains[ambient], f"W{per}"),
            "gas_temperature": variable_from_si("gas", temperature[ambient + 1 :], "degC"),
            "gas_gain": variable_from_si("gas", gains[ambient + 1 :], f"W{per}"),
            "gas_volume": variable_from_si("gas", gases.volumes, f"m^3{per}"),
        }
    )
    warnings = gases.warnings(temperature[ambient + 1 :])
    for surface, area in zip(case.surfaces, np.bincount(surface_of, ray_paths.areas), strict=True):
        warnings += check_equal(f"The area of {surface.name!r}", area, _declared_area(surface))
    return EnclosureResult(case, data, warnings, defect=ray_paths.defect, gases=gas_names(case))


def _by_band(gases: _Gases, solution: _Solution) -> tuple[np.ndarray, dict[str, Any]]:
    """Each zone's gain in W, [zone, band]; and the bands' edges, if they are ranges of wavelength.

    The solution merges ranges of equal absorption into one grey band. Here they are apart again.
    """
    temperature = solution.temperature
    ranges = gases.wavelength_ranges(solution.spectrum_temperature)
    grey_weights = solution.spectrum.weights
    edges, weights = ranges or (None, grey_weights[:, None] * np.eye(grey_weights.shape[1]))
    weights_at = make_interp_spline(gas.TEMPERATURES, weights, k=1)
    emitted = weights_at(temperature.clip(max=gas.TEMPERATURES[-1]))  # [zone, range, grey band]
    emitted *= blackbody_power(temperature)[:, None, None]
    gains = np.einsum("kij,jrk->ir", solution.net_areas, emitted, optimize=True)
    if edges is None:
        return gains, {}
    return gains, {
        "band_lower": variable_from_si("band", edges[:-1], "um"),
        "band_upper": variable_from_si("band", edges[1:], "um"),
    }


def _declared_area(surface: Surface) -> float:
    """The area of a polygon in m², or the length in m of a planar enclosure's polyline."""
    points = np.array(surface.points, dtype=float)
    if points.shape[1] == 2:
        return float(np.linalg.norm(np.diff(points, axis=0), axis=1).sum())
    return area_of([points])


def _solve_balance(
    case: Enclosure,
    ray_paths: RayPaths,
    gases: _Gases,
    emissivity: np.ndarray,
    temperature: np.ndarray,
    supplied: np.ndarray,
) -> _Solution:
    """Solve Q + S = 0 by Newton's method.

    ``temperature`` is NaN where it is unknown, ``supplied`` is S, and ``emissivity`` is that of the
    surfaces' zones. The unknowns are the emissive powers, in which a grey problem is linear. The
    Jacobian is

        ∂Q_i/∂E_j = Σ_k N_kij (a_k + (T_j / 4) da_k/dT).

    It leaves out the change of N with temperature, but N is made again if the gas model has such a
    change. The "selective" gas model averages the direct areas over each emitter's spectrum, which
    leaves one band.
    """
    unknown = np.isnan(temperature)
    in_gas = slice(ray_paths.ambient + 1, None)
    temperature[unknown] = max(np.nanmax(temperature), _MIN_FIRST_GUESS)
    net_areas = None  # N, [band, absorbing zone, emitting zone]
    spectrum_temperature = temperature.copy()
    for _ in range(_MAX_ITERATIONS):
        if net_areas is None or (
            gas.depends_on_temperature(gases.model)
            and np.abs(temperature - spectrum_temperature).max() > _SPECTRUM_TOLERANCE
        ):
            spectrum = gases.spectrum(temperature[in_gas])
            spectrum_temperature = temperature.copy()
            direct = exchange.direct_areas(ray_paths, spectrum)
            if gases.model == "selective":
                direct = exchange.spectrum_averaged_areas(direct, spectrum, temperature)
                spectrum = gas.grey_spectrum(gases.grey)
            net_areas = exchange.net_areas(exchange.total_areas(direct, emissivity))
        emissive_power = blackbody_power(temperature)
        weights = spectrum.weights_at(temperature).T  # a, [band, zone]
        gains = np.einsum("kij,kj->i", net_areas, weights * emissive_power)
        solution = _Solution(temperature, gains, net_areas, spectrum, spectrum_temperature[in_gas])
        if not unknown.any():
            return solution

        # da/dT, by a central difference over 1 K.
        weight_derivatives = (
            spectrum.weights_at(temperature + 0.5).T - spectrum.weights_at(temperature - 0.5).T
        )
        band_derivatives = weights + weight_derivatives * temperature / 4
        jacobian = np.einsum("kij,kj->ij", net_areas, band_derivatives)[np.ix_(unknown, unknown)]
        # Zones differ widely in area, so the rows are equilibrated before the test of singularity.
        row_scale = np.abs(jacobian).max(axis=1, keepdims=True)
        if not row_scale.all() or np.linalg.cond(jacobian / row_scale, 1) > _MAX_CONDITION_NUMBER:
            problem = "some zones exchange heat with nothing of known temperature"
            refuse(case, "surfaces", problem, value="...")  # the message shows no one surface
        residual = (gains + supplied)[unknown]
        correction = -np.linalg.solve(jacobian / row_scale, residual / row_scale[:, 0])
        if np.abs(correction).max() <= _TOLERANCE * emissive_power.max():
            return solution

        # A temperature may at most halve in one iteration, so E stays positive.
        corrected = np.maximum(emissive_power[unknown] + correction, emissive_power[unknown] / 16)
        temperature[unknown] = (corrected / SIGMA) ** 0.25
        if temperature[unknown].min() < 0.01 and (supplied < 0).any():  # K; it has kept halving
            problem = "more heat is drawn off than could arrive even at absolute zero"
            cooled = [surface.name for surface in case.surfaces if (surface.heat_flux or 0) < 0]
            refuse(case, "surfaces", problem, cooled)
    raise SolveError("the enclosure's balance did not converge")
