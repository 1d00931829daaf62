"""The day's plan of a hub that runs by itself: clock changes, restarts and late prices."""

import os
from datetime import UTC, datetime, timedelta

from hubloop.times import DAY, HOUR, day_span
from hubloop_cli.launcher import launch
from tests.system import fast_hub
from tests.waiting import eventually

ZONE = "Europe/Berlin"
COMMUNITY = """
format: 1
name: Lane
timezone: Europe/Berlin
series:
  spot: {start: 2020-01-06 00:00, step: 1h, values: PRICES}
supplies:
  grid: {buy_price: spot, imbalance_price: 0.1}
members:
  home: {assets: {load: {type: demand, power: 2}, battery: {type: battery, size: 10, power: 1}}}
forecast:
  prices: {series: spot, unit: EUR/kWh}
""".replace("PRICES", str([0.3 + hour % 5 / 1000 for hour in range(24 * 7)]))
SERVICES = ["device", "dispatch", "forecast", "gateway", "market", "microhub", "operator"]


def clock_changes():
    today = datetime.now(UTC).date()
    spans = (day_span(today + timedelta(days), ZONE) for days in range(2, 375))
    return [(start, end) for start, end in spans if end - start != DAY][:2]


def test_a_bid_covers_its_day_outlasts_a_restart_and_is_replaced_when_late_prices_come(tmp_path):
    (file := tmp_path / "c.yaml").write_text(COMMUNITY)
    with launch(SERVICES, tmp_path, broker=True, in_process=SERVICES) as hub:

        def bid_at(instant):
            fast_hub.start(hub, fast_hub.options_for(file, instant, 2.5))
            status = eventually(lambda: (found := fast_hub.status(hub)).clearing.cycle and found, 240)
            fast_hub.stop(hub)
            assert status.clearing.bid_kw == status.bid.bid_kw[(instant - status.bid.start) // HOUR], status.problem
            return status.bid

        (midnight, end), (later_midnight, later_end) = clock_changes()
        first = bid_at(midnight)
        assert (first.start, len(first.bid_kw) * HOUR, first.provisional) == (midnight, end - midnight, True)
        assert bid_at(midnight + 4 * HOUR) == first

        starts = range(midnight, end, HOUR)
        rows = [
            f"{datetime.fromtimestamp(at, UTC).isoformat()},{0.9 if at == end - 3 * HOUR else 0.2}" for at in starts
        ]
        (prices := tmp_path / "forecast" / "prices" / "today.csv").write_text("\n".join(["time,price", *rows]))
        os.utime(prices, (0, 1))
        final = bid_at(midnight + 5 * HOUR)
        assert (final.start, final.provisional, round(final.bid_kw[-3], 6)) == (midnight + 5 * HOUR, False, 1)
        assert bid_at(midnight + 6 * HOUR) == final

        second = bid_at(later_midnight)
        assert (second.start, len(second.bid_kw) * HOUR) == (later_midnight, later_end - later_midnight)
        assert {len(first.bid_kw), len(second.bid_kw)} == {23, 25}
