"""Warns of a fixed time step that is too long, since no error estimate shortens a fixed step.

The test is this project's own. For a body, and then for its surface alone, it compares the largest
change of temperature in one step with the range over the whole run:

    max over steps of Σ w |ΔT|    against    Σ w (T_max - T_min).

The sums are over nodes, and the weights w are their fractions of the mass, or of the surface area.
T_max and T_min are a node's extremes over the snapshots, which are the recorded times of the run.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from thermoforge.blocks.blocks import Blocks
from thermoforge.simulation.snapshots import Snapshot

# The fraction of a body's whole change that one step may make. A step is then under a third of the
# body's time constant, where a method of second order errs by about 1 %.
_MAX_BODY_FRACTION = 0.25
_MAX_SURFACE_FRACTION = 1 / 3  # beyond this, the early peaks of stress and unevenness are lost
_MIN_CHANGE = 5.0  # K; a smaller change in one step is never reported
_MAX_NODES = 2000  # a larger body is sampled evenly


def long_steps(blocks: Blocks, snapshots: Sequence[Snapshot], step: float | None) -> Iterator[str]:
    """At most one warning. ``step`` is the fixed time step in s, or ``None`` if it is adaptive."""
    if not step or len(snapshots) < 2:
        return
    # The history of a long run is thinned, so two snapshots may be several steps apart. Such
    # pairs are zeroed by this factor.
    is_one_step = np.diff([snapshot.time for snapshot in snapshots]) < 1.5 * step
    for name, nodes, weights, allowed in _node_groups(blocks):
        stride = 1 + len(nodes) // _MAX_NODES
        temperatures = np.array([snapshot.temperature[nodes[::stride]] for snapshot in snapshots])
        fractions = weights[::stride] / weights[::stride].sum()
        largest_change = (np.abs(np.diff(temperatures, axis=0)) @ fractions * is_one_step).max()
        whole_change = np.ptp(temperatures, axis=0) @ fractions
        if largest_change > max(allowed * whole_change, _MIN_CHANGE):
            yield (
                f"The time_step of {step:g} s is too long for {name}: "
                f"{largest_change / whole_change:.0%} of its change came in one step. Times and "
                "extremes may be far off. Shorten it, or leave it out, so that the tolerance sets "
                "the steps."
            )
            return


def _node_groups(blocks: Blocks) -> Iterator[tuple[str, np.ndarray, np.ndarray, float]]:
    """Each body, then its surface: a name, the nodes, their weights, and the fraction allowed.

    The fraction is of the group's whole change, in one step. A surface's held nodes, whose
    temperature is prescribed, are left out. ``blocks`` has the meshed bodies as ``pieces``, and
    each one's slice of all the nodes. A *face* is a node with an area exposed to the furnace.
    """
    surfaces = blocks.surfaces
    for index, nodes in blocks.numbering.slices.items():
        piece = blocks.pieces[index]
        faces = surfaces.faces_of[index]
        name = str(piece.name or "the body")
        yield name, np.arange(nodes.start, nodes.stop), piece.masses, _MAX_BODY_FRACTION
        free = ~np.isin(surfaces.exposed_nodes[faces], blocks.held)
        if free.any():
            surface_nodes = surfaces.exposed_nodes[faces][free]
            areas = surfaces.areas[faces][free]
            yield f"the surface of {name}", surface_nodes, areas, _MAX_SURFACE_FRACTION
