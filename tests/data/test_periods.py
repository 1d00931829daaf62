import csv
import itertools
import json

import numpy as np
import pytest

from hubloop.community.inputs import Inputs
from hubloop.community.schema import Community
from hubloop.errors import InputError
from hubloop.series.series import Series
from hubloop_data.cluster_results import errors, periods_message
from hubloop_data.grouping import representatives, with_group_mean
from hubloop_data.periods import cluster

MONDAY, HOUR, DAY = 1767571200, 3600, 86400
METHODS = ["hierarchical", "k-means", "k-medoids"]


def inputs_of(series, step=DAY, price=0.3, **assets):
    assets = assets or {name: {"type": "demand", "power": name} for name in series if name != price}
    community = Community.model_validate(
        {
            "format": 1,
            "name": "test",
            "timezone": "UTC",
            "supplies": {"grid": {"carrier": "electricity", "buy_price": price}},
            "members": {"home": {"assets": assets}},
        }
    )
    return Inputs(community, {name: Series(MONDAY, step, np.ravel(values) * 1.0) for name, values in series.items()})


def random_inputs(days, seed=0):
    random = np.random.default_rng(seed)
    sun = np.maximum(np.sin((np.arange(24) - 6) / 12 * np.pi), 0).round(9) * random.random((days, 1))
    series = {"load": random.gamma(2, size=(days, 24)), "sun": sun, "spot": random.normal(size=(days, 24))}
    load, roof = {"type": "demand", "power": "load"}, {"type": "pv", "size": 1, "profile": "sun"}
    return inputs_of(series, HOUR, "spot", load=load, roof=roof)


@pytest.mark.parametrize("method", METHODS)
def test_two_kinds_of_day_give_their_means_and_weights(method):
    found = cluster(inputs_of({"load": [1, 10, 2, 3, 12]}), 2, DAY, DAY, method)
    assert found.typical["load"][found.assignments].ravel() == pytest.approx([2, 11, 2, 2, 11])
    assert sorted(found.weights) == [2, 3]
    assert 2 in found.representatives


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("days", "period"), [(20, DAY), (70, DAY), (70, 7 * DAY), (6, 6 * HOUR)])
def test_sums_and_ranges_are_kept_and_runs_agree(method, days, period):
    inputs = random_inputs(days)
    found, again = (cluster(inputs, 4, period, HOUR, method, ["max:load"]) for _ in range(2))
    assert found.assignments[found.representatives].tolist() == list(range(5))
    assert found.assignments.tolist() == again.assignments.tolist()
    for name, series in inputs.series.items():
        rebuilt = found.typical[name][found.assignments].ravel()
        assert rebuilt.sum() == pytest.approx(series.values.sum())
        assert series.values.min() - 1e-9 <= rebuilt.min() <= rebuilt.max() <= series.values.max() + 1e-9
    if period % DAY == 0:
        assert not found.typical["sun"].reshape(-1, 24)[:, :6].any()


def test_what_the_range_cuts_off_is_made_up_elsewhere():
    group = np.array([[0.0, 4, 0], [0, 4, 4], [0, 4, 2]])
    assert with_group_mean(group[0], group) == pytest.approx([0, 4, 2])


def test_swapping_finds_the_best_medoids_on_a_line():
    points = np.random.default_rng(1).random(80)
    found = representatives(points.reshape(1, -1, 1), np.ones(1), 2, "k-medoids")
    pairs = itertools.combinations(points, 2)
    best = min(np.minimum(abs(points - one), abs(points - other)).sum() for one, other in pairs)
    assert abs(points - points[found]).sum() == pytest.approx(best, rel=0.01)


def test_extreme_periods_come_besides_and_stay_as_they_are():
    days = [[5, 5], [0, 9], [5, 6], [2, 2], [6, 5]]
    found = cluster(
        inputs_of({"load": days}, DAY // 2), 1, DAY, DAY // 2, extremes=["max:load", "min:electricity_demand"]
    )
    assert found.extremes == {"max:load": 1, "min:electricity_demand": 3}
    assert found.typical["load"][found.assignments[[1, 3]]].tolist() == [[0, 9], [2, 2]]
    assert sorted(found.weights) == [1, 1, 3]


def test_many_homes_do_not_drown_one_price():
    # The homes all fall into the same two kinds, with noise; the price cuts across them, without.
    random = np.random.default_rng(0)
    homes = {f"home{index}": np.tile([0, 1], 10) + random.random(20) for index in range(34)}
    found = cluster(inputs_of(homes | {"spot": np.repeat([0, 1], 10)}, price="spot"), 2, DAY, DAY)
    assert found.assignments.tolist() == [0] * 10 + [1] * 10


def test_a_weekend_tariff_sets_days_apart():
    tariff = {"tariff": [{"days": ["sat-sun"], "value": 0.1}, {"value": 0.3}]}
    found = cluster(inputs_of({"load": [1] * 14}, price=tariff), 2, DAY, HOUR)
    assert found.assignments.tolist() == [0, 0, 0, 0, 0, 1, 1] * 2
    assert found.representatives.tolist() == [0, 5]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("load", "count", "assignments"),
    [
        ([1, 1, 1], 1, [0, 0, 0]),
        ([1, 1, 1], 2, [0, 0, 0]),
        ([1, 1, 1], 3, [0, 1, 2]),
        ([1, 2], 9, [0, 1]),
        ([4], 1, [0]),
    ],
)
def test_tiny_inputs(method, load, count, assignments):
    found = cluster(inputs_of({"load": load}), count, DAY, DAY, method)
    assert found.assignments.tolist() == assignments
    assert found.typical["load"][found.assignments].ravel().tolist() == load
    assert bool(found.notes) == (len(found.weights) < count)


@pytest.mark.parametrize(("hours", "periods"), [(53, 2), (5, 0)])
def test_only_whole_periods_are_clustered(hours, periods):
    inputs = inputs_of({"load": range(hours)}, HOUR)
    found = cluster(inputs, 2)
    message = periods_message(found, inputs)
    assert [typical.series["load"].start for typical in message.typical] == [MONDAY, MONDAY + DAY][:periods]
    assert len(message.assignments) == periods
    assert "The last 5 h" in found.notes[0]


def test_errors_are_shares_of_the_range():
    found = errors(np.array([0.0, 4, 0, 4]), np.array([3.0, 1, 3, 1]))
    assert (found["rmse"], found["duration_rmse"], found["typical_max"]) == (0.75, 0.25, 3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "ward"}, "no cluster method 'ward'"),
        ({"step_seconds": 5 * HOUR}, "24 h is no whole number of steps of 5 h"),
        ({"extremes": ["load"]}, "write max:SERIES"),
        ({"extremes": ["max:lod"]}, "Did you mean 'load'"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        cluster(inputs_of({"load": [1, 2, 3]}), 1, **options)


def test_no_series_is_no_time_axis():
    with pytest.raises(InputError, match="no time axis"):
        cluster(inputs_of({}, load={"type": "demand", "power": 1}), 1)


COMMUNITY = """
format: 1
name: Four days
timezone: UTC
series:
  breeze: {start: 2026-01-05 00:00, step: 24h, values: [10, 0, 10, 0]}
weather: {wind_speed: breeze}
supplies:
  grid: {carrier: electricity, buy_price: 0.3}
members:
  farm:
    assets:
      load: {type: demand, power: 1}
      mast: {type: wind, size: 2}
"""


def test_the_command_clusters_what_the_weather_yields(cli, hub, tmp_path):
    (tmp_path / "farm.yaml").write_text(COMMUNITY)
    run = cli("cluster", "farm.yaml", "--typical-days", 2, "--hub", hub, "--out", "out", "--json")
    summary = json.loads(run.out)
    assert (summary["weights"], summary["assignments"]) == ([2, 2], [0, 1, 0, 1])
    assert summary["errors"]["farm.mast.profile"]["rmse"] == 0
    with (tmp_path / "out" / "typical.csv").open() as file:
        assert len(list(csv.DictReader(file))) == 48
    assert "wind_profile" in (tmp_path / "out" / "report.html").read_text()
    assert (
        "fill no whole period" in cli("cluster", "farm.yaml", "--typical-days", 2, "--period", "7d", "--hub", hub).out
    )
