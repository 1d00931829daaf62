import pytest

from hubloop.community.loading import load
from hubloop.times import HOUR
from hubloop_dispatch.studies import answer
from hubloop_operator.loop.day_ahead import plan_day

NOON = 20_000 * 86400 + 12 * HOUR
COMMUNITY = """
format: 1
name: No series
timezone: UTC
supplies:
  grid: {buy_price: {daily: {"00:00": 0.1, "12:00": 0.5, "13:00": 0.2}}}
members:
  home:
    assets:
      load: {type: demand, power: 4}
      battery: {type: battery, size: 10, charge_efficiency: 1, discharge_efficiency: 1, initial_soc: 0}
"""


def test_a_community_without_series_is_planned_from_when_its_state_was_measured(tmp_path):
    (file := tmp_path / "c.yaml").write_text(COMMUNITY)
    states = {("home", "battery"): {"level_kwh": 1.0}}
    day = plan_day(load(file), states, NOON, 900, 0, 1, lambda study: answer(study, lambda _: None))
    # From midnight, the battery would be charged cheaply and carry all of the dear hour. It holds only 1 kWh.
    assert (day.plans[0].start, len(day.plans[0].bid_kw)) == (NOON, 12)
    assert day.plans[0].bid_kw[0] == pytest.approx(3)
    assert list(day.buy_price[:2]) == pytest.approx([0.5, 0.2])
