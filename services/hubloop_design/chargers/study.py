"""A chargers study: from the vehicles to the points, and to the load that they add."""

from datetime import date
from typing import Any

import numpy as np

from hubloop.arrays import Floats
from hubloop.assets.demand import Demand
from hubloop.community.charger_rules import ChargerRules
from hubloop.community.fields import ELECTRICITY, Varying
from hubloop.community.inputs import Inputs
from hubloop.errors import InputError
from hubloop.model.timeline import Timeline, timeline_of
from hubloop.results import Column, OnProgress, Progress, Result, Table
from hubloop.times import HOUR, day_span, utc_text
from hubloop.transport.codec import inputs_from_message, result_to_message
from hubloop.v1 import chargers_pb2, study_pb2
from hubloop_design.chargers.points import Visitors, choose, public_share, yearly_cost

# The time axis of a community without series.
_YEAR = date(2025, 1, 1)


def answer(study: study_pb2.Study, on_progress: OnProgress) -> study_pb2.Result:
    return result_to_message(chargers(inputs_from_message(study.inputs), study.chargers, on_progress))


def chargers(inputs: Inputs, options: chargers_pb2.ChargersOptions, on_progress: OnProgress) -> Result:
    community = inputs.community
    if (rules := community.chargers) is None:
        raise InputError("The community file has no `chargers` section. `hubloop init chargers` writes an example.")
    timeline = _timeline(inputs, options.step_seconds)

    def values(value: Varying) -> Floats:
        return inputs.values(value, timeline.starts, timeline.ends)

    on_progress(Progress("Counting charging points"))
    counts = {name: values(group.count) for name, group in rules.groups.items()}
    charging = {name: counts[name] * values(group.charging) for name, group in rules.groups.items()}
    shares = {name: _public_share(rules, name) for name in rules.groups}
    public, quick, fast_only = np.zeros((3, timeline.steps))
    for name, group in rules.groups.items():
        public += (own := charging[name] * shares[name])
        quick += own * group.quick_share
        fast_only += own * group.fast_only_share
    visitors = Visitors(np.maximum(public - quick - fast_only, 0.0), quick, fast_only)
    points = choose(rules, visitors, timeline.weights, community.interest_rate)
    kw, kinds = rules.slow.power, dict[str, dict[str, Any]]()
    for name, point, count, served, busy in (
        ("slow", rules.slow, points.slow, public - points.at_fast, public - points.at_fast),
        ("fast", rules.fast, points.fast, points.at_fast, points.busy_fast),
    ):
        new, kwh = count - point.existing, kw * float(served @ timeline.weights)
        upkeep = point.existing * point.fixed_om + kwh * point.variable_om
        kinds[name] = {
            "points": count,
            "added": new,
            "area_m2": count * point.area,
            "investment": new * point.capex,
            "annual_cost": new * yearly_cost(point, community.interest_rate) + upkeep,
            "annual_kwh": kwh,
            "utilisation": float(np.average(busy, weights=timeline.hours)) / count if count else None,
        }
    added = kw * np.sum(list(charging.values()), axis=0)
    demands = (one for _, _, one in community.assets() if isinstance(one, Demand) and one.carrier == ELECTRICITY)
    before = sum((values(one.power) for one in demands if one.power is not None), np.zeros(timeline.steps))
    days = (timeline.axis[1] - timeline.axis[0]) / 86400
    summary = {
        **kinds,
        **{key: kinds["slow"][key] + kinds["fast"][key] for key in ("investment", "annual_cost", "area_m2")},
        "added_kwh": added @ timeline.weights,
        "added_peak_kw": added.max(),
        "added_peak_at": utc_text(timeline.starts[np.argmax(added)]),
        "demand_peak_kw": {"before": before.max(), "after": (before + added).max()} if before.any() else None,
        "groups": {
            name: {
                "public_share": shares[name],
                "annual_kwh": kw * float(own @ timeline.weights),
                "peak_kw": kw * own.max(),
                "daily_kwh_per_vehicle": 24 * kw * own.sum() / counts[name].sum() if counts[name].any() else None,
            }
            for name, own in charging.items()
        },
        "start": utc_text(timeline.axis[0]),
        "steps": timeline.steps,
        "step_minutes": timeline.step_seconds / 60,
        "notes": [f"The time axis of {days:.3g} days stands for a whole year here."] * (timeline.scale > 1.1),
    }
    load = {"total_kw": added, "public_kw": kw * public, **{f"{name}_kw": kw * own for name, own in charging.items()}}
    busy_points = {"slow": public - points.at_fast, "fast": points.busy_fast}
    tables = {
        name: Table([Column((heading,), column) for heading, column in columns.items()], timeline.starts)
        for name, columns in (("load", load), ("busy_points", busy_points))
    }
    return Result(summary, tables)


def _timeline(inputs: Inputs, step_seconds: int) -> Timeline:
    if inputs.span() or step_seconds < 0:
        return timeline_of(inputs, step_seconds=step_seconds).yearly()
    zone, step = inputs.community.timezone, step_seconds or max(round(inputs.community.step * HOUR), 1)
    return Timeline.between(*day_span(_YEAR, zone, 365), step, zone).yearly()


def _public_share(rules: ChargerRules, name: str) -> float:
    if (given := rules.groups[name].public_share) is not None:
        return given
    density = rules.population_density
    return public_share(density, rules.density_limit) if name == "residents" and density else 1.0
