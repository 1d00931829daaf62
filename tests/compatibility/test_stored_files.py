"""Each file that a release stored opens whole, and the same file in a newer format is refused."""

import json
import shutil
import sqlite3
import zipfile
from contextlib import closing

import pytest

from hubloop.access.credentials import read_credentials
from hubloop.access.keys import read_keys
from hubloop.access.roles import Role, User
from hubloop.access.users import Users
from hubloop.community.loading import load
from hubloop.community.variants import content_of
from hubloop.errors import InputError
from hubloop.studies import earlier
from hubloop.studies.folder import check_folder
from hubloop.transport.codec import inputs_from_message
from hubloop.v1 import inputs_pb2, microhub_pb2
from hubloop_cli.access import folder as access
from hubloop_cli.agent_file import read_agent_file
from hubloop_cli.backups import restore
from hubloop_device.outbox import Outbox
from hubloop_forecast.providers import store
from hubloop_gateway.sqlite_store import SqliteStore
from hubloop_gateway.unsettled import Unsettled
from hubloop_market.last_opening import last_opening
from hubloop_market.ledger import Ledger
from hubloop_microhub.memory import Memories
from hubloop_operator.database import open_database
from hubloop_operator.loop.standing import read_standing
from hubloop_operator.uploads import Uploads
from tests.compatibility.outputs import printed
from tests.compatibility.samples import RELEASES
from tests.compatibility.stored_hub import MEMBER, expected, lacking


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def stored(request, tmp_path):
    """A copy of a release's samples, unpacked, with its hub's state in `state`."""
    folder = shutil.copytree(request.param, tmp_path / "stored")
    shutil.unpack_archive(folder / "files.zip", folder)
    restore(folder / "backup-sqlite.zip", folder / "state", None)
    return folder


def test_community_files_say_what_they_said(stored):
    for name, wanted in expected(stored, "communities").items():
        inputs = load(stored / name)
        series = {name: [one.start, one.step_seconds, float(one.values.sum())] for name, one in inputs.series.items()}
        assert lacking({"community": content_of(inputs.community), "series": series}, wanted) == []


def test_run_folders_feed_later_studies_and_give_the_same_plan(stored, hub):
    options = "--day", "2026-03-18", "--design", stored / "design", "--hub", hub, "--out", stored / "dispatch"
    rows, state = earlier.read_schedule(stored / "dispatch"), earlier.read_final_state(stored / "dispatch")
    assert (len(rows["home.battery"].values), rows["home.load"].values[0] < 0) == (24, True)
    assert [part.values["level_kwh"] for part in state.parts if part.name == "battery"] == [pytest.approx(4)]
    assert [len(design.sizes) > 0 for design in earlier.read_front(stored / "design")] == [True, True]
    plan = printed("dispatch", stored / "community.yaml", *options)
    assert plan["cost"] == pytest.approx(expected(stored, "files")["cost"], rel=1e-3)


def test_an_agent_finds_its_devices_and_its_outbox(stored, monkeypatch):
    monkeypatch.setenv("HUBLOOP_STATE", str(stored))
    assert read_agent_file(stored / "agent-simulated.yaml").devices.community == stored / "community.yaml"
    settings = read_agent_file(stored / "agent-modbus.yaml")
    (unit,) = settings.devices.units
    assert (settings.member, settings.devices.poll_seconds, len(unit.readings), len(unit.setpoints)) == (
        "home",
        2,
        3,
        2,
    )
    with closing(Outbox(settings.outbox)) as outbox:
        assert [(record.at_ms, record.values) for record in outbox.oldest("home", 10)] == [
            (1_772_400_000_000, {("", "electricity_kw"): 1.5, ("battery", "level_kwh"): 4.25}),
            (1_772_400_060_000, {("", "electricity_kw"): -0.5}),
        ]
        assert outbox.last_birth("home") == 7


def test_the_services_know_where_they_were(stored):
    state, (start, end) = stored / "state", expected(stored, "sqlite")["span"]
    standing = read_standing(state / "operator" / "live-standing.json")
    assert (standing.first_start <= start, len(standing.day.plans)) == (True, 2)
    assert [len(day.plans) > 0 for day in (standing.day, *standing.published) if day.published] == [True]
    assert [each.member for each in standing.day.plans[0].members] == list(standing.members) == ["home", MEMBER]
    opening = last_opening(state / "market" / "live-opening.json")
    assert (opening.cycle.edges[0] >= end, opening.cycle.supplies[0].peak_price) == (True, 2)
    assert end <= Unsettled(state / "gateway" / "live-unsettled.json", end + 86400, 900, 1).due() < end + 86400
    assert len(Memories([MEMBER], state / "microhub" / "live").of(MEMBER).plan.net_kw) > 20
    series, facts = store.restore(state / "forecast" / "prices_sample.json")
    assert (str(series["prices"].values.tolist()), facts) == ("[0.1, nan, -0.02]", {"issued": start})


def test_an_uploaded_community_is_ready_for_a_study(stored):
    (upload,) = Uploads(stored / "state" / "operator").newest_first()
    assert (upload.name, upload.content()) == ("Zwei Häuser", (stored / "community.yaml").read_bytes())
    assert list(upload.sizes()) == ["community.yaml", "meter.csv"]
    wanted = expected(stored, "communities")["community.yaml"]["community"]
    assert lacking(content_of(inputs_from_message(upload.inputs(None)).community), wanted) == []


def test_an_access_folder_lets_the_same_users_in_and_can_be_renewed(stored):
    access.renew(folder := stored / "access")
    users = Users(folder / "users" / "users.json")
    assert users.holder(read_credentials(folder / "meter.json").token) == User("meter", Role.DEVICE, "home", "battery")
    assert users.holder(read_keys(folder, "market").credentials.token).role == Role.SERVICE
    with pytest.raises(Exception, match="has been revoked"):
        users.holder(read_credentials(stored / "gone.json").token)


def in_text(path):
    path.write_text(path.read_text("utf-8").replace("format: ", "format: 99", 1), "utf-8")


def in_json(path):
    path.write_text(json.dumps(json.loads(path.read_bytes()) | {"format": 991}))


def in_sqlite(statement="PRAGMA user_version = 991"):
    def change(path):
        with closing(sqlite3.connect(path)) as database:
            database.executescript(statement)

    return change


def in_memory(path):
    path.write_bytes(path.read_bytes() + microhub_pb2.MemberMemory(version=991).SerializeToString())


def in_backup(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("backup.json", '{"format": 991}')


NEWER = {
    "community.yaml": (in_text, load),
    "agent-modbus.yaml": (in_text, read_agent_file),
    "agent/live-home.sqlite": (in_sqlite(), Outbox),
    "design/design.json": (in_json, lambda path: earlier.read_design(path.parent)),
    "design/summary.json": (in_json, lambda path: earlier.read_front(path.parent)),
    "design/run.json": (in_json, lambda path: check_folder(path.parent, "design")),
    "dispatch/run.json": (in_json, lambda path: earlier.read_schedule(path.parent)),
    "access/admin.json": (in_json, read_credentials),
    "access/ca.secret": (in_json, lambda path: access.renew(path.parent)),
    "access/users/users.json": (in_json, Users),
    "backup-sqlite.zip": (in_backup, lambda path: restore(path, path.with_name("other"), None)),
    "state/operator/runs.sqlite": (in_sqlite("UPDATE operator_version SET version_num = '0991'"), open_database),
    "state/operator/live-standing.json": (in_json, read_standing),
    "state/operator/uploads/*/upload.json": (
        in_json,
        lambda path: Uploads(path.parents[2]).get(path.parent.name).inputs(None),
    ),
    "state/market/live.sqlite": (
        in_sqlite("UPDATE ledger_about SET version = 991"),
        lambda at: Ledger(at, "UTC", "EUR"),
    ),
    "state/market/live-opening.json": (in_json, last_opening),
    "state/gateway/live.sqlite": (in_sqlite(), SqliteStore),
    "state/gateway/live-unsettled.json": (in_json, lambda path: Unsettled(path, 0, 900, 1)),
    "state/microhub/live/home.pb": (in_memory, lambda path: Memories(["home"], path.parent)),
    "state/forecast/prices_sample.json": (in_json, store.restore),
}


@pytest.mark.parametrize("stored", RELEASES[-1:], indirect=True, ids=lambda path: path.name)
def test_a_newer_format_is_refused_and_left_as_it_is(stored, subtests):
    held = {path.relative_to(stored).as_posix() for path in stored.glob("state/*/**/*") if path.is_file()}
    assert {name for name in held if not name.endswith(".pb") and "/uploads/" not in name} <= NEWER.keys()
    for name, (make_newer, read) in NEWER.items():
        before = (path := next(stored.glob(name))).read_bytes()
        make_newer(path)
        newer = path.read_bytes()
        with subtests.test(name), pytest.raises(InputError, match=r"991, and this hubloop reads up to .* Upgrade"):
            read(path)
        assert path.read_bytes() == newer, name
        path.write_bytes(before)


def test_a_request_or_a_stored_run_with_a_newer_community_is_refused():
    with pytest.raises(InputError, match="has format 2, and this hubloop reads up to format 1"):
        inputs_from_message(inputs_pb2.Inputs(community_json='{"format": 2, "new": true}'))
