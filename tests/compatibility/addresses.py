"""MQTT topics, the console's routes, and metrics. The gateway's route is tried on a hub, in test_stored_hub.py."""

import importlib
import pkgutil
import re

from fastapi import FastAPI

from hubloop.access.roles import Role, User
from hubloop.access.topic_rules import topic_rights
from hubloop.transport import sparkplug
from hubloop.transport.topics import LIVE, Topics
from hubloop_operator import console
from tests.compatibility.record import Surface
from tests.compatibility.texts import manual, source

_AWKWARD_NAME = "Haus 1/ä"


def mqtt_surface():
    """Each topic of the generated reference with its payload, as the product spells it, and what outsiders may use."""
    surface, topics = Surface(), Topics(LIVE)
    for topic, payload in re.findall(r"^\| `(\S+)` \| \[?(\w+)", manual("topics"), re.MULTILINE):
        kind, member = topics.parse(topic)
        surface.add("topic", topics.of(kind, member and _AWKWARD_NAME) if kind else topic, payload)
    for user in (User("hub", Role.MICROHUB, "M"), User("node", Role.DEVICE, "M"), User("meter", Role.DEVICE, "M", "A")):
        for right, filters in vars(topic_rights(user)).items():
            surface.add(user.name, right, *filters)
    surface.add("topic", sparkplug.Address(LIVE, "DDATA", _AWKWARD_NAME, _AWKWARD_NAME).topic)
    for name, value in vars(sparkplug).items():
        if name.isupper() and name[0] != "_" and isinstance(value, str):
            surface.add("sparkplug", value)
    return surface


def http_surface():
    """Pages and downloads. Forms, and routes with `include_in_schema=False`, serve only the console's own pages."""
    surface, app = Surface(), FastAPI()
    for module in pkgutil.iter_modules(console.__path__, f"{console.__name__}."):
        if router := getattr(importlib.import_module(module.name), "router", None):
            app.include_router(router)
    for path, methods in app.openapi()["paths"].items():
        if "get" in methods:
            query = [each for each in methods["get"].get("parameters", ()) if each["in"] == "query"]
            required = (f"!{each['name']}" for each in query if each["required"])
            surface.add("GET", re.sub(r"\{[^}]*\}", "*", path), *(each["name"] for each in query), *required)
    for name in re.findall(r"`(hubloop_[a-z_]+)`", manual()):
        if re.search(rf'(Counter|Gauge|Histogram|Family)\(\s*"{name.removesuffix("_total")}"', source()):
            surface.add("metric", name)
    return surface
