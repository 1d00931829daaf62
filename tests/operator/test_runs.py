import os
import signal
import subprocess
import sys
from contextlib import closing, contextmanager

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from hubloop.errors import HubloopError, HubUnreachableError, InfeasibleError, InputError
from hubloop.transport.failures import BusyError, NotFoundError
from hubloop.transport.runs import HubClient, state_name
from hubloop.transport.service import Settings, running
from hubloop.v1 import cluster_pb2, design_pb2, forecast_pb2, study_pb2
from hubloop_operator import runner
from hubloop_operator.database import VERSION_TABLE, metadata, open_database
from tests import servers
from tests.transport.toy_studies import toy_service, toy_study
from tests.waiting import all_end, eventually


@pytest.fixture(scope="module")
def peers(tmp_path_factory):
    with toy_service(tmp_path_factory.mktemp("toy")) as service:
        yield dict.fromkeys(["data", "design", "dispatch"], service.address)


@pytest.fixture
def operator(tmp_path, peers, database):
    @contextmanager
    def start():
        with (
            running(Settings("operator", tmp_path, peers=peers, database=database)) as service,
            closing(HubClient(service.address)) as hub,
        ):
            yield hub

    return start


@pytest.fixture
def client(operator):
    with operator() as client:
        yield client


def ignore(_):
    pass


def start_endless(client):
    """The run's id, and the processes that work on it."""
    run_id = client.submit(toy_study("endless")).id
    return run_id, [int(pid) for pid in eventually(lambda: client.get(run_id).progress.stage).split()]


def final_state(client, run_id):
    return state_name(list(client.watch(run_id))[-1].state)


def test_a_large_result_and_its_study_are_there_after_a_restart(operator):
    study = toy_study("Harbour")
    study.inputs.series["load"].values.extend([1.5] * 600_000)
    with operator() as client:
        run, result = client.run(study, ignore)
    with operator() as client:
        assert list(client.runs()) == [run]
        assert client.result(run.id[:6]) == result
        assert client.study(run.id) == study
    assert (run.kind, run.community, len(result.tables[0].columns[0].numbers)) == ("dispatch", "Harbour", 600_000)
    assert run.submitted_at <= run.started_at <= run.ended_at


def test_a_design_on_typical_periods_is_clustered_first_at_its_own_step(client):
    options = design_pb2.DesignOptions(step_seconds=900, cluster=cluster_pb2.ClusterOptions(typical_periods=4))
    assert client.run(toy_study("x", design=options), ignore)[1].periods.period_seconds == 3600
    options.ClearField("cluster")
    assert client.run(toy_study("x", design=options), ignore)[1].periods.period_seconds == 0


def test_a_failure_keeps_its_kind_and_has_no_result(client):
    with pytest.raises(InfeasibleError, match="the cause"):
        client.run(toy_study("InfeasibleError"), ignore)
    (run,) = client.runs()
    with pytest.raises(NotFoundError, match="failed"):
        client.result(run.id)


def test_a_missing_service_is_named(client):
    with pytest.raises(HubUnreachableError, match="no forecast service"):
        client.run(toy_study("x", forecast=forecast_pb2.ForecastOptions()), ignore)


def test_bad_requests_are_refused_and_leave_no_run(client):
    with pytest.raises(InputError, match="no kind"):
        client.submit(study_pb2.Study())
    with pytest.raises(InputError, match="community_json"):
        client.submit(study_pb2.Study(design=design_pb2.DesignOptions()))
    with pytest.raises(NotFoundError, match="no run"):
        client.cancel("%")
    assert list(client.runs()) == []


def test_the_queue_is_bounded_and_cancelling_ends_the_solve(operator, monkeypatch):
    monkeypatch.setattr(runner, "MOST_RUNNING", 1)
    monkeypatch.setattr(runner, "MOST_QUEUED", 2)
    with operator() as client:
        running_id, pids = start_endless(client)
        dropped, kept = client.submit(toy_study("dropped")), client.submit(toy_study("kept"))
        with pytest.raises(BusyError, match="full"):
            client.submit(toy_study("too many"))
        with pytest.raises(InputError, match="under way"):
            client.delete(running_id)
        assert state_name(client.cancel(dropped.id).state) == "cancelled"
        client.cancel(running_id)
        assert all_end(pids)
        assert [final_state(client, run_id) for run_id in (running_id, kept.id)] == ["cancelled", "succeeded"]
        assert not client.get(dropped.id).HasField("started_at")
        assert state_name(client.cancel(kept.id).state) == "succeeded"


def test_runs_are_listed_in_pages_and_can_be_deleted(client):
    ids = [client.run(toy_study(name), ignore)[0].id for name in "abcde"]
    client.delete(ids[2])
    assert [run.community for run in client.runs(page_size=2)] == list("edba")


def test_a_second_operator_on_the_history_leaves_a_live_run_alone_and_can_cancel_it(operator, client):
    run_id, pids = start_endless(client)
    with operator() as second:
        assert state_name(second.get(run_id).state) == "running"
        second.cancel(run_id)
        assert final_state(second, run_id) == "cancelled"
    assert all_end(pids)


def test_stopping_interrupts_a_run(operator):
    with operator() as client:
        run_id, pids = start_endless(client)
    assert all_end(pids)
    with operator() as client:
        assert final_state(client, run_id) == "interrupted"


def test_a_run_of_a_killed_operator_is_marked_interrupted(operator, peers, tmp_path, database):
    command = [sys.executable, "-m", "hubloop_cli", "serve", "operator", "--tethered"]
    settings = {"HUBLOOP_STATE": str(tmp_path), "HUBLOOP_PEERS": " ".join(map("=".join, peers.items()))}
    settings |= {"HUBLOOP_DATABASE": database} if database else {}
    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, env=os.environ | settings, text=True, **pipes) as process:
        address = next(line for line in process.stderr if "listens on" in line).split()[-1].strip('"}')
        with closing(HubClient(address)) as client:
            run_id, pids = start_endless(client)
            process.kill()
    assert all_end(pids)
    with operator() as client:
        assert state_name(client.get(run_id).state) == "interrupted"


def test_odd_characters_are_stored_or_looked_up_without_harm(client):
    run, _ = client.run(toy_study("a\0b \ud800 Ö😀"), ignore)
    assert run.community == "a\ufffdb ? Ö😀"
    with pytest.raises(NotFoundError):
        client.get("\0")


def test_the_migrations_give_the_tables_that_the_code_expects(tmp_path, database):
    engine = open_database(database or tmp_path / "runs.sqlite")
    with engine.connect() as connection:
        context = MigrationContext.configure(connection, opts={"version_table": VERSION_TABLE})
        assert compare_metadata(context, metadata) == []
    engine.dispose()


def test_an_older_history_is_upgraded_and_a_newer_one_refused(operator, tmp_path, database):
    def change(*statements):
        engine = open_database(database or tmp_path / "operator" / "runs.sqlite")
        with engine.begin() as connection:
            for statement in statements:
                connection.exec_driver_sql(statement)
        engine.dispose()

    with operator() as client:
        run, _ = client.run(toy_study("old"), ignore)
    later = [f"DROP TABLE {name}" for name in metadata.tables if not name.startswith("run")]
    change(*later, f"UPDATE {VERSION_TABLE} SET version_num = '0001'")
    with operator() as client:
        assert list(client.runs()) == [run]
    change("SELECT * FROM actions", f"UPDATE {VERSION_TABLE} SET version_num = '9999'")
    with pytest.raises(HubloopError, match="version 9999"):
        change()


def test_a_damaged_history_is_refused_and_kept(tmp_path):
    (path := tmp_path / "runs.sqlite").write_text("not a database" * 100)
    with pytest.raises(HubloopError, match="Cannot open"):
        open_database(path)
    assert path.read_text() == "not a database" * 100


def test_a_wrong_password_is_named_and_not_shown(postgres):
    with pytest.raises(HubUnreachableError, match="password authentication failed") as caught:
        open_database(f"postgresql://hubloop:not-the-password@{postgres.address}/postgres")
    assert "not-the-password" not in str(caught.value)


def test_a_run_that_ends_while_postgresql_is_down_is_recorded_afterwards(tmp_path, peers):
    with (
        servers.postgres() as server,
        running(Settings("operator", tmp_path, peers=peers, database=server.new_database())) as service,
        closing(HubClient(service.address)) as client,
    ):
        run_id, pids = start_endless(client)
        server.kill()
        os.kill(pids[0], signal.SIGKILL)
        assert all_end(pids)
        with pytest.raises(HubloopError):
            client.get(run_id)
        server.start()
        assert final_state(client, run_id) == "failed"
        assert client.run(toy_study("next"), ignore)[0].community == "next"
