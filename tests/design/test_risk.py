import json
import math

import numpy as np
import pytest

from hubloop.community.checks import check
from hubloop.errors import InfeasibleError, InputError
from hubloop.v1.inputs_pb2 import Design, Size
from hubloop.v1.risk_pb2 import RiskOptions
from hubloop_design.risk.chances import probability, risk
from hubloop_design.risk.study import assess
from tests.design.communities import inputs_of

LOSSLESS = {"type": "battery", "charge_efficiency": 1, "discharge_efficiency": 1}
CABLE = {"cable": {"parts": "supplies.grid", "rate": 0.1}}


def island(assets=None, series=None, supplies=None, sections=None, **rules):
    """10 kW at 0.20, for a day. Lost load costs 3.00."""
    assets = {"load": {"type": "demand", "power": "load"}} | (assets or {})
    supplies = {"grid": {"buy_price": 0.2}} | (supplies or {})
    rules = {"failures": CABLE, "duration": 4, "lost_load_price": 3, "longest_survival": 48} | rules
    return inputs_of(assets, {"load": [10] * 24} | (series or {}), supplies=supplies, risk=rules, **(sections or {}))


def assessed(inputs, **options):
    check(inputs)
    return assess(inputs, RiskOptions(**options), lambda _: None)


def written(inputs, **options):
    return assessed(inputs, **options).summary["variants"]["as written"]


def survival(inputs):
    return assessed(inputs).tables["survival"].columns[0].values.tolist()


@pytest.mark.parametrize(("rate", "published", "digits"), [(0.286, 0.046, 3), (0.02, 0.0034, 4), (0.041, 0.0069, 4)])
def test_the_published_probabilities(rate, published, digits):
    assert round(probability(rate, 62 * 24), digits) == published


def test_the_published_risks():
    damages = [(15_751.2, 15_751.2, 0), (8606.7, 15_467.2, 1683.9), (13_308.8, 13_308.8, 0), (6350.7, 14_388, 1683.9)]
    assert [round(risk([0.046, 0.0034, 0.0069], own), 1) for own in damages] == [778.1, 460.1, 657.5, 352.7]


def test_the_damage_is_the_lost_load_less_what_was_not_bought():
    found = written(island())
    assert found["failures"]["cable"]["unserved_kwh"] == pytest.approx(40)
    assert found["risk"] == pytest.approx(0.1 * math.exp(-0.1) * 40 * 2.8)
    assert found["expected_damage"] == pytest.approx(0.1 * 40 * 2.8)


def test_the_dispatch_does_not_foresee_the_outage():
    # The battery is spent in the dear hours up to 08:00, and filled only from 20:00.
    prices = {"price": [0.5] * 8 + [0.2] * 12 + [0.1] * 4}
    parts = {"battery": LOSSLESS | {"size": 30, "wear_cost": 0.001}}, prices, {"grid": {"buy_price": "price"}}
    for start, unserved in (("2026-01-25 10:00", 40), ("2026-01-25 00:00", 10)):
        assert written(island(*parts, starts=[start]))["failures"]["cable"]["unserved_kwh"] == pytest.approx(unserved)


def test_without_a_start_the_outage_meets_the_most_demand():
    summary = assessed(island(series={"load": [10] * 17 + [20] * 4 + [10] * 3})).summary
    assert summary["failures"]["cable"]["starts"] == ["2026-01-25T17:00:00Z"]


def test_a_budget_raises_the_demands_with_the_widest_intervals_first():
    loads = {
        "load": {"type": "demand", "power": "load", "spread": 0.2},
        "b": {"type": "demand", "power": 2, "spread": 0.5},
    }
    cases = written(island(loads), budgets=[0.5, 1, 2])["budgets"]
    assert [one["failures"]["cable"]["unserved_kwh"] for one in cases] == pytest.approx([48, 52, 56, 60])


def test_a_failed_plant_stops_at_once_whatever_its_minimum_time():
    engine = {"type": "generator", "size": 10, "efficiency": 0.5, "min_load": 0.5, "min_up": 6, "ramp": 0.1}
    failures = {"engine": {"parts": "home.engine", "rate": 1}}
    inputs = island({"engine": engine}, supplies={"gas": {"carrier": "gas", "buy_price": 0.05}}, failures=failures)
    assert written(inputs)["failures"]["engine"]["damage"] == pytest.approx(40 * (0.2 - 0.1))


def test_in_a_ring_the_other_way_carries_what_it_can():
    ends = {"ab": ("a", "b", 20), "ac": ("a", "c", 6), "cb": ("c", "b", 6)}
    lines = {name: {"from": a, "to": b, "limit": most, "reactance_ohm": 0.1} for name, (a, b, most) in ends.items()}
    members = {"home": {"bus": "b", "assets": {"load": {"type": "demand", "power": "load"}}}}
    sections = {"network": {"buses": ["a", "b", "c"], "lines": lines}, "members": members}
    found = written(island(sections=sections, failures={"line": {"parts": "lines.ab", "rate": 1}}))
    assert found["failures"]["line"]["unserved_kwh"] == pytest.approx(4 * 4)


def test_survival_follows_the_sun_and_the_battery():
    sun = {"sun": [0] * 8 + [1] * 8 + [0] * 8}
    assets = {"pv": {"type": "pv", "size": 10, "profile": "sun"}, "battery": {"type": "battery", "size": 30}}
    # 28.5 kWh carry two dark hours, and the sun carries its own.
    assert survival(island(assets, sun)) == [2] * 6 + [10, 10] + list(range(10, 2, -1)) + [2] * 8
    assert survival(island({"battery": assets["battery"]}, critical_share=0.5)) == [5] * 24


def test_survival_counts_fuel_from_a_tank_and_from_a_supply():
    engine = {"engine": {"type": "generator", "size": 10, "efficiency": 0.4, "variable_om": 1}}
    assert survival(island(engine | {"tank": {"type": "storage", "carrier": "gas", "size": 180}})) == [7] * 24
    assert survival(island(engine, supplies={"gas": {"carrier": "gas", "buy_price": 0.1}})) == [48] * 24


def candidates(most=500):
    return {
        "pv": {"type": "pv", "size": {"max": 50}, "profile": "sun", "capex": 100, "lifetime": 10},
        "battery": LOSSLESS | {"size": {"max": most}, "capex": 300, "lifetime": 10},
    }, {"sun": [0] * 6 + [1] * 12 + [0] * 6}


def test_the_backup_is_the_cheapest_that_carries_the_worst_start():
    # Any 12 hours within the day have at most six dark ones, if 10 kW of PV carry the others.
    found = assessed(island(*candidates(), duration=12, backup={"soc": 0.5})).summary["backup"]["budgets"][0]
    assert found["sizes"] == pytest.approx({"home.pv": 10, "home.battery": 120})
    assert (found["investment"], found["annual_cost"], found["starts_covered"]) == pytest.approx((37_000, 3700, 1))


def test_the_backup_brings_the_risk_of_lost_load_to_zero_at_every_start():
    random = np.random.default_rng(1)
    assets, series = candidates()[0], {"load": random.uniform(2, 10, 48), "sun": random.uniform(0, 1, 48) ** 4}
    sizes = assessed(island(assets, series, duration=8)).summary["backup"]["budgets"][0]["sizes"]
    for share, holds in ((1.0, True), (0.97, False)):
        lost = 0.0
        for start in range(41):
            level = full = share * sizes["home.battery"]
            for net in (series["sun"] * sizes["home.pv"] - series["load"])[start : start + 8]:
                lost, level = lost + max(-net - level, 0), np.clip(level + net, 0, full)
        assert (lost < 1e-3) == holds


def test_a_backup_that_cannot_be_built_names_the_limit():
    found = assessed(island(*candidates(20), duration=12)).summary["backup"]["budgets"][0]
    assert found["status"] == "failed"
    assert "battery" in found["reason"]


def test_a_design_gives_the_candidates_their_sizes():
    sizes = [Size(section="assets", member="home", name=name, size=size) for name, size in (("pv", 0), ("battery", 25))]
    found = written(island(*candidates()), design=Design(sizes=sizes))
    assert found["failures"]["cable"]["unserved_kwh"] == pytest.approx(15)


@pytest.mark.parametrize(
    ("rules", "error", "words"),
    [
        ({"failures": {"x": {"parts": "supplies.gird", "rate": 1}}}, InputError, "x.parts.*mean 'supplies.grid'"),
        ({"duration": 30}, InputError, "outlasts the time axis"),
        ({"starts": ["2026-01-25 22:00"]}, InputError, "may start from"),
        ({"budgets": [1]}, InputError, "needs intervals"),
        ({"lost_load_price": None}, InfeasibleError, "(?s)'cable' is out.*risk.lost_load_price"),
        ({"sections": {"variants": {"v": {"risk": {"window": 5}}}}}, InputError, "variants.v.risk"),
    ],
)
def test_a_refusal_names_its_cause(rules, error, words):
    with pytest.raises(error, match=words):
        assessed(island(**rules))


def test_unije_ranks_its_variants_as_published(cli, hub, tmp_path):
    assert cli("init", "risk", "example").code == 0
    run = cli("risk", "example/community.yaml", "--step", "2h", "--budget", 1, "--hub", hub, "--out", "out")
    assert run.code == 0, run.err
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert summary["ranking"] == ["pv and battery", "pv", "battery", "as written"]
    assert all(one["budgets"][1]["risk"] > one["risk"] for one in summary["variants"].values())
    assert summary["backup"]["budgets"][0]["starts_covered"] == 1
