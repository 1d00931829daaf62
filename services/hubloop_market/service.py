"""The market service: price rounds, settlement and feedback."""

from collections.abc import Iterator

from grpc import ServicerContext

from hubloop.transport.loops import Loops
from hubloop.transport.service import Service
from hubloop.v1 import market_pb2 as api
from hubloop.v1 import market_pb2_grpc
from hubloop_market.feedback import feedback
from hubloop_market.ledger import Ledger
from hubloop_market.market import Market
from hubloop_market.statements import statements


def start(service: Service) -> None:
    database = service.settings.database
    loops = Loops(service, lambda setup: Market(setup, service.broker(), service.state_folder(), database))
    service.add_servicer(market_pb2_grpc.add_MarketServiceServicer_to_server, _Books(loops))


class _Books(market_pb2_grpc.MarketServiceServicer):
    def __init__(self, loops: Loops[Market]) -> None:
        self._loops = loops

    def ListCycles(self, request: api.ListCyclesRequest, context: ServicerContext) -> Iterator[api.ListCyclesResponse]:
        for record in self._ledger(request.period).records(request.period.start, request.period.end):
            yield api.ListCyclesResponse(record=record)

    def ListEntries(
        self, request: api.ListEntriesRequest, context: ServicerContext
    ) -> Iterator[api.ListEntriesResponse]:
        for page in self._ledger(request.period).entries(request.period.start, request.period.end, request.members):
            yield api.ListEntriesResponse(entries=page)

    def GetStatements(self, request: api.GetStatementsRequest, context: ServicerContext) -> api.GetStatementsResponse:
        return statements(self._ledger(request.period), request.period.start, request.period.end)

    def GetFeedback(self, request: api.GetFeedbackRequest, context: ServicerContext) -> api.GetFeedbackResponse:
        return feedback(self._ledger(request.period), request.period.start, request.period.end)

    def _ledger(self, period: api.Period) -> Ledger:
        return self._loops.part(period.loop).ledger
