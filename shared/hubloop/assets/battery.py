"""A battery."""

from typing import ClassVar, Literal

from hubloop.assets.store import Store
from hubloop.community.fields import Efficiency


class Battery(Store):
    """A store of electricity, sized in kWh."""

    default_c_rate: ClassVar[float | None] = 1.0

    type: Literal["battery"] = "battery"
    charge_efficiency: Efficiency = 0.95
    discharge_efficiency: Efficiency = 0.95
    may_export: bool = True
    """If false, it gives no more than the member's own loads take."""
    may_charge_from_grid: bool = True
    """If false, it takes no more than the member's own renewables make."""
