"""Failures as a Poisson process."""

import math
from collections.abc import Sequence

from hubloop.model.timeline import YEAR_HOURS


def expected_count(rate: float, window_hours: float) -> float:
    """`rate` is in failures a year."""
    return rate * window_hours / YEAR_HOURS


def probability(rate: float, window_hours: float) -> float:
    """Of exactly one failure: n × e^−n, where n is the expected count."""
    count = expected_count(rate, window_hours)
    return count * math.exp(-count)


def risk(probabilities: Sequence[float], damages: Sequence[float]) -> float:
    return sum(chance * damage for chance, damage in zip(probabilities, damages, strict=True))
