"""A power flow study as its summary and tables."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hubloop.arrays import Floats
from hubloop.model.tables import tables_of
from hubloop.model.timeline import Timeline
from hubloop.results import Column, Result, Table
from hubloop.times import local, utc_text
from hubloop_design.powerflow.checking import Check, Violation
from hubloop_design.powerflow.operating import Outcome
from hubloop_design.powerflow.room import Room

_MOST_VIOLATIONS = 50


def result_of(outcome: Outcome, rooms: Sequence[Room], timeline: Timeline, notes: list[str]) -> Result:
    found, flow = outcome.check, outcome.check.flow
    violations, names = found.violations(), [branch.name for branch in found.network.branches]
    rated = np.isfinite(found.network.rated_a[0]) | np.isfinite(found.limits.flow_kw).any(axis=0)
    loading, losses = (
        np.where(rated, found.loading, np.nan),
        np.nansum(flow.losses_kw * timeline.hours[:, None], axis=0),
    )

    def extreme(values: Floats, places: Sequence[str], sign: float) -> dict[str, Any] | None:
        if np.isnan(values).all():
            return None
        step, column = divmod(int(np.nanargmax(sign * values)), len(places))
        return {"value": values[step, column], "place": places[column], "at": utc_text(timeline.starts[step])}

    worst = sorted(violations, key=lambda one: -np.nan_to_num(abs(one.worst - one.limit), nan=np.inf))
    summary = {
        "status": "violated" if violations else "holds",
        "start": utc_text(timeline.axis[0]),
        "steps": timeline.steps,
        "step_minutes": timeline.step_seconds / 60,
        "annual_cost" if timeline.boundary == "cyclic" else "cost": outcome.operated.cost,
        "losses_kwh": losses.sum(),
        "lowest_voltage_pu": extreme(flow.voltage_pu, found.network.buses, -1),
        "highest_voltage_pu": extreme(flow.voltage_pu, found.network.buses, 1),
        "highest_loading": extreme(loading, names, 1),
        "violated_steps": found.breaking.sum(),
        "violation_count": len(violations),
        "violations": [_violation(one, timeline) for one in worst[:_MOST_VIOLATIONS]],
        "rounds": [{"cost": cost, "violated_steps": steps} for cost, steps in outcome.rounds],
        "tightened": outcome.tightened,
        "sizes": {f"{p.member or p.section}.{p.name}": size for p, size in outcome.operated.sizes.items()},
        "buses": _buses(found, rooms, timeline),
        "branches": {
            name: {
                "max_loading": np.fmax.reduce(loading[:, column]),
                "max_flow_kw": np.fmax.reduce(np.abs(flow.flow_kw[:, column])),
                "losses_kwh": losses[column],
            }
            for column, name in enumerate(names)
        },
        "notes": notes + outcome.notes,
    }
    totals = {"import_kw": flow.import_kw, "import_kvar": flow.import_kvar, "losses_kw": flow.losses_kw.sum(axis=1)}
    tables = {
        "voltages": _by_place(found.network.buses, flow.voltage_pu, timeline),
        "loading": _by_place(names, loading, timeline),
        "connection": Table([Column((name,), values) for name, values in totals.items()], timeline.starts),
        "violations": _violations_table(violations, timeline),
    }
    if outcome.operated.cost is not None:
        own = {key: values for key, values in outcome.operated.quantities.items() if key[0].member}
        tables |= tables_of(own, timeline.starts)
    return Result(summary, tables)


def _buses(found: Check, rooms: Sequence[Room], timeline: Timeline) -> dict[str, Any]:
    voltages = found.flow.voltage_pu
    return {
        bus: {
            "min_voltage_pu": np.fmin.reduce(voltages[:, column]),
            "max_voltage_pu": np.fmax.reduce(voltages[:, column]),
            "pv_room_kw": room.kw,
            "pv_limit": None
            if room.step is None
            else {"kind": room.kind, "place": room.place, "at": utc_text(timeline.starts[room.step])},
        }
        for column, (bus, room) in enumerate(zip(found.network.buses, rooms, strict=True))
    }


def _violation(one: Violation, timeline: Timeline) -> dict[str, Any]:
    instants = timeline.starts[one.first], timeline.ends[one.stop - 1], timeline.starts[one.worst_step]
    times = dict(zip(("start", "end", "worst_at"), map(utc_text, instants), strict=True))
    return {"kind": one.kind, "place": one.place, **times, "worst": one.worst, "limit": one.limit}


def _violations_table(violations: Sequence[Violation], timeline: Timeline) -> Table:
    def text(at: int) -> str:
        return local(at, timeline.timezone).isoformat()

    columns: dict[str, Floats | list[str]] = {
        "kind": [one.kind for one in violations],
        "place": [one.place for one in violations],
        "start": [text(timeline.starts[one.first]) for one in violations],
        "end": [text(timeline.ends[one.stop - 1]) for one in violations],
        "worst": np.array([one.worst for one in violations]),
        "limit": np.array([one.limit for one in violations]),
    }
    return Table([Column((name,), values) for name, values in columns.items()])


def _by_place(places: Sequence[str], values: Floats, timeline: Timeline) -> Table:
    return Table([Column((name,), one) for name, one in zip(places, values.round(6).T, strict=True)], timeline.starts)
