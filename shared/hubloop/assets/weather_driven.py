"""What an asset has if some of its values can follow from the weather."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from hubloop.arrays import Floats
from hubloop.community.fields import Section, Varying

if TYPE_CHECKING:
    from hubloop.community.schema import Community


@dataclass(frozen=True, eq=False)
class Conditions:
    """The values that an asset asked for, as means over evenly spaced intervals."""

    community: "Community"
    start: int
    step_seconds: int
    values: Mapping[str, Floats]


class WeatherDriven(Section):
    def conditions(self, community: "Community") -> dict[str, Varying]:
        """What its missing values follow from, or nothing if none is missing. The first one sets the steps."""
        raise NotImplementedError

    def from_weather(self, conditions: Conditions) -> dict[str, Floats]:
        """Its missing values, by field."""
        raise NotImplementedError

    def weather_problems(self, community: "Community") -> Iterator[tuple[str, str]]:
        """What the community lacks for that, each with the field that cannot do without it."""
        raise NotImplementedError

    def weather_notes(self, community: "Community") -> Iterator[str]:
        """What is assumed, or written to no effect."""
        yield from ()

    def _unused(self, fields: tuple[str, ...], reason: str) -> Iterator[str]:
        if written := [f"`{field}`" for field in fields if field in self.model_fields_set]:
            yield f"{', '.join(written)} {'has' if len(written) == 1 else 'have'} no effect, since {reason}"
