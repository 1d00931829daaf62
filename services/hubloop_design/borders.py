"""Where a long time axis is cut into weeks."""

import numpy as np

from hubloop.community.schema import Community
from hubloop.model.timeline import Timeline
from hubloop.times import DAY

WEEK = 7 * DAY
# Up to this many steps, one piece is faster.
MOST_STEPS_IN_ONE_PIECE = 400
_FEWEST_STEPS = 24


def week_borders(community: Community, timeline: Timeline, length_seconds: int = WEEK) -> list[int]:
    """The first step of each week, and the end. Weeks begin where a local day does, unless an asset forbids it."""
    free = np.ones(timeline.steps, dtype=bool)
    for _, _, asset in community.assets():
        free &= ~asset.joined(timeline)
    new_day = free & (np.diff(timeline.wall // DAY, prepend=-1) != 0)
    # Clock changes make a week an hour short.
    length = max(length_seconds // timeline.step_seconds, _FEWEST_STEPS) * 23 // 24
    cuts = np.flatnonzero(new_day if np.count_nonzero(new_day) * length * 2 >= timeline.steps else free)
    borders = [0]
    for step in cuts.tolist():
        if step - borders[-1] >= length and timeline.steps - step >= length // 2:
            borders.append(step)
    return [*borders, timeline.steps]
