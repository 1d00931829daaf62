"""The order in which wishes yield."""

from enum import IntEnum


class Tier(IntEnum):
    """Wishes, from the last to yield to the first."""

    LEVEL = 1
    COMFORT = 2
    DEPARTURE = 3
    DEADLINE = 4
    FINAL_LEVEL = 5
