"""Which micro-hub looks after which members. The operator's peers `microhub` and `microhub-LABEL` share them."""

import hashlib
from collections.abc import Sequence

import grpc

from hubloop.community.schema import Community
from hubloop.errors import HubloopError
from hubloop.live.groups import groups_of
from hubloop.transport.failures import NotFoundError
from hubloop.transport.rpc import calling
from hubloop.transport.service import Service
from hubloop.v1 import microhub_pb2, microhub_pb2_grpc

_MICROHUB = "microhub"


def microhub_names(service: Service) -> list[str]:
    return sorted(name for name in service.settings.peers if name.partition("-")[0] == _MICROHUB) or [_MICROHUB]


def shares_of(community: Community, microhubs: Sequence[str], *, pooled: bool) -> dict[str, list[str]]:
    """The members of each micro-hub. Those that are planned together stay together.

    A micro-hub keeps its members' preferences, so shares are drawn by rendezvous hashing: nobody moves when another
    member joins or leaves, and a new micro-hub takes no more than its own share from the others.
    """
    members, shares = list(community.members), {name: list[str]() for name in microhubs}
    for group in [members] if pooled else groups_of(community, members):
        key = "" if pooled else min(group)
        shares[max((hashlib.sha256(f"{name}/{key}".encode()).digest(), name) for name in microhubs)[1]] += group
    return shares


def microhub_of(service: Service, loop: str, member: str) -> grpc.Channel:
    """The channel to a member's micro-hub. Raises `NotFoundError`, or `HubUnreachableError` if one did not answer."""
    if len(names := microhub_names(service)) == 1:
        return service.channel(names[0])
    failure: HubloopError = NotFoundError(f"No micro-hub has a member '{member}' in the loop '{loop}'.")
    for name in names:
        try:
            with calling(f"the {name} service"):
                stub = microhub_pb2_grpc.MicrohubServiceStub(service.channel(name))
                stub.GetPreferences(microhub_pb2.GetPreferencesRequest(loop=loop, member=member), timeout=5)
        except HubloopError as error:
            failure = failure if isinstance(error, NotFoundError) else error
        else:
            return service.channel(name)
    raise failure
