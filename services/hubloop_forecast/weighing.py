"""How much each model counts, by its recent errors and the lead time."""

import numpy as np

from hubloop.arrays import Floats, Integers
from hubloop_forecast.models import NAMES, PLAIN

# Leads are grouped by these upper ends, in hours.
_LEAD_GROUPS = np.array([0.25, 1.0, 3.0, 8.0, 24.0, np.inf])
GROUP_COUNT = len(_LEAD_GROUPS)
_FOR_MEAN = [NAMES.index(name) for name in (*PLAIN, "linear", "trees")]
_HALF_LIFE_DAYS = 10


def lead_groups(lead_hours: Floats) -> Integers:
    return np.searchsorted(_LEAD_GROUPS, lead_hours, side="right")


def weigh(errors: Floats, age_days: Floats, lead_hours: Floats) -> Floats:
    """Weights for the mean and for the median, by lead group and model, from errors by model, origin and lead.

    The mean's weights minimise the recent squared error of the mix, and the median's its absolute error.
    """
    weights = np.zeros((2, GROUP_COUNT, len(NAMES)))
    groups = lead_groups(lead_hours)
    for group in range(GROUP_COUNT):
        part = errors[:, :, groups == group]
        known = np.isfinite(part[0])
        ages, part = np.broadcast_to(age_days[:, None], known.shape)[known], part[:, known]
        for_mean, for_median = _first_weights(len(_FOR_MEAN)), _first_weights(len(NAMES))
        if part.any():
            recency, days = 0.5 ** ((ages - ages.min()) / _HALF_LIFE_DAYS), min(np.ptp(ages) + 0.1, 2 * _HALF_LIFE_DAYS)
            for_mean = _least_squares_mix(part[_FOR_MEAN], recency, days)
            for _ in range(3):
                misses = np.abs(for_median @ part)
                for_median = _least_squares_mix(part, recency / (misses + 0.2 * misses.mean() + 1e-30), days)
        weights[0, group, _FOR_MEAN], weights[1, group] = for_mean, for_median
    return weights


def _first_weights(count: int) -> Floats:
    """Half each for the last two models, which are the ones fitted for the purpose."""
    return np.append(np.zeros(count - 2), [0.5, 0.5])


def _least_squares_mix(errors: Floats, importance: Floats, days: float) -> Floats:
    """Weights that are not negative and sum to one, with a pull towards the fitted models.

    The pull scales with the best model's error, so a model that is exact takes all the weight.
    """
    from scipy.optimize import nnls

    products = (errors * importance) @ errors.T
    if (worst := products.diagonal().max()) == 0:
        return _first_weights(len(errors))
    pull = products.diagonal().min() / days + 1e-9 * worst
    # Where the weights sum to one, w − w₀ = (I − w₀ 1ᵀ) w. So the whole cost is a quadratic form wᵀ C w, and its least
    # value on the simplex lies along the solution of min wᵀ C w + (1ᵀ w − 1)² over w ≥ 0.
    identity = np.eye(len(errors))
    away = identity - _first_weights(len(errors))[:, None]
    root = np.linalg.cholesky((products + pull * away.T @ away) / worst + 1e-12 * identity).T
    found, _ = nnls(np.vstack([root, np.ones(len(errors))]), np.append(np.zeros(len(errors)), 1.0), maxiter=200)
    return np.asarray(found / found.sum())
