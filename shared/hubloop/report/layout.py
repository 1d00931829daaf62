"""What every chart has in common."""

import html
from typing import Any

from hubloop.report.colours import INK
from hubloop.report.parts import Chart


def laid_out(title: str, data: list[dict[str, Any]], **layout: object) -> Chart:
    base = {
        "height": 360,
        "margin": {"l": 8, "r": 8, "t": 8, "b": 8},
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
        "showlegend": True,
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom", "traceorder": "normal"},
        "hoverlabel": {"namelength": -1},
    }
    return Chart(title, {"data": data, "layout": base | layout})


def label(text: str) -> str:
    """plotly.js reads tags, entities and `%{…}` in its labels."""
    return html.escape(text, quote=False).replace("%{", "%&#123;")
