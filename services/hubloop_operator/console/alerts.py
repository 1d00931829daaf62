"""What needs an operator's attention now."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from hubloop.spelling import counted, listed
from hubloop.times import local
from hubloop.v1 import hub_pb2, live_pb2, market_pb2

_NEAR = 0.05
"""The share of a limit within which the connection counts as full."""
_TOLERANCE_KW = 0.01


@dataclass(frozen=True)
class Alert:
    level: Literal["bad", "warn"]
    text: str


@dataclass(frozen=True)
class Headroom:
    """In the direction in which the power flowed."""

    direction: str
    power_kw: float
    limit_kw: float | None

    @property
    def left_kw(self) -> float | None:
        return None if self.limit_kw is None else self.limit_kw - self.power_kw

    @classmethod
    def of(cls, cycle: live_pb2.CycleTotals) -> "Headroom":
        if cycle.metered_kw >= 0:
            return cls("import", cycle.metered_kw, cycle.import_limit_kw if cycle.HasField("import_limit_kw") else None)
        return cls("export", -cycle.metered_kw, cycle.export_limit_kw if cycle.HasField("export_limit_kw") else None)


def alerts_of(
    live: live_pb2.GetLiveResponse,
    metered: Sequence[live_pb2.CycleTotals],
    parts: Sequence[hub_pb2.PartHealth],
    stale: Sequence[str],
) -> list[Alert]:
    """The worst first. `stale` names the devices that have fallen silent."""
    found = [*_of_loop(live), *_of_connection(metered, live.timezone)]
    found += [Alert("bad", f"No answer from {part.name}.") for part in parts if not part.healthy]
    if silent := live.members - live.reporting:
        found.append(Alert("warn", f"No readings came from {silent} of {counted(live.members, 'member')}."))
    if stale:
        found.append(Alert("warn", f"No longer reporting: {listed(stale, 5)}."))
    return sorted(found, key=lambda alert: alert.level)


def _of_loop(live: live_pb2.GetLiveResponse) -> Iterator[Alert]:
    if live.now > live.clearing.cycle + 2 * live.cycle_seconds:
        yield Alert("bad", f"No cycle has ended since the one at {local(live.clearing.cycle, live.timezone):%H:%M}.")
    if live.problem:
        yield Alert("bad", live.problem)
    elif live.clearing.ending == market_pb2.ENDING_DEADLINE:
        yield Alert("warn", "The latest price rounds ran out of time.")
    if not live.HasField("bid"):
        yield Alert("warn", "There is no plan for today. Members still share and keep the limits.")
    elif live.bid.provisional:
        yield Alert("warn", "Today's plan is provisional until the day's prices come.")
    if live.clearing.plan_rank:
        yield Alert("warn", "Members cannot meet the day's first plan, and follow another of its front.")


def _of_connection(metered: Sequence[live_pb2.CycleTotals], timezone: str) -> Iterator[Alert]:
    beyond = [cycle for cycle in metered if (Headroom.of(cycle).left_kw or 0) < -_TOLERANCE_KW]
    if beyond:
        room, when = Headroom.of(beyond[-1]), local(beyond[-1].clearing.cycle, timezone)
        text = f"The {room.direction} was {-(room.left_kw or 0):.1f} kW over its limit at {when:%H:%M}."
        more = f" Limits were passed in {len(beyond)} cycles of the last 24 hours." * (len(beyond) > 1)
        yield Alert("bad" if beyond[-1] is metered[-1] else "warn", text + more)
    if metered and (room := Headroom.of(metered[-1])).limit_kw and 0 <= (room.left_kw or 0) < _NEAR * room.limit_kw:
        yield Alert("warn", f"The {room.direction} is within {_NEAR:.0%} of its limit.")
