"""What each member owes for a cycle and for a month, as pure functions."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from hubloop.v1 import control_pb2, market_pb2
from hubloop_market.money import MILLION, exact, millionths, split

ELECTRICITY = "electricity"
SUPPLIES = ""
"""The account of the outside, which takes the other side of what the community owes."""
ALONE, MOVED, ALONE_PEAK = "alone", "moved", "alone_peak"
MEMOS = (ALONE, MOVED, ALONE_PEAK)
"""Kept in the ledger for the monthly items, and no part of any bill."""
PEAK, FLEXIBILITY = "peak", "flexibility"
MONTHLY = (PEAK, FLEXIBILITY, ALONE_PEAK)


class Charge(NamedTuple):
    """In millionths. A member pays a positive amount, and took a positive energy."""

    amount: int = 0
    energy: int = 0


Charges: TypeAlias = dict[tuple[str, str], Charge]
"""By account and item."""


@dataclass(frozen=True)
class _Side:
    """One direction of a carrier's supplies: the price and the most energy of each, the best first."""

    offers: Sequence[tuple[Fraction, float]]

    @staticmethod
    def of(supplies: Iterable[control_pb2.SupplyTerms], seconds: int, *, selling: bool) -> "_Side":
        terms = [(s.sell_price, s.export_limit) if selling else (s.buy_price, s.import_limit) for s in supplies]
        offers = [(exact(price[0]), limit[0] * seconds / 3600 * MILLION) for price, limit in terms if limit[0] > 0]
        return _Side(sorted(offers, reverse=selling))

    def worth(self, energy: int) -> int:
        """Energy beyond every limit goes at the last price."""
        total = Fraction()
        for position, (price, most) in enumerate(self.offers, 1):
            part = energy if position == len(self.offers) or math.isinf(most) else min(energy, round(most))
            total, energy = total + price * part, energy - part
        return round(total)

    def price(self, energy: int) -> Fraction:
        """The mean price of that much, or the best one."""
        if energy and len(self.offers) > 1:
            return Fraction(self.worth(energy), energy)
        return self.offers[0][0] if self.offers else Fraction()


class _Tariff:
    def __init__(self, supplies: Sequence[control_pb2.SupplyTerms], seconds: int) -> None:
        self.buying, self.selling = (_Side.of(supplies, seconds, selling=selling) for selling in (False, True))
        self.imbalance_price = exact(max((price for s in supplies for price in s.imbalance_price), default=0))
        self.sharing_fee = exact(max((fee for s in supplies for fee in s.sharing_fee), default=0))

    def cost(self, energy: int) -> int:
        return self.buying.worth(energy) if energy >= 0 else -self.selling.worth(-energy)


def metered_kw(member: market_pb2.MemberRecord) -> float:
    return member.metered_kw.get(ELECTRICITY, member.agreed_kw)


def can_be_alone(record: market_pb2.CycleRecord) -> bool:
    return any(supply.carrier == ELECTRICITY and supply.import_limit[0] > 0 for supply in record.supplies)


def bid_cost(record: market_pb2.CycleRecord) -> int:
    """What the day-ahead bid would have cost."""
    tariff = _Tariff([supply for supply in record.supplies if supply.carrier == ELECTRICITY], record.seconds)
    return tariff.cost(millionths(record.clearing.bid_kw, record.seconds))


def cycle_charges(record: market_pb2.CycleRecord) -> Charges:
    """Without the memos, they add up to zero."""
    charges: Charges = {}
    tariff = _Tariff([supply for supply in record.supplies if supply.carrier == ELECTRICITY], record.seconds)
    energies = {member.member: millionths(metered_kw(member), record.seconds) for member in record.members}
    _electricity(charges, record, tariff, energies)
    if record.clearing.HasField("bid_kw"):
        _imbalance(charges, record, tariff, energies)
    electric = dict(charges)
    for carrier in sorted({supply.carrier for supply in record.supplies} - {ELECTRICITY}):
        _fuel(charges, record, carrier)
    _links(charges, record)
    if can_be_alone(record):
        others: dict[str, int] = defaultdict(int)
        for key in charges.keys() - electric.keys():
            others[key[0]] += charges[key].amount
        for member in record.members:
            _memos(charges, member, record.seconds, tariff, others[member.member])
    return {key: charge for key, charge in charges.items() if any(charge)}


def _pass_on(charges: Charges, item: str, total: Charge, weights: Mapping[str, int], *, outside: bool = True) -> None:
    amounts, energies = split(total.amount, weights), split(total.energy, weights)
    charges |= {(member, item): Charge(amounts[member], energies[member]) for member in weights}
    if outside:
        charges[SUPPLIES, item] = Charge(-total.amount, -total.energy)


def _takers_and_givers(energies: Mapping[str, int]) -> tuple[dict[str, int], dict[str, int]]:
    takers = {member: energy for member, energy in energies.items() if energy > 0}
    return takers, {member: -energy for member, energy in energies.items() if energy < 0}


def _electricity(charges: Charges, record: market_pb2.CycleRecord, tariff: _Tariff, energies: dict[str, int]) -> None:
    takers, givers = _takers_and_givers(energies)
    shared = min(sum(takers.values()), sum(givers.values()))
    bought, sold = sum(takers.values()) - shared, sum(givers.values()) - shared
    # An island has no outside prices to lie between, so there the local price holds.
    price = exact(max(record.clearing.price, 0))
    if tariff.buying.offers:
        price = (tariff.buying.price(bought) + tariff.selling.price(sold)) / 2
    _pass_on(charges, "bought", Charge(tariff.cost(bought), bought), takers)
    _pass_on(charges, "sold", Charge(tariff.cost(-sold), -sold), givers)
    _pass_on(charges, "shared_in", Charge(round(price * shared), shared), takers, outside=False)
    _pass_on(charges, "shared_out", Charge(-round(price * shared), -shared), givers, outside=False)
    _pass_on(charges, "sharing_fee", Charge(round(tariff.sharing_fee * shared)), takers)


def _imbalance(charges: Charges, record: market_pb2.CycleRecord, tariff: _Tariff, energies: dict[str, int]) -> None:
    """Those who are off their plans in the community's direction pay, by how far."""
    excess = sum(energies.values()) - millionths(record.clearing.bid_kw, record.seconds)
    sign = 1 if excess > 0 else -1
    off = {
        m.member: max(sign * (energies[m.member] - millionths(m.plan_kw, record.seconds)), 0) for m in record.members
    }
    if off:
        _pass_on(charges, "imbalance", Charge(round(tariff.imbalance_price * abs(excess))), off)


def _fuel(charges: Charges, record: market_pb2.CycleRecord, carrier: str) -> None:
    """Each member buys and sells for itself, from the supplies that serve it."""
    supplies = [supply for supply in record.supplies if supply.carrier == carrier]
    for member in record.members:
        if energy := millionths(member.metered_kw.get(carrier, 0.0), record.seconds):
            serving = [supply for supply in supplies if not supply.members or member.member in supply.members]
            item = f"{'bought' if energy > 0 else 'sold'}:{carrier}"
            charge = charges[member.member, item] = Charge(_Tariff(serving, record.seconds).cost(energy), energy)
            outside = charges.get((SUPPLIES, item), Charge())
            charges[SUPPLIES, item] = Charge(outside.amount - charge.amount, outside.energy - energy)


def _links(charges: Charges, record: market_pb2.CycleRecord) -> None:
    members = {member.member: member for member in record.members}
    for link in record.links:
        if link.sender in members and link.receiver in members:
            energy = millionths(members[link.sender].sent_kw.get(link.name, 0.0), record.seconds)
            amount = round(exact(link.price) * energy)
            charges[link.receiver, f"link:{link.name}"] = Charge(amount, energy)
            charges[link.sender, f"link:{link.name}"] = Charge(-amount, -energy)


def _memos(charges: Charges, member: market_pb2.MemberRecord, seconds: int, tariff: _Tariff, others: int) -> None:
    """Alone, it would have missed its forecast by as much as it did. One that names no other course kept its own."""
    energy = alone = millionths(metered_kw(member), seconds)
    bid_kw = member.plan_kw if member.HasField("plan_kw") else None
    if member.HasField("alone_kw"):
        alone += millionths(member.alone_kw - member.agreed_kw, seconds)
        bid_kw = member.alone_bid_kw if member.HasField("alone_bid_kw") else None
    imbalance = 0 if bid_kw is None else round(tariff.imbalance_price * abs(alone - millionths(bid_kw, seconds)))
    extra = round(exact(member.extra_cost) * MILLION)
    charges[member.member, ALONE] = Charge(tariff.cost(alone) + imbalance + others - extra, alone)
    charges[member.member, MOVED] = Charge(tariff.cost(energy) - tariff.cost(alone) + extra)


def peak_charges(peak: market_pb2.CycleRecord, paid_kw: float, alone_peaks: Mapping[str, int]) -> Charges:
    """The month's peak is paid by those who imported in it. Alone, each would pay as much a kW for its own."""
    price = max((supply.peak_price for supply in peak.supplies if supply.carrier == ELECTRICITY), default=0)
    energies = {member.member: millionths(metered_kw(member), peak.seconds) for member in peak.members}
    total = sum(energies.values())
    amount = round(exact(price) * max(total - millionths(paid_kw, peak.seconds), 0) * 3600 / peak.seconds)
    charges: Charges = {}
    if amount:
        _pass_on(charges, PEAK, Charge(amount), _takers_and_givers(energies)[0])
        for member, own in alone_peaks.items():
            charges[member, ALONE_PEAK] = Charge(-(-amount * max(own, 0) // total))
    return charges


def flexibility_charges(gains: Mapping[str, int], moved: Mapping[str, int]) -> Charges:
    """Pays members for moving, out of everyone's gain over being alone.

    A member is paid what its moves cost it at the tariff, or its whole loss if that is more. All then give up the same
    share of their gain to fund that. So no one ends with a loss unless the gains add up to one.
    """
    paid = {member: max(moved.get(member, 0), -gain, 0) for member, gain in gains.items()}
    given = split(sum(paid.values()), {member: gain + paid[member] for member, gain in gains.items()})
    return {(member, FLEXIBILITY): Charge(given[member] - paid[member]) for member in gains}
