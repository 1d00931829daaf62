"""The bills of a period, in cents that add up."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

from hubloop.v1 import market_pb2
from hubloop_market.ledger import Ledger, month_of
from hubloop_market.money import in_cents, nearest_cent, text
from hubloop_market.settlement import ALONE, ALONE_PEAK, ELECTRICITY, MEMOS, SUPPLIES, Charge, can_be_alone


@dataclass
class _Settled:
    """What a day's settled cycles tell, beside their entries."""

    first_cycle: int | None = None
    has_supply: bool = False
    estimated: Counter[str] = field(default_factory=Counter)


def _settled(ledger: Ledger, start: int, end: int) -> _Settled:
    day = _Settled()
    for record in ledger.records(start, end):
        if record.settled:
            day.first_cycle = record.clearing.cycle if day.first_cycle is None else day.first_cycle
            day.has_supply |= can_be_alone(record)
            day.estimated.update({one.member: int(ELECTRICITY not in one.metered_kw) for one in record.members})
    return day


def statements(ledger: Ledger, start: int, end: int) -> market_pb2.GetStatementsResponse:
    estimated: Counter[str] = Counter()
    month_end, has_supply = start, False
    for day in ledger.by_day(_settled, start, end):
        has_supply |= day.has_supply
        estimated.update(day.estimated)
        if day.first_cycle is not None and day.first_cycle >= month_end:
            ledger.true_up(day.first_cycle)
            month_end = month_of(day.first_cycle, ledger.timezone)[1]
    sums, last_entry = ledger.sums(start, end)
    accounts: dict[str, dict[str, Charge]] = defaultdict(dict, {member: {} for member in estimated})
    for (member, item), charge in sums.items():
        if item not in MEMOS:
            accounts[member][item] = charge
    outside = {item: Charge(-charge.amount, -charge.energy) for item, charge in accounts.pop(SUPPLIES, {}).items()}
    total = nearest_cent(_total(outside))
    response = market_pb2.GetStatementsResponse(
        community=_statement(SUPPLIES, outside, total),
        currency=ledger.currency,
        timezone=ledger.timezone,
        last_entry=last_entry,
    )
    for member, bill in in_cents({member: _total(lines) for member, lines in accounts.items()}, total).items():
        statement = _statement(member, accounts[member], bill)
        statement.estimated_cycles = estimated[member]
        if has_supply:
            statement.alone = text(sum(sums.get((member, item), Charge()).amount for item in (ALONE, ALONE_PEAK)))
        response.statements.append(statement)
    return response


def _total(lines: Mapping[str, Charge]) -> int:
    return sum(charge.amount for charge in lines.values())


def _statement(member: str, lines: Mapping[str, Charge], total: int) -> market_pb2.Statement:
    statement = market_pb2.Statement(member=member, total=text(total, 2), exact_total=text(_total(lines)))
    for item, amount in in_cents({item: charge.amount for item, charge in lines.items()}, total).items():
        if any(lines[item]):
            statement.lines.add(item=item, amount=text(amount, 2), energy_kwh=text(lines[item].energy))
    return statement
