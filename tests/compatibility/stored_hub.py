"""A hub on a state folder, and all that it tells of its past."""

import json
from contextlib import closing, contextmanager

from google.protobuf.json_format import MessageToDict

from hubloop.community.loading import load
from hubloop.transport.codec import inputs_to_message
from hubloop.transport.rpc import open_channel
from hubloop.transport.runs import HubClient
from hubloop.v1 import (
    gateway_pb2,
    gateway_pb2_grpc,
    hub_pb2,
    hub_pb2_grpc,
    live_pb2,
    market_pb2,
    market_pb2_grpc,
    microhub_pb2,
    microhub_pb2_grpc,
    review_pb2,
    review_pb2_grpc,
)
from hubloop_cli.backups import restore
from hubloop_cli.launcher import launch
from tests.system import fast_hub

MEMBER = "sim-racing club"
"""Its name begins as the files of a simulation do, which a backup leaves out."""
_SERVICES = ["dispatch", "forecast", "gateway", "market", "microhub", "device", "operator"]


@contextmanager
def hub_on(state, database=None, telemetry=None, gateway_address=None):
    """`telemetry` is InfluxDB's URL and token."""
    stores = dict(zip(("telemetry", "telemetry_token"), telemetry or (), strict=False))
    changes = {name: {"database": database} for name in ("operator", "market")}
    changes["gateway"] = {"http": gateway_address, **stores}
    with launch(_SERVICES, state, broker=True, in_process=_SERVICES, changes=changes) as hub:
        yield hub


@contextmanager
def restored_hub(release, state, gateway_address=None):
    """As after an upgrade: the release's backup is restored, and the live loop starts again in the present."""
    restore(release / "backup-sqlite.zip", state, None)
    with hub_on(state, gateway_address=gateway_address) as hub:
        resume(hub, release)
        yield hub


def resume(hub, release):
    inputs = inputs_to_message(load(release / "community.yaml"))
    fast_hub.start(hub, live_pb2.LiveOptions(inputs=inputs, simulated_devices=True))


def expected(release, name):
    return json.loads((release / "expected.json").read_text("utf-8"))[name]


def plain(message):
    return MessageToDict(message, preserving_proto_field_name=True)


def past_of(hub, start, end):
    """Runs and actions, the oldest first; the books, telemetry and forecasts' skill of a span; and preferences."""
    period = {"loop": "live", "start": start, "end": end}
    with closing(HubClient(hub.addresses["operator"])) as client, open_channel(hub.addresses["microhub"]) as microhub:
        market, runs = market_pb2_grpc.MarketServiceStub(client.channel), list(client.runs())[::-1]
        actions = hub_pb2_grpc.HubServiceStub(client.channel).ListActions(hub_pb2.ListActionsRequest()).actions
        pages = market.ListEntries(market_pb2.ListEntriesRequest(period=period))
        cycles = market.ListCycles(market_pb2.ListCyclesRequest(period=period))
        gateway = gateway_pb2_grpc.GatewayServiceStub(client.channel)
        review = review_pb2_grpc.ReviewServiceStub(client.channel)
        wishes = microhub_pb2.GetPreferencesRequest(loop="live", member=MEMBER)
        return {
            "runs": [plain(run) for run in runs],
            "actions": [plain(action) for action in actions[::-1]],
            "entries": [plain(entry) for page in pages for entry in page.entries],
            "cycles": [_brief(each.record) for each in cycles],
            "telemetry": {
                f"{each.member}/{each.asset}/{each.quantity}": plain(each.series)
                for each in gateway.FetchTelemetry(gateway_pb2.FetchTelemetryRequest(**period))
            },
            "skill": [
                plain(each)
                for each in review.GetForecastSkill(review_pb2.GetForecastSkillRequest(period=period)).subjects
            ],
            "preferences": plain(microhub_pb2_grpc.MicrohubServiceStub(microhub).GetPreferences(wishes).preferences),
        }


def _brief(record):
    return {"clearing": plain(record.clearing), "members": [plain(member) for member in record.members]}


def lacking(found, wanted, path=""):
    """The places where `found` differs from `wanted`. It may have more keys, and its lists may go on."""
    if isinstance(wanted, dict) and isinstance(found, dict):
        return [place for key, inner in wanted.items() for place in lacking(found.get(key), inner, f"{path}.{key}")]
    if isinstance(wanted, list) and isinstance(found, list) and len(found) >= len(wanted):
        return [place for at, inner in enumerate(wanted) for place in lacking(found[at], inner, f"{path}[{at}]")]
    is_close = isinstance(wanted, float) and isinstance(found, int | float) and abs(found - wanted) < 1e-6
    return [] if is_close or found == wanted else [f"{path}: {found!r:.80} in place of {wanted!r:.80}"]
