"""Every type of asset. A new technology is added to `_Types`."""

from typing import Annotated, TypeAlias, get_args

from pydantic import BeforeValidator, Field

from hubloop.assets.absorption_chiller import AbsorptionChiller
from hubloop.assets.appliance import Appliance
from hubloop.assets.asset import Asset
from hubloop.assets.battery import Battery
from hubloop.assets.boiler import Boiler
from hubloop.assets.building import Building
from hubloop.assets.bus import Bus
from hubloop.assets.charger import Charger
from hubloop.assets.chp import Chp
from hubloop.assets.converter import Converter
from hubloop.assets.demand import Demand
from hubloop.assets.dump import Dump
from hubloop.assets.electrolyser import Electrolyser
from hubloop.assets.ev import Ev
from hubloop.assets.ferry import Ferry
from hubloop.assets.fuel_cell import FuelCell
from hubloop.assets.generator import Generator
from hubloop.assets.heat_pump import HeatPump
from hubloop.assets.hot_water_tank import HotWaterTank
from hubloop.assets.presets import expand
from hubloop.assets.pv import Pv
from hubloop.assets.refrigerator import Refrigerator
from hubloop.assets.solar_thermal import SolarThermal
from hubloop.assets.storage import Storage
from hubloop.assets.wind import Wind

_Types: TypeAlias = (
    Demand
    | Pv
    | Wind
    | SolarThermal
    | Battery
    | Storage
    | Boiler
    | HeatPump
    | AbsorptionChiller
    | Generator
    | Chp
    | Electrolyser
    | FuelCell
    | Converter
    | Dump
    | Ev
    | Bus
    | Ferry
    | Charger
    | Building
    | HotWaterTank
    | Refrigerator
    | Appliance
)

AnyAsset: TypeAlias = Annotated[_Types, Field(discriminator="type"), BeforeValidator(expand)]

TYPES: dict[str, type[Asset]] = {kind.model_fields["type"].default: kind for kind in get_args(_Types)}
