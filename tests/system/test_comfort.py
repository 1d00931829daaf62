"""`simulate` with devices that differ from the file."""

import json

HOME = """
format: 1
name: One home
timezone: Europe/Berlin
weather: {temperature: -2}
supplies:
  grid: {buy_price: {daily: {"01:00": 0.15, "06:00": 0.35}}, import_limit: 12}
members:
  home:
    assets:
      pump: {type: heat_pump, size: 9, cop: 3}
      house: {type: building, resistance: 6, capacity: 8, min_temperature: 19, max_temperature: 23, setpoint: 21}
      car: {type: ev, size: 50, power: 11,
        stays: [{arrive: "18:00", depart: "06:00", arrival_soc: 0.4, departure_soc: 0.8}]}
      washer: {type: appliance, phases: [{power: 2, duration: 80min}], earliest: "09:00", latest: "14:00"}
"""


def test_a_day_with_model_errors_reports_its_comfort(cli, tmp_path):
    (tmp_path / "home.yaml").write_text(HOME)
    finished = cli("simulate", "home.yaml", "--start", "2026-01-05", "--model-error", 0.2, "--out", "day", "--json")

    assert finished.code == 0, finished.err
    summary = json.loads(finished.out)
    comfort = summary["comfort"]
    assert [summary[key] for key in ("model_error", "limit_violations", "fallbacks")] == [0.2, 0, 0]
    assert [comfort[key] for key in ("departures", "targets_missed", "runs", "late_runs")] == [1, 0, 1, 0]
    assert comfort["outside_band_kh"] < 0.01 < comfort["mean_distance_k"] < 1
    assert "differed from the model by 10% to 20%" in (tmp_path / "day" / "report.html").read_text("utf-8")
