"""Charts, as the JSON that plotly.js draws. Time axes show local time, and every axis names its unit."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from hubloop.arrays import Floats, Integers
from hubloop.report.colours import GREY, PALETTE, translucent
from hubloop.report.layout import label, laid_out
from hubloop.report.parts import Chart
from hubloop.times import HOUR, wall_seconds

_GRID = "#e6eaef"
_NAME_END = 18


@dataclass(frozen=True, eq=False)
class Trace:
    name: str
    values: Floats | Sequence[float]
    colour: str | None = None
    """As `#rrggbb`; see `colours`. Default: the next of the palette."""
    dashed: bool = False


@dataclass(frozen=True, eq=False)
class Band:
    """The area between two curves, such as a forecast's quantiles."""

    name: str
    lower: Floats
    upper: Floats
    colour: str = PALETTE[0]


def time_chart(
    title: str,
    starts: Integers,
    timezone: str,
    unit: str,
    lines: Sequence[Trace] = (),
    *,
    stacked: Sequence[Trace] = (),
    bands: Sequence[Band] = (),
    values_at: Literal["interval", "start", "end"] = "interval",
    step_seconds: int | None = None,
) -> Chart:
    """Values over time. `stacked` piles positive values above the axis, and negative ones below.

    A mean over its interval is drawn as a stair. A state that holds at a step's `start` or `end`, such as a level,
    is joined by straight lines. `step_seconds` is needed only where there is one step.
    """
    step = step_seconds or (int(starts[-1] - starts[-2]) if len(starts) > 1 else HOUR)
    edges = np.append(starts, starts[-1:] + step)
    stairs = values_at == "interval"
    times = _time_axis(edges if stairs else edges[1:] if values_at == "end" else edges[:-1], timezone)

    def curve(name: str, values: Floats | Sequence[float], **line: object) -> dict[str, Any]:
        numbers = _numbers(values)
        return {
            **times,
            "y": numbers + numbers[-1:] if stairs else numbers,
            "name": label(name),
            "mode": "lines" if stairs or len(numbers) > 1 else "markers",
            "line": {"shape": "hv" if stairs else "linear", **line},
        }

    data = []
    for band in bands:
        fill = {"fill": "tonexty", "fillcolor": translucent(band.colour, 0.2)}
        data.append(curve(band.name, band.lower, width=0) | {"showlegend": False, "legendgroup": label(band.name)})
        data.append(curve(band.name, band.upper, width=0) | fill | {"legendgroup": label(band.name)})
    for index, (trace, colour) in enumerate(_coloured(stacked)):
        sides = {"above": np.maximum(trace.values, 0), "below": np.minimum(trace.values, 0)}
        shown = {side: part for side, part in sides.items() if (np.abs(part) > 1e-6).any()}
        for position, (side, part) in enumerate(shown.items()):
            style = {"stackgroup": side, "fillcolor": colour, "legendgroup": str(index), "showlegend": position == 0}
            data.append(curve(trace.name, part, width=0, color=colour) | style)
    for trace, colour in _coloured(lines, first=len(stacked)):
        data.append(curve(trace.name, trace.values, width=2, color=colour, dash="dot" if trace.dashed else "solid"))
    x_axis = _axis(f"Local time ({timezone})") | {"type": "date", "hoverformat": "%a %d %b %Y, %H:%M"}
    return laid_out(title, data, xaxis=x_axis, yaxis=_axis(unit), hovermode="x unified")


def bar_chart(
    title: str, categories: Sequence[str], unit: str, traces: Sequence[Trace], *, stacked: bool = False
) -> Chart:
    """A horizontal bar for each category and trace, which leaves room for names on a phone."""
    # Bars are placed by position, so that a name such as "2026" is not taken for a number.
    places = list(range(len(categories)))
    labels = [label(_shortened(category)) for category in categories]
    style = {"type": "bar", "orientation": "h", "y": places}
    data = [
        style | {"name": label(trace.name), "x": _numbers(trace.values), "marker": {"color": colour}}
        for trace, colour in _coloured(traces)
    ]
    y_axis = {"tickvals": places, "ticktext": labels, "autorange": "reversed", "automargin": True, "zeroline": False}
    return laid_out(
        title,
        data,
        xaxis=_axis(unit),
        yaxis=y_axis | {"showgrid": False, "ticklabelstandoff": 6},
        barmode="relative" if stacked else "group",
        hovermode="y unified",
        showlegend=stacked or len(traces) > 1,
        height=130 + len(categories) * (28 if stacked else 14 + 14 * len(traces)),
    )


def xy_chart(
    title: str,
    x: Floats | Sequence[float],
    x_unit: str,
    y_unit: str,
    traces: Sequence[Trace],
    *,
    markers: bool = False,
) -> Chart:
    """Curves over a number, such as a duration curve or a cost–CO2 front."""
    data = [
        {
            "x": _numbers(x),
            "y": _numbers(trace.values),
            "name": label(trace.name),
            "mode": "lines+markers" if markers else "lines",
            "line": {"width": 2, "color": colour, "dash": "dot" if trace.dashed else "solid"},
        }
        for trace, colour in _coloured(traces)
    ]
    return laid_out(title, data, xaxis=_axis(x_unit), yaxis=_axis(y_unit), hovermode="closest")


def _axis(unit: str) -> dict[str, Any]:
    title = {"text": label(unit), "standoff": 8}
    return {"title": title, "automargin": True, "gridcolor": _GRID, "zerolinecolor": GREY, "hoverformat": ",.4~r"}


def _time_axis(instants: Integers, timezone: str) -> dict[str, Any]:
    """Wall-clock times in milliseconds, which plotly.js shows as they are."""
    wall = wall_seconds(instants, timezone) if len(instants) else instants
    if len(steps := np.unique(np.diff(wall))) == 1 and steps[0] > 0:
        return {"x0": str(np.datetime64(int(wall[0]), "s")), "dx": int(steps[0]) * 1000}
    # When clocks go back an hour comes twice. Both share its place on the axis, so that no curve runs backwards.
    for index in np.flatnonzero((np.diff(wall) <= 0) & (np.diff(instants) > 0)).tolist():
        first = int(np.argmax(wall >= wall[index + 1]))
        last = min(2 * (index + 1) - first, len(wall) - 1)
        if wall[last] > wall[first]:
            wall[first : last + 1] = np.linspace(wall[first], wall[last], last - first + 1)
    return {"x": np.datetime_as_string(wall.astype("datetime64[s]")).tolist()}


def _shortened(name: str) -> str:
    """Both ends of a long name stay, since either may be what sets it apart."""
    return name if len(name) <= 2 * _NAME_END + 1 else f"{name[:_NAME_END]}…{name[-_NAME_END:]}"


def _coloured(traces: Sequence[Trace], first: int = 0) -> list[tuple[Trace, str]]:
    return [(trace, trace.colour or PALETTE[index % len(PALETTE)]) for index, trace in enumerate(traces, first)]


def _numbers(values: Floats | Sequence[float]) -> list[float | None]:
    rounded = np.round(np.asarray(values, dtype=np.float64), 5) + 0.0
    return [value if known else None for value, known in zip(rounded.tolist(), np.isfinite(rounded), strict=True)]
