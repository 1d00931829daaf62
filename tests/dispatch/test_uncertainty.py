import csv
import json
from pathlib import Path

import numpy as np
import pytest

from hubloop.community.loading import load
from hubloop.errors import InfeasibleError, InputError
from hubloop.model.pooling import Pools
from hubloop.model.scenarios import with_scenario_days
from hubloop.model.timeline import timeline_of
from hubloop.ranking import rank
from hubloop_data.scenarios import reduced, scenarios_from_history

HOME = """
supplies: {grid: {buy_price: 0.2, imbalance_price: 0.1}}
members: {home: {assets: {load: {type: demand, power: load}}}}
"""
BUSY = "scenarios: {quiet: {probability: 0.7}, busy: {probability: 0.3, series: {load: high}}}\n"


def test_the_value_of_planning_for_uncertainty(written, plan):
    found = plan(written(HOME + BUSY, load=[1], high=[3]))
    # The mean bids 1.6 kW, and misses by 0.6 or by 1.4.
    assert found["uncertainty"]["mean_plan_cost"] == pytest.approx(0.32 + 0.1 * (0.7 * 0.6 + 0.3 * 1.4))
    assert found["uncertainty"]["value"] == pytest.approx(0.024)
    assert [one["cost"] for one in found["scenarios"]] == pytest.approx([0.2, 0.8])
    assert found["supplies"]["grid"]["import_kw"] == pytest.approx([1.6])
    assert list(found["message"].plans[0].bid_kw) == pytest.approx([1])


def test_risk_aversion_bids_for_the_bad_day(written, plan):
    found = plan(written(HOME + BUSY, load=[1], high=[3]), risk_weight=0.5)
    assert found["supplies"]["grid"]["bid_kw"] == pytest.approx([3])
    assert (found["cost"], found["uncertainty"]["cvar"]) == pytest.approx((0.46, 0.6))


def test_one_on_off_plan_serves_all_scenarios(written, plan):
    text = """
supplies: {grid: {buy_price: 1, sell_price: 0}, gas: {carrier: gas, buy_price: 0.1}}
members: {home: {assets: {load: {type: demand, power: load},
  unit: {type: generator, size: 10, efficiency: 0.5, min_load: 0.5}}}}
"""
    found = plan(written(text + BUSY, load=[0], high=[10]))
    assert found["schedule"]["home"]["unit"]["on"] == [1]
    assert found["cost"] == pytest.approx(0.7 * 1 + 0.3 * 2)


@pytest.mark.parametrize(("budget", "extra"), [(0, 0), (0.5, 1), (1, 2), (1.5, 2.5), (9, 3)])
def test_the_budget_says_how_many_demands_are_off_at_once(written, plan, budget, extra):
    text = HOME.replace("load}}", "load}, other: {type: demand, power: 10}}") + "dispatch: {robust: {spread: 0.1}}"
    found = plan(written(text, load=[20]), robust_budget=budget)
    assert found["uncertainty"]["worst_cost"] == pytest.approx(0.2 * (30 + extra))


def test_a_failing_scenario_is_named(written, plan):
    with pytest.raises(InfeasibleError, match=r"(?s)scenario 'busy'.*1 kW of electricity.*import_limit"):
        plan(written(HOME.replace("0.1}", "0.1, import_limit: 2}") + BUSY, load=[1], high=[3]))


@pytest.mark.parametrize(
    ("scenarios", "message"),
    [
        (BUSY.replace("0.7", "0.6"), "add up to 0.9"),
        (BUSY.replace("load:", "laod:"), "uses no series 'laod'"),
        (BUSY.replace("high", "hihg"), "no series 'hihg'"),
        (BUSY.replace("high", "short"), "must cover"),
        (BUSY.replace("high", "{series: high, scale: -1}"), "at least 0"),
    ],
)
def test_wrong_scenarios_are_refused(written, plan, scenarios, message):
    with pytest.raises(InputError, match=message):
        plan(written(HOME + scenarios, load=[1, 1], high=[3, 3], short=[1]))


@pytest.mark.parametrize(("prices", "soc"), [([0.1, 0.5, 0.3], 0.5), ([-1, -1, 0.3], 0.9)])
def test_pooled_batteries_cost_what_they_cost_apart(written, plan, monkeypatch, prices, soc):
    home = f"{{assets: {{load: {{type: demand, power: load}}, box: {{type: battery, size: 4, initial_soc: {soc}}}}}}}"
    text = f"supplies: {{grid: {{buy_price: price, imbalance_price: 0.1}}}}\nmembers: {{a: {home}, b: {home}}}\n{BUSY}"
    path = written(text, load=[1, 2, 1], high=[2, 4, 3], price=prices)
    assert Pools.of(load(path), {}).groups
    pooled = plan(path)
    monkeypatch.setattr(Pools, "of", lambda *_: Pools({}))
    assert pooled["cost"] == pytest.approx(plan(path)["cost"], rel=2e-4)
    assert np.sum([one["net_kw"] for one in pooled["members"].values()], 0) == pytest.approx(
        pooled["supplies"]["grid"]["import_kw"]
    )


def test_reduction_gives_probability_to_the_nearest():
    points = np.array([0.0, 1.0, 10.0, 11.0])
    assert reduced(abs(points - points[:, None]), np.array([0.1, 0.5, 0.3, 0.1]), 2) == pytest.approx({1: 0.6, 2: 0.4})


SUNNY = HOME.replace("load}}", "load}, roof: {type: pv, size: 1, profile: sun}}")


def test_history_crosses_the_sides_and_never_sees_the_day(written):
    sun, demand = np.repeat([0.1, 0.1, 0.1, 0.5, 0.9], 24), np.repeat([2, 4, 2, 4, 9], 24)
    inputs = load(written(SUNNY, sun=sun.tolist(), load=demand.tolist()))
    made = scenarios_from_history(inputs, timeline_of(inputs, "2026-01-09"), 4).scenarios
    found = {(one.series["sun"].values[0], one.series["load"].values[0]): one.probability for one in made}
    assert found == pytest.approx({(0.1, 2): 0.375, (0.1, 4): 0.375, (0.5, 2): 0.125, (0.5, 4): 0.125})


@pytest.mark.parametrize("source", ["history", "forecast"])
def test_the_command_plans_on_scenarios_and_exports_its_bids(written, cli, hub, source):
    demand = np.random.default_rng(0).uniform(1, 3, 24 * 20).round(2).tolist()
    options = ["--day", "2026-01-23", "--scenarios", 4, "--scenarios-from", source, "--out", "out", "--hub", hub]
    done = cli("dispatch", written(HOME, load=demand), *options)
    assert done.code == 0, done.err
    summary = json.loads(Path("out/summary.json").read_text())
    assert (summary["uncertainty"]["source"], len(summary["scenarios"])) == (source, 4)
    assert summary["uncertainty"]["value"] >= -1e-9
    bids = [float(row["grid.bid_kw"]) for row in csv.DictReader(Path("out/bids.csv").read_text().splitlines())]
    assert bids == pytest.approx(summary["supplies"]["grid"]["bid_kw"])
    assert "all scenarios" in Path("out/report.html").read_text()


FRONT = """
supplies:
  dirty: {buy_price: 0.1, co2: 1}
  fair: {buy_price: 0.12, co2: 0.5}
  clean: {buy_price: 0.4, co2: 0}
members: {home: {assets: {load: {type: demand, power: load, lost_load_price: 5}}}}
"""


@pytest.mark.parametrize(("weights", "cost"), [("cost: 1", 1), ("cost: 1, co2: 1", 1.2), ("co2: 1", 4)])
def test_the_front_is_ranked_by_the_weights(written, plan, weights, cost):
    found = plan(written(FRONT + f"dispatch: {{weights: {{{weights}}}}}", load=[10]), pareto_points=3)
    assert [one["cost"] for one in found["pareto"]] == pytest.approx([1, 1.2, 4])
    assert [one["co2"] for one in found["pareto"]] == pytest.approx([10, 5, 0], abs=1e-6)
    plans = found["message"].plans
    assert (len(plans), found["cost"], plans[0].cost) == pytest.approx((3, cost, cost))
    assert list(plans[0].members[0].schedule[-1].values) == pytest.approx([-10])


def test_a_front_under_risk(written, plan):
    found = plan(written(FRONT + BUSY, load=[10], high=[20]), pareto_points=2, risk_weight=0.5)
    assert [one["cost"] for one in found["pareto"]] == pytest.approx([1.3, 5.2], rel=1e-3)


def test_ranking_bears_ties_constants_and_signs():
    assert rank([[1, 0], [1, 0]], [1, 1]).tolist() == [0, 1]
    assert rank([[3, 7], [-2, 7], [0, 7]], [1, 9]).tolist() == [1, 2, 0]
    assert rank([[-4, 5], [-3, 1], [0, 0]], [1, 1]).tolist() == [1, 0, 2]


def test_failing_days_go_back_to_the_design(written, cli, hub):
    text = """
supplies: {gas: {carrier: gas, buy_price: 0.1}}
members: {home: {assets: {load: {type: demand, power: load},
  unit: {type: generator, size: {max: 9}, efficiency: 0.5, fixed_om: 1}}}}
"""
    path = written(text + BUSY, load=[2] * 72, high=[2] * 30 + [5] + [2] * 41)
    assert cli("design", path, "--out", "first", "--hub", hub).code == 0
    found = json.loads(cli("dispatch", path, "--design", "first", "--stress", "--json", "--hub", hub).out)
    assert found["add_days"] == ["2026-01-06:busy"]
    assert found["failing_days"][0]["missing_kwh"] == pytest.approx(3, abs=0.01)
    assert with_scenario_days(load(path), found["add_days"]).series["load"].values.max() == 5
    done = cli("design", path, "--typical-days", 1, "--add-days", *found["add_days"], "--out", "again", "--hub", hub)
    assert done.code == 0, done.err
    assert (
        json.loads(cli("dispatch", path, "--design", "again", "--stress", "--json", "--hub", hub).out)["add_days"] == []
    )
