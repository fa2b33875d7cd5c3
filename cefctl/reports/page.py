"""Renders a report's title and sections as one HTML file that works offline."""

import html
import math
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

import plotly.io
from jinja2 import Environment, PackageLoader
from plotly.offline import get_plotlyjs

Figure = dict[str, Any]
"""Plotly's `data` and `layout`."""

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED = "#0072b2", "#e69f00", "#009e73", "#d55e00"
SKY, PURPLE, GREY, INK = "#56b4e9", "#cc79a7", "#8a939c", "#1c2530"
PALETTE = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY)

_AXIS = {"gridcolor": "#e6e9ed", "zerolinecolor": "#c5cbd2", "automargin": True}
_THEME = {
    "layout": {
        "colorway": PALETTE,
        "font": {"family": "system-ui, sans-serif", "size": 13, "color": INK},
        "margin": {"l": 70, "r": 20, "t": 40, "b": 40},
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
        "xaxis": _AXIS,
        "yaxis": _AXIS,
    }
}


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True)
class Section:
    heading: str
    text: str = ""
    table: Table | None = None
    figure: Figure | None = None
    code: str = ""
    schematic: dict[str, Any] | None = None
    """From `plant_schematic`."""


def number(value: float, digits: int = 0) -> str:
    return f"{value:z,.{digits}f}" if math.isfinite(value) else "-"


def plot_label(text: str) -> str:
    """Escape a user's text, because Plotly interprets HTML tags in labels."""
    return html.escape(text, quote=False)


def _figure_html(figure: Figure, position: int) -> str:
    layout = {"height": 380, **figure["layout"], "template": _THEME}
    return str(
        plotly.io.to_html(
            {"data": figure["data"], "layout": layout},
            config={"displaylogo": False, "responsive": True},
            include_plotlyjs=False,
            full_html=False,
            validate=False,
            div_id=f"figure-{position}",
        )
    )


def render_page(
    title: str, sections: Sequence[Section], *, subtitle: str = "", notes: Sequence[str] = ()
) -> str:
    """All text is escaped. `notes` are caveats, shown first."""
    environment = Environment(loader=PackageLoader("cefctl.reports"), autoescape=True)
    figures = [
        "" if section.figure is None else _figure_html(section.figure, position)
        for position, section in enumerate(sections)
    ]
    return environment.get_template("page.html").render(
        title=title,
        schematic_script=files("adapters.web").joinpath("static/schematic.js").read_text("utf-8"),
        subtitle=subtitle,
        notes=notes,
        sections=zip(sections, figures, strict=True),
        plotly_script=get_plotlyjs() if any(figures) else "",
    )
