"""How well the members were served in a simulation, from their devices' telemetry."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hubloop.arrays import Floats, Integers
from hubloop.assets.building import Building
from hubloop.assets.thermal import Thermal
from hubloop.community.inputs import Inputs
from hubloop.live.horizon import hours_of

_COUNTS = ("departures", "targets_missed", "reachable_targets_missed", "runs", "late_runs")


def comfort_of(truth: Inputs, edges: Integers, telemetry: Mapping[tuple[str, str, str], Floats]) -> dict[str, Any]:
    """The totals, and under `assets` a row for each building, tank, refrigerator, vehicle and appliance."""
    rows: list[dict[str, Any]] = []
    for member, name, asset in truth.community.assets():
        row: dict[str, Any] = {}
        if isinstance(asset, Thermal) and (member, name, "temperature_c") in telemetry:
            row = _temperatures(truth, asset, edges, telemetry[member, name, "temperature_c"])
        for quantity in (*_COUNTS, "missed_kwh"):
            if (member, name, quantity) in telemetry:
                row[quantity] = (int if quantity in _COUNTS else float)(np.nanmax(telemetry[member, name, quantity]))
        rows += [{"member": member, "asset": name, "type": asset.type, **row}] if row else []
    rooms = [row for row in rows if row["type"] == "building"]
    distances = [row["mean_distance_k"] for row in rooms if "mean_distance_k" in row]
    return {
        "mean_distance_k": float(np.mean(distances)) if distances else None,
        "outside_band_kh": sum((row["outside_band_kh"] for row in rooms), 0.0),
        **{quantity: sum(row.get(quantity, 0) for row in rows) for quantity in _COUNTS},
        "assets": rows,
    }


def _temperatures(truth: Inputs, asset: Thermal, edges: Integers, measured: Floats) -> dict[str, float]:
    lowest, highest = (
        truth.values(one, edges[:-1], edges[1:]) for one in (asset.min_temperature, asset.max_temperature)
    )
    outside = np.maximum(np.maximum(lowest - measured, measured - highest), 0.0)
    row: dict[str, Any] = {
        "lowest_c": np.nanmin(measured),
        "highest_c": np.nanmax(measured),
        "outside_band_kh": np.nansum(outside * hours_of(edges)),
    }
    if isinstance(asset, Building) and asset.setpoint is not None:
        row["mean_distance_k"] = np.nanmean(np.abs(measured - truth.values(asset.setpoint, edges[:-1], edges[1:])))
    return {key: round(float(value), 6) for key, value in row.items()}
