"""The plans that an operator may choose from, today's and a draft of tomorrow's, and those that were published."""

import copy
import hashlib
import threading
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from weakref import WeakKeyDictionary

from hubloop.assets.appliance import Appliance
from hubloop.community.schema import Community
from hubloop.times import HOUR, day_span, local
from hubloop.transport.failures import NotFoundError
from hubloop.v1 import dispatch_pb2, live_pb2
from hubloop_operator.loop.conductor import Conductor
from hubloop_operator.loop.day_ahead import Day, States
from hubloop_operator.loop.errand import Errand
from hubloop_operator.loop.flows import flows_of
from hubloop_operator.loop.outlooks import PUBLISHING_HOUR

_CARRIED = ("level_kwh", "temperature_c", "on", "plugged_in")
_PRICES_MAY_LACK = 2 * HOUR
_LEAST_POINTS = 5
"""Of a draft's front. It is there to be chosen from, however few plans the loop keeps in hand."""


class Choices:
    def __init__(self, published: Sequence[Day]) -> None:
        self.days = tuple(published)
        """Those that are published."""
        self._draft, self._lock = Errand[Day]("draft of tomorrow's plans"), threading.Lock()
        self._hour = 0
        self._views: WeakKeyDictionary[Day, live_pb2.DayPlans] = WeakKeyDictionary()

    def published(self, conductor: Conductor, at: int) -> Day | None:
        return next((day for day in self.days if _holds(day, conductor, at)), None)

    def publish(self, plan_id: str, conductor: Conductor, now: int) -> None:
        with self._lock:
            for day in filter(None, self._offered(conductor, now)):
                if plan_id in map(_id, day.plans):
                    plans = sorted(day.plans, key=lambda plan: (_id(plan) != plan_id, -plan.score))
                    # It is no longer provisional, since nothing is to replace it.
                    chosen = replace(day, plans=plans, published=True, provisional=False)
                    self.days = (chosen, *(other for other in self.days if now < other.end != day.end))
                    return
        raise NotFoundError("That plan is no longer on offer: its day has been planned anew. Choose from the new ones.")

    def view(self, conductor: Conductor, now: int) -> live_pb2.GetDayPlansResponse:
        community, midnight = conductor.assignment.truth.community, _midnight_after(now, conductor)
        today, tomorrow = self._offered(conductor, now)
        # Forecasts have their first readings once the day is planned.
        if today and not (tomorrow and tomorrow.published):
            # Afresh each hour of the afternoon while prices are late, and whenever the community file changes.
            hour = local(now, community.timezone).hour
            if not tomorrow or tomorrow.provisional:
                self._hour = hour if hour >= PUBLISHING_HOUR else 0
            occasion = (midnight, self._hour, conductor.assignment.setup.start)
            self._draft.ask(occasion, now, partial(_drafted, conductor, today, now))
        busy, problem = self._draft.busy, self._draft.problem
        today, tomorrow = self._offered(conductor, now)
        return live_pb2.GetDayPlansResponse(
            today=self._view_of(today, community) if today else None,
            tomorrow=self._view_of(tomorrow, community) if tomorrow else None,
            drafting=busy,
            problem="" if tomorrow and tomorrow.published else problem,
        )

    def _offered(self, conductor: Conductor, now: int) -> tuple[Day | None, Day | None]:
        def at(instant: int, otherwise: Day | None) -> Day | None:
            day = self.published(conductor, instant) or otherwise
            return day if day and _holds(day, conductor, instant) else None

        return at(now, conductor.day), at(_midnight_after(now, conductor), self._draft.result)

    def _view_of(self, day: Day, community: Community) -> live_pb2.DayPlans:
        if (view := self._views.get(day)) is None:
            view = live_pb2.DayPlans(
                start=day.plans[0].start,
                step_seconds=day.plans[0].step_seconds,
                published=day.published,
                provisional=day.provisional,
                buy_price=day.buy_price,
                sell_price=day.sell_price,
            )
            for plan in day.plans:
                rows = (
                    (one.member, row.asset, row.quantity, row.values) for one in plan.members for row in one.schedule
                )
                totals = view.plans.add(
                    id=_id(plan), cost=plan.cost, co2=plan.co2, score=plan.score, bid_kw=plan.bid_kw
                )
                totals.flows.extend(flows_of(community, rows))
            self._views[day] = view
        return view


def _holds(day: Day, conductor: Conductor, at: int) -> bool:
    if not day.plans or not day.plans[0].start <= at < day.end:
        return False
    return {part.member for part in day.plans[0].members} == set(conductor.members)


def _id(plan: dispatch_pb2.Plan) -> str:
    return hashlib.sha256(repr((plan.start, plan.cost, plan.co2, list(plan.bid_kw))).encode()).hexdigest()[:12]


def _midnight_after(at: int, conductor: Conductor) -> int:
    zone = conductor.assignment.setup.timezone
    return day_span(local(at, zone).date(), zone)[1]


def _drafted(conductor: Conductor, today: Day, now: int) -> Day:
    """On the forecasts as they are now, and from where today's plan ends."""
    outlooks, end = copy.copy(conductor.outlooks), _midnight_after(today.end, conductor)
    outlooks.notes = {}
    outlook = outlooks.at(now, end)
    states = _final_states(today.plans[0], outlook.inputs.community)
    drafter = copy.copy(conductor)
    drafter.assignment = replace(conductor.assignment, plans=max(conductor.assignment.plans, _LEAST_POINTS))
    day = drafter.plan_on(outlook, today.end, end, states)
    return replace(day, provisional=outlook.prices_until < end - _PRICES_MAY_LACK)


def _final_states(plan: dispatch_pb2.Plan, community: Community) -> States:
    states: dict[tuple[str, str], dict[str, float]] = {}
    for part in plan.members:
        assets = community.members[part.member].assets
        for row in part.schedule:
            if row.quantity in _CARRIED and row.asset in assets and not isinstance(assets[row.asset], Appliance):
                states.setdefault((part.member, row.asset), {})[row.quantity] = row.values[-1]
    return states
