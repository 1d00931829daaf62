"""`hubloop health`."""

import json

from hubloop.errors import HubloopError
from hubloop_cli.live_hub import DEFAULT_HUB, LiveHub
from hubloop_cli.options import Json


def command(hub: LiveHub = DEFAULT_HUB, as_json: Json = False) -> None:
    """Ask a running hub how each of its parts is, and exit with 1 if one is not healthy."""
    from hubloop.v1 import hub_pb2, hub_pb2_grpc
    from hubloop_cli.connection import connect
    from hubloop_cli.terminal import print_rows

    with connect(hub) as client, client.calling():
        parts = hub_pb2_grpc.HubServiceStub(client.channel).GetHealth(hub_pb2.GetHealthRequest(), timeout=30).parts
    if as_json:
        print(json.dumps({"healthy": {part.name: part.healthy for part in parts}}, indent=2))
    else:
        print_rows([(part.name, "healthy" if part.healthy else "not healthy") for part in parts])
    if ailing := [part.name for part in parts if not part.healthy]:
        raise HubloopError(f"Not healthy: {', '.join(ailing)}.")
