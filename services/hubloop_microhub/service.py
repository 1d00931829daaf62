"""The microhub service: rolling control of one or many members."""

from hubloop.transport.loops import Loops
from hubloop.transport.service import Service
from hubloop_microhub.microhub import Microhubs


def start(service: Service) -> None:
    Loops(service, lambda setup: Microhubs(setup, service.broker()))
