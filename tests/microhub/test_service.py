"""The micro-hub as a service, on a real broker and with no market."""

import time
from contextlib import closing

import pytest

from hubloop.errors import InputError
from hubloop.transport.codec import inputs_to_message
from hubloop.transport.loops import open_loop
from hubloop.transport.mqtt import Connection
from hubloop.transport.rpc import calling, open_channel
from hubloop.transport.topics import Topics
from hubloop.v1 import control_pb2, gateway_pb2, loop_pb2, microhub_pb2, microhub_pb2_grpc
from hubloop_cli.launcher import launch
from tests.microhub.rig import CAR, HOUR, MONDAY, Rig, home

TOPICS, ASKED = Topics("live"), {"loop": "live", "member": "home"}


def cycle(connection, rig, seconds_allowed):
    """The set-points for the rig's present state."""
    terms = rig.terms()
    terms.seconds_allowed = seconds_allowed
    values = [{"asset": asset, "quantity": key, "value": one} for (asset, key), one in rig.readings["home"].items()]
    connection.publish(TOPICS.of("readings", "home"), gateway_pb2.Readings(member="home", end=rig.now, values=values))
    connection.publish(TOPICS.of("outlook", "home"), control_pb2.MemberOutlook(member="home", cycle=rig.now))
    connection.publish(TOPICS.of("cycle"), terms)
    until = time.monotonic() + 30
    while time.monotonic() < until:
        if (delivery := connection.receive(0.1)) and delivery.topic == TOPICS.of("setpoints", "home"):
            return delivery.read(control_pb2.Setpoints)
    raise AssertionError("no set-points came")


def test_a_member_sets_its_departure_and_is_told_why_its_car_charges(tmp_path):
    rig = Rig(home(CAR % ("00:00", 0.5)))
    setup = loop_pb2.LoopSetup(id="live", start=MONDAY, cycle_seconds=900, members=["home"], wall_time={"speed": 1})
    setup.community_json = inputs_to_message(rig.inputs).community_json
    wanted = microhub_pb2.Preferences(cars=[{"asset": "car", "departure": MONDAY + 2 * HOUR}])
    with (
        launch(["microhub"], tmp_path, broker=True, in_process=["microhub"]) as hub,
        open_channel(hub.addresses["microhub"]) as channel,
        closing(Connection(hub.broker, [TOPICS.of("setpoints", "home")])) as connection,
    ):
        stub = microhub_pb2_grpc.MicrohubServiceStub(channel)
        open_loop(channel, setup)
        stub.SetPreferences(microhub_pb2.SetPreferencesRequest(**ASKED, preferences=wanted))
        with pytest.raises(InputError, match="no member 'nobody'"), calling("the micro-hub"):
            stub.GetMemberPlan(microhub_pb2.GetMemberPlanRequest(loop="live", member="nobody"))
        open_loop(channel, setup)
        assert stub.GetPreferences(microhub_pb2.GetPreferencesRequest(**ASKED)).preferences == wanted

        assert cycle(connection, rig, 1).cycle == MONDAY
        rig.now += 900
        # It does not wait for the market a second time, which would take far longer than this test does.
        told = cycle(connection, rig, 3000)
        assert [(one.quantity, one.value) for one in told.values] == [("electricity_kw", pytest.approx(-10))]
        view = stub.GetMemberPlan(microhub_pb2.GetMemberPlanRequest(**ASKED))
        assert view.reasons[0].text.startswith("It charges with 10.0 kW at 0.30 EUR a kWh")
        assert view.reasons[0].text.endswith("at 02:00, when it leaves.")
        assert "alone on the tariff" in view.fallback
