"""Draws fields on triangles, at one time or at each stop of a slider."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from matplotlib.transforms import BboxTransformTo, ScaledTranslation, blended_transform_factory
from matplotlib.tri import Triangulation

from thermoforge.report.charts import FAINT, INK

_BANDS = 12


class Field(NamedTuple):
    points: np.ndarray  # m, in the drawing
    triangles: np.ndarray
    frames: Sequence[np.ndarray | None]  # None where the body is absent


def draw_fields(
    axes: Axes, fields: Sequence[Field], unit: str, colours: str = "inferno", signed: bool = False
) -> None:
    """Each frame has the colour scale that suits it, beside the drawing. The last one shows."""
    palette = colormaps[colours](np.linspace(0.05 if signed else 0.15, 0.97, _BANDS))
    grids = [Triangulation(f.points[:, 0], f.points[:, 1], f.triangles) for f in fields]
    # In inches across, so that the scale beside a slender body is as wide as any other.
    inches = axes.figure.dpi_scale_trans
    place = blended_transform_factory(
        inches + ScaledTranslation(1, 0, BboxTransformTo(axes.bbox)), axes.transAxes
    )
    beside = axes.inset_axes((0.12, 0.1, 0.13, 0.8), transform=place, xlim=(0, 1), ylim=(0, _BANDS))
    beside.set_axis_off()
    beside.text(0, _BANDS + 0.4, unit, color=INK)
    for band, colour in enumerate(palette):
        beside.add_patch(Rectangle((0, band), 1, 1, color=colour, linewidth=0))
    for frame in range(len(fields[0].frames)):
        shown = [
            (grid, v)
            for grid, f in zip(grids, fields, strict=True)
            if (v := f.frames[frame]) is not None
        ]
        if not shown:
            continue
        low, high = min(v.min() for _, v in shown), max(v.max() for _, v in shown)
        low, high = (-max(-low, high), max(-low, high)) if signed else (low, high)
        pad = max(0.05 - (high - low) / 2, 1e-6)
        levels, gid = np.linspace(low - pad, high + pad, _BANDS + 1), f"frame-{frame}"
        for grid, values in shown:
            axes.tricontourf(grid, values, levels=levels, colors=palette, zorder=3).set_gid(gid)
        for band in range(0, _BANDS + 1, 3):
            text = f"{round(levels[band], 2) + 0:.{int(high - low < 30) + int(high - low < 2)}f}"
            beside.text(1.4, band, text, va="center", gid=gid, color=INK)


def draw_mesh(axes: Axes, points: np.ndarray, triangles: np.ndarray) -> None:
    axes.triplot(*points.T, triangles, color=FAINT, linewidth=0.3, zorder=3)


def as_drawing(axes: Axes, x_label: str = "m", y_label: str = "m", true_shape: bool = True) -> None:
    axes.grid(visible=False)
    axes.set(xlabel=x_label, ylabel=y_label, aspect="equal" if true_shape else "auto")
    axes.locator_params(axis="x", nbins=5)
    axes.use_sticky_edges = False
    axes.margins(0.02)
    axes.autoscale_view()
