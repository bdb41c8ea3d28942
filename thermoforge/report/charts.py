"""The look of the charts, and the kinds that several pages draw."""

import io
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Any

import matplotlib
import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

INK, FAINT = "#22272e", "#8a929b"
COLOURS = ("#1f6fb2", "#d1542b", "#2a9064", "#8a55b0", "#b8860b", "#4aa3c0", "#c2477f", "#6b7480")
# What an SVG path does not need: decimals past the second, and spaces at the ends of lines.
_PATH_PADDING = re.compile(r"(?<=\.\d\d)\d+| +(?=\n)")
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "pdf.fonttype": 42,  # TrueType, since many journals refuse the default Type 3
    "ps.fonttype": 42,
    "font.size": 9.5,
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans"],
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": FAINT,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.titlesize": 10,
    "grid.color": "#e6e8eb",
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "lines.linewidth": 1.6,
}


def chart_style() -> AbstractContextManager[Any]:
    """From matplotlib's own defaults, since a user's settings may need TeX or hide the text."""
    return matplotlib.style.context(["default", _STYLE])


class _Figure(Figure):
    """A figure that shows in a notebook without pyplot, which would never free it."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        """With text kept as text. matplotlib reads that setting only now."""
        keys: tuple[Any, ...] = ("svg.fonttype", "pdf.fonttype", "ps.fonttype")
        with matplotlib.rc_context({key: _STYLE[key] for key in keys}):
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        with chart_style():
            self.savefig(buffer, format="png", dpi=110)
        return buffer.getvalue()


def new_figure(wide: bool, height: float) -> Figure:
    return _Figure(figsize=(9.6 if wide else 4.8, height), layout="tight")


def escape_label(text: object) -> str:
    """Escape a user's text, so that matplotlib neither reads it as mathematics nor hides it."""
    return re.sub(r"^_", " _", str(text).replace("$", r"\$"))


def draw_lines(
    axes: Axes,
    x: Any,
    curves: Mapping[str, Any],
    x_label: str,
    y_label: str,
    marks: Iterable[float] = (),
    **style: Any,
) -> Axes:
    """Curves against ``x``, with faint vertical lines at ``marks``."""
    for label, y in curves.items():
        axes.plot(x, y, label=escape_label(label), **style)
    for mark in marks:
        axes.axvline(mark, color=FAINT, linewidth=0.7, linestyle=":")
    axes.set(xlabel=escape_label(x_label), ylabel=escape_label(y_label))
    axes.margins(x=0.02 if style.get("marker") else 0)
    if len(axes.get_legend_handles_labels()[0]) > 1:
        draw_legend(axes)
    return axes


def draw_legend(axes: Axes) -> None:
    """Put the legend above the axes, where it hides no curve."""
    labels = axes.get_legend_handles_labels()[1]
    # In characters, at about 12 to the inch. An entry needs 4 more for its line and its gap.
    room = 12 * axes.get_position().width * axes.figure.bbox.width / axes.figure.dpi
    columns = int(np.clip(room / (max(map(len, labels)) * 0.8 + 4), 1, len(labels)))
    axes.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=columns,
        borderaxespad=0.1,
        columnspacing=1,
        handlelength=1.4,
    )


def draw_bars(
    axes: Axes, labels: Sequence[str], values: Sequence[float], unit: str, colours: Any = None
) -> None:
    axes.barh(range(len(labels)), values, color=colours or COLOURS[0], height=0.65)
    axes.set_yticks(range(len(labels)), [escape_label(label) for label in labels])
    axes.invert_yaxis()
    axes.grid(axis="y", visible=False)
    axes.set_xlabel(escape_label(unit))


def _lay_out(figure: Figure) -> None:
    """Fix the layout now. Left to ``savefig``, this would draw the whole figure twice."""
    FigureCanvasSVG(figure)
    figure.set_dpi(72)  # SVG's resolution, at which the text is measured
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    figure.set_layout_engine(None)


def inline_svg(figure: Figure, salt: str) -> str:
    """SVG to embed in a page: no prologue, no fixed size, and ids made unique by ``salt``."""
    buffer = io.StringIO()
    dpi = figure.dpi
    with chart_style(), matplotlib.rc_context({"svg.hashsalt": salt}):
        if isinstance(figure, _Figure):
            _lay_out(figure)
        figure.savefig(
            buffer,
            format="svg",
            dpi=dpi,
            metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")),
        )
    text = buffer.getvalue()
    text = re.sub(
        r"<svg [^>]*(viewBox=\"[^\"]*\")[^>]*>",
        r'<svg role="img" \1>',
        text[text.index("<svg") :],
        count=1,
    )
    text = re.sub(r'<g id="frame-(\d+)"', r'<g data-frame="\1"', text)
    text = re.sub(r'<g id="\w+"', "<g", text)
    text = re.sub(r"image-rendering: ?[\w-]+;?", "", text)  # so that the browser smooths pictures
    return re.sub(r' d="[^"]*"', lambda path: _PATH_PADDING.sub("", path[0]), text)
