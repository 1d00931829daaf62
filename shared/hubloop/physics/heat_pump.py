"""A heat pump's coefficient of performance, from the temperatures that it works between, in °C."""

from typing import Literal

import numpy as np

from hubloop.arrays import Floats

# The constant, linear and square terms, and the least lift in the data behind the fit.
_FITS = {"air": (6.81, -0.121, 0.000630, 15.0), "ground": (8.77, -0.150, 0.000734, 20.0)}
_HIGHEST_LIFT = 60.0


def heating_cop(
    source_temperature: Floats, flow_temperature: Floats | float, source: Literal["air", "ground"] = "air"
) -> Floats:
    """By the fits to domestic machines of Staffell et al. (2012, doi:10.1039/C2EE22653G), as PyPSA-Eur quotes them.

        air:     6.81 − 0.121 ΔT + 0.000630 ΔT²    for a lift ΔT from 15 to 60 K
        ground:  8.77 − 0.150 ΔT + 0.000734 ΔT²    from 20 to 60 K

    Below that range the COP stays. Above it, where the parabola would turn up again, it falls as 1 / ΔT, down to 1.
    """
    constant, linear, square, least = _FITS[source]
    lift = np.maximum(flow_temperature - source_temperature, least)
    fitted = np.minimum(lift, _HIGHEST_LIFT)
    cop: Floats = np.maximum((constant + linear * fitted + square * fitted**2) * fitted / lift, 1.0)
    return cop


def cooling_cop(
    sink_temperature: Floats, chilled_temperature: Floats | float, source: Literal["air", "ground"] = "air"
) -> Floats:
    """The same machine run backwards: the cold is the heat that it gives off, less the electricity.

    So this is the heating COP from the chilled water up to the outdoors, less 1, and at least 0.5.
    """
    chilled = np.broadcast_to(chilled_temperature, sink_temperature.shape)
    return np.maximum(heating_cop(chilled, sink_temperature, source) - 1, 0.5)


def flow_temperature(air_temperature: Floats, heating_curve: tuple[tuple[float, float], ...]) -> Floats:
    """Straight between the curve's pairs of an outdoor and a flow temperature, and level beyond its ends."""
    outdoor, flow = np.array(sorted(heating_curve), dtype=np.float64).T
    return np.asarray(np.interp(air_temperature, outdoor, flow))
