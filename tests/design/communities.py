"""Small communities for the design's tests."""

import numpy as np

from hubloop.community.inputs import Inputs
from hubloop.community.schema import Community
from hubloop.model.timeline import timeline_of
from hubloop.series.series import Series

START = 1_769_299_200  # 2026-01-25, so that ten days touch two months


def inputs_of(assets=None, series=None, step_hours=1, **sections):
    content = {"format": 1, "name": "test", "timezone": "UTC", "interest_rate": 0, "step": step_hours}
    content |= ({"members": {"home": {"assets": assets}}} if assets else {}) | sections
    series = {
        name: Series(START, step_hours * 3600, np.array(values, float)) for name, values in (series or {}).items()
    }
    return Inputs(Community.model_validate(content), series)


def yearly(inputs):
    return timeline_of(inputs).yearly()


def random_community(seed, days=10, switched=False):
    """Sun, stores and engines, with a random choice of all that ties one week to another."""
    random = np.random.default_rng(seed)
    steps = days * 6
    daylight = np.tile([0, 0.2, 0.9, 1, 0.3, 0], days)
    series = {
        "sun": daylight * np.repeat(random.uniform(0.05, 1, days), 6),
        "load": random.uniform(2, 10, steps),
        "heat": random.uniform(0, 8, steps),
        "price": random.uniform(0.15, 0.5, steps),
    }

    def maybe(**fields):
        return fields if random.random() < 0.5 else {}

    def candidate(kind, most, capex, choices=None, **fields):
        size = {"max": most} | (choices or {})
        return {"type": kind, "size": size, "capex": capex * random.uniform(0.5, 1.5), "lifetime": 10} | fields

    engine = maybe(ramp=0.1) | ({"min_load": 0.3, "start_cost": 0.05} | maybe(min_up=12) if switched else {})
    assets = {
        "load": {"type": "demand", "power": "load"} | maybe(shift={"share": 0.2, "window": "12h"}),
        "heat": {"type": "demand", "carrier": "heat", "power": "heat"},
        "roof": candidate("pv", 60, 900, maybe(multiple_of=5), profile="sun", **maybe(capex_fixed=2000)),
        "battery": candidate(
            "battery", 200, 250, c_rate=0.3, min_soc=0.1, **maybe(capex_scale={"size": 20, "exponent": 0.8})
        ),
        "tank": candidate("storage", 500, 10, carrier="heat", self_discharge=0.002),
        "pump": candidate("heat_pump", 30, 600, maybe(min_addition=6), cop=3),
        "boiler": {"type": "boiler", "size": 10, "efficiency": 0.9},
        "engine": candidate("generator", 20, 400, efficiency=0.4, **engine),
    }
    if random.random() < 0.5:
        assets["ships"] = {"type": "demand", "annual_energy": 9000, "max_power": 5}
    supplies = {
        "grid": {"buy_price": "price", "sell_price": 0.03, "co2": 0.4, "import_limit": 8} | maybe(peak_price=12),
        "gas": {"carrier": "gas", "buy_price": 0.09, "co2": 0.2} | maybe(annual_limit=25_000),
    }
    design = maybe(max_lost_load=0.02) | maybe(min_renewable_share=0.3)
    return inputs_of(assets, series, 4, supplies=supplies, design=design)
