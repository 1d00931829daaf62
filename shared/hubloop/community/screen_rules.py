"""The `screen` section: an island's indicators. One that is left out is not known, and no rule rests on it."""

from typing import Annotated, Self, TypeAlias

from pydantic import Field, model_validator

from hubloop.community.fields import Efficiency, Energy, Length, Measure, Power, Section, Share

_Number: TypeAlias = Annotated[float, Field(ge=0)]
_Peak: TypeAlias = Annotated[Power, Field(gt=0)]


class Needs(Section):
    """Amounts are those of the whole island in a year."""

    electricity: Annotated[Energy, Field(gt=0)]
    electricity_peak: _Peak | None = None
    load_factor: Efficiency | None = None
    """In place of `electricity_peak`: the mean load over the peak."""
    heat: Energy = 0.0
    heat_peak: _Peak | None = None
    """Absent: from the coefficient `thermal_load_factor`."""
    heating_degree_days: _Number | None = None
    cooling: Energy = 0.0
    cooling_peak: _Peak | None = None
    """Absent: from the coefficient `thermal_load_factor`."""
    cooling_degree_days: _Number | None = None
    transport: Energy = 0.0
    """As petrol and diesel."""
    water_m3: _Number = 0.0
    waste_tonnes: _Number = 0.0
    waste_separated: Share | None = None
    wastewater_m3: _Number = 0.0
    wastewater_treated: Share | None = None

    @model_validator(mode="after")
    def _has_peaks(self) -> Self:
        if (self.electricity_peak is None) == (self.load_factor is None):
            raise ValueError("give either `electricity_peak` or `load_factor`")
        for name in ("electricity", "heat", "cooling"):
            if (peak := getattr(self, f"{name}_peak")) and peak < (mean := getattr(self, name) / 8760):
                raise ValueError(f"`{name}_peak` is {peak:,.0f} kW, below the mean load of {mean:,.0f} kW")
        return self


class Resource(Section):
    potential: _Peak | None = None
    """The most that can be built. Absent: no limit."""
    capacity_factor: Efficiency | None = None
    """The mean output over the size. Absent: the technology's usual one."""
    share: Share = 0.0
    """Of today's demand that it meets."""
    used: Share = 0.0
    """The share of the resource that is used today."""


class Resources(Section):
    wind_speed: Annotated[float, Field(ge=0, le=30), Measure("m/s")] | None = None
    """The yearly mean at 10 m."""
    irradiation_kwh_per_m2: Annotated[float, Field(ge=300, le=3500)] | None = None
    """In a year, on level ground."""
    biomass_index: _Number | None = None
    """The yield of the land, on the scale of the rules' thresholds."""
    elevation: Length | None = None
    """Of the highest ground."""
    geothermal_gradient: _Number | None = None
    """In K per 100 m."""
    wind: Resource = Resource()
    solar: Resource = Resource()
    biomass: Resource = Resource()
    hydro: Resource = Resource()
    geothermal: Resource = Resource()


class Infrastructure(Section):
    interconnection: Power = 0.0
    """Of the cables to the mainland."""
    variability: Share | None = None
    """The grid's variability factor."""
    gas_pipeline: bool = False
    lng_terminal: bool = False
    oil_terminal: bool = False
    """For oil or its products, or a refinery."""
    internet_mbit: _Number | None = None
    """Per second."""
    mobile_coverage: Share | None = None


class Water(Section):
    precipitation_mm: _Number | None = None
    """In a year."""
    groundwater: bool = False
    piped: Share | None = None
    """The share of the homes on a water pipe."""
    desalination_m3_per_h: _Number = 0.0
    """What exists."""


class ScreenRules(Section):
    population: Annotated[float, Field(gt=0)]
    needs: Needs
    resources: Resources = Resources()
    infrastructure: Infrastructure = Infrastructure()
    water: Water = Water()
    rules: dict[str, bool | str] = Field(default_factory=dict)
    """In place of a technology's rule: a condition such as `wind_speed > 6 and load_factor > 0.2`, true or false."""
    capex: dict[str, Annotated[float, Field(gt=0)]] = Field(default_factory=dict)
    """In place of a technology's investment per unit of size."""
    coefficients: dict[str, _Number] = Field(default_factory=dict)
    """In place of those of the sizing."""
