"""`hubloop up` with an access folder: all over TLS on the embedded broker, and what dies comes back."""

import json
import re
from contextlib import closing

from hubloop.access.credentials import read_credentials
from hubloop.access.roles import Role, User
from hubloop.transport.broker import Broker
from hubloop.transport.mqtt import CONNECTED, Connection
from hubloop_cli.access import folder
from tests.servers import launch_broker
from tests.system.test_up import COMMUNITY, program

CLEARED = r"\S+ \S+  2 of 2 members report  bid 1.0 kW  agreed 1.0 kW"


def test_a_secured_hub_goes_on_after_its_operator_and_its_broker_are_killed(tmp_path, cli):
    (tmp_path / "c.yaml").write_text(COMMUNITY)
    folder.create(tmp_path / "access")
    with program(tmp_path, "up", "c.yaml", "--port=0", "--broker-port=0", "--simulated", "--speed=200") as (said, up):

        def kill(word):
            (process,) = (child for child in up.children() if word in child.cmdline())
            process.kill()

        hub = ["--hub", said(r"Hub: (\S+)")[1]]
        admin = [*hub, "--credentials", "access/admin.json"]
        said(CLEARED)
        assert cli("health", *hub).code == 4
        kill("operator")
        said(rf"(?s)The operator process was ended by signal 9.*the loop goes on.*{CLEARED}")
        kill("hubloop_cli.broker")
        text = said(rf"(?s)The broker process was ended by signal 9.*{CLEARED}.*{CLEARED}").string
        cycles = re.findall(r"(\S+ \S+)  \d of 2", text)
        assert cycles == sorted(cycles)
        assert set(json.loads(cli("health", *admin, "--json").out)["healthy"].values()) == {True}
        cli("access", "enrol", "anna", "--role", "member", "--member", "home")
        bills = cli("bills", *hub, "--credentials", "access/anna.json", "--start", cycles[0][:10], "--json")
        assert list(json.loads(bills.out)["members"]) == ["home"]
        cli("access", "enrol", "vic", "--role", "viewer")
        bills = json.loads(cli("bills", *hub, "--credentials=access/vic.json", "--start", cycles[0][:10], "--json").out)
        assert (bills["members"], float(bills["community"]["bill"]) > 0) == ({}, True)
        actions = json.loads(cli("access", "log", *admin, "--json").out)["actions"]
        assert [action["user"] for action in actions if action["outcome"] == "done"] == ["hubloop-up"] * 2


def test_an_enrolled_agent_reports_over_tls(tmp_path):
    (tmp_path / "c.yaml").write_text(COMMUNITY)
    folder.create(access := tmp_path / "access")
    path = folder.enrol(access, User("box", Role.DEVICE, "barn"))
    with launch_broker(tmp_path, access) as address:
        host = Broker(address, read_credentials(access / "gateway" / "credentials.json"))
        (tmp_path / "a.yaml").write_text(
            f"{{format: 1, member: barn, driver: simulated, community: c.yaml, broker: '{address}'}}"
        )
        with (
            closing(Connection(host, ["spBv1.0/#"])) as gateway,
            program(tmp_path, "agent", "a.yaml", "--credentials", path),
        ):
            assert gateway.receive(30).topic == CONNECTED
            assert gateway.receive(120).topic == "spBv1.0/live/NBIRTH/barn"
