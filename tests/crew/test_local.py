import os
import subprocess
import sys
from contextlib import closing

import psutil
import pytest

from hubloop import crew
from hubloop.crew import Crew, each, start_ahead
from hubloop.errors import HubloopError, InputError
from hubloop.lanes import local
from tests.crew import toys
from tests.crew.toys import Counter
from tests.waiting import eventually

BOTH = {0: (), 1: ()}


@pytest.fixture(autouse=True)
def _two_cores(monkeypatch):
    monkeypatch.setattr(crew, "usable_cores", lambda: 2)
    local.stop_idle()
    yield
    local.stop_idle()


def test_a_process_is_started_ahead_keeps_its_objects_and_serves_the_next_crew():
    start_ahead(["colorsys"], 8)
    with closing(Crew(Counter, int, 8)) as first:
        assert first.call(Counter.has_imported, {1: ("colorsys",)}) == {1: True}
        other = first.call(Counter.count, BOTH)[1][0]
        assert other != os.getpid()
        assert first.call(Counter.count, BOTH) == {0: (os.getpid(), 2), 1: (other, 2)}
    with closing(Crew(Counter, int, 2)) as second:
        assert second.call(Counter.count, BOTH)[1] == (other, 1)


def test_an_idle_process_ends(monkeypatch):
    monkeypatch.setattr(local, "_IDLE_SECONDS", 0.01)
    with closing(Crew(Counter, int, 2)) as both:
        other = both.call(Counter.count, BOTH)[1][0]
    eventually(lambda: not psutil.pid_exists(other))


@pytest.mark.parametrize("key", [0, 1])
def test_a_failure_arrives_whole_and_leaves_no_stale_answer(key):
    with closing(Crew(Counter, int, 2)) as both:
        with pytest.raises(toys.PickyError, match=f"not {key}") as caught:
            both.call(Counter.refuse, dict.fromkeys(BOTH, ([key],)))
        assert caught.value.key == key
        assert both.call(Counter.count, BOTH)[1][1] == 1


def test_a_killed_process_is_replaced_but_not_for_ever():
    with closing(Crew(Counter, int, 2)) as both:
        psutil.Process(killed := both.call(Counter.count, BOTH)[1][0]).kill()
        assert both.call(Counter.count, BOTH)[1][0] not in (killed, os.getpid())
        with pytest.raises(HubloopError, match="died 3 times"):
            both.call(Counter.die, {1: ()})


def test_small_work_starts_no_process(monkeypatch):
    monkeypatch.setattr(local, "_Process", None)
    monkeypatch.setattr(crew, "_WORTH_A_PROCESS_SECONDS", 600)
    assert toys.squares([1, 2, 3]) == [(1, os.getpid()), (4, os.getpid()), (9, os.getpid())]
    with closing(Crew(Counter, int, 2, small=True)) as alone:
        assert alone.call(Counter.count, BOTH)[1][0] == os.getpid()


def test_slow_tasks_are_shared_and_then_form_no_crews_of_their_own(monkeypatch, tmp_path):
    monkeypatch.setattr(crew, "_WORTH_A_PROCESS_SECONDS", 0)
    alone, *shared = each(toys.meet, [None, tmp_path, tmp_path])
    assert len(alone[0]) == len({pid for _, pid in shared}) == 2
    assert all(workers == {pid} for workers, pid in shared)


def test_answers_and_failures_come_in_turn(monkeypatch):
    monkeypatch.setattr(crew, "_WORTH_A_PROCESS_SECONDS", 0)
    answers = each(toys.square, [*range(10), -1, -2, 3])
    assert [next(answers)[0] for _ in range(10)] == [number**2 for number in range(10)]
    with pytest.raises(toys.PickyError, match="not -1"):
        next(answers)


def test_no_process_outlives_a_parent_that_is_killed_and_dask_is_not_imported():
    program = (
        "import os, sys; from hubloop import crew; from tests.crew.toys import Counter; crew.usable_cores = lambda: 2\n"
        "both = crew.Crew(Counter, int, 2)\n"
        "print(both.call(Counter.count, {1: ()})[1][0], 'dask' in sys.modules, flush=True); os.kill(os.getpid(), 9)"
    )
    # The child holds the pipe of standard error, so this returns only once that has ended too.
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, cwd=toys.ROOT, timeout=120)
    assert (done.returncode, done.stdout.split()[1]) == (-9, "False")


@pytest.mark.parametrize(
    ("address", "keys", "words"),
    [
        ("scheduler", "", "is no address"),
        ("http://127.0.0.1:1", "", "is no address"),
        ("tls://127.0.0.1:1", "", "needs keys"),
        ("tcp://127.0.0.1:1", "access/design", "over TLS only"),
    ],
)
def test_a_wrong_scheduler_is_refused(monkeypatch, address, keys, words):
    monkeypatch.setenv("HUBLOOP_SCHEDULER", address)
    monkeypatch.setenv("HUBLOOP_SCHEDULER_KEYS", keys)
    with pytest.raises(InputError, match=words):
        Crew(Counter, int, 2)


def test_the_option_reaches_the_study_and_does_not_go_with_a_hub(cli, tmp_path):
    (tmp_path / "one.yaml").write_text(
        "format: 1\nname: One\ntimezone: UTC\nsupplies: {grid: {buy_price: 0.3}}\n"
        "members: {home: {assets: {load: {type: demand, power: 2}}}}\n"
    )
    study = ["design", "one.yaml", "--day", "2026-01-05", "--samples", "2", "--scheduler=nowhere"]
    here, there = cli(*study), cli(*study, "--hub", "127.0.0.1:1")
    assert (here.code, there.code) == (2, 2)
    assert "'nowhere' is no address" in here.err
    assert "a setting of the hub" in there.err
    assert "HUBLOOP_SCHEDULER" not in os.environ
