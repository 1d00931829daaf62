"""Forecast skill, from the readings of a loop to the figures of a period."""

from types import SimpleNamespace

import numpy as np
import pytest

from hubloop.community.inputs import Inputs
from hubloop.community.schema import Community
from hubloop.series.series import Series
from hubloop.times import DAY, HOUR
from hubloop.v1 import gateway_pb2, review_pb2
from hubloop_operator.database import open_database
from hubloop_operator.loop.scoring import Scoring
from hubloop_operator.skill import Skill

MIDNIGHT, STEP = 20_000 * DAY, 12 * HOUR
LOAD = {"type": "demand", "power": "load"}
ASSETS = {
    "a": {"load": LOAD, "heat": LOAD | {"carrier": "heat"}, "roof": {"type": "pv", "size": 3, "profile": "load"}},
    "b": {"load": LOAD, "steady": {"type": "demand", "power": 50}},
}


@pytest.fixture
def skill(database, tmp_path):
    engine = open_database(database or tmp_path / "runs.sqlite")
    yield Skill(engine)
    engine.dispose()


def scores(skill, start=0, end=0):
    request = review_pb2.GetForecastSkillRequest(period={"start": start, "end": end})
    return {each.subject: each for each in skill.GetForecastSkill(request, None).subjects}


def test_each_day_is_scored_by_its_first_forecast_and_by_the_meters_that_reported(skill):
    members = {name: {"assets": assets} for name, assets in ASSETS.items()}
    community = Community.model_validate({"format": 1, "name": "x", "timezone": "UTC", "members": members})

    def at(start, end):
        forecast = 2.0 if start % DAY == 0 else 99.0
        return SimpleNamespace(inputs=Inputs(community, {"load": Series(start, STEP, np.full(2, forecast))}))

    scoring = Scoring(skill, STEP)
    # Each member's load in four cycles, against a forecast of 2 kW each. In the last, b is silent.
    for index, loads in enumerate([{}, {"a": 1, "b": 1}, {"a": 5, "b": 2}, {"a": 2, "b": 3}, {"a": 3}]):
        readings = {name: gateway_pb2.Readings(member=name) for name in loads}
        for name, load in loads.items():
            for asset in ASSETS[name]:
                quantity, value = ("available_kw", 6) if asset == "roof" else ("demand_kw", load)
                readings[name].values.add(asset=asset, quantity=quantity, value=value)
        scoring.score(MIDNIGHT + index * STEP, readings)
        scoring.foresee(MIDNIGHT + index * STEP, SimpleNamespace(community=community, at=at))

    demand, renewables = scores(skill).values()
    assert (demand.forecast_kw, demand.measured_kw) == ([4, 4, 4, 2], [2, 7, 5, 3])
    assert (demand.cycles, demand.mae_kw, demand.bias_kw) == (4, 7 / 4, -3 / 4)
    # On the second day the forecast is off by 1 and 1, and yesterday by 3 and 2.
    assert (demand.baseline_mae_kw, demand.skill) == pytest.approx((2.5, 0.6))
    assert (renewables.mae_kw, renewables.HasField("skill")) == (0, False)
    first_day = scores(skill, MIDNIGHT, MIDNIGHT + DAY)["demand"]
    assert (first_day.cycles, first_day.HasField("baseline_mae_kw")) == (2, False)
    assert scores(skill, MIDNIGHT + 2 * DAY) == {}


def test_a_long_period_gives_few_points_and_keeps_its_holes(skill):
    for cycle, measured_kw in ((0, 1), (1, 3), (1, 5), (1599, 7)):
        skill.add(MIDNIGHT + 900 * cycle, 900, {"demand": (0, measured_kw, None)})
    found = scores(skill)["demand"]
    assert (found.step_seconds, len(found.measured_kw), found.measured_kw[0], found.measured_kw[-1]) == (
        1800,
        800,
        3,
        7,
    )
    assert np.isnan(found.measured_kw[1:-1]).all()
