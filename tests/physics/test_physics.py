from pathlib import Path

import numpy as np
import pvlib
import pytest

from hubloop.physics.heat_pump import cooling_cop, flow_temperature, heating_cop
from hubloop.physics.pv import pv_output
from hubloop.physics.solar_thermal import collector_output
from hubloop.physics.sun import measured_plane, on_plane, sky
from hubloop.physics.wind import TURBINES, speed_at, wind_output

NEW_YEAR = 1735689600  # 2025-01-01 00:00 UTC
EQUINOX = NEW_YEAR + 78 * 86400
SITES = {"greensboro": "723170TYA.CSV", "sand point": "703165TY.csv"}


def plane_of(*irradiance):
    return measured_plane(np.array(irradiance, dtype=float), NEW_YEAR, 3600)


@pytest.fixture(scope="module", params=SITES)
def typical_year(request):
    return pvlib.iotools.read_tmy3(Path(pvlib.__file__).parent / "data" / SITES[request.param])


def coarse(typical_year, column, hours):
    return typical_year[0][column].to_numpy(float).reshape(-1, hours).mean(axis=1)


def plane_over(typical_year, hours, columns, tilt=35, azimuth=180):
    site = typical_year[1]
    light = {name: coarse(typical_year, name, hours) if name in columns else None for name in ("ghi", "dni", "dhi")}
    start = NEW_YEAR - round(site["TZ"] * 3600)
    return on_plane(sky(start, hours * 3600, site["latitude"], site["longitude"], **light), tilt, azimuth)


def test_pv_follows_its_equation():
    # 800 / (25 + 6.84 × 1) = 25.126 K above the air, so 20.126 K above 25 °C.
    output = pv_output(plane_of(800), np.array([20.0]), temperature_coefficient=-0.004, losses=0.1, age=2)
    assert output == pytest.approx(0.8 * (1 - 0.004 * 20.126) * 0.9 * 0.995**2, rel=1e-5)


def test_the_inverter_cuts_the_peak():
    assert pv_output(plane_of(500, 1000), losses=0, inverter_limit=0.7) == pytest.approx([0.5, 0.7])


def test_a_beam_square_on_the_plane_counts_in_full():
    # At noon on the equinox the sun is 60° from the zenith at 60° north, so a flat beam of 400 is 800 head on.
    light = sky(EQUINOX + 12 * 3600 + 420, 60, 60, 0, np.array([400.0]), dhi=np.array([0.0]))
    assert on_plane(light, 60, 180, albedo=0).transmitted[0, 0] == pytest.approx(800, rel=0.005)
    assert on_plane(light, 60, 0, albedo=0).incident[0, 0] == 0


def test_the_sun_is_taken_at_the_middle_of_the_interval():
    # An hour about solar noon favours neither east nor west; the hour before it favours the east.
    light = sky(EQUINOX + 10 * 3600 + 2250, 3600, 45, 0, np.array([600.0, 600.0]))
    east, west = (on_plane(light, 45, azimuth).incident[:, 0] for azimuth in (90, 270))
    assert east[1] == pytest.approx(west[1], rel=0.01)
    assert east[0] > 1.3 * west[0]


@pytest.mark.parametrize("hours", [1, 6, 24])
@pytest.mark.parametrize("columns", [["ghi"], ["ghi", "dni"], ["ghi", "dhi"]])
def test_a_flat_plane_gets_the_global_irradiance(typical_year, hours, columns):
    flat = plane_over(typical_year, hours, columns, tilt=0)
    assert flat.incident.mean(axis=1) == pytest.approx(coarse(typical_year, "ghi", hours), abs=1e-6)


@pytest.mark.parametrize("hours", [1, 3, 6, 24])
@pytest.mark.parametrize("columns", [["ghi"], ["dni", "dhi"], ["ghi", "dni", "dhi"]])
@pytest.mark.parametrize("azimuth", [180, 90])
def test_the_yield_hardly_depends_on_the_step_or_the_columns(typical_year, hours, columns, azimuth):
    weather, site = typical_year
    sun = pvlib.solarposition.get_solarposition(
        weather.index - np.timedelta64(30, "m"), site["latitude"], site["longitude"]
    )
    reference = pvlib.irradiance.get_total_irradiance(
        35,
        azimuth,
        sun.apparent_zenith.to_numpy(),
        sun.azimuth.to_numpy(),
        *(weather[name].to_numpy(float) for name in ("dni", "ghi", "dhi")),
        dni_extra=1366,
        albedo=0.2,
        model="haydavies",
    )["poa_global"]
    found = plane_over(typical_year, hours, columns, azimuth=azimuth).incident
    assert found.mean() == pytest.approx(reference.mean(), rel=0.09 if columns == ["ghi"] else 0.03)


def test_a_gap_stays_a_gap():
    plane = on_plane(sky(EQUINOX + 36000, 3600, 45, 0, np.array([500, np.nan, 500])), 30, 180)
    assert np.isnan(pv_output(plane)).tolist() == [False, True, False]
    assert np.isnan(collector_output(plane, np.array([np.nan, 10, 10]))).tolist() == [True, True, False]
    assert np.isnan(wind_output(np.array([np.nan, 5]), TURBINES["onshore"].power_curve, 24)).tolist() == [True, False]
    assert np.isnan(heating_cop(np.array([np.nan, 5]), 50)).tolist() == [True, False]


def test_a_collector_matches_its_data_sheet():
    # The sheet gives 511 W/m² at 50 K, for light of which 15% is diffuse and counts 0.91.
    output = collector_output(plane_of(850 + 150 * 0.91, 100), np.array([10.0, 10.0]), 60)
    assert output * 700 == pytest.approx([511, 0], abs=0.5)


def test_wind_grows_with_height_and_follows_the_curve():
    speed = speed_at(np.array([1, 3.5, 8, 13]), 10, 160, 0.25)
    assert wind_output(speed, [(3, 0), (11, 1), (25, 1)], losses=0.1) == pytest.approx([0, 0.45, 0.9, 0])


def test_the_onshore_curve_is_the_reference_turbine():
    assert wind_output(np.array([5, 7, 9, 10]), TURBINES["onshore"].power_curve) * 4 == pytest.approx(
        [0.494, 1.455, 3.156, 4], abs=0.05
    )


@pytest.mark.parametrize("hours", [6, 24, 730])
def test_long_steps_keep_the_wind_yield(typical_year, hours):
    curve = TURBINES["offshore"].power_curve
    hourly, mean = (speed_at(coarse(typical_year, "wind_speed", step), 10, 110, 1 / 7) for step in (1, hours))
    truth = wind_output(hourly, curve).mean()
    assert wind_output(mean, curve, hours).mean() == pytest.approx(truth, rel=0.2)


def test_the_cop_follows_the_fit_and_never_rises_with_the_lift():
    assert heating_cop(np.array([10.0]), 50) == pytest.approx(6.81 - 4.84 + 1.008)
    assert heating_cop(np.array([10.0]), 50, "ground") == pytest.approx(8.77 - 6 + 1.1744)
    cop = heating_cop(np.arange(80.0, -80, -1), 60)
    assert (np.diff(cop) <= 0).all()
    assert (cop[0], cop[-1]) == pytest.approx((6.81 - 1.815 + 0.14175, 1))


def test_cooling_gives_the_heat_less_the_electricity():
    assert cooling_cop(np.array([37.0]), 7) == pytest.approx(6.81 - 3.63 + 0.567 - 1)


def test_a_heating_curve_is_level_beyond_its_ends():
    assert flow_temperature(np.array([-20.0, 0, 30]), ((15, 30), (-10, 55))) == pytest.approx([55, 45, 30])
