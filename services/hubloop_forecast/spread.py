"""Quantiles and sample paths, calibrated on recent errors.

An error is a size times a standard error. The size is predicted from the forecast's level and the series' scatter; the
standard errors keep their observed distribution, skew and all, in each group of lead times.
"""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from hubloop.arrays import Floats, Integers
from hubloop_forecast.weighing import GROUP_COUNT, lead_groups

# The distribution is tabulated at these values of a standard normal variable.
_SCORES = np.linspace(-3.0, 3.0, 61)
_LEVELS = np.array([NormalDist().cdf(score) for score in _SCORES])
# Until errors are known: a log-normal with median 0, and a size of this share of the level.
_FIRST_TABLE = 2.5 * (np.exp(0.5 * _SCORES) - 1)
_FIRST_SIZES = np.array([0.5, 0.0, 0.3, 0.0])
# The first guess counts as much as the errors of this many days.
_FIRST_DAYS = 1.0


@dataclass(frozen=True, eq=False)
class Spread:
    sizes: Floats
    """Coefficients of the two measures of scatter, the level, and 1."""
    tables: Floats
    """The standard error by lead group, at each of `_SCORES`."""
    trust: float
    """From 0 to 1, how far the calibration has replaced the first guess."""
    origins: Integers
    scores: NDArray[np.float32]
    """Past errors as standard normal values, by origin and lead. 0 where unknown."""

    def values(self, median: Floats, scatter: Floats, lead_hours: Floats, scores: Floats) -> Floats:
        """The values, by row and step, that lie at the given standard normal scores."""
        terms = _size_terms(median, scatter)
        position = (np.clip(scores, -3, 3) + 3) * 10
        below = np.minimum(position.astype(np.int64), len(_SCORES) - 2)
        groups, share = lead_groups(lead_hours), position - below
        learnt = self.tables[groups, below] * (1 - share) + self.tables[groups, below + 1] * share
        first = np.interp(scores, _SCORES, _FIRST_TABLE) * (_FIRST_SIZES @ terms)
        return np.asarray(median + self.trust * learnt * (self.sizes @ terms) + (1 - self.trust) * first)

    def draw(self, number: int, per_day: int, leads: Integers, count: int, seed: int) -> Floats:
        """Standard normal scores for `count` paths from the origin with the grid's `number`.

        A path is a random sum of past days' errors, so it has their correlation in time. A day's factor depends only
        on its date and the path, so series that erred together on those days do so in the paths. A little noise of the
        series' own, seeded by `seed`, stands in where errors are few.
        """
        apart = np.abs((self.origins - number + per_day // 2) % per_day - per_day // 2)
        alike = np.flatnonzero(apart <= apart.min(initial=per_day))
        days_ago, unique = np.unique(np.round((number - self.origins[alike]) / per_day), return_index=True)
        length = self.scores.shape[1]
        past = self.scores[alike[unique]][:, leads % length].astype(float)
        pairs = (count + 1) // 2
        paths = _wander(pairs, leads / per_day, seed)
        for block in np.unique(leads // length):
            factors = np.random.default_rng([number // per_day % 2**32, block]).standard_normal((pairs, 64))
            within = leads // length == block
            paths[:, within] += factors[:, days_ago.astype(np.int64) % 64] @ past[:, within]
        # Each path is followed by its mirror image, so that even a few of them are balanced.
        paths = np.stack([paths, -paths], axis=1).reshape(-1, len(leads))[:count]
        return np.asarray(paths / np.sqrt(1 + (past**2).sum(axis=0)))


def normal_scores(levels: tuple[float, ...]) -> Floats:
    return np.array([NormalDist().inv_cdf(level) for level in levels])


def calibrate(
    errors: Floats, medians: Floats, scatter: Floats, origins: Integers, age_days: Floats, lead_hours: Floats
) -> Spread:
    """From the errors of the weighed median (the outcome less it), by origin and lead."""
    from scipy.optimize import nnls

    known = np.isfinite(errors)
    tables, scores = np.zeros((GROUP_COUNT, len(_SCORES))), np.zeros(errors.shape, dtype=np.float32)
    if not known.any():
        return Spread(np.zeros(4), tables, 0.0, origins, scores)
    terms, misses = _size_terms(medians[known], scatter[:, known]), errors[known]
    recency = np.broadcast_to(0.5 ** (age_days[:, None] / 21), errors.shape)[known]
    # A term that has been next to zero so far, as the scatter of a single day is, must not get a huge coefficient.
    penalty = np.diag([1.0, 1.0, 1.0, 0.0]) * 0.05 * np.sqrt(recency @ misses**2)
    rows = np.vstack([(terms * recency**0.5).T, penalty])
    sizes, _ = nnls(rows, np.append(np.abs(misses) * recency**0.5, np.zeros(4)), maxiter=200)
    # A floor keeps errors at a level near zero from becoming huge standard errors.
    sizes[-1] += 0.02 * np.abs(misses).mean() + 1e-12
    standard = misses / (sizes @ terms)
    groups = np.broadcast_to(lead_groups(lead_hours), errors.shape)[known]
    normal = np.zeros(len(standard))
    for group in range(GROUP_COUNT):
        within = np.flatnonzero(groups == group)
        if len(within) < 8:
            within = np.flatnonzero(groups <= max(group + 1, groups.min()))
        within = within[np.argsort(standard[within], kind="stable")]
        ranks = (np.cumsum(recency[within]) - recency[within] / 2) / recency[within].sum()
        tables[group] = np.interp(_LEVELS, ranks, standard[within])
        # The median has models of its own, so the middle of the table is bent to pass through it.
        bent = tables[group] - tables[group, len(_SCORES) // 2] * np.maximum(1 - np.abs(_SCORES), 0)
        tables[group] = np.sort(np.where(_SCORES < 0, np.minimum(bent, 0), np.maximum(bent, 0)))
        own = groups[within] == group
        normal[within[own]] = np.interp(ranks[own], _LEVELS, _SCORES)
    scores[known] = normal
    days = float(np.ptp(age_days[known.any(axis=1)]))
    return Spread(sizes, tables, days**2 / (days**2 + _FIRST_DAYS**2), origins, scores)


def _size_terms(median: Floats, scatter: Floats) -> Floats:
    return np.vstack([scatter, np.abs(median), np.ones(len(median))])


def _wander(count: int, lead_days: Floats, seed: int) -> Floats:
    """Standard normal paths that forget their past with a time constant of four hours."""
    paths = np.random.default_rng(seed).standard_normal((count, len(lead_days)))
    for step, kept in enumerate(np.exp(-6 * np.abs(np.diff(lead_days))), start=1):
        paths[:, step] = kept * paths[:, step - 1] + np.sqrt(1 - kept**2) * paths[:, step]
    return paths
