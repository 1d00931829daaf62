"""The community file with which a design goes on from a screening."""

from typing import Any

import yaml

from hubloop.community.schema import Community
from hubloop.model.timeline import YEAR_HOURS
from hubloop_design.screen.catalogue import peak_kw
from hubloop_design.screen.shapes import stand_in_csv
from hubloop_design.screen.sizing import Mix, Sizing

_SERIES_FILE = "stand-in.csv"
_LOST_LOAD_PRICE = 3.0
_FUEL_PRICES = {"biomass": 0.03, "hydro": 0.0, "geothermal": 0.0}
_SUN = {"profile": "solar", "lifetime": 25}
# For each technology, its asset and the carrier that it serves.
_ASSETS: dict[str, tuple[dict[str, Any], str]] = {
    "wind": ({"type": "wind", "profile": "wind", "lifetime": 25}, "electricity"),
    "pv": ({"type": "pv", **_SUN}, "electricity"),
    "concentrated_solar": ({"type": "pv", **_SUN}, "electricity"),
    "hydro": ({"type": "generator", "fuel": "hydro", "efficiency": 1, "lifetime": 40}, "electricity"),
    "biomass": ({"type": "generator", "fuel": "biomass", "efficiency": 0.28}, "electricity"),
    "geothermal": ({"type": "generator", "fuel": "geothermal", "efficiency": 1, "lifetime": 30}, "electricity"),
    "battery": ({"type": "battery", "lifetime": 15}, "electricity"),
    "pumped_hydro": (
        {"type": "battery", "charge_efficiency": 0.87, "discharge_efficiency": 0.87, "lifetime": 50},
        "electricity",
    ),
    "electrolyser_store": ({"type": "battery", "charge_efficiency": 0.65, "discharge_efficiency": 0.5}, "electricity"),
    "heat_pumps": ({"type": "heat_pump", "cop": 3}, "heat"),
    "solar_collectors": ({"type": "solar_thermal", **_SUN}, "heat"),
    "biomass_heat": ({"type": "boiler", "fuel": "biomass", "efficiency": 0.85}, "heat"),
    "geothermal_heat": ({"type": "boiler", "fuel": "geothermal", "efficiency": 1}, "heat"),
    "heat_store": ({"type": "storage", "carrier": "heat", "self_discharge": 0.0005}, "heat"),
    "electric_coolers": ({"type": "heat_pump", "cooling_cop": 3}, "cooling"),
    "cold_store": ({"type": "storage", "carrier": "cooling", "self_discharge": 0.0005}, "cooling"),
}


def files(community: Community, sizing: Sizing, mix: Mix) -> dict[str, str]:
    """The text of each, by name."""
    needs, options = sizing.island.needs, sizing.catalogue.options
    peaks = {"electricity": peak_kw(needs), **{name: sizing.thermal_peak_kw(name) for name in ("heat", "cooling")}}
    # A heat pump that heats and cools would add an either-or rule to every step, so it cools as a plant of its own.
    names = [*mix.sizes, *["electric_coolers"] * ("heat_pumps" in mix.sizes)]
    # The heat of a plant comes with that plant.
    names = [name for name in names if name.removesuffix("_heat") not in set(sizing.sources) - set(mix.sources)]
    served = {_ASSETS[name][1] for name in names if name in _ASSETS and options[name].sector != "storage"}
    served = {carrier for carrier in served | {"electricity"} if getattr(needs, carrier)}
    means = {name: getattr(needs, name) / YEAR_HOURS / peak for name, peak in peaks.items() if name in served}
    assets: dict[str, Any] = {
        name: _demand(carrier=name, power={"series": name, "scale": round(peaks[name], 1)}) for name in means
    }
    for name in ("electric_transport", "desalination", "wells"):
        if size := mix.sizes.get(name):
            assets[name] = _demand(power={"series": "electricity", "scale": round(size, 3)})
    supplies: dict[str, Any] = {}
    if cable := sizing.island.infrastructure.interconnection:
        supplies["cable"] = {"size": cable, "buy_price": 0.12, "sell_price": 0.04, "co2": 0.3}
    for name in names:
        fields, carrier = _ASSETS.get(name, ({}, ""))
        if carrier not in served:
            continue
        most = 3 * max(mix.sizes.get(name, 0.0), peaks[carrier] * (8 if options[name].unit == "kWh" else 1))
        if name in sizing.sources:
            most = sizing.resource(name).potential or most
            if "profile" in fields:
                means.setdefault(fields["profile"], sizing.capacity_factor(name))
        assets[name] = {
            "type": "",
            "size": {"max": round(most, 1)},
            "capex": options[name].capex,
            "lifetime": 20,
        } | fields
        if fuel := fields.get("fuel"):
            supplies.setdefault(fuel, {"carrier": fuel, "buy_price": _FUEL_PRICES[fuel], "renewable_share": 1})
            if name in sizing.sources:
                supplies[fuel]["annual_limit"] = round(
                    most * sizing.capacity_factor(name) * YEAR_HOURS / fields["efficiency"]
                )
    if "solar_collectors" in assets:
        means.setdefault("solar", sizing.island.resources.solar.capacity_factor or options["pv"].capacity_factor)
    head = {
        "format": 1,
        "name": community.name,
        "description": "From a screening, on stand-in series: made-up shapes with the island's peaks, yearly "
        "amounts and capacity factors. Prices, CO2, efficiencies and lifetimes are assumed.",
        **{name: getattr(community, name) for name in ("timezone", "currency", "interest_rate")},
    }
    lines = [
        "# Put real series and prices in place of the stand-ins, and then: hubloop design community.yaml",
        yaml.safe_dump(head, sort_keys=False, allow_unicode=True, width=110),
        "series:",
        *(f"  {name}: {_inline({'file': _SERIES_FILE, 'column': name})}" for name in means),
        *["\nsupplies:"] * bool(supplies),
        *(f"  {name}: {_inline(supply)}" for name, supply in supplies.items()),
        "\nmembers:\n  island:\n    assets:",
    ]
    for name, asset in assets.items():
        screened = f"  # screened: {mix.sizes[name]:,.0f} {options[name].unit}" if name in mix.sizes else ""
        lines.append(f"      {name}: {_inline(asset)}{screened}")
    if left := [name for name, size in mix.sizes.items() if size and name not in assets]:
        lines.append(f"\n# Screened too, and not modelled here: {', '.join(left)}.")
    southern = community.location is not None and community.location.latitude < 0
    return {"community.yaml": "\n".join(lines) + "\n", _SERIES_FILE: stand_in_csv(means, community.timezone, southern)}


def _demand(**fields: Any) -> dict[str, Any]:
    return {"type": "demand", **fields, "lost_load_price": _LOST_LOAD_PRICE}


def _inline(entry: dict[str, Any]) -> str:
    return yaml.safe_dump(entry, default_flow_style=True, sort_keys=False, width=1000).strip()
