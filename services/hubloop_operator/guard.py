"""Who may make which call to the operator, and how much of the answer they see."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import grpc

from hubloop.access.roles import Permission, UnknownUserError, User, may, require
from hubloop.transport.service import Service
from hubloop.transport.serving import Guard, Passage
from hubloop.v1 import live_pb2, market_pb2
from hubloop_operator.actions import ActionLog, Doing

log = logging.getLogger(__name__)

NEEDS = {
    "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo": Permission.SEE_COMMUNITY,
    "/hubloop.v1.HubService/GetHealth": Permission.SEE_COMMUNITY,
    "/hubloop.v1.HubService/GetUser": Permission.SEE_COMMUNITY,
    "/hubloop.v1.LiveService/GetLive": Permission.SEE_COMMUNITY,
    "/hubloop.v1.LiveService/GetRecentCycles": Permission.SEE_COMMUNITY,
    "/hubloop.v1.LiveService/GetDayPlans": Permission.SEE_COMMUNITY,
    "/hubloop.v1.LiveService/GetCommunityForecast": Permission.SEE_COMMUNITY,
    "/hubloop.v1.LiveService/GetMember": Permission.SEE_MEMBER,
    "/hubloop.v1.MicrohubService/GetMemberPlan": Permission.SEE_MEMBER,
    "/hubloop.v1.MicrohubService/GetPreferences": Permission.SEE_MEMBER,
    "/hubloop.v1.MicrohubService/SetPreferences": Permission.STEER_MEMBER,
    "/hubloop.v1.ReviewService/GetForecastSkill": Permission.SEE_COMMUNITY,
    "/hubloop.v1.MarketService/GetFeedback": Permission.SEE_COMMUNITY,
    "/hubloop.v1.MarketService/GetStatements": Permission.SEE_COMMUNITY,
    "/hubloop.v1.MarketService/ListCycles": Permission.SEE_COMMUNITY,
    "/hubloop.v1.MarketService/ListEntries": Permission.SEE_MEMBER,
    "/hubloop.v1.GatewayService/FetchTelemetry": Permission.SEE_MEMBER,
}
"""Every other call is for operators alone. Runs are, since a study holds every member's data."""
_CROWD = 3
"""The sum over fewer members tells too much of each."""
_READING = ("Get", "List", "Fetch", "Watch", "ServerReflection")


def caller_of(service: Service, context: grpc.ServicerContext) -> User:
    header = dict(context.invocation_metadata()).get("authorization")
    return service.authenticate(header if isinstance(header, str) else None)


def guard_of(service: Service, actions: ActionLog) -> Guard:
    @contextmanager
    def guard(method: str, context: grpc.ServicerContext) -> Iterator[Passage]:
        try:
            user = caller_of(service, context)
        except UnknownUserError as error:
            # Not in the database, which anyone could otherwise fill.
            log.warning("Refused %s to %s: %s", method, context.peer(), error)
            raise
        name, needed = method.rpartition("/")[2], NEEDS.get(method, Permission.OPERATE)
        with actions.doing(user, name, reads_only=name.startswith(_READING)) as doing:
            require(user, needed, user.member)
            yield _Narrowed(user, needed, doing)

    return guard


class _Narrowed(Passage):
    def __init__(self, user: User, needed: Permission, doing: Doing) -> None:
        self._user, self._needed, self._doing = user, needed, doing

    def inward(self, request: Any) -> None:
        self._doing.subject = str(getattr(request, "id", ""))
        if self._needed not in (Permission.SEE_MEMBER, Permission.STEER_MEMBER):
            return
        if hasattr(request, "member"):
            self._doing.subject = request.member = request.member or self._user.member or ""
            require(self._user, self._needed, request.member)
        elif not may(self._user, Permission.OPERATE):
            request.members[:] = list(request.members) or [self._user.member]
            for member in request.members:
                self._doing.subject = member
                require(self._user, Permission.SEE_MEMBER, member)

    def outward(self, response: Any) -> None:
        if run := getattr(response, "run", None):
            self._doing.subject = run.id
        narrow(response, self._user)


def narrow(response: object, user: User) -> None:
    """Take out of an answer what concerns members whom `user` may not see. Each such field needs a line here."""
    if may(user, Permission.OPERATE):
        return

    def keep_own(items: Any, *names: str) -> None:
        for index in reversed(range(len(items))):
            members = [member for name in names if (member := getattr(items[index], name))]
            if members and not any(may(user, Permission.SEE_MEMBER, member) for member in members):
                del items[index]

    match response:
        case market_pb2.GetStatementsResponse():
            keep_own(response.statements, "member")
        case market_pb2.GetFeedbackResponse():
            keep_own(response.members, "member")
            keep_own(response.findings, "member")
        case market_pb2.ListCyclesResponse():
            keep_own(response.record.members, "member")
            keep_own(response.record.links, "sender", "receiver")
        case live_pb2.GetLiveResponse():
            # These are free text, and name members and their series.
            response.ClearField("notes")
            response.problem = response.problem and "Something went wrong in this cycle. An operator can see what."
        case live_pb2.GetRecentCyclesResponse():
            _keep_crowds(*response.cycles)
        case live_pb2.GetDayPlansResponse():
            _keep_crowds(*response.today.plans, *response.tomorrow.plans)
            response.problem = response.problem and "An operator can see why."
        case live_pb2.GetCommunityForecastResponse():
            if response.HasField("forecast"):
                response.forecast.ClearField("alerts")
            response.problem = response.problem and "An operator can see why."


def _keep_crowds(*totals: live_pb2.CycleTotals | live_pb2.PlanTotals) -> None:
    for flows in (each.flows for each in totals):
        for index in reversed(range(len(flows))):
            if flows[index].asset_type and flows[index].members < _CROWD:
                del flows[index]
