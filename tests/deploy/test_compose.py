"""docker-compose.yml without Docker: each of our containers as a process, against Debian's servers.

A process gets its container's command and environment. Only places change: a path lies under a folder of its own, in
which nothing but the container's mounts exists, and a host's port is a free one on loopback.
"""

import json
import os
import re
import shutil
import signal
import ssl
import subprocess
import sysconfig
from contextlib import ExitStack, closing
from http.client import HTTPSConnection
from pathlib import Path

import pytest

from hubloop.access.credentials import TOKEN_PATTERN, read_credentials
from hubloop_cli.access import folder
from hubloop_cli.launcher import service_names
from tests import servers
from tests.waiting import eventually

ROOT, SCRIPTS = Path(__file__).parents[2], Path(sysconfig.get_path("scripts"))
COMMUNITY = """
format: 1
name: Lane
timezone: UTC
supplies:
  grid: {buy_price: 0.3, sell_price: 0.1, imbalance_price: 0.1}
members:
  home: {assets: {load: {type: demand, power: 2}}}
  barn: {assets: {roof: {type: pv, size: 2, profile: 0.5}}}
"""


@pytest.fixture
def site(tmp_path):
    folder.create(tmp_path / "site" / "access")
    (tmp_path / "site" / "community.yaml").write_text(COMMUNITY)
    (tmp_path / "backups").mkdir()
    return tmp_path / "site"


@pytest.fixture
def compose(site):
    """The file as Compose itself reads it, which fails on one that is not valid."""
    variables = {"HUBLOOP_SITE": site, "HUBLOOP_BACKUPS": site.parent / "backups", "HUBLOOP_SIMULATED": "true"}
    command = [SCRIPTS / "docker-compose", "--profile", "*", "config", "--format", "json"]
    return json.loads(subprocess.check_output(command, cwd=ROOT, env=os.environ | variables))


def test_every_container_is_unprivileged_checked_and_sees_only_its_own_keys(compose, site):
    services = compose["services"]
    assert {*service_names(), "broker", "database", "telemetry", "up"} <= services.keys()
    for name, service in services.items():
        assert service["user"].partition(":")[0] not in ("", "0", "root")
        assert service["cap_drop"] == ["ALL"]
        assert name == "tools" or service["healthcheck"]["test"]
        for mount in service["volumes"]:
            if mount["type"] == "bind" and name != "tools":
                assert (Path(mount["source"]).exists(), mount["read_only"]) == (True, True)
                if Path(mount["source"]).is_relative_to(site / "access"):
                    assert Path(mount["source"]).name in ("workers" if name == "scheduler" else name, "users")
        for key, value in service.get("environment", {}).items():
            assert not re.search("PASSWORD|TOKEN", key) or (key.endswith("_FILE") and value.startswith("/run/secrets/"))
    assert "/site/access" in services["up"]["tmpfs"]
    assert not any(services[name].get("ports") for name in ("database", "telemetry", "scheduler", "workers"))
    owned = (ROOT / "deploy" / "Dockerfile").read_text()
    assert all(mount["target"] in owned for mount in services["tools"]["volumes"] if mount["type"] == "volume")


def test_the_agents_unit_is_valid(tmp_path):
    text = (ROOT / "deploy" / "hubloop-agent.service").read_text()
    (unit := tmp_path / "hubloop-agent.service").write_text(text.replace("/opt/hubloop/bin", str(SCRIPTS)))
    command = [servers.program("systemd-analyze", "systemd"), "verify", unit]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, [line for line in done.stderr.splitlines() if unit.name in line]) == (0, [])


class Containers:
    def __init__(self, compose, scratch, places, stack):
        self._compose, self._scratch, self._places, self._stack = compose, scratch, places, stack

    def place(self, host_and_port):
        if host_and_port not in self._places:
            self._places[host_and_port] = f"127.0.0.1:{self._stack.enter_context(servers.free_port())}"
        return self._places[host_and_port]

    def log(self, name):
        return (self._scratch / f"{name}.log").read_text()

    def start(self, name):
        with (self._scratch / f"{name}.log").open("ab") as log:
            options = self._options(name, self._compose["services"][name]["command"])
            process = self._stack.enter_context(subprocess.Popen(**options, stdout=log, stderr=log))
        self._stack.callback(process.terminate)
        return process

    def run(self, name, *arguments):
        return subprocess.run(**self._options(name, arguments), capture_output=True, text=True)

    def is_healthy(self, name):
        kind, program, *arguments = self._compose["services"][name]["healthcheck"]["test"]
        assert (kind, program) == ("CMD", "hubloop")
        return self.run(name, *arguments).returncode == 0

    def _options(self, name, arguments):
        service, root = self._compose["services"][name], self._scratch / name
        if not root.exists():
            self._mount(service, root)

        def here(text):
            text = re.sub(r"\b[a-z]+:\d{4}\b", lambda found: self.place(found[0]), text)
            text = re.sub(r"0\.0\.0\.0:(\d+)", lambda found: self.place(f"{name}:{found[1]}"), text)
            return f"{root}{text}" if text.startswith("/") else text

        environment = {key: here(value) for key, value in service["environment"].items() if value is not None}
        environment |= {"PATH": os.environ["PATH"], "HOME": str(root / "tmp"), "OPENBLAS_NUM_THREADS": "1"}
        return {"args": [SCRIPTS / "hubloop", *map(here, arguments)], "env": environment, "cwd": root}

    def _mount(self, service, root):
        (root / "tmp").mkdir(parents=True)
        mounts = {
            each["target"]: self._compose["secrets"][each["source"]]["file"] for each in service.get("secrets", [])
        }
        for mount in service["volumes"]:
            if mount["type"] == "bind":
                mounts[mount["target"]] = mount["source"]
            elif "source" in mount:
                mounts[mount["target"]] = volume = self._scratch / "volumes" / mount["source"]
                volume.mkdir(parents=True, exist_ok=True)
        for target, source in mounts.items():
            (link := root / target[1:]).parent.mkdir(parents=True, exist_ok=True)
            link.symlink_to(source)


@pytest.mark.timeout(900)
def test_the_hub_runs_as_the_file_has_it(compose, site, tmp_path, cli):
    secret = {name: Path(each["file"]).read_text() for name, each in compose["secrets"].items()}
    with ExitStack() as stack:
        broker = stack.enter_context(servers.mosquitto(tmp_path / "mosquitto", site / "access"))
        database = stack.enter_context(servers.postgres(secret["database-password"]))
        influx = stack.enter_context(servers.influxdb(tmp_path / "influxdb", secret["telemetry-token"]))
        database.new_database(compose["services"]["database"]["environment"]["POSTGRES_DB"])
        influx.new_bucket(compose["services"]["telemetry"]["environment"]["DOCKER_INFLUXDB_INIT_BUCKET"])
        places = {"broker:8883": broker.address, "database:5432": database.address, "telemetry:8086": influx.url[7:]}
        containers = Containers(compose, tmp_path / "containers", places, stack)
        assert not containers.is_healthy("market")
        processes = {name: containers.start(name) for name in service_names()}
        for name, process in processes.items():
            eventually(lambda n=name, p=process: p.poll() is not None or "listens on" in containers.log(n), 200)
            assert containers.is_healthy(name), containers.log(name)
        processes["up"] = containers.start("up")
        eventually(lambda: processes["up"].poll() is not None or "members report" in containers.log("up"), 200)
        assert "2 of 2 members report  bid 1.0 kW  agreed 1.0 kW" in containers.log("up")
        assert containers.is_healthy("up")

        hub = ["--hub", containers.place("operator:7420"), "--credentials", site / "access" / "admin.json"]
        done = cli("simulate", site / "community.yaml", "--start", "2026-01-05", "--out", "day", "--json", *hub)
        assert done.code == 0, done.err
        # The barn's 1 kW is shared, and 1 kW is bought, for 24 hours.
        assert [json.loads(done.out)[key] for key in ("cost", "shared_kwh")] == pytest.approx([7.2, 24])
        trust = ssl.create_default_context(cafile=site / "access" / "ca.crt")
        with closing(HTTPSConnection(containers.place("operator:7443"), context=trust)) as connection:
            connection.request("GET", "/healthz")
            assert connection.getresponse().read() == b"healthy\n"
            token = read_credentials(site / "access" / "admin.json").token
            connection.request("GET", "/metrics", headers={"Authorization": f"Bearer {token}"})
            assert b'hubloop_members_reporting{service="operator"} 2.0' in connection.getresponse().read()
        saved = containers.run("tools", "backup", "/backups/hub.zip")
        assert "PostgreSQL" in saved.stdout, saved.stderr

        for name, process in reversed(processes.items()):
            process.send_signal(signal.SIGTERM)
            assert process.wait(60) == 0, containers.log(name)
        texts = [*map(containers.log, processes), *(path.read_text() for path in (tmp_path / "day").iterdir())]
        assert not re.search("|".join([TOKEN_PATTERN, *secret.values()]), "".join(texts))
        lines = [json.loads(line) for name in service_names() for line in containers.log(name).splitlines()]
        assert [line for line in lines if line["level"] == "error"] == []

        with database.connect() as connection:
            connection.execute("DROP DATABASE hubloop")
        database.new_database("hubloop")
        for volume in (tmp_path / "containers" / "volumes").iterdir():
            shutil.rmtree(volume)
            volume.mkdir()
        restored = containers.run("tools", "restore", "/backups/hub.zip")
        assert restored.returncode == 0, restored.stderr
        with database.connect("hubloop") as connection:
            assert connection.execute("SELECT kind, state FROM runs").fetchall() == [("simulate", "succeeded")]
