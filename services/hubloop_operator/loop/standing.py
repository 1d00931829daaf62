"""What a live loop must still know after a restart: the day's plans, and the month's peak."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from google.protobuf.json_format import MessageToDict, ParseDict

from hubloop.kept import keep, kept
from hubloop.v1 import dispatch_pb2
from hubloop_operator.loop.day_ahead import Day

log = logging.getLogger(__name__)

VERSION = 1
_PLAIN = ("provisional", "published", "buy_price", "sell_price")


@dataclass(frozen=True)
class Standing:
    first_start: int
    members: Sequence[str]
    day: Day
    peaks_kw: Mapping[str, float]
    """By month."""
    published: Sequence[Day] = ()
    """Those that an operator has chosen, which may be yet to come."""


def read_standing(path: Path) -> Standing | None:
    if (found := kept(path, VERSION)) is None:
        return None
    published = [_day(each) for each in found.get("published_days", [])]
    return Standing(found["first_start"], found["members"], _day(found), found["peaks_kw"], published)


def keep_standing(path: Path, standing: Standing) -> None:
    content = {"first_start": standing.first_start, "members": standing.members, "peaks_kw": standing.peaks_kw}
    published = [_content(day) for day in standing.published if day is not standing.day]
    try:
        keep(path, VERSION, content | _content(standing.day) | {"published_days": published})
    except OSError as error:
        log.warning("Cannot write %s: %s. After a restart, the day would be planned anew.", path, error.strerror)


def _day(found: Mapping[str, Any]) -> Day:
    plans = [ParseDict(plan, dispatch_pb2.Plan(), ignore_unknown_fields=True) for plan in found["plans"]]
    return Day(found["end"], plans, **{name: found[name] for name in _PLAIN if name in found})


def _content(day: Day) -> dict[str, object]:
    plans = [MessageToDict(plan, preserving_proto_field_name=True) for plan in day.plans]
    return {"end": day.end, "plans": plans, **{name: getattr(day, name) for name in _PLAIN}}
