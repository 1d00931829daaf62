"""A hub on the wall clock, as its users meet it."""

import csv
import json
import re
import signal
import subprocess
import sys
from contextlib import contextmanager
from decimal import Decimal
from urllib.request import ProxyHandler, build_opener

import psutil
import pytest

from hubloop.community.loading import load
from hubloop.transport.rpc import open_channel
from hubloop.v1 import live_pb2, live_pb2_grpc, market_pb2, market_pb2_grpc
from tests.waiting import all_end, eventually

COMMUNITY = """
format: 1
name: Lane
timezone: UTC
series:
  load: {start: 2020-01-06 00:00, step: 12h, values: [2, 2]}
supplies:
  grid: {buy_price: 0.3, sell_price: 0.1, imbalance_price: 0.1}
members:
  home:
    assets:
      load: {type: demand, power: load}
      more: {type: pv, size: {max: 9}, profile: 0.5, capex: 100, lifetime: 20}
  barn:
    assets:
      roof: {type: pv, size: 2, profile: 0.5}
"""
NEWCOMER = "  shop: {assets: {load: {type: demand, power: 4}}}\n"


@contextmanager
def program(folder, *arguments):
    """Gives a function that waits for a pattern in the output. At the end Ctrl-C must stop it all."""
    log = folder / f"{arguments[0]}.log"
    command = [sys.executable, "-m", "hubloop_cli", *arguments]
    with log.open("w") as output, subprocess.Popen(command, cwd=folder, stdout=output, stderr=output) as process:

        def said(pattern):
            eventually(lambda: process.poll() is not None or re.search(pattern, log.read_text()), 200)
            assert process.poll() is None, log.read_text()
            return re.search(pattern, log.read_text())

        try:
            yield said, psutil.Process(process.pid)
            children = psutil.Process(process.pid).children(recursive=True)
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 0, log.read_text()
            assert all_end([process.pid, *(child.pid for child in children)])
        finally:
            process.kill()


def records(hub):
    with open_channel(hub) as channel:
        found = market_pb2_grpc.MarketServiceStub(channel).ListCycles(
            market_pb2.ListCyclesRequest(period={"loop": "live"})
        )
        return [each.record for each in found]


def test_members_join_and_leave_and_the_books_feed_a_design(tmp_path, cli, hub):
    (file := tmp_path / "c.yaml").write_text(COMMUNITY)
    with program(tmp_path, "up", "c.yaml", "--port=0", "--broker-port=0", "--simulated", "--speed=300") as (said, _):
        live = said(r"Hub: (\S+)")[1]
        said("Stand-in data")
        day = said(r"(\S+) \S+  2 of 2 members report  bid 1.0 kW  agreed 1.0 kW")[1]
        with build_opener(ProxyHandler({})).open(said(r"Console: (\S+)")[1] + "/now") as page:
            assert b"Members reporting" in page.read()
        file.write_text("members: nonsense")
        said("The hub goes on as it was")
        file.write_text(COMMUNITY + NEWCOMER)
        said("3 of 3 members report  bid 5.0 kW  agreed 5.0 kW")
        file.write_text(COMMUNITY)
        said(r"(?s)3 of 3.*2 of 2 members report.*2 of 2 members report")

        done = cli("bills", "--hub", live, "--start", day, "--out", "bills", "--json")
        bills = json.loads(done.out)
        assert sum(Decimal(each["bill"]) for each in bills["members"].values()) == Decimal(bills["community"]["bill"])
        with_shop = [each for each in records(live) if len(each.members) == 3]
        shop = bills["members"]["shop"]["items"]
        assert sum(Decimal(shop[item]["energy_kwh"]) for item in ("bought", "shared_in")) == len(with_shop)
        rows = list(csv.DictReader((tmp_path / "bills" / "ledger.csv").read_text().splitlines()))
        own = sum(Decimal(row["amount"]) for row in rows if row["member"] == "home")
        assert abs(own - Decimal(bills["members"]["home"]["bill"])) < Decimal("0.01")
        assert "shared_out" in cli("bills", "--hub", live, "--start", day, "--member", "barn").out
        assert "no member of that name" in cli("bills", "--hub", live, "--start", day, "--member", "nobody").err
        assert "settled no cycle from 2020-02-01 to 2020-02-29" in cli("bills", "--hub", live, "--month", "2020-02").err
        assert json.loads(cli("feedback", "--hub", live, "--start", day, "--json").out)["mismatch_kwh"] < 0.01
        assert "No findings" in cli("feedback", "--hub", live, "--start", day).out

        (tmp_path / "guess.yaml").write_text(COMMUNITY.replace("[2, 2]", "[7, 7]"))
        done = cli("history", "guess.yaml", "--hub", live, "--start", day, "--out", "measured")
        assert (done.code, "Not measured, and so as in the file: home.more" in done.out) == (0, True), done.err
    assert set(load(tmp_path / "measured" / "community.yaml").series["home.load"].values) == {2}
    design = json.loads(cli("design", "measured/community.yaml", "--hub", hub, "--json").out)
    # Nine kW of panels at half load and the barn's roof give 5.5 kW, of which the measured 2 kW are used.
    assert design["annual_cost"] == pytest.approx(900 * 0.0802426 - 3.5 * 0.1 * 8760, rel=1e-3)


def test_an_agent_reports_to_a_hub_in_real_time(tmp_path):
    community = COMMUNITY.split("  home:")[0] + "  home: {assets: {load: {type: demand, power: 2}}}\n"
    (tmp_path / "c.yaml").write_text(community)
    with program(tmp_path, "up", "c.yaml", "--port=0", "--broker-port=0") as (said, _):
        live, broker = said(r"(?s)Hub: (\S+).*Broker: (\S+)\n").groups()
        (tmp_path / "a.yaml").write_text(
            f"format: 1\nmember: home\ndriver: simulated\ncommunity: c.yaml\nbroker: {broker}"
        )
        with program(tmp_path, "agent", "a.yaml") as (_, agent):
            said("1 of 1 members report  bid 2.0 kW  agreed 2.0 kW")
            assert not [each.path for each in agent.memory_maps() if "pandas" in each.path or "highs" in each.path]
        with open_channel(live) as channel:
            assert live_pb2_grpc.LiveServiceStub(channel).GetLive(live_pb2.GetLiveRequest()).running
    assert (tmp_path / ".hubloop" / "market" / "live.sqlite").is_file()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (COMMUNITY, "is no agent file"),
        ("format: 2", "has format 2"),
        ("format: 1\nmembr: a", "there is no field `membr`"),
        ("format: 1\nmember: a\ndriver: can\ncommunity: c.yaml", "no driver 'can'"),
        ("format: 1\nmember: a\ndriver: simulated", "`community` needs"),
    ],
    ids=range(5),
)
def test_a_wrong_agent_file_is_explained(tmp_path, cli, text, words):
    (tmp_path / "a.yaml").write_text(text)
    done = cli("agent", "a.yaml")
    assert (done.code, words in done.err) == (2, True), done.err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["up", "c.yaml", "--speed=2"], "--speed needs --simulated"),
        (["bills", "--month=May"], "--month May"),
        (["bills", "--days=3"], "Give either"),
    ],
)
def test_wrong_options_are_explained(cli, arguments, words):
    done = cli(*arguments)
    assert (done.code, words in done.err) == (2, True), done.err
