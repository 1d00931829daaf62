"""`hubloop up` with an access folder: all over TLS on the embedded broker, and what dies comes back."""

import json
import re

from hubloop_cli.access import folder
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
        actions = json.loads(cli("access", "log", *admin, "--json").out)["actions"]
        assert [action["user"] for action in actions if action["outcome"] == "done"] == ["hubloop-up"] * 2
