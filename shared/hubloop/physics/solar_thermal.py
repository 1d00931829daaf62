"""The heat from a solar collector, by the steady-state efficiency curve of its ISO 9806 test."""

import numpy as np

from hubloop.arrays import Floats
from hubloop.physics.sun import Plane

PEAK_KW_PER_M2 = 0.7
"""The convention by which a collector's area counts as peak power."""


def collector_output(
    plane: Plane,
    air_temperature: Floats,
    fluid_temperature: Floats | float = 50.0,
    *,
    optical_efficiency: float = 0.739,
    linear_loss: float = 3.51,
    quadratic_loss: float = 0.017,
) -> Floats:
    """The mean over each interval, in kW per kW peak.

        output = max(0, η0 G − a1 ΔT − a2 ΔT²) / 700 W/m²,    ΔT = max(0, fluid_temperature − air_temperature)

    G is the transmitted irradiance in W/m², a1 the `linear_loss` in W/m²K and a2 the `quadratic_loss` in W/m²K².
    The defaults are those of a flat plate, per m² of gross area: the Chappée SOL 200 LH, CENER test 30.4062.0 (2022).
    """
    above = np.maximum(fluid_temperature - air_temperature, 0)[:, None]
    gain = optical_efficiency * plane.transmitted - linear_loss * above - quadratic_loss * above**2
    output: Floats = np.maximum(gain, 0).mean(axis=1) / (1000 * PEAK_KW_PER_M2)
    return output
