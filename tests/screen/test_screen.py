from dataclasses import replace

import numpy as np
import pytest

from hubloop.community.loading import load
from hubloop.community.variants import variant
from hubloop.errors import InfeasibleError, InputError
from hubloop.model.timeline import timeline_of
from hubloop.v1.screen_pb2 import ScreenOptions
from hubloop_cli.examples.catalogue import write_example
from hubloop_design.goal import Goal
from hubloop_design.one_piece import OnePiece
from hubloop_design.screen.catalogue import Catalogue
from hubloop_design.screen.conditions import Condition
from hubloop_design.screen.monte_carlo import monte_carlo
from hubloop_design.screen.sizing import Sizing
from hubloop_design.screen.study import screen


def quiet(progress):
    pass


@pytest.fixture(scope="module")
def krk(tmp_path_factory):
    return load(write_example("screen", tmp_path_factory.mktemp("krk"))[0])


@pytest.fixture(scope="module")
def vis(tmp_path_factory):
    return load(write_example("vis", tmp_path_factory.mktemp("vis"))[0])


def changed(inputs, **changes):
    community = inputs.community.model_copy(update={"variants": {"changed": {"screen": changes}}})
    return variant(replace(inputs, community=community), "changed")


def mixes(inputs):
    island = inputs.community.screen
    return {"+".join(mix.sources): mix for mix in Sizing(island, Catalogue.of(island)).mixes()}


def megawatts(mix, *names):
    return pytest.approx([mix.sizes[name] / 1000 for name in names], abs=0.011)


def test_krk_gives_the_figures_that_its_description_names(krk):
    found = mixes(krk)
    assert len(found) == 7
    assert megawatts(found["wind"], "wind", "heat_pumps", "solar_collectors") == [60.95, 55.35, 0]
    assert megawatts(found["pv"], "pv", "electric_transport", "heat_store") == [60.95, 8.34, 13673 / 2]
    assert megawatts(found["wind+pv"], "wind", "pv") == [30.86, 30.1]
    for source in ("wind", "pv"):
        mix = found[f"{source}+biomass"]
        assert megawatts(mix, source, "biomass", "biomass_heat", "heat_pumps") == [57.28, 3.67, 7.34, 48.01]
    assert found["biomass"].reason == "It lacks 57,278 kW of generation."


def test_vis_needs_a_battery_only_without_its_cable(vis):
    (mix,), (alone,) = mixes(vis).values(), mixes(variant(vis, "no cable")).values()
    assert megawatts(mix, "pv", "heat_pumps", "electric_transport", "battery") == [5.92, 6.85, 1.96, 0]
    assert {name for name, size in mix.sizes.items() if size} == {
        *("pv", "heat_pumps", "electric_transport", "desalination", "waste_fill", "wastewater_tanks")
    }
    # A fifth of the chargers' 1,954 kW and of the desalination's 521 kW.
    assert mix.flexibility_kw == pytest.approx(494.9, abs=0.1)
    assert alone.sizes["battery"] == pytest.approx(0.05 * 4936.4 + 0.1 * 5923.7 - 494.9, abs=0.2)


def test_waste_plants_take_the_waste_there_is_and_lower_the_other_plant(vis):
    mix = mixes(changed(vis, needs={"waste_tonnes": 10_000, "waste_separated": 0.1}, capex={"waste_to_energy": 1}))[
        "pv"
    ]
    assert megawatts(mix, "waste_to_energy", "pv", "heat_pumps") == [0.63, 5.924 - 0.63, 6.849 - 1.6 * 0.63]
    assert "waste_fill" not in mix.sizes


def test_it_says_which_rule_chose_what_and_thresholds_are_data(vis):
    options = screen(vis.community, ScreenOptions(), quiet)[0].summary["options"]
    assert options["wind"]["reasons"] == ["electricity_per_head > 7 fails (4.399)"]
    assert "irradiation_kwh_per_m2 > 1000 holds (1555)" in options["pv"]["reasons"]
    assert options["biomass"]["reasons"] == ["biomass_index is not known"]
    windy = changed(vis, resources={"wind_speed": 6}, rules={"wind": "5 < wind_speed < 9", "pv": False})
    assert list(mixes(windy)) == ["wind"]


@pytest.mark.parametrize(
    ("text", "holds"), [("a > 1 or b", True), ("a > 1 and b", None), ("not a < 1", None), ("a > 1 and not b", False)]
)
def test_an_unknown_indicator_decides_nothing(text, holds):
    assert Condition.parse(text, ["a", "b"]).holds({"a": None, "b": True}) is holds


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rules": {"wind": "wind_sped > 3"}}, "screen.rules.wind: 'wind_sped'.*wind_speed"),
        ({"rules": {"wind": "max(wind_speed, 3) > 4"}}, "no condition"),
        ({"rules": {"wind": "wind_speed >"}}, "no condition"),
        ({"capex": {"photovoltaics": 3}}, "screen.capex.photovoltaics"),
        ({"needs": {"heat_peak": 5}}, "below the mean"),
    ],
)
def test_wrong_indicators_are_refused(vis, changes, message):
    with pytest.raises(InputError, match=message):
        mixes(changed(vis, **changes))


def test_too_little_potential_is_explained(vis):
    with pytest.raises(InfeasibleError, match="lacks 924 kW of generation"):
        screen(changed(vis, resources={"solar": {"potential": 5000}}).community, ScreenOptions(), quiet)


def test_samples_are_seeded_and_can_turn_a_rule(krk):
    island = changed(krk, rules={"biomass": False}).community.screen
    first, again, other = (monte_carlo(island, Catalogue.of(island), 20, seed, 0.1, 0.05, quiet) for seed in (1, 1, 2))
    assert first == again != other
    # 7.18 MWh a head are 2.6% above the wind rule's threshold, so a quarter of the range falls below it.
    assert first["technologies"]["wind"]["selected"] == pytest.approx(0.75, abs=0.051)
    pumps = first["technologies"]["heat_pumps"]
    assert 0.95 * 55_350 <= pumps["min"] < 55_350 < pumps["max"] <= 1.05 * 55_350


@pytest.mark.parametrize("everything", [False, True])
def test_the_written_community_has_the_islands_needs_and_can_be_designed(krk, tmp_path, everything):
    pick = ["wind", "pv", "biomass"]
    if everything:
        rules = dict.fromkeys(Catalogue.of(krk.community.screen).options, True) | {"concentrated_solar": False}
        krk, pick = changed(krk, rules=rules), [*pick, "hydro", "geothermal"]
    for name, text in screen(krk.community, ScreenOptions(pick=pick), quiet)[1].items():
        (tmp_path / name).write_text(text, "utf-8")
    inputs = load(tmp_path / "community.yaml")
    assets, year = inputs.community.members["island"].assets, timeline_of(inputs)
    load_kw = inputs.values(assets["electricity"].power, year.starts, year.ends)
    assert (load_kw.sum(), load_kw.max()) == pytest.approx((139.19e6, 50_790), rel=1e-3)
    assert np.mean(inputs.series["wind"].values) == pytest.approx(0.25, rel=1e-3)
    optimum = OnePiece(inputs, timeline_of(inputs, "2025-04-10", 4 * 3600).yearly(), quiet).solve(Goal(0.01))
    assert optimum.demand_kwh > 1e8
    assert optimum.lost_kwh == pytest.approx(0, abs=1)
