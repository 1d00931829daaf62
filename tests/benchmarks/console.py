"""The load of every page of the console for 200 members, in Chromium: `python -m tests.benchmarks.console`.

The hub has credentials and runs on the real clock, and its ledger is filled with made-up cycles for `--days` first.
Each time runs from the navigation's start, and is the median of `--repeats` visits after the first, with the scripts
in the browser's cache. `shown` is when text and forms are there, and `complete` when every chart is drawn and all that
loads late has come. The target holds `complete` to a second.
"""

import argparse
import base64
import hashlib
import json
import shutil
import statistics
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat
from playwright.sync_api import sync_playwright

from hubloop.access.credentials import read_credentials
from hubloop.access.roles import Role, User
from hubloop.community.fields import SeriesUse
from hubloop.community.inputs import Inputs
from hubloop.times import DAY
from hubloop.transport import chunks
from hubloop.transport.codec import inputs_to_message
from hubloop.v1 import live_pb2, live_pb2_grpc, market_pb2
from hubloop_cli.access import folder
from hubloop_cli.whole_hub import client_of, whole_hub
from hubloop_market.ledger import Ledger
from tests.benchmarks.watched_hub import street

MOST_SECONDS, CYCLE = 1.0, 900
PAGES = {
    "admin": ["/now", "/tomorrow", "/tomorrow?day=today", "/planning", "/my-hub", "/review"],
    "member": ["/now", "/tomorrow", "/my-hub", "/review"],
}
TIMES = """() => {
    const drawn = [...document.querySelectorAll(".chart")].every((chart) => chart.querySelector(".main-svg"));
    const shown = performance.getEntriesByType("navigation")[0].domContentLoadedEventEnd;
    const late = document.querySelector("[data-load]:not([data-loaded]), #waiting");
    return shown && drawn && !late && {shown: shown / 1000, complete: performance.now() / 1000};
}"""


def fill_ledger(path, members, start, end):
    path.parent.mkdir(parents=True, exist_ok=True)
    random, ledger = np.random.default_rng(1), Ledger(path, "UTC", "EUR")
    terms = {"buy_price": [0.25], "sell_price": [0.08], "imbalance_price": [0.15], "sharing_fee": [0]}
    terms |= {"import_limit": [7 * len(members)], "export_limit": [3.5 * len(members)]}
    with closing(ledger):
        for cycle in range(start, end, CYCLE):
            planned, off = random.normal(0.3, 1, len(members)), random.normal(0, 0.2, len(members))
            record = market_pb2.CycleRecord(seconds=CYCLE, settled=True)
            record.supplies.add(name="grid", carrier="electricity", **terms)
            total = {"agreed_kw": planned.sum(), "bid_kw": planned.sum()}
            record.clearing.CopyFrom(market_pb2.Clearing(cycle=cycle, rounds=3, ending=1, price=0.2, **total))
            for name, kw, by in zip(members, planned, off, strict=True):
                powers = {"plan_kw": kw, "agreed_kw": kw, "alone_kw": kw + 2 * by, "alone_bid_kw": kw}
                record.members.add(member=name, metered_kw={"electricity": kw + by}, **powers)
            ledger.save(record)


def start_loop(client, inputs):
    """It returns once a cycle has cleared, and tomorrow is drafted and forecast. Cheap hours are dirty, for a front."""
    grid = inputs.community.supplies["grid"].model_copy(update={"co2": SeriesUse(series="spot", scale=-4, add=0.8)})
    inputs = Inputs(inputs.community.model_copy(update={"supplies": {"grid": grid}}), inputs.series)
    options = live_pb2.LiveOptions(inputs=inputs_to_message(inputs), simulated_devices=True)
    api = live_pb2_grpc.LiveServiceStub(client.channel)
    api.StartLive(chunks.split(options, live_pb2.StartLiveRequest, "options"))
    while not api.GetLive(live_pb2.GetLiveRequest()).clearing.cycle:
        time.sleep(1)
    while True:
        plans = api.GetDayPlans(live_pb2.GetDayPlansRequest())
        forecast = api.GetCommunityForecast(live_pb2.GetCommunityForecastRequest())
        if problem := plans.problem or forecast.problem or "There is no plan." * (not plans.HasField("today")):
            raise SystemExit(problem)
        if plans.HasField("tomorrow") and forecast.HasField("forecast"):
            return
        time.sleep(1)


def measure_pages(url, access, repeats):
    rows = []
    with sync_playwright() as playwright:
        # Chromium caches nothing from a site whose certificate it merely tolerates, so it is given the hub's key.
        trust = f"--ignore-certificate-errors-spki-list={_key_hash(access / 'operator' / 'server.crt')}"
        for user, paths in PAGES.items():
            with tempfile.TemporaryDirectory() as profile:
                context = playwright.chromium.launch_persistent_context(
                    profile,
                    executable_path=shutil.which("chromium") or shutil.which("google-chrome"),
                    args=["--disable-background-networking", trust],
                )
                context.set_default_timeout(300_000)
                page = context.new_page()
                page.goto(f"{url}/sign-in?then=/healthz")
                page.get_by_label("Token").fill(read_credentials(access / f"{user}.json").token)
                page.keyboard.press("Enter")
                page.wait_for_url(f"{url}/healthz")
                for path in paths:
                    first, *later = (_visit(page, url + path) for _ in range(repeats + 1))
                    medians = {key: statistics.median(each[key] for each in later) for key in first}
                    rows.append({"user": user, "page": path, "first": first["complete"], **medians})
                context.close()
    return rows


def _visit(page, address):
    page.goto("about:blank")
    if (status := page.goto(address, wait_until="commit").status) != 200:
        raise SystemExit(f"{address} answered {status}: {page.inner_text('body')}")
    return page.wait_for_function(TIMES).json_value()


def _key_hash(certificate):
    key = x509.load_pem_x509_certificate(certificate.read_bytes()).public_key()
    return base64.b64encode(
        hashlib.sha256(key.public_bytes(Encoding.DER, PublicFormat.SubjectPublicKeyInfo)).digest()
    ).decode()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--members", type=int, default=200)
    parser.add_argument("--days", type=float, default=15, help="Of the ledger. Default: half a month.")
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--json", type=Path, help="Write the figures to this file too.")
    options = parser.parse_args()
    inputs, now = street(options.members, 1), int(time.time()) // CYCLE * CYCLE
    with tempfile.TemporaryDirectory(prefix="hubloop-") as scratch:
        folder.create(access := Path(scratch, "access"))
        folder.enrol(access, User("member", Role.MEMBER, "home_0"))
        state, since = Path(scratch, "state"), now - int(options.days * DAY) // CYCLE * CYCLE
        fill_ledger(state / "market" / "live.sqlite", list(inputs.community.members), since, now)
        with whole_hub(state, access, "127.0.0.1", {}, {"operator": 0}) as (hub, url):
            with closing(client_of(hub)) as client:
                start_loop(client, inputs)
            rows = measure_pages(url, access, options.repeats)
    print(f"{options.members} members, {options.days:g} days in the ledger. Seconds:")
    print(f"{'':<30}{'shown':>9}{'complete':>10}{'first visit':>13}")
    for row in rows:
        print(f"{row['user']:<8}{row['page']:<22}{row['shown']:>9.2f}{row['complete']:>10.2f}{row['first']:>13.2f}")
    met = max(row["complete"] for row in rows) < MOST_SECONDS
    print(f"Target: every page complete in under {MOST_SECONDS:g} s: {'met' if met else 'MISSED'}")
    if options.json:
        options.json.write_text(json.dumps({"pages": rows, "met": met}, indent=2))


if __name__ == "__main__":
    main()
