"""The summary and the tables of a simulation, from what the market and the gateway have stored."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import numpy as np

from hubloop.arrays import Flags, Floats, Integers
from hubloop.assets.store import Store
from hubloop.community.fields import ELECTRICITY
from hubloop.community.inputs import Inputs
from hubloop.live.bills import entries_table, statements_table
from hubloop.live.curve import TOLERANCE_KW
from hubloop.results import Column, Result, Table
from hubloop.times import HOUR, utc_text
from hubloop.transport.rpc import calling
from hubloop.transport.service import Service
from hubloop.v1 import gateway_pb2, gateway_pb2_grpc, market_pb2, market_pb2_grpc, simulate_pb2
from hubloop_operator.comfort import comfort_of
from hubloop_operator.loop.conductor import Assignment, CycleLog
from hubloop_operator.loop.day_ahead import Day, is_fixed_store
from hubloop_operator.loop.terms import carrier_prices

Telemetry = Mapping[tuple[str, str, str], Floats]


@dataclass
class Diary:
    """What only the operator knows."""

    days: list[Day] = field(default_factory=list)
    deadline_misses: int = 0
    fallbacks: Counter[str] = field(default_factory=Counter)
    first_reasons: dict[str, str] = field(default_factory=dict)
    """By member. A reason names the time, so the later ones would all differ."""
    notes: list[str] = field(default_factory=list)

    def add(self, cycle: CycleLog) -> None:
        self.deadline_misses += not cycle.in_time
        self.fallbacks.update(cycle.fallbacks.keys())
        for member, reason in cycle.fallbacks.items():
            self.first_reasons.setdefault(member, reason)


def result_of(assignment: Assignment, diary: Diary, service: Service) -> Result:
    setup, truth = assignment.setup, assignment.truth
    period = market_pb2.Period(loop=setup.id, start=setup.start, end=assignment.end)
    market = market_pb2_grpc.MarketServiceStub(service.channel("market"))
    with calling("the market service"):
        bills = market.GetStatements(market_pb2.GetStatementsRequest(period=period))
        feedback = market.GetFeedback(market_pb2.GetFeedbackRequest(period=period))
        records = [each.record for each in market.ListCycles(market_pb2.ListCyclesRequest(period=period))]
        entries = [
            entry for page in market.ListEntries(market_pb2.ListEntriesRequest(period=period)) for entry in page.entries
        ]
    with calling("the gateway service"):
        request = gateway_pb2.FetchTelemetryRequest(loop=setup.id, start=setup.start, end=assignment.end)
        found = gateway_pb2_grpc.GatewayServiceStub(service.channel("gateway")).FetchTelemetry(request)
        telemetry = {(each.member, each.asset, each.quantity): np.array(each.series.values) for each in found}
    edges = np.arange(setup.start, assignment.end + 1, setup.cycle_seconds, dtype=np.int64)
    unserved_kw = sum(np.nansum(values) for key, values in telemetry.items() if key[1:] == ("", "unserved_kw"))
    summary = {
        "coordination": simulate_pb2.Coordination.Name(setup.coordination).removeprefix("COORDINATION_").lower(),
        "start": utc_text(setup.start),
        "cycle_minutes": setup.cycle_seconds // 60,
        "cycles": feedback.cycles,
        **_costs(truth, edges, diary.days, bills, telemetry),
        "imbalance_cost": feedback.imbalance_cost,
        "mismatch_kwh": feedback.mismatch_kwh,
        "shared_kwh": feedback.shared_kwh,
        "unserved_kwh": float(unserved_kw) * setup.cycle_seconds / HOUR,
        "rounds_mean": feedback.rounds_mean,
        "unconverged_cycles": feedback.unconverged_cycles,
        "deadline_misses": diary.deadline_misses,
        "fallbacks": diary.fallbacks.total(),
        "limit_violations": feedback.limit_violations + _member_violations(truth, edges, telemetry),
        "model_error": assignment.model_error,
        "comfort": comfort_of(truth, edges, telemetry),
        "members": _members(bills, feedback),
        "ledger_imbalance": float(sum(Decimal(entry.amount) for entry in entries)),
        "findings": [
            {key: getattr(finding, key) for key in ("name", "concerns", "member", "message")}
            for finding in feedback.findings
        ],
        "notes": diary.notes
        + [
            f"'{member}' had no fresh plan in {diary.fallbacks[member]} cycles. {why}"
            for member, why in diary.first_reasons.items()
        ],
    }
    starts = np.array([record.clearing.cycle for record in records], dtype=np.int64)
    measured = [
        Column(tuple(filter(None, key)), values) for key, values in telemetry.items() if key[1:] != ("", "online")
    ]
    tables = {
        "cycles": Table(_cycle_columns(records), starts),
        "members": Table(_member_columns(records), starts),
        "telemetry": Table(measured, edges[:-1]),
        "statements": statements_table(bills),
        "ledger": entries_table(entries),
    }
    return Result(summary, tables)


def _costs(
    truth: Inputs, edges: Integers, days: Sequence[Day], bills: market_pb2.GetStatementsResponse, telemetry: Telemetry
) -> dict[str, float | None]:
    """Plan and reality on one footing: what the supplies are paid, peaks aside, less what is put into store."""
    prices = carrier_prices(truth, edges)

    def worth(stored_kwh: Iterable[tuple[str, float]]) -> float:
        return sum(prices.get(carrier, 0.0) * energy for carrier, energy in stored_kwh)

    stored = worth(
        (asset.stored_carrier, float(telemetry[member, name, "level_kwh"][-1]) - asset.initial_soc * asset.largest)
        for member, name, asset in truth.community.assets()
        if isinstance(asset, Store) and is_fixed_store(asset)
    )
    peak = sum(float(line.amount) for line in bills.community.lines if line.item == "peak")
    cost = float(bills.community.exact_total) - peak - stored
    plan_cost = sum(day.energy_cost - worth((day.stored_kwh or {}).items()) for day in days)
    return {
        "cost": cost,
        "plan_cost": plan_cost,
        "cost_deviation_percent": 100 * (cost - plan_cost) / abs(plan_cost) if abs(plan_cost) >= 0.005 else None,
        "bill": float(bills.community.exact_total),
        "peak_cost": peak,
        "stored_energy_value": stored,
    }


def _members(bills: market_pb2.GetStatementsResponse, feedback: market_pb2.GetFeedbackResponse) -> dict[str, Any]:
    mismatch = {member.member: member.mismatch_kwh for member in feedback.members}
    return {
        each.member: {
            "bill": float(each.exact_total),
            "alone": float(each.alone) if each.alone else None,
            "mismatch_kwh": mismatch.get(each.member),
        }
        for each in bills.statements
    }


def _member_violations(truth: Inputs, edges: Integers, telemetry: Telemetry) -> int:
    count = 0
    for name, member in truth.community.members.items():
        for limit, sign in ((member.import_limit, 1), (member.export_limit, -1)):
            if limit is not None:
                most_kw = truth.values(limit, edges[:-1], edges[1:]) + TOLERANCE_KW
                beyond: Flags = sign * telemetry[name, "", f"{ELECTRICITY}_kw"] > most_kw
                count += int(beyond.sum())
    return count


def _cycle_columns(records: Sequence[market_pb2.CycleRecord]) -> list[Column]:
    def row(record: market_pb2.CycleRecord) -> dict[str, float]:
        clearing, grids = record.clearing, [supply for supply in record.supplies if supply.carrier == ELECTRICITY]
        metered = np.array([member.metered_kw.get(ELECTRICITY, np.nan) for member in record.members])
        return {
            "bid_kw": clearing.bid_kw if clearing.HasField("bid_kw") else np.nan,
            "agreed_kw": clearing.agreed_kw,
            "metered_kw": metered.sum(),
            "shared_kw": min(np.maximum(metered, 0).sum(), np.maximum(-metered, 0).sum()),
            "margin_kw": clearing.margin_kw,
            "local_price": clearing.price,
            "buy_price": min((grid.buy_price[0] for grid in grids if grid.import_limit[0]), default=np.nan),
            "sell_price": max((grid.sell_price[0] for grid in grids if grid.export_limit[0]), default=np.nan),
            "rounds": clearing.rounds,
            "converged": clearing.ending == market_pb2.ENDING_CONVERGED,
            "plan_rank": clearing.plan_rank + 1,
        }

    rows = [row(record) for record in records]
    return [Column((name,), np.array([each[name] for each in rows], dtype=np.float64)) for name in rows[0]]


def _member_columns(records: Sequence[market_pb2.CycleRecord]) -> list[Column]:
    columns = []
    for members in zip(*(record.members for record in records), strict=True):
        values = {
            "plan_kw": [member.plan_kw if member.HasField("plan_kw") else np.nan for member in members],
            "agreed_kw": [member.agreed_kw for member in members],
            "metered_kw": [member.metered_kw.get(ELECTRICITY, np.nan) for member in members],
        }
        columns += [Column((members[0].member, name), np.array(each)) for name, each in values.items()]
    return columns
