"""One small live hub with credentials, and a browser, for all of the console's tests."""

import time
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import pytest

from hubloop.access.credentials import read_credentials
from hubloop.access.roles import Role, User
from hubloop.community.loading import load
from hubloop.transport import chunks
from hubloop.transport.codec import inputs_to_message
from hubloop.transport.rpc import open_channel
from hubloop.v1 import live_pb2, live_pb2_grpc
from hubloop_cli.access import folder
from hubloop_cli.launcher import Hub, launch, service_names
from tests.servers import free_port
from tests.waiting import eventually

COMMUNITY = Path(__file__).with_name("community.yaml")
MARKUP = "<b>Ben</b> & <img src=x onerror=alert(1)>"
USERS = [
    User("vic", Role.VIEWER),
    User("anna", Role.MEMBER, "anna"),
    User("ben", Role.MEMBER, MARKUP),
    User("box", Role.DEVICE, "anna"),
]
SPEED = 180


@dataclass(frozen=True)
class Site:
    hub: Hub
    url: str

    def credentials(self, user):
        return read_credentials(self.hub.access / f"{user}.json")

    def channel(self, user="admin"):
        return open_channel(self.hub.addresses["operator"], self.credentials(user))

    def live(self):
        with self.channel() as channel:
            return live_pb2_grpc.LiveServiceStub(channel).GetLive(live_pb2.GetLiveRequest(), timeout=60)

    def next_cycle(self):
        """Wait for a cycle that begins after now to clear, and give its clearing."""
        now = self.live().now

        def cleared():
            time.sleep(0.25)
            return (clearing := self.live().clearing).cycle > now and clearing.rounds and clearing

        return eventually(cleared, 120)


@pytest.fixture(scope="package")
def site(tmp_path_factory):
    """Its clock starts at 00:30, so that the tests end within the first day's plans."""
    state = tmp_path_factory.mktemp("console")
    folder.create(access := state / "access")
    for user in USERS:
        folder.enrol(access, user)
    names = service_names()
    with ExitStack() as stack:
        http = f"127.0.0.1:{stack.enter_context(free_port())}"
        changes = {"operator": {"http": http}}
        hub = stack.enter_context(launch(names, state, broker=True, in_process=names, access=access, changes=changes))
        site, start = Site(hub, f"https://{http}"), (int(time.time()) // 86400 + 2) * 86400 + 1800
        options = live_pb2.LiveOptions(
            inputs=inputs_to_message(load(COMMUNITY, (start - 86400, start + 30 * 86400))),
            simulated_devices=True,
            speed=SPEED,
            pareto_points=3,
            clock_origin=(SPEED * time.time() - start) / (SPEED - 1),
        )
        with site.channel() as channel:
            live_pb2_grpc.LiveServiceStub(channel).StartLive(
                chunks.split(options, live_pb2.StartLiveRequest, "options")
            )
        site.next_cycle()
        yield site


@pytest.fixture
def visit(site, browser):
    """`visit("anna", "/my-hub")` gives a page that is signed in. A script's error or a dialogue fails the test."""
    faults = []
    with ExitStack() as stack:

        def open_page(user, path="/", width=1280):
            context = browser.new_context(
                base_url=site.url, ignore_https_errors=True, viewport={"width": width, "height": 900}
            )
            stack.callback(context.close)
            context.set_default_timeout(90_000)
            if user:
                form = {"token": site.credentials(user).token}
                context.request.post("/sign-in", form=form, headers={"Origin": site.url}, max_redirects=0)
            page = context.new_page()
            page.on("pageerror", lambda error: faults.append(error))
            page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
            page.on("dialog", lambda box: (box.type == "confirm" or faults.append(box.message), box.accept()))
            page.goto(path)
            return page

        yield open_page
    assert not faults
