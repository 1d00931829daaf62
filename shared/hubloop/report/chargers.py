"""The report of a chargers study."""

import numpy as np

from hubloop.report.charts import Trace, time_chart
from hubloop.report.parts import Figure, Listing, Outcome, Section


def figures(outcome: Outcome) -> list[Figure]:
    summary = outcome.summary
    return [
        *(
            Figure(f"{kind.title()} points", summary[kind]["points"], f"({summary[kind]['added']} new)")
            for kind in ("slow", "fast")
        ),
        Figure("Investment", summary["investment"], outcome.currency),
        Figure("Space", summary["area_m2"], "m²", 0),
        Figure("Added load a year", summary["added_kwh"] / 1000, "MWh"),
        Figure("Its peak", summary["added_peak_kw"], "kW"),
    ]


def listings(outcome: Outcome) -> list[Listing]:
    summary = outcome.summary
    points = [
        (kind, one["points"], one["annual_cost"], one["annual_kwh"], one["utilisation"] and 100 * one["utilisation"])
        for kind, one in ((kind, summary[kind]) for kind in ("slow", "fast"))
    ]
    groups = [
        (name, 100.0 * one["public_share"], one["annual_kwh"], one["peak_kw"], one["daily_kwh_per_vehicle"])
        for name, one in summary["groups"].items()
    ]
    return [
        Listing("Public points", ["Kind", "Points", f"{outcome.currency} a year", "kWh a year", "Busy (%)"], points),
        Listing("Vehicles", ["Of", "Public (%)", "kWh a year", "Peak (kW)", "kWh a vehicle and day"], groups),
    ]


def sections(outcome: Outcome) -> list[Section]:
    summary, tables, zone = outcome.summary, outcome.result.tables, outcome.timezone
    load = {column.path[0]: np.array(column.values, dtype=float) for column in tables["load"].columns}
    busy = {column.path[0]: np.array(column.values, dtype=float) for column in tables["busy_points"].columns}
    starts, step = tables["load"].starts, round(summary["step_minutes"] * 60)
    assert starts is not None
    week = np.abs(starts - starts[np.argmax(load["public_kw"])]) <= 3.5 * 86400
    used = [Trace(f"{kind.title()}, of {summary[kind]['points']}", values[week]) for kind, values in busy.items()]
    groups = [Trace(name.title(), load[f"{name}_kw"][week]) for name in summary["groups"]]
    text = "load.csv has the load of every step. Its column total_kw includes the charging at home."
    if peak := summary["demand_peak_kw"]:
        text += f" It takes the peak of the community's demands from {peak['before']:,.0f} to {peak['after']:,.0f} kW."
    points, vehicles = listings(outcome)
    busiest = time_chart("In use, in the busiest week", starts[week], zone, "points", used, step_seconds=step)
    added = time_chart("Load in that week", starts[week], zone, "kW", stacked=groups, step_seconds=step)
    return [Section("Charging points", [points, busiest]), Section("Added load", [text, vehicles, added])]
