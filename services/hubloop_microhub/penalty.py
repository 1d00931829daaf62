"""What a round asks of one member, as a single convex curve."""

import numpy as np

from hubloop.arrays import Floats
from hubloop.live.curve import Curve
from hubloop.v1 import market_pb2

_CORNERS = np.array([0.0, 0.01, 0.04, 0.12, 0.35, 1.0])
"""Where the penalty touches its parabola, in units of the member's scale. Straight lines keep the bid an LP."""
_SLOPES = (_CORNERS[:-1] + _CORNERS[1:]) / 2
_KINKS = np.concatenate([-_CORNERS[-2:0:-1], _CORNERS[:-1]])[:, None]
_RISES = np.diff(np.concatenate([-_SLOPES[::-1], _SLOPES]))[:, None]
_BEYOND_STEP_LIMIT = 10.0
"""As a multiple of the price scale. The limit is soft, since a forecast may move further than it."""


def curve_for(asked: market_pb2.Round, curve: Curve, last_kw: Floats, scale_kw: float, price_scale: float) -> Curve:
    if asked.step_limit > 0:
        step_kw, price = asked.step_limit * scale_kw, _BEYOND_STEP_LIMIT * price_scale
        curve = curve.above(last_kw + step_kw, price).below(last_kw - step_kw, price)
    if asked.stiffness:
        stiffness, anchor_kw = np.array(asked.stiffness), last_kw - np.array(asked.shift) * scale_kw
        curve = Curve(
            curve.price - stiffness * _SLOPES[-1],
            np.concatenate([curve.at_kw, anchor_kw + _KINKS * scale_kw]),
            np.concatenate([curve.by, stiffness * _RISES]),
        )
    return curve


def is_sound(asked: market_pb2.Round, steps: int) -> bool:
    if len(asked.stiffness) != len(asked.shift) or len(asked.stiffness) not in (0, steps):
        return False
    return (
        bool(np.isfinite([*asked.stiffness, *asked.shift, asked.step_limit]).all())
        and min(asked.stiffness, default=0) >= 0
    )
