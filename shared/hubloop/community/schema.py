"""A community as the services see it: the file, less where its series come from."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator, model_validator

from hubloop.assets.asset import Asset
from hubloop.assets.link import Link
from hubloop.assets.registry import AnyAsset
from hubloop.assets.supply import Supply
from hubloop.community.charger_rules import ChargerRules
from hubloop.community.design_rules import DesignRules
from hubloop.community.dispatch_rules import DispatchRules
from hubloop.community.fields import Duration, Section, Share, VaryingPower
from hubloop.community.forecasting import Forecasting
from hubloop.community.network import Grid, bus_problems
from hubloop.community.pathway_rules import PathwayRules
from hubloop.community.preferences import Weights
from hubloop.community.reserve import Reserve
from hubloop.community.risk_rules import RiskRules
from hubloop.community.scenarios import Scenarios
from hubloop.community.screen_rules import ScreenRules
from hubloop.community.weather import Location, Weather
from hubloop.formats import refuse_newer

FORMAT = 1


class Member(Section):
    """A home, a school or a works, which keeps control of its own assets."""

    assets: dict[str, AnyAsset]
    import_limit: VaryingPower | None = None
    """The most electricity that the member can take from the community's network."""
    export_limit: VaryingPower | None = None
    """The most electricity that the member can feed into the community's network."""
    bus: str | None = None
    """Where it is connected, if the community has a `network`."""
    weights: Weights = Weights(cost=0.4, comfort=0.6)
    """How real-time control trades its cost, comfort and CO2. Absent: 0.4 for cost and 0.6 for comfort."""

    def problems(self, community: "Community") -> Iterator[tuple[str, str]]:
        if self.bus is not None or community.network:
            carriers = {carrier for asset in self.assets.values() for carrier in asset.draws() | asset.delivers()}
            yield from bus_problems(self.bus, carriers, community.network)


class Community(Section):
    format: Literal[1]
    """The version of the file format."""
    name: str
    timezone: str
    """An IANA name such as `Europe/Berlin`. Stamps without an offset, patterns and days are in this zone."""
    currency: str = "EUR"
    """A label; nothing is converted."""
    description: str = ""
    """Shown in every report. The place to say where the data come from."""
    interest_rate: Share = 0.05
    """Real, that is, net of inflation."""
    step: Annotated[Duration, Field(gt=0)] = 1.0
    """The step of design and dispatch."""
    location: Location | None = None
    weather: Weather = Weather()
    supplies: dict[str, Supply] = Field(default={})
    """Connections to the outside."""
    members: dict[str, Member] = Field(min_length=1)
    links: dict[str, Link] = Field(default={})
    """Pipes between members."""
    network: Grid | None = None
    """Buses and lines for electricity. Absent: one network without limits or distances."""
    scenarios: Scenarios = Field(default={})
    """Other ways in which the series may turn out, for dispatch. Their probabilities add up to 1."""
    dispatch: DispatchRules = DispatchRules()
    """How the day-ahead plan weighs its goals and meets uncertainty."""
    reserve: Reserve | None = None
    """Power that is held back for surprises."""
    design: DesignRules = DesignRules()
    """What a design must keep to, and how it is appraised."""
    pathway: PathwayRules | None = None
    """The periods ahead, and the packages that may be built in them."""
    risk: RiskRules | None = None
    """What can fail, and how often."""
    screen: ScreenRules | None = None
    """An island's indicators, from which technologies are chosen. With it, `members` may be left out."""
    chargers: ChargerRules | None = None
    """Vehicles, and the charging points that may be built. With it, `members` may be left out."""
    forecast: Forecasting = Forecasting()
    """Where forecasts get their weather, prices and holidays."""
    variants: dict[str, dict[str, Any]] = Field(default={})
    """Other versions of the community, each as its changes: mappings merge, `null` removes, and all else replaces."""

    @model_validator(mode="before")
    @classmethod
    def _before_members(cls, data: object) -> object:
        if isinstance(data, dict) and "members" not in data and data.keys() & {"screen", "chargers"}:
            return data | {"members": {"island": {"assets": {}}}}
        return data

    @field_validator("format", mode="before")
    @classmethod
    def _is_not_newer(cls, version: object) -> object:
        """For a community that comes in a request or from a stored run. Loading has refused such a file already."""
        if isinstance(version, int):
            refuse_newer("The community", version, FORMAT)
        return version

    def assets(self) -> Iterator[tuple[str, str, Asset]]:
        """Every asset, after its member's name and its own."""
        for member_name, member in self.members.items():
            for asset_name, asset in member.assets.items():
                yield member_name, asset_name, asset
