"""Every type of asset. A new technology is added to `_Types`."""

from typing import Annotated, TypeAlias, get_args

from pydantic import BeforeValidator, Field

from hubloop.assets.absorption_chiller import AbsorptionChiller
from hubloop.assets.asset import Asset
from hubloop.assets.battery import Battery
from hubloop.assets.boiler import Boiler
from hubloop.assets.chp import Chp
from hubloop.assets.converter import Converter
from hubloop.assets.demand import Demand
from hubloop.assets.dump import Dump
from hubloop.assets.electrolyser import Electrolyser
from hubloop.assets.fuel_cell import FuelCell
from hubloop.assets.generator import Generator
from hubloop.assets.heat_pump import HeatPump
from hubloop.assets.presets import expand
from hubloop.assets.pv import Pv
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
)

AnyAsset: TypeAlias = Annotated[_Types, Field(discriminator="type"), BeforeValidator(expand)]

TYPES: dict[str, type[Asset]] = {kind.model_fields["type"].default: kind for kind in get_args(_Types)}
