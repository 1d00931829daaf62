"""A store of any carrier."""

from typing import Literal

from hubloop.assets.store import Store


class Storage(Store):
    """A tank, a pit or a silo, sized in kWh."""

    type: Literal["storage"] = "storage"
    carrier: str

    @property
    def stored_carrier(self) -> str:
        return self.carrier
