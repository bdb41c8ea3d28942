"""A rough estimate of how shaded each tile of a batch is, which tells where zones must be small.

A *tile* is a small patch of a body's or a wall's surface; tiles are later joined into the zones of
Hottel's zonal method. A *body* is either *stock*, the metal to be heated, or a support under it.
A *node* is a control volume of a body's conduction mesh.

The estimate comes from a notional heating of cold bodies in a furnace at a fixed temperature, with
radiation linearised. The model is this project's own. Its two variables have no unit:

    θ   the *lag* of a node: (T_furnace - T) / (T_furnace - T_initial).
        It is 1 at the start, and falls toward 0.
    s   the *shade* of a tile: its irradiation deficit, on the same scale. It is 0 if the tile
        is irradiated as by the furnace alone, and 1 if only by cold bodies.

The net flux into a body is h (θ - s) (T_furnace - T_initial), with h a radiative heat transfer
coefficient. The shade obeys the radiosity equations of a grey enclosure, written for deficits:

    s_i = Σ_j F_ij J_j
    J_j = ε θ_j + (1 - ε) s_j   on a body, with θ_j the mean lag of the tile
    J_j = (1 - ε) s_j           on a wall that is held at the furnace's temperature
    J_j = s_j                   on any other wall, which reradiates all that it absorbs

J is the radiosity deficit, ε the emissivity, and F_ij the view factor from tile i to tile j times
the gas's transmissivity. The gas and the open sky are at T_furnace, so they add no deficit.

The shade is reported at three moments: at the start, with cold bodies; half way, when their edges
are hot and their shaded faces are not; and late, when only their cores lag.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from thermoforge.geometry.tiles import NodeAreas
from thermoforge.meshes.volumes import ControlVolumes
from thermoforge.radiation.rays import trace_in_batches
from thermoforge.radiation.tracer import BoundingVolumeHierarchy

# These typical values only shape the zones. The exchange is then solved with the true properties.
RADIATIVE_COEFFICIENT = 300.0  # W/(m² K); h, at a forging temperature
_EMISSIVITY = 0.8  # ε
_OPTICAL_THICKNESS = 0.3  # of the gas, over the mean beam length
_TRANSPARENT = 1e-9  # 1/m; κ with no gas. It is above 0, so that exp(-κ ∞) is 0 and not NaN

_TIME_STEPS = 5  # each about halves the lag, so the first ends half way and the last ends late
_COUPLING_ITERATIONS = 3  # between conduction and radiation, in each time step
_SWEEPS_AT_START = 10  # Jacobi sweeps of the radiosity equations; each adds one reflection
_SWEEPS_PER_ITERATION = 3
_COVERED_VIEW_FACTOR = 0.97  # a tile whose view factor to the bodies is above this is *covered*
_MAX_RAYS_PER_TILE = 128
_MIN_RAYS_PER_TILE = 32
_RAY_BUDGET = 3_000_000  # for all the tiles together
_GOLDEN_ANGLE = 2.4  # radians; the cosines of its successive multiples lie well apart


class ConductingBody(NamedTuple):
    """A body as a network of nodes that hold and conduct heat."""

    control_volumes: ControlVolumes
    conductivity: float  # W/(m K); a rough, constant value
    first_node: int  # its first node's number, where the nodes of all bodies are numbered in turn
    is_stock: bool  # false for a support, whose temperatures are not the answer sought


class TiledScene(NamedTuple):
    """The surfaces as triangles, grouped into tiles.

    In a symmetric furnace one tile includes its mirror images. Rays may hit any of the images,
    but are emitted from only one.
    """

    corners: np.ndarray  # m, [triangle, corner, xyz]
    tile_of: np.ndarray  # [triangle]
    emits_rays: np.ndarray  # [triangle]; whether its tile's rays leave from it
    owner: np.ndarray  # [tile]; the index of its body, or -1 on a wall
    node_areas: NodeAreas  # the area in m² that each node of the bodies has in each tile
    heated_walls: bool  # whether the walls are held at the furnace's temperature
    ray_fraction: float  # of the usual number of rays


class ShadeEstimate(NamedTuple):
    """What each tile's surroundings are like. Every array has a row for each tile."""

    # [tile, moment]. The first column is s. In the other two, s is divided by the ``body_seen``'s
    # ``driving_differences``, so it is about the fraction of that body's flux which is shaded out.
    shade: np.ndarray
    # The body that an error on this tile affects. On stock it is the tile's own body. Otherwise it
    # is the stock most in view; failing that, the tile's own support or the support most in view.
    # It is -1 on a wall that sees no body.
    body_seen: np.ndarray
    stock_view_factor: np.ndarray  # Σ F_ij over the stock's tiles j; taken as 1 on the stock itself
    covered: np.ndarray  # whether bodies fill nearly all of its view
    # A number that differs between tiles which see different bodies, as those bodies may differ in
    # temperature: the sum of the view factors, each times an arbitrary label of its body.
    view_signature: np.ndarray


def estimate_shade(
    scene: TiledScene, bodies: Sequence[ConductingBody], present: np.ndarray
) -> ShadeEstimate:
    """Run the notional heating. A body for which ``present`` [body] is false casts no shadow."""
    view_factors = _view_factors(scene, present)  # [tile, tile]
    to_bodies = view_factors @ _ownership_matrix(scene.owner, len(bodies))  # [tile, body]
    is_stock = np.array([body.is_stock for body in bodies])
    if not (is_stock & present).any():  # with only supports left, they stand in for the stock
        is_stock[:] = True
    body_seen, stock_view_factor = _bodies_seen(scene.owner, to_bodies, is_stock)

    on_body = scene.owner >= 0
    reflectivity = np.where(on_body | scene.heated_walls, 1 - _EMISSIVITY, 1)

    def sweep_radiosity(tile_lag: np.ndarray, shade: np.ndarray, sweeps: int) -> np.ndarray:
        """Iterate s = F J from this guess of the shade. Only the bodies emit a deficit, ε θ."""
        for _ in range(sweeps):
            shade = view_factors @ (_EMISSIVITY * tile_lag * on_body + reflectivity * shade)
        return shade

    tile_count = len(scene.owner)
    shade = sweep_radiosity(np.ones(tile_count), np.zeros(tile_count), _SWEEPS_AT_START)
    shade_at_moments = [shade]
    heating = _LinearHeating(scene.node_areas, bodies, tile_count)
    for step in range(_TIME_STEPS):
        previous_lag = heating.lag
        shade = shade / 2  # a first guess, since the step about halves the lag
        for _ in range(_COUPLING_ITERATIONS):
            tile_lag = heating.step(previous_lag, shade)
            shade = sweep_radiosity(tile_lag, shade, _SWEEPS_PER_ITERATION)
        if step in (0, _TIME_STEPS - 1):  # half way, and late
            differences = heating.driving_differences(shade)
            largest = differences[present & is_stock].max()
            # The floor, a rule of thumb, keeps a body that is already hot from magnifying the shade
            # without bound. The appended entry serves the tiles whose ``body_seen`` is -1.
            divisors = np.append(differences.clip(largest / 4), largest)
            shade_at_moments.append(shade / divisors[body_seen])

    body_labels = np.cos(_GOLDEN_ANGLE * np.arange(len(bodies)))
    return ShadeEstimate(
        shade=np.column_stack(shade_at_moments),
        body_seen=body_seen,
        stock_view_factor=stock_view_factor,
        covered=to_bodies.sum(axis=1) > _COVERED_VIEW_FACTOR,
        view_signature=to_bodies @ body_labels,
    )


def _bodies_seen(
    owner: np.ndarray, to_bodies: Any, is_stock: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The estimate's ``body_seen`` and ``stock_view_factor``, from view factors [tile, body]."""
    on_body = owner >= 0
    on_stock = np.append(is_stock, False)[owner]  # a wall's owner, -1, picks the appended value
    to_stock = to_bodies.multiply(is_stock).tocsr()  # the supports' columns become zero
    stock_view_factor = np.where(on_stock, 1, to_stock.sum(axis=1))
    body_seen = np.where(on_body, owner, to_bodies.argmax(axis=1))
    body_seen = np.where(~on_stock & (stock_view_factor > 0), to_stock.argmax(axis=1), body_seen)
    body_seen[~on_body & (to_bodies.sum(axis=1) == 0)] = -1
    return body_seen, stock_view_factor


def _ownership_matrix(owner: np.ndarray, body_count: int) -> Any:
    """A sparse matrix [tile, body], which is 1 where the tile lies on the body."""
    from scipy.sparse import csr_array

    tiles = np.flatnonzero(owner >= 0)
    return csr_array((np.ones(len(tiles)), (tiles, owner[tiles])), shape=(len(owner), body_count))


def _view_factors(scene: TiledScene, present: np.ndarray) -> Any:
    """The sparse matrix F [tile, tile], by tracing N diffuse rays from each tile:

        F_ij = (1/N) Σ exp(-κ d),   over the rays from tile i that hit tile j

    d is a ray's length in m, and κ the absorption coefficient of a grey gas in 1/m (Beer's law).
    What a row lacks of 1 is the tile's view of the gas or the sky. There is no gas in the open air,
    or between heated walls. The tiles of a body that is not ``present`` have empty rows.
    """
    from scipy.sparse import csr_array

    tile_present = np.append(present, True)[scene.owner]  # walls, with owner -1, always are
    triangle_present = tile_present[scene.tile_of]
    affordable = scene.ray_fraction * _RAY_BUDGET / tile_present.sum()
    rays_per_tile = int(np.clip(affordable, _MIN_RAYS_PER_TILE, _MAX_RAYS_PER_TILE))
    ray_counts = tile_present * rays_per_tile  # [tile]; none from an absent body
    tree = BoundingVolumeHierarchy.from_triangles(scene.corners[triangle_present])
    tile_of = scene.tile_of[triangle_present]
    emitters = scene.emits_rays & triangle_present
    targets = []
    distances = []
    for rays in trace_in_batches(
        tree, scene.corners[emitters], scene.tile_of[emitters], ray_counts, "Finding the shadows"
    ):
        # ``hit`` is the triangle that a ray hits, and ``group`` the tile that it left. A ray that
        # hits a triangle's back counts as hitting its own tile, with d = 0. A ray that escapes
        # (``hit`` < 0) gets d = ∞, and so no weight.
        targets.append(np.where(rays.hit_front, tile_of[rays.hit], rays.group).astype(np.int32))
        lengths = np.where(rays.hit < 0, np.inf, rays.distance * rays.hit_front)
        distances.append(lengths.astype(np.float32))

    sides = np.ptp(tree.boxes[0], axis=0)  # the tree's first box holds the whole scene
    mean_beam_length = 2 * sides.prod() / (sides @ np.roll(sides, 1))  # 4 V / A of that box
    has_gas = (scene.owner < 0).any() and not scene.heated_walls
    absorption = _OPTICAL_THICKNESS / mean_beam_length if has_gas else _TRANSPARENT
    ray_weights = np.exp(-absorption * np.concatenate(distances)) / rays_per_tile
    # Each ray is one entry, and repeated entries add up. The rays came in the order of their tiles.
    row_starts = np.append(0, np.cumsum(ray_counts))
    shape = (len(scene.owner),) * 2
    return csr_array((ray_weights, np.concatenate(targets), row_starts), shape=shape)


class _LinearHeating:
    """The lag θ of every node of the bodies, advanced by backward Euler steps:

        C_i (θ_i - θ_i,previous) = Σ_j k w_ij (θ_j - θ_i) - h Σ_t A_it (θ_i - s_t)

    Here i and j are nodes, and t is a tile. k is the conductivity, and w_ij in m is the area
    between two nodes over their distance (the ``weights`` of the mesh's edges). A_it is the area of
    node i in tile t in m². C_i = ρ c V_i / Δt is in W/K, for a node of volume V_i.
    Each body takes a step of about its own time constant,

        Δt = ρ c (L / h + 0.8 L² / k),   L = the body's volume over its surface area

    The two terms come from the resistances of the surface and of the inside; 0.8 is a rough factor
    for the shape. So ρ c cancels from C, and a step about halves the lag of any body.
    """

    def __init__(
        self, node_areas: NodeAreas, bodies: Sequence[ConductingBody], tile_count: int
    ) -> None:
        from scipy.sparse import block_diag, coo_array, csr_array, diags_array

        self.first_nodes = [body.first_node for body in bodies]
        self.volumes = np.concatenate([body.control_volumes.volumes for body in bodies])
        self.areas = csr_array(  # A, [node, tile]
            (node_areas.area, (node_areas.node, node_areas.tile)), (len(self.volumes), tile_count)
        )
        self.surface_areas = self.areas.sum(axis=1)  # [node]
        # A tile with no nodes, as on a wall, has no area here. The floor makes its mean lag 0.
        self.tile_areas = self.areas.sum(axis=0).clip(1e-300)
        matrices = []
        capacities = []
        for (volumes, edges, weights), conductivity, first_node, _ in bodies:
            surface_areas = self.surface_areas[first_node : first_node + len(volumes)]
            length = volumes.sum() / surface_areas.sum()  # L
            capacity = volumes / (length / RADIATIVE_COEFFICIENT + 0.8 * length**2 / conductivity)
            conductances = coo_array((conductivity * weights, edges.T), shape=(len(volumes),) * 2)
            conductances = conductances + conductances.T
            diagonal = conductances.sum(axis=1) + capacity + RADIATIVE_COEFFICIENT * surface_areas
            capacities.append(capacity)
            matrices.append(diags_array(diagonal) - conductances)
        self.matrix = block_diag(matrices, "csr")
        self.preconditioner = diags_array(1 / self.matrix.diagonal())  # Jacobi's
        self.capacities = np.concatenate(capacities)  # C, [node]
        self.lag = np.ones(len(self.volumes))  # θ, [node]

    def step(self, previous_lag: np.ndarray, shade: np.ndarray) -> np.ndarray:
        """Set ``lag`` to one step after ``previous_lag`` [node], under this ``shade`` [tile].

        Returns the mean lag of each tile, weighted by area.
        """
        from scipy.sparse.linalg import cg

        rhs = self.capacities * previous_lag + RADIATIVE_COEFFICIENT * (self.areas @ shade)
        self.lag, _ = cg(self.matrix, rhs, self.lag, rtol=1e-3, maxiter=200, M=self.preconditioner)
        return self.lag @ self.areas / self.tile_areas

    def driving_differences(self, shade: np.ndarray) -> np.ndarray:
        """The size of the difference in θ that still drives heat into each body, [body].

        It is the geometric mean of two measures of that difference:

            √( (mean of θ - s over the surface) (mean of θ over the volume) )

        The product has a floor, since it is negative if a body loses heat to colder neighbours.
        """

        def sum_by_body(nodal: np.ndarray) -> np.ndarray:
            return np.add.reduceat(nodal, self.first_nodes)

        surface_integral = sum_by_body(self.surface_areas * self.lag - self.areas @ shade)
        volume_integral = sum_by_body(self.volumes * self.lag)
        area = sum_by_body(self.surface_areas)
        volume = sum_by_body(self.volumes)
        return np.sqrt((surface_integral / area * volume_integral / volume).clip(1e-8))
