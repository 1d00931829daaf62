"""A store of any carrier."""

from typing import Literal, Self

from pydantic import model_validator

from hubloop.assets.store import Store
from hubloop.community.fields import ELECTRICITY


class Storage(Store):
    """A tank, a pit or a silo, sized in kWh."""

    type: Literal["storage"] = "storage"
    carrier: str

    @model_validator(mode="after")
    def _can_hold_reserve(self) -> Self:
        if self.reserve_price is not None and self.carrier != ELECTRICITY:
            raise ValueError("reserve is electricity, so a store of another carrier takes no `reserve_price`")
        return self

    @property
    def stored_carrier(self) -> str:
        return self.carrier
