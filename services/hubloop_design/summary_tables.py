"""The parts of a design's summary that are tables."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from hubloop.results import Column, Table

_Row: TypeAlias = Mapping[str, Any]
_FIGURES = ("status", "gap", "annual_cost", "annual_co2", "lcoe", "unserved_kwh")
_INDICATORS = ("renewability", "self_sufficiency", "electric_self_sufficiency", "local_jobs")


def summary_tables(summary: Mapping[str, Any]) -> dict[str, Table]:
    points, variants = summary.get("pareto", []), summary.get("variants", {})
    members = summary["cost_by_member"]
    rows: dict[str, Sequence[_Row]] = {
        "sizes": summary["components"],
        "costs": summary["costs"],
        "member_costs": [
            {"member": name, "annual_cost": own["annual_cost"], "cost_of_use": own["cost_of_use"]}
            | {part: own["parts"].get(part, 0.0) for part in summary["cost_by_part"]}
            for name, own in members.items()
        ],
        "flows": summary["flows"],
        "front": [
            {"point": index + 1, "picked": index == summary["picked"]} | _figures(point) | _sizes(point)
            for index, point in enumerate(points)
        ],
        "variants": [_variant(name, one) for name, one in [("", summary), *variants.items()] if variants],
    }
    return {name: _table(found) for name, found in rows.items() if found}


def _variant(name: str, summary: Mapping[str, Any]) -> _Row:
    if summary["status"] == "failed":
        return {"variant": name, **summary}
    lifecycle = summary["lifecycle"]
    return (
        {"variant": name or "(as written)"}
        | _figures(summary)
        | {"net_present_cost": lifecycle["net_present_cost"], "lifecycle_lcoe": lifecycle["lcoe"]}
        | {key: summary[key] for key in _INDICATORS}
        | _sizes(summary)
    )


def _figures(summary: Mapping[str, Any]) -> dict[str, Any]:
    return {key: summary[key] for key in _FIGURES}


def _sizes(summary: Mapping[str, Any]) -> dict[str, Any]:
    found = {f"sizes.{member}.{name}": size for member, own in summary["sizes"].items() for name, size in own.items()}
    return found | {f"{key}.{name}": size for key in ("links", "connections") for name, size in summary[key].items()}


def _table(rows: Sequence[_Row]) -> Table:
    columns = []
    for key in dict.fromkeys(key for row in rows for key in row):
        cells = [row.get(key) for row in rows]
        if any(isinstance(cell, str) for cell in cells):
            columns.append(Column((key,), [cell or "" for cell in cells]))
        else:
            columns.append(Column((key,), np.array([np.nan if cell is None else cell for cell in cells], dtype=float)))
    return Table(columns)
