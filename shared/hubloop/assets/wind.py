"""Wind turbines."""

from typing import Literal

from hubloop.assets.renewable import Renewable


class Wind(Renewable):
    """Wind turbines, sized in kW peak."""

    type: Literal["wind"] = "wind"
