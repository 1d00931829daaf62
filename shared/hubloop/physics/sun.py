"""Irradiance on a tilted plane, through pvlib.

The sun stands where it is at the middle of each interval. An interval of more than an hour is cut into parts, over
which its irradiation is spread as under a clear sky, since the sun at one moment says little about a whole day.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from hubloop.arrays import Floats
from hubloop.times import HOUR

# Closer to the horizon, dividing by the cosine turns small errors in the time stamps into a large beam.
_HIGHEST_BEAM_ZENITH = 87.0


@dataclass(frozen=True, eq=False)
class Sky:
    """The sun and its light. Each array has a row for each interval and a column for each part of it."""

    zenith: Floats
    """Degrees from straight up."""
    azimuth: Floats
    """Degrees clockwise from north."""
    extraterrestrial: Floats
    ghi: Floats
    dni: Floats
    dhi: Floats


@dataclass(frozen=True, eq=False)
class Plane:
    """Irradiance on a plane in W/m², with a row for each interval and a column for each part of it."""

    incident: Floats
    transmitted: Floats
    """What passes a glass cover, relative to light that falls on it square."""


def sky(
    start: int,
    step_seconds: int,
    latitude: float,
    longitude: float,
    ghi: Floats | None,
    dni: Floats | None = None,
    dhi: Floats | None = None,
) -> Sky:
    """Completes `ghi = dni × cos(zenith) + dhi`, all in W/m², from `ghi` alone or from any two.

    `ghi` alone is split by the correlation of Erbs, Klein and Duffie (1982), as `pvlib.irradiance.erbs` has it.
    Light that is reported while the sun is down counts as diffuse, so the horizontal plane keeps its energy.
    """
    from pvlib import irradiance

    given = ghi if ghi is not None else dhi if dni is not None else None
    if given is None:
        raise ValueError("The sky needs ghi, or both dni and dhi.")
    zenith, azimuth, day, extraterrestrial = _sun(start, step_seconds, len(given), latitude, longitude)
    height = np.maximum(np.cos(np.radians(zenith)), 0)
    up = zenith < _HIGHEST_BEAM_ZENITH
    # Haurwitz's clear sky, and the beam that goes with it.
    clearness = np.exp(-0.059 / np.maximum(height, 1e-3)) * (height > 0)
    if ghi is None:
        assert dni is not None
        total = _spread(given, height * clearness) + _spread(dni, clearness**3) * height
    else:
        total = _spread(ghi, height * clearness)
    if dhi is not None:
        flat_beam = total - _spread(dhi, height * clearness)
    elif dni is not None:
        flat_beam = _spread(dni, clearness**3) * height
    else:
        flat_beam = total - irradiance.erbs(total.ravel(), zenith.ravel(), day.ravel())["dhi"].reshape(total.shape)
    flat_beam = np.clip(flat_beam, 0, np.minimum(total, extraterrestrial * height)) * up
    return Sky(zenith, azimuth, extraterrestrial, total, flat_beam / np.where(up, height, 1), total - flat_beam)


def on_plane(light: Sky, tilt: float, azimuth: float, albedo: float = 0.2) -> Plane:
    """By the sky of Hay and Davies (1980), and pvlib's physical model of reflection at the cover for the beam.

    `tilt` is in degrees from the horizontal, and `azimuth` in degrees clockwise from north.
    """
    from pvlib import iam, irradiance

    parts = irradiance.get_total_irradiance(
        tilt,
        azimuth,
        light.zenith,
        light.azimuth,
        light.dni,
        light.ghi,
        light.dhi,
        dni_extra=light.extraterrestrial,
        albedo=albedo,
        model="haydavies",
    )
    passed = iam.physical(irradiance.aoi(tilt, azimuth, light.zenith, light.azimuth))
    return Plane(parts["poa_global"], parts["poa_direct"] * passed + parts["poa_diffuse"])


def measured_plane(poa: Floats, start: int, step_seconds: int, place: tuple[float, float] | None = None) -> Plane:
    """From irradiance that is in the plane already. `place`, a latitude and a longitude, spreads it over long steps."""
    if place is None or step_seconds <= HOUR:
        parts = np.maximum(poa, 0)[:, None]
    else:
        parts = _spread(poa, np.maximum(np.cos(np.radians(_sun(start, step_seconds, len(poa), *place)[0])), 0))
    return Plane(parts, parts)


def _spread(means: Floats, shape: Floats) -> Floats:
    """Each interval's mean over its parts in proportion to `shape`, or evenly where that is zero throughout."""
    level = shape.mean(axis=1, keepdims=True)
    shares: Floats = np.divide(shape, level, out=np.ones_like(shape), where=level > 1e-6)
    return np.maximum(means, 0)[:, None] * shares


@lru_cache(maxsize=4)
def _sun(start: int, step_seconds: int, count: int, latitude: float, longitude: float) -> tuple[Floats, ...]:
    """Zenith, azimuth, day of the year and irradiance above the atmosphere, at the middle of each part."""
    import pandas as pd
    from pvlib import irradiance, solarposition

    parts = math.ceil(step_seconds / HOUR)
    middles = start + np.round((np.arange(count * parts) + 0.5) * step_seconds / parts).astype(np.int64)
    times = pd.DatetimeIndex(middles.astype("M8[s]"), tz="UTC")
    position = solarposition.ephemeris(times, latitude, longitude)
    day = times.dayofyear.to_numpy(float)
    columns = position["apparent_zenith"], position["azimuth"], day, irradiance.get_extra_radiation(day)
    return tuple(np.asarray(column, dtype=np.float64).reshape(count, parts) for column in columns)
