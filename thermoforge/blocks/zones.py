"""Joins the fine mesh of conduction to the coarse zones of radiation (Hottel's zonal method).

A *face* is a node of the conduction mesh that is exposed to the furnace: on a *piece*, which is one
meshed body, or on the hot side of a wall of the lining. A *zone* is a patch of surface that
radiates as one. A face may straddle zones, and its *weight* w in a zone is the fraction of the
zone's area that it makes up. So a zone's weights sum to one.

The radiation model is given each zone's mean temperature and black-body emissive power,

    T_zone = Σ w T,    E_zone = Σ w σT⁴.

It returns an ``Exposure``, from which each face of the zone gains the heat flow

    Q = w (absorbed − emitting area · σT⁴ − convective conductance · T).

Q is in W, σ is the Stefan-Boltzmann constant, and the three terms in words are the ``Exposure``'s.
A face thus absorbs its zone's mean irradiation, but emits at its own temperature T (K). Summed over
the faces, Q is exactly the zone's net gain at T_zone and E_zone, so energy is conserved.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from thermoforge.blocks.piece import Piece
from thermoforge.blocks.surfaces import Surfaces
from thermoforge.geometry.strips import Patch
from thermoforge.radiation import kernels
from thermoforge.runtime.compiled import compiled, inner

_ZONES_INTERLEAVED = 16  # so many zones take turns; see ``_interleaved_order``
_blackbody_power = inner(kernels.blackbody_power)


class ZonedPiece(NamedTuple):
    """A piece, the patches of its surface, and the zone of each patch."""

    piece: Piece
    patches: Sequence[Patch]  # each lists its nodes, and their areas within it
    zones: Sequence[int]

    def exposed_areas(self) -> np.ndarray:
        """Each node's area that lies in some zone, in m².

        A 2-D section's patches have areas per metre, so they are multiplied by the piece's
        ``extent``, the length in m that it stands for. A 3-D mesh has the extent 1.
        """
        return np.bincount(*self.nodes_and_areas(), self.piece.size) * self.piece.extent

    def nodes_and_areas(self) -> tuple[np.ndarray, np.ndarray]:
        """Those of all the patches, end to end."""
        nodes = np.concatenate([patch.nodes for patch in self.patches])
        return nodes, np.concatenate([patch.areas for patch in self.patches])


class Exposure(NamedTuple):
    """The heat that each zone gains, as a function of its own temperature. The arrays are [zone].

    net power = absorbed − emitting area · σT⁴ − convective conductance · T

    Contact with another zone counts as convection does: its conductance adds to h A, and that
    conductance times the other zone's temperature adds to ``absorbed``. Here h is the convection
    coefficient, A the zone's area and ε its emissivity.
    """

    absorbed: np.ndarray  # W; the absorbed irradiation, plus h A T_gas of convection
    emitting_area: np.ndarray  # m²; the effective ε A
    convective_conductance: np.ndarray  # W/K; h A

    def select(self, zones: np.ndarray | int) -> "Exposure":
        """The exposure of only these zones."""
        return Exposure(
            self.absorbed[zones], self.emitting_area[zones], self.convective_conductance[zones]
        )

    def net_power(
        self, emissive_power: np.ndarray | float, temperature: np.ndarray | float
    ) -> np.ndarray:
        """In W, given each zone's mean σT⁴ (W/m²) and mean T (K)."""
        return (
            self.absorbed
            - self.emitting_area * emissive_power
            - self.convective_conductance * temperature
        )

    def conductance(self, temperature: np.ndarray) -> np.ndarray:
        """−d(net power)/dT = convective conductance + 4 σT³ · emitting area, in W/K."""
        return self.convective_conductance - kernels.net_flux_derivative(
            temperature, self.emitting_area
        )


class ZoneMeans(NamedTuple):
    """Means over each zone's area, [zone]."""

    temperature: np.ndarray  # K
    emissive_power: np.ndarray  # W/m²; the mean of σT⁴

    def set_temperature(self, zones: np.ndarray, temperature: float) -> None:
        """Make these zones isothermal, in place."""
        self.temperature[zones] = temperature
        self.emissive_power[zones] = kernels.blackbody_power(temperature)


class Zones:
    """The weights of the faces in the zones, and the sums that pass values between the two.

    A zone has no faces if no conduction is solved behind it, as with a water-cooled skid. Its means
    are then the fixed ones in ``faceless``: ambient, unless the caller sets another temperature.
    """

    def __init__(
        self, surfaces: Surfaces, charge: Sequence[ZonedPiece], lining_zones: np.ndarray, count: int
    ) -> None:
        """``lining_zones`` is the zone of each wall, and ``count`` the number of all the zones."""
        parts = []  # for each piece: its patches' faces, their zones, and their areas
        for zoned, piece_faces, piece_nodes in zip(
            charge, surfaces.faces_of, surfaces.piece_nodes, strict=True
        ):
            nodes, areas = zoned.nodes_and_areas()
            zones = np.repeat(zoned.zones, [len(patch.nodes) for patch in zoned.patches])
            parts.append([piece_faces[np.searchsorted(piece_nodes, nodes)], zones, areas])
        # A wall's hot face is the whole of its zone, so any area gives it the weight 1.
        hot_faces = np.arange(len(surfaces.exposed_nodes), len(surfaces.faces))
        parts.append([hot_faces, lining_zones, np.ones(len(hot_faces))])
        faces, zones, areas = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
        # A piece and its mirror images list the same faces in the same zones.
        pairs, pair_of = np.unique(zones * len(surfaces.faces) + faces, return_inverse=True)
        zones, faces = np.divmod(pairs, len(surfaces.faces))
        areas = np.bincount(pair_of, areas)
        order = _interleaved_order(zones)
        faces = faces[order].astype(np.uint32)
        zones = zones[order].astype(np.uint32)
        areas = areas[order]

        self.surfaces = surfaces
        # The sparse matrix of w, in coordinate form: the face, the zone and w of each entry.
        self.face_weights = faces, zones, areas / np.bincount(zones, areas, count)[zones]
        self.has_faces = np.bincount(zones, minlength=count) > 0
        self.faceless = ZoneMeans(np.zeros(count), np.zeros(count))  # zero where there are faces
        self.faceless.set_temperature(~self.has_faces, surfaces.lining.ambient)

    def means(self, face_temperature: np.ndarray) -> ZoneMeans:
        """T_zone and E_zone, from the temperatures [face] in K."""
        means = ZoneMeans(self.faceless.temperature.copy(), self.faceless.emissive_power.copy())
        _add_zone_means(*self.face_weights, face_temperature, *means)
        return means

    def emissivity(self, face_temperature: np.ndarray, vector: np.ndarray) -> np.ndarray:
        """Each zone's mean Σ w ε, or 0 if it has no faces.

        The state ``vector`` gives the oxide scale, which changes ε.
        """
        faces, zones, weights = self.face_weights
        surfaces = self.surfaces
        of_pieces = surfaces.piece_emissivity(
            face_temperature[: len(surfaces.exposed_nodes)], vector
        )
        of_lining = surfaces.lining.emissivity(face_temperature[surfaces.hot_faces])
        emissivity = np.append(of_pieces, of_lining)
        return np.bincount(zones, weights * emissivity[faces], len(self.has_faces))

    def distribute(self, totals: np.ndarray) -> np.ndarray:
        """Divide each zone's total among its faces by area: from [zone] to [face]."""
        faces, zones, weights = self.face_weights
        return np.bincount(faces, weights * totals[zones], len(self.surfaces.faces))

    def add_heat(
        self,
        exposure: tuple[np.ndarray, np.ndarray, np.ndarray],
        face_temperature: np.ndarray,
        face_heat: np.ndarray,
    ) -> None:
        """Add Q to ``face_heat`` (W, [face]), given an ``Exposure`` or its three arrays."""
        _add_face_heat(*self.face_weights, *exposure, face_temperature, face_heat)

    def conductance(self, exposure: Exposure, face_temperature: np.ndarray) -> np.ndarray:
        """−dQ/dT of each face, in W/K, at fixed irradiation. It is the sum over the face's zones of

        w (convective conductance + 4 σT³ · emitting area).
        """
        conductance = np.zeros(len(face_temperature))
        _add_face_conductance(*self.face_weights, *exposure[1:], face_temperature, conductance)
        return conductance


def _interleaved_order(zones: np.ndarray) -> np.ndarray:
    """An order for the matrix's entries in which neighbouring zones take turns.

    Within each batch of _ZONES_INTERLEAVED zones come the first entries of all, then the second,
    and so on. Successive additions then go to different sums, so the processor can overlap them.
    """
    by_zone = np.argsort(zones, kind="stable")
    zones = zones[by_zone]
    rank_in_zone = np.arange(len(zones)) - np.searchsorted(zones, zones)
    return by_zone[np.lexsort((rank_in_zone, zones // _ZONES_INTERLEAVED))]


# These kernels take the tuples' arrays one by one, which Numba unpacks faster.
@compiled
def _add_zone_means(
    faces: np.ndarray,
    zones: np.ndarray,
    weights: np.ndarray,
    face_temperature: np.ndarray,
    zone_temperature: np.ndarray,
    emissive_power: np.ndarray,
) -> None:
    for entry, zone in enumerate(zones):
        zone_temperature[zone] += weights[entry] * face_temperature[faces[entry]]
        emissive_power[zone] += weights[entry] * _blackbody_power(face_temperature[faces[entry]])


@compiled
def _add_face_heat(
    faces: np.ndarray,
    zones: np.ndarray,
    weights: np.ndarray,
    absorbed: np.ndarray,
    emitting_area: np.ndarray,
    convective_conductance: np.ndarray,
    face_temperature: np.ndarray,
    face_heat: np.ndarray,
) -> None:
    for entry, zone in enumerate(zones):
        temperature = face_temperature[faces[entry]]
        face_heat[faces[entry]] += weights[entry] * (
            absorbed[zone]
            - emitting_area[zone] * _blackbody_power(temperature)
            - convective_conductance[zone] * temperature
        )


@compiled
def _add_face_conductance(
    faces: np.ndarray,
    zones: np.ndarray,
    weights: np.ndarray,
    emitting_area: np.ndarray,
    convective_conductance: np.ndarray,
    face_temperature: np.ndarray,
    conductance: np.ndarray,
) -> None:
    for entry, zone in enumerate(zones):
        radiative = 4 * kernels.SIGMA * face_temperature[faces[entry]] ** 3 * emitting_area[zone]
        conductance[faces[entry]] += weights[entry] * (convective_conductance[zone] + radiative)
