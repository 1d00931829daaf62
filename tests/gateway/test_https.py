"""JSON over HTTPS to a secured gateway, and what the operator then shows."""

import json

import requests

from hubloop.access.credentials import read_credentials
from hubloop.access.keys import read_keys
from hubloop.access.roles import Role, User
from hubloop.transport.loops import open_loop
from hubloop.transport.rpc import open_peer_channel
from hubloop.v1 import gateway_pb2, gateway_pb2_grpc
from hubloop_cli.access import folder
from hubloop_cli.launcher import launch
from tests.gateway.live import setup_of
from tests.servers import free_port


def test_a_device_stores_its_own_readings_and_no_others(tmp_path, cli):
    folder.create(access := tmp_path / "access")
    box, probe = (
        read_credentials(folder.enrol(access, User(name, Role.DEVICE, "home", asset)))
        for name, asset in (("box", None), ("probe", "tank"))
    )
    (authority := tmp_path / "ca.crt").write_text(box.authority)
    services, setup = ["gateway", "operator"], setup_of("live")
    with (
        free_port() as port,
        launch(
            services,
            tmp_path,
            broker=True,
            in_process=services,
            access=access,
            changes={"gateway": {"http": f"127.0.0.1:{port}"}},
        ) as hub,
        open_peer_channel(hub.addresses["gateway"], "gateway", read_keys(access, "operator")) as channel,
        requests.Session() as session,
    ):
        session.trust_env, session.verify = False, str(authority)

        def post(who, path, content=None):
            headers = {"Authorization": f"Bearer {who.token}"} if who else {}
            body = content or {"time": setup.start - 900, "values": {"temperature_c": 61.5}}
            return session.post(f"https://127.0.0.1:{port}/v1/members/{path}", json=body, headers=headers, timeout=60)

        assert post(box, "home/telemetry").status_code == 503
        open_loop(channel, setup)
        assert post(probe, "home/telemetry/tank").json() == {"stored": 1}
        refused = [(None, "home/telemetry"), (box, "barn/telemetry"), (probe, "home/telemetry"), (box, "home")]
        assert [post(*each).status_code for each in refused] == [401, 403, 403, 404]
        assert "in the future" in post(box, "home/telemetry", {"time": setup.start + 9000, "values": {"a": 1}}).text
        request = gateway_pb2.FetchTelemetryRequest(loop="live", start=setup.start - 1800, end=setup.start - 900)
        (found,) = gateway_pb2_grpc.GatewayServiceStub(channel).FetchTelemetry(request)
        assert (found.member, found.asset, list(found.series.values)) == ("home", "tank", [61.5])
        asking = ["devices", "--hub", hub.addresses["operator"], "--credentials", access / "admin.json"]
        assert json.loads(cli(*asking, "--json").out)["nodes"]["home"]["dropped"] == 1
        assert "no reading yet" in cli(*asking).out
