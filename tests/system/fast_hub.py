"""A hub's live loop on a clock that a test sets."""

import time

from hubloop.community.loading import load
from hubloop.transport.codec import inputs_to_message
from hubloop.transport.rpc import open_channel
from hubloop.v1 import live_pb2, live_pb2_grpc


def origin_for(instant, speed):
    """That of a fast clock which shows `instant` now."""
    return (speed * time.time() - instant) / (speed - 1)


def options_for(file, instant, speed):
    inputs = inputs_to_message(load(file, (instant - 30 * 86400, instant + 30 * 86400)))
    return live_pb2.LiveOptions(
        inputs=inputs, simulated_devices=True, speed=speed, clock_origin=origin_for(instant, speed)
    )


def call(hub, method, request):
    with open_channel(hub.addresses["operator"]) as channel:
        return getattr(live_pb2_grpc.LiveServiceStub(channel), method)(request, timeout=300)


def start(hub, options):
    call(hub, "StartLive", iter([live_pb2.StartLiveRequest(options=options)]))


def stop(hub):
    call(hub, "StopLive", live_pb2.StopLiveRequest())


def status(hub):
    time.sleep(0.1)
    return call(hub, "GetLive", live_pb2.GetLiveRequest())
