"""Figures of a design beside its cost."""

import math
from collections import defaultdict

from hubloop.assets.conversion import Conversion
from hubloop.assets.renewable import Renewable
from hubloop.assets.sized import Candidate, Plant
from hubloop.assets.store import Store
from hubloop.community.fields import ELECTRICITY
from hubloop.model.sizes import Place
from hubloop_design.year import NOTHING, Year, is_final

_PANEL_KW = 0.4
# Per MW, as M. Mimica, Advanced energy planning of Smart Islands (2022), takes them from IRENA's review of 2014.
_LOCAL_JOBS = {"pv": 0.2, "wind": 0.3}
_JOB_YEARS = {"pv": 17.9, "wind": 8.6}


def renewability(year: Year) -> float | None:
    """(own sun and wind + the renewable share of what is bought) / (own sun and wind + all that is bought)."""
    supplies, own = year.inputs.community.supplies, _harvest_kwh(year)
    bought = {name: year.traded_kwh(name, "import_kw") for name in supplies}
    green = sum(kwh * supplies[name].renewable_share for name, kwh in bought.items())
    return _share(own + green, own + sum(bought.values()))


def self_sufficiency(year: Year) -> float | None:
    """kept / (kept + bought) over all carriers, where kept = own sun and wind − all that is sold."""
    supplies = year.inputs.community.supplies
    kept = max(_harvest_kwh(year) - sum(year.traded_kwh(name, "export_kw") for name in supplies), 0.0)
    return _share(kept, kept + sum(year.traded_kwh(name, "import_kw") for name in supplies))


def electric_self_sufficiency(year: Year) -> float | None:
    """1 − electricity bought / electricity used. A store uses what it loses."""
    supplies = [name for name, one in year.inputs.community.supplies.items() if one.carrier == ELECTRICITY]
    used = sum(max(-year.kwh(year.row(place, f"{ELECTRICITY}_kw")), 0.0) for place, _ in year.assets())
    return _share(used - sum(year.traded_kwh(name, "import_kw") for name in supplies), used)


def storage_autonomy(year: Year) -> dict[str, float]:
    """By carrier, the days of mean final demand that full stores hold.

    A store of a carrier without final demand, such as hydrogen, counts for what its best converter makes of it.
    """
    demand: dict[str, float] = defaultdict(float)
    for place, asset in year.assets():
        if is_final(asset):
            for carrier, flow in year.flows(place).items():
                demand[carrier] += year.kwh(year.row(place, "lost_kw") - flow)
    held = {carrier: 0.0 for carrier, kwh in demand.items() if kwh > NOTHING}
    for place, store in year.assets():
        if isinstance(store, Store):
            usable = year.sizes[place] * (store.max_soc - store.min_soc) * store.discharge_efficiency
            if store.stored_carrier in held:
                held[store.stored_carrier] += usable
            elif ways := [way for way in _ways_out(year, store.stored_carrier) if way[1] in held]:
                efficiency, carrier = max(ways)
                held[carrier] += usable * efficiency
    return {carrier: kwh / demand[carrier] * year.timeline.year_hours / 24 for carrier, kwh in held.items()}


def unit_size(part: object) -> float | None:
    if not isinstance(part, Plant):
        return None
    multiple = part.size.multiple_of if isinstance(part.size, Candidate) else None
    return part.unit_size or multiple or (_PANEL_KW if part.type == "pv" else None)


def units(year: Year, place: Place) -> int | None:
    """How many make up the size, rounded up."""
    each = unit_size(year.parts.get(place))
    return None if each is None else math.ceil(year.sizes[place] / each - NOTHING)


def jobs(year: Year) -> tuple[float, float]:
    """Of what is added: lasting local jobs, and the job-years anywhere of making and building it."""
    local = years = 0.0
    for place, part in year.parts.items():
        if isinstance(part, Plant):
            per_mw = _LOCAL_JOBS.get(part.type, 0.0) if part.jobs_per_mw is None else part.jobs_per_mw
            local += per_mw * year.added(place) / 1000
            years += _JOB_YEARS.get(part.type, 0.0) * year.added(place) / 1000
    return local, years


def _ways_out(year: Year, carrier: str) -> list[tuple[float, str]]:
    """The mean efficiency and the main output of each converter that takes a carrier; if idle, the rated one."""
    found = []
    for place, asset in year.assets():
        if (
            isinstance(asset, Conversion)
            and year.sizes[place] > NOTHING
            and (mode := asset.modes()[0]).input == carrier
        ):
            main, rated = next(iter(mode.yields.items()))
            taken, given = -year.kwh(year.row(place, f"{carrier}_kw")), year.kwh(year.row(place, f"{main}_kw"))
            idle = float(year.inputs.values(rated, year.timeline.starts, year.timeline.ends).mean())
            found.append((given / taken if taken > NOTHING else idle, main))
    return found


def _harvest_kwh(year: Year) -> float:
    plants = ((place, asset) for place, asset in year.assets() if isinstance(asset, Renewable))
    return sum(year.kwh(year.row(place, f"{asset.carrier}_kw")) for place, asset in plants)


def _share(part: float, whole: float) -> float | None:
    return min(max(part / whole, 0.0), 1.0) if whole > NOTHING else None
