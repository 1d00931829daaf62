"""The device service: simulated devices for the loops that ask for them."""

from hubloop.transport.loops import Loops
from hubloop.transport.service import Service
from hubloop_device.agent import Agent
from hubloop_device.simulated.site import Site


def start(service: Service) -> None:
    Loops(service, lambda setup: Agent(setup, service.broker(), Site(setup.site)))
