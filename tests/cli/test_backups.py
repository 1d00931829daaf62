import json
import sqlite3
import threading
import zipfile
from contextlib import closing, contextmanager

import pytest

from hubloop.transport.runs import HubClient
from hubloop.transport.service import Settings, running
from hubloop_cli.whole_hub import holding
from tests.transport.toy_studies import toy_study
from tests.waiting import eventually


@contextmanager
def operator(state, database):
    with running(Settings("operator", state, database=database)) as service, closing(HubClient(service.address)) as hub:
        yield hub


@pytest.fixture
def archive(tmp_path, cli):
    (tmp_path / "old" / "forecast").mkdir(parents=True)
    (tmp_path / "old" / "forecast" / "prices.json").write_text("0123456789" * 100)
    assert cli("backup", "hub.zip", "--state", "old").code == 0
    return tmp_path / "hub.zip"


def test_a_running_hubs_history_is_restored_elsewhere(tmp_path, cli, database, request):
    empty = database and request.getfixturevalue("postgres").new_database()
    old, new = (["--database", url] if url else [] for url in (database, empty))
    with operator(tmp_path / "old", database) as client:
        *_, run = client.watch(client.submit(study := toy_study("Harbour")).id)
        assert cli("backup", "hub.zip", "--state", "old", *old).code == 0
    if database:
        assert "keeps its runs" in cli("backup", "half.zip", "--state", "old").err
        assert "Give an empty one" in cli("restore", "hub.zip", "--state", "new").err
        assert "has tables already" in cli("restore", "hub.zip", "--state", "new", *old).err
    assert cli("restore", "hub.zip", "--state", "new", *new).code == 0
    with operator(tmp_path / "new", empty) as client:
        assert (list(client.runs()), client.study(run.id)) == ([run], study)
        assert client.submit(study).id != run.id


def test_scratch_is_left_out_but_not_what_users_gave_such_a_name(tmp_path, cli):
    upload = "operator/uploads/0123456789ab/files/meter"
    lasting = ["microhub/live/sim-racing.pb", "operator/runs.sqlite", upload, f"{upload}.new"]
    for name in (*lasting, "market/sim-1a.sqlite", "microhub/live/home.pb.new"):
        (path := tmp_path / "old" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text("content")
    assert cli("backup", "hub.zip", "--state", "old").code == cli("restore", "hub.zip", "--state", "new").code == 0
    restored = (path for path in (tmp_path / "new").glob("*/**/*") if path.is_file())
    assert sorted(path.relative_to(tmp_path / "new").as_posix() for path in restored) == lasting


def test_a_hub_on_postgresql_that_has_run_live_is_not_saved_without_its_database(tmp_path, cli):
    (tmp_path / "old" / "operator").mkdir(parents=True)
    (tmp_path / "old" / "operator" / "live-standing.json").write_text("{}")
    assert "keeps its runs and its ledger in PostgreSQL" in cli("backup", "half.zip", "--state", "old").err


def test_a_store_that_is_being_written_is_saved_whole(tmp_path, cli):
    (path := tmp_path / "old" / "market" / "live.sqlite").parent.mkdir(parents=True)
    over, written = threading.Event(), []

    def write():
        with closing(sqlite3.connect(path)) as connection:
            connection.executescript("PRAGMA journal_mode=WAL; CREATE TABLE entries (amount)")
            while not over.is_set():
                with connection:
                    connection.execute("INSERT INTO entries VALUES (5)")
                    connection.execute("INSERT INTO entries VALUES (-5)")
                written.append(2)

    (writer := threading.Thread(target=write)).start()
    try:
        before = eventually(lambda: sum(written))
        assert cli("backup", "hub.zip", "--state", "old").code == 0
    finally:
        over.set()
        writer.join()
    assert cli("restore", "hub.zip", "--state", "new").code == 0
    with closing(sqlite3.connect(tmp_path / "new" / "market" / "live.sqlite")) as connection:
        count, total = connection.execute("SELECT count(*), sum(amount) FROM entries").fetchone()
    assert (count >= before, total) == (True, 0)


def test_nothing_is_overwritten(archive, cli, tmp_path):
    before = archive.read_bytes()
    assert "exists already" in cli("backup", archive, "--state", "old").err
    assert "holds no hub's state" in cli("backup", "other.zip", "--state", "typo").err
    assert "state already" in cli("restore", archive, "--state", "old").err
    with holding(tmp_path / "busy"):
        assert "Another hub" in cli("restore", archive, "--state", "busy").err
    assert archive.read_bytes() == before


@pytest.mark.parametrize(
    ("manifest", "words"),
    [
        (None, "is damaged"),
        ({"format": 2}, "has format 2"),
        ({"format": 1, "files": ["state/forecast/prices.json", "state/market/lost"]}, "is damaged"),
        ({"format": 1, "files": ["state/../../escaped"]}, "outside the state folder"),
    ],
)
def test_a_bad_archive_restores_nothing(archive, cli, tmp_path, manifest, words):
    if manifest is None:
        archive.write_bytes(archive.read_bytes()[:-30])
    else:
        with zipfile.ZipFile(archive, "w") as target:
            target.writestr("backup.json", json.dumps(manifest))
            for name in ("state/forecast/prices.json", "state/../../escaped"):
                target.writestr(name, "x")
    done = cli("restore", archive, "--state", "new")
    assert (done.code, words in done.err) == (2, True)
    assert [path.name for path in (tmp_path / "new").rglob("*") if path.suffix != ".lock"] == []
