"""One colour for each carrier, and for each type of asset."""

from hubloop.assets.registry import TYPES
from hubloop.report.colours import SUPPLY, asset_colour, asset_colours, carrier_colour

CARRIERS = ("electricity", "heat", "cooling", "gas", "hydrogen", "diesel", "biomass")


def test_no_type_of_asset_looks_like_another_or_like_a_carrier():
    colours = [asset_colour(kind) for kind in [*TYPES, SUPPLY] if kind not in ("demand", "building")]
    colours += map(carrier_colour, CARRIERS)
    assert len(set(colours)) == len(colours)
    assert asset_colour("demand", "heat") == asset_colour(SUPPLY, "heat") == carrier_colour("heat")


def test_a_type_keeps_its_colour_whatever_else_is_in_the_chart():
    colours = asset_colours([("battery", "electricity"), *[("pv", "electricity")] * 8, ("heat_pump", "heat")])
    assert [colours[0], colours[1], colours[-1]] == [asset_colour(kind) for kind in ("battery", "pv", "heat_pump")]
    assert len(set(colours)) == 10
