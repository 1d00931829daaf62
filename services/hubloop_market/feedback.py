"""How plan and reality differed, and what keeps going wrong."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date

from hubloop.live.curve import TOLERANCE_KW
from hubloop.times import HOUR, local
from hubloop.v1 import market_pb2
from hubloop_market.ledger import Ledger
from hubloop_market.money import MILLION
from hubloop_market.settlement import ELECTRICITY, SUPPLIES, Charge, bid_cost, metered_kw

LASTING_DAYS = 3
"""Nothing that was seen on fewer days is a finding."""
_BIAS_SHARE = 0.1
_SAME_WAY_SHARE = 0.8
_OFTEN = 0.2


@dataclass
class _Drift:
    """Metered against planned, for a member or for all."""

    mismatch_kwh: float = 0.0
    volume_kwh: float = 0.0
    daily_kwh: dict[date, float] = field(default_factory=lambda: defaultdict(float))

    def add(self, day: date, metered_kwh: float, planned_kwh: float) -> None:
        self.mismatch_kwh += abs(metered_kwh - planned_kwh)
        self.volume_kwh += max(abs(metered_kwh), abs(planned_kwh))
        self.daily_kwh[day] += metered_kwh - planned_kwh

    @property
    def bias_kwh(self) -> float:
        return sum(self.daily_kwh.values())

    def is_lasting(self) -> bool:
        """By whole days, over which a store's moves cancel."""
        same_way = sum(bias * self.bias_kwh > 0 for bias in self.daily_kwh.values())
        enough = max(LASTING_DAYS, _SAME_WAY_SHARE * len(self.daily_kwh))
        return same_way >= enough and abs(self.bias_kwh) > _BIAS_SHARE * self.volume_kwh


class _Tally:
    def __init__(self) -> None:
        self.response = market_pb2.GetFeedbackResponse()
        self.rounds, self.unplanned = 0, False
        self.drifts: dict[str, _Drift] = defaultdict(_Drift)
        self.events: dict[tuple[str, str], Counter[date]] = defaultdict(Counter)
        """The cycles on each day in which something happened, by its name and member."""

    def add(self, record: market_pb2.CycleRecord, day: date) -> None:
        response, clearing, hours = self.response, record.clearing, record.seconds / HOUR
        response.cycles += 1
        self.rounds += clearing.rounds
        self.unplanned |= not clearing.HasField("bid_kw")
        if clearing.ending != market_pb2.ENDING_CONVERGED:
            response.unconverged_cycles += 1
            self.events["no_convergence", ""][day] += 1
        for member in record.members:
            drift = self.drifts[member.member]
            if member.HasField("plan_kw"):
                drift.add(day, metered_kw(member) * hours, member.plan_kw * hours)
            if member.absent:
                self.events["absent_member", member.member][day] += 1
            if member.unserved_kw > TOLERANCE_KW:
                self.events["unserved_demand", member.member][day] += 1
        net_kw = sum(map(metered_kw, record.members))
        if clearing.HasField("bid_kw"):
            self.drifts[""].add(day, net_kw * hours, clearing.bid_kw * hours)
            response.planned_electricity_cost += bid_cost(record) / MILLION
        supplies = [supply for supply in record.supplies if supply.carrier == ELECTRICITY]
        for name, sign in (("import_limit", 1), ("export_limit", -1)):
            limit_kw = sum(getattr(supply, name)[0] for supply in supplies)
            response.limit_violations += sign * net_kw > limit_kw + TOLERANCE_KW
            if sign * net_kw > max(0.98 * limit_kw - min(clearing.margin_kw, limit_kw / 2), TOLERANCE_KW):
                self.events[name, ""][day] += 1

    def take_in(self, other: "_Tally") -> None:
        """That of other days."""
        for name in ("cycles", "unconverged_cycles", "limit_violations", "planned_electricity_cost"):
            setattr(self.response, name, getattr(self.response, name) + getattr(other.response, name))
        self.rounds, self.unplanned = self.rounds + other.rounds, self.unplanned or other.unplanned
        for member, drift in other.drifts.items():
            self.drifts[member].mismatch_kwh += drift.mismatch_kwh
            self.drifts[member].volume_kwh += drift.volume_kwh
            self.drifts[member].daily_kwh |= drift.daily_kwh
        for key, days in other.events.items():
            self.events[key].update(days)

    def findings(self) -> Iterator[market_pb2.Finding]:
        for member, drift in self.drifts.items():
            if drift.is_lasting():
                daily_kwh, who = drift.bias_kwh / len(drift.daily_kwh), f"'{member}'" if member else "The community"
                message = (
                    f"{who} took {abs(daily_kwh):,.1f} kWh a day {'more' if daily_kwh > 0 else 'less'} than planned, "
                    f"over {len(drift.daily_kwh)} days. Check the history and the meters behind its forecast."
                )
                yield market_pb2.Finding(name="forecast_bias", concerns="forecast", member=member, message=message)
        for (name, member), days in self.events.items():
            concerns, what, advice = _EVENTS[name]
            if len(days) >= LASTING_DAYS and (concerns == "design" or days.total() > _OFTEN * self.response.cycles):
                message = f"{what.format(member)} in {days.total()} cycles on {len(days)} days. {advice}"
                yield market_pb2.Finding(name=name, concerns=concerns, member=member, message=message)


_EVENTS = {
    "import_limit": ("design", "Import was at its limit", "Try a design with a larger connection or more storage."),
    "export_limit": ("design", "Export was at its limit", "Try a design with a larger connection or more storage."),
    "unserved_demand": ("design", "Demand of '{}' went unserved", "Try a design on the measured history."),
    "no_convergence": ("market", "The rounds did not converge", "Look at the members' absences and on/off units."),
    "absent_member": ("market", "'{}' was taken at its forecast", "Check its micro-hub and its connection."),
}


def _tally(ledger: Ledger, start: int, end: int) -> _Tally:
    """Within one day."""
    tally, day = _Tally(), local(start, ledger.timezone).date()
    for record in ledger.records(start, end):
        if record.settled:
            tally.add(record, day)
    return tally


def feedback(ledger: Ledger, start: int, end: int) -> market_pb2.GetFeedbackResponse:
    tally = _Tally()
    for day in ledger.by_day(_tally, start, end):
        tally.take_in(day)
    response, sums = tally.response, ledger.sums(start, end)[0]

    def owed(*items: str) -> float:
        return -sum(sums.get((SUPPLIES, item), Charge()).amount for item in items) / MILLION

    response.rounds_mean = tally.rounds / max(response.cycles, 1)
    response.mismatch_kwh = tally.drifts[""].mismatch_kwh
    response.shared_kwh = sum(charge.energy for (_, item), charge in sums.items() if item == "shared_in") / MILLION
    response.imbalance_cost, response.electricity_cost = owed("imbalance"), owed("bought", "sold", "imbalance")
    if not tally.unplanned and abs(planned := response.planned_electricity_cost) >= 0.005:
        response.cost_deviation_percent = 100 * (response.electricity_cost - planned) / abs(planned)
    for member, drift in tally.drifts.items():
        if member:
            absent = tally.events.get(("absent_member", member), Counter()).total()
            response.members.add(
                member=member, mismatch_kwh=drift.mismatch_kwh, bias_kwh=drift.bias_kwh, absent_cycles=absent
            )
    response.findings.extend(tally.findings())
    return response
