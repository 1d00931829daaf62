"""The day-ahead plan."""

from dataclasses import asdict
from typing import Any

import numpy as np

from hubloop.assets.weather_profiles import resolve_weather
from hubloop.community.fields import ELECTRICITY
from hubloop.errors import InputError
from hubloop.model.builder import Builder
from hubloop.model.operation import Operation
from hubloop.model.sizes import with_design
from hubloop.model.solver import Solver
from hubloop.model.tables import tables_of
from hubloop.model.timeline import requested_day, timeline_of
from hubloop.results import OnProgress, Progress, Result
from hubloop.times import DAY, HOUR, utc_text
from hubloop.transport.codec import inputs_from_message, result_to_message
from hubloop.v1 import study_pb2

DEFAULT_GAP = 1e-4
MOST_DAYS = 14


def answer(study: study_pb2.Study, on_progress: OnProgress) -> study_pb2.Result:
    options, inputs = study.dispatch, inputs_from_message(study.inputs)
    inputs = with_design(resolve_weather(inputs, requested_day(inputs, options.day)), options.design)
    timeline = timeline_of(inputs, options.day, options.step_seconds)
    if timeline.axis[1] - timeline.axis[0] > MOST_DAYS * DAY + HOUR:
        raise InputError(
            f"The series run from {timeline.text(0)} to {timeline.text(-1)}, and a plan covers at most {MOST_DAYS} "
            f"days. Choose one, as in --day {timeline.text(0)[:10]}."
        )
    on_progress(Progress("Planning"))
    builder = Builder()
    operation = Operation(builder, inputs, timeline)
    gap = options.gap if options.HasField("gap") else DEFAULT_GAP
    seconds = options.time_limit_seconds if options.HasField("time_limit_seconds") else None
    solution = Solver(builder.compile()).solve(gap, seconds)
    quantities = operation.quantities(solution)
    schedule: dict[str, Any] = {}
    for (place, quantity, _), values in quantities.items():
        if place.member:
            schedule.setdefault(place.member, {}).setdefault(place.name, {})[quantity] = values
    supplies, bid = {}, np.zeros(timeline.steps)
    for name, exchange in operation.exchanges.items():
        imports, exports = solution.values(exchange.imports), solution.values(exchange.exports)
        supplies[name] = {"import_kw": imports, "export_kw": exports, "bid_kw": imports - exports}
        bid += (imports - exports) * (inputs.community.supplies[name].carrier == ELECTRICITY)
    summary = {
        "status": "optimal" if solution.gap <= gap + 1e-9 else "feasible",
        "gap": solution.gap,
        "cost": solution.total("cost"),
        "co2": solution.total("co2"),
        "start": utc_text(timeline.axis[0]),
        "step_minutes": timeline.step_seconds / 60,
        "steps": timeline.steps,
        "supplies": supplies,
        "schedule": schedule,
        "shortfalls": [asdict(shortfall) for shortfall in operation.shortfalls(solution)],
    }
    result = result_to_message(Result(summary, tables_of(quantities, timeline.starts)))
    plan = result.plans.add(
        start=timeline.axis[0], step_seconds=timeline.step_seconds, cost=summary["cost"], co2=summary["co2"], bid_kw=bid
    )
    for member in inputs.community.members:
        plan.members.add(member=member, net_kw=solution.values(operation.net(member)))
    return result
