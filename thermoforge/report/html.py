"""A page as one self-contained HTML file."""

import functools
import itertools
import warnings
from collections.abc import Sequence
from pathlib import Path

import jinja2
from markupsafe import Markup

from thermoforge.progress import announce
from thermoforge.report.page import Chart, Grid, Page


@functools.cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.tests["chart"] = lambda block: isinstance(block, Chart)
    environment.tests["grid"] = lambda block: isinstance(block, Grid)
    return environment


def render(page: Page, cautions: Sequence[str], name: str | None = None) -> str:
    from thermoforge.report.charts import svg

    counter = itertools.count()

    def draw(chart: Chart) -> Markup:
        announce("Drawing the report")
        with warnings.catch_warnings():
            # The browser sets the text, so a letter that matplotlib's font lacks does no harm.
            warnings.filterwarnings("ignore", "Glyph|Tight layout")
            drawn = svg(chart.figure(still=False), f"chart{next(counter)}")
        last = f'<g data-frame="{len(chart.frames) - 1 if chart.frames else 0}"'
        return Markup(drawn.replace(last, f'{last} class="now"'))

    return (
        _templates()
        .get_template("page.html")
        .render(page=page, warnings=cautions, name=name, draw=draw)
    )


def render_summary(page: Page, cautions: Sequence[str]) -> str:
    """For a notebook."""
    return _templates().get_template("summary.html").render(page=page, warnings=cautions)
