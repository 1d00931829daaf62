"""The keys of what commands print with --json, and the tables that they write, found by running them."""

import csv
import io
import json
from contextlib import redirect_stderr, redirect_stdout

from hubloop_cli.main import run
from tests.compatibility.record import Surface
from tests.compatibility.samples import FIRST

_COMMUNITY, _PLANNING = FIRST / "community.yaml", FIRST / "planning.yaml"
_DAY = ("--day", "2026-03-18")
_SIMULATED = """
format: 1
name: The least that can be simulated
timezone: UTC
supplies: {grid: {buy_price: 0.3}}
members: {home: {assets: {load: {type: demand, power: 1}}}}
"""
_STUDIES = {
    "cluster": ("cluster", _COMMUNITY, "--typical-days", 2),
    "design": ("design", _COMMUNITY, *_DAY, "--pareto", 2),
    "design/typical": ("design", _COMMUNITY, "--typical-days", 2),
    "dispatch": ("dispatch", _COMMUNITY, *_DAY, "--pareto", 2),
    "dispatch/scenarios": ("dispatch", _COMMUNITY, *_DAY, "--scenarios", 2),
    "forecast": ("forecast", _COMMUNITY, "--series", "load", "--quick"),
    "forecast/backtest": ("forecast", _COMMUNITY, "--series", "load", "--backtest", 1, "--quick"),
    **{name: (name, _PLANNING) for name in ("risk", "powerflow", "screen", "chargers")},
    "pathway": ("pathway", _PLANNING, "--all-days"),
}


def printed(*arguments):
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        code = run([*map(str, arguments), "--json"])
    assert code == 0, f"{arguments}: {err.getvalue()}"
    return json.loads(out.getvalue())


def study_surface(hub, folder):
    surface = Surface()
    describe(surface, "check", printed("check", _COMMUNITY))
    describe(surface, "series", printed("series", FIRST / "meter.csv", "--column", "sun", "--timezone", "UTC"))
    describe(surface, "presets", next(iter(printed("presets").values())))
    for scope, arguments in _STUDIES.items():
        _describe_run(surface, scope, folder / scope, *arguments, "--hub", hub)
    return surface


def live_surface(hub, folder, first_day):
    """`hub` has a live loop whose books begin on `first_day`."""
    surface, period = Surface(), ("--start", first_day, "--days", 1)
    _describe_run(surface, "bills", folder / "bills", "bills", *period, "--hub", hub)
    for command in (("feedback", *period), ("devices",), ("health",), ("runs",), ("access", "log")):
        describe(surface, command[0], printed(*command, "--hub", hub))
    (file := folder / "simulated.yaml").write_text(_SIMULATED, "utf-8")
    options = "--start", "2026-03-18", "--coordination", "none", "--hub", hub
    _describe_run(surface, "simulate", folder / "simulate", "simulate", file, *options)
    return surface


def _describe_run(surface, scope, folder, *arguments):
    describe(surface, scope, printed(*arguments, "--out", folder))
    for path in folder.iterdir():
        headings = next(csv.reader(path.read_text("utf-8").splitlines()), ()) if path.suffix == ".csv" else ()
        # Scenarios are named after the days that were chosen, which is a result.
        surface.add(scope, f"/{path.name}", *(heading for heading in headings if "2026-" not in heading))


def describe(surface, scope, value, path="."):
    """An entry for each object, with its keys. Those of a list's items are pooled."""
    if isinstance(value, dict) and path.endswith(".items"):
        # Which items a bill has depends on how far the market has caught up.
        describe(surface, scope, list(value.values()), path)
    elif isinstance(value, dict):
        for key, inner in value.items():
            surface.add(scope, path, key + ("{}" if isinstance(inner, dict) else "[]" * isinstance(inner, list)))
            describe(surface, scope, inner, f"{path.rstrip('.')}.{key}")
    elif isinstance(value, list) and not path.endswith(".findings"):
        # Which findings there are depends on timing. Their fields are those of the message Finding.
        for inner in value:
            describe(surface, scope, inner, f"{path}[]")
