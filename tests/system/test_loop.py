"""The loop across real processes and a real broker."""

import csv
import os
import signal
import subprocess
import sys
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from decimal import Decimal
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

from hubloop.community.loading import load
from hubloop.transport.codec import inputs_to_message, result_from_message
from hubloop.transport.failures import NotFoundError
from hubloop.transport.runs import HubClient
from hubloop.transport.service import Settings, running
from hubloop.v1 import live_pb2, study_pb2
from hubloop_cli.launcher import launch
from hubloop_operator.loop.microhubs import microhub_of
from tests.system import fast_hub
from tests.waiting import all_end, eventually

SERVICES = ["dispatch", "forecast", "gateway", "market", "microhub", "device"]
FAR = "microhub-east"
HOME, STORE = "Haus 1/2. #家", "the + battery"
HOURS = np.arange(24 * 9)
LOAD = np.round(2 + np.sin(HOURS / 24 * 2 * np.pi) + np.random.default_rng(3).uniform(0, 1, len(HOURS)), 2)
LOAD[-24:] += 1
SUN = np.round(np.maximum(-np.cos((HOURS + 0.5) / 24 * 2 * np.pi), 0), 2)


def street(load_kw=LOAD):
    return f"""
format: 1
name: Street
timezone: UTC
series:
  load: {{start: 2026-01-01 00:00, step: 1h, values: {load_kw.tolist()}}}
  sun: {{start: 2026-01-01 00:00, step: 1h, values: {SUN.tolist()}}}
supplies:
  grid:
    buy_price: {{daily: {{"00:00": 0.2, "07:00": 0.4}}}}
    sell_price: 0.05
    imbalance_price: 0.2
    import_limit: 7
members:
  "{HOME}":
    assets:
      load: {{type: demand, power: load}}
      roof: {{type: pv, size: 8, profile: sun}}
  "{STORE}":
    assets:
      cells: {{type: battery, size: 30, power: 6, charge_efficiency: 0.9, discharge_efficiency: 0.9}}
"""


ISLAND = f"""
format: 1
name: Island
timezone: Europe/Berlin
series:
  load: {{start: 2026-03-21 00:00, step: 1h, values: {LOAD.tolist()}}}
supplies:
  diesel: {{carrier: diesel, buy_price: 0.1}}
members:
  plant:
    assets:
      engine: {{type: chp, fuel: diesel, size: 10, electric_efficiency: 0.4, heat_efficiency: 0.4}}
      boiler: {{type: boiler, fuel: diesel, size: 20, efficiency: 0.8}}
  pool:
    assets:
      heat: {{type: demand, carrier: heat, power: 9}}
  homes:
    assets:
      load: {{type: demand, power: load}}
links:
  pipe: {{carrier: heat, from: plant, to: pool, size: 20, length: 1000, loss_per_km: 0.1}}
"""


@pytest.fixture(scope="module")
def loop_hub(tmp_path_factory):
    """With a second micro-hub, which has a state folder of its own and knows only the broker."""
    state = tmp_path_factory.mktemp("hub")
    with (
        launch(SERVICES, state, broker=True) as hub,
        launch(["microhub"], state / "far", changes={"microhub": {"broker": hub.broker}}) as far,
    ):
        peers = {**hub.addresses, FAR: far.addresses["microhub"]}
        with running(Settings("operator", state, peers=peers, broker=hub.broker)) as operator:
            yield SimpleNamespace(state=state, operator=operator)


def simulate(hub, folder, text, start="2026-01-09", **options):
    (path := folder / f"{abs(hash((text, str(options))))}.yaml").write_text(text, "utf-8")
    study = study_pb2.Study(inputs=inputs_to_message(load(path)), simulate={"start": start, **options})
    with closing(HubClient(hub.operator.address)) as client:
        return result_from_message(client.run(study, lambda _: None)[1])


def columns(result, table):
    return {column.path: np.array(column.values) for column in result.tables[table].columns}


@pytest.fixture(scope="module")
def days(loop_hub, tmp_path_factory):
    """Two simulations at once. In the second, the load differs from noon."""
    folder, later = tmp_path_factory.mktemp("street"), np.where(len(HOURS) - 12 <= HOURS, 0.5, LOAD)
    with ThreadPoolExecutor() as threads:
        first = threads.submit(simulate, loop_hub, folder, street(), compare=True)
        return first.result, threads.submit(simulate, loop_hub, folder, street(later)).result


def test_every_kwh_is_accounted_for(days):
    day = days[0]()
    telemetry, cycles = columns(day, "telemetry"), columns(day, "cycles")
    assert telemetry[HOME, "electricity_kw"] == pytest.approx(
        np.repeat(LOAD[-24:], 4) - telemetry[HOME, "roof", "electricity_kw"]
    )
    assert (telemetry[HOME, "roof", "electricity_kw"] <= 8 * np.repeat(SUN[-24:], 4) + 1e-9).all()
    taken = telemetry[STORE, "electricity_kw"]
    assert telemetry[STORE, "cells", "level_kwh"] == pytest.approx(
        15 + np.cumsum(np.where(taken > 0, taken * 0.9, taken / 0.9)) / 4
    )
    assert np.abs(taken).sum() / 4 > 20
    assert cycles["metered_kw",] == pytest.approx(taken + telemetry[HOME, "electricity_kw"])
    assert cycles["metered_kw",].max() <= 7
    assert day.summary["mismatch_kwh"] == pytest.approx(np.abs(cycles["metered_kw",] - cycles["bid_kw",]).sum() / 4)
    assert [day.summary[key] for key in ("cycles", "deadline_misses", "limit_violations", "fallbacks")] == [96, 0, 0, 0]


def test_the_bills_add_up_to_what_the_meter_and_the_tariff_say(days):
    day = days[0]()
    cycles, buy = columns(day, "cycles"), np.repeat([0.2, 0.4], [28, 68])
    net = cycles["metered_kw",]
    owed = (np.where(net > 0, buy, 0.05) * net + 0.2 * np.abs(net - cycles["bid_kw",])).sum() / 4
    assert sum(member["bill"] for member in day.summary["members"].values()) == pytest.approx(owed, abs=1e-3)
    assert columns(day, "statements")["amount",].sum() == pytest.approx(owed, abs=0.0051)
    stored = columns(day, "telemetry")[STORE, "cells", "level_kwh"][-1] - 15
    assert day.summary["cost"] == pytest.approx(owed - stored * buy.mean(), abs=1e-3)
    assert day.summary["ledger_imbalance"] == 0


def test_coordination_lowers_mismatch_and_cost_and_no_member_loses(days):
    summary = days[0]().summary
    assert summary["mismatch_kwh"] < summary["uncoordinated"]["mismatch_kwh"] / 2
    assert summary["saving"] > 1
    assert all(member["bill"] <= member["alone"] for member in summary["members"].values())


def test_the_future_does_not_reach_the_present_and_loops_do_not_mix(days):
    first, second = (columns(day(), "cycles") for day in days)
    assert first["bid_kw",] == pytest.approx(second["bid_kw",])
    assert first["agreed_kw",][:49] == pytest.approx(second["agreed_kw",][:49])
    assert first["metered_kw",][48] - second["metered_kw",][48] == pytest.approx(LOAD[-12] - 0.5)


def test_each_micro_hub_takes_its_share_of_a_live_loop(loop_hub, tmp_path):
    (file := tmp_path / "c.yaml").write_text(street(), "utf-8")
    operator, hub = loop_hub.operator, SimpleNamespace(addresses={"operator": loop_hub.operator.address})
    fast_hub.start(hub, live_pb2.LiveOptions(inputs=inputs_to_message(load(file)), simulated_devices=True))
    try:
        status = eventually(lambda: (found := fast_hub.status(hub)).clearing.cycle and found, 240)
        assert (status.clearing.rounds > 1, status.clearing.absent, status.problem) == (True, 0, "")
        channels = {microhub_of(operator, "live", member) for member in (HOME, STORE)}
        assert channels == {operator.channel("microhub"), operator.channel(FAR)}
        with pytest.raises(NotFoundError, match="No micro-hub has a member 'nobody'"):
            microhub_of(operator, "live", "nobody")
    finally:
        fast_hub.stop(hub)


@pytest.mark.parametrize("coordination", ["COORDINATION_ADMM", "COORDINATION_CENTRAL"])
def test_an_island_with_a_heat_link_on_the_day_that_clocks_change(loop_hub, tmp_path, coordination):
    day = simulate(loop_hub, tmp_path, ISLAND, "2026-03-29", coordination=coordination)
    served = LOAD[-24:-1].sum()
    # The engine makes all the electricity and as much heat. The boiler makes the rest of the 10 kW that are sent.
    assert day.summary["cost"] == pytest.approx(0.1 * (served / 0.4 + (230 - served) / 0.8), abs=1e-3)
    assert [day.summary[key] for key in ("cycles", "limit_violations", "fallbacks")] == [92, 0, 0]
    assert (day.summary["shared_kwh"], day.summary["unserved_kwh"]) == pytest.approx((served, 0), abs=1e-3)
    if coordination == "COORDINATION_ADMM":
        assert np.median(columns(day, "cycles")["local_price",]) == pytest.approx(0.1 / 0.4 - 0.1 / 0.8, abs=0.02)


def test_coordination_keeps_a_limit_that_members_alone_would_break(loop_hub, tmp_path):
    """Each battery could fill in the cheap hours within the limit, but not both. The load is not known ahead."""
    noise = np.round(2 + np.random.default_rng(5).uniform(0, 1, len(HOURS)), 2)
    text = street(noise).replace('"07:00": 0.4', '"03:00": 0.6').replace("imbalance_price: 0.2", "imbalance_price: 0")
    text = text.replace("roof: {type: pv, size: 8, profile: sun}", "cells: {type: battery, size: 20, initial_soc: 0}")
    text = text.replace("import_limit: 7", "import_limit: 8").replace("size: 30,", "size: 30, initial_soc: 0,")
    text += "  shop: {assets: {load: {type: demand, power: 1}}}\n"
    alone, together = (
        simulate(loop_hub, tmp_path, text, coordination=f"COORDINATION_{kind}") for kind in ("NONE", "ADMM")
    )
    assert alone.summary["limit_violations"] > 0
    assert together.summary["limit_violations"] == 0
    assert columns(together, "cycles")["metered_kw",][:12].min() > 6.5


def test_the_loop_follows_the_plan_that_ranks_first_on_the_front(loop_hub, tmp_path):
    text = """
format: 1
name: Front
timezone: UTC
dispatch: {weights: {cost: 0.3, co2: 0.7}}
supplies:
  grid: {buy_price: 0.3, co2: 0.02}
  gas: {carrier: gas, buy_price: 0.08, co2: 0.2}
members:
  shop: {assets: {load: {type: demand, power: 10}}}
  plant: {assets: {engine: {type: generator, size: 10, efficiency: 0.3}}}
"""
    cycles = columns(simulate(loop_hub, tmp_path, text, pareto_points=3), "cycles")
    # The engine is a little cheaper and far dirtier, and CO2 weighs more, so the best plan buys everything.
    assert cycles["bid_kw",] == pytest.approx(np.full(96, 10), abs=0.01)
    assert cycles["metered_kw",] == pytest.approx(cycles["bid_kw",], abs=0.2)
    assert set(cycles["plan_rank",]) == {1}


def test_the_command_writes_its_report_and_leaves_no_store(loop_hub, cli, tmp_path, browser):
    (tmp_path / "c.yaml").write_text(street(), "utf-8")
    hub = loop_hub.operator.address
    done = cli("simulate", "c.yaml", "--start", "2026-01-01", "--coordination", "none", "--hub", hub, "--out", "o")
    assert (done.code, done.err) == (0, "")
    assert "no past at the start" in done.out
    sums = defaultdict(Decimal)
    for row in csv.DictReader((tmp_path / "o" / "ledger.csv").read_text("utf-8").splitlines()):
        sums[row["start"]] += Decimal(row["amount"])
    assert (len(sums), set(sums.values())) == (96, {0})
    page = browser.new_page()
    page.goto((tmp_path / "o" / "report.html").as_uri())
    page.wait_for_selector(".js-plotly-plot")
    assert HOME in page.inner_text("body")
    assert not [path for name in ("market", "gateway") for path in (loop_hub.state / name).glob("sim-*")]


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (["--start", "2026-01-09", "--days", "2"], 2, "Series 'load' has no value at 2026-01-10 00:00"),
        (["--start", "soon"], 2, "--start soon"),
        (["--start", "2026-01-09", "--cycle", "7min"], 2, "--cycle 7min"),
    ],
)
def test_bad_input_is_named(loop_hub, cli, tmp_path, arguments, code, words):
    (tmp_path / "c.yaml").write_text(street(), "utf-8")
    done = cli("simulate", "c.yaml", "--hub", loop_hub.operator.address, *arguments)
    assert (done.code, words in done.err) == (code, True), done.err


@pytest.mark.parametrize("blow", ["Ctrl-C", "the market dies"])
def test_no_process_is_left(tmp_path, blow):
    (tmp_path / "c.yaml").write_text(street(), "utf-8")
    command = [sys.executable, "-m", "hubloop_cli", "simulate", "c.yaml", "--start", "2026-01-02", "--days", "7"]
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen(command, cwd=tmp_path, env=environment, stderr=subprocess.PIPE, text=True) as process:
        try:
            eventually(lambda: process.poll() or list(tmp_path.glob("hubloop-*/gateway/sim-*.sqlite")), 120)
            assert process.poll() is None, process.stderr.read()
            children = psutil.Process(process.pid).children(recursive=True)
            if blow == "Ctrl-C":
                process.send_signal(signal.SIGINT)
            else:
                next(child for child in children if "market" in child.cmdline()).kill()
            error = process.communicate(timeout=90)[1]
        finally:
            process.kill()
    assert (process.returncode, "Traceback" in error) == (130 if blow == "Ctrl-C" else 4, False), error
    assert blow == "Ctrl-C" or "market service" in error
    assert all_end([child.pid for child in children])
