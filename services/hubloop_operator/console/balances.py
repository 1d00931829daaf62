"""The community's flows as the parts of a carrier's balance, which add up to zero in each step."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from hubloop.arrays import Floats
from hubloop.community.fields import ELECTRICITY
from hubloop.report.charts import Trace
from hubloop.report.colours import SUPPLY, asset_colour
from hubloop.v1 import live_pb2
from hubloop_operator.console.words import type_words

_NOTHING_KW = 0.005
_OTHER_COLOUR = "#b9c2cd"


@dataclass(frozen=True)
class Bar:
    name: str
    power_kw: float
    colour: str
    share: float
    """Of its side of the balance."""


def powers_of(flows: Iterable[live_pb2.Flow], carrier: str) -> dict[str, Floats]:
    """By type of asset."""
    return {flow.asset_type: np.array(flow.power_kw) for flow in flows if flow.carrier == carrier}


def balance(powers: dict[str, Floats], carrier: str) -> list[Trace]:
    """What the types leave over is that of assets which are not metered, or are too few to be shown, and losses."""
    traces = [
        Trace(
            "Grid" if (kind, carrier) == ("", ELECTRICITY) else type_words(kind),
            values,
            asset_colour(kind or SUPPLY, carrier),
        )
        # The steadiest lie next to the axis.
        for kind, values in sorted(powers.items(), key=lambda each: (each[0] != "demand", not each[0], each[0]))
    ]
    if powers:
        traces.append(Trace("Other", -np.sum(list(powers.values()), axis=0), _OTHER_COLOUR))
    return [trace for trace in traces if (np.abs(trace.values) > _NOTHING_KW).any()]


def sides(traces: Sequence[Trace]) -> tuple[list[Bar], list[Bar]]:
    """Where the power of the first step comes from and where it goes, the largest first."""

    def side(sign: int) -> list[Bar]:
        parts = [(sign * float(one.values[0]), one) for one in traces if sign * one.values[0] > _NOTHING_KW]
        total = sum(kw for kw, _ in parts)
        return [Bar(one.name, kw, one.colour or "", kw / total) for kw, one in sorted(parts, key=lambda each: -each[0])]

    return side(1), side(-1)
