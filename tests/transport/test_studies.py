import json
import os
import signal
import threading

import grpc
import numpy as np
import pytest
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import ProtoReflectionDescriptorDatabase

from hubloop import errors
from hubloop.transport import chunks
from hubloop.transport.failures import CancelledError
from hubloop.transport.rpc import calling, is_serving
from hubloop.transport.service import Settings, running
from hubloop.transport.studies import ask
from hubloop.v1.study_pb2 import AnswerRequest, Study
from tests.transport.toy_studies import toy_service, toy_study
from tests.waiting import all_end


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with toy_service(tmp_path_factory.mktemp("state")) as service:
        yield service


@pytest.fixture
def channel(service):
    """With gRPC's own limits, as any client has."""
    with grpc.insecure_channel(service.address, [("grpc.enable_http_proxy", 0)]) as channel:
        yield channel


def worker_of(channel):
    return json.loads(ask(channel, toy_study("quick")).summary_json)["pid"]


def test_progress_comes_back_and_the_worker_is_used_again(channel):
    seen = []
    first = json.loads(ask(channel, toy_study("quick"), seen.append).summary_json)["pid"]
    assert [(progress.stage, progress.done, progress.HasField("gap")) for progress in seen] == [("finishing", 1, False)]
    assert first == worker_of(channel) != os.getpid()


def test_a_study_and_a_result_above_four_mebibytes_get_through(channel):
    study = toy_study("large")
    study.inputs.series["load"].values.extend(np.arange(700_000.0).tolist())
    assert study.ByteSize() > 5 << 20
    assert ask(channel, study).tables[0].columns[0].numbers == study.inputs.series["load"].values


@pytest.mark.parametrize(
    "kind", [errors.InputError, errors.InfeasibleError, errors.OutOfTimeError, errors.HubloopError]
)
def test_an_error_keeps_its_kind_and_words(channel, kind):
    with pytest.raises(kind, match=r"^the cause, in °C$") as caught, calling("the toy"):
        ask(channel, toy_study(kind.__name__))
    assert caught.type is kind


def test_a_very_long_message_is_shortened_and_not_lost(channel):
    with pytest.raises(errors.InputError, match=r"^Größe Größe .*…$"), calling("the toy"):
        ask(channel, toy_study("long-winded"))


@pytest.mark.parametrize(("name", "words"), [("bug", "ZeroDivisionError: oops"), ("die", "process died")])
def test_the_service_outlives_a_broken_worker(channel, name, words):
    before = worker_of(channel)
    with pytest.raises(errors.HubloopError, match=words), calling("the toy"):
        ask(channel, toy_study(name))
    assert worker_of(channel) != before


def test_a_worker_that_died_while_idle_is_replaced(channel):
    os.kill(before := worker_of(channel), signal.SIGKILL)
    all_end([before])
    assert worker_of(channel) != before


def test_cancelling_ends_the_worker_and_its_children(channel):
    cancelled, pids = threading.Event(), []

    def on_progress(progress):
        pids.extend(map(int, progress.stage.split()))
        cancelled.set()

    with pytest.raises(CancelledError):
        ask(channel, toy_study("endless"), on_progress, cancelled)
    assert all_end(pids)


def test_the_children_of_a_killed_worker_end_by_themselves(channel):
    pids = []

    def on_progress(progress):
        pids.extend(map(int, progress.stage.split()))
        os.kill(pids[0], signal.SIGKILL)

    with pytest.raises(errors.HubloopError, match="died"), calling("the toy"):
        ask(channel, toy_study("endless"), on_progress)
    assert all_end(pids)


def test_health_and_reflection(channel):
    assert is_serving(channel, 10)
    assert "hubloop.v1.StudyService" in ProtoReflectionDescriptorDatabase(channel).get_services()


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ([], "holds no study"),
        ([AnswerRequest(chunk=b"\xff\xff")], "do not add up"),
        ([AnswerRequest(study=Study())] * 2, "holds more"),
        ([AnswerRequest(chunk=b"a"), AnswerRequest(study=Study())], "holds more"),
    ],
)
def test_a_bad_stream_is_bad_input(parts, words):
    with pytest.raises(errors.InputError, match=words):
        chunks.join(parts, Study, "study")


def test_a_port_in_use_is_refused(service, tmp_path):
    settings = Settings("second", tmp_path, service.address)
    with pytest.raises(errors.InputError, match="in use"), running(settings, lambda _: None):
        pass


def test_no_service_listens_beyond_loopback(tmp_path):
    def start(_):
        pytest.fail("it must be refused before anything starts")

    with pytest.raises(errors.InputError, match="Refusing"), running(Settings("x", tmp_path, "0.0.0.0:0"), start):
        pass


def test_a_failing_background_part_stops_its_service_and_parts_stop_in_reverse(tmp_path):
    stopped = []

    def start(service):
        service.on_stop(lambda: stopped.append("first"))
        service.on_stop(lambda: stopped.append("second"))
        service.run_in_background("dividing", lambda: 1 / 0)

    with running(Settings("x", tmp_path), start) as service:
        assert service.stopping.wait(30)
    assert isinstance(service.failure, ZeroDivisionError)
    assert stopped == ["second", "first"]
