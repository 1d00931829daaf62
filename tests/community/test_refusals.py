import json

import numpy as np
import pytest

from hubloop.community.inputs import Inputs
from hubloop.errors import InputError
from hubloop.series.series import Series
from hubloop.transport.codec import inputs_from_message, inputs_to_message

HOME = "members:\n  home:\n    assets:\n      load: {type: demand, power: 1}\n"


def asset(text):
    return f"{HOME}      x: {text}\n"


SCENARIO = asset("{type: demand, power: a}") + (
    "series:\n  a: &a {start: 2026-01-05, step: 1h, values: [1]}\n  high: {<<: *a, unit: °C}\n"
    "scenarios: {s: {probability: 1, series: {a: %s}}}\n"
)


def test_every_fault_at_once_with_its_place(refused):
    text = """\
  gas: {carrier: gas, buy_prise: 0.1}
series:
  load: {start: 2026-01-05, step: 1h, values: [1, null, 2]}
  sun: {file: sun.cvs}
members:
  home:
    assets:
      load: {type: demand, power: laod}
      cellar:
        type: battery
        size: {maximum: 5}
        initial_soc: 80
      roof: {type: PV, size: 3}
      store: {type: battery, size: {max: 5}, capex: 300}
links:
  pipe: {carrier: heat, from: home, to: hom, size: 1}
"""
    assert refused(text, sun="x") == [
        "c.yaml has 9 faults.",
        "c.yaml, line 6: supply 'gas', buy_prise: there is no such field. Did you mean 'buy_price'?",
        "c.yaml, line 8: series 'load': there is no value for 1 interval, from 2026-01-05 01:00 to 2026-01-05 02:00. "
        "`gaps: interpolate` or `gaps: zero` fills gaps.",
        "c.yaml, line 9: series 'sun': There is no file sun.cvs. Did you mean 'sun.csv'?",
        "c.yaml, line 13: member 'home', asset 'load', power: there is no series 'laod'. Did you mean 'load'?",
        "c.yaml, line 16: member 'home', asset 'cellar', size.maximum: there is no such field. Did you mean 'max'?",
        "c.yaml, line 17: member 'home', asset 'cellar', initial_soc: 80 must be at most 1. "
        "For 80 percent, write 0.8 or 80 %.",
        "c.yaml, line 18: member 'home', asset 'roof', type: 'PV' is no type of asset. Did you mean 'pv'?",
        "c.yaml, line 19: member 'home', asset 'store', lifetime: an investment needs its `lifetime` in years, "
        "over which it is annualised.",
        "c.yaml, line 21: link 'pipe', to: there is no member 'hom'; did you mean 'home'?",
    ]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (asset("{type: battery, size: 5 kW}"), "size: '5 kW' is a power, but this field takes kWh"),
        (asset("{type: battery, size: '1,5'}"), "decimal point"),
        (asset("{type: battery, size: 1,5}"), "decimal comma"),
        (asset("{type: battery, size: .nan}"), "size: nan is not a finite number"),
        (asset("{type: battery, size: true}"), "size: true is not a number"),
        (asset("{type: battery, size: 5, min_soc: }"), "min_soc: this has no value"),
        (asset("{size: 5}"), "asset 'x', type: this is required"),
        (asset("{type: demand, power: -1}"), "power: -1 must be at least 0"),
        (asset("{type: demand, power: {daily: {'07:00': -2}}}"), "power: -2 must be at least 0"),
        (asset("{type: demand, power: {daily: {'25:00': 2}}}"), "power.daily: '25:00' is no time of day"),
        (
            asset("{type: demand, power: {series: a, scal: 2}}"),
            "power.scal: there is no such field. Did you mean 'scale'",
        ),
        (asset("{type: demand, power: [1, 2]}"), "power: a list is not a number"),
        (asset("{type: demand, carrier: Electricity, power: 1}"), "Did you mean 'electricity'?"),
        (asset("{type: demand, carrier: heat, power: 1}"), "member 'home', asset 'x': nothing brings heat"),
        (asset("{type: boiler, size: 1, efficiency_curve: [[0.5, x], [1, 1]]}"), "efficiency_curve.0.1: 'x' is not"),
        (asset("7"), "asset 'x'"),
        (HOME + "variants:\n  v:\n    supplies: {grid: {buy_prize: 1}}", "line 12: variants.v.supplies.grid.buy_prize"),
        (HOME + "variants: {v: {supplies: {gas: null}}}", "no 'gas' here to remove"),
        (SCENARIO % "hihg", "scenarios.s.series.a: there is no series 'hihg'. Did you mean 'high'?"),
        (SCENARIO % "high", "the series 'high' is a temperature"),
        ("  b: {carrier: ELECTRICITY., buy_price: 1}\n" + HOME, "supply 'b', carrier: 'ELECTRICITY.' would be a"),
        (HOME + "      load: {type: demand, power: 2}\n", "'load' is given twice; it is on line 9 too"),
        (HOME + "serie: {}\n", "Did you mean 'series'?"),
        (HOME + "series: [a]\n", "series: this must be a mapping"),
        (HOME + "series: {a: {values: [1]}}\n", "need a `start` and a `step`"),
        (HOME + "series: {a: {values: [1, x], start: 2026-01-05, step: 1h}}\n", "values.1: 'x' is not a number"),
        (HOME + "series: {a: {values: [1], start: 2026-03-29 02:30, step: 1h}}\n", "the clocks skip it"),
        (HOME + "series: {a: {values: [1], start: 2026-01-05, step: 1h, unit: kwatt}}\n", "'kwatt' is no unit"),
        (HOME + "series: {a: {file: a.csv, gaps: interpolated}}\n", "Did you mean 'interpolate'?"),
        (HOME + "series: {a: {file: a.csv, timezone: Berlin}}\n", "Did you mean 'Europe/Berlin'?"),
        (HOME + "weather: {fiel: a.csv}\n", "Did you mean 'file'?"),
        (HOME + "forecast: {outlook: {ghi: sun}}\n", "forecast.outlook.ghi: there is no series 'sun'"),
        (HOME.replace("assets", "asets"), "Did you mean 'assets'?"),
        (HOME.replace("members", "membres"), "Did you mean 'members'?"),
        ("members: {}\n", "at least 1"),
        ("members:\n\thome: {}\n", "not tabs"),
        (HOME + "x: " + "[" * 100 + "]" * 100, "limit of 64 levels"),
        (HOME + "a0: &a0 [1]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 10}]\n" for n in range(9)), "aliases"),
        (HOME + "x: !!python/object/apply:os.getcwd []\n", "has no meaning here"),
    ],
    ids=lambda value: value[-25:],
)
def test_one_slip_is_one_fault(refused, text, words):
    lines = refused(text)
    assert words in lines[0]
    assert lines[0].startswith("c.yaml, line ")


@pytest.mark.parametrize(
    ("head", "words"),
    [
        ("format: 2\nnew: 1\n", "reads up to format 1"),
        ("format: 1\nname: a\ntimezone: Europe/Berln\n", "Did you mean 'Europe/Berlin'?"),
        ("format: 1\nname: a\ntimezone: localtime\n", "no time zone"),
        ("format: 1\nname: a\n", "timezone: this is required"),
        ("name: a\ntimezone: UTC\n", "format: this is required"),
    ],
)
def test_head(refused, head, words):
    assert words in refused("supplies: {grid: {buy_price: 1}}\n" + HOME, head=head)[0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("  b: {buy_price: 250}\n" + HOME, "line 6: supply 'b', buy_price: 250 EUR/kWh is implausible; is it per MWh"),
        ("  b: {buy_price: 0.3, co2: 380}\n" + HOME, "g/kWh"),
        ("  b: {carrier: Gas, buy_price: 0.1}\n" + HOME, "no asset takes Gas"),
        (asset("{type: boiler, size: 1, efficiency: 0.9}"), "nothing brings gas"),
        (asset("{type: pv, size: 1, profile: 80}"), "kW per kW"),
        (asset("{type: battery, size: {max: 5}}"), "no `capex`"),
        (HOME + "step: 15\n", "write 15min"),
        (HOME + "location: {latitude: 13.4, longitude: -122}\n", "far from Europe/Berlin"),
    ],
)
def test_warning(loaded, text, words):
    (note,) = loaded(text).notes
    assert note.startswith("Warning: c.yaml")
    assert words in note


def test_no_warning_for_a_price_spike_or_a_small_currency(loaded):
    spike = f"series: {{p: {{start: 2026-01-05, step: 1h, values: {[0.1] * 20 + [9]}}}}}\n"
    assert loaded("  b: {buy_price: p}\n" + HOME + spike).notes == ()
    assert loaded("  b: {buy_price: 31}\ncurrency: JPY\n" + HOME).notes == ()


def test_a_client_of_the_api_gets_the_same_refusals(loaded):
    inputs = loaded(asset("{type: demand, power: a}") + "series: {a: {start: 2026-01-05, step: 1h, values: [1]}}")
    for series, words in [
        ({}, "there is no series 'a'"),
        ({"a": Series(0, 3600, np.array([-1.0]))}, "gives -1 at 1970-01-01 01:00"),
        ({"a": Series(0, 3600, np.array([1.0]), "MW")}, "is in MW, but must be given in kW"),
    ]:
        with pytest.raises(InputError, match=f"member 'home', asset 'x', power: .*{words}"):
            inputs_from_message(inputs_to_message(Inputs(inputs.community, series)))
    message = inputs_to_message(inputs)
    content = json.loads(message.community_json)
    content["members"]["home"]["assets"]["x"]["carrier"] = "heat"
    message.community_json = json.dumps(content)
    with pytest.raises(InputError, match="nothing brings heat"):
        inputs_from_message(message)
