"""The part of a simulation's report on rooms, hot water, cars and appliances."""

import numpy as np

from hubloop.assets.building import Building
from hubloop.report.charts import Trace, time_chart
from hubloop.report.colours import GREY, INK, carrier_colour
from hubloop.report.parts import Block, Figure, Listing, Outcome, Section

_MOST_CHARTED = 4
_TABLES = {
    "Temperatures": {
        "lowest_c": "Lowest (°C)",
        "highest_c": "Highest (°C)",
        "outside_band_kh": "Outside the band (Kh)",
        "mean_distance_k": "From the set point (K)",
    },
    "Vehicles": {
        "departures": "Departures",
        "targets_missed": "Below target",
        "reachable_targets_missed": "Of which reachable",
        "missed_kwh": "Missing (kWh)",
    },
    "Appliances": {"runs": "Runs", "late_runs": "Late"},
}


def comfort_figures(outcome: Outcome) -> list[Figure]:
    comfort, found = outcome.summary["comfort"], []
    if comfort["mean_distance_k"] is not None:
        found.append(Figure("Rooms from their set point", comfort["mean_distance_k"], "K", 2))
    if any(row["type"] == "building" for row in comfort["assets"]):
        found.append(Figure("Rooms outside their band", comfort["outside_band_kh"], "Kh", 1))
    if departures := comfort["departures"]:
        found.append(Figure("Departure targets kept", f"{departures - comfort['targets_missed']} of {departures}"))
    return found


def comfort_sections(outcome: Outcome) -> list[Section]:
    if not (rows := outcome.summary["comfort"]["assets"]):
        return []
    error = outcome.summary["model_error"]
    differ = f" The devices differed from the model by {error / 2:.0%} to {error:.0%}." if error else ""
    blocks: list[Block] = [
        "All of this is measured at the devices. A kelvin-hour (Kh) is one degree for one hour. A target is reachable "
        f"if charging at full power from the arrival on would have met it.{differ}"
    ]
    rooms = [row for row in rows if row["type"] == "building"]
    for row in sorted(rooms, key=lambda row: -row["outside_band_kh"])[:_MOST_CHARTED]:
        blocks.append(_room(outcome, row["member"], row["asset"]))
    for title, columns in _TABLES.items():
        if found := [row for row in rows if next(iter(columns)) in row]:
            cells = [[row["member"], row["asset"], *map(row.get, columns)] for row in found]
            blocks.append(Listing(title, ["Member", "Asset", *columns.values()], cells))
    return [Section("Comfort", blocks)]


def _room(outcome: Outcome, member: str, name: str) -> Block:
    telemetry, house = outcome.result.tables["telemetry"], outcome.inputs.community.members[member].assets[name]
    assert telemetry.starts is not None
    assert isinstance(house, Building)
    starts, ends = telemetry.starts, telemetry.starts + 60 * outcome.summary["cycle_minutes"]
    measured = next(one.values for one in telemetry.columns if tuple(one.path) == (member, name, "temperature_c"))
    lines = [Trace("Indoors", np.asarray(measured), carrier_colour("heat"))]
    for label, value in (
        ("Set point", house.setpoint),
        ("Lowest", house.min_temperature),
        ("Highest", house.max_temperature),
    ):
        if value is not None:
            colour = INK if label == "Set point" else GREY
            lines.append(Trace(label, outcome.inputs.values(value, starts, ends), colour, dashed=True))
    return time_chart(f"{member}: {name}", starts, outcome.timezone, "°C", lines, values_at="end")
