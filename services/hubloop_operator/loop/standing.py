"""What a live loop must still know after a restart: the day's plans, and the month's peak."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from google.protobuf.json_format import MessageToDict, ParseDict

from hubloop.kept import keep, kept
from hubloop.v1 import dispatch_pb2
from hubloop_operator.loop.day_ahead import Day

log = logging.getLogger(__name__)

VERSION = 1


@dataclass(frozen=True)
class Standing:
    first_start: int
    members: Sequence[str]
    day: Day
    peaks_kw: Mapping[str, float]
    """By month."""


def read_standing(path: Path) -> Standing | None:
    if (found := kept(path, VERSION)) is None:
        return None
    plans = [ParseDict(plan, dispatch_pb2.Plan(), ignore_unknown_fields=True) for plan in found["plans"]]
    day = Day(found["end"], plans, provisional=found["provisional"])
    return Standing(found["first_start"], found["members"], day, found["peaks_kw"])


def keep_standing(path: Path, standing: Standing) -> None:
    plans = [MessageToDict(plan, preserving_proto_field_name=True) for plan in standing.day.plans]
    content = {"first_start": standing.first_start, "members": standing.members, "peaks_kw": standing.peaks_kw}
    try:
        keep(
            path, VERSION, content | {"end": standing.day.end, "provisional": standing.day.provisional, "plans": plans}
        )
    except OSError as error:
        log.warning("Cannot write %s: %s. After a restart, the day would be planned anew.", path, error.strerror)
