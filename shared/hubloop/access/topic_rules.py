"""Which MQTT topics each user may publish and read. Both brokers' access lists are written from this."""

from dataclasses import dataclass

from hubloop.access.roles import Role, User
from hubloop.transport.sparkplug import NAMESPACE, state_topic
from hubloop.transport.topics import LIVE, Topics, escape

SERVICE_PREFIX = "hubloop-"

# What each service may publish in a loop: to all, and to or about one member.
_PUBLISHED = {
    "operator": (("tick", "cycle", "opening"), ("outlook",)),
    "market": (("round", "clearing", "settled"), ()),
    "microhub": ((), ("bid", "setpoints")),
    "gateway": (("metered",), ("readings", "confirmation")),
}
# What a member's own micro-hub may read. None of the first holds anything of a single member.
_PUBLIC, _OWN = ("tick", "cycle", "round", "clearing"), ("readings", "outlook", "confirmation")
_FROM_NODES = ("NBIRTH", "NDATA", "NDEATH", "DBIRTH", "DDATA", "DDEATH")
_TO_NODES = ("NCMD", "DCMD")


@dataclass(frozen=True)
class TopicRights:
    """MQTT filters. All else is denied."""

    publish: tuple[str, ...] = ()
    read: tuple[str, ...] = ()


def topic_rights(user: User) -> TopicRights:
    """People have none: they use the operator's API."""
    if user.role == Role.SERVICE:
        return _of_service(user.name.removeprefix(SERVICE_PREFIX))
    live, member = Topics(LIVE), user.member or ""
    if user.role == Role.MICROHUB:
        published = (live.of(kind, member) for kind in _PUBLISHED["microhub"][1])
        return TopicRights((*published,), (*map(live.of, _PUBLIC), *(live.of(kind, member) for kind in _OWN)))
    if user.role != Role.DEVICE:
        return TopicRights()
    if user.asset is not None:
        return TopicRights((f"{live.of('telemetry', member)}/{escape(user.asset)}",))
    return TopicRights(
        (*_sparkplug(LIVE, _FROM_NODES, escape(member)), f"{live.of('telemetry', member)}/#"),
        (*_sparkplug(LIVE, _TO_NODES, escape(member)), state_topic(LIVE), live.of("tick")),
    )


def _of_service(name: str) -> TopicRights:
    states = f"{NAMESPACE}/STATE/+"
    if name == "device":
        return TopicRights(_sparkplug("+", _FROM_NODES), (*_sparkplug("+", _TO_NODES), states, "hubloop/v1/+/tick"))
    if name not in _PUBLISHED:
        return TopicRights()
    to_all, to_one = _PUBLISHED[name]
    published = (*(f"hubloop/v1/+/{kind}" for kind in to_all), *(f"hubloop/v1/+/members/+/{kind}" for kind in to_one))
    if name == "gateway":
        return TopicRights((*published, *_sparkplug("+", _TO_NODES), states), ("hubloop/v1/#", f"{NAMESPACE}/#"))
    return TopicRights(published, ("hubloop/v1/#",))


def _sparkplug(group: str, verbs: tuple[str, ...], node: str = "+") -> tuple[str, ...]:
    """A filter that ends in `#` also matches the level before it: the node itself."""
    return tuple(f"{NAMESPACE}/{group}/{verb}/{node}/#" for verb in verbs)
