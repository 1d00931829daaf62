"""Designs with pooled batteries, against the same community with every battery on its own."""

from contextlib import ExitStack, closing

import numpy as np
import pytest

from hubloop import crew
from hubloop.errors import InfeasibleError
from hubloop.model.sizes import Place
from hubloop_design.front import front
from hubloop_design.goal import Goal
from hubloop_design.one_piece import OnePiece
from hubloop_design.pooled import Pooled
from hubloop_design.split import Split
from tests.design.communities import inputs_of, yearly

DAYS, STEP_HOURS = 6, 4


def street(rates, *, grid=None, roof=60, **battery):
    random = np.random.default_rng(0)
    series = {
        "sun": np.tile([0, 0.2, 0.9, 1, 0.3, 0], DAYS) * np.repeat(random.uniform(0.2, 1, DAYS), 6),
        "load": random.uniform(0.5, 1.5, DAYS * 6),
        "price": random.uniform(0.15, 0.5, DAYS * 6),
    }
    members = {
        f"home{number}": {
            "assets": {
                "load": {"type": "demand", "power": "load"},
                "battery": {"type": "battery", "size": 5 + number, "c_rate": rate, "wear_cost": 0.01} | battery,
            }
        }
        for number, rate in enumerate(rates)
    }
    panels = {"type": "pv", "size": {"max": roof}, "profile": "sun", "capex": 5000, "lifetime": 10}
    members["commons"] = {"assets": {"roof": panels}}
    supplies = {"grid": {"buy_price": "price", "sell_price": 0.03, "co2": 0.4} | (grid or {})}
    return inputs_of(None, series, STEP_HOURS, members=members, supplies=supplies)


@pytest.fixture
def pooled(monkeypatch):
    """The optimiser of a community, and how many batteries each model that it builds has."""
    monkeypatch.setattr(crew, "usable_cores", lambda: 1)
    with ExitStack() as stack:

        def make(inputs):
            def split(model):
                batteries.append(sum(name == "battery" for _, name, _ in model.community.assets()))
                return stack.enter_context(closing(Split(model, yearly(inputs), [0, 12, 24, 36], lambda _: None)))

            batteries = []
            return Pooled(inputs, split), batteries

        yield make


def exact(inputs, **goal):
    return OnePiece(inputs, yearly(inputs), lambda _: None).solve(Goal(0, **goal))


@pytest.mark.parametrize(
    ("rates", "models"),
    [
        ([0.05] * 3, [1]),
        (np.linspace(0.96, 1.04, 10), [1, 1]),
        # Their power binds, so that running in step costs more than the gap.
        (np.linspace(0.0215, 0.0229, 10), [1, 1, 10]),
    ],
    ids=["alike", "nearly alike", "too different"],
)
def test_each_battery_keeps_its_own_limits_and_the_cost_is_proven(pooled, rates, models):
    inputs = street([float(rate) for rate in rates])
    optimiser, batteries = pooled(inputs)
    found, best = optimiser.solve(Goal(1e-4)), exact(inputs)

    assert batteries == models
    assert found.gap <= 1e-4
    assert found.bound - 1e-3 <= best.cost <= found.cost + 1e-3
    quantities = found.quantities()
    for number, rate in enumerate(rates):
        place, size = Place("assets", f"home{number}", "battery"), 5 + number
        level, power = (quantities[place, name, ""] for name in ("level_kwh", "electricity_kw"))
        stored = np.where(power < 0, -power * 0.95, -power / 0.95) * STEP_HOURS
        assert level - np.roll(level, 1) == pytest.approx(stored, abs=1e-5)
        assert 0 < np.abs(power).max() <= rate * size + 1e-6
        assert level.max() <= size + 1e-6
        assert found.costs["wear", place] == pytest.approx(0.01 * np.abs(stored).sum() * 365 / DAYS, rel=1e-4)


def test_what_cannot_be_served_is_explained_without_pools(pooled):
    optimiser, batteries = pooled(street([0.01] * 3, grid={"import_limit": 0.1}, roof=1))
    with pytest.raises(InfeasibleError, match="home2"):
        optimiser.solve(Goal(1e-3))
    assert batteries == [1, 3]


def test_a_front_without_whole_numbers_lies_on_the_exact_one(pooled):
    """Its points start from mixtures of earlier trials."""
    inputs = street([0.5] * 3)
    points = front(pooled(inputs)[0], Goal(1e-3), 5, lambda _: None)

    assert len(points) == 5
    for point in points:
        assert point.gap <= 1e-3
        assert point.cost == pytest.approx(exact(inputs, max_co2=point.co2 + 1e-6).cost, rel=2e-3)
