"""What monitors ask for."""

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse

from hubloop_operator.console.visit import Visit

router = APIRouter()


@router.get("/healthz")
def _health(request: Request) -> Response:
    healthy = all(request.app.state.monitor.health().values())
    return PlainTextResponse("healthy\n") if healthy else PlainTextResponse("unhealthy\n", 503)


@router.get("/metrics")
def _metrics(visit: Visit) -> Response:
    return Response(visit.request.app.state.monitor.metrics(), media_type="text/plain; version=0.0.4; charset=utf-8")
