"""Members shared among the processes of a micro-hub, and among micro-hubs."""

import threading
from contextlib import closing, contextmanager

import psutil
import pytest

from hubloop.errors import HubloopError, InputError
from hubloop.live.groups import groups_of
from hubloop.transport.broker import Broker
from hubloop.transport.codec import inputs_to_message
from hubloop.transport.mqtt import Connection
from hubloop.transport.topics import Topics
from hubloop.v1 import control_pb2, gateway_pb2, loop_pb2, market_pb2, microhub_pb2
from hubloop_microhub.shares import Shares, divide
from hubloop_operator.loop.microhubs import shares_of
from tests.microhub.rig import BATTERY, HOUR, MONDAY, Rig, community
from tests.servers import launch_broker
from tests.waiting import all_end, eventually

PIPE = "links: {pipe: {carrier: heat, from: m0, to: m1, size: 5}}"


def homes(count, more=""):
    members = (
        f"m{home}: {{assets: {{{BATTERY.replace('power: 1', f'power: {1 + home / 4}')}}}}}" for home in range(count)
    )
    return community(f"{{{', '.join(members)}}}", more=more)


@pytest.mark.parametrize(("count", "cores", "sizes"), [(5, 8, [5]), (12, 1, [12]), (12, 2, [6, 6]), (12, 8, [4, 4, 4])])
def test_each_core_gets_an_equal_share_if_there_is_work_for_it(count, cores, sizes):
    known = homes(count, PIPE).community
    shares = divide(known, groups_of(known, list(known.members)), cores)
    assert list(map(len, shares)) == sizes
    assert sorted(member for share in shares for member in share) == sorted(known.members)
    assert any({"m0", "m1"} <= set(share) for share in shares)


def test_members_keep_their_micro_hub_when_others_come():
    two, three = ["microhub", "microhub-2"], ["microhub", "microhub-2", "microhub-3"]
    fewer, more = homes(40, PIPE).community, homes(60, PIPE).community
    before, grown, added = (shares_of(*each, pooled=False) for each in ((fewer, two), (more, two), (more, three)))
    assert sorted(member for share in added.values() for member in share) == sorted(more.members)
    assert all(set(before[name]) <= set(grown[name]) >= set(added[name]) for name in two)
    assert min(map(len, added.values())) >= 12
    assert any({"m0", "m1"} <= set(share) for share in added.values())
    assert sorted(map(len, shares_of(more, three, pooled=True).values())) == [0, 0, 60]


@contextmanager
def stepping(shares):
    over = threading.Event()

    def run():
        while not over.is_set():
            shares.step()

    (thread := threading.Thread(target=run)).start()
    try:
        yield
    finally:
        over.set()
        thread.join()


def setpoints_of_a_cycle(connection, topics, rig):
    for member, found in rig.readings.items():
        values = [{"asset": asset, "quantity": key, "value": one} for (asset, key), one in found.items()]
        connection.publish(topics.of("readings", member), gateway_pb2.Readings(end=rig.now, values=values))
        connection.publish(topics.of("outlook", member), control_pb2.MemberOutlook(cycle=rig.now))
    connection.publish(topics.of("cycle"), rig.terms())
    connection.publish(topics.of("clearing"), market_pb2.Clearing(cycle=rig.now))
    told = {}
    while len(told) < len(rig.members):
        delivery = connection.receive(60)
        assert delivery
        if topics.parse(delivery.topic)[0] == "setpoints":
            told[delivery.read(control_pb2.Setpoints).member] = delivery.read(control_pb2.Setpoints)
    return told


def test_a_second_process_plans_as_the_first_would_answers_its_members_and_is_missed(tmp_path):
    rig, topics = Rig(homes(6), 18), Topics("live")
    setup = loop_pb2.LoopSetup(id="live", start=rig.now, cycle_seconds=900, members=rig.members, wall_time={"speed": 1})
    setup.community_json = inputs_to_message(rig.inputs).community_json
    wanted = microhub_pb2.Preferences(opt_out_until=MONDAY + 20 * HOUR)
    with launch_broker(tmp_path) as broker, closing(Connection(broker, [topics.of_members("setpoints")])) as connection:
        shares = Shares(setup, Broker(broker), tmp_path, cores=2)
        try:
            (child,) = (each for each in psutil.Process().children() if "hubloop_microhub.shares" in each.cmdline())
            with stepping(shares):
                told = setpoints_of_a_cycle(connection, topics, rig)
            rig.step(market=False)
            assert told == rig.told
            for member, controller in zip(rig.members, rig.controllers, strict=True):
                assert shares.ask("view", member).plan.schedule == controller.view(member).plan.schedule
                shares.ask("prefer", member, wanted)
                with pytest.raises(InputError, match="car"):
                    shares.ask("prefer", member, microhub_pb2.Preferences(cars=[{"asset": "car"}]))
            child.kill()
            assert all_end([child.pid])
            with pytest.raises(HubloopError, match="ended with exit code -9"):
                eventually(shares.step)
        finally:
            shares.close(erase=False)
        alone = Shares(setup, Broker(broker), tmp_path, cores=1)
        alone.close(erase=False)
    assert [alone.ask("preferences", member) for member in rig.members] == [wanted] * 6
