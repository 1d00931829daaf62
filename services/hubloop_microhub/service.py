"""The microhub service: rolling control of one or many members."""

import grpc

from hubloop.crew import usable_cores
from hubloop.transport.loops import Loops
from hubloop.transport.service import Service
from hubloop.v1 import microhub_pb2, microhub_pb2_grpc
from hubloop_microhub.shares import Shares


class MemberViews(microhub_pb2_grpc.MicrohubServiceServicer):
    """A member's preferences, and its plan with the reasons for it."""

    def __init__(self, loops: Loops[Shares]) -> None:
        self._loops = loops

    def SetPreferences(
        self, request: microhub_pb2.SetPreferencesRequest, context: grpc.ServicerContext
    ) -> microhub_pb2.SetPreferencesResponse:
        self._loops.part(request.loop).ask("prefer", request.member, request.preferences)
        return microhub_pb2.SetPreferencesResponse()

    def GetPreferences(
        self, request: microhub_pb2.GetPreferencesRequest, context: grpc.ServicerContext
    ) -> microhub_pb2.GetPreferencesResponse:
        preferences = self._loops.part(request.loop).ask("preferences", request.member)
        return microhub_pb2.GetPreferencesResponse(preferences=preferences)

    def GetMemberPlan(
        self, request: microhub_pb2.GetMemberPlanRequest, context: grpc.ServicerContext
    ) -> microhub_pb2.GetMemberPlanResponse:
        view: microhub_pb2.GetMemberPlanResponse = self._loops.part(request.loop).ask("view", request.member)
        return view


def start(service: Service) -> None:
    loops = Loops(service, lambda setup: Shares(setup, service.broker(), service.state_folder(), usable_cores()))
    service.add_servicer(microhub_pb2_grpc.add_MicrohubServiceServicer_to_server, MemberViews(loops))
