"""What a round asks of one member, as a single convex curve."""

from itertools import pairwise

import numpy as np

from hubloop.arrays import Floats
from hubloop.live.curve import Curve
from hubloop.v1 import market_pb2

_CORNERS = (0.0, 0.01, 0.04, 0.12, 0.35, 1.0)
"""Where the penalty touches its parabola, in units of the member's scale. Straight lines keep the bid an LP."""
_BEYOND_STEP_LIMIT = 10.0
"""As a multiple of the price scale. The limit is soft, since a forecast may move further than it."""


def curve_for(asked: market_pb2.Round, curve: Curve, last_kw: Floats, scale_kw: float, price_scale: float) -> Curve:
    if asked.step_limit > 0:
        step_kw, price = asked.step_limit * scale_kw, _BEYOND_STEP_LIMIT * price_scale
        curve = curve.above(last_kw + step_kw, price).below(last_kw - step_kw, price)
    if asked.stiffness:
        stiffness, anchor_kw = np.array(asked.stiffness), last_kw - np.array(asked.shift) * scale_kw
        slopes = [(near + far) / 2 for near, far in pairwise(_CORNERS)]
        curve = curve.around(anchor_kw, stiffness * slopes[0])
        for corner, (before, after) in zip(_CORNERS[1:], pairwise(slopes), strict=False):
            rise = stiffness * (after - before)
            curve = curve.above(anchor_kw + corner * scale_kw, rise).below(anchor_kw - corner * scale_kw, rise)
    return curve


def is_sound(asked: market_pb2.Round, steps: int) -> bool:
    if len(asked.stiffness) != len(asked.shift) or len(asked.stiffness) not in (0, steps):
        return False
    return (
        bool(np.isfinite([*asked.stiffness, *asked.shift, asked.step_limit]).all())
        and min(asked.stiffness, default=0) >= 0
    )
