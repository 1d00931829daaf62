"""The dispatch service."""

from hubloop.transport.service import Service
from hubloop.transport.studies import serve_studies


def start(service: Service) -> None:
    serve_studies(service, "hubloop_dispatch.studies")
