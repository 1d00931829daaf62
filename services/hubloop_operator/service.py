"""The operator service: the gRPC API for runs, and for the hub as a whole."""

from collections.abc import Iterator
from contextlib import closing

from grpc import ServicerContext

from hubloop.errors import InputError
from hubloop.imports import IMPORTING
from hubloop.transport import chunks
from hubloop.transport.runs import UNDER_WAY
from hubloop.transport.service import Service
from hubloop.v1 import hub_pb2, hub_pb2_grpc, operator_pb2_grpc, study_pb2
from hubloop.v1 import operator_pb2 as api
from hubloop_operator.actions import ActionLog
from hubloop_operator.database import open_database
from hubloop_operator.guard import caller_of, guard_of
from hubloop_operator.history import History
from hubloop_operator.live import serve_live
from hubloop_operator.monitor import Monitor
from hubloop_operator.owners import Owner
from hubloop_operator.runner import Runner
from hubloop_operator.skill import Skill


def start(service: Service) -> None:
    folder = service.state_folder()
    engine = open_database(service.settings.database or folder / "runs.sqlite")
    service.on_stop(engine.dispose)
    history = History(engine)
    owner = service.enter(closing(Owner(folder / "owners")))
    runner = service.enter(closing(Runner(service, history, owner)))
    service.run_in_background("tending runs", runner.tend)
    service.add_servicer(operator_pb2_grpc.add_OperatorServiceServicer_to_server, _Operator(runner, history))
    serve_live(service, Skill(engine))
    actions, monitor = ActionLog(engine), Monitor(service, engine)
    service.set_guard(guard_of(service, actions))
    service.add_servicer(hub_pb2_grpc.add_HubServiceServicer_to_server, _Hub(service, actions, monitor))
    if service.settings.http:
        with IMPORTING:
            from hubloop_operator.console.server import serve_console

        serve_console(service, service.settings.http, monitor)


def _page(request: api.ListRunsRequest | hub_pb2.ListActionsRequest) -> tuple[int, int | None]:
    """The size, and the number that the page's rows lie below."""
    token = request.page_token
    if token and not (token.isdecimal() and len(token) < 10):
        raise InputError(f"page_token '{token}' is not one that this hub gave.")
    return min(request.page_size or 50, 1000), int(token) if token else None


class _Hub(hub_pb2_grpc.HubServiceServicer):
    def __init__(self, service: Service, actions: ActionLog, monitor: Monitor) -> None:
        self._service, self._actions, self._monitor = service, actions, monitor

    def GetHealth(self, request: hub_pb2.GetHealthRequest, context: ServicerContext) -> hub_pb2.GetHealthResponse:
        parts = [hub_pb2.PartHealth(name=name, healthy=healthy) for name, healthy in self._monitor.health().items()]
        return hub_pb2.GetHealthResponse(parts=parts)

    def GetUser(self, request: hub_pb2.GetUserRequest, context: ServicerContext) -> hub_pb2.GetUserResponse:
        user = caller_of(self._service, context)
        return hub_pb2.GetUserResponse(name=user.name, role=user.role.value, member=user.member or "")

    def ListActions(self, request: hub_pb2.ListActionsRequest, context: ServicerContext) -> hub_pb2.ListActionsResponse:
        actions, before = self._actions.page(*_page(request))
        return hub_pb2.ListActionsResponse(actions=actions, next_page_token="" if before is None else str(before))


class _Operator(operator_pb2_grpc.OperatorServiceServicer):
    def __init__(self, runner: Runner, history: History) -> None:
        self._runner, self._history = runner, history

    def SubmitRun(
        self, request_iterator: Iterator[api.SubmitRunRequest], context: ServicerContext
    ) -> api.SubmitRunResponse:
        return api.SubmitRunResponse(run=self._runner.submit(chunks.join(request_iterator, study_pb2.Study, "study")))

    def WatchRun(self, request: api.WatchRunRequest, context: ServicerContext) -> Iterator[api.WatchRunResponse]:
        for run in self._runner.watch(self._id(request.id), context.is_active):
            yield api.WatchRunResponse(run=run)

    def CancelRun(self, request: api.CancelRunRequest, context: ServicerContext) -> api.CancelRunResponse:
        self._runner.cancel(self._id(request.id))
        return api.CancelRunResponse(run=self._history.get(request.id))

    def GetRun(self, request: api.GetRunRequest, context: ServicerContext) -> api.GetRunResponse:
        return api.GetRunResponse(run=self._history.get(request.id))

    def ListRuns(self, request: api.ListRunsRequest, context: ServicerContext) -> api.ListRunsResponse:
        runs, before = self._history.page(*_page(request))
        return api.ListRunsResponse(runs=runs, next_page_token="" if before is None else str(before))

    def FetchStudy(self, request: api.FetchStudyRequest, context: ServicerContext) -> Iterator[api.FetchStudyResponse]:
        yield from chunks.split(self._history.study(self._id(request.id)), api.FetchStudyResponse, "study")

    def FetchResult(
        self, request: api.FetchResultRequest, context: ServicerContext
    ) -> Iterator[api.FetchResultResponse]:
        yield from chunks.split(self._history.result(self._id(request.id)), api.FetchResultResponse, "result")

    def DeleteRun(self, request: api.DeleteRunRequest, context: ServicerContext) -> api.DeleteRunResponse:
        run = self._history.get(request.id)
        if run.state in UNDER_WAY:
            raise InputError(f"Run {run.id} is still under way. Cancel it first.")
        self._history.delete(run.id)
        return api.DeleteRunResponse()

    def _id(self, beginning: str) -> str:
        return self._history.get(beginning).id
