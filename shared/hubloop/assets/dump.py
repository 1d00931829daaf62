"""A way to be rid of a surplus."""

from typing import TYPE_CHECKING, Literal

from hubloop.assets.sized import Plant

if TYPE_CHECKING:
    from hubloop.model.site import Site


class Dump(Plant):
    """A cooler, a flare or a dump load: 0 ≤ taken ≤ size."""

    type: Literal["dump"] = "dump"
    carrier: str

    def draws(self) -> set[str]:
        return {self.carrier}

    def build(self, site: "Site") -> None:
        taken = site.variable(site.sized(1.0), limit="size")
        site.draw(self.carrier, taken)
        site.pay("variable upkeep", self.variable_om, taken)
