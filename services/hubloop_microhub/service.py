"""The microhub service: rolling control of one or many members."""

import grpc

from hubloop.transport.loops import Loops
from hubloop.transport.service import Service
from hubloop.v1 import microhub_pb2, microhub_pb2_grpc
from hubloop_microhub.microhub import Microhubs


class MemberViews(microhub_pb2_grpc.MicrohubServiceServicer):
    """A member's preferences, and its plan with the reasons for it."""

    def __init__(self, loops: Loops[Microhubs]) -> None:
        self._loops = loops

    def SetPreferences(
        self, request: microhub_pb2.SetPreferencesRequest, context: grpc.ServicerContext
    ) -> microhub_pb2.SetPreferencesResponse:
        self._loops.part(request.loop).controller_of(request.member).prefer(request.member, request.preferences)
        return microhub_pb2.SetPreferencesResponse()

    def GetPreferences(
        self, request: microhub_pb2.GetPreferencesRequest, context: grpc.ServicerContext
    ) -> microhub_pb2.GetPreferencesResponse:
        controller = self._loops.part(request.loop).controller_of(request.member)
        return microhub_pb2.GetPreferencesResponse(preferences=controller.preferences(request.member))

    def GetMemberPlan(
        self, request: microhub_pb2.GetMemberPlanRequest, context: grpc.ServicerContext
    ) -> microhub_pb2.GetMemberPlanResponse:
        return self._loops.part(request.loop).controller_of(request.member).view(request.member)


def start(service: Service) -> None:
    loops = Loops(service, lambda setup: Microhubs(setup, service.broker(), service.state_folder()))
    service.add_servicer(microhub_pb2_grpc.add_MicrohubServiceServicer_to_server, MemberViews(loops))
