"""The bills of a period, in cents that add up."""

from collections import Counter, defaultdict
from collections.abc import Mapping

from hubloop.v1 import market_pb2
from hubloop_market.ledger import Ledger, month_of
from hubloop_market.money import in_cents, nearest_cent, text
from hubloop_market.settlement import ALONE, ALONE_PEAK, ELECTRICITY, MEMOS, SUPPLIES, Charge, can_be_alone


def statements(ledger: Ledger, start: int, end: int) -> market_pb2.GetStatementsResponse:
    estimated: Counter[str] = Counter()
    month_end, has_supply = start, False
    for record in ledger.records(start, end):
        if record.settled:
            has_supply |= can_be_alone(record)
            estimated.update({member.member: int(ELECTRICITY not in member.metered_kw) for member in record.members})
            if record.clearing.cycle >= month_end:
                ledger.true_up(record.clearing.cycle)
                month_end = month_of(record.clearing.cycle, ledger.timezone)[1]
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
