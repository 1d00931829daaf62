"""One cycle after another for a member, or for members that links tie together."""

import logging
from collections.abc import Iterator, Sequence

import numpy as np

from hubloop.arrays import Floats
from hubloop.community.schema import Community
from hubloop.errors import HubloopError
from hubloop.live.curve import Curve
from hubloop.live.horizon import moved_on
from hubloop.v1 import control_pb2, market_pb2
from hubloop_microhub.alone import Alone
from hubloop_microhub.flexibility import flexible_kw
from hubloop_microhub.penalty import curve_for
from hubloop_microhub.planner import Plan, Planner
from hubloop_microhub.setpoints import setpoints_of
from hubloop_microhub.situation import Situation

log = logging.getLogger(__name__)

_VALID_CYCLES = 2
"""Set-points outlast their cycle, since those of the next come only once it has begun."""


def groups_of(community: Community, members: Sequence[str]) -> list[list[str]]:
    """Members that links join, directly or not, are planned together."""
    groups = {member: {member} for member in members}
    for link in community.links.values():
        if link.largest and link.sender in groups and link.receiver in groups:
            joined = groups[link.sender] | groups[link.receiver]
            groups |= dict.fromkeys(joined, joined)
    first = {member: next(other for other in members if other in groups[member]) for member in members}
    return [[member for member in members if first[member] == head] for head in dict.fromkeys(first.values())]


class Controller:
    def __init__(self, community: Community, members: Sequence[str], *, shadowed: bool) -> None:
        self._all = members
        self._flexible_kw = {member: flexible_kw(community, member) for member in members}
        moving = [g for g in groups_of(community, members) if any(self._flexible_kw[m] is not None for m in g)]
        self._shadows = [Alone(group) for group in moving] if shadowed else []
        self._plan: Plan | None = None

    def begin(self, situation: Situation) -> None:
        self._situation, self._problem = situation, ""
        self._members = [member for member in self._all if member in situation.reporting]
        self._planner: Planner | None = None
        self._last_kw = {member: self._opening_kw(member) for member in self._members}
        self._scale_kw = {member: self._scale(member) for member in self._members}
        self._alone = {name: course for shadow in self._shadows for name, course in shadow.follow(situation).items()}

    def bids(self, asked: market_pb2.Round, curve: Curve) -> Iterator[market_pb2.Bid]:
        settled = self._is_fresh() and not any(self._scale_kw.values())
        if self._members and not self._problem and not settled:
            curves = [curve] if asked.pooled else [self._curve(member, asked, curve) for member in self._members]
            self._solve(curves, pooled=asked.pooled, firm=asked.firm)
        for member in self._all:
            bid = market_pb2.Bid(member=member, cycle=asked.cycle, round=asked.number)
            if member not in self._members:
                bid.leaving = True
                yield bid
                continue
            bid.net_kw.extend(self._last_kw[member].tolist())
            if self._plan and self._is_fresh():
                bid.scale_kw, bid.relaxed = 0 if self._problem else self._scale_kw[member], self._plan.relaxed
                if course := self._alone.get(member):
                    bid.alone_kw, bid.extra_cost = course.net_kw, self._plan.own_cost(member, 0) - course.own_cost
                    if course.bid_kw is not None:
                        bid.alone_bid_kw = course.bid_kw
            yield bid

    def setpoints(self) -> Iterator[control_pb2.Setpoints]:
        """From this cycle's plan; else from the last plan, moved on; else none, which leaves the devices safe."""
        situation, fallback = self._situation, self._problem
        if self._members and not fallback and not self._is_fresh():
            fallback = "The market asked for no bid, so it planned alone on the tariff."
            tariff = situation.connection.tariff
            self._solve([situation.own_tariff(member, tariff) for member in self._members], pooled=False, firm=True)
        elif self._plan and self._plan.relaxed and not fallback:
            self._solve(self._curves, pooled=self._pooled, firm=True)
        plan, step = self._plan, -1
        if plan and not plan.relaxed and situation.start < plan.edges[-1]:
            step = int(np.searchsorted(plan.edges, situation.start))
        for member in self._members:
            yield control_pb2.Setpoints(
                member=member,
                cycle=situation.start,
                expires=situation.start + _VALID_CYCLES * situation.cycle_seconds,
                values=setpoints_of(situation.inputs.community, member, plan, step) if plan and step >= 0 else [],
                fallback=self._problem or fallback,
            )

    def _is_fresh(self) -> bool:
        return self._plan is not None and self._plan.edges[0] == self._situation.start

    def _opening_kw(self, member: str) -> Floats:
        """Its last bid moved on, or else its part of the day-ahead plan."""
        if self._plan and member in self._plan.net_kw:
            return moved_on(self._plan.net_kw[member], self._plan.edges, self._situation.edges)
        return np.nan_to_num(self._situation.plan_kw[member])

    def _scale(self, member: str) -> float:
        own_kw = self._flexible_kw[member]
        return 0.0 if own_kw is None else max(own_kw, float(np.abs(self._last_kw[member]).max()), 0.1)

    def _curve(self, member: str, asked: market_pb2.Round, curve: Curve) -> Curve:
        situation = self._situation
        if not asked.stiffness:
            curve = situation.own_tariff(member, curve)
        if not self._scale_kw[member]:
            return curve
        return curve_for(asked, curve, self._last_kw[member], self._scale_kw[member], situation.price_scale)

    def _solve(self, curves: Sequence[Curve], *, pooled: bool, firm: bool) -> None:
        self._curves, self._pooled = curves, pooled
        try:
            if self._planner is None or not self._planner.fits(curves, pooled=pooled):
                situation = self._situation
                self._planner = Planner(situation, self._members, situation.states, curves, pooled=pooled)
            self._plan = self._planner.plan(curves, firm=firm)
            self._last_kw = dict(self._plan.net_kw)
        except HubloopError as error:
            log.warning("No plan for %s: %s", ", ".join(self._members), error)
            self._problem = str(error)
