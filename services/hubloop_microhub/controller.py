"""One cycle after another for a member, or for members that links tie together."""

import logging
from collections.abc import Iterator, Sequence

import numpy as np

from hubloop.arrays import Floats
from hubloop.community.schema import Community
from hubloop.errors import HubloopError, OutOfTimeError
from hubloop.live.curve import Curve
from hubloop.live.groups import groups_of
from hubloop.live.horizon import moved_on
from hubloop.times import local
from hubloop.v1 import control_pb2, market_pb2, microhub_pb2
from hubloop_microhub import preferences
from hubloop_microhub.alone import Alone
from hubloop_microhub.flexibility import flexible_kw
from hubloop_microhub.intentions import as_intended, surprises_of
from hubloop_microhub.memory import Memories
from hubloop_microhub.penalty import curve_for
from hubloop_microhub.planner import Plan, Planner
from hubloop_microhub.reasons import reasons_of
from hubloop_microhub.setpoints import setpoints_of, starts_seen, step_of
from hubloop_microhub.situation import Situation

log = logging.getLogger(__name__)

_VALID_CYCLES = 2
"""Set-points outlast their cycle, since those of the next come only once it has begun."""


class Controller:
    def __init__(
        self,
        community: Community,
        members: Sequence[str],
        *,
        shadowed: bool,
        memories: Memories | None = None,
        now: int = 0,
    ) -> None:
        self._all, self._community, self._now = members, community, now
        self._memories = memories or Memories(members)
        self._fallbacks: dict[str, str] = {}
        self._flexible_kw = {member: flexible_kw(community, member) for member in members}
        moving = [g for g in groups_of(community, members) if any(self._flexible_kw[m] is not None for m in g)]
        self._shadows = [Alone(group) for group in moving] if shadowed else []
        self._is_own_shadow = not shadowed and len(community.members) > 1
        self._plan: Plan | None = None
        self._day_plan: Plan | None = None

    def begin(self, situation: Situation) -> None:
        memories = {member: self._memories.of(member) for member in self._all}
        situation = as_intended(situation.of_members(self._all), memories)
        self._situation, self._problem, self._now = situation, "", situation.start
        self._opted_out = {name for name, kept in memories.items() if kept.preferences.opt_out_until > situation.start}
        self._firm: Plan | None = None
        self._prices: dict[str, Curve] = {}
        self._members = [member for member in self._all if member in situation.reporting]
        self._planner: Planner | None = None
        self._last_kw = {member: self._opening_kw(member) for member in self._members}
        self._scale_kw = {member: self._scale(member) for member in self._members}
        surprises = surprises_of(situation, memories) if self._shadows else {}
        self._alone = {
            name: course for one in self._shadows for name, course in one.follow(situation, surprises).items()
        }

    def bids(self, asked: market_pb2.Round, curve: Curve) -> Iterator[market_pb2.Bid]:
        settled = self._is_fresh() and not any(self._scale_kw.values())
        if self._members and not self._problem and not settled:
            pooled = asked.pooled and not self._opted_out.issuperset(self._members)
            self._prices = {member: curve for member in self._members if pooled or member not in self._opted_out}
            curves = [curve] if pooled else [self._curve(member, asked, curve) for member in self._members]
            self._solve(curves, pooled=pooled, firm=asked.firm or not self._prices)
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
                elif self._is_own_shadow and self._flexible_kw[member] is not None:
                    bid.alone_kw, bid.alone_bid_kw = bid.net_kw[0], self._own_bid_kw(member, self._plan)
            yield bid

    def setpoints(self) -> Iterator[control_pb2.Setpoints]:
        """From this cycle's plan; else from the last plan, moved on; else none, so that devices follow safe rules."""
        situation, fallback = self._situation, self._problem
        if self._members and not fallback and not self._is_fresh():
            fallback = "The market asked for no bid, so it planned alone on the tariff."
            tariff = situation.connection.tariff
            self._solve([situation.own_tariff(member, tariff) for member in self._members], pooled=False, firm=True)
        elif self._plan and self._plan.relaxed and not fallback:
            self._solve(self._curves, pooled=self._pooled, firm=True)
        for member in self._members:
            with self._memories.changing(member) as memory:
                if self._firm:
                    price = self._price(member, self._firm)
                    memory.plan.CopyFrom(self._firm.to_message(member, price, situation.prices_until))
                values = setpoints_of(situation, member, memory.plan)
                memory.started_at.update(starts_seen(situation, member, values))
            self._fallbacks[member] = (self._problem + self._resort(memory)) if self._problem else fallback
            yield control_pb2.Setpoints(
                member=member,
                cycle=situation.start,
                expires=situation.start + _VALID_CYCLES * situation.cycle_seconds,
                values=values,
                fallback=self._fallbacks[member],
            )

    def prefer(self, member: str, wanted: microhub_pb2.Preferences) -> None:
        """From the next cycle on. This and the next two methods may be called from any thread."""
        preferences.check(wanted, self._community.members[member], self._now, self._community.timezone)
        with self._memories.changing(member, must_keep=True) as memory:
            memory.preferences.CopyFrom(wanted)

    def preferences(self, member: str) -> microhub_pb2.Preferences:
        return preferences.current(self._memories.of(member).preferences, self._now)

    def view(self, member: str) -> microhub_pb2.GetMemberPlanResponse:
        plan, now = self._memories.of(member).plan, self._now
        view = microhub_pb2.GetMemberPlanResponse(cycle=now, fallback=self._fallbacks.get(member, ""))
        if (step := step_of(plan, now)) is not None:
            view.plan.CopyFrom(plan)
            view.reasons.extend(reasons_of(self._community, member, plan, step))
        return view

    def _resort(self, memory: microhub_pb2.MemberMemory) -> str:
        if self._firm:
            return " It follows the best plan that it had found."
        if step_of(memory.plan, self._now) is not None:
            return " It follows its last plan, moved on."
        return " Its devices follow their safe rules."

    def _price(self, member: str, plan: Plan) -> Floats:
        curve = self._prices.get(member, self._situation.connection.tariff)
        net_kw = np.sum(list(plan.net_kw.values()), axis=0) if self._pooled else plan.net_kw[member]
        # At a net of zero the next kWh is bought. On a limit, it has the price within.
        return curve.marginal(np.where(np.abs(net_kw) < 2e-3, 1e-3, net_kw - 1e-3 * np.sign(net_kw)))

    def _own_bid_kw(self, member: str, plan: Plan) -> float:
        """Without coordination a member is alone already, and would have bid its first plan of the day."""
        zone, kept = self._community.timezone, self._day_plan
        if not kept or member not in kept.net_kw or local(kept.edges[0], zone).date() != local(self._now, zone).date():
            kept = self._day_plan = plan
        return float(moved_on(kept.net_kw[member], kept.edges, plan.edges)[0])

    def _is_fresh(self) -> bool:
        return self._plan is not None and self._plan.edges[0] == self._situation.start

    def _opening_kw(self, member: str) -> Floats:
        """Its last bid moved on, or else its part of the day-ahead plan."""
        if self._plan and member in self._plan.net_kw:
            return moved_on(self._plan.net_kw[member], self._plan.edges, self._situation.edges)
        if (kept := self._memories.of(member).plan).edges:
            return moved_on(np.array(kept.net_kw), np.array(kept.edges), self._situation.edges)
        return np.nan_to_num(self._situation.plan_kw[member])

    def _scale(self, member: str) -> float:
        own_kw = self._flexible_kw[member]
        if own_kw is None or member in self._opted_out:
            return 0.0
        return max(own_kw, float(np.abs(self._last_kw[member]).max()), 0.1)

    def _curve(self, member: str, asked: market_pb2.Round, curve: Curve) -> Curve:
        situation = self._situation
        if member in self._opted_out:
            return situation.own_tariff(member, situation.connection.tariff)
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
            self._firm = self._firm if self._plan.relaxed else self._plan
        except HubloopError as error:
            log.warning("No plan for %s: %s", ", ".join(self._members), error)
            self._problem = "No plan was found in time." if isinstance(error, OutOfTimeError) else str(error)
        except Exception as error:
            # One member's fault must not take the others' control with it.
            log.exception("Planning failed for %s", ", ".join(self._members))
            self._problem = f"Planning failed ({type(error).__name__}); the micro-hub's log shows where."
