"""Sort periods into groups, through tsam, and give each group one profile."""

import warnings

import numpy as np

from hubloop.arrays import Floats, Integers
from hubloop.errors import InputError

# The memory that each needs grows with the square of the number of periods.
MOST_PERIODS = {"hierarchical": 10_000, "k-means": 10_000, "k-medoids": 3_000}
# tsam solves k-medoids as a MILP, which for a year of days takes minutes.
_MOST_EXACT = 60


def representatives(features: Floats, weights: Floats, count: int, method: str) -> Integers:
    """For each period, the index of the most central one in its group. `features` is by feature, period and step.

    There are `count` groups, or fewer where fewer periods differ.
    """
    periods = features.shape[1]
    if count >= periods:
        return np.arange(periods)
    points = features.transpose(1, 2, 0).reshape(periods, -1)
    _, first, twins = np.unique(points.round(9), axis=0, return_index=True, return_inverse=True)
    if count >= len(first):
        return np.asarray(first[twins.ravel()])
    if periods > MOST_PERIODS[method]:
        raise InputError(
            f"{method} takes at most {MOST_PERIODS[method]:,} periods, and the time axis has {periods:,}. "
            f"Give a longer --period{', or another --cluster-method' if method == 'k-medoids' else ''}."
        )
    if method == "k-medoids" and periods > _MOST_EXACT:
        start = np.unique(_by_tsam(features, weights, count, "hierarchical"))
        return _swapped((features.transpose(1, 2, 0) * np.sqrt(weights)).reshape(periods, -1), start)
    return _by_tsam(features, weights, count, method)


def _swapped(points: Floats, medoids: Integers) -> Integers:
    """Each point's medoid, once no exchange of a medoid for another point shortens the summed distance."""
    from scipy.spatial.distance import pdist, squareform

    distances, improved = squareform(pdist(points)), True
    while improved:
        improved = False
        for slot in range(len(medoids)):
            without = distances[np.delete(medoids, slot)].min(axis=0, initial=np.inf)
            totals = np.minimum(distances, without).sum(axis=1)
            if totals.min() < totals[medoids[slot]] * (1 - 1e-9):
                medoids[slot], improved = totals.argmin(), True
    return np.asarray(medoids[distances[medoids].argmin(axis=0)])


def _by_tsam(features: Floats, weights: Floats, count: int, method: str) -> Integers:
    import pandas as pd
    import tsam
    from threadpoolctl import threadpool_limits

    _, periods, steps = features.shape
    methods = {"k-means": tsam.KMeans(n_init=30, random_state=0), "k-medoids": tsam.KMedoids()}
    names = [f"{index:05}" for index in range(len(weights))]
    # Only the number of steps in a period matters here, so each is passed off as an hour.
    hours = pd.date_range("2001-01-01", periods=periods * steps, freq="h")
    # Sums over several threads round differently from run to run. tsam warns of profiles that are not used here.
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        found = tsam.aggregate(
            pd.DataFrame(features.reshape(len(names), -1).T, hours, names),
            count,
            period_duration=steps,
            temporal_resolution=1.0,
            cluster=tsam.ClusterConfig(method=methods.get(method, method), representation="medoid"),
            # tsam normalises the periods that it is given, and multiplies by the weights before it squares.
            weights=dict(zip(names, (np.sqrt(weights) * np.ptp(features, axis=(1, 2)) + 1e-6).tolist(), strict=True)),
            preserve_column_means=False,
        ).clustering
    return np.array([found.cluster_centers[group] for group in found.cluster_assignments], dtype=np.int64)


def with_group_mean(profile: Floats, group: Floats) -> Floats:
    """One period's profile, stretched to have the mean of its group without leaving the group's range.

    It is scaled from the group's lowest value. What the group's highest cuts off is made up at the steps where other
    periods lie higher, so PV stays dark at night. `group` has a row for each period.
    """
    low, target = float(group.min()), float(group.mean())
    if (above := float(profile.mean()) - low) > 0 and len(group) > 1:
        profile = np.minimum(low + (profile - low) * (target - low) / above, group.max())
    room = np.maximum(group.max(axis=0) - profile, 0)
    missing = target - float(profile.mean())
    return profile + room * min(missing / float(room.mean()), 1) if missing > 0 and room.any() else profile
