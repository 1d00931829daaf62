from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest

from hubloop import crew
from hubloop.errors import InfeasibleError, OutOfTimeError
from hubloop.model import highs
from hubloop.model.highs import Deadline
from hubloop.model.sizes import Place
from hubloop_design.borders import week_borders
from hubloop_design.front import front
from hubloop_design.goal import Goal
from hubloop_design.one_piece import OnePiece
from hubloop_design.split import Split
from tests.design.communities import inputs_of, random_community, yearly

TWO_DAYS = 12


@pytest.fixture(autouse=True)
def _one_core(monkeypatch):
    monkeypatch.setattr(crew, "usable_cores", lambda: 1)


def split(inputs, on_progress=lambda _: None):
    timeline = yearly(inputs)
    return closing(Split(inputs, timeline, list(range(0, timeline.steps + 1, TWO_DAYS)), on_progress))


def whole(inputs):
    return OnePiece(inputs, yearly(inputs), lambda _: None)


def assert_levels_follow(optimum, inputs):
    """Also across the borders, and from the last step to the first."""
    quantities = optimum.quantities()
    level, power = (
        quantities[Place("assets", "home", "battery"), name, ""] for name in ("level_kwh", "electricity_kw")
    )
    stored = np.where(power < 0, -power * 0.95, -power / 0.95) * inputs.community.step
    assert level - np.roll(level, 1) == pytest.approx(stored, abs=1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_split_equals_one_piece(seed):
    inputs = random_community(seed)
    exact = whole(inputs).solve(Goal(0))
    goal = Goal(1e-4, max_co2=0.8 * exact.co2) if seed % 2 else Goal(1e-4)
    exact = whole(inputs).solve(Goal(0, max_co2=goal.max_co2))
    with split(inputs) as weeks:
        found = weeks.solve(goal)
        assert_levels_follow(found, inputs)

    assert found.gap <= 1e-4
    assert found.bound - 1e-3 <= exact.cost <= found.cost + 1e-3
    assert found.co2 <= goal.max_co2 + 1e-3


@pytest.mark.parametrize("seed", [1, 4])
def test_on_off_decisions_hold_across_borders(seed):
    inputs = random_community(seed, days=8, switched=True)
    engine, place = inputs.community.members["home"].assets["engine"], Place("assets", "home", "engine")
    loose = whole(inputs).solve(Goal(0, relaxed=True))
    with split(inputs) as weeks:
        found = weeks.solve(Goal(0.01))
        assert_levels_follow(found, inputs)
        on, output = (found.quantities()[place, name, ""] for name in ("on", "electricity_kw"))

    assert found.bound <= loose.cost <= found.cost <= 1.02 * loose.cost
    assert on.any()
    assert (output >= 0.3 * found.sizes[place] * on - 1e-5).all()
    starts = np.flatnonzero(on > np.roll(on, 1))
    assert found.costs.get(("starts", place), 0) == pytest.approx(len(starts) * 0.05 * found.sizes[place] * 365 / 8)
    for back in range(int(engine.min_up / 4)):
        assert on[(starts + back) % len(on)].all()


def test_front_by_weeks_lies_on_the_exact_one():
    inputs = random_community(2)
    with split(inputs) as weeks:
        points = front(weeks, Goal(1e-3), 4, lambda _: None)

    assert np.diff([point.co2 for point in points]) == pytest.approx((points[-1].co2 - points[0].co2) / 3, rel=0.05)
    for point in points:
        assert point.cost == pytest.approx(whole(inputs).solve(Goal(0, max_co2=point.co2 + 1e-6)).cost, rel=3e-3)


def test_two_processes_find_what_one_does(monkeypatch):
    inputs = random_community(0)
    with split(inputs) as weeks:
        alone = weeks.solve(Goal(1e-3))
    monkeypatch.setattr(crew, "usable_cores", lambda: 2)
    with split(inputs) as weeks:
        assert weeks.solve(Goal(1e-3)).sizes == alone.sizes


def test_progress_shows_the_gap_closing():
    told = []
    with split(random_community(0), told.append) as weeks:
        weeks.solve(Goal(1e-3))

    gaps = [progress.gap for progress in told if progress.gap is not None]
    assert gaps[0] > 0.01
    assert gaps[-1] <= 1e-3


def test_time_limit_gives_the_best_so_far_or_says_that_there_is_none(monkeypatch):
    told, inputs = [], random_community(0)
    monkeypatch.setattr(highs, "time", SimpleNamespace(monotonic=lambda: 100.0 * len(told)))
    with split(inputs, told.append) as weeks:
        found = weeks.solve(Goal(1e-3, Deadline.after(600)))
        with pytest.raises(OutOfTimeError):
            weeks.solve(Goal(1e-3, Deadline.after(0)))

    assert found.gap > 1e-3
    assert found.bound <= whole(inputs).solve(Goal(0)).cost <= found.cost


def island(tank):
    assets = {
        "load": {"type": "demand", "power": 1},
        "roof": {"type": "pv", "size": {"max": 50}, "profile": "sun", "capex": 1, "lifetime": 1},
        "battery": {"type": "battery", "size": {"max": tank}, "capex": 1, "lifetime": 1},
    }
    return inputs_of(assets, {"sun": [1] * 24 + [0] * 36}, 4)


def test_a_store_carries_energy_over_several_weeks():
    with split(island(500)) as weeks:
        found = weeks.solve(Goal(1e-5))

    assert found.sizes[Place("assets", "home", "battery")] == pytest.approx(144 / 0.95, rel=1e-4)


@pytest.mark.parametrize("tank", [20, 100], ids=["within a week", "over the weeks"])
def test_a_year_that_cannot_be_served_is_explained(tank):
    with split(island(tank)) as weeks, pytest.raises(InfeasibleError) as refusal:
        weeks.solve(Goal(1e-3))

    for word in ("electricity", "'home'", "2026-0", "battery"):
        assert word in str(refusal.value)


def test_a_co2_limit_out_of_reach_is_named():
    inputs = inputs_of(
        {"load": {"type": "demand", "power": "load"}},
        {"load": [1] * 60},
        4,
        supplies={"grid": {"buy_price": 0.3, "co2": 1}},
    )
    with split(inputs) as weeks, pytest.raises(InfeasibleError, match=r"760 kWh(.|\n)*max_co2"):
        weeks.solve(Goal(1e-3, max_co2=8000))


def test_weeks_begin_at_local_midnight_and_never_inside_a_window():
    load = {"type": "demand", "power": "load", "shift": {"share": 0.1, "window": "5d"}}
    plain = inputs_of({"load": {"type": "demand", "power": "load"}}, {"load": [1] * 720}, timezone="Europe/Berlin")
    shifted = inputs_of({"load": load}, {"load": [1] * 720})

    assert week_borders(plain.community, yearly(plain)) == [0, 167, 335, 503, 720]
    assert week_borders(shifted.community, yearly(shifted)) == [0, 240, 480, 720]
