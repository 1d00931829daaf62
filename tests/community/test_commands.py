import json
import subprocess
import sys
from calendar import monthrange
from pathlib import Path

import jsonschema
import pytest

from hubloop.community.document import parse

CASES = Path(__file__).parent.parent / "cases"
COMMUNITY = """\
format: 1
name: Mill
timezone: Europe/Berlin
series: {load: {file: load.csv}}
supplies: {grid: {buy_price: 250}}
members: {home: {assets: {load: {type: demand, power: load}}}}
"""


@pytest.fixture(autouse=True)
def _files(tmp_path):
    (tmp_path / "load.csv").write_text("Zeit;kWh\n05.01.2026 00:00;1,5\n05.01.2026 00:15;\n05.01.2026 00:30;2\n")
    (tmp_path / "c.yaml").write_text(COMMUNITY.replace("load.csv", "load.csv, gaps: zero"))


def test_series_summary(cli):
    summary = json.loads(cli("series", "load.csv", "--timezone", "Europe/Berlin", "--json").out)
    wanted = {"intervals": 3, "step_minutes": 15, "first_start": "2026-01-04T23:00:00Z", "missing": 1, "sum": 3.5}
    assert summary.items() >= (wanted | {"unit": "kWh"}).items()
    assert "--gaps can fill" in summary["notes"][0]


def test_series_plot(cli):
    out = cli("series", "load.csv").out
    assert "kWh, used as kW" in out
    assert "2 │" + " " * 30 in out
    assert "──xxx" in out


def test_series_names_its_own_flags(cli, tmp_path):
    (tmp_path / "a.csv").write_text("time,v\n03/04/2024 00:00,1\n03/04/2024 01:00,2\n")
    refused = cli("series", "a.csv")
    assert (refused.code, "--date-order mdy" in refused.err) == (2, True)
    assert "2024-03-04T00:00:00Z" in cli("series", "a.csv", "--date-order", "mdy", "--json").out


def test_check(cli):
    done = cli("check", "c.yaml")
    assert (done.code, done.out.split("\n")[0]) == (0, "Mill: no faults, 1 warning")
    assert "Filled with zero" in done.out
    assert json.loads(cli("check", "c.yaml", "--json").out)["end"] == "2026-01-04T23:45:00Z"


def test_dispatch_lays_a_typical_year_on_its_day(cli, hub, tmp_path):
    months = [
        ("2010", "01", 31),
        ("2015", "02", 28),
        *(("2012", f"{m:02}", monthrange(2012, m)[1]) for m in range(3, 13)),
    ]
    rows = [
        f"{year}-{month}-{day + 1:02} {h:02}:00,{day + 1}"
        for year, month, days in months
        for day in range(days)
        for h in range(24)
    ]
    (tmp_path / "load.csv").write_text("\n".join(["time,kW", *rows]))
    (tmp_path / "c.yaml").write_text(COMMUNITY.replace("250", "1"))
    summary = json.loads(cli("dispatch", "c.yaml", "--day", "2032-02-29", "--hub", hub, "--json").out)
    assert summary["cost"] == pytest.approx(28 * 24)
    assert "A typical year" in summary["notes"][0]


def test_check_is_light_and_ignores_the_hosts_zone_and_locale(tmp_path):
    script = "import sys; from hubloop_cli.main import run; run(['check', 'c.yaml', '--json']); print(*sys.modules)"
    environment = {"TZ": "Pacific/Auckland", "LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert '"start": "2026-01-04T23:00:00Z"' in done.stdout
    assert not {"pandas", "pvlib", "pyomo", "pyarrow", "scipy"} & set(done.stdout.split())


def test_schema_takes_sound_files_and_finds_slips(cli):
    schema = json.loads(cli("schema").out)
    jsonschema.Draft7Validator.check_schema(schema)
    validator = jsonschema.Draft7Validator(schema)

    def faults(text):
        # The loader keeps true and false as text until a field asks for them.
        plain = json.dumps(parse(text, "c")).replace('"true"', "true").replace('"false"', "false")
        return [error.message for error in validator.iter_errors(json.loads(plain))]

    sound = [text for path in CASES.glob("*.yaml") if "# exit" not in (text := path.read_text("utf-8"))]
    templated = (
        COMMUNITY.replace("home: {", "h$n: {repeat: 3, like: a, ") + "templates: {a: {}}\nweather: {file: a.epw}"
    )
    assert len(sound) > 10
    assert [fault for text in [*sound, templated] for fault in faults(text)] == []
    assert "'powr' was unexpected" in faults(COMMUNITY.replace("power:", "powr:"))[0]
    assert "'demnad' is not one of" in faults(COMMUNITY.replace("demand", "demnad"))[0]
