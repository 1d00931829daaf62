"""Runs a design through every day of every scenario, to find those on which it fails."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from datetime import timedelta

from hubloop.assets.demand import Demand
from hubloop.assets.weather_profiles import resolve_weather
from hubloop.community.inputs import Inputs
from hubloop.errors import InfeasibleError
from hubloop.model.scenarios import in_scenario
from hubloop.model.states import States, states_after
from hubloop.model.timeline import Timeline
from hubloop.results import Column, OnProgress, Progress, Result, Table
from hubloop.times import day_span, local
from hubloop.v1 import inputs_pb2
from hubloop_dispatch.cases import Outlook
from hubloop_dispatch.plans import Plan
from hubloop_dispatch.stages import Limits, Stages
from hubloop_dispatch.states import with_seasons

# Per kWh: far above any price, so that only what cannot be served is lost.
_LAST_RESORT = 1e4
_NEGLIGIBLE_KWH = 1e-3


@dataclass(frozen=True)
class Failure:
    day: str
    scenario: str
    missing_kwh: float
    cause: str


def stress(
    written: Inputs, design: inputs_pb2.Design, whole: Timeline, states: States, limits: Limits, on_progress: OnProgress
) -> Result:
    """Each day starts where the one before ended, and is planned together with the next."""
    zone, scenarios = whole.timezone, written.community.scenarios
    first, last = local(whole.axis[0], zone).date(), local(whole.axis[1] - 1, zone).date()
    midnights = (day_span(first + timedelta(days), zone)[0] for days in range(1, (last - first).days + 1))
    borders = [whole.axis[0], *midnights, whole.axis[1]]
    names = [name if one.series else "" for name, one in scenarios.items()]
    names, failures = list(dict.fromkeys(["", *names])), []
    for index, name in enumerate(names):
        inputs = _sheddable(resolve_weather(in_scenario(written, name, whole.axis) if name else written, whole.axis))
        state = states
        for day in range(days := len(borders) - 1):
            on_progress(Progress("Running the design through the days", (index + day / days) / len(names)))
            state, found = _day(inputs, design, borders[day : day + 3], whole, state, limits)
            if found:
                missing, causes = zip(*found, strict=True)
                failures.append(Failure(str(first + timedelta(day)), name, round(sum(missing), 6), " ".join(causes)))
    failures.sort(key=lambda failure: -failure.missing_kwh)
    worst = {failure.day: failure for failure in reversed(failures)}
    summary = {
        "status": "fails" if failures else "holds",
        "days": len(borders) - 1,
        "scenarios_run": [name for name in names if name],
        "failing_days": [asdict(failure) for failure in failures],
        "add_days": [":".join(filter(None, (one.day, one.scenario))) for one in failures if worst[one.day] is one],
    }
    columns = [Column((key,), [getattr(one, key) for one in failures]) for key in Failure.__dataclass_fields__]
    return Result(summary, {"failing_days": Table(columns)})


def _day(
    inputs: Inputs, design: inputs_pb2.Design, borders: list[int], whole: Timeline, state: States, limits: Limits
) -> tuple[States, list[tuple[float, str]]]:
    """The state at the day's end, and its faults with their kWh. A missed wish is sought on the day alone."""
    for end in dict.fromkeys([borders[-1], borders[1]]):
        timeline = Timeline.between(borders[0], end, whole.step_seconds, whole.timezone)
        stages = Stages(Outlook.certain(inputs), timeline, with_seasons(state, inputs, design, timeline))
        try:
            plan = Plan.read(stages, stages.solve(limits), 0.0)
        except InfeasibleError as error:
            if end == borders[1]:
                return state, [(0.0, " ".join(str(error).split()))]
            continue
        missed = [one for _, one in plan.shortfalls() if one.wish != "final_soc"]
        if not missed:
            break
    steps = int((timeline.starts < borders[1]).sum())
    faults = list(_losses(plan, timeline, steps))
    for one in missed:
        text = f"{one.member}.{one.asset} misses its `{one.wish}` by {one.amount:.4g} {one.unit}."
        faults.append((one.amount * (one.unit == "kWh"), text))
    return states_after(plan.scenarios[0], inputs, timeline, state, steps), faults


def _losses(plan: Plan, timeline: Timeline, steps: int) -> Iterator[tuple[float, str]]:
    for (place, quantity, _), values in plan.scenarios[0].items():
        lost = quantity == "lost_kw" or (place.section == "reserve" and quantity.endswith("shortage_kw"))
        if lost and (energy := float(values[:steps] @ timeline.hours[:steps])) > _NEGLIGIBLE_KWH:
            since, peak = timeline.text(int((values > 1e-6).argmax()))[-5:], values[:steps].max()
            name = f"{place.member}.{place.name}" if place.member else f"The {quantity.split('_')[0]}ward reserve"
            yield energy * bool(place.member), f"{name} lacks up to {peak:.4g} kW, from {since}."


def _sheddable(inputs: Inputs) -> Inputs:
    """Any demand and any reserve may go unserved, so that a failing day has an amount and the next day a start."""
    community, members = inputs.community, {}
    for name, member in community.members.items():
        assets = {
            key: asset.model_copy(update={"lost_load_price": _LAST_RESORT})
            if isinstance(asset, Demand) and asset.lost_load_price is None
            else asset
            for key, asset in member.assets.items()
        }
        members[name] = member.model_copy(update={"assets": assets})
    reserve = community.reserve
    if reserve and reserve.shortage_price is None:
        reserve = reserve.model_copy(update={"shortage_price": _LAST_RESORT / 10})
    return replace(inputs, community=community.model_copy(update={"members": members, "reserve": reserve}))
