import json

import numpy as np
import pytest
from pydantic import ValidationError

from hubloop.assets.notes import asset_notes
from hubloop.assets.presets import catalogue
from hubloop.assets.weather_profiles import resolve_weather
from hubloop.community.inputs import Inputs
from hubloop.community.schema import Community
from hubloop.errors import InputError
from hubloop.series.series import Series
from hubloop.transport.codec import inputs_from_message, inputs_to_message

MIDSUMMER, HOUR, DAY = 1782000000, 3600, 86400
NORTH = {"latitude": 50, "longitude": 0}


def inputs_of(asset, weather=None, series=None, **top):
    members = {"home": {"assets": {"unit": {"size": 1} | asset}}}
    fields = {"format": 1, "name": "test", "timezone": "UTC", "weather": weather or {}, "members": members}
    return Inputs(Community.model_validate(fields | top), series or {})


def hourly(*values, start=MIDSUMMER, step=HOUR):
    return Series(start, step, np.array(values, dtype=float))


def unit(inputs):
    return inputs.community.members["home"].assets["unit"]


def derived(inputs, field="profile", span=None):
    resolved = resolve_weather(inputs, span)
    return resolved.series[getattr(unit(resolved), field).series]


def test_pv_from_irradiance_in_its_plane():
    pv = {"type": "pv", "losses": "10 %", "age": 2, "degradation": 0.1, "inverter_limit": 0.6}
    found = derived(inputs_of(pv, {"poa": "sun"}, {"sun": hourly(0, 500, 1000)}))
    assert found.values == pytest.approx([0, 0.5 * 0.9 * 0.81, 0.6])


def test_panels_face_the_equator_unless_told_otherwise():
    def noon(latitude, **facing):
        place = {"latitude": latitude, "longitude": 0}
        sun = {"sun": hourly(400, start=MIDSUMMER + 90 * DAY + 11 * HOUR + 1800)}
        return derived(inputs_of({"type": "pv", **facing}, {"ghi": "sun"}, sun, location=place)).values[0]

    assert noon(50) == noon(50, azimuth=180) > 1.5 * noon(50, azimuth=0)
    assert noon(-50) == noon(-50, azimuth=0) > 1.5 * noon(-50, azimuth=180)


def test_a_profile_has_the_steps_of_the_light_and_covers_what_all_its_weather_does():
    series = {"sun": hourly(1000, 1000, 1000), "air": hourly(0, 10, 10, start=MIDSUMMER + 5400, step=1800)}
    pv = {"type": "pv", "losses": 0, "temperature_coefficient": -0.01, "inverter_limit": 2}
    inputs = inputs_of(pv, {"poa": "sun", "temperature": {"series": "air", "add": 25}}, series)
    found, warming = derived(inputs), 1000 / (25 + 6.84)
    assert (found.start, found.step_seconds) == (MIDSUMMER + HOUR, HOUR)
    assert found.values == pytest.approx([1 - 0.01 * warming, 1 - 0.01 * (warming + 10)])
    assert resolve_weather(inputs).span() == inputs.span()


def test_a_collector_loses_heat_to_the_air():
    collector = {"type": "solar_thermal", "optical_efficiency": 0.8, "linear_loss": 3, "quadratic_loss": 0.01}
    resolved = resolve_weather(inputs_of(collector, {"poa": 800, "temperature": 10}))
    assert unit(resolved).profile == pytest.approx((640 - 120 - 16) / 700)


def test_wind_at_the_hub():
    turbine = {"type": "wind", "hub_height": 80, "shear": 0.5, "power_curve": [[4, 0], [12, 1], [25, 1]]}
    inputs = inputs_of(turbine, {"wind_speed": "wind", "wind_height": 20}, {"wind": hourly(1, 4, 7, 13, np.nan)})
    assert derived(inputs).values == pytest.approx([0, 0.45, 0.9, 0, np.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("curve", "message"), [([[3, 0], [12, 2000]], "not kW"), ([[12, 1], [3, 0]], "speeds must rise")]
)
def test_a_bad_power_curve_is_refused(curve, message):
    with pytest.raises(ValidationError, match=message):
        inputs_of({"type": "wind", "power_curve": curve})


@pytest.mark.parametrize(
    ("fields", "cops"),
    [
        ({}, {"heat": 2.978}),
        ({"flow_temperature": [[0, 50], [20, 30]]}, {"heat": 3.747}),
        ({"source": "ground", "source_temperature": 0}, {"heat": 3.105}),
        ({"serves": ["heat", "cooling"], "chilled_temperature": -20}, {"heat": 2.978, "cooling": 2.747}),
        ({"preset": "heat_pump_air", "cooling_cop": 4}, {"heat": 2.978, "cooling": 4}),
        ({"cooling_cop": 4}, {"cooling": 4}),
        ({"cop": 3}, {"heat": 3}),
        ({"efficiency_curve": [[0.5, 4], [1, 3]]}, {"heat": 3}),
    ],
)
def test_a_heat_pump_at_ten_degrees(fields, cops):
    inputs = inputs_of({"type": "heat_pump", **fields}, {"temperature": 10})
    assert unit(inputs).delivers() == set(cops)
    modes = unit(resolve_weather(inputs)).modes()
    assert {carrier: cop for mode in modes for carrier, cop in mode.yields.items()} == pytest.approx(cops)


def test_a_pattern_waits_for_a_span():
    inputs = inputs_of({"type": "pv", "losses": 0}, {"poa": {"daily": {"06:00": 500, "18:00": 0}}})
    assert resolve_weather(inputs) is inputs
    found = derived(inputs, span=(MIDSUMMER, MIDSUMMER + 2 * DAY))
    assert (found.start, found.end, found.values.mean()) == (MIDSUMMER, MIDSUMMER + 2 * DAY, 0.25)


def test_resolving_twice_or_after_transport_changes_nothing():
    series = {"sun": hourly(100, 200, step=DAY), "home.unit.profile": hourly(7)}
    resolved = resolve_weather(inputs_of({"preset": "pv_park"}, {"ghi": "sun"}, series, location=NORTH))
    assert resolve_weather(resolved) is resolved
    assert resolved.series["home.unit.profile"].values == [7]
    assert inputs_from_message(inputs_to_message(resolved)).community == resolved.community


@pytest.mark.parametrize(
    ("asset", "weather", "message"),
    [
        ({"type": "pv"}, {"dni": 100}, "profile: .* `ghi`, with both `dni` and `dhi`"),
        ({"type": "pv"}, {"ghi": 100}, "`location`"),
        ({"type": "solar_thermal"}, {"poa": 100}, "`temperature`"),
        ({"type": "wind"}, {"ghi": 100}, "`wind_speed`"),
        ({"type": "wind"}, {"wind_speed": 5, "wind_height": 0}, "wind_height"),
        ({"type": "heat_pump"}, {}, "cop: .* outdoor `temperature`"),
        ({"type": "heat_pump", "source": "ground"}, {"temperature": 5}, "`source_temperature`"),
    ],
)
def test_missing_weather_is_named(asset, weather, message):
    inputs = inputs_of(asset, weather)
    assert len(list(unit(inputs).problems(inputs.community))) == 1
    with pytest.raises(InputError, match=f"members.home.assets.unit.*{message}"):
        resolve_weather(inputs)


@pytest.mark.parametrize("name", catalogue())
def test_a_preset_and_a_size_are_enough(name):
    weather = {"ghi": 100, "temperature": 10, "wind_speed": 6}
    inputs = inputs_of({"preset": name, "size": {"max": 10}}, weather, location=NORTH)
    assert list(unit(inputs).problems(inputs.community)) == []
    assert asset_notes(inputs.community) == []
    assert unit(inputs).investment(2) == 2 * catalogue()[name].fields["capex"] > 0
    assert 0 < unit(inputs).fixed_om < 0.1 * unit(inputs).capex


def test_what_is_written_wins_over_the_preset():
    battery = unit(inputs_of({"preset": "battery_home", "size": 10, "capex": 400, "power": 8}))
    assert (battery.capex, battery.lifetime, battery.power_limit(10)) == (400, 20, 8)


@pytest.mark.parametrize(
    ("asset", "message"),
    [
        ({"preset": "battery"}, "did you mean 'battery_home' or 'battery_large'"),
        ({"preset": ["x"]}, "`hubloop presets` lists them"),
        ({"preset": "pv_park", "type": "wind"}, "is of type pv, not wind"),
    ],
)
def test_a_wrong_preset_is_refused(asset, message):
    with pytest.raises(ValidationError, match=message):
        inputs_of(asset)


def test_notes_tell_of_another_currency_and_of_fields_without_effect():
    def notes(asset, **top):
        return " ".join(asset_notes(inputs_of(asset, **top).community))

    assert "`fixed_om` in EUR of 2020, which is read as DKK" in notes(
        {"preset": "heat_pit", "capex": 4}, currency="DKK"
    )
    assert not notes({"preset": "heat_pit", "capex": 4, "fixed_om": 0.02}, currency="DKK")
    assert not notes({"preset": "heat_pit"}, currency="€")
    assert notes({"type": "pv", "profile": 0.1, "tilt": 10}).startswith("home.unit: `tilt` has no effect")
    assert "25 °C" in notes({"type": "pv"}, weather={"poa": 100})


def test_the_command_lists_and_shows_presets(cli):
    assert all(name in cli("presets").out for name in catalogue())
    assert "technology-data" in cli("presets", "orc").out
    assert json.loads(cli("presets", "orc", "--json").out)["orc"]["price_year"] == 2020
    assert cli("presets", "nothing").code == 2
