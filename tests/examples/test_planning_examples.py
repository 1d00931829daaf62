import json

import numpy as np
import pytest
from ruamel.yaml import YAML

from hubloop.assets.weather_profiles import resolve_weather
from hubloop.community.loading import load
from hubloop.community.variants import variant
from hubloop.physics.sun import sky
from hubloop_cli.examples.catalogue import write_example

EXAMPLES = ["quarter", "village", "borkum", "aero"]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return {name: write_example(name, tmp_path_factory.mktemp(name))[0] for name in EXAMPLES}


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_and_its_variants_cover_a_year_and_say_that_it_is_a_stand_in(files, name):
    inputs = load(files[name])
    assert "stand-in" in inputs.community.description
    assert inputs.notes == ()
    for one in [inputs, *(variant(inputs, other) for other in inputs.community.variants)]:
        start, end = resolve_weather(one).span()
        assert end - start == 8760 * 3600


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_light_comes_when_the_sun_is_up(files, name):
    inputs = load(files[name])
    ghi, place = inputs.series["ghi"], inputs.community.location
    light = sky(ghi.start, ghi.step_seconds, place.latitude, place.longitude, ghi.values)
    # How far east the sun stands, on average over all light. An hour's error would make it about 0.2.
    east = np.sin(np.radians(light.azimuth)) * np.sin(np.radians(light.zenith))
    assert np.average(east, weights=light.ghi) == pytest.approx(0, abs=0.04)


def test_the_village_has_its_published_load(files):
    load_kw = load(files["village"]).series["load"].values
    assert load_kw.sum() == pytest.approx(172_000, rel=1e-4)
    assert load_kw[212 * 24 : 243 * 24].sum() / load_kw[: 31 * 24].sum() == pytest.approx(3, abs=0.3)


def without_on_off(file):
    """The village with converters at their full-load efficiency, whose hours wear them as if at full load."""
    content = YAML().load(file)
    for asset in content["members"]["village"]["assets"].values():
        if curve := asset.pop("efficiency_curve", None):
            asset["efficiency"] = curve[-1][1]
            output_per_size = asset["efficiency"] if asset["type"] == "electrolyser" else 1
            asset["variable_om"] = asset.pop("running_cost") / output_per_size
            del asset["start_cost"]
    YAML().dump(content, linear := file.with_name("linear.yaml"))
    return linear


def test_in_the_village_hydrogen_lowers_the_cost_and_shifting_shrinks_the_battery(files, cli, hub):
    options = ["--compare", "--step", "8h", "--one-piece", "--hub", hub, "--json"]
    summary = json.loads(cli("design", without_on_off(files["village"]), *options).out)
    alone, shifted = summary["variants"]["batteries only"], summary["variants"]["shifted load"]
    assert shifted["annual_cost"] < summary["annual_cost"] < 0.95 * alone["annual_cost"]
    kept = {
        name: shifted["sizes"]["village"][name] / summary["sizes"]["village"][name] for name in ("battery", "solar")
    }
    assert kept["battery"] < 0.85
    assert kept["solar"] > 0.9


def test_a_loose_gap_is_met_although_the_first_schedules_fail(files, cli, hub):
    """With batteries only, the slack at the weeks' borders starts far too cheap. Larger sizes are not the cure."""
    options = ["--variant", "batteries only", "--step", "8h", "--gap", "0.05", "--hub", hub, "--json"]
    summary = json.loads(cli("design", files["village"], *options).out)
    assert summary["status"] == "optimal"
    assert summary["gap"] <= 0.05
