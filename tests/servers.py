"""Real servers on free loopback ports. Each ends with the process that started it, and can be killed meanwhile."""

import json
import os
import secrets
import shutil
import signal
import socket
import subprocess
import tempfile
import threading
import urllib.error
import urllib.request
from contextlib import closing, contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qsl, urlencode, urlsplit

import psutil
import pytest

from hubloop.processes import start_tethered, stop_tethered
from hubloop_cli.broker import keeper_command
from hubloop_cli.launcher import launch
from tests.waiting import all_end, eventually

DEPLOY = Path(__file__).parents[1] / "deploy"
_AS_ROOT = os.geteuid() == 0
_NO_PROXY = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def program(name, package):
    folders = [os.environ["PATH"], "/usr/sbin", *map(str, sorted(Path("/usr/lib/postgresql").glob("*/bin"))[::-1])]
    if not (found := shutil.which(name, path=os.pathsep.join(folders))):
        pytest.skip(f"{name} is not installed (Debian: apt-get install {package})")
    return found


@contextmanager
def free_port():
    """Held, though not listened on, so that no one else is given it, not even while its server restarts."""
    with socket.socket() as holder:
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind(("127.0.0.1", 0))
        yield holder.getsockname()[1]


class Server:
    def __init__(self, command, port, log, *, is_ready=None, stop_with=None, environment=None):
        self.port, self.address, self.log = port, f"127.0.0.1:{port}", log
        self._command, self._is_ready, self._stop_with = list(map(str, command)), is_ready or self._listens, stop_with
        self._environment = os.environ | (environment or {})

    def start(self):
        with self.log.open("ab") as log:
            self._keeper = start_tethered(*self._command, stdout=log, stderr=log, env=self._environment, cwd="/")
        eventually(lambda: self._keeper.poll() is not None or self._is_ready())
        assert self._keeper.poll() is None, self.log.read_text()

    def kill(self):
        """As `kill -9`."""
        processes = psutil.Process(self._keeper.pid).children(recursive=True)
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        self._keeper.wait()
        stop_tethered(self._keeper, 0)
        all_end([process.pid for process in processes])

    def stop(self):
        if self._stop_with and self._keeper.poll() is None:
            for process in psutil.Process(self._keeper.pid).children():
                process.send_signal(self._stop_with)
        stop_tethered(self._keeper, 10)

    def __enter__(self):
        try:
            self.start()
        except BaseException:
            self.stop()
            raise
        return self

    def __exit__(self, *_):
        self.stop()

    def _listens(self):
        with closing(socket.socket()) as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


def _kept(*command):
    return ["hubloop_cli.broker", *command]


@contextmanager
def launch_broker(state, access=None):
    """The embedded broker alone, as a hub starts it. Gives its MQTT address."""
    with launch([], state, broker=True, access=access) as hub:
        yield hub.broker


@contextmanager
def nats(folder, access=None):
    with (
        free_port() as port,
        Server(keeper_command(folder, f"127.0.0.1:{port}", access), port, folder / "nats.log") as server,
    ):
        yield server


@contextmanager
def mosquitto(folder, access=None):
    """With the configuration and the script in deploy/. Without `access`, open to all and without TLS."""
    path = {"PATH": f"{Path(program('mosquitto', 'mosquitto')).parent}:{os.environ['PATH']}"}
    watched = access / "broker" if access else DEPLOY / "mosquitto"
    folder.mkdir(parents=True, exist_ok=True)
    with free_port() as port:
        lines = (DEPLOY / "mosquitto" / "mosquitto.conf").read_text().splitlines()
        if not access:
            lines = [line for line in lines if not any(word in line for word in ("/access/", "tls_", "allow_anon"))]
            lines.append("allow_anonymous true")
        text = "\n".join([*lines, *["user root"] * _AS_ROOT, ""]).replace("listener 8883", f"listener {port} 127.0.0.1")
        text = text.replace("/access/broker", str(watched)).replace("/mosquitto/data", str(folder))
        (configuration := folder / "mosquitto.conf").write_text(text)
        command = _kept("sh", DEPLOY / "mosquitto" / "start.sh", configuration, watched)
        with Server(command, port, folder / "mosquitto.log", environment=path) as server:
            yield server


BROKERS = {"nats": nats, "mosquitto": mosquitto}


class Postgres(Server):
    password = None

    def new_database(self, name=None):
        """The URL of an empty one, with the password."""
        name = name or f"test_{secrets.token_hex(4)}"
        with self.connect() as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return f"postgresql://hubloop:{self.password}@{self.address}/{name}"

    def connect(self, name="postgres"):
        import psycopg

        return psycopg.connect(f"postgresql://hubloop:{self.password}@{self.address}/{name}", autocommit=True)


@contextmanager
def postgres(password=None):
    """Its one user is `hubloop`. It syncs nothing to disk, which a killed server survives and a machine would not."""
    initdb, password = Path(program("initdb", "postgresql")).resolve(), password or secrets.token_hex(12)
    # PostgreSQL refuses to run as root, and pytest's folders are closed to others.
    as_user = ["setpriv", "--reuid=nobody", "--regid=nogroup", "--clear-groups"] * _AS_ROOT
    with tempfile.TemporaryDirectory(prefix="hubloop-postgres-") as name, free_port() as port:
        folder = Path(name)
        (folder / "password").write_text(password)
        for path in (folder, folder / "password") if _AS_ROOT else ():
            shutil.chown(path, "nobody")
        options = ["-U", "hubloop", "-A", "scram-sha-256", "-E", "UTF8", "--no-locale", "--no-sync"]
        command = [*as_user, initdb, *options, f"--pwfile={folder / 'password'}", folder / "data"]
        subprocess.run(command, check=True, capture_output=True, cwd="/")
        options = ["-h", "127.0.0.1", "-p", port, "-k", "", "-F", "-c", "shared_buffers=16MB"]

        def is_ready():
            ask = [initdb.with_name("pg_isready"), "-q", "-h", "127.0.0.1", "-p", str(port)]
            return subprocess.run(ask).returncode == 0

        command = _kept(*as_user, initdb.with_name("postgres"), "-D", folder / "data", *options)
        with Postgres(command, port, folder / "log", is_ready=is_ready, stop_with=signal.SIGQUIT) as server:
            server.password = password
            yield server


class Influx(Server):
    token = url = None
    """`url` is that of the proxy, which wants `token`."""

    def new_bucket(self, name=None):
        """The URL of an empty one, as `--telemetry` takes it."""
        name = name or f"test_{secrets.token_hex(4)}"
        self.query(f"CREATE DATABASE {name}")
        return f"{self.url}?org=hubloop&bucket={name}"

    def query(self, text, bucket=""):
        with _NO_PROXY.open(f"http://{self.address}/query", urlencode({"q": text, "db": bucket}).encode()) as answer:
            return json.load(answer)["results"]


@contextmanager
def influxdb(folder, token=None):
    """Debian's InfluxDB 1.6, behind a proxy that gives it the token and the write call of version 2."""
    influxd = program("influxd", "influxdb")
    folder.mkdir(parents=True, exist_ok=True)
    with free_port() as port, free_port() as backup_port:
        (folder / "influxdb.conf").write_text(
            f'reporting-disabled = true\nbind-address = "127.0.0.1:{backup_port}"\n[meta]\ndir = "{folder}/meta"\n'
            f'[data]\ndir = "{folder}/data"\nwal-dir = "{folder}/wal"\nquery-log-enabled = false\n'
            f'[monitor]\nstore-enabled = false\n[http]\nbind-address = "127.0.0.1:{port}"\nlog-enabled = false\n'
        )
        with (
            Influx(_kept(influxd, "-config", folder / "influxdb.conf"), port, folder / "influxdb.log") as server,
            ThreadingHTTPServer(("127.0.0.1", 0), _AsVersionTwo) as proxy,
        ):
            server.token, server.url = token or secrets.token_hex(12), f"http://127.0.0.1:{proxy.server_port}"
            proxy.influx = server
            threading.Thread(target=proxy.serve_forever, args=[0.05], daemon=True).start()
            try:
                yield server
            finally:
                proxy.shutdown()


class _AsVersionTwo(BaseHTTPRequestHandler):
    def do_POST(self):
        target, body = urlsplit(self.path), self.rfile.read(int(self.headers.get("Content-Length", 0)))
        path, query = target.path, dict(parse_qsl(target.query))
        if path == "/api/v2/write":
            precision = {"ns": "n", "us": "u"}.get(given := query.get("precision", "ns"), given)
            path, query = "/write", {"db": query.get("bucket", ""), "precision": precision}
        headers = {name: self.headers[name] for name in ("Content-Type", "Content-Encoding") if name in self.headers}
        url = f"http://{self.server.influx.address}{path}?{urlencode(query)}"
        status, text = 401, b'{"code":"unauthorized","message":"unauthorized access"}'
        if path == "/ping" or self.headers["Authorization"] == f"Token {self.server.influx.token}":
            try:
                with _NO_PROXY.open(urllib.request.Request(url, body or None, headers, method=self.command)) as answer:
                    status, text = answer.status, answer.read()
            except urllib.error.HTTPError as refusal:
                with refusal:
                    status, text = refusal.code, refusal.read()
            except OSError:
                status, text = 503, b'{"code":"unavailable"}'
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(text)))
        self.end_headers()
        self.wfile.write(text)

    do_GET = do_POST  # noqa: N815

    def log_message(self, *_):
        pass
