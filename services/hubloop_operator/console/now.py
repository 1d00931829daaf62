"""Now: the flows, the price, plan against reality, and what needs attention."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from fastapi import APIRouter, Response

from hubloop.access.roles import Permission
from hubloop.arrays import Floats, Integers
from hubloop.community.fields import ELECTRICITY
from hubloop.live.horizon import planned
from hubloop.report import colours
from hubloop.report.charts import Trace, time_chart
from hubloop.report.parts import Chart
from hubloop.times import HOUR
from hubloop.v1 import hub_pb2, hub_pb2_grpc, live_pb2, live_pb2_grpc
from hubloop_operator.console.alerts import Alert, Headroom, alerts_of
from hubloop_operator.console.balances import Bar, balance, powers_of, sides
from hubloop_operator.console.visit import Visit

router = APIRouter()

_AHEAD_SECONDS = 6 * HOUR
_LIMIT_IN_SIGHT = 1.6
"""A limit that is farther than this multiple of the highest power would only flatten the curves."""


@dataclass(frozen=True)
class Devices:
    """A member's."""

    member: str
    reported_at: int
    state: str
    """`online`, `stale`, or `never heard`."""
    online: Sequence[str]
    stale: Sequence[str]


@router.get("/now")
def _now(visit: Visit) -> Response:
    parts = visit.call(visit.stub(hub_pb2_grpc.HubServiceStub).GetHealth, hub_pb2.GetHealthRequest()).parts
    if not (live := visit.live) or not live.running or not live.clearing.cycle:
        return visit.page("now.html", parts=parts, started=False)
    api = visit.stub(live_pb2_grpc.LiveServiceStub)
    cycles = list(visit.call(api.GetRecentCycles, live_pb2.GetRecentCyclesRequest()).cycles)
    metered = [cycle for cycle in cycles if cycle.HasField("metered_kw")]
    devices: list[Devices] = []
    foreseen: Sequence[str] = ()
    if visit.may(Permission.OPERATE):
        members = visit.call(api.ListMembers, live_pb2.ListMembersRequest()).members
        devices = sorted((devices_of(each, live.clearing.cycle) for each in members), key=_urgency)
        foreseen = visit.call(api.GetCommunityForecast, live_pb2.GetCommunityForecastRequest()).forecast.alerts
    stale = [f"{each.member}.{name}" for each in devices if each.state == "online" for name in each.stale]
    measured = next((cycle for cycle in reversed(cycles) if cycle.flows), None)
    return visit.page(
        "now.html",
        started=True,
        parts=parts,
        alerts=[*alerts_of(live, metered, parts, stale), *(Alert("warn", text) for text in foreseen)],
        latest=cycles[-1] if cycles else None,
        metered=metered[-1] if metered else None,
        room=Headroom.of(metered[-1]) if metered else None,
        measured=measured,
        balances=_balances(measured) if measured else {},
        charts=_charts(live, cycles) if cycles else None,
        devices=devices,
    )


def devices_of(member: live_pb2.LiveMember, cycle: int) -> Devices:
    """An asset that has never reported may have no device, and is not counted."""
    state = "online" if member.reported_at >= cycle else "stale" if member.reported_at else "never heard"
    online = [asset.name for asset in member.assets if asset.reported_at >= cycle]
    stale = [asset.name for asset in member.assets if 0 < asset.reported_at < cycle]
    return Devices(member.name, member.reported_at, state, online, stale)


def _urgency(devices: Devices) -> tuple[bool, bool]:
    return devices.state == "online", not devices.stale


def _balances(cycle: live_pb2.CycleTotals) -> dict[str, tuple[list[Bar], list[Bar]]]:
    carriers = sorted({flow.carrier for flow in cycle.flows}, key=lambda name: (name != ELECTRICITY, name))
    found = {carrier: sides(balance(powers_of(cycle.flows, carrier), carrier)) for carrier in carriers}
    return {carrier: bars for carrier, bars in found.items() if any(bars)}


def _charts(live: live_pb2.GetLiveResponse, cycles: Sequence[live_pb2.CycleTotals]) -> dict[str, Chart]:
    step, zone = live.cycle_seconds, live.timezone
    first, last = cycles[0].clearing.cycle, cycles[-1].clearing.cycle
    bid_end = live.bid.start + live.bid.step_seconds * len(live.bid.bid_kw)
    starts = np.arange(first, max(last + step, min(bid_end, last + _AHEAD_SECONDS)), step, dtype=np.int64)
    places = [(cycle.clearing.cycle - first) // step for cycle in cycles]

    def curve(values: Sequence[float | None], over: Integers = starts) -> Floats:
        found = np.full(len(over), np.nan)
        found[places] = np.array(values, dtype=np.float64)
        return found

    def optional(name: str, over: Integers = starts) -> Floats:
        return curve([getattr(cycle, name) if cycle.HasField(name) else None for cycle in cycles], over)  # type: ignore[arg-type]

    bid = curve([cycle.clearing.bid_kw if cycle.clearing.HasField("bid_kw") else None for cycle in cycles])
    if bid_end:
        ahead = planned(live.bid.bid_kw, live.bid.start, live.bid.step_seconds, np.append(starts, starts[-1] + step))
        bid = np.where(starts > last, ahead, bid)
    metered = optional("metered_kw")
    lines = [
        Trace("Day-ahead bid", bid, colours.PLANNED, dashed=True),
        Trace(
            "Agreed", curve([one.clearing.agreed_kw if one.clearing.rounds else None for one in cycles]), colours.AGREED
        ),
        Trace("Metered", metered, colours.METERED),
    ]
    for name, sign in (("import", 1), ("export", -1)):
        limit = optional(f"{name}_limit_kw")
        limit[places[-1] :] = limit[places[-1]]
        if (limit < _LIMIT_IN_SIGHT * np.fmax(sign * metered, sign * bid)).any():
            lines.append(Trace(f"{name.capitalize()} limit", sign * limit, colours.BUYING, dashed=True))
    past = starts[: places[-1] + 1]
    prices = [
        Trace("Grid, buying", optional("buy_price", past), colours.BUYING, dashed=True),
        Trace("Grid, selling", optional("sell_price", past), colours.SELLING, dashed=True),
        Trace(
            "Local",
            curve([one.clearing.price if one.clearing.rounds else None for one in cycles], past),
            colours.METERED,
        ),
    ]
    prices = [trace for trace in prices if np.isfinite(trace.values).any()]
    return {
        "plan": time_chart("Plan against reality", starts, zone, "Net import (kW)", lines, step_seconds=step),
        "price": time_chart("Price", past, zone, f"{live.currency} a kWh", prices, step_seconds=step),
        "flows": _flow_chart([cycle for cycle in cycles if cycle.flows], step, zone),
    }


def _flow_chart(cycles: Sequence[live_pb2.CycleTotals], step: int, zone: str) -> Chart:
    first, last = (cycles[0].clearing.cycle, cycles[-1].clearing.cycle) if cycles else (0, 0)
    starts, powers = np.arange(first, last + 1, step, dtype=np.int64), dict[str, Floats]()
    for cycle in cycles:
        for kind, power_kw in powers_of(cycle.flows, ELECTRICITY).items():
            powers.setdefault(kind, np.zeros(len(starts)))[(cycle.clearing.cycle - first) // step] = power_kw[0]
    stacked = balance(powers, ELECTRICITY)
    return time_chart("Electricity", starts, zone, "kW (above: delivered)", stacked=stacked, step_seconds=step)
