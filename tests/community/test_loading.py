import shutil
from datetime import date
from pathlib import Path

import numpy as np
import pvlib
import pytest

from hubloop.community.loading import load
from hubloop.times import HOUR, day_span, local_text

ZONE = "Europe/Berlin"
LOAD = "members: {home: {assets: {load: {type: demand, power: a}}}}\n"
ROOF = "weather: {file: tmy.csv}\nmembers: {h: {assets: {pv: {type: pv, size: 1}, l: {type: demand, power: %s}}}}\n"
TMY3 = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"


def quarters(heading, *values):
    return f"time,{heading}\n" + "".join(f"2026-01-05 {n // 4:02}:{n % 4 * 15:02},{v}\n" for n, v in enumerate(values))


def test_yaml_1_2_and_names_in_any_script(loaded):
    inputs = loaded(
        "series:\n  no: {start: 2026-01-05 18:00, step: 1h, values: [1]}\n  unused: {file: a.csv}\n"
        "members:\n  Дом 1/北:\n    assets:\n      18:00: {type: demand, power: no}\n"
        "      01: {type: demand, power: 010}\n",
        a=quarters("v", 1, 2),
    )
    assets = inputs.community.members["Дом 1/北"].assets
    assert (assets["18:00"].power.series, assets["01"].power, list(inputs.series)) == ("no", 10, ["no", "unused"])
    assert local_text(inputs.span()[0], ZONE) == "2026-01-05 18:00"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_saved_on_windows(tmp_path, encoding):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "a.csv").write_text(quarters("kW", 1, 2))
    text = 'format: "1"\nname: Süd\ntimezone: europe/berlin\nsupplies: {g: {buy_price: 1}}\n'
    text += "series: {a: {file: data\\a.csv}}\n"
    (tmp_path / "c.yaml").write_bytes((text + LOAD).replace("\n", "\r\n").encode(encoding))
    inputs = load(tmp_path / "c.yaml")
    assert (inputs.community.name, inputs.community.timezone, inputs.series["a"].values[1]) == ("Süd", ZONE, 2)


def test_energy_becomes_power(loaded):
    assert loaded(LOAD + "series: {a: {file: a.csv}}", a=quarters("Wh", 250, 500)).series["a"].values.tolist() == [1, 2]
    inline = "series: {a: {start: 2026-01-05 00:30, step: 30min, stamps: end, unit: kWh, values: [1, 2]}}"
    series = loaded(LOAD + inline).series["a"]
    assert (local_text(series.start, ZONE), series.values.tolist()) == ("2026-01-05 00:00", [2, 4])


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (quarters("load", 1, 2), "at a step of 15min kW and kWh differ. Give `unit: kW`"),
        (quarters("EUR/MWh", 1, 2), "is a price of energy (EUR/kWh), but this field takes kW"),
        (quarters("kW", 1, -0.5), "gives -0.5 at 2026-01-05 00:15, but this must be at least 0"),
        (quarters("kW", 1, "", 1), "from 2026-01-05 00:15 to 2026-01-05 00:30"),
        (quarters("kWh", *range(5000, 5040)), "`cumulative: true`"),
    ],
)
def test_series_against_its_field(refused, table, words):
    assert words in refused(LOAD + "series: {a: {file: a.csv}}", a=table)[0]


def test_foreign_currency_needs_a_scale(loaded, refused):
    text = "  b: {buy_price: %s}\nmembers: {h: {assets: {l: {type: demand, power: 1}}}}\nseries: {a: {file: a.csv}}"
    table = quarters("DKK/MWh", 750, 750)
    assert "is in DKK, but the community's currency is EUR" in refused(text % "a", a=table)[0]
    assert "its `scale` of 0.134" in loaded(text % "{series: a, scale: 0.134}", a=table).notes[0]


def test_every_repair_is_noted(loaded):
    inputs = loaded(
        LOAD + "series: {a: {file: a.csv, gaps: interpolate, floor: 0}}", a=quarters("kW", -1, 1, "", 3, "")
    )
    assert inputs.series["a"].values.tolist() == [0, 1, 2, 3]
    assert [note.split()[:3] for note in inputs.notes] == [
        ["Series", "'a':", w] for w in ("Interpolated:", "Left", "Raised")
    ]


def test_gap_outside_the_time_axis_is_only_noted(loaded):
    text = (
        "  b: {buy_price: p}\n"
        + LOAD
        + "series:\n  a: {file: a.csv}\n  p: {start: 2026-01-05, step: 15min, values: [1]}"
    )
    assert "Outside the time axis" in loaded(text, a=quarters("kW", 1, "", 1)).notes[0]


def test_year_keeps_the_weekday_of_a_load_and_the_date_of_the_rest(loaded):
    source = "{start: 2024-06-03, step: 1d, values: [1], year: 2026}"
    series = loaded(LOAD + f"series: {{a: {source}, b: {source}}}").series
    assert [local_text(series[name].start, ZONE) for name in "ab"] == ["2026-06-01 00:00", "2026-06-03 00:00"]


def test_series_that_do_not_overlap(refused):
    series = "series: {a: {start: 2024-06-03, step: 1h, values: [1]}, p: {start: 2026-06-03, step: 1h, values: [1]}}"
    assert "`year:`" in refused("  b: {buy_price: p}\n" + LOAD + series)[0]


def test_typical_year_lies_on_any_axis(loaded, tmp_path):
    shutil.copy(TMY3, tmp_path / "tmy.csv")
    head = "format: 1\nname: a\ntimezone: America/New_York\nsupplies: {g: {buy_price: 1}}\n"
    leap_day = day_span(date(2028, 2, 29), "America/New_York")
    starts = np.arange(*leap_day, HOUR)
    february_28 = pvlib.iotools.read_tmy3(TMY3)[0]["ghi"].to_numpy()[58 * 24 : 59 * 24]

    by_series = loaded(ROOF % "a" + "series: {a: {start: 2028-02-29, step: 1d, values: [1]}}", head=head)
    by_run = loaded(ROOF % 1, head=head, days=("2028-02-29", 1))
    alone = loaded(ROOF % 1, head=head)

    for inputs in (by_series, by_run):
        assert inputs.values(inputs.community.weather.ghi, starts, starts + HOUR).tolist() == february_28.tolist()
    assert by_series.span() == leap_day
    assert (np.ptp(alone.span()), alone.community.location.latitude) == (8760 * HOUR, 36.1)
    assert alone.community.weather.temperature.series == "weather:temperature"


def test_missing_weather_file_is_the_only_fault(refused):
    assert refused(ROOF % 1) == ["c.yaml, line 6: weather.file: There is no file tmy.csv."]


def test_two_hundred_homes_from_one_block(loaded):
    names = [f"{n:03}" for n in range(1, 201)]
    inputs = loaded(
        """\
templates:
  home:
    import_limit: 11
    assets:
      load: {type: demand, power: load_$n}
      battery: {type: battery, size: 5, min_soc: 0.1}
series:
  load_$n: {repeat: 001..200, file: homes.csv, column: home $n, unit: kW}
members:
  home_$n: {repeat: 001..198, like: home}
  $who:
    like: home
    repeat: [{who: Anna, n: 199, kwh: 12}, {who: Ben, n: 200, kwh: 8 kWh}]
    import_limit: null
    assets:
      battery: {size: $kwh}
      load: null
      flat ${n}a: {type: demand, power: load_$n}
""",
        homes=quarters(",".join(f"Home {n}" for n in names), *[",".join(names)] * 2),
    )
    members = inputs.community.members
    assert (len(members), members["home_007"].import_limit, members["Ben"].import_limit) == (200, 11, None)
    assert inputs.series[members["home_007"].assets["load"].power.series].values.tolist() == [7, 7]
    assert list(members["Anna"].assets) == ["battery", "flat 199a"]
    assert (members["Ben"].assets["battery"].size, members["Ben"].assets["battery"].min_soc) == (8, 0.1)


@pytest.mark.parametrize(
    ("members", "words"),
    [
        ("h$n: {repeat: 200, like: wrong}", "line 8: member 'h1', asset 'a', powr: there is no such field. Did you"),
        ("h$n: {repeat: 200, like: wrong}", "The same holds for 199 more."),
        ("h$n: {repeat: 9999, assets: {a$n: {repeat: 9999, type: dump}}}", "limit of 10,000,000 values"),
        ("h: {like: hoem}", "Did you mean 'home'?"),
        ("h: {like: loop}", "like itself"),
        ("h: {like: home, repeat: 2}", "as in h_$n"),
        ("h$n: {like: home, repeat: [a, a]}", "'ha' is given twice"),
        ("h$n: {like: home, repeat: 0}", "takes a count"),
        ("h$n: {like: home, repeat: 999999999}", "limit of 50,000"),
    ],
)
def test_template_fault(refused, members, words):
    templates = (
        "templates:\n  home: {assets: {}}\n  wrong: {assets: {a: {type: demand, powr: 1}}}\n  loop: {like: loop}\n"
    )
    (line,) = refused(f"{templates}members:\n  {members}\n")
    assert words in line
