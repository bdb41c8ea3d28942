"""A piece as FiPy's cells, whose energies are then the unknowns of its conduction.

The piece keeps its nodes, since the links and the measures read those. But they hold no heat. Their
temperatures follow from the cells', and the watts that links give them pass to the faces and cells.

The surface is above the cell behind it by the drop that its flux q makes across half a cell. That
drop takes the time τ = depth² / (2 a) to build up, with a the diffusivity. So it is found from a
*lagged* flux p, with τ dp/dt = q - p. Without that a surface would jump with its flux, and in
boiling, where q falls as T rises, its temperature would have several values.

A node here is a solved node, which may stand for several mirror images. A *surface face* is one of
FiPy's exterior faces, and a *side* is a face as one of its two cells sees it.
"""

import functools
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from thermoforge.blocks.blocks import Blocks
from thermoforge.blocks.piece import Piece
from thermoforge.conduction import properties
from thermoforge.fipy_solver.geometry import CellGeometry
from thermoforge.fipy_solver.meshing import NotServed
from thermoforge.fipy_solver.properties import PropertyIntegral
from thermoforge.meshes.mesh import Mesh

# A face of prescribed temperature may lie this far inside its cell's point, as a fraction of the
# distance to the centroid. Its temperature is then imposed at that point, which is a local error.
_MAX_HELD_OUTSIDE = 0.5
# A surface node may pass the cells' range by this many times the drop from its face to a centroid.
_LEEWAY = 8.0
_TYPICAL_TEMPERATURE = 800.0  # K; the lag is fixed, at the properties of this temperature


class Conductances(NamedTuple):
    """At one field of temperature."""

    conductivity: np.ndarray  # W/(m K), [face]
    inflow: np.ndarray  # W/m², [side]; into its cell. It is 0 where a flux is prescribed


@functools.lru_cache(maxsize=4)
def _geometry_of(mesh: Mesh, made_of: bytes) -> CellGeometry:
    return CellGeometry(mesh, np.frombuffer(made_of, int))


class PieceCells:
    """Nothing in it changes with time. Raises ``NotServed`` for a piece that FiPy cannot solve."""

    def __init__(self, blocks: Blocks, index: int) -> None:
        piece = blocks.pieces[index]
        if piece.stations.widening:
            raise NotServed("it is tapered")
        if piece.stations.is_multiple:
            raise NotServed('it is solved in 3-D, which Numerics(bodies="section") would prevent')
        geometry = _geometry_of(piece.mesh, piece.made_of.tobytes())
        self.piece: Piece = piece
        self.geometry = geometry
        self.nodes = blocks.numbering.slices[index]  # in the network
        self.size = len(geometry.volumes)
        self.extent = float(piece.stations.extents[0])
        self.volumes = geometry.volumes * self.extent * piece.mass_correction  # m³

        tables = properties.tabulate(piece.materials)
        self._tables = tables
        self.enthalpy = PropertyIntegral(tables, properties.ENTHALPY)
        self.potential = PropertyIntegral(tables, properties.POTENTIAL)

        (node_of,) = piece.stations.node_of
        mirror_images = sparse.eye_array(piece.size, format="csr")[node_of]  # [mesh's node, node]
        self._from_nodes = geometry.from_nodes() @ mirror_images
        self._overlaps = geometry.overlaps() @ mirror_images
        self._node_volumes = self._overlaps.sum(axis=0)
        self._rise_to_corners = geometry.rise_to_corners()
        self._corner_node = node_of[geometry.corner_node]
        self._corner_counts = np.bincount(self._corner_node)
        # [surface face, corner]
        self.surface_nodes = node_of[geometry.face_nodes[geometry.surface]]
        self.surface_cells = geometry.side_cell[geometry.surface]
        self.areas = geometry.areas[geometry.surface] * self.extent  # m², of the surface faces
        # Where an obtuse triangle has next to no depth, the lag must not vanish.
        self._depths = np.maximum(geometry.distances, geometry.fipy_distances / 4)[geometry.surface]
        typical = tables.values[
            geometry.made_of[self.surface_cells], np.searchsorted(tables.grid, _TYPICAL_TEMPERATURE)
        ]
        self.resistance = self._depths / typical[:, properties.CONDUCTIVITY]  # m² K/W
        capacity = typical[:, properties.MIN_CAPACITY]
        self.lag = self.resistance * self._depths * capacity / 2  # τ in s

        self.is_held_node = np.isin(np.arange(piece.size) + self.nodes.start, blocks.held)
        self.is_held = self.is_held_node[self.surface_nodes].all(axis=1)  # [surface face]
        held = geometry.surface[self.is_held]
        if (geometry.depths[held] < -_MAX_HELD_OUTSIDE * geometry.fipy_distances[held]).any():
            raise NotServed("its mesh has obtuse triangles on a surface of prescribed temperature")

    def temperature(self, energy: np.ndarray) -> np.ndarray:
        """K, from the cells' energies in J."""
        return self.enthalpy.temperature(self.geometry.made_of, energy / self.volumes)

    def energy(self, temperature: np.ndarray) -> np.ndarray:
        return self.enthalpy.value(self.geometry.made_of, temperature) * self.volumes

    def capacity(self, temperature: np.ndarray) -> np.ndarray:
        """The effective heat capacity dE/dT in J/K, latent heat included."""
        return self.enthalpy.slope(self.geometry.made_of, temperature) * self.volumes

    def min_capacity(self, energy: np.ndarray) -> np.ndarray:
        """J/K; the least near each cell's temperature, which leaves out a peak of latent heat."""
        interval = np.searchsorted(self._tables.grid[1:-1], self.temperature(energy), "right")
        least = self._tables.values[self.geometry.made_of, interval, properties.MIN_CAPACITY]
        return least * self.volumes

    def energy_from_nodes(self, temperature: np.ndarray, energy: np.ndarray) -> np.ndarray:
        """The cells' energies for this field at the nodes, shifted to hold all their ``energy``."""
        at_cells = (self._from_nodes @ temperature).clip(temperature.min(), temperature.max())
        if np.ptp(temperature) < 1e-6:
            return self.energy(at_cells)
        cell_energy = self.energy(at_cells)
        capacity = self.capacity(at_cells)
        return cell_energy + (energy.sum() - cell_energy.sum()) * capacity / capacity.sum()

    def flux_from_nodes(self, energy: np.ndarray, at_nodes: np.ndarray) -> np.ndarray:
        """The lagged flux that suits the cells' ``energy``, and these temperatures of the nodes."""
        behind = self.temperature(energy)[self.surface_cells]
        drop = self.on_surface(at_nodes) - behind
        k = self.potential.slope(self.geometry.made_of[self.surface_cells], behind)
        is_too_shallow = self.geometry.depths[self.geometry.surface] < self._depths
        return np.where(self.is_held | is_too_shallow, 0, k * drop / self._depths)

    def flux_entries(self, entries: slice) -> slice:
        """Where the lagged fluxes lie in a state vector: after the cells' ``entries``."""
        return slice(entries.stop, entries.stop + len(self.areas))

    def on_surface(self, values: np.ndarray) -> np.ndarray:
        """The mean over each surface face of ``values`` [node]."""
        return values[self.surface_nodes].mean(axis=1)

    def on_faces(self, values: np.ndarray) -> np.ndarray:
        """From [surface face] to [face], with zero at the others."""
        on_faces = np.zeros(len(self.geometry.areas), values.dtype)
        on_faces[self.geometry.surface] = values
        return on_faces

    def conductances(self, temperature: np.ndarray, at_nodes: np.ndarray) -> Conductances:
        """From the temperatures of the cells, and of the nodes, of which only the held are used.

        Each side has the mean k of its cell's material between the temperatures on the face's two
        sides. The face has their harmonic mean, weighted by depth.
        """
        geometry = self.geometry
        face_count = len(geometry.areas)
        near = temperature[geometry.side_cell]
        far = near.copy()
        far[geometry.interior] = near[face_count:]
        far[face_count:] = near[geometry.interior]
        far[geometry.surface[self.is_held]] = self.on_surface(at_nodes)[self.is_held]
        k = self.potential.mean_slope(geometry.made_of[geometry.side_cell], near, far)
        weights = np.maximum(geometry.depths, 1e-6 * geometry.distances[geometry.side_face])
        resistances = np.bincount(geometry.side_face, weights / k)
        conductivity = np.bincount(geometry.side_face, weights) / resistances
        inflow = (conductivity / geometry.distances)[geometry.side_face] * (far - near)
        return Conductances(conductivity, inflow)

    def at_nodes(
        self, temperature: np.ndarray, inflow: np.ndarray, earlier: np.ndarray
    ) -> np.ndarray:
        """Each node's temperature: the mean of what its cells find there.

        A cell extrapolates Φ, whose outward derivative on each side is the ``inflow`` in W/m².
        Ahead of a front that is thinner than a cell, that undershoots. So a node stays within the
        range of the cells and the ``earlier`` nodes, unless its own faces' heat drives it out.
        """
        geometry = self.geometry
        potential = self.potential.value(geometry.made_of, temperature)[geometry.corner_cell]
        potential += self._rise_to_corners @ inflow
        at_corners = self.potential.temperature(geometry.made_of[geometry.corner_cell], potential)
        at_nodes = np.bincount(self._corner_node, at_corners) / self._corner_counts

        cells = self.surface_cells
        k = self.potential.mean_slope(
            geometry.made_of[cells], temperature[cells], temperature[cells] + 1
        )
        leeway = _LEEWAY * (
            inflow[geometry.surface] * geometry.fipy_distances[geometry.surface] / k
        )
        leeway = leeway.repeat(self.surface_nodes.shape[1])
        nodes = self.surface_nodes.ravel()
        known = np.append(temperature, earlier)
        lowest = known.min() + np.bincount(nodes, leeway.clip(max=0), len(at_nodes))
        highest = known.max() + np.bincount(nodes, leeway.clip(min=0), len(at_nodes))
        return at_nodes.clip(lowest, highest)

    def into_cells(self, watts: np.ndarray) -> np.ndarray:
        """Divide watts [node] that are released inside the metal among the cells, by volume."""
        return self._overlaps @ (watts / self._node_volumes)

    def onto_surface(self, nodes: np.ndarray, patches: np.ndarray) -> Any:
        """The matrix [surface face, entry] that divides each entry's watts among its node's faces.

        An entry is a node and the patch in which it takes them. They go by area to those of the
        node's faces that lie in that patch, so that what one side of a corner takes stays on that
        side. A node with no such face uses all that it has.
        """
        face_count, corner_count = self.surface_nodes.shape
        faces = np.arange(face_count).repeat(corner_count)
        shape = face_count, self.piece.size
        places = faces, self.surface_nodes.ravel()
        touches = sparse.csr_array((np.ones(len(faces)), places), shape)
        areas = self.geometry.corner_areas[self.geometry.surface].ravel()
        members = sparse.csr_array(
            (np.ones(len(nodes), bool), (nodes, patches)), (shape[1], patches.max(initial=0) + 1)
        )
        lies_in = sparse.csr_array((touches @ members) == corner_count)  # [surface face, patch]

        shares = sparse.coo_array(sparse.csr_array((areas, places), shape)[:, nodes])
        if shares.nnz:
            is_inside = lies_in[shares.row, patches[shares.col]] & ~self.is_held[shares.row]
            has_faces = np.bincount(shares.col, is_inside, len(nodes)) > 0
            shares.data *= is_inside | ~has_faces[shares.col]
            shares.data /= np.bincount(shares.col, shares.data)[shares.col]
        return shares.tocsr()
