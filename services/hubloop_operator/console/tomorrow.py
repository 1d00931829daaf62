"""Tomorrow: a day's plans on the cost–CO2 front, the forecasts behind them, and their bids."""

import csv
import io
from dataclasses import dataclass
from typing import Literal

import numpy as np
from fastapi import APIRouter, Response

from hubloop.access.roles import Permission
from hubloop.arrays import Integers
from hubloop.community.fields import ELECTRICITY
from hubloop.report import colours
from hubloop.report.charts import Band, Trace, time_chart, xy_chart
from hubloop.report.parts import Chart
from hubloop.times import HOUR, local, utc_text
from hubloop.transport.failures import NotFoundError
from hubloop.v1 import live_pb2, live_pb2_grpc
from hubloop_operator.console.balances import balance, powers_of
from hubloop_operator.console.visit import Visit, download, redirect

router = APIRouter()


@dataclass(frozen=True)
class Choice:
    name: str
    """Plans are lettered from the cheapest, so a plan keeps its name when another is published."""
    plan: live_pb2.PlanTotals
    remark: str
    is_bid: bool


@router.get("/tomorrow")
def _tomorrow(visit: Visit, day: Literal["today", "tomorrow"] = "tomorrow", plan: str = "") -> Response:
    if not (live := visit.live) or not live.running or not live.clearing.cycle:
        return visit.page("tomorrow.html", started=False, waiting=True)
    api = visit.stub(live_pb2_grpc.LiveServiceStub)
    days = visit.call(api.GetDayPlans, live_pb2.GetDayPlansRequest())
    outlook = visit.call(api.GetCommunityForecast, live_pb2.GetCommunityForecastRequest())
    plans = days.today if day == "today" else days.tomorrow
    choices = _choices(plans)
    standing = "published" if plans.published else "in force" if day == "today" else "recommended"
    shown = next((one for one in choices if one.plan.id == plan), next((one for one in choices if one.is_bid), None))
    return visit.page(
        "tomorrow.html",
        started=True,
        waiting=days.drafting or not (outlook.HasField("forecast") or outlook.problem),
        day=day,
        days=days,
        plans=plans,
        choices=choices,
        shown=shown,
        standing=standing,
        charts=_charts(live, plans, choices, shown, standing) if shown else {},
        outlook=outlook,
        forecasts=_forecast_charts(outlook.forecast, live.timezone),
        may_publish=visit.may(Permission.OPERATE),
    )


@router.post("/tomorrow/publish")
def _publish(visit: Visit) -> Response:
    visit.call(
        visit.stub(live_pb2_grpc.LiveServiceStub).PublishPlan, live_pb2.PublishPlanRequest(id=visit.text("plan"))
    )
    return redirect("/tomorrow", day="today" if visit.text("day") == "today" else "")


@router.get("/tomorrow/bid.csv")
def _bid(visit: Visit, day: Literal["today", "tomorrow"] = "tomorrow", plan: str = "") -> Response:
    """Of `plan`, or else of the day's first."""
    days = visit.call(visit.stub(live_pb2_grpc.LiveServiceStub).GetDayPlans, live_pb2.GetDayPlansRequest())
    plans = days.today if day == "today" else days.tomorrow
    if not visit.live or (chosen := next((one for one in plans.plans if plan in ("", one.id)), None)) is None:
        raise NotFoundError("That plan is no longer on offer." if plan else f"There is no plan for {day} yet.")
    zone, writer = visit.live.timezone, csv.writer(text := io.StringIO(), lineterminator="\n")
    writer.writerow(["start_utc", "start_local", "bid_kw", "bid_kwh"])
    for start, bid_kw in zip(_starts(plans).tolist(), chosen.bid_kw, strict=True):
        amounts = (round(value, 3) + 0.0 for value in (bid_kw, bid_kw * plans.step_seconds / HOUR))
        writer.writerow([utc_text(start), local(start, zone).isoformat(), *amounts])
    return download(f"bid-{local(plans.start, zone):%Y-%m-%d}.csv", text.getvalue())


def _choices(plans: live_pb2.DayPlans) -> list[Choice]:
    by_cost, choices = sorted(plans.plans, key=lambda plan: (plan.cost, plan.co2)), []
    for index, plan in enumerate(by_cost):
        remark = "" if len(by_cost) == 1 else {0: "cheapest", len(by_cost) - 1: "cleanest"}.get(index, "")
        name = chr(ord("A") + index) if index < 26 else str(index + 1)
        choices.append(Choice(f"Plan {name}", plan, remark, plan.id == plans.plans[0].id))
    return choices


def _starts(plans: live_pb2.DayPlans) -> Integers:
    return plans.start + plans.step_seconds * np.arange(len(plans.plans[0].bid_kw), dtype=np.int64)


def _charts(
    live: live_pb2.GetLiveResponse, plans: live_pb2.DayPlans, choices: list[Choice], shown: Choice, standing: str
) -> dict[str, Chart]:
    starts, zone, step = _starts(plans), live.timezone, plans.step_seconds
    bid = next(one for one in choices if one.is_bid)
    bids = [Trace(f"{bid.name}, {standing}", list(bid.plan.bid_kw), colours.PLANNED, dashed=shown is not bid)]
    bids += [Trace(shown.name, list(shown.plan.bid_kw), colours.AGREED)] * (shown is not bid)
    stacked = balance(powers_of(shown.plan.flows, ELECTRICITY) | {"": np.array(shown.plan.bid_kw)}, ELECTRICITY)
    prices = [
        Trace(name, list(values), colour)
        for name, values, colour in (
            ("Buying", plans.buy_price, colours.BUYING),
            ("Selling", plans.sell_price, colours.SELLING),
        )
        if values
    ]
    costs = [one.plan.cost for one in choices]
    marks = [
        (bid, f"{bid.name}, {standing}", colours.PLANNED),
        *[(shown, shown.name, colours.AGREED)] * (shown is not bid),
    ]
    front = [Trace("The front", costs, colours.GREY)]
    front += [
        Trace(name, [one.plan.cost if one is it else np.nan for one in choices], colour) for it, name, colour in marks
    ]
    chart = xy_chart(
        "Cost against CO2",
        [one.plan.co2 for one in choices],
        "CO2 (kg)",
        f"Cost ({live.currency})",
        front,
        markers=True,
    )
    letters = [one.name.removeprefix("Plan ") for one in choices]
    chart.figure["data"][0].update(mode="lines+markers+text", text=letters, textposition="top right", cliponaxis=False)
    for marked in chart.figure["data"][1:]:
        marked.update(mode="markers", marker={"size": 14, "color": marked["line"]["color"]})
    return {
        "front": chart,
        "bid": time_chart("Bid", starts, zone, "Net import (kW)", bids, step_seconds=step),
        "flows": time_chart(
            f"Electricity in {shown.name}", starts, zone, "kW (above: delivered)", stacked=stacked, step_seconds=step
        ),
        "price": time_chart("Grid prices", starts, zone, f"{live.currency} a kWh", prices, step_seconds=step),
    }


def _forecast_charts(forecast: live_pb2.CommunityForecast, zone: str) -> list[Chart]:
    charts = []
    for title, band, kind in (("Demand", forecast.demand, "demand"), ("Sun and wind", forecast.production, "pv")):
        if band.mean_kw:
            starts = forecast.start + forecast.step_seconds * np.arange(len(band.mean_kw), dtype=np.int64)
            colour = colours.asset_colour(kind)
            likely = Band("80% likely", np.array(band.q10_kw), np.array(band.q90_kw), colour)
            lines = [Trace("Expected", list(band.mean_kw), colour)]
            charts.append(time_chart(f"{title}, forecast", starts, zone, "kW", lines, bands=[likely]))
    return charts
