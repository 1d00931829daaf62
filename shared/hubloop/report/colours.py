"""Colours. A carrier has the same one everywhere."""

import colorsys
import zlib

INK = "#1d2733"
GREY = "#8793a1"
PALETTE = ("#2f6fb0", "#e08a1e", "#3b9668", "#c8463d", "#8461b5", "#2aa5b8", "#a5713f", "#cf6ba4", "#8d9a2b", GREY)

_CARRIERS = {
    "electricity": "#2f6fb0",
    "heat": "#c8463d",
    "cooling": "#2aa5b8",
    "gas": "#a5713f",
    "hydrogen": "#8461b5",
    "diesel": "#5b5148",
    "biomass": "#3b9668",
}


def carrier_colour(carrier: str) -> str:
    """A carrier without a colour of its own gets one from its name."""
    return _CARRIERS.get(carrier) or _hex(zlib.crc32(carrier.encode()) % 360 / 360, 0.45, 0.5)


def shades(colour: str, count: int) -> list[str]:
    """Relatives of a colour that can be told apart, for the parts of one carrier's flow."""
    hue, lightness, saturation = colorsys.rgb_to_hls(*_channels(colour))
    steps = [
        (0, 0),
        (0.02, 0.26),
        (-0.02, -0.19),
        (-0.07, 0.12),
        (0.08, 0.1),
        (-0.08, -0.13),
        (0.09, 0.3),
        (0.09, -0.1),
    ]
    chosen = (steps[index % len(steps)] for index in range(count))
    return [_hex((hue + turn) % 1, min(max(lightness + lift, 0.15), 0.85), saturation) for turn, lift in chosen]


def translucent(colour: str, opacity: float) -> str:
    red, green, blue = (round(255 * channel) for channel in _channels(colour))
    return f"rgba({red},{green},{blue},{opacity})"


def _channels(colour: str) -> tuple[float, float, float]:
    red, green, blue = bytes.fromhex(colour[1:])
    return red / 255, green / 255, blue / 255


def _hex(hue: float, lightness: float, saturation: float) -> str:
    return "#" + bytes(round(255 * channel) for channel in colorsys.hls_to_rgb(hue, lightness, saturation)).hex()
