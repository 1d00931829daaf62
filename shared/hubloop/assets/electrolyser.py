"""An electrolyser."""

from typing import TYPE_CHECKING, ClassVar, Literal

from hubloop.assets.conversion import Conversion, Mode
from hubloop.community.fields import ELECTRICITY, HYDROGEN, Efficiency

if TYPE_CHECKING:
    from hubloop.model.builder import Terms
    from hubloop.model.site import Site


class Electrolyser(Conversion):
    """hydrogen = efficiency × electricity. Sized in kW of electricity."""

    size_counts_input: ClassVar[bool] = True

    type: Literal["electrolyser"] = "electrolyser"
    efficiency: Efficiency | None = None
    green_only: bool = False
    """In each step it takes no more than the member's own sun and wind give."""

    def modes(self) -> list[Mode]:
        return [Mode(ELECTRICITY, {HYDROGEN: self.rated(self.efficiency)})]

    def _take(self, site: "Site", carrier: str, taken: "Terms") -> None:
        site.draw(carrier, taken, green=self.green_only)
