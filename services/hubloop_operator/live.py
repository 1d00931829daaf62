"""The hub's own loop, on the wall clock. The calls for the market, the gateway and micro-hubs pass through here too."""

import threading
from collections.abc import Iterator
from contextlib import closing
from typing import TYPE_CHECKING

from grpc import ServicerContext

from hubloop.imports import IMPORTING
from hubloop.transport import chunks
from hubloop.transport.failures import NotFoundError
from hubloop.transport.rpc import calling
from hubloop.transport.service import Service
from hubloop.v1 import (
    gateway_pb2,
    gateway_pb2_grpc,
    live_pb2,
    live_pb2_grpc,
    market_pb2,
    market_pb2_grpc,
    microhub_pb2,
    microhub_pb2_grpc,
    review_pb2_grpc,
)
from hubloop_operator.skill import Skill

if TYPE_CHECKING:
    from hubloop_operator.loop.wall import WallLoop


def serve_live(service: Service, skill: Skill) -> None:
    live = service.enter(closing(_Live(service, skill)))
    service.add_servicer(review_pb2_grpc.add_ReviewServiceServicer_to_server, skill)
    service.add_servicer(live_pb2_grpc.add_LiveServiceServicer_to_server, live)
    service.add_servicer(market_pb2_grpc.add_MarketServiceServicer_to_server, _Market(service))
    service.add_servicer(gateway_pb2_grpc.add_GatewayServiceServicer_to_server, _Gateway(service))
    service.add_servicer(microhub_pb2_grpc.add_MicrohubServiceServicer_to_server, _Microhubs(service))


# ruff: noqa: N802
class _Live(live_pb2_grpc.LiveServiceServicer):
    def __init__(self, service: Service, skill: Skill) -> None:
        self._skill = skill
        self._service, self._lock = service, threading.Lock()
        self._loop: WallLoop | None = None

    def StartLive(
        self, request_iterator: Iterator[live_pb2.StartLiveRequest], context: ServicerContext
    ) -> live_pb2.StartLiveResponse:
        # Slow to import, and most operators never need it.
        with IMPORTING:
            from hubloop_operator.loop.wall import WallLoop

        options = chunks.join(request_iterator, live_pb2.LiveOptions, "options")
        with self._lock:
            if self._loop and self._loop.status().running:
                self._loop.change(options)
            else:
                self._loop = WallLoop(self._service, options, self._skill)
        return live_pb2.StartLiveResponse()

    def GetLive(self, request: live_pb2.GetLiveRequest, context: ServicerContext) -> live_pb2.GetLiveResponse:
        return self._started().status()

    def GetRecentCycles(
        self, request: live_pb2.GetRecentCyclesRequest, context: ServicerContext
    ) -> live_pb2.GetRecentCyclesResponse:
        loop = self._started()
        return live_pb2.GetRecentCyclesResponse(cycles=loop.journal.cycles(loop.current()))

    def GetDayPlans(
        self, request: live_pb2.GetDayPlansRequest, context: ServicerContext
    ) -> live_pb2.GetDayPlansResponse:
        loop = self._running()
        return loop.choices.view(loop.conductor, loop.current())

    def PublishPlan(
        self, request: live_pb2.PublishPlanRequest, context: ServicerContext
    ) -> live_pb2.PublishPlanResponse:
        self._running().publish(request.id)
        return live_pb2.PublishPlanResponse()

    def GetCommunityForecast(
        self, request: live_pb2.GetCommunityForecastRequest, context: ServicerContext
    ) -> live_pb2.GetCommunityForecastResponse:
        loop = self._running()
        return loop.forecasts.view(loop.conductor, loop.current())

    def ListMembers(
        self, request: live_pb2.ListMembersRequest, context: ServicerContext
    ) -> live_pb2.ListMembersResponse:
        loop = self._started()
        community = loop.conductor.assignment.truth.community
        return live_pb2.ListMembersResponse(
            members=[loop.journal.member(community, name) for name in community.members]
        )

    def GetMember(self, request: live_pb2.GetMemberRequest, context: ServicerContext) -> live_pb2.GetMemberResponse:
        loop = self._started()
        member = loop.journal.member_in_full(loop.conductor.assignment.truth, request.member, loop.current())
        return live_pb2.GetMemberResponse(member=member)

    def StopLive(self, request: live_pb2.StopLiveRequest, context: ServicerContext) -> live_pb2.StopLiveResponse:
        self.close()
        return live_pb2.StopLiveResponse()

    def close(self) -> None:
        with self._lock:
            if self._loop:
                self._loop.stop()

    def _started(self) -> "WallLoop":
        if self._loop is None:
            raise NotFoundError("This hub runs no live loop. `hubloop up FILE` starts a hub that does.")
        return self._loop

    def _running(self) -> "WallLoop":
        if not (loop := self._started()).status().running:
            raise NotFoundError("The hub's live loop has been stopped.")
        return loop


class _Market(market_pb2_grpc.MarketServiceServicer):
    def __init__(self, service: Service) -> None:
        self._service = service

    def _stub(self) -> market_pb2_grpc.MarketServiceStub:
        return market_pb2_grpc.MarketServiceStub(self._service.channel("market"))

    def ListCycles(
        self, request: market_pb2.ListCyclesRequest, context: ServicerContext
    ) -> Iterator[market_pb2.ListCyclesResponse]:
        with calling("the market service"):
            yield from self._stub().ListCycles(request)

    def ListEntries(
        self, request: market_pb2.ListEntriesRequest, context: ServicerContext
    ) -> Iterator[market_pb2.ListEntriesResponse]:
        with calling("the market service"):
            yield from self._stub().ListEntries(request)

    def GetStatements(
        self, request: market_pb2.GetStatementsRequest, context: ServicerContext
    ) -> market_pb2.GetStatementsResponse:
        with calling("the market service"):
            return self._stub().GetStatements(request)

    def GetFeedback(
        self, request: market_pb2.GetFeedbackRequest, context: ServicerContext
    ) -> market_pb2.GetFeedbackResponse:
        with calling("the market service"):
            return self._stub().GetFeedback(request)


class _Gateway(gateway_pb2_grpc.GatewayServiceServicer):
    def __init__(self, service: Service) -> None:
        self._service = service

    def FetchTelemetry(
        self, request: gateway_pb2.FetchTelemetryRequest, context: ServicerContext
    ) -> Iterator[gateway_pb2.FetchTelemetryResponse]:
        with calling("the gateway service"):
            yield from gateway_pb2_grpc.GatewayServiceStub(self._service.channel("gateway")).FetchTelemetry(request)

    def ListNodes(
        self, request: gateway_pb2.ListNodesRequest, context: ServicerContext
    ) -> gateway_pb2.ListNodesResponse:
        with calling("the gateway service"):
            return gateway_pb2_grpc.GatewayServiceStub(self._service.channel("gateway")).ListNodes(request, timeout=30)


class _Microhubs(microhub_pb2_grpc.MicrohubServiceServicer):
    def __init__(self, service: Service) -> None:
        self._service = service

    def _stub(self, loop: str, member: str) -> microhub_pb2_grpc.MicrohubServiceStub:
        with IMPORTING:
            from hubloop_operator.loop.microhubs import microhub_of

        return microhub_pb2_grpc.MicrohubServiceStub(microhub_of(self._service, loop, member))

    def SetPreferences(
        self, request: microhub_pb2.SetPreferencesRequest, context: ServicerContext
    ) -> microhub_pb2.SetPreferencesResponse:
        with calling("the member's micro-hub"):
            return self._stub(request.loop, request.member).SetPreferences(request, timeout=20)

    def GetPreferences(
        self, request: microhub_pb2.GetPreferencesRequest, context: ServicerContext
    ) -> microhub_pb2.GetPreferencesResponse:
        with calling("the member's micro-hub"):
            return self._stub(request.loop, request.member).GetPreferences(request, timeout=20)

    def GetMemberPlan(
        self, request: microhub_pb2.GetMemberPlanRequest, context: ServicerContext
    ) -> microhub_pb2.GetMemberPlanResponse:
        with calling("the member's micro-hub"):
            return self._stub(request.loop, request.member).GetMemberPlan(request, timeout=20)
