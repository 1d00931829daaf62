"""The output of a PV plant, by the PVWatts model as pvlib has it."""

import numpy as np

from hubloop.arrays import Floats
from hubloop.physics.sun import Plane


def pv_output(
    plane: Plane,
    air_temperature: Floats | None = None,
    wind_speed: Floats | None = None,
    *,
    temperature_coefficient: float = -0.0037,
    losses: float = 0.14,
    age: float = 0.0,
    degradation: float = 0.005,
    inverter_limit: float = 1.0,
) -> Floats:
    """The mean over each interval, in kW per kW peak.

        output = min(inverter_limit, G / 1000 × (1 + γ (T_cell − 25)) × (1 − degradation)^age × (1 − losses))
        T_cell = T_air + G_incident / (25 + 6.84 × wind_speed)                                    (Faiman 2008)

    G is the transmitted irradiance in W/m², γ the `temperature_coefficient` per kelvin, and `age` is in years.
    `wind_speed` is in m/s at the panels, by default 1. Without `air_temperature` the cells are at 25 °C.
    """
    from pvlib import pvsystem, temperature

    cells = 25.0
    if air_temperature is not None:
        breeze = 1.0 if wind_speed is None else np.maximum(wind_speed, 0)[:, None]
        cells = temperature.faiman(plane.incident, air_temperature[:, None], breeze)
    direct = pvsystem.pvwatts_dc(plane.transmitted, cells, 1.0, temperature_coefficient)
    output: Floats = np.clip(direct * (1 - degradation) ** age * (1 - losses), 0, inverter_limit).mean(axis=1)
    return output
