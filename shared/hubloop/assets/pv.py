"""Solar panels."""

from typing import Literal

from hubloop.assets.renewable import Renewable


class Pv(Renewable):
    """Solar panels, sized in kW peak."""

    type: Literal["pv"] = "pv"
