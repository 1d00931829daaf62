"""My hub: one member's devices with the reasons for what they do, its schedule, its comfort and its bill."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

import numpy as np
from fastapi import APIRouter, Response

from hubloop.access.roles import Permission
from hubloop.arrays import Floats
from hubloop.community.fields import ELECTRICITY
from hubloop.errors import HubloopError, InputError
from hubloop.report import colours
from hubloop.report.charts import Band, Trace, time_chart
from hubloop.report.parts import Chart
from hubloop.times import HOUR, day_span, local
from hubloop.transport.topics import LIVE
from hubloop.v1 import live_pb2, live_pb2_grpc, market_pb2, market_pb2_grpc, microhub_pb2, microhub_pb2_grpc
from hubloop_operator.console.visit import Visit
from hubloop_operator.console.words import item_words

router = APIRouter()

_CELLS = ("battery", "ev", "bus", "ferry", "storage")


@dataclass(frozen=True)
class Card:
    """An asset that has something to explain, or to set."""

    asset: live_pb2.LiveAsset
    state: str
    charge: float | None
    """A share of its size."""
    is_stale: bool
    reason: str
    kind: str | None
    """Of its form: `car`, `comfort` or `deadline`."""
    wish: Any
    """What holds now: the usual, with the member's own preference over it."""
    is_own: bool


@router.get("/my-hub")
def _my_hub(visit: Visit, member: str = "", saved: str = "") -> Response:
    return my_hub(visit, member, saved=saved)


def my_hub(visit: Visit, name: str, *, saved: str = "", refused: tuple[str, str] | None = None) -> Response:
    """`saved` is the anchor of a form that was taken. `refused` is that of one that was not, and why."""
    if not (live := visit.live) or not live.running:
        return visit.page("my_hub.html", member=None)
    api, microhub = visit.stub(live_pb2_grpc.LiveServiceStub), visit.stub(microhub_pb2_grpc.MicrohubServiceStub)
    others = []
    if visit.may(Permission.OPERATE):
        others = [each.name for each in visit.call(api.ListMembers, live_pb2.ListMembersRequest()).members]
    member = visit.call(api.GetMember, live_pb2.GetMemberRequest(member=name or "".join(others[:1]))).member
    view, wishes, trouble = microhub_pb2.GetMemberPlanResponse(), microhub_pb2.Preferences(), ""
    try:
        view = visit.call(microhub.GetMemberPlan, microhub_pb2.GetMemberPlanRequest(loop=LIVE, member=member.name))
        request = microhub_pb2.GetPreferencesRequest(loop=LIVE, member=member.name)
        wishes = visit.call(microhub.GetPreferences, request).preferences
    except HubloopError:
        trouble = "Your micro-hub does not answer just now. Until it does, your devices follow their own safe rules."
    step = int(np.searchsorted(view.plan.edges, view.cycle))
    has_plan = step < len(view.plan.net_kw)
    reasons = {reason.asset: reason.text for reason in view.reasons}
    cards = [_card(asset, reasons.get(asset.name, ""), wishes, live) for asset in member.assets]
    return visit.page(
        "my_hub.html",
        400 if refused else 200,
        member=member,
        others=others,
        cards={f"asset-{index}": card for index, card in enumerate(cards) if card.reason or card.kind},
        view=view,
        wishes=wishes,
        trouble=trouble,
        net_kw=member.readings.get(f"{ELECTRICITY}_kw"),
        price=view.plan.price[step] if has_plan else None,
        charts=_charts(live, member, view.plan, step) if has_plan else [],
        saved=saved,
        refused=refused,
        # The bill is slow to add up, so an open page asks for it again once an hour, or on a fast clock each cycle.
        bill_time=live.clearing.cycle // (HOUR if live.speed == 1 else 1),
    )


@router.get("/my-hub/bill")
def _bill(visit: Visit, member: str = "", month: str = "") -> Response:
    if not (live := visit.live):
        return visit.page("my_hub.html", member=None)
    request = live_pb2.GetMemberRequest(member=member)
    name = visit.call(visit.stub(live_pb2_grpc.LiveServiceStub).GetMember, request).member.name
    present = local(live.now, live.timezone).date().replace(day=1)
    try:
        first = date.fromisoformat(f"{month}-01") if month else present
    except ValueError:
        first = date.min
    if not date(1971, 1, 1) <= first <= present:
        raise InputError(f"'{month}' is no month up to this one. Write it as {present:%Y-%m}.")
    following = (first + timedelta(days=31)).replace(day=1)
    start, end = day_span(first, live.timezone, (following - first).days)
    period = market_pb2.GetStatementsRequest(period=market_pb2.Period(loop=LIVE, start=start, end=end))
    statements = visit.call(visit.stub(market_pb2_grpc.MarketServiceStub).GetStatements, period).statements
    bill = next((each for each in statements if each.member == name), None)
    return visit.page(
        "bill.html",
        name=name,
        month=first,
        earlier=first - timedelta(days=1),
        later=following if first < present else None,
        bill=bill,
        saving=float(Decimal(bill.alone) - Decimal(bill.exact_total)) if bill and bill.alone else None,
        item_words=item_words,
    )


def _card(
    asset: live_pb2.LiveAsset, reason: str, wishes: microhub_pb2.Preferences, live: live_pb2.GetLiveResponse
) -> Card:
    kind, wish, is_own = asset.WhichOneof("usual"), None, False
    if kind:
        wish = type(usual := getattr(asset, kind))()
        wish.CopyFrom(usual)
        for own in own_wishes(wishes, kind):
            if own.asset == asset.name:
                wish.MergeFrom(own)
                is_own = True
    state, charge = _state(asset, asset.readings)
    return Card(asset, state, charge, 0 < asset.reported_at < live.clearing.cycle, reason, kind, wish, is_own)


def own_wishes(wishes: microhub_pb2.Preferences, kind: str) -> Any:
    return {"car": wishes.cars, "comfort": wishes.comfort, "deadline": wishes.deadlines}[kind]


def _state(asset: live_pb2.LiveAsset, readings: Mapping[str, float]) -> tuple[str, float | None]:
    if readings.get("plugged_in", 1) < 0.5:
        return "away", None
    if "temperature_c" in readings:
        return f"{readings['temperature_c']:.1f} °C", None
    if "level_kwh" in readings and asset.type in _CELLS and asset.size:
        return f"{(charge := readings['level_kwh'] / asset.size):.0%}", charge
    if "running" in readings:
        return "running" if readings["running"] > 0.5 else "off", None
    return "", None


def _charts(
    live: live_pb2.GetLiveResponse, member: live_pb2.LiveMember, plan: microhub_pb2.RollingPlan, step: int
) -> list[Chart]:
    starts, zone = np.array(plan.edges[step:-1], dtype=np.int64), live.timezone
    rows: dict[tuple[str, str], Floats] = {
        (row.asset, row.quantity): np.array(row.values[step:]) for row in plan.schedule
    }
    shades = dict(
        zip(
            (asset.name for asset in member.assets),
            colours.asset_colours((asset.type, ELECTRICITY) for asset in member.assets),
            strict=True,
        )
    )

    def chart(title: str, unit: str, lines: list[Trace], **more: Any) -> Chart:
        return time_chart(title, starts, zone, unit, lines, step_seconds=live.cycle_seconds, **more)

    used = [
        Trace(name, -rows[key], shade) for name, shade in shades.items() if (key := (name, "electricity_kw")) in rows
    ]
    net = Trace("Your meter", list(plan.net_kw[step:]), colours.PLANNED)
    charts = [
        chart("Your next 24 hours", "kW (above: used)", [net], stacked=used),
        chart("What one more kWh costs you", f"{live.currency} a kWh", [Trace("Price", list(plan.price[step:]))]),
    ]
    levels = []
    for asset in member.assets:
        if (name := asset.name, "min_temperature_c") in rows:
            heat = colours.carrier_colour("cooling" if asset.type == "refrigerator" else "heat")
            band = Band("Your band", rows[name, "min_temperature_c"], rows[name, "max_temperature_c"], heat)
            planned = [Trace("Planned", rows[name, "temperature_c"], heat)]
            charts.append(chart(f"Temperature of {name}", "°C", planned, bands=[band], values_at="end"))
        elif (name, "level_kwh") in rows and asset.size:
            there = rows.get((name, "plugged_in"), np.ones(len(starts))) > 0.5
            levels.append(
                Trace(name, np.where(there, 100 * rows[name, "level_kwh"] / asset.size, np.nan), shades[name])
            )
    return [*charts, chart("Planned charge", "%", levels, values_at="end")] if levels else charts
