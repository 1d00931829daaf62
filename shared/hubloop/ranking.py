"""Choosing among alternatives that are better in different ways."""

import numpy as np
from numpy.typing import ArrayLike

from hubloop.arrays import Floats, Integers

# A criterion whose range is below this share of its values differs only by the solver's noise.
_NOISE = 1e-7


def closeness(criteria: ArrayLike, weights: ArrayLike) -> Floats:
    """The TOPSIS score of each alternative: 1 at the best of every criterion, 0 at the worst.

    `criteria` is alternatives × criteria, lower is better. Each is scaled to its range, so units do not count.
    """
    values, weight = np.asarray(criteria, dtype=float), np.asarray(weights, dtype=float)
    if values.ndim != 2 or weight.shape != values.shape[1:]:
        raise ValueError("Ranking needs a row for each alternative, and a weight for each column.")
    if not (np.isfinite(values).all() and np.isfinite(weight).all() and (weight >= 0).all()):
        raise ValueError("Ranking needs finite criteria, and finite weights of 0 or more.")
    if len(values) < 2:
        return np.ones(len(values))
    telling = (weight > 0) & (np.ptp(values, axis=0) > _NOISE * (1 + np.abs(values).max(axis=0)))
    if not telling.any():
        return np.ones(len(values))
    values, weight = values[:, telling], weight[telling]
    behind = (values - values.min(axis=0)) / np.ptp(values, axis=0)
    to_best, to_worst = (np.linalg.norm(weight * distance, axis=1) for distance in (behind, 1 - behind))
    return np.asarray(to_worst / (to_best + to_worst))


def rank(criteria: ArrayLike, weights: ArrayLike) -> Integers:
    """The alternatives' indices, the best first. Ties go to the lower criteria from left to right, then the earlier."""
    scores = np.round(closeness(criteria, weights), 9)
    return np.lexsort((*np.asarray(criteria, dtype=float).T[::-1], -scores))
