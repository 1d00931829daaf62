"""One small live hub with credentials, and a browser, for all of the console's tests."""

import re
import time
from contextlib import ExitStack, closing
from dataclasses import dataclass
from http.client import HTTPSConnection
from pathlib import Path
from urllib.parse import urlencode, urlsplit

import pytest

from hubloop.access.credentials import read_credentials
from hubloop.access.roles import Role, User
from hubloop.community.loading import load
from hubloop.times import DAY, HOUR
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

    def fetch(self, user, path, form=None, headers=None):
        """The status and the text of a request without a browser."""
        credentials = self.credentials(user or "vic")
        headers = dict(headers or {})
        headers |= {"Authorization": f"Bearer {credentials.token}"} if user else {}
        headers |= {"Content-Type": "application/x-www-form-urlencoded"} if form else {}
        with closing(HTTPSConnection(urlsplit(self.url).netloc, context=credentials.client_context())) as connection:
            connection.request("POST" if form else "GET", path, form and urlencode(form), headers)
            return (answer := connection.getresponse()).status, answer.read().decode()

    def post(self, user, path, **form):
        """As one of the user's own pages would."""
        key = re.search(
            r'name="form_key" value="(\w+)"', self.fetch(user, "/nowhere", headers={"Accept": "text/html"})[1]
        )
        return self.fetch(user, path, {"form_key": key[1], **form}, {"Origin": self.url})

    def live(self):
        with self.channel() as channel:
            return live_pb2_grpc.LiveServiceStub(channel).GetLive(live_pb2.GetLiveRequest(), timeout=60)

    def start_loop(self, at, whole=True):
        """With its clock at that instant. It returns the first clearing."""
        options = live_pb2.LiveOptions(
            inputs=inputs_to_message(load(COMMUNITY, (at - DAY, at + 30 * DAY))),
            simulated_devices=True,
            speed=SPEED,
            pareto_points=3,
            clock_origin=(SPEED * time.time() - at) / (SPEED - 1),
        )
        with self.channel() as channel:
            api = live_pb2_grpc.LiveServiceStub(channel)
            api.StopLive(live_pb2.StopLiveRequest())
            api.StartLive(chunks.split(options, live_pb2.StartLiveRequest, "options"))
        return self.next_cycle(after=at - 1, whole=whole)

    def in_the_morning(self):
        """For a test that must end within the day. Only on a slow machine is that day a new one."""
        if (now := self.live().now) % DAY > 9 * HOUR:
            self.start_loop(now // DAY * DAY + DAY)

    def next_cycle(self, after=None, whole=True):
        """Wait until a cycle that begins after now has cleared, if `whole` with every bid, and give its clearing."""
        after = after or self.live().now

        def cleared():
            time.sleep(0.25)
            clearing = self.live().clearing
            return clearing.cycle > after and clearing.rounds and not (whole and clearing.absent) and clearing

        return eventually(cleared, 120)


@pytest.fixture(scope="package")
def site(tmp_path_factory):
    """Its clock starts at midnight, so that the tests end within the first day's plans."""
    state = tmp_path_factory.mktemp("console")
    folder.create(access := state / "access")
    for user in USERS:
        folder.enrol(access, user)
    names = service_names()
    with ExitStack() as stack:
        http = f"127.0.0.1:{stack.enter_context(free_port())}"
        changes = {"operator": {"http": http}}
        hub = stack.enter_context(launch(names, state, broker=True, in_process=names, access=access, changes=changes))
        site = Site(hub, f"https://{http}")
        site.start_loop((int(time.time()) // DAY + 2) * DAY)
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
