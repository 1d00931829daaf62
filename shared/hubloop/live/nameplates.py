"""What a simulated device must know of an asset, beyond the fields of the file. `family` picks its physics."""

from dataclasses import astuple

import numpy as np

from hubloop.assets.appliance import Appliance
from hubloop.assets.asset import Asset
from hubloop.assets.building import Building
from hubloop.assets.conversion import Conversion
from hubloop.assets.ev import Ev
from hubloop.assets.fleet import Fleet
from hubloop.assets.hot_water_tank import HotWaterTank
from hubloop.assets.refrigerator import Refrigerator
from hubloop.assets.renewable import Renewable
from hubloop.assets.serving import can_get
from hubloop.assets.store import Store
from hubloop.assets.thermal import Thermal
from hubloop.community.fields import COOLING, ELECTRICITY, HEAT
from hubloop.community.inputs import Inputs


def nameplate(asset: Asset, member: str, inputs: Inputs, start: int, end: int) -> dict[str, object]:
    zone = inputs.community.timezone
    if isinstance(asset, Store):
        power = asset.power_limit(asset.largest)
        limits = {"power": power if np.isfinite(power) else None, "rated_size": asset.largest}
        return {"family": "store", "carrier": asset.stored_carrier, **limits}
    if isinstance(asset, Renewable):
        return {"family": "renewable", "carrier": asset.carrier}
    if isinstance(asset, Conversion):
        return _converter(asset)
    if isinstance(asset, Thermal):
        return _thermal(asset, member, inputs, start)
    if isinstance(asset, Ev):
        visits = [
            [one.arrive, one.depart, one.arrival_soc, one.departure_soc] for one in asset.visits(start, end, zone)
        ]
        limits = {"power": asset.power_limit(asset.largest), "rated_size": asset.largest}
        return {"family": "car", "now": start, "visits": visits, **limits}
    if isinstance(asset, Fleet):
        limits = {"power": asset.power_limit(asset.largest), "rated_size": asset.largest}
        return {"family": "fleet", "crossings": list(map(astuple, asset.crossings(start, end, zone))), **limits}
    if isinstance(asset, Appliance):
        windows = asset.windows(start, end, zone)
        began = max(asset.assumed_start(start, windows), 0)
        return {"family": "appliance", "now": start, "windows": windows, "started_at": began}
    return {"family": asset.type}


def _converter(asset: Conversion) -> dict[str, object]:
    modes = asset.modes()
    return {
        "family": "converter",
        "modes": [{"input": mode.input, "outputs": list(mode.yields)} for mode in modes],
        "size_counts_input": asset.size_counts_input,
        "least_load": asset.least_load,
        "switches": asset.switches,
        **{f"yield {i} {carrier}": amount for i, mode in enumerate(modes) for carrier, amount in mode.yields.items()},
    }


def _thermal(asset: Thermal, member: str, inputs: Inputs, start: int) -> dict[str, object]:
    community, inlets = inputs.community, dict[str, tuple[float | None, float]]()
    found: dict[str, object] = {"surroundings": getattr(asset, "ambient_temperature", None)}
    usual = [asset.min_temperature, asset.max_temperature]
    if isinstance(asset, Building):
        inlets = {HEAT: (asset.heating_power, 1.0), COOLING: (asset.cooling_power, -1.0)}
        found = {
            "surroundings": asset.outdoor(community),
            "ghi": community.weather.ghi if asset.solar_aperture else None,
        }
        usual = usual if asset.setpoint is None else [asset.setpoint]
    elif isinstance(asset, HotWaterTank):
        inlets = {HEAT: (asset.heating_power, 1.0), ELECTRICITY: (asset.element_power, 1.0)}
    elif isinstance(asset, Refrigerator):
        inlets = {ELECTRICITY: (asset.power, -asset.cop)}
    initial = np.mean([inputs.values(one, np.array([start]), np.array([start + 1])) for one in usual])
    resistance, capacity = asset.constants()
    return found | {
        "family": "thermal",
        "resistance": resistance,
        "capacity": capacity,
        "initial_temperature": float(initial) if asset.initial_temperature is None else asset.initial_temperature,
        "inlets": {key: inlet for key, inlet in inlets.items() if inlet[0] != 0 and can_get(community, member, key)},
    }
