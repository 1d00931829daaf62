"""Sparkplug B as both ends use it. The group is the loop, and an edge node is a member."""

import json
import math
from dataclasses import dataclass

from hubloop.transport.topics import escape, unescape
from hubloop.v1.sparkplug_pb2 import SparkplugPayload

NAMESPACE = "spBv1.0"
BIRTH_NUMBER = "bdSeq"
REBIRTH = "Node Control/Rebirth"
CYCLE = "Setpoints/Cycle"
"""In a command, the cycle of its set-points. A node reports it back to confirm them."""
EXPIRES = "Setpoints/Expires"
BATCH = "Outbox/Batch"
"""In a node's data, a number by which it wants to be told that they are stored."""
STORED = "Outbox/Stored"
"""In a command, the number of a batch that is stored."""

_INT64, _FLOAT, _DOUBLE, _BOOLEAN = 4, 9, 10, 11
_UNSIGNED_BITS = {5: 8, 6: 16, 7: 32, 8: 64}
_SIGNED_BITS = {1: 8, 2: 16, 3: 32, _INT64: 64}


@dataclass(frozen=True)
class Address:
    group: str
    verb: str
    """Such as NBIRTH or DDATA."""
    node: str
    device: str | None = None

    @property
    def topic(self) -> str:
        device = "" if self.device is None else f"/{escape(self.device)}"
        return f"{NAMESPACE}/{self.group}/{self.verb}/{escape(self.node)}{device}"

    @staticmethod
    def parse(topic: str) -> "Address | None":
        levels = topic.split("/")
        if levels[0] != NAMESPACE or len(levels) not in (4, 5):
            return None
        return Address(levels[1], levels[2], *map(unescape, levels[3:]))


def state_topic(group: str) -> str:
    return f"{NAMESPACE}/STATE/hubloop-{group}"


def state_payload(online: bool, milliseconds: int) -> bytes:
    return json.dumps({"online": online, "timestamp": milliseconds}).encode()


def says_online(state: bytes) -> bool:
    try:
        return json.loads(state)["online"] is True
    except (ValueError, TypeError, KeyError):
        return False


def metric_name(asset: str, quantity: str) -> str:
    """`ASSET/QUANTITY`, or the quantity alone for the member's own meters."""
    return f"{escape(asset)}/{escape(quantity)}" if asset else escape(quantity)


def split_metric_name(name: str) -> tuple[str, str]:
    asset, _, quantity = name.rpartition("/")
    return unescape(asset), unescape(quantity)


def metric(value: float | None, name: str | None = None, alias: int | None = None) -> SparkplugPayload.Metric:
    """Its type follows Python's. It is always stated, since some nodes read no command without."""
    made = SparkplugPayload.Metric(name=name, alias=alias, datatype=_DOUBLE)
    if value is None:
        made.is_null = True
    elif isinstance(value, bool):
        made.datatype, made.boolean_value = _BOOLEAN, value
    elif isinstance(value, int):
        made.datatype, made.long_value = _INT64, value % 2**64
    else:
        made.double_value = value
    return made


def typed_metric(value: float, name: str, datatype: int) -> SparkplugPayload.Metric:
    """In the type that a node has declared, or as a double. An integer is rounded, and kept within its type."""
    made = SparkplugPayload.Metric(name=name, datatype=datatype)
    if datatype == _BOOLEAN:
        made.boolean_value = value > 0.5
    elif datatype == _FLOAT:
        made.float_value = value
    elif (bits := _SIGNED_BITS.get(datatype) or _UNSIGNED_BITS.get(datatype)) and math.isfinite(value):
        lowest = -(2 ** (bits - 1)) if datatype in _SIGNED_BITS else 0
        whole = min(max(round(value), lowest), lowest + 2**bits - 1)
        if bits == 64:
            made.long_value = whole % 2**64
        else:
            made.int_value = whole % 2**32
    else:
        made.datatype, made.double_value = _DOUBLE, value
    return made


def number(found: SparkplugPayload.Metric, datatype: int = 0) -> float | None:
    """A metric's value, or None if it is no finite number. `datatype` is the one that its birth declared."""
    field = found.WhichOneof("value")
    if found.is_null or field in (None, "string_value", "bytes_value"):
        return None
    value = getattr(found, str(field))
    # Signed integers travel in unsigned fields, and senders differ in how far they extend the sign.
    if field in ("int_value", "long_value") and (bits := _SIGNED_BITS.get(found.datatype or datatype)):
        value = (value + 2 ** (bits - 1)) % 2**bits - 2 ** (bits - 1)
    return float(value) if math.isfinite(value) else None
