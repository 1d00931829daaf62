"""The models whose forecasts are weighed: some that need no fitting, robust linear ones, and boosted trees.

The fitted ones come in pairs, for the mean and for the median, since a home's load is far from symmetric.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hubloop.arrays import Floats, Integers
from hubloop.times import HOUR
from hubloop_forecast.features import LONGEST_LEAD_HOURS, Features, Past

PLAIN = ("yesterday", "last_week", "held", "carried", "profile", "physics")
NAMES = (*PLAIN, "linear", "trees", "linear_median", "trees_median")
_TRAINING_PAIRS = 12_000
_MEMORY_DAYS = 120
_DAYS_FOR_LINEAR = 4
_DAYS_FOR_TREES = 21
# How the effect of the latest readings fades with the lead time, as time constants in hours.
_FADING_HOURS = np.array([[1.0], [6.0], [48.0]])


@dataclass(frozen=True, eq=False)
class Models:
    informed: bool
    """Whether they see the weather forecast."""
    coefficients: Floats | None = None
    """A row for the mean and one for the median."""
    trees: tuple[Any, Any] | None = None

    def predict(self, features: Features, with_medians: bool = True) -> Floats:
        """A row for each of NAMES. A model that is not fitted yet, or not wanted, repeats a simpler one."""
        if self.coefficients is not None:
            linear = features.profile + self.coefficients @ _linear_terms(features)
        else:
            linear = np.tile(_first_guess(features), (2, 1))
        boosted = linear.copy()
        if self.trees:
            terms = _tree_terms(features)
            for row, trees in enumerate(self.trees[: 1 + with_medians]):
                boosted[row] = features.profile + trees.predict(terms)
        plain = [getattr(features, name) for name in PLAIN]
        return np.array([*plain, linear[0], boosted[0], linear[1], boosted[1]])


def fit_models(past: Past, until: int, informed: bool, with_trees: bool) -> Models:
    """Learn from the targets before the position `until`."""
    frame = past.frame
    origins, targets = _training_pairs(past, until, informed)
    days = len(np.unique(targets // frame.grid.per_day))
    if days < _DAYS_FOR_LINEAR:
        return Models(informed)
    features = past.features(origins, targets, informed)
    change = frame.values[targets] - features.profile
    weights = features.active * 0.5 ** ((until - targets) / frame.grid.per_day / _MEMORY_DAYS)
    if not weights.any():
        return Models(informed)
    coefficients = _fit_linear(_linear_terms(features), change, weights, days)
    if not with_trees or days < _DAYS_FOR_TREES:
        return Models(informed, coefficients)
    terms, change = _tree_terms(features)[features.active], change[features.active]
    trees = _fit_trees(terms, change, "squared_error"), _fit_trees(terms, change, "absolute_error")
    return Models(informed, coefficients, trees)


def _training_pairs(past: Past, until: int, informed: bool) -> tuple[Integers, Integers]:
    """Known targets, each with leads drawn so that the first hours get a good share."""
    frame = past.frame
    usable = np.isfinite(frame.values[:until])
    earliest = max(int(usable.argmax()) + frame.grid.per_day, past.earliest_origin)
    if frame.clear_sky is not None:
        usable &= frame.clear_sky[:until] > 0
    if informed and frame.driver is not None:
        usable &= np.isfinite(frame.driver[:until])
    candidates = np.flatnonzero(usable[earliest:]) + earliest
    random = np.random.default_rng(0)
    targets = np.tile(candidates, 4)
    if len(targets) > _TRAINING_PAIRS:
        targets = np.resize(random.permutation(candidates), _TRAINING_PAIRS)
    leads = (random.random(len(targets)) ** 2 * LONGEST_LEAD_HOURS * HOUR / frame.grid.step).astype(np.int64)
    return np.maximum(targets - leads, earliest), targets


def _first_guess(features: Features) -> Floats:
    """Before any fit: the physics or else the profile, and the last step's surprise fading away."""
    return np.asarray(features.physics + 0.7 * np.exp(-features.lead_hours / 2) * features.recent[0])


def _linear_terms(features: Features) -> Floats:
    fading = np.exp(-features.lead_hours / _FADING_HOURS)
    count = len(features.profile)
    return np.vstack(
        [
            features.profile,
            features.shapes,
            features.weather,
            features.shapes * fading[1],
            features.weather * fading[1],
            (features.latest - features.profile) * fading,
            (features.recent[:, None] * fading).reshape(-1, count),
            np.ones(count),
        ]
    )


def _fit_linear(terms: Floats, change: Floats, weights: Floats, days: int) -> Floats:
    """Ridge regressions with Huber's weights: a wide limit for the mean, and then a narrow one for the median.

    `terms` is overwritten.
    """
    weights = weights / weights.sum()
    scales = np.sqrt(np.einsum("tp,tp,p->t", terms, terms, weights))
    scales[scales <= 1e-6 * scales[0]] = np.inf
    terms /= scales[:, None]
    residuals, found, weighted = change, list[Floats](), np.empty_like(terms)
    for width, rounds in ((2.5, 2), (0.15, 4)):
        for _ in range(rounds):
            limit = width * (weights @ np.abs(residuals)) + 1e-30
            trust = weights * limit / np.maximum(np.abs(residuals), limit)
            trust /= trust.sum()
            # The less the terms leave unexplained, the less they need holding back.
            noise = weights @ residuals**2 / (weights @ change**2 + 1e-30)
            np.multiply(terms, np.sqrt(trust), out=weighted)
            penalty = (noise / days + 1e-6) * np.eye(len(terms))
            coefficients = np.linalg.solve(weighted @ weighted.T + penalty, terms @ (trust * change))
            residuals = change - coefficients @ terms
        if not found:
            # Huber's weights lean towards the median. This puts the mean back.
            coefficients[-1] += weights @ residuals
        found.append(coefficients / scales)
    return np.array(found)


def _tree_terms(features: Features) -> Floats:
    calendar = [features.lead_hours, features.hour, features.weekday, features.day_type]
    levels = [features.profile, features.latest - features.profile]
    return np.vstack([*calendar, *levels, features.shapes, features.recent, features.weather, features.scatter]).T


def _fit_trees(terms: Floats, change: Floats, loss: str) -> Any:
    from sklearn.ensemble import HistGradientBoostingRegressor

    trees = HistGradientBoostingRegressor(
        loss=loss,
        max_iter=40,
        learning_rate=0.13,
        max_leaf_nodes=15,
        min_samples_leaf=50,
        max_features=0.3,
        max_bins=63,
        early_stopping=False,
        random_state=0,
    )
    return trees.fit(terms, change)
