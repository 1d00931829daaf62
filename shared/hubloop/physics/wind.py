"""The output of a wind turbine, from the wind speed at some other height."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hubloop.arrays import Floats

PowerCurve = Sequence[tuple[float, float]]
"""Pairs of a speed at the hub in m/s and a share of rated power. Outside the first and the last, the turbine stands."""


@dataclass(frozen=True)
class Turbine:
    hub_height: float
    """In metres."""
    shear: float
    """The exponent by which the speed grows with height."""
    power_curve: PowerCurve


def cubic_curve(cut_in: float, rated: float, cut_out: float) -> PowerCurve:
    """`(speed / rated)³` from `cut_in` up to `rated`, and full power from there to `cut_out`."""
    rising = [(speed, (speed / rated) ** 3) for speed in np.linspace(cut_in, rated, 29).tolist()]
    return (*rising, (cut_out, 1.0))


# NREL's reference turbines from the 2020 Annual Technology Baseline, as atlite lists them (CC BY 4.0): 4 MW on land,
# whose curve is a cube, and 12 MW at sea. A floating turbine differs from a fixed one in its cost alone.
_AT_SEA_MW = {3: 0, 4: 0.58, 5: 0.985, 6: 1.802, 7: 3.03, 8: 4.669, 9: 6.72, 10: 9.182, 11: 12, 25: 12}
_AT_SEA = Turbine(136.0, 0.11, tuple((speed, power / 12) for speed, power in _AT_SEA_MW.items()))
TURBINES = {"onshore": Turbine(110.0, 1 / 7, cubic_curve(3.0, 9.75, 25.0)), "offshore": _AT_SEA, "floating": _AT_SEA}

# Hourly speeds over a year spread as Rayleigh's distribution does, and forget their past in about a day.
_YEARLY_SPREAD = math.sqrt(4 / math.pi - 1)
_MEMORY_HOURS = 24.0
_QUANTILES = (np.arange(48) + 0.5) / 48


def speed_at(speed: Floats, from_height: float, to_height: float, shear: float) -> Floats:
    """The power law: `speed × (to_height / from_height)^shear`."""
    return speed * math.pow(to_height / from_height, shear)


def wind_output(hub_speed: Floats, power_curve: PowerCurve, step_hours: float = 1.0, losses: float = 0.0) -> Floats:
    """The mean over each interval in kW per kW, from the mean speed at the hub in m/s.

    Up to an hour, that is the curve at the mean speed. Within a longer interval the speed varies, so the curve is
    averaged over a Weibull distribution about the mean, whose width grows with the interval towards Rayleigh's.
    """
    speeds, shares = np.array(power_curve, dtype=np.float64).T
    within = hub_speed[:, None] * _relative_speeds(step_hours)
    output: Floats = np.interp(within, speeds, shares, left=0, right=0).mean(axis=1) * (1 - losses)
    return output


def _relative_speeds(step_hours: float) -> Floats:
    """Equally likely speeds within an interval, over their mean."""
    if step_hours <= 1:
        return np.ones(1)
    # The share of a first-order process's variance that a mean over this many memories hides.
    memories = (step_hours - 1) / _MEMORY_HOURS
    hidden = 1 - 2 * (memories + math.expm1(-memories)) / memories**2
    # A Weibull distribution of shape k has a relative spread close to k^(−1/1.086).
    speeds: Floats = (-np.log1p(-_QUANTILES)) ** ((_YEARLY_SPREAD * math.sqrt(max(hidden, 0))) ** 1.086)
    return speeds / float(speeds.mean())
