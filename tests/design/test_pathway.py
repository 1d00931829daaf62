import itertools
import json
from functools import cache

import numpy as np
import pytest

from hubloop.community.checks import check
from hubloop.errors import InfeasibleError, InputError, OutOfTimeError
from hubloop.model.direct import DirectBuilder
from hubloop.model.operation import Operation
from hubloop.model.solver import Solver
from hubloop.v1.inputs_pb2 import Design, Size
from hubloop.v1.pathway_pb2 import PathwayOptions
from hubloop_design.pathway.study import pathways
from tests.design.communities import inputs_of, yearly

ROOF = {"roof": {"adds": {"home.roof": 0.5}}}


def home(packages=ROOF, rate=0.05, roof=None, **pathway):
    """1 kW all year at 0.20 and 0.5 kg, which is 1,752 and 4,380 kg a year. The roof gives its size at all times."""
    assets = {
        "load": {"type": "demand", "power": "load"},
        "roof": {"type": "pv", "size": {"max": 1}, "profile": 1, "capex": 2000, "lifetime": 15} | (roof or {}),
    }
    rules = {"periods": [2030, 2040], "end": 2050, "packages": packages} | pathway
    supplies = {"grid": {"buy_price": 0.2, "co2": 0.5}}
    return inputs_of(assets, {"load": [1, 1]}, 12, supplies=supplies, interest_rate=rate, pathway=rules)


def found(inputs, **options):
    check(inputs)
    return pathways(inputs, PathwayOptions(**options), lambda _: None).summary


def terms(summary):
    return [(term["package"], term["from"], term["until"]) for term in summary["pathways"][0]["terms"]]


def test_the_net_present_cost_is_the_one_worked_by_hand():
    # 876 a year × 12.46221, and twice 1,000 less a third of it ten years on: 795.362 × (1 + 0.613913).
    summary = found(home())
    best = summary["pathways"][0]
    assert summary["net_present_cost"] == pytest.approx(10_916.90 + 1283.64, abs=0.02)
    assert terms(summary) == [("roof", 2030, 2040), ("roof", 2040, 2050)]
    assert best["present_values"] == pytest.approx(
        {"investment": 1000, "reinvestment": 613.91, "operation": 10_916.90, "salvage": -330.27}, abs=0.01
    )
    assert sum(year["present_value"] for year in best["cash_flows"]) == pytest.approx(summary["net_present_cost"])
    assert summary["total_co2"] == pytest.approx(20 * 2190)


def test_what_is_always_renewed_is_bought_again_when_it_wears_out_at_that_years_price():
    packages = {"roof": ROOF["roof"] | {"renew": "always"}}
    summary = found(home(packages, trends={"home.roof.capex": {"factors": {2030: 1, 2045: 0.5}}}))
    # 1,000 now, 500 after 15 years, and two thirds of those back after 20.
    assert summary["net_present_cost"] == pytest.approx(10_916.90 + 1000 + 240.51 - 125.63, abs=0.02)
    assert summary["pathways"][0]["cash_flows"][15]["reinvestment"] == pytest.approx(500)


def test_trends_changes_and_the_co2_price_move_the_operating_cost():
    summary = found(
        home(
            roof={"capex": 1e6},
            trends={"demand": {"factors": {2039: 1, 2040: 2}}, "supplies.*.co2": {"factors": {2030: 0.5}}},
            changes={2045: {"supplies": {"grid": {"buy_price": 0.3}}}},
            co2_price={2030: 0.1},
        )
    )
    costs = [period["operating_cost"] for period in summary["pathways"][0]["periods"]]
    assert costs == pytest.approx([8760 * (0.2 + 0.025), 2 * 8760 * (0.3 + 0.025)])


def test_a_co2_limit_forces_a_dear_package_as_late_as_it_can_and_a_retirement_raises_the_cost():
    assert terms(found(home(roof={"capex": 1e6}, max_co2={2045: 2200}))) == [("roof", 2040, 2050)]
    old = {"capex": 1e6, "size": {"max": 1, "existing": 0.5}, "fixed_om": 10}
    periods = found(home(roof=old, retire={"home.roof": 2040}))["pathways"][0]["periods"]
    assert [period["operating_cost"] for period in periods] == pytest.approx([876 + 5, 1752])


def test_a_package_may_change_the_file():
    saving = {
        "changes": {"members": {"home": {"assets": {"load": {"power": 0.25}}}}},
        "investment": 100,
        "lifetime": 20,
    }
    summary = found(home({"saving": saving}, rate=0))
    assert summary["net_present_cost"] == pytest.approx(100 + 20 * 438)


def test_the_steps_along_a_front_become_packages():
    front = [Design(sizes=[Size(section="assets", member="home", name="roof", size=size)]) for size in (0, 0.25, 1)]
    summary = found(home({}, roof={"capex": 1e6}, max_co2={2030: 3300, 2040: 0}), front=front)
    assert summary["packages"] == {"front 2": {"home.roof": 0.25}, "front 3": {"home.roof": 0.75}}
    assert [period["standing"] for period in summary["pathways"][0]["periods"]] == [["front 2"], ["front 2", "front 3"]]


@pytest.mark.parametrize(
    ("changes", "error", "words"),
    [
        ({"max_co2": {2040: 100}}, InfeasibleError, "(?s)2040 to 2049. With roof.*pathway.max_co2"),
        ({"packages": {"a": {"adds": {"home.rof": 1}}}}, InputError, "packages.a.adds.*Did you mean 'home.roof'"),
        ({"packages": {"a": {"adds": {"home.roof": 2}}}}, InputError, "above the 1 that the `max`"),
        ({"packages": {"a": ROOF["roof"] | {"requires": ["b"]}}}, InputError, "no package 'b'"),
        ({"trends": {"supplies.grid.price": {"growth": 0.01}}}, InputError, "supplies.grid.buy_price"),
        ({"end": 2040}, InputError, "must rise"),
        ({"packages": {}}, InputError, "from 1 to 18 packages"),
        (
            {"packages": {"a": ROOF["roof"] | {"earliest": 2040}}, "must_build": [{"one_of": ["a"], "by": 2035}]},
            InfeasibleError,
            "keeps the packages' rules",
        ),
    ],
)
def test_a_refusal_names_its_cause(changes, error, words):
    with pytest.raises(error, match=words):
        found(home(**changes))


def test_no_time_gives_no_pathway():
    with pytest.raises(OutOfTimeError):
        found(home(), time_limit_seconds=0)


PERIODS, END = [2030, 2035, 2040], 2045
ADDS = {"roof": 8, "battery": 15, "engine": 4}


def random_problem(seed):
    random = np.random.default_rng(seed)
    packages = {name: {"adds": {f"home.{name}": size}} for name, size in ADDS.items()}
    packages["saving"] = {"changes": {"members": {"home": {"assets": {"base": {"power": 0}}}}}, "investment": 12_000}
    for package in packages.values():
        package["lifetime"] = int(random.choice([5, 7, 10, 12, 30]))
        package |= [{}, {}, {"earliest": 2035}, {"latest": 2030}, {"renew": "never"}][random.integers(5)]
    a, b, c, d = random.permutation(list(packages)).tolist()
    packages[a] |= [{}, {"requires": [b]}, {"excludes": [b]}, {"requires_one_of": [b, c]}][random.integers(4)]
    return {
        "packages": packages,
        "must_build": [{"one_of": [c, d], "by": 2041}],
        "capex": dict(zip(ADDS, (random.uniform(0.3, 1.7, 3) * [4000, 400, 4000]).tolist(), strict=True)),
        "series": {"load": random.uniform(2, 6, 4), "sun": [0, 0.8, 0.9, 0], "price": random.uniform(0.1, 0.5, 4)},
        "growth": np.cumprod(random.uniform(1, 1.3, 3)).tolist(),
    }


def community(problem, sizes, growth=1.0, base=1.0, **sections):
    kinds = {"roof": {"type": "pv", "profile": "sun"}, "battery": {"type": "battery"}}
    kinds["engine"] = {"type": "generator", "efficiency": 0.4, "min_load": 0.5}
    assets = {
        name: kind | {"size": sizes[name], "capex": problem["capex"][name], "lifetime": 50, "fixed_om": 5}
        for name, kind in kinds.items()
    }
    assets["load"] = {"type": "demand", "power": {"series": "load", "scale": growth}}
    assets["base"] = {"type": "demand", "power": base}
    supplies = {"grid": {"buy_price": "price", "import_limit": 8}, "gas": {"carrier": "gas", "buy_price": 0.09}}
    return inputs_of(assets, problem["series"], 6, supplies=supplies, interest_rate=0.04, **sections)


def brute_force(problem):
    """The cost of every pathway, with each year solved in a model of its own."""

    @cache
    def year(period, standing):
        sizes = {name: size * (name in standing) for name, size in ADDS.items()}
        inputs = community(problem, sizes, problem["growth"][period], 1.0 * ("saving" not in standing))
        Operation(builder := DirectBuilder(), inputs, yearly(inputs))
        try:
            return Solver(builder.compile()).solve(0).total("cost") + 5 * sum(sizes.values())
        except InfeasibleError:
            return np.inf

    def plans(name, package):
        price = package.get("investment") or problem["capex"][name] * ADDS[name]
        for builds in itertools.product([False, True], repeat=3):
            stands, cost, until, valid = [], 0.0, 0, package.get("renew") != "never" or sum(builds) < 2
            for start, built in zip(PERIODS, builds, strict=True):
                if built:
                    in_window = package.get("earliest", 0) <= start <= package.get("latest", END)
                    valid &= until == start or (until < start and in_window)
                    until = min(start + package["lifetime"] // 5 * 5, END)
                    left = 1 - (until - start) / package["lifetime"]
                    cost += price * (1.04 ** (2030 - start) - left * 1.04 ** (2030 - until))
                stands.append(start < until)
            if valid:
                yield stands, cost

    def keeps_rules(standing):
        return all(
            set(one.get("requires", [])) <= standing
            and not standing & set(one.get("excludes", []))
            and standing & set(one.get("requires_one_of", standing))
            for name, one in packages.items()
            if name in standing
        )

    packages, costs = problem["packages"], []
    for chosen in itertools.product(*itertools.starmap(plans, packages.items())):
        sets = [frozenset(itertools.compress(packages, [stands[at] for stands, _ in chosen])) for at in range(3)]
        if all(map(keeps_rules, sets)) and sets[2] & set(problem["must_build"][0]["one_of"]):
            running = sum(year(n // 5, sets[n // 5]) / 1.04 ** (n + 1) for n in range(15))
            costs.append(running + sum(cost for _, cost in chosen))
    return sorted(cost for cost in costs if cost < np.inf)


@pytest.mark.parametrize("seed", range(8))
def test_the_best_pathways_are_those_of_brute_force(seed):
    problem = random_problem(seed)
    factors = {year: problem["growth"][(year - 2030) // 5] for year in range(2030, END)}
    rules = {"periods": PERIODS, "end": END, "trends": {"home.load.power": {"factors": factors}}}
    rules |= {key: problem[key] for key in ("packages", "must_build")}
    summary = found(
        community(problem, {name: {"max": size} for name, size in ADDS.items()}, pathway=rules), best=5, gap=0
    )
    assert [one["net_present_cost"] for one in summary["pathways"]] == pytest.approx(brute_force(problem)[:5], rel=1e-6)


def test_the_example_keeps_its_co2_limits_and_runs_few_of_its_states(cli, hub, tmp_path):
    assert cli("init", "pathway", "example").code == 0
    run = cli("pathway", "example/community.yaml", "--typical-days", 3, "--step", "6h", "--hub", hub, "--out", "out")
    assert run.code == 0, run.err
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert all(one["annual_co2"] <= one["max_co2"] + 1e-3 for one in summary["pathways"][0]["periods"][1:])
    assert summary["states_run"] < summary["states"] / 4
    assert "When each package stands" in (tmp_path / "out" / "report.html").read_text()


SMALL = """
format: 1
name: small
timezone: UTC
step: 12h
supplies: {grid: {buy_price: 0.2, co2: 0.5}}
members:
  home:
    assets:
      load: {type: demand, power: 1}
      roof: {type: pv, size: {max: 1}, profile: 1, capex: 50000, lifetime: 20}
pathway: {periods: [2030, 2040], end: 2050, max_co2: {2040: 2.5 t}}
"""


def test_the_command_takes_its_packages_from_a_designs_results(cli, hub, tmp_path):
    (tmp_path / "small.yaml").write_text(SMALL)
    common = "small.yaml", "--day", "2026-01-05", "--hub", hub
    assert cli("design", *common, "--pareto", 3, "--out", "sizes").code == 0
    summary = json.loads(cli("pathway", *common, "--front", "sizes", "--json").out)
    assert terms(summary) == [("front 2", 2040, 2050)]
    assert "design --pareto" in cli("pathway", *common, "--front", ".").err


def test_a_fault_in_a_packages_changes_shows_when_the_file_is_checked(cli, tmp_path):
    package = "packages: {a: {changes: {supplies: {grid: {by_price: 1}}}}}, end:"
    (tmp_path / "small.yaml").write_text(SMALL.replace("end:", package))
    run = cli("check", "small.yaml")
    assert run.code == 2
    assert "pathway.packages.a.changes.supplies.grid.by_price" in run.err
