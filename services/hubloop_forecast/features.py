"""What the models see of the past, for pairs of an origin and a target.

Each value is read at a position before its origin, so one frame serves the training, the scoring and the forecast.
"""

from dataclasses import dataclass

import numpy as np

from hubloop.arrays import Flags, Floats, Integers
from hubloop.times import DAY, HOUR
from hubloop_forecast.days import weekdays
from hubloop_forecast.frame import LOOKBACK_DAYS, Frame
from hubloop_forecast.kinds import Kind

LONGEST_LEAD_HOURS = 48
_AGES = np.arange(LOOKBACK_DAYS)
# The weight of each earlier day in a slow and a fast profile.
_MEMORIES = np.array([0.5 ** (_AGES / 9), 0.5 ** (_AGES / 2)])
# The time constants, in hours, of the running means that say how the series has lately been.
_RECENT_HOURS = (0.1, 3.0, 24.0)


@dataclass(frozen=True, eq=False)
class Features:
    """One entry for each pair along the last axis."""

    lead_hours: Floats
    hour: Floats
    weekday: Floats
    day_type: Floats
    profile: Floats
    """The weighted mean of the same time on earlier days, leaning to days of the same type."""
    yesterday: Floats
    last_week: Floats
    latest: Floats
    held: Floats
    """`latest`. The sun does not stand still, so a solar plant holds its share of the usual output instead."""
    carried: Floats
    """`yesterday`, moved by how the last hours differed from the day before."""
    shapes: Floats
    """Other guesses from earlier days, each less `profile`."""
    recent: Floats
    """How the last step, hours and day differed from the usual, from the day before and from the week before."""
    weather: Floats
    """Empty without a driver."""
    physics: Floats
    """The driver's own forecast of the series, corrected by the past. `profile` where there is none."""
    scatter: Floats
    """Measures of how much the series varies, from which the size of an error is predicted."""
    ceiling: Floats
    active: Flags
    """False where the value is certain to be zero."""


class Past:
    """A frame with the running means that all pairs share."""

    def __init__(self, frame: Frame) -> None:
        self.frame = frame
        self.earliest_origin = (LOOKBACK_DAYS + 1) * frame.grid.per_day
        self._reach = max(HOUR // frame.grid.step, 1)
        self._smooth = _centred_mean(frame.values, self._reach)
        values, per_day = frame.values[: frame.now], frame.grid.per_day
        usual = _earlier_days(values, per_day, largest=frame.kind is Kind.SOLAR)
        changes = values - np.array([usual, _shifted(values, per_day), _shifted(values, 7 * per_day)])
        known = np.isfinite(changes)
        changes[~known] = 0.0
        reference = np.where(known[0], np.abs(usual), 0.0)
        signals = np.vstack([changes, known, reference, np.abs(changes[0])])
        running = np.array([_running_mean(signals, hours * HOUR / frame.grid.step) for hours in _RECENT_HOURS])
        # The small terms let a change fade over a gap or a night.
        self._changes = running[:, :3] / (running[:, 3:6] + 0.01)
        self._ratios = running[:, 0] / (running[:, 6] + 0.03 * running[-1, 6] + 1e-12)
        self._unrest = running[-1, 7] / (running[-1, 3] + 0.01)
        self._latest = np.maximum.accumulate(np.where(np.isfinite(values), np.arange(len(values)), 0))

    def features(self, origins: Integers, targets: Integers, informed: bool) -> Features:
        """`informed` lets the models see the driver at the target."""
        frame, per_day = self.frame, self.frame.grid.per_day
        days_back = (targets - origins) // per_day + 1
        lags = targets - per_day * (days_back + _AGES[:, None])
        earlier, smooth = frame.values[lags], self._smooth[lags]
        # A mean around yesterday's value may reach past the origin.
        smooth[0] = np.where(lags[0] + self._reach < origins, smooth[0], earlier[0])
        if frame.clear_sky is not None:
            margin = 0.05 * frame.clear_sky[targets] + 0.02 * frame.clear_sky[targets - per_day // 2] + 1e-3
            earlier *= np.minimum((frame.clear_sky[targets] + margin) / (frame.clear_sky[lags] + margin), 1.5)
        known = np.isfinite(earlier)
        earlier, smooth = np.where(known, earlier, 0.0), np.where(known, smooth, 0.0)
        last = origins - 1
        latest = frame.values[self._latest[last]]

        counts = _MEMORIES @ known
        fallback = frame.prior[targets]
        slow, fast = (_MEMORIES @ earlier + 1e-9 * fallback) / (counts + 1e-9)
        same_type = known & (frame.day_types[lags] == frame.day_types[targets])
        typed = (_MEMORIES @ (earlier * same_type) + 0.02 * slow) / (_MEMORIES @ same_type + 0.02)
        profile = typed[0] if frame.kind.follows_people else slow
        filled = np.where(known, earlier, profile)
        weekly = same_type & ((days_back + _AGES[:, None]) % 7 == 0)
        pairs, week_back = np.arange(len(targets)), -days_back % 7
        last_week = np.where(weekly[week_back, pairs], earlier[week_back, pairs], profile)
        ordered = np.sort(filled[:15], axis=0)
        shapes = [
            filled[0],
            last_week,
            slow,
            fast,
            typed[1],
            *(_MEMORIES @ smooth + 1e-9 * fallback) / (counts + 1e-9),
            np.where(known[0], smooth[0], profile),
            ((earlier * weekly).sum(axis=0) + 0.01 * profile) / (weekly.sum(axis=0) + 0.01),
            ordered[3],
            ordered[7],
            ordered[-2],
        ]

        solar = frame.kind is Kind.SOLAR
        scaled = np.clip(self._ratios[:, last], -1, 2) * (ordered[-1] if solar else np.abs(profile))
        changes = self._changes[:, :, last].reshape(-1, len(targets))
        if solar:
            changes = np.array([ordered[-1] * np.clip(self._ratios[0, last], -1, 2) * (latest > 0), changes[1]])
        latest = np.where(np.isfinite(latest), latest, profile)
        deviation = _MEMORIES[0] @ (np.abs(earlier - profile) * same_type) / (_MEMORIES[0] @ same_type + 0.02)
        weather, physics = self._weather(targets, lags, earlier, known, profile, informed)
        ceiling = self._ceiling(targets, earlier, known)
        numbers = frame.first + targets
        return Features(
            lead_hours=np.minimum((targets - origins) * frame.grid.step / HOUR, LONGEST_LEAD_HOURS),
            hour=numbers % per_day * frame.grid.step / HOUR,
            weekday=(weekdays(numbers * frame.grid.step // DAY) * frame.kind.follows_people).astype(float),
            day_type=frame.day_types[targets].astype(float),
            profile=profile,
            yesterday=filled[0],
            last_week=last_week,
            latest=latest,
            held=profile + scaled[0] if solar else latest,
            carried=filled[0] + (0 if solar else (self._changes[0, 1, last] + self._changes[1, 1, last]) / 2),
            shapes=np.array(shapes) - profile,
            recent=np.vstack([scaled, changes]),
            weather=weather,
            physics=physics,
            scatter=np.array([deviation, ordered[-1] if solar else self._unrest[last]]),
            ceiling=ceiling,
            active=ceiling > 0,
        )

    def _weather(
        self, targets: Integers, lags: Integers, earlier: Floats, known: Flags, profile: Floats, informed: bool
    ) -> tuple[Floats, Floats]:
        driver, kind = self.frame.driver, self.frame.kind
        if driver is None:
            return np.empty((0, len(targets))), profile
        before = driver[lags]
        both = known & np.isfinite(before)
        before = np.where(both, before, 0.0)
        count = _MEMORIES[0] @ both
        # Without a forecast, yesterday's weather is the best word on tomorrow's.
        expected = driver[targets if informed else lags[0]]
        usual = np.where(count > 0, _MEMORIES[0] @ before / (count + 1e-12), np.nan_to_num(expected))
        expected = np.where(np.isfinite(expected), expected, usual)
        yesterday = np.where(both[0], before[0], usual)
        physics = profile
        if informed and kind in (Kind.SOLAR, Kind.WIND):
            # The plant's measured share of what the physics promised, which starts from 1.
            doubt = 0.3 * usual + 1e-9
            physics = expected * (_MEMORIES[0] @ (earlier * both) + doubt) / (_MEMORIES[0] @ before + doubt)
        elif informed and kind is Kind.TEMPERATURE:
            physics = expected + _MEMORIES[0] @ (earlier * both - before) / (count + 1)
        rows = [physics - profile, expected - usual, expected - yesterday]
        if kind.follows_people:
            # Heating and cooling set in on either side of a mild day, and scale with the usual load of the hour.
            for sign, threshold in ((-1, 15.0), (1, 20.0)):
                now, then, last = (np.maximum(sign * (t - threshold), 0) for t in (expected, usual, yesterday))
                rows += [now - then, now - last, (now - then) / (then + 3) * profile]
        return np.array(rows), physics

    def _ceiling(self, targets: Integers, earlier: Floats, known: Flags) -> Floats:
        frame = self.frame
        if frame.kind is not Kind.SOLAR:
            return np.full(len(targets), frame.ceiling)
        if frame.clear_sky is not None:
            return np.where(frame.clear_sky[targets] > 0, frame.ceiling, 0.0)
        # With no place to put the sun, night is when the plant has given nothing so far.
        return np.where((earlier.max(axis=0) > 0) | ~known.any(axis=0), frame.ceiling, 0.0)


def _shifted(values: Floats, by: int) -> Floats:
    return np.concatenate([np.full(by, np.nan), values[:-by]])


def _earlier_days(values: Floats, per_day: int, largest: bool) -> Floats:
    """The mean, or the largest, of the same time on the seven days before."""
    padded = np.concatenate([np.full(7 * per_day, np.nan), values])
    days = np.array([padded[day * per_day : day * per_day + len(values)] for day in range(7)])
    if largest:
        return np.asarray(np.fmax.reduce(days, axis=0))
    known = np.isfinite(days)
    counts = known.sum(axis=0)
    return np.asarray(np.where(known, days, 0.0).sum(axis=0) / np.where(counts > 0, counts, np.nan))


def _centred_mean(values: Floats, reach: int) -> Floats:
    known, window = np.isfinite(values), np.ones(2 * reach + 1)
    counts = np.convolve(known, window, mode="same")
    return np.asarray(np.convolve(np.where(known, values, 0.0), window, mode="same") / np.maximum(counts, 1))


def _running_mean(signals: Floats, steps: float) -> Floats:
    """mean − kept × the mean before = (1 − kept) × signal. `scipy.signal` would take a second to import for this."""
    from scipy.linalg.lapack import dtbtrs

    kept = np.exp(-1 / steps)
    bands = np.full((2, signals.shape[1]), -kept, order="F")
    return np.asarray(dtbtrs(bands, (1 - kept) * signals.T, uplo="L", diag="U", overwrite_b=True)[0].T)
