"""Total exchange areas from direct ones, by Hottel's zonal method for grey, diffuse surfaces.

The *direct* exchange area s_ij (m²) is the power that reaches zone i straight from zone j, for
each W/m² that leaves j; if i is a gas zone, only the power that it absorbs counts. In a clear gas
s_ij is the area A_j times the view factor from j to i. The *total* exchange area S_ij includes
every reflection: zone i absorbs S_ij E_j of the emission of zone j, where E is the black-body
emissive power within the band. S follows from eliminating the radiosity J in

    A_i G_i = Σ_j s_ij J_j,        J_i = ε_i E_i + ρ_i G_i,        ρ_i = 1 - ε_i

with G the irradiation and ε the emissivity. Each grey band of the gas has its own s and S.

Every matrix is [absorber, emitter]. The grey surfaces come first, and all later zones that emit,
gas zones included, are called *black* here: they reflect nothing, so that J = E. The last rows are
*sensors*: small black spheres, such as thermocouples, which disturb nothing and have no column.
A sensor's row is per m² of the sensor.
"""

from collections.abc import Iterable
from functools import reduce

import numpy as np
from scipy.linalg import cho_solve

from thermoforge.errors import SolveError
from thermoforge.radiation import cholesky
from thermoforge.radiation.compression import MAX_UNCOMPRESSED_ZONES
from thermoforge.radiation.gas import Spectrum
from thermoforge.radiation.ray_paths import RayPaths
from thermoforge.runtime.compiled import compiled

_MIN_EMISSIVITY = 1e-9  # among perfect reflectors the radiosity would be undetermined
_STRIP_ROWS = 32  # a strip of a matrix and its transpose then stay in the processor's cache


def direct_areas(ray_paths: RayPaths, spectrum: Spectrum) -> np.ndarray:
    """The direct exchange areas s in each band, [band, absorber, emitter] in m²."""
    return np.array([ray_paths.direct_areas(absorption) for absorption in spectrum.absorption])


def spectrum_averaged_areas(
    direct: Iterable[np.ndarray], spectrum: Spectrum, temperature: np.ndarray
) -> np.ndarray:
    """Antonov's selective view factors: one grey band, [1, absorber, emitter], in place of many.

        s_ij = Σ_k a_k(T_j) s_ij,k

    ``direct`` yields s in each band k, and a_k(T_j) is the fraction of black-body emission in that
    band at the emitter's ``temperature``, in K. The result is not reciprocal. The method is from
    V. I. Antonov's thesis on chamber furnaces (St Petersburg, 2002), at second hand.
    """
    weights = spectrum.weights_at(temperature).T  # [band, emitter]
    averaged = reduce(np.add, map(np.multiply, direct, weights))  # holds one band at a time
    # A sensor's view factors must still add up to one.
    sensor_rows = averaged[len(temperature) :]
    sensor_rows /= sensor_rows.sum(axis=1, keepdims=True)
    return averaged[None]


def total_areas(direct: np.ndarray, emissivity: np.ndarray) -> np.ndarray:
    """The total exchange areas S from the ``direct`` ones, both [band, absorber, emitter] in m².

    ``emissivity`` is that of each grey surface. With the subscripts r for those reflectors and b
    for the black zones, and R = diag(ρ/A), the radiosities solve

        (I - R s_rr) J_r = ε E_r + R s_rb E_b

    This is solved for a unit E of each emitter in turn. The areas need not be reciprocal.
    """
    surfaces = len(emissivity)
    emissivity = np.maximum(emissivity, _MIN_EMISSIVITY)
    total = np.empty_like(direct)
    for band, areas in enumerate(direct):
        surface_areas = _surface_areas(areas, surfaces)
        reflection = areas[:surfaces] * ((1 - emissivity) / surface_areas)[:, None]  # R s
        right_hand_sides = np.hstack([np.diag(emissivity), reflection[:, surfaces:]])
        radiosity = np.linalg.solve(np.eye(surfaces) - reflection[:, :surfaces], right_hand_sides)
        # The power that arrives from the grey and the black zones; a surface absorbs ε of it.
        total[band] = areas[:, :surfaces] @ radiosity
        total[band, :, surfaces:] += areas[:, surfaces:]
        total[band, :surfaces] *= emissivity[:, None]
    return total


def _surface_areas(direct: np.ndarray, surfaces: int) -> np.ndarray:
    """A of the grey surfaces in m², by the summation rule A_j = Σ_i s_ij, without the sensors."""
    emitters = direct.shape[1]
    return direct[:emitters, :surfaces].sum(axis=0)


def reciprocal_total_areas(direct: np.ndarray, emissivity: np.ndarray) -> np.ndarray:
    """``total_areas`` for one band with s_ij = s_ji, in a fifth of the work. Overwrites ``direct``.

    Let r be the reflecting surfaces, b the black zones and sensors, and D = diag(√(ρ/A)). Then
    C = I - D s_rr D is symmetric and positive definite, so it has a Cholesky factorisation, and

        S_rr = ε D⁻¹ (C⁻¹ - I) D⁻¹ ε
        S_br = s_br D C⁻¹ D⁻¹ ε,        S_rb = S_brᵀ
        S_bb = s_bb + s_br D C⁻¹ D s_rb
    """
    surfaces = len(emissivity)
    emitters = direct.shape[1]
    # ε is kept away from 0, where C may be singular, and from 1, where D⁻¹ is infinite.
    margin = 1e3 * _MIN_EMISSIVITY
    emissivity = np.clip(emissivity, margin, 1 - margin)
    d = np.sqrt((1 - emissivity) / _surface_areas(direct, surfaces))  # the diagonal of D
    c = np.empty((surfaces, surfaces), np.float32 if _suits_single_precision(emissivity) else float)
    _fill_reflection_matrix(direct, d, c)

    if not cholesky.factorise(c):
        raise SolveError("the reflections between the zones cannot be solved")

    scaled = direct[surfaces:, :surfaces] * d  # s_br D
    reflected = cho_solve((c.T, True), scaled.T.astype(c.dtype), check_finite=False).T  # s_br D C⁻¹
    total = direct
    total[surfaces:, surfaces:] += reflected @ scaled[: emitters - surfaces].T
    total[surfaces:, :surfaces] = reflected * (emissivity / d)
    total[:surfaces, surfaces:] = total[surfaces:emitters, :surfaces].T
    cholesky.invert_factor(c)
    _fill_surface_block(c, emissivity / d, total)
    return total


def _suits_single_precision(emissivity: np.ndarray) -> bool:
    """Whether the zones are many enough to need single precision, and it is safe.

    Single precision takes half the time. Its error is a few millionths of a zone's area, but would
    grow with a nearly black surface, or among surfaces that reflect nearly everything.
    """
    return (
        len(emissivity) > MAX_UNCOMPRESSED_ZONES
        and 0.1 <= emissivity.min() <= emissivity.max() <= 0.98
    )


@compiled
def _fill_reflection_matrix(direct: np.ndarray, d: np.ndarray, c: np.ndarray) -> None:
    """Write C = I - D s_rr D into ``c``."""
    for row in range(len(d)):
        for column in range(len(d)):
            entry = direct[row, column] * d[row] * d[column]
            # Products of tinier entries would underflow, which is very slow on some processors.
            c[row, column] = -entry if abs(entry) > 1e-14 else 0.0
        c[row, row] += 1


@compiled
def _fill_surface_block(inverse: np.ndarray, scale: np.ndarray, total: np.ndarray) -> None:
    """Write S_rr into ``total``, from the upper triangle of C⁻¹ and the ``scale`` ε D⁻¹."""
    surfaces = len(scale)
    for first_row in range(0, surfaces, _STRIP_ROWS):
        for column in range(first_row, surfaces):
            for row in range(first_row, min(first_row + _STRIP_ROWS, column + 1)):
                # The comparison is the identity matrix's entry, in C⁻¹ - I.
                area = (inverse[row, column] - (row == column)) * scale[row] * scale[column]
                total[row, column] = total[column, row] = area


def net_areas(total: np.ndarray) -> np.ndarray:
    """The matrix N whose product with E is each zone's net gain, [band, absorber, emitter] in m².

        N_ij = S_ij - δ_ij Σ_l S_lj

    The sum is the emitting area of zone j (εA for a surface), since all it emits is absorbed.
    Sensors are left out of the sum, and their rows are unchanged: they give the irradiation.
    """
    emitters = total.shape[2]
    diagonal = np.arange(emitters)
    net = total.copy()
    net[:, diagonal, diagonal] -= total[:, :emitters].sum(axis=1)
    return net
