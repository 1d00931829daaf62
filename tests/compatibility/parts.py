"""The parts of the surface that can be read off the code, by the name of their record."""

from tests.compatibility.addresses import http_surface, mqtt_surface
from tests.compatibility.command_line import command_surface, environment_surface
from tests.compatibility.python_names import python_surface
from tests.compatibility.schemas import agent_surface, community_surface

WITHOUT_A_HUB = {
    "python": python_surface,
    "commands": command_surface,
    "environment": environment_surface,
    "community-file": community_surface,
    "agent-file": agent_surface,
    "mqtt": mqtt_surface,
    "http": http_surface,
}
