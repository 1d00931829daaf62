"""`hubloop devices`."""

import json

from hubloop_cli.live_hub import DEFAULT_HUB, LiveHub
from hubloop_cli.options import Json


def command(hub: LiveHub = DEFAULT_HUB, as_json: Json = False) -> None:
    """List who sends telemetry to a running hub, and what of it was dropped."""
    from hubloop.times import utc_text
    from hubloop.transport.topics import LIVE
    from hubloop.v1 import gateway_pb2, gateway_pb2_grpc
    from hubloop_cli.connection import connect
    from hubloop_cli.terminal import print_rows

    with connect(hub) as client, client.calling():
        request = gateway_pb2.ListNodesRequest(loop=LIVE)
        nodes = gateway_pb2_grpc.GatewayServiceStub(client.channel).ListNodes(request, timeout=60).nodes
    found, rows = {}, []
    for node in nodes:
        latest = utc_text(node.latest_reading) if node.latest_reading else None
        found[node.name] = {
            "is_member": node.is_member,
            "online": node.online,
            "devices": list(node.devices),
            "latest_reading": latest,
            "dropped": node.dropped,
        }
        words = ["online" if node.online else "no session", f"latest reading {latest}" if latest else "no reading yet"]
        words += ["no member"] * (not node.is_member) + [f"{node.dropped:,} dropped"] * bool(node.dropped)
        words += [f"devices {' '.join(node.devices)}"] * bool(node.devices)
        rows.append((node.name, ", ".join(words)))
    if as_json:
        print(json.dumps({"nodes": found}, indent=2))
    else:
        print_rows(rows)
