"""Total exchange areas: direct ones, with every reflection."""

import numpy as np

from thermoforge.radiation.gas import Spectrum
from thermoforge.radiation.sightlines import Sightlines

_DULLEST = 1e-9  # a perfect mirror everywhere would leave the radiosity undetermined


def direct_areas(lines: Sightlines, spectrum: Spectrum) -> np.ndarray:
    """[band, receiver, emitter]."""
    return np.array([lines.direct(absorption) for absorption in spectrum.absorption])


def as_if_grey(direct: np.ndarray, spectrum: Spectrum, temperature: np.ndarray) -> np.ndarray:
    """Selective view factors: one band, each column averaged over its emitter's spectrum."""
    grey = np.einsum("kij,jk->ij", direct, spectrum.weights_at(temperature))
    sensors = grey[len(temperature) :]
    sensors /= sensors.sum(axis=1, keepdims=True)
    return grey[None]


def total_areas(direct: np.ndarray, emissivity: np.ndarray) -> np.ndarray:
    """What each zone absorbs, in W, for each W/m² of each zone's black emissive power.

    ``direct`` is [band, receiver, emitter], with the surfaces first; ``emissivity`` is theirs.
    Every other zone is black. A column's sum over the emitters' rows is what that zone emits.
    """
    count, emissivity = len(emissivity), np.maximum(emissivity, _DULLEST)
    total = np.empty_like(direct)
    for band, areas in enumerate(direct):
        sizes = areas[: areas.shape[1], :count].sum(axis=0)
        reflected = areas[:count] * ((1 - emissivity) / sizes)[:, None]
        given = np.hstack([np.diag(emissivity), reflected[:, count:]])
        radiosity = np.linalg.solve(np.eye(count) - reflected[:, :count], given)
        total[band] = areas[:, :count] @ radiosity
        total[band, :, count:] += areas[:, count:]
        total[band, :count] *= emissivity[:, None]
    return total


def net_areas(total: np.ndarray) -> np.ndarray:
    """The same, with each zone's own emission taken off, so that a row gives its net gain."""
    size = total.shape[2]
    net = total.copy()
    net[:, np.arange(size), np.arange(size)] -= total[:, :size].sum(axis=1)
    return net
