"""A real scheduler with two workers, started by the commands of docker-compose.yml, on loopback and over TLS."""

import os
import pickle
import subprocess
import sys
from contextlib import ExitStack, closing
from dataclasses import dataclass
from types import SimpleNamespace

import pytest
import yaml

from hubloop import crew
from hubloop.crew import Crew
from hubloop.errors import HubloopError
from hubloop.lanes import remote
from hubloop.lanes.scheduler import Scheduler
from hubloop.model import highs
from hubloop.model.highs import Deadline
from hubloop.transport.codec import inputs_to_message, result_from_message
from hubloop.v1.study_pb2 import Study
from hubloop_cli.access import folder
from hubloop_design import studies as design_studies
from hubloop_design.goal import Goal
from hubloop_design.split import Split
from hubloop_dispatch import studies as dispatch_studies
from tests import servers
from tests.crew import toys
from tests.design.communities import inputs_of, random_community, yearly
from tests.waiting import eventually


@dataclass
class Dask:
    settings: dict
    workers: list
    watch: remote.Workers

    def tasks_held(self):
        return sum(self.watch.client.run(lambda dask_worker: len(dask_worker.state.tasks)).values())

    def tasks_done(self):
        return sum(self.watch.client.run(lambda dask_worker: dask_worker.state.executed_count).values())


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    scratch = tmp_path_factory.mktemp("dask")
    folder.create(scratch / "access")
    services = yaml.safe_load((toys.ROOT / "docker-compose.yml").read_text())["services"]
    with ExitStack() as stack:
        port = stack.enter_context(servers.free_port())
        places = {"/access": f"{scratch}/access", "scheduler:": "127.0.0.1:", ":8787": ":0", "8786": str(port)}

        def start(name):
            command = services[name]["command"]
            for there, here in places.items():
                command = command.replace(there, here)
            words = [sys.executable, "-m", "dask", *command.split(), "--host", "127.0.0.1"]
            words += ["--idle-timeout", "300s"] if name == "scheduler" else ["--death-timeout", "120"]
            log = stack.enter_context((scratch / f"{name}.log").open("ab"))
            settings = {"DASK_TEMPORARY_DIRECTORY": str(scratch), "OPENBLAS_NUM_THREADS": "1"}
            process = subprocess.Popen(words, cwd=toys.ROOT, stdout=log, stderr=log, env=os.environ | settings)
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        _, *workers = map(start, ["scheduler", "workers", "workers"])
        eventually(lambda: (scratch / "scheduler.log").read_text().count("Register worker") >= 2, 200)
        keys = scratch / "access" / "design"
        watch = stack.enter_context(closing(remote.Workers(Scheduler(f"tls://127.0.0.1:{port}", keys))))
        yield Dask({"HUBLOOP_SCHEDULER": f"127.0.0.1:{port}", "HUBLOOP_SCHEDULER_KEYS": str(keys)}, workers, watch)


@pytest.fixture
def use(running, monkeypatch):
    """Until this is called, all is solved in the test's own process."""
    monkeypatch.setattr(crew, "usable_cores", lambda: 1)
    return lambda **changes: [monkeypatch.setenv(*pair) for pair in (running.settings | changes).items()]


def test_an_object_stays_on_its_worker_and_goes_with_its_crew(running, use):
    use()
    with closing(Crew(toys.Counter, int, 8)) as counters:
        first, second = (counters.call(toys.Counter.count, dict.fromkeys(range(4), ())) for _ in range(2))
        with pytest.raises(toys.PickyError, match="not 0"):
            counters.call(toys.Counter.refuse, dict.fromkeys(range(4), ([0],)))
        assert counters.call(toys.Counter.count, {1: ()})[1][1] == 3
    assert {pid for pid, _ in first.values()} == {worker.pid for worker in running.workers}
    assert second == {key: (pid, 2) for key, (pid, _) in first.items()}
    eventually(lambda: not running.tasks_held())


def small_community():
    assets = {
        "load": {"type": "demand", "power": "load"},
        "roof": {"type": "pv", "size": {"max": 20}, "profile": "sun", "capex": 900, "lifetime": 20},
        "battery": {"type": "battery", "size": {"max": 40, "existing": 2}, "capex": 300, "lifetime": 20},
        "engine": {"type": "generator", "size": 4, "efficiency": 0.4, "min_load": 0.5},
    }
    return inputs_of(
        assets,
        {"load": [3, 4, 5, 6, 7, 4], "sun": [0, 0.2, 0.9, 1, 0.3, 0]},
        4,
        supplies={"grid": {"buy_price": 0.2, "co2": 0.9}, "gas": {"carrier": "gas", "buy_price": 0.1, "co2": 0.2}},
        risk={
            "failures": {
                "cable": {"rate": 1, "parts": ["supplies.grid"]},
                "engine": {"rate": 1, "parts": ["home.engine"]},
            },
            "duration": "8h",
            "lost_load_price": 5,
        },
        pathway={
            "periods": [2030, 2035],
            "end": 2040,
            "co2_price": {2030: 0.01, 2040: 0.1},
            "packages": {"sun": {"adds": {"home.roof": 5}}, "store": {"adds": {"home.battery": 10}}},
        },
    )


@pytest.mark.parametrize(
    ("service", "options"),
    [
        (design_studies, {"design": {"samples": 4}}),
        (design_studies, {"pathway": {}}),
        (design_studies, {"risk": {}}),
        (dispatch_studies, {"dispatch": {"pareto_points": 4}}),
    ],
    ids=["draws", "states", "outages", "points"],
)
def test_results_equal_the_local_ones(running, use, service, options):
    study = Study(inputs=inputs_to_message(small_community()), **options)
    local, before = result_from_message(service.answer(study, lambda _: None)).summary, running.tasks_done()
    use()
    assert result_from_message(service.answer(study, lambda _: None)).summary == local
    assert running.tasks_done() > before


def test_a_cancelled_run_leaves_nothing_on_the_workers(running, tmp_path):
    command = [sys.executable, "-c", "import sys; from tests.crew.toys import linger; linger(sys.argv[1])", tmp_path]
    with subprocess.Popen(command, cwd=toys.ROOT, env=os.environ | running.settings) as study:
        try:
            eventually(lambda: len(list(tmp_path.iterdir())) > 2, 120)
            assert running.tasks_held()
        finally:
            study.kill()
    eventually(lambda: not running.tasks_held(), 60)
    assert len(list(tmp_path.iterdir())) < 1000


def test_a_scheduler_that_is_not_there_or_wants_keys_gives_a_clear_error(running, use, monkeypatch):
    monkeypatch.setattr(remote, "_CONNECT_SECONDS", 0.5)
    with servers.free_port() as port:
        for changes in ({"HUBLOOP_SCHEDULER": f"127.0.0.1:{port}"}, {"HUBLOOP_SCHEDULER_KEYS": ""}):
            use(**changes)
            with pytest.raises(HubloopError, match=r"No Dask scheduler answers at .*127\.0\.0\.1"):
                toys.squares([1, 2])


def test_a_deadline_travels_as_the_time_that_is_left(monkeypatch):
    sent, now = remote._pickled(Deadline.after(100)), highs.time.monotonic()
    monkeypatch.setattr(highs, "time", SimpleNamespace(monotonic=lambda: now + 1e6))
    assert 50 < pickle.loads(sent).left <= 100


def test_weeks_give_the_local_design_and_a_worker_killed_in_mid_run_costs_only_time(running, use):
    """This comes last, since it leaves one worker."""
    inputs = random_community(0)
    timeline, told = yearly(inputs), []

    def design(on_progress=lambda _: None):
        with closing(Split(inputs, timeline, list(range(0, timeline.steps + 1, 12)), on_progress)) as weeks:
            return weeks.solve(Goal(1e-3))

    def kill_one(progress):
        told.append(progress)
        if len(told) == 3:
            running.workers[0].kill()

    local = design()
    use()
    assert design().sizes == local.sizes
    found = design(kill_one)
    assert len(told) > 3
    assert len(running.watch.alive()) == 1
    assert found.gap <= 1e-3
    assert found.cost == pytest.approx(local.cost, rel=1e-3)
