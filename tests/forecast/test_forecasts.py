import numpy as np
import pytest

from hubloop.errors import InputError
from hubloop.series.series import Series
from hubloop.times import DAY, HOUR, wall_seconds
from hubloop.v1.forecast_pb2 import TrackedSeries
from hubloop_forecast.backtest import backtest
from hubloop_forecast.feeders import forecast_feeders
from hubloop_forecast.predicting import Question
from tests.forecast.made_up import PLACE, START, ZONE, at, like, load, set_of, sunshine, usual_load, wander

NONE = Series(START, HOUR, np.full(1, np.nan))
ROOF = {"roof": {"type": "pv", "size": 10, "profile": "sun"}}
HOURS = HOUR * np.arange(24)


def day_ahead(forecasts, origin, name="load", step=HOUR, **options):
    return forecasts.forecast(Question(origin, DAY, step, **options), [name])[name]


def scores(forecasts, name, days, end):
    return backtest(forecasts, name, days, Question(end, DAY, HOUR), whole_days=True).scores()


def roof_forecast(origin, series=NONE, step=HOUR, **fields):
    assets = {"roof": ROOF["roof"] | fields}
    forecasts = set_of({"sun": series}, assets, tracked=[TrackedSeries(name="kw", member="home", asset="roof")])
    return day_ahead(forecasts, origin, "kw", step, quantiles=(0.1, 0.99), paths=20)


@pytest.mark.parametrize("minutes", [0, 20])
def test_nothing_after_the_origin_changes_a_forecast(minutes):
    origin, ghi = START + 30 * DAY + 11 * HOUR + 60 * minutes, sunshine(36)
    series = {
        "load": load(36),
        "fine": load(36, 1, step=900),
        "ghi": ghi,
        "sun": like(ghi, ghi.values / 1000),
        "air": like(ghi, 5 + 4 * wander(36 * 24, 2)),
        "speed": like(ghi, 6 + np.abs(3 * wander(36 * 24, 3))),
        "spot": like(ghi, 0.1 * wander(36 * 24, 4)),
        "new": like(ghi, np.where(ghi.starts < origin, np.nan, 1)),
    }
    assets = {name: {"type": "demand", "power": name} for name in ("load", "fine", "new")} | ROOF
    assets |= {"field": {"type": "pv", "size": 5}, "turbine": {"type": "wind", "size": 5}}
    fields = {
        "weather": {"ghi": "ghi", "temperature": "air", "wind_speed": "speed"},
        "supplies": {"grid": {"buy_price": "spot"}},
    }
    changed = {
        name: like(one, np.where(one.starts + one.step_seconds > origin, 77, one.values))
        for name, one in series.items()
    }
    question = Question(origin, 2 * DAY, 900, (0.1, 0.9), paths=3)
    first = set_of(series, assets, **fields).forecast(question)
    other = set_of(changed, assets, **fields)
    if minutes:
        # Nor may what was learnt for a later origin linger.
        other.forecast(Question(origin + 3 * DAY, DAY, HOUR))
    assert len(first) == 10
    for name, second in other.forecast(question).items():
        for part in ("mean", "quantiles", "paths"):
            assert np.isfinite(getattr(second, part)).all()
            np.testing.assert_array_equal(getattr(first[name], part), getattr(second, part), err_msg=name)


def test_the_boosted_trees_see_only_the_past_too():
    series, origin = load(40), START + 36 * DAY
    changed = like(series, np.where(series.starts < origin, series.values, 77))
    first, second = (
        day_ahead(set_of({"load": one}, with_trees=True), origin, quantiles=(0.5,)) for one in (series, changed)
    )
    np.testing.assert_array_equal([first.mean, *first.quantiles], [second.mean, *second.quantiles])
    assert not np.allclose(first.mean, day_ahead(set_of({"load": series}), origin).mean)


def test_a_noisy_load_is_forecast_with_skill_without_bias_and_with_honest_quantiles():
    series = load(90, noise=0.5)
    found = scores(set_of({"load": series}), "load", 45, series.end - HOUR)
    assert found["skill"] > 0.2
    assert found["coverage_80"] == pytest.approx(0.8, abs=0.05)
    assert abs(found["bias"]) < 0.06 * series.values.mean()


def test_a_series_that_repeats_each_week_is_forecast_exactly():
    week = np.random.default_rng(0).uniform(1, 5, 168)
    series = Series(START, HOUR, np.tile(week, 7))
    assert day_ahead(set_of({"load": series}), series.end).mean == pytest.approx(week[:24], rel=0.01)


def test_a_drifting_load_is_forecast_no_worse_than_by_persistence():
    series = load(55, noise=0.01)
    series = like(series, series.values + 20 + np.cumsum(0.1 * wander(55 * 24, 1, kept=0)))
    assert scores(set_of({"load": series}), "load", 20, series.end)["skill"] > 0


def test_the_next_hours_follow_the_latest_reading_and_tomorrow_does_not():
    series = load(40, noise=0.3)
    forecasts = set_of({"load": series})
    before = day_ahead(forecasts, series.end).mean
    forecasts.feed({"load": Series(series.end - HOUR, HOUR, series.values[-1:] + 1)})
    rise = day_ahead(forecasts, series.end).mean - before
    assert rise[0] > 0.4
    assert abs(rise[14]) < 0.15


def test_a_quarter_hour_reading_moves_the_rest_of_an_hourly_step():
    series = load(20)
    forecasts = set_of({"load": series})
    forecasts.feed({"load": Series(series.end, 900, np.array([3.0]))})
    assert day_ahead(forecasts, series.end + 900, step=900).mean[0] > 2


@pytest.mark.parametrize("day", ["2025-03-30", "2025-03-31", "2025-10-26", "2025-10-27"])
def test_the_evening_peak_keeps_to_the_clock_when_it_changes(day):
    origin = at(day)
    series = load(30, noise=0.02, start=origin - 30 * DAY)
    assert day_ahead(set_of({"load": series}), origin).mean == pytest.approx(usual_load(origin + HOURS), rel=0.1)


def test_a_public_holiday_is_forecast_like_a_sunday():
    series = load(58, noise=0.02, start=at("2025-08-07"))
    days = wall_seconds(series.starts, ZONE) // DAY
    office = like(series, series.values * np.where((days + 3) % 7 < 5, 5, 1))
    unity_day = at("2025-10-03")
    assert day_ahead(set_of({"load": office}), unity_day).mean[12] == pytest.approx(5, abs=0.5)
    assert day_ahead(set_of({"load": office}, forecast={"country": "DE"}), unity_day).mean[12] == pytest.approx(
        1, abs=0.5
    )


@pytest.mark.parametrize("fault", ["gap", "stuck", "glitch", "dead"])
def test_a_faulty_meter_does_no_harm(fault):
    series = load(40, noise=0.1)
    values = series.values.copy()
    if fault == "glitch":
        values[[-100, -3]] = 1e6
    elif fault == "dead":
        values[-110:-12] = 0
    else:
        values[-75:] = np.nan if fault == "gap" else values[-76]
    found = day_ahead(set_of({"load": like(series, values)}), series.end).mean
    assert found == pytest.approx(usual_load(series.end + HOURS), rel=0.15)


def test_two_days_of_data_give_a_sensible_forecast():
    series = load(2, noise=0.1)
    found = day_ahead(set_of({"load": series}), series.end, quantiles=(0.1, 0.9))
    truth = usual_load(series.end + HOURS)
    assert found.mean == pytest.approx(truth, rel=0.3)
    assert ((found.quantiles[0] < truth) & (truth < found.quantiles[1])).mean() > 0.8


@pytest.mark.parametrize("hours", [30, 48, 72])
def test_quantiles_stay_in_proportion_on_a_short_history(hours):
    # One day alone has no scatter, and the errors of the second must not be measured against that.
    series = load(4, noise=0, start=at("2025-01-01"))
    series = like(series, series.values * np.repeat([1, 1.3, 1, 1], 24))
    found = day_ahead(set_of({"load": series}), series.start + hours * HOUR, quantiles=(0.975,))
    assert found.mean.max() < found.quantiles.max() < 3 * series.values.max()


def test_a_member_without_data_is_taken_to_be_like_the_others():
    assets = {name: {"type": "demand", "power": name} for name in ("load", "a", "b", "plant")}
    series = {"load": NONE, "a": load(20, 1), "b": load(20, 2), "plant": like(NONE, 500 * load(20, 3).values)}
    forecasts, origin = set_of(series, assets), START + 20 * DAY
    assert day_ahead(forecasts, origin).mean == pytest.approx(usual_load(origin + HOURS), rel=0.2)
    assert "the other members' demand" in forecasts.notes(origin)[0]
    forecasts.feed({"load": Series(origin - HOUR, HOUR, np.array([10.0]))})
    assert day_ahead(forecasts, origin).mean == pytest.approx(10 * usual_load(origin + HOURS), rel=0.2)


def test_a_lone_member_without_data_gets_a_stand_in_that_says_so():
    forecasts = set_of({"load": NONE})
    assert day_ahead(forecasts, START).mean.sum() * 365 == pytest.approx(3500, rel=0.05)
    assert "stand-in household" in forecasts.notes(START)[0]


def test_readings_that_ended_months_ago_still_give_the_shape():
    forecasts, origin = set_of({"load": load(30)}), at("2025-09-01")
    assert day_ahead(forecasts, origin).mean == pytest.approx(usual_load(origin + HOURS), rel=0.2)
    assert "no reading since 2025-03-03" in forecasts.notes(origin)[0]
    later = at("2028-01-05")
    forecasts.feed({"load": Series(later - 900, 900, np.ones(1))})
    forecasts.forecasters["load"].record.forget_old(later)
    assert day_ahead(forecasts, later).mean == pytest.approx(usual_load(later + HOURS), rel=0.2)


def test_heat_follows_the_forecast_temperature():
    air = Series(START, HOUR, np.repeat(np.random.default_rng(0).uniform(-5, 12, 46), 24))
    air.values[-24:] = -8
    heat = like(air, (16 - air.values) * load(46, noise=0.03).values)
    assets = {"load": {"type": "demand", "carrier": "heat", "power": "load"}}
    fields = {"weather": {"temperature": "air"}, "forecast": {"outlook": {"temperature": "ahead"}}}
    forecasts = set_of({"load": heat, "air": air, "ahead": air}, assets, **fields)
    assert day_ahead(forecasts, air.end - DAY).mean.sum() == pytest.approx(heat.values[-24:].sum(), rel=0.08)


def test_pv_without_history_or_weather_follows_its_place_size_orientation_and_age():
    june = at("2025-06-21")
    south, east, west = (roof_forecast(june, azimuth=azimuth).mean for azimuth in (180, 90, 270))
    assert 30 < south.sum() < 60
    assert east.argmax() < south.argmax() < west.argmax()
    assert roof_forecast(june, size=20).mean.sum() == pytest.approx(2 * south.sum(), rel=1e-3)
    assert roof_forecast(june, age=20).mean.sum() == pytest.approx(0.995**20 * south.sum(), rel=1e-3)
    assert roof_forecast(at("2025-12-21")).mean.sum() < 0.4 * south.sum()


@pytest.mark.parametrize("step", [900, HOUR])
def test_pv_gives_nothing_at_night_and_never_more_than_its_inverter(step):
    from pandas import to_datetime
    from pvlib.solarposition import get_solarposition

    ghi = sunshine(30, start=at("2025-05-01"))
    found = roof_forecast(ghi.end, like(ghi, ghi.values / 800 + 0.002), step, inverter_limit=0.6)
    edges = to_datetime(ghi.end + step * np.arange(DAY // step + 1), unit="s", utc=True)
    height = get_solarposition(edges, *PLACE.values())["elevation"].to_numpy()
    night = np.maximum(height[:-1], height[1:]) < -2
    curves = np.vstack([found.mean, found.quantiles, found.paths])
    assert night.sum() * step >= 5 * HOUR
    assert not curves[:, night].any()
    assert curves.min() == 0
    assert curves.max() == pytest.approx(6)


def test_a_plant_that_is_back_from_a_long_outage_is_soon_expected_to_produce_again():
    ghi = sunshine(70)
    sun = like(ghi, np.where(ghi.starts < ghi.end - 3 * DAY, 0, ghi.values / 1000))
    assert (
        day_ahead(set_of({"sun": sun}, ROOF), sun.end, "sun").mean.sum()
        > sun.values[-72:].reshape(3, 24).sum(axis=1).min()
    )


def test_a_roof_in_the_wrong_time_zone_keeps_its_energy_and_is_reported():
    ghi = sunshine(30)
    sun = like(ghi, np.roll(ghi.values, 9) / 1000)
    forecasts = set_of({"sun": sun}, ROOF)
    assert day_ahead(forecasts, sun.end, "sun").mean.sum() > 0.7 * sun.values.sum() / 30
    assert "while the sun is down" in forecasts.notes(sun.end)[0]


def test_a_shaded_roof_follows_the_weather_forecast_at_its_own_level():
    ghi = sunshine(45)
    modelled = set_of({"ghi": ghi}, {"roof": {"type": "pv", "size": 1}}, weather={"ghi": "ghi"}).subjects[-1].history
    series = {"sun": like(ghi, 0.6 * modelled.values), "ahead": ghi}
    informed = scores(set_of(series, ROOF, forecast={"outlook": {"ghi": "ahead"}}), "sun", 7, ghi.end)
    assert informed["skill"] > 0.9
    assert informed["mae"] < 0.2 * scores(set_of(series, ROOF), "sun", 7, ghi.end)["mae"]


def test_wind_without_history_follows_the_forecast_speed():
    speeds = Series(START, HOUR, np.repeat([1.0, 7, 15, 30], 6))
    curve = [[3, 0], [11, 1], [25, 1]]
    assets = {
        "mast": {"type": "wind", "size": 100, "profile": "yield", "hub_height": 10, "power_curve": curve, "losses": 0}
    }
    forecasts = set_of({"yield": NONE, "ahead": speeds}, assets, forecast={"outlook": {"wind_speed": "ahead"}})
    assert day_ahead(forecasts, START, "yield").mean == pytest.approx(np.repeat([0, 0.5, 1, 0], 6), abs=1e-6)


def test_paths_agree_with_the_quantiles_and_keep_errors_together_in_time_and_between_series():
    series = {"load": load(56), "twin": like(NONE, 2 * load(56).values), "other": load(56, seed=5)}
    assets = {name: {"type": "demand", "power": name} for name in series}
    made = set_of(series, assets).forecast(Question(START + 56 * DAY, DAY, HOUR, (0.1, 0.9), paths=1000))
    paths = made["load"].paths
    assert (paths < made["load"].quantiles[1]).mean() == pytest.approx(0.9, abs=0.03)
    assert paths.mean() == pytest.approx(made["load"].mean.mean(), rel=0.01)
    assert np.diag(np.corrcoef(paths.T), 1)[4:].mean() == pytest.approx(0.8, abs=0.1)
    together = np.corrcoef([made[name].paths.sum(axis=1) for name in series])[0]
    assert together[1] > 0.9
    assert abs(together[2]) < 0.4


def test_a_coarser_step_keeps_the_energy_and_narrows_the_quantiles():
    forecasts, origin = set_of({"load": load(30)}), START + 30 * DAY
    fine, coarse = (day_ahead(forecasts, origin, step=step, quantiles=(0.1, 0.9)) for step in (HOUR, 12 * HOUR))
    assert coarse.mean.mean() == pytest.approx(fine.mean.mean())
    assert 0 < np.ptp(coarse.quantiles, axis=0).mean() < 0.9 * np.ptp(fine.quantiles, axis=0).mean()


def test_feeders_sum_their_members_and_warn_of_overload_and_reverse_flow():
    ghi = sunshine(30, start=at("2025-05-01"))
    series = {"load": load(30, noise=0.03, start=ghi.start), "sun": like(ghi, ghi.values / 1000)}
    members = {
        "a": {"assets": {"load": {"type": "demand", "power": {"series": "load", "scale": 2}}}},
        "b": {
            "assets": {
                "pump": {"type": "demand", "power": 1},
                "heat": {"type": "demand", "carrier": "heat", "power": 50},
            }
        },
        "c": {"assets": ROOF},
    }
    feeders = {
        "north": {"members": ["a", "b"], "limit": 5},
        "south": {"members": ["c"], "limit": 50, "reverse_limit": 2},
    }
    feeders["head"] = {"demand": "load", "limit": 5}
    found = forecast_feeders(set_of(series, members=members, forecast={"feeders": feeders}), ghi.end, 2 * DAY, HOUR)
    assert found["north"].demand_kw[:24] == pytest.approx(2 * usual_load(ghi.end + HOURS) + 1, rel=0.05)
    assert [(alert.kind, alert.start, alert.end, alert.limit_kw) for alert in found["north"].alerts] == [
        ("overload", at(f"{day} 18:00"), at(f"{day} 21:00"), 5) for day in ("2025-05-31", "2025-06-01")
    ]
    assert {alert.kind for alert in found["south"].alerts} == {"reverse_flow"}
    assert found["south"].reverse_flow_probability[[2, 13]] == pytest.approx([0, 0.9], abs=0.15)
    assert not found["head"].alerts


def test_the_backtest_s_baseline_is_worked_out_on_paper():
    # Each day is 1 above the last, so yesterday is off by 1 and last week by 7.
    series = Series(START, HOUR, np.repeat(np.arange(20.0), 24) + np.tile(np.arange(24.0), 20))
    test = backtest(set_of({"load": series}), "load", 5, Question(series.end, 2 * DAY, HOUR), whole_days=False)
    assert test.baseline == "yesterday"
    assert test.scores(0)["baseline_mae"] == 1
    assert test.scores(30)["baseline_mae"] == 2
    assert np.isfinite(test.actual).sum() == 9 * 24


def test_readings_from_a_wild_clock_are_refused_whole():
    forecasts = set_of({"load": load(3)})
    with pytest.raises(InputError, match="Check the sender's clock"):
        forecasts.feed({"load": Series(0, 900, np.ones(1))})
    assert forecasts.forecasters["load"].record.first_instant == START
