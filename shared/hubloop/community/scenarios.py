"""The `scenarios` section: other ways in which the series may turn out."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, TypeAlias

from pydantic import AfterValidator, BeforeValidator, Field

from hubloop.community.fields import Measure, Section, series_uses
from hubloop.spelling import offer

if TYPE_CHECKING:
    from hubloop.community.schema import Community


class Replacement(Section):
    """`scale × series + add`. Unlike a series in use, it does not narrow the time axis."""

    series: str
    scale: Annotated[float, Measure("1")] = 1.0
    add: float = 0.0


_Written: TypeAlias = Annotated[
    Replacement,
    BeforeValidator(
        lambda value: {"series": value} if isinstance(value, str) else value, json_schema_input_type=str | Replacement
    ),
]


class Scenario(Section):
    probability: Annotated[float, Field(gt=0, le=1), Measure("1")]
    series: dict[str, _Written] = Field(default_factory=dict)
    """For a series in use, the one that takes its place, by name or as `{series: NAME, scale: 1, add: 0}`."""

    def problems(self, community: "Community") -> Iterator[tuple[str, str]]:
        used = list(dict.fromkeys(use.series for _, use in series_uses(community)))
        for name in self.series:
            if name not in used:
                yield "series", f"the community uses no series '{name}' that could be replaced.{offer(name, used)}"


def _add_up(scenarios: Mapping[str, Scenario]) -> Mapping[str, Scenario]:
    total = sum(scenario.probability for scenario in scenarios.values())
    if scenarios and abs(total - 1) > 1.001e-3:
        raise ValueError(f"the probabilities add up to {total:g}, and must add up to 1")
    return scenarios


Scenarios: TypeAlias = Annotated[dict[str, Scenario], AfterValidator(_add_up)]
