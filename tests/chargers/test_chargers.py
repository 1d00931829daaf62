import itertools

import numpy as np
import pytest

from hubloop.errors import InfeasibleError
from hubloop.v1.chargers_pb2 import ChargersOptions
from hubloop_design.chargers.points import public_share
from hubloop_design.chargers.study import chargers
from tests.design.communities import inputs_of

SLOW, FAST = {"power": 10, "capex": 1000, "area": 10}, {"power": 50, "capex": 8000, "area": 20}


def count(vehicles, group=None, **fields):
    rules = {"slow": SLOW, "fast": FAST, "tourists": {"count": "cars", "charging": 1} | (group or {})} | fields
    return chargers(
        inputs_of(None, {"cars": vehicles}, chargers=rules), ChargersOptions(), lambda progress: None
    ).summary


def points(summary):
    return summary["slow"]["points"], summary["fast"]["points"]


@pytest.mark.parametrize(("vehicles", "slow", "investment"), [(11.2, 11, 4500), (502, 501, 249_500)])
def test_borkums_published_points_follow_from_their_peaks(vehicles, slow, investment):
    kinds = {"slow": {"power": 7.4, "capex": 500, "existing": 2}, "fast": {"power": 65, "capex": 1500, "existing": 1}}
    summary = count([3, vehicles], **kinds)
    assert (points(summary), summary["investment"]) == ((slow, 1), investment)


def test_scarce_space_brings_fast_points_until_they_do_not_help():
    # Each fast point frees five slow ones, and 30 m², while there are quick drivers.
    assert points(count([4, 20], {"quick_share": 0.5})) == (20, 0)
    assert points(count([4, 20], {"quick_share": 0.5}, space=199)) == (15, 1)
    with pytest.raises(InfeasibleError, match="at least 140 m²: 10 slow and 2 fast"):
        count([4, 20], {"quick_share": 0.5}, space=139)


def test_the_load_is_in_kilowatts_and_includes_charging_at_home():
    summary = count([4, 0], residents={"count": 100, "charging": 0.1}, population_density=160)
    assert points(summary) == (4, 0)
    assert (summary["added_peak_kw"], summary["added_kwh"]) == pytest.approx((140, 120 * 8760))
    assert summary["annual_cost"] == pytest.approx(400)


def test_the_residents_public_share_goes_from_nothing_to_all():
    assert [public_share(density, 350) for density in (160, 700, 1e9)] == pytest.approx([0, 0.5903, 1], abs=1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_it_equals_trying_all_numbers(seed):
    random = np.random.default_rng(seed)
    vehicles, (quick, only), capex = random.uniform(0, 25, 5), random.uniform(0, 0.5, 2), random.uniform(2000, 9000)
    upkeep, space = random.uniform(0, 0.004, 2), random.uniform(220, 300)

    def cost(slow, fast):
        free = fast - only * vehicles / 5
        most = np.minimum(quick * vehicles, 5 * free) + np.clip(
            free - quick * vehicles / 5, 0, (1 - quick - only) * vehicles
        )
        least = np.maximum((1 - only) * vehicles - slow, 0)
        if 10 * slow + 20 * fast > space or (least > most).any():
            return np.inf
        at_fast = only * vehicles + (most if upkeep[1] < upkeep[0] else least)
        return 100 * slow + capex / 10 * fast + 87_600 * np.mean(upkeep[0] * (vehicles - at_fast) + upkeep[1] * at_fast)

    kinds = {"slow": SLOW | {"variable_om": upkeep[0]}, "fast": FAST | {"variable_om": upkeep[1], "capex": capex}}
    summary = count(vehicles, {"quick_share": quick, "fast_only_share": only}, space=space, **kinds)
    assert summary["annual_cost"] == pytest.approx(
        min(itertools.starmap(cost, itertools.product(range(26), range(12))))
    )
