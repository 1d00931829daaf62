"""The stand-in for a reader's own `community.yaml`: March 2025 in steps of three hours, so that studies are quick."""

import json

import numpy as np

_DAYS, _STEPS_A_DAY = 30, 8


def small_community():
    random = np.random.RandomState(0)
    hours = np.tile(np.arange(_STEPS_A_DAY) * 3 + 1.5, _DAYS)
    clear = random.uniform(0.3, 1, _DAYS).repeat(_STEPS_A_DAY)
    evening = np.exp(-(((hours - 19) / 4) ** 2))
    series = {
        "load": (2 + 4 * evening) * random.uniform(0.8, 1.2, len(hours)),
        "heat": 8 - 4 * clear,
        "sun": clear * np.cos((hours - 12) / 4).clip(0) * (abs(hours - 12) < 6),
        "spot": 0.08 + 0.12 * evening,
    }
    assets = {
        "load": {"type": "demand", "power": "load"},
        "heat": {"type": "demand", "carrier": "heat", "power": "heat"},
        "boiler": {"type": "boiler", "size": 20, "efficiency": 0.9},
        "roof": {"type": "pv", "size": {"max": 30, "existing": 2}, "profile": "sun", "capex": 1300, "lifetime": 25},
        "battery": {"type": "battery", "size": {"max": 40}, "capex": 450, "lifetime": 15},
    }
    grid = {"buy_price": {"series": "spot", "add": 0.15}, "sell_price": 0.05, "co2": 0.38, "imbalance_price": 0.1}
    first = {"start": "2025-02-28 00:00", "step": "3h"}
    community = {
        "format": 1,
        "name": "Stand-in",
        "timezone": "Europe/Berlin",
        "step": "3h",
        "series": {name: first | {"values": values.round(3).tolist()} for name, values in series.items()},
        "supplies": {"grid": grid, "gas": {"carrier": "gas", "buy_price": 0.1, "co2": 0.2}},
        "members": {"home": {"assets": assets}},
        "scenarios": {
            "usual": {"probability": 0.7},
            "cold": {"probability": 0.3, "series": {"heat": {"series": "heat", "scale": 1.5}}},
        },
    }
    return json.dumps(community)
