"""A connection to the outside."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np
from pydantic import model_validator

from hubloop.assets.asset import Problems
from hubloop.assets.link import unknown_member
from hubloop.assets.sized import Sized
from hubloop.community.fields import (
    ELECTRICITY,
    Energy,
    Power,
    PowerPrice,
    Share,
    VaryingCo2,
    VaryingFee,
    VaryingPower,
    VaryingPrice,
)

if TYPE_CHECKING:
    from hubloop.community.schema import Community
    from hubloop.model.builder import Terms
    from hubloop.model.site import Site


@dataclass(frozen=True, eq=False)
class Exchange:
    """In kW, over all the places that a supply serves."""

    imports: "Terms"
    exports: "Terms"


class Supply(Sized):
    """cost = buy_price × import − sell_price × export + peak_price × the month's highest import."""

    size_unit: ClassVar[str] = "kW"

    carrier: str = ELECTRICITY
    buy_price: VaryingPrice | None = None
    """Absent: no import."""
    sell_price: VaryingPrice | None = None
    """Absent: no export."""
    co2: VaryingCo2 = 0.0
    """Per kWh bought. Export earns no credit."""
    renewable_share: Share = 0.0
    """The share of what is bought that counts as renewable."""
    import_limit: VaryingPower | None = None
    export_limit: VaryingPower | None = None
    annual_limit: Energy | None = None
    """The most that is bought in a year, prorated to the horizon."""
    peak_price: PowerPrice = 0.0
    """Per kW of a calendar month's highest import."""
    peak_so_far: Power = 0.0
    """The highest import already paid for, in the month in which a plan starts."""
    imbalance_price: VaryingFee = 0.0
    """Per kWh away from the day-ahead bid, either way, on top of the energy price."""
    sharing_fee: VaryingFee = 0.0
    """Per kWh that members share among themselves."""
    members: tuple[str, ...] | None = None
    """Those it serves, if not all. Not for electricity."""

    @model_validator(mode="after")
    def _trades(self) -> Self:
        if self.buy_price is None and self.sell_price is None:
            raise ValueError("a supply needs `buy_price`, `sell_price` or both")
        if self.members is not None and self.carrier == ELECTRICITY:
            raise ValueError("electricity is one network for the whole community, so its supply takes no `members`")
        if self.size is None and (self.capex or self.capex_fixed or self.fixed_om):
            raise ValueError("`capex` and `fixed_om` need a `size`")
        return self

    def problems(self, community: "Community") -> Problems:
        yield from self._untied_problems()
        for name in self.members or ():
            if name not in community.members:
                yield "members", unknown_member(name, community)

    def build(self, site: "Site", places: Sequence[str | None]) -> Exchange:
        """`places` are the members that it serves, or None for the community's network."""
        imports = self._trade(site, places, buying=True)
        exports = self._trade(site, places, buying=False)
        site.pay("variable upkeep", self.variable_om, imports)
        site.count("co2", imports * site.values(self.co2))
        if self.annual_limit is not None:
            site.budget(site.name_of("annual_limit"), imports, self.annual_limit / site.timeline.year_hours)
        if site.rules.min_renewable_share is not None:
            site.budget("design.min_renewable_share", imports * (1 - self.renewable_share), 0.0)
        if self.peak_price:
            site.pay_peaks(self.peak_price, imports, site.state.get("peak_kw", self.peak_so_far))
        site.report("import_kw", imports)
        site.report("export_kw", exports)
        return Exchange(imports, exports)

    def _trade(self, site: "Site", places: Sequence[str | None], buying: bool) -> "Terms":
        price, limit = (self.buy_price, self.import_limit) if buying else (self.sell_price, self.export_limit)
        total: Terms = np.zeros(site.steps)
        if price is None or not places:
            return total
        field = "import_limit" if buying else "export_limit"
        prices, most = site.values(price), np.inf if limit is None else site.values(limit)
        for member in places:
            flow = site.variable(most, limit=field)
            # What is bought is not shared, and so saves the fee.
            site.trade(self.carrier, member, flow, prices - buying * site.values(self.sharing_fee), buying)
            total = total + flow
        if limit is not None and len(places) > 1:
            site.at_most(total, most, limit=field)
        if self.size is not None:
            site.at_most(total, site.sized(1.0), limit="size")
        site.pay("purchases" if buying else "sales", prices if buying else -prices, total)
        return total
