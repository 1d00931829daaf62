"""The day's plans, from the forecasts and the measured state."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from hubloop.arrays import Floats
from hubloop.assets.appliance import Appliance
from hubloop.assets.asset import Asset
from hubloop.assets.store import Store
from hubloop.assets.vehicle import Vehicle
from hubloop.community.fields import ELECTRICITY, SeriesUse
from hubloop.community.inputs import Inputs
from hubloop.community.schema import Community
from hubloop.errors import HubloopError
from hubloop.series.series import Series
from hubloop.times import HOUR, day_span, local, local_text
from hubloop.transport.codec import inputs_to_message
from hubloop.transport.failures import CancelledError
from hubloop.v1 import dispatch_pb2, study_pb2
from hubloop_operator.loop.outlooks import with_assets

States: TypeAlias = Mapping[tuple[str, str], Mapping[str, float]]
"""By member and asset, and then by quantity."""

_STARTING_FIELDS = {
    "on": "initially_on",
    "duration_hours": "initial_duration",
    "load_kw": "initial_load",
    "temperature_c": "initial_temperature",
}
_SECONDS_ALLOWED = 120


@dataclass(frozen=True, eq=False)
class Day:
    end: int
    plans: Sequence[dispatch_pb2.Plan] = ()
    energy_cost: float = 0.0
    """What the best plan pays the supplies for energy."""
    stored_kwh: Mapping[str, float] | None = None
    """How much more of each carrier the best plan leaves in store."""
    provisional: bool = False
    """Made before all of the day's prices were published."""
    published: bool = False
    """An operator has chosen the first plan, which then stands."""
    buy_price: Sequence[float] = ()
    sell_price: Sequence[float] = ()
    """Of electricity, for each step of the plans."""


def is_fixed_store(asset: Asset) -> bool:
    """Unlike a vehicle, it never leaves with its energy."""
    return asset.type in ("battery", "storage")


def from_states(community: Community, states: States) -> Community:
    """The community as it stands now. A store is still to end where the file has it end."""
    changed = {}
    for member, name, asset in community.assets():
        state, fields = states.get((member, name), {}), type(asset).model_fields
        update: dict[str, object] = {
            field: state[quantity] > 0.5 if quantity == "on" else state[quantity]
            for quantity, field in _STARTING_FIELDS.items()
            if quantity in state and field in fields
        }
        if isinstance(asset, Store) and is_fixed_store(asset) and asset.largest and "level_kwh" in state:
            final = asset.initial_soc if asset.final_soc is None else asset.final_soc
            final = state["final_level_kwh"] / asset.largest if "final_level_kwh" in state else final
            update["initial_soc"] = min(max(state["level_kwh"] / asset.largest, 0.0), 1.0)
            update["final_soc"] = min(max(final, asset.min_soc), asset.max_soc)
        changed[member, name] = asset.model_copy(update=update)
    return with_assets(community, changed)


def plan_day(
    expected: Inputs,
    states: States,
    start: int,
    cycle_seconds: int,
    peak_kw: float,
    plans: int,
    ask: Callable[[study_pb2.Study], study_pb2.Result],
) -> Day:
    """From `start` to the next local midnight, which is what the series of `expected` cover."""
    community, zone = from_states(expected.community, states), expected.community.timezone
    supplies = {
        name: supply.model_copy(update={"peak_so_far": peak_kw}) if supply.carrier == ELECTRICITY else supply
        for name, supply in community.supplies.items()
    }
    inputs = Inputs(community.model_copy(update={"supplies": supplies}), expected.series)
    day = local(start, zone).date()
    (midnight, end), step = day_span(day, zone), round(community.step * HOUR)
    if start != midnight and not inputs.series_in_use():
        inputs = _with_time_axis(inputs, start, end, cycle_seconds)
    options = dispatch_pb2.DispatchOptions(
        day=day.isoformat() if start == midnight else "",
        step_seconds=cycle_seconds if (end - start) % step else step,
        time_limit_seconds=_SECONDS_ALLOWED,
        scenario_count=0,
    )
    for member, name, asset in community.assets():
        # No field of the file can say that a vehicle is plugged in, or that an appliance has run.
        if isinstance(asset, Vehicle | Appliance) and (state := states.get((member, name))):
            options.initial.at = start
            options.initial.parts.add(member=member, name=name, values=state)
    if plans > 1:
        options.pareto_points = plans
    try:
        result = ask(study_pb2.Study(inputs=inputs_to_message(inputs), dispatch=options))
    except CancelledError:
        raise
    except HubloopError as error:
        raise type(error)(f"No day-ahead plan from {local_text(start, zone)}, on the forecasts: {error}") from error
    return _appraised(inputs, result, end)


def _with_time_axis(inputs: Inputs, start: int, end: int, step: int) -> Inputs:
    """Only a series can make a plan start after midnight, so the temperature becomes one. If absent, none uses it."""
    weather, starts = inputs.community.weather, np.arange(start, end, step, dtype=np.int64)
    series = Series(start, step, inputs.values(weather.temperature or 0.0, starts, starts + step))
    weather = weather.model_copy(update={"temperature": SeriesUse(series="temperature")})
    return Inputs(inputs.community.model_copy(update={"weather": weather}), {"temperature": series})


def _appraised(inputs: Inputs, result: study_pb2.Result, end: int) -> Day:
    summary, plan = json.loads(result.summary_json), result.plans[0]
    starts = plan.start + plan.step_seconds * np.arange(len(plan.bid_kw), dtype=np.int64)
    cost, best = 0.0, dict[int, Floats]()
    for name, supply in inputs.community.supplies.items():
        for price, flow, sign in ((supply.buy_price, "import_kw", 1), (supply.sell_price, "export_kw", -1)):
            if price is not None:
                prices = inputs.values(price, starts, starts + plan.step_seconds) + supply.variable_om * (sign > 0)
                cost += sign * float(prices @ summary["supplies"][name][flow]) * plan.step_seconds / HOUR
                if supply.carrier == ELECTRICITY:
                    best[sign] = sign * np.minimum(sign * prices, sign * best.get(sign, prices))
    stored: dict[str, float] = {}
    for member, name, asset in inputs.community.assets():
        if isinstance(asset, Store) and is_fixed_store(asset) and asset.largest:
            gained = summary["schedule"][member][name]["level_kwh"][-1] - asset.initial_soc * asset.largest
            stored[asset.stored_carrier] = stored.get(asset.stored_carrier, 0.0) + gained
    buy, sell = (best.get(sign, np.zeros(0)).tolist() for sign in (1, -1))
    return Day(end, list(result.plans), cost, stored, buy_price=buy, sell_price=sell)
