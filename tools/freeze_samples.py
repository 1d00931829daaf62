"""Have today's code store a sample of every format, in tests/compatibility/samples/RELEASE.

It needs PostgreSQL and InfluxDB, as the tests do. A release that has its samples is refused without --force.
"""

import argparse
import io
import json
import os
import shutil
import sys
import tempfile
import time
import zipfile
from contextlib import closing, redirect_stderr
from pathlib import Path
from typing import Any
from urllib.parse import parse_qs, urlsplit

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

import numpy as np

from hubloop.access.roles import Role, User
from hubloop.community.loading import load
from hubloop.community.variants import content_of
from hubloop.series.series import Series
from hubloop.times import DAY, HOUR, local
from hubloop.transport.rpc import open_channel
from hubloop.v1 import live_pb2, market_pb2, market_pb2_grpc, microhub_pb2, microhub_pb2_grpc
from hubloop_cli import main as program
from hubloop_cli.access import folder as access
from hubloop_cli.backups import back_up
from hubloop_cli.launcher import Hub
from hubloop_device.outbox import Outbox
from hubloop_forecast.providers import store
from hubloop_gateway.influx_store import InfluxStore
from hubloop_gateway.sqlite_store import SqliteStore
from hubloop_operator.uploads import Uploads
from tests import servers
from tests.compatibility.outputs import printed
from tests.compatibility.samples import FOLDER, RELEASES
from tests.compatibility.stored_hub import MEMBER, hub_on, past_of
from tests.system import fast_hub
from tests.waiting import eventually

WRITTEN_BY_HAND = ("*.yaml", "*.csv")
DAY_OPTION = ("--day", "2026-03-18")
CYCLE, CYCLES, SPEED = 900, 3, 300


def run_hub(hub: Hub, community: Path) -> dict[str, Any]:
    """A run that succeeds, one that fails, a preference, a few cycles and a published plan. Gives its past."""
    address = hub.addresses["operator"]
    summary = printed("dispatch", community, *DAY_OPTION, "--hub", address)
    with redirect_stderr(io.StringIO()):
        assert program.run(["dispatch", str(community), "--day", "2020-01-01", "--hub", address])
    # In the past, so that a test which resumes the loop does not run the same cycles again.
    options = fast_hub.options_for(community, (int(time.time()) // DAY - 30) * DAY + 9 * HOUR, SPEED)
    options.pareto_points = 2
    fast_hub.start(hub, options)
    with open_channel(hub.addresses["microhub"]) as channel:
        weights = {"weights": {"cost": 0.7, "comfort": 0.2, "co2": 0.1}}
        request = microhub_pb2.SetPreferencesRequest(loop="live", member=MEMBER, preferences=weights)
        microhub_pb2_grpc.MicrohubServiceStub(channel).SetPreferences(request)

    def settled() -> list[int]:
        time.sleep(0.5)
        with open_channel(address) as channel:
            request = market_pb2.ListCyclesRequest(period={"loop": "live"})
            records = [each.record for each in market_pb2_grpc.MarketServiceStub(channel).ListCycles(request)]
        found = [record.clearing.cycle for record in records if record.settled and record.clearing.rounds]
        return found[:CYCLES] if len(found) > CYCLES else []

    cycles = eventually(settled, 300)
    plans = fast_hub.call(hub, "GetDayPlans", live_pb2.GetDayPlansRequest()).today.plans
    fast_hub.call(hub, "PublishPlan", live_pb2.PublishPlanRequest(id=plans[-1].id))
    eventually(lambda: fast_hub.call(hub, "GetDayPlans", live_pb2.GetDayPlansRequest()).today.published)
    span = cycles[0], cycles[-1] + CYCLE
    past = past_of(hub, *span)
    fast_hub.stop(hub)
    return {"span": span, "day": str(local(span[0], "Europe/Berlin").date()), "cost": summary["cost"], "past": past}


def freeze_sqlite(release: Path, state: Path) -> dict[str, Any]:
    with hub_on(state) as hub:
        told = run_hub(hub, release / "community.yaml")
    with closing(SqliteStore(state / "gateway" / "live.sqlite")) as telemetry:
        telemetry.retire(told["span"][0] + CYCLE, 0)
    prices = Series(told["span"][0], HOUR, np.array([0.1, np.nan, -0.02]))
    store.save(state / "forecast" / "prices_sample.json", {"prices": prices}, issued=prices.start)
    with (release / "community.yaml").open("rb") as community, (release / "meter.csv").open("rb") as meter:
        Uploads(state / "operator").add("community.yaml", community, {"meter.csv": meter})
    back_up(release / "backup-sqlite.zip", state, None)
    return told


def freeze_servers(release: Path, state: Path) -> dict[str, Any]:
    with servers.postgres() as postgres, servers.influxdb(state.with_name("influxdb")) as influxdb:
        database, bucket = postgres.new_database(), influxdb.new_bucket()
        with hub_on(state, database, (bucket, influxdb.token)) as hub:
            told = run_hub(hub, release / "community.yaml")
        with closing(InfluxStore(bucket, influxdb.token, "live")) as telemetry:
            telemetry.retire(told["span"][0] + CYCLE, 0)
        back_up(release / "backup-postgresql.zip", state, database)
        (found,) = influxdb.query("SELECT * FROM /.*/ GROUP BY *", parse_qs(urlsplit(bucket).query)["bucket"][0])
    lines = [line for series in found["series"] for line in line_protocol(series)]
    with zipfile.ZipFile(release / "influxdb.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("lines.txt", "\n".join(lines))
    return told


def line_protocol(series: dict[str, Any]) -> list[str]:
    key = ",".join([series["name"], *(f"{tag}={name}" for tag, name in series.get("tags", {}).items() if name)])
    lines = []
    for stamp, *values in series["values"]:
        fields = zip(series["columns"][1:], values, strict=True)
        at_ms = np.datetime64(stamp.removesuffix("Z")).astype("M8[ms]").astype(int)
        lines.append(f"{key} {','.join(f'{name}={value}' for name, value in fields if value is not None)} {at_ms}")
    return lines


def freeze_files(release: Path, folder: Path) -> dict[str, Any]:
    """Run folders, an access folder whose keys guard nothing, and an agent's outbox."""
    community = release / "community.yaml"
    printed("design", community, *DAY_OPTION, "--pareto", 2, "--out", folder / "design")
    plan = printed("dispatch", community, *DAY_OPTION, "--design", folder / "design", "--out", folder / "dispatch")
    access.create(folder / "access")
    access.enrol(folder / "access", User("meter", Role.DEVICE, "home", "battery"))
    access.enrol(folder / "access", User("gone", Role.MEMBER, "home"), folder / "gone.json")
    access.revoke(folder / "access", "gone")
    with closing(Outbox(folder / "agent" / "live-home.sqlite")) as outbox:
        outbox.add("home", 1_772_400_000_000, {("", "electricity_kw"): 1.5, ("battery", "level_kwh"): 4.25})
        outbox.add("home", 1_772_400_060_000, {("", "electricity_kw"): -0.5})
        outbox.note_birth("home", 7)
    with zipfile.ZipFile(release / "files.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        # A report holds a whole charting library, and nothing reads it back.
        for path in sorted(path for path in folder.rglob("*") if path.is_file() and path.suffix != ".html"):
            archive.write(path, path.relative_to(folder))
    return {"cost": plan["cost"]}


def as_loaded(path: Path) -> dict[str, Any]:
    inputs = load(path)
    series = {name: [one.start, one.step_seconds, float(one.values.sum())] for name, one in inputs.series.items()}
    return {"community": content_of(inputs.community), "series": series}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release", help="Such as 0.2.")
    parser.add_argument("--force", action="store_true", help="Only for a release that is not out yet.")
    options = parser.parse_args()
    target = FOLDER / options.release
    if (target / "expected.json").exists() and not options.force:
        sys.exit(f"{target} has its samples, and users have stored the like.")
    with tempfile.TemporaryDirectory() as name:
        os.chdir(scratch := Path(name))
        os.environ["HUBLOOP_STATE"] = str(scratch / "history")
        (release := scratch / "release").mkdir()
        for pattern in WRITTEN_BY_HAND:
            for path in (target if target.exists() else RELEASES[-1]).glob(pattern):
                shutil.copy(path, release)
        told = {
            "communities": {file: as_loaded(release / file) for file in ("community.yaml", "planning.yaml")},
            "files": freeze_files(release, scratch / "files"),
            "sqlite": freeze_sqlite(release, scratch / "sqlite"),
            "servers": freeze_servers(release, scratch / "servers"),
        }
        parts = (f"{json.dumps(part)}:{json.dumps(content, separators=(',', ':'))}" for part, content in told.items())
        (release / "expected.json").write_text("{\n" + ",\n".join(parts) + "\n}\n", "utf-8")
        shutil.copytree(release, target, copy_function=shutil.copyfile, dirs_exist_ok=True)
    print(f"Frozen in {target}.")


if __name__ == "__main__":
    main()
