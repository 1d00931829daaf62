"""Plans that can be worked out on paper."""

import numpy as np
import pytest

from hubloop.errors import HubloopError, InfeasibleError, InputError, OutOfTimeError
from hubloop.model.builder import Builder
from hubloop.model.operation import Operation
from hubloop.model.solution import audit
from hubloop.model.solver import Solver
from hubloop.model.timeline import timeline_of
from tests.design.communities import inputs_of

LOAD = {"type": "demand", "power": "load"}
GRID = {"grid": {"buy_price": 1}}
FUEL = {"gas": {"carrier": "gas", "buy_price": 0.1}}
IDEAL = {"type": "battery", "charge_efficiency": 1, "discharge_efficiency": 1}


class Plan:
    def __init__(self, inputs, **options):
        builder = Builder()
        self.operation = Operation(builder, inputs, timeline_of(inputs), **options)
        self.solver = Solver(builder.compile())
        self.solution = self.solver.solve(0)
        self.cost, self.schedule = self.solution.total("cost"), self.operation.schedule(self.solution)
        self.shortfalls = [(one.wish, one.amount) for one in self.operation.shortfalls(self.solution)]

    def of(self, asset, quantity="electricity_kw", member="home"):
        return pytest.approx(self.schedule[member, asset, quantity].tolist(), abs=1e-5)


def engine_plan(load, **fields):
    assets = {"load": LOAD, "engine": {"type": "generator", "size": 10, "efficiency": 1} | fields}
    return Plan(inputs_of(assets, {"load": load}, supplies=GRID | FUEL))


@pytest.mark.parametrize(
    ("load", "fields", "output"),
    [
        ([10, 10], {"ramp": 0.2}, [10, 10]),
        ([10, 10], {"ramp": 0.2, "initial_load": 1}, [3, 5]),
        ([10, 2], {"ramp": 0.2}, [4, 2]),
        ([0, 10, 10], {"ramp": 0.1, "min_load": 0.5}, [0, 5, 6]),
        ([8, 1, 8, 8], {"min_load": 0.5, "min_down": "90min"}, [0, 0, 8, 8]),
        ([8, 1, 8], {"min_load": 0.5, "min_up": "2h"}, [0, 0, 8]),
        ([8, 8, 8], {"min_down": "3h", "initial_duration": "1h"}, [0, 0, 8]),
        ([1, 8], {"running_cost": 0.1}, [0, 8]),
        ([1, 1], {"start_cost": 0.2}, [0, 0]),
        ([1, 1], {"start_cost": 0.2, "initially_on": True}, [1, 1]),
    ],
)
def test_units(load, fields, output):
    assert engine_plan(load, **fields).of("engine") == output


def test_a_convex_curve_is_followed_and_not_cut_short():
    """Rated input is 20 kW. 6 kW lie between (10, 3) and (20, 10), and the better upper segment cannot come first."""
    plan = engine_plan([6], efficiency_curve=[[0.1, 0.3], [0.5, 0.3], [1, 0.5]])

    assert plan.of("engine", "gas_kw") == [-(10 + 3 / 0.7)]


def test_an_electrolysers_curve_counts_its_input():
    stack = {"type": "electrolyser", "size": 10, "efficiency_curve": [[0.2, 0.4], [1, 0.6]]}
    plan = Plan(inputs_of({"use": LOAD | {"carrier": "hydrogen"}, "stack": stack}, {"load": [3.4]}, supplies=GRID))

    assert plan.of("stack") == [-6]


def test_wear_is_paid_on_the_cells_side():
    battery = {"type": "battery", "size": 10, "initial_soc": 0, "wear_cost": 0.01, "discharge_efficiency": 0.5}
    series = {"load": [0, 1], "price": [0, 1]}
    plan = Plan(inputs_of({"load": LOAD, "battery": battery}, series, supplies={"grid": {"buy_price": "price"}}))

    assert plan.cost == pytest.approx(4 * 0.01)


def test_two_supplies_are_no_licence_to_buy_and_sell_at_once():
    supplies = {"cheap": {"buy_price": 0.1}, "generous": {"sell_price": 0.3}}
    assets = {"load": LOAD, "roof": {"type": "pv", "size": 3, "profile": 1}}

    assert Plan(inputs_of(assets, {"load": [2]}, supplies=supplies)).cost == pytest.approx(-0.3)


def test_a_two_way_link_is_no_dump():
    members = {
        "home": {"assets": {"sun": {"type": "solar_thermal", "size": 1, "profile": "load", "curtailable": False}}},
        "barn": {"assets": {"heat": {"type": "demand", "carrier": "heat", "power": 0}}},
    }
    link = {
        "carrier": "heat",
        "from": "home",
        "to": "barn",
        "size": 50,
        "length": 1000,
        "loss_per_km": 0.2,
        "both_ways": True,
    }
    with pytest.raises(InfeasibleError, match="of heat has nowhere to go"):
        Plan(inputs_of(series={"load": [1]}, members=members, links={"pipe": link}))


def test_a_supplys_limit_counts_over_all_members():
    member = {"assets": {"heat": LOAD | {"carrier": "heat", "lost_load_price": 1}}}
    supplies = {"district": {"carrier": "heat", "buy_price": 0, "import_limit": 5}}

    assert Plan(
        inputs_of(series={"load": [4]}, members={"a": member, "b": member}, supplies=supplies)
    ).cost == pytest.approx(3)


def test_the_peak_so_far_counts_only_for_the_first_month():
    grid = {"grid": {"buy_price": 0, "peak_price": 10, "peak_so_far": 3}}

    assert Plan(inputs_of({"load": LOAD}, {"load": [4] * 7 + [2]}, 24, supplies=grid)).cost == pytest.approx(10 + 20)


def test_no_demand_is_shed_for_a_final_level():
    assets = {"load": LOAD | {"lost_load_price": 5}, "battery": IDEAL | {"size": 10}}
    plan = Plan(inputs_of(assets, {"load": [2, 2]}))

    assert plan.cost == 0
    assert plan.shortfalls == [("final_soc", pytest.approx(4, abs=1e-4))]


def test_a_level_above_its_limit_comes_down_as_fast_as_the_load_allows():
    battery = {"type": "battery", "size": 10, "max_soc": 0.5, "initial_soc": 0.8, "discharge_efficiency": 0.5}
    plan = Plan(inputs_of({"load": LOAD, "battery": battery}, {"load": [1, 1]}, supplies=GRID))

    assert plan.of("battery", "level_kwh") == [6, 5]
    assert plan.shortfalls == [("max_soc", pytest.approx(1, abs=1e-4))]


def test_a_yearly_demand_makes_up_what_it_owes():
    inputs = inputs_of(
        {"ships": {"type": "demand", "annual_energy": 8760}},
        {"price": [2, 1]},
        supplies={"grid": {"buy_price": "price"}},
    )

    assert Plan(inputs, states={("home", "ships"): {"owed_kwh": 3}}).of("ships") == [0, -5]


def test_a_changed_price_is_solved_again_and_stays_out_of_the_cost():
    plan = Plan(inputs_of({"load": LOAD, "battery": IDEAL | {"size": 2}}, {"load": [1, 1]}), grid=False)
    net = plan.operation.net("home")
    for prices, expected in (([1, 2], [2, 0]), ([2, 1], [0, 2])):
        plan.solver.relaxation.set_costs(plan.solver.problem.reader.columns(net), np.array(prices, dtype=float))
        solution = plan.solver.solve()
        assert solution.values(net) == pytest.approx(expected)
        assert solution.total("cost") == 0


@pytest.mark.parametrize(
    ("assets", "sections", "words"),
    [
        (
            {"heat": LOAD | {"carrier": "heat"}, "boiler": {"type": "boiler", "size": 9, "efficiency": 0.5}},
            {"supplies": {"gas": {"carrier": "gas", "buy_price": 1, "import_limit": 8}}},
            ["01:00", "2 kW of heat", "'home'", "supplies.gas.import_limit (8)"],
        ),
        (
            {"load": LOAD, "battery": IDEAL | {"size": 20, "power": 5}},
            {},
            ["01:00", "1 kW of electricity", "battery.power (5)"],
        ),
        (
            {"load": LOAD, "engine": {"type": "generator", "size": 10, "efficiency": 1, "min_load": 0.5}},
            {"supplies": FUEL},
            ["00:00", "2 kW of electricity", "engine.min_load"],
        ),
        (
            {"load": LOAD},
            {"supplies": {"grid": {"buy_price": 1, "annual_limit": 3 * 8760}}},
            ["01:00", "2 kW of electricity", "grid.annual_limit"],
        ),
        (
            {"load": LOAD, "roof": {"type": "pv", "size": 6, "profile": 1, "curtailable": False}},
            {"supplies": {"grid": {"sell_price": 0, "export_limit": 1}}},
            ["00:00", "3 kW of electricity has nowhere to go", "grid.export_limit (1)"],
        ),
        (
            None,
            {"supplies": GRID, "members": {"barn": {"assets": {"load": LOAD}, "import_limit": 5}}},
            ["01:00", "1 kW of electricity", "'barn'", "members.barn.import_limit (5)"],
        ),
    ],
)
def test_infeasibility_is_explained(assets, sections, words):
    with pytest.raises(InfeasibleError) as refusal:
        Plan(inputs_of(assets, {"load": [2, 6]}, **sections))

    for word in words:
        assert word in str(refusal.value)


def test_the_audit_finds_a_broken_balance():
    plan = engine_plan([4])
    x = plan.solution.point.x * 1.01
    with pytest.raises(HubloopError, match="breaks a balance"):
        audit(plan.solver.problem, plan.solver.relaxation.program, x)


def test_no_time_is_an_error_and_not_a_plan():
    with pytest.raises(OutOfTimeError):
        engine_plan([4]).solver.solve(seconds=0)


def test_a_number_that_is_none_never_reaches_the_solver():
    builder = Builder()
    builder.at_most(builder.variables(1) * np.array([np.inf]), 1.0)
    with pytest.raises(InputError, match="beyond"):
        builder.compile()
