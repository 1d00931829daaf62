"""A hub that is restored from a release's backup tells all that the release told."""

import json
import time
import zipfile
from contextlib import closing

import pytest
import requests

from hubloop.v1 import review_pb2
from hubloop_cli.backups import restore
from hubloop_gateway.influx_store import InfluxStore
from hubloop_gateway.store import Metric
from hubloop_market.ledger import Ledger
from hubloop_operator.actions import ActionLog
from hubloop_operator.database import open_database
from hubloop_operator.history import History
from hubloop_operator.skill import Skill
from tests.compatibility.outputs import live_surface, printed
from tests.compatibility.record import breaks, recorded
from tests.compatibility.samples import FIRST, RELEASES
from tests.compatibility.stored_hub import expected, lacking, past_of, plain, restored_hub
from tests.servers import free_port

each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


@each_release
def test_a_restored_hub_has_its_whole_past_and_goes_on(release, tmp_path):
    told = expected(release, "sqlite")
    with free_port() as port, restored_hub(release, tmp_path / "state", f"127.0.0.1:{port}") as hub:
        assert all(told["past"].values())
        assert lacking(past_of(hub, *told["span"]), told["past"]) == []
        address, first_run = hub.addresses["operator"], told["past"]["runs"][0]["id"]
        assert printed("runs", "fetch", first_run, "--hub", address, "--out", tmp_path / "run")["cost"] == told["cost"]
        if release == FIRST:
            assert breaks(recorded("live-outputs"), live_surface(address, tmp_path, told["day"])) == []
            assert post(port, "home/telemetry") == post(port, "home/telemetry/battery") == {"stored": 1}


def post(port, path):
    with requests.Session() as session:
        session.trust_env = False
        record = {"time": int(time.time()), "values": {"voltage": 230}}
        return json.loads(session.post(f"http://127.0.0.1:{port}/v1/members/{path}", json=record, timeout=60).text)


@each_release
def test_runs_actions_and_the_ledger_open_in_postgresql(release, tmp_path, postgres):
    told = expected(release, "servers")
    restore(release / "backup-postgresql.zip", tmp_path, database := postgres.new_database())
    engine = open_database(database)
    try:
        runs, actions = History(engine).page(50, None)[0][::-1], ActionLog(engine).page(50)[0][::-1]
        request = review_pb2.GetForecastSkillRequest(period=dict(zip(("start", "end"), told["span"], strict=True)))
        skill = Skill(engine).GetForecastSkill(request, None).subjects
        assert json.loads(History(engine).result(runs[0].id).summary_json)["cost"] == told["cost"]
    finally:
        engine.dispose()
    with closing(Ledger(database, "Europe/Berlin", "EUR")) as ledger:
        entries, cycles = (
            [each for page in ledger.entries(*told["span"]) for each in page],
            ledger.records(*told["span"]),
        )
        found = {"runs": runs, "actions": actions, "skill": skill, "entries": entries, "cycles": list(cycles)}
    for name, messages in found.items():
        assert lacking([plain(message) for message in messages], told["past"][name], name) == []


@each_release
def test_telemetry_opens_in_influxdb(release, influxdb):
    told, bucket = expected(release, "servers"), influxdb.new_bucket()
    with zipfile.ZipFile(release / "influxdb.zip") as archive, requests.Session() as session:
        session.trust_env = False
        url = f"http://{influxdb.address}/write?precision=ms&db={bucket.rpartition('=')[2]}"
        session.post(url, archive.read("lines.txt"), timeout=60).raise_for_status()
    with closing(InfluxStore(bucket, influxdb.token, "live")) as store:
        for name, series in told["past"]["telemetry"].items():
            found = store.series(Metric(*name.split("/")), *told["span"], 900).values
            assert found.tolist() == pytest.approx(list(map(float, series["values"])), nan_ok=True)


def test_a_changed_or_lost_value_shows_and_an_added_one_does_not():
    wanted = {"entries": [{"amount": "1.5"}], "kw": 2.0}
    assert lacking({"entries": [{"amount": "1.5", "note": ""}, {}], "kw": 2.0}, wanted) == []
    assert (
        len(lacking({"entries": [{"amount": "1.6"}]}, wanted)) == len(lacking({"entries": [], "kw": 2.1}, wanted)) == 2
    )
