"""The `design` section: limits that span the community, and the terms of its appraisal."""

from typing import Annotated

from pydantic import Field

from hubloop.community.fields import Area, Mass, Section, Share


class DesignRules(Section):
    max_co2: Mass | None = None
    """The most CO2 in a year."""
    max_lost_load: Share | None = None
    """The share of the year's electricity demand that may go unserved (LPSP)."""
    min_renewable_share: Share | None = None
    """Non-renewable energy bought in a year is at most 1 − this, times the energy demanded."""
    demand_margin: Share = 0.0
    """Every demand is raised by this share."""
    spaces: dict[str, Area] = Field(default={})
    """Roofs and land by name, which the assets that name one under `space` share."""
    project_years: Annotated[int, Field(ge=1, le=100)] = 20
    """The years over which the net present cost is counted."""
