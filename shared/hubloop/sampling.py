"""Seeded samples for Monte Carlo runs, and the spread of what comes out of them."""

import hashlib
from collections.abc import Mapping, Sequence

import numpy as np

from hubloop.arrays import Floats
from hubloop.errors import InputError

MOST_SAMPLES = 10_000
_NOTHING = 1e-6


def factors(spreads: Mapping[str, float], samples: int, seed: int) -> list[dict[str, float]]:
    """For each sample, a factor for each name, uniform between 1 − spread and 1 + spread.

    It is a Latin hypercube: each name has one factor in each of `samples` equal parts of its range. A name's factors
    follow from the seed and the name alone, so they stay the same when other names come or go.
    """
    if not 2 <= samples <= MOST_SAMPLES:
        raise InputError(f"A Monte Carlo run has from 2 to {MOST_SAMPLES:,} samples, not {samples}.")
    drawn = {}
    for name, spread in spreads.items():
        if not 0 <= spread <= 1:
            raise InputError(f"The spread of {name} is {spread:g}; it must be a share between 0 and 1.")
        # Unlike the newer generators, RandomState keeps its numbers from one numpy to the next.
        random = np.random.RandomState(np.frombuffer(hashlib.sha256(f"{seed} {name}".encode()).digest(), "<u4"))
        shares = (random.permutation(samples) + random.random_sample(samples)) / samples
        drawn[name] = (1 + spread * (2 * shares - 1)).tolist()
    return [{name: values[index] for name, values in drawn.items()} for index in range(samples)]


def spread_of(values: Floats | Sequence[float]) -> dict[str, float]:
    """`mean`, `std`, `min`, `p10`, `median`, `p90` and `max` of one or more outcomes."""
    numbers = np.asarray(values, dtype=float)
    quantiles = np.quantile(numbers, [0, 0.1, 0.5, 0.9, 1]).tolist()
    moments = {"mean": float(numbers.mean()), "std": float(numbers.std(ddof=1)) if len(numbers) > 1 else 0.0}
    return moments | dict(zip(("min", "p10", "median", "p90", "max"), quantiles, strict=True))


def share_chosen(sizes: Floats | Sequence[float]) -> float:
    """The share of the samples in which something is built."""
    return float(np.mean(np.asarray(sizes, dtype=float) > _NOTHING))
