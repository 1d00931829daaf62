"""The Python API, as a notebook or a script uses it."""

import inspect
import json
import subprocess
import sys
from datetime import date, timedelta

import numpy as np
import pandas as pd
import psutil
import pytest

import hubloop
from hubloop.studies.options import KINDS, flag_of, options_of, purpose_of
from hubloop.studies.requests import request_of
from hubloop_cli.main import parser_of
from tests.servers import free_port
from tests.waiting import eventually

# A kW of PV saves 0.5 × 12 h × 0.30 a day, 657 a year, up to the 4 kW that cover the load. It costs 100 a year.
HOME = """\
format: 1
name: <b>Home</b>
timezone: Europe/Berlin
interest_rate: 0
series:
  load: {start: 2026-01-05 00:00, step: 6h, values: [2, 2, 2, 2, 2, 2, 2, 2]}
supplies:
  grid: {carrier: electricity, buy_price: 0.3, import_limit: 5}
members:
  home:
    assets:
      load: {type: demand, power: load}
      roof: {type: pv, size: {max: 10}, profile: {daily: {"06:00": 0.5, "18:00": 0}}, capex: 1000, lifetime: 10}
variants:
  dear: {supplies: {grid: {buy_price: 0.6}}}
"""


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    (path := tmp_path_factory.mktemp("api") / "community.yaml").write_text(HOME)
    return path


@pytest.fixture(scope="module")
def community(file):
    return hubloop.load(file)


@pytest.fixture(scope="module")
def running(hub):
    with hubloop.Hub(hub) as client:
        yield client


@pytest.fixture(scope="module")
def design(community, running):
    return hubloop.design(community, hub=running)


def test_a_plain_script_designs_without_a_hub_and_leaves_no_process(file, tmp_path):
    (script := tmp_path / "script.py").write_text(f"""
import json, sys, psutil
import hubloop
heavy = {{"numpy", "pandas", "grpc", "pydantic"}} & set(sys.modules)
family = lambda: [child.pid for child in psutil.Process().children(recursive=True)]
during = set()
result = hubloop.design(hubloop.load({str(file)!r}), on_progress=lambda progress: during.update(family()))
after = family()
forgotten = hubloop.Hub()
remembered = result.run_id in forgotten.runs().index
services = [name for name in sys.modules if name.startswith("hubloop_")]
print(json.dumps([list(heavy), result.summary["sizes"], list(during), after, remembered, family(), services]))
""")
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, "")
    heavy, sizes, during, after, remembered, unclosed, services = json.loads(done.stdout)
    assert (heavy, after, remembered, services) == ([], [], True, [])
    assert sizes["home"]["roof"] == pytest.approx(4)
    assert len(during) >= 2
    assert unclosed
    eventually(lambda: not any(map(psutil.pid_exists, during + unclosed)))


def test_a_plan_builds_on_a_design_and_its_tables_are_in_local_time(community, running, design):
    stages = []
    plan = hubloop.dispatch(
        community, hub=running, day=date(2026, 1, 6), design=design, step=timedelta(hours=3), on_progress=stages.append
    )
    assert plan.summary["cost"] == pytest.approx(2 * 12 * 0.3)
    schedule = plan.tables["schedule"]
    assert schedule.index[0] == pd.Timestamp("2026-01-06 00:00", tz="Europe/Berlin")
    assert schedule["home", "roof"]["electricity_kw"].tolist() == pytest.approx([0, 0, 2, 2, 2, 2, 0, 0])
    assert stages[-1] == hubloop.Progress("succeeded")
    assert "&lt;b&gt;Home" in plan._repr_html_()
    assert "<b>" not in plan._repr_html_() + plan.report()._repr_html_()


def test_saved_results_are_those_of_the_command_line(cli, hub, file, design, tmp_path):
    saved = design.save(tmp_path / "saved")
    assert cli("runs", "fetch", design.run_id, "--hub", hub, "--out", "fetched").code == 0
    fetched = {path.name: path.read_bytes() for path in (tmp_path / "fetched").iterdir()}
    assert {path.name: path.read_bytes() for path in saved.iterdir()} == fetched
    assert json.loads(fetched["summary.json"]) == design.summary
    for name, table in design.tables.items():
        assert len(pd.read_csv(saved / f"{name}.csv")) == len(table)
    planned = cli("dispatch", file, "--hub", hub, "--design", saved, "--json")
    assert json.loads(planned.out)["cost"] == pytest.approx(2 * 24 * 0.3)


def test_changes_make_another_community_and_keep_its_variants(community, running):
    doubled = community.changed({"members": {"home": {"assets": {"load": {"power": 4}}}}})
    costs = [
        hubloop.dispatch(each, hub=running, day="2026-01-05", variant=variant).summary["cost"]
        for each, variant in ((community, None), (doubled, None), (doubled, "dear"))
    ]
    assert costs == pytest.approx([14.4, 28.8, 57.6])
    assert community.series["load"].sum() == 16
    assert community.assets["type"].to_dict() == {("home", "load"): "demand", ("home", "roof"): "pv"}
    with pytest.raises(hubloop.InputError, match="buy_prize"):
        community.changed({"supplies": {"grid": {"buy_prize": 1}}})


def test_a_typical_year_is_laid_on_the_day_that_is_asked_for(tmp_path):
    hours = pd.date_range("2007-01-01", periods=8760, freq="h")
    rows = (f"{2007 + at.month % 3}{at:%m%d:%H%M},{at.month}.0,0.0" for at in hours)
    (tmp_path / "tmy.csv").write_text("time(UTC),T2m,G(h)\n" + "\n".join(rows))
    text = HOME.replace("power: load", "power: 1").replace("series:\n  load:", "weather: {file: tmy.csv}\n#")
    (tmp_path / "community.yaml").write_text(text)
    inputs = hubloop.load(tmp_path / "community.yaml")._for_days(request_of("dispatch", {"day": "2040-07-10"}).days)
    noon = np.array([int(pd.Timestamp("2040-07-10 12:00Z").timestamp())])
    assert inputs.values(inputs.community.weather.temperature, noon, noon + 3600) == [7]


def test_a_hub_lists_watches_cancels_and_deletes_runs(community, running, design):
    run = running.submit("design", community, samples=10_000)
    run.cancel()
    assert (run.state(), [each.stage for each in run.watch()]) == ("cancelled", ["cancelled"])
    with pytest.raises(hubloop.CancelledError):
        run.result()
    assert running.runs(limit=1)[["kind", "state"]].to_dict("index") == {
        run.id: {"kind": "design", "state": "cancelled"}
    }
    run.delete()
    assert run.id not in running.runs().index
    assert running.run(design.run_id[:-1]).result().summary == design.summary
    assert running.health()["design"]


def test_failures_are_those_of_the_command_line(cli, hub, running, file, tmp_path):
    (heavy := tmp_path / "heavy.yaml").write_text(HOME.replace("import_limit: 5", "import_limit: 1"))
    for path, options, error in (
        (heavy, {}, hubloop.InfeasibleError),
        (file, {"day": "2030-01-01"}, hubloop.InputError),
        (file, {"step": "soon"}, hubloop.InputError),
        (tmp_path / "none.yaml", {}, hubloop.InputError),
    ):
        with pytest.raises(error) as raised:
            hubloop.dispatch(hubloop.load(path), hub=running, **options)
        said = cli("dispatch", path, "--hub", hub, *(f"--{name}={value}" for name, value in options.items()))
        assert (said.code, said.err) == (raised.value.exit_code, f"Error: {raised.value}\n")
    with free_port() as port, hubloop.Hub(f"127.0.0.1:{port}") as absent, pytest.raises(hubloop.HubUnreachableError):
        absent.runs()
    with pytest.raises(hubloop.HubloopError, match="closed"):
        absent.runs()


@pytest.mark.parametrize(
    ("kind", "options", "words"),
    [
        ("design", {"typical_day": 3}, "no option 'typical_day'. Did you mean 'typical_days'?"),
        ("design", {"pareto": 1}, "--pareto 1: give a whole number from 2 to 100."),
        ("design", {"pareto": 2.5}, "whole number"),
        ("design", {"pareto": True}, "whole number"),
        ("design", {"gap": float("nan")}, "--gap nan: give a number, 0 or more."),
        ("design", {"rules": "no"}, "True or False"),
        ("design", {"rules": np.array([1, 2])}, "True or False"),
        ("design", {"time_limit": 90}, "with its unit"),
        ("design", {"period": "48h"}, "--period needs --typical-days"),
        ("dispatch", {"design": {"roof": 3}}, "the results of a design"),
        ("dispatch", {"day": pd.Timestamp("2026-01-05 06:00")}, "YYYY-MM-DD"),
        ("simulate", {}, "--start is required"),
        ("simulate", {"start": "2026-01-05", "coordination": "best"}, "one of 'admm'"),
        ("forecast", {"at": "2026-03-29 02:30"}, "the clocks skip that time"),
        ("plan", {}, "There is no study 'plan'"),
    ],
)
def test_a_wrong_option_is_refused_before_anything_starts(community, kind, options, words):
    with hubloop.Hub() as own, pytest.raises(hubloop.InputError) as raised:
        own.submit(kind, community, **options)
    assert words in str(raised.value)


def test_later_studies_take_the_same_from_a_result_as_from_its_folder(community, running, tmp_path):
    plan = hubloop.dispatch(community, hub=running, day="2026-01-05")
    front = hubloop.design(community.changed({"supplies": {"grid": {"co2": 0.4}}}), hub=running, pareto=2)
    for kind, name, field, result in (
        ("dispatch", "after", "initial", plan),
        ("powerflow", "schedule", "schedule", plan),
        ("pathway", "front", "front", front),
    ):
        direct, saved = (request_of(kind, {name: given}).study for given in (result, result.save(tmp_path / name)))
        assert direct == saved
        assert field in [each.name for each, _ in getattr(direct, kind).ListFields()]


def test_results_of_the_wrong_kind_are_refused(community, running, design):
    with pytest.raises(hubloop.InputError, match=f"--after design run {design.run_id}: it holds no plan"):
        hubloop.dispatch(community, hub=running, after=design)


@pytest.mark.parametrize("kind", KINDS)
def test_a_study_has_the_same_options_in_python_as_on_the_command_line(kind):
    keywords = [name for name in inspect.signature(getattr(hubloop, kind)).parameters if name in options_of(kind)]
    flags = [flag for parameter in parser_of(kind).params for flag in parameter.opts if flag.startswith("--")]
    assert [*map(flag_of, keywords), "--hub", "--out", "--json"] == flags
    assert parser_of(kind).help == purpose_of(kind)
