import numpy as np
import pytest

from hubloop.live.curve import Connection, Curve
from hubloop.live.horizon import moved_on, planned
from hubloop.v1 import control_pb2
from tests.market.records import grid


def prices(supplies, *powers):
    tariff = Connection.of(control_pb2.Cycle(edges=[0, 900], supplies=supplies, price_scale=1)).tariff
    return [pytest.approx(tariff.marginal(power)[0]) for power in powers]


def test_supplies_are_used_in_merit_order_up_to_their_limits():
    supplies = [grid(0.5, 0.05, imports=3, exports=1), grid(0.2, 0.1, imports=2, exports=1)]
    assert prices(supplies, -3, -1.5, -0.5, 0, 1, 4, 6) == [-1000, 0.05, 0.1, 0.15, 0.2, 0.5, 1000]


def test_an_island_and_a_closed_direction_cost_the_penalty():
    assert prices([], -1, 1) == [-1000, 1000]
    assert prices([grid(-0.2, 0, exports=0)], -1, 1) == [-1000, -0.2]


def test_selling_above_buying_leaves_the_curve_convex():
    assert prices([grid(0.1, 0.3)], -1, 1) == [0.1, 0.1]


def test_the_nearest_point_is_that_of_a_search():
    random = np.random.default_rng(1)
    curve = Curve(random.normal(size=50), random.normal(size=(4, 50)), random.uniform(size=(4, 50)))
    net, reach, trials = random.normal(size=50), random.uniform(0.1, 2, 50), np.linspace(-12, 12, 4801)[:, None]
    costs = curve.price * trials + (curve.by * np.maximum(trials[:, None] - curve.at_kw, 0)).sum(axis=1)
    best = trials[(costs + (trials - net) ** 2 / (2 * reach)).argmin(axis=0), 0]
    assert curve.nearest(net, reach) == pytest.approx(best, abs=0.005)


def test_a_curve_that_is_not_convex_finite_and_whole_is_refused():
    message = Curve.flat(np.ones(2)).above(0.0, 1.0).to_message()
    assert Curve.from_message(message, 2).marginal(1.0).tolist() == [2, 2]
    assert Curve.from_message(message, 3) is None
    for bad in (-1, float("nan")):
        message.rises[0].by[0] = bad
        assert Curve.from_message(message, 2) is None


def test_a_plan_is_held_and_a_horizon_moves_on_by_repeating_the_day():
    assert planned([4, 8], 0, 3600, np.arange(2700, 9000, 1800)) == pytest.approx([6, 8, np.nan], nan_ok=True)
    edges = np.arange(0, 86401, 21600)
    assert moved_on(np.array([1.0, 2, 3, 4]), edges, edges + 21600).tolist() == [2, 3, 4, 1]
