"""Colours. A carrier has the same one everywhere, and so has a type of asset."""

import colorsys
import zlib
from collections import Counter
from collections.abc import Iterable

INK = "#1d2733"
GREY = "#8793a1"
PALETTE = ("#2f6fb0", "#e08a1e", "#3b9668", "#c8463d", "#8461b5", "#2aa5b8", "#a5713f", "#cf6ba4", "#8d9a2b", GREY)

# The curves that plan and reality are compared by.
METERED, AGREED, PLANNED = PALETTE[0], PALETTE[1], INK
BUYING, SELLING = PALETTE[3], PALETTE[2]
SUPPLY = "supply"
"""Counts as a type in `asset_colour`."""

_CARRIERS = {
    "electricity": "#2f6fb0",
    "heat": "#c8463d",
    "cooling": "#2aa5b8",
    "gas": "#a5713f",
    "hydrogen": "#8461b5",
    "diesel": "#5b5148",
    "biomass": "#3b9668",
}
_TYPES = {
    "pv": "#f0b429",
    "solar_thermal": "#f7d070",
    "wind": "#8fd0e8",
    "battery": "#5cbf88",
    "storage": "#8d9a2b",
    "hot_water_tank": "#e9a39c",
    "ev": "#cf6ba4",
    "charger": "#e3a8cb",
    "bus": "#9c3f77",
    "ferry": "#6d2f5c",
    "heat_pump": "#e8793a",
    "boiler": "#4d3a4f",
    "chp": "#c9a177",
    "generator": "#6e5a2e",
    "electrolyser": "#b79fe0",
    "fuel_cell": "#553a85",
    "absorption_chiller": "#1c7480",
    "refrigerator": "#9adbd0",
    "appliance": "#1e4470",
    "converter": "#1f7a5c",
    "dump": "#c3cad3",
}
_OF_THEIR_CARRIER = ("demand", "building", SUPPLY)
# Turns of hue and lifts of lightness, which set apart assets of one type.
_SHADES = ((0, 0), (0, 0.17), (0, -0.15), (0.02, 0.28), (-0.02, 0.08), (0.02, -0.08), (-0.02, 0.22), (-0.02, -0.22))


def carrier_colour(carrier: str) -> str:
    """A carrier without a colour of its own gets one from its name."""
    return _CARRIERS.get(carrier) or _by_name(carrier)


def asset_colour(kind: str, carrier: str = "electricity") -> str:
    """By the asset's `type`. A demand or a supply has the colour of its carrier, but the grid is grey."""
    if (kind, carrier) == (SUPPLY, "electricity"):
        return GREY
    return carrier_colour(carrier) if kind in _OF_THEIR_CARRIER else _TYPES.get(kind) or _by_name(kind)


def asset_colours(assets: Iterable[tuple[str, str]]) -> list[str]:
    """For the types and carriers in one chart. Where a colour comes again, it comes as another shade."""
    seen, found = Counter[str](), []
    for colour in (asset_colour(*asset) for asset in assets):
        hue, lightness, saturation = colorsys.rgb_to_hls(*_channels(colour))
        turn, lift = _SHADES[seen[colour] % len(_SHADES)]
        found.append(_hex((hue + turn) % 1, min(max(lightness + lift, 0.15), 0.88), saturation))
        seen[colour] += 1
    return found


def translucent(colour: str, opacity: float) -> str:
    red, green, blue = (round(255 * channel) for channel in _channels(colour))
    return f"rgba({red},{green},{blue},{opacity})"


def _by_name(name: str) -> str:
    return _hex(zlib.crc32(name.encode()) % 360 / 360, 0.45, 0.5)


def _channels(colour: str) -> tuple[float, float, float]:
    red, green, blue = bytes.fromhex(colour[1:])
    return red / 255, green / 255, blue / 255


def _hex(hue: float, lightness: float, saturation: float) -> str:
    return "#" + bytes(round(255 * channel) for channel in colorsys.hls_to_rgb(hue, lightness, saturation)).hex()
