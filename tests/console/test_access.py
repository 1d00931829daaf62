"""Who gets in, what they see, and what other sites cannot do."""

import threading
from contextlib import closing
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlencode

import grpc
import pytest

from hubloop.access.roles import Role, User
from hubloop.transport.service import Settings, running
from hubloop.v1 import hub_pb2, hub_pb2_grpc, live_pb2, live_pb2_grpc, microhub_pb2, microhub_pb2_grpc
from hubloop_cli.access import folder
from tests.console.conftest import MARKUP
from tests.servers import free_port


def opt_out_of(site, member):
    with site.channel() as channel:
        request = microhub_pb2.GetPreferencesRequest(loop="live", member=member)
        return microhub_pb2_grpc.MicrohubServiceStub(channel).GetPreferences(request).preferences.opt_out_until


def test_one_signs_in_by_keyboard_or_file_and_is_out_once_revoked(site, visit):
    file = folder.enrol(site.hub.access, User("guest", Role.MEMBER, "anna"))
    page = visit(None, "/my-hub/bill")
    for token, refusal in (("hl_" + "x" * 43, "unknown to this hub"), (site.credentials("box").token, "role device")):
        page.get_by_label("Token").fill(token)
        page.keyboard.press("Enter")
        page.get_by_role("alert").get_by_text(refusal).wait_for()
    page.get_by_label("credentials file").set_input_files(file)
    page.get_by_role("button", name="Sign in").click()
    page.get_by_role("heading", name="Your bill").wait_for()
    assert page.get_by_label("Pages").get_by_role("link").all_inner_texts() == ["Now", "Tomorrow", "My hub", "Review"]
    (cookie,) = page.context.cookies()
    assert (cookie["secure"], cookie["httpOnly"], site.credentials("guest").token in cookie["value"]) == (
        True,
        True,
        False,
    )

    page.get_by_role("button", name="Sign out").click()
    page.get_by_role("heading", name="Sign in").wait_for()
    assert not page.context.cookies()
    page.context.add_cookies([cookie])
    assert page.request.get("/now").status == 200
    folder.revoke(site.hub.access, "guest")
    assert page.request.get("/now").status == 401

    form = {"token": site.credentials("vic").token, "then": "//127.0.0.1:1/"}
    answer = page.request.post("/sign-in", form=form, headers={"Origin": site.url}, max_redirects=0)
    assert answer.headers["location"] == "/"


def test_a_member_neither_sees_nor_steers_another(site, visit):
    other = urlencode({"member": MARKUP})
    page = visit("anna", f"/my-hub?{other}")
    assert "may not see that member's data" in page.inner_text("main")
    assert site.fetch("anna", f"/my-hub/bill?{other}")[0] == site.fetch("vic", "/my-hub?member=anna")[0] == 403
    assert site.post("anna", "/my-hub", member=MARKUP, kind="opt-out")[0] == 403
    assert site.post("anna", "/tomorrow/publish", plan="any")[0] == 403
    for path in ("/now", "/tomorrow?day=today", "/my-hub", "/my-hub/bill"):
        status, text = site.fetch("anna", path)
        # His is the only roof, so even the community's solar power is his own business.
        assert (status, [word for word in ("Ben", "sauna", "Solar") if word in text]) == (200, [])
    assert "sauna" in site.fetch("ben", "/my-hub")[1]
    assert "Solar" in site.fetch("admin", "/tomorrow?day=today")[1]

    with site.channel("anna") as channel:
        request = microhub_pb2.SetPreferencesRequest(loop="live", member=MARKUP)
        with pytest.raises(grpc.RpcError, match="may not change that member"):
            microhub_pb2_grpc.MicrohubServiceStub(channel).SetPreferences(request)
        cycles = live_pb2_grpc.LiveServiceStub(channel).GetRecentCycles(live_pb2.GetRecentCyclesRequest()).cycles
        assert {flow.asset_type for cycle in cycles for flow in cycle.flows} <= {""}
    with site.channel() as channel:
        latest = hub_pb2_grpc.HubServiceStub(channel).ListActions(hub_pb2.ListActionsRequest()).actions[0]
    assert (latest.user, latest.name, latest.subject, latest.outcome) == ("anna", "SetPreferences", MARKUP, "refused")
    assert not opt_out_of(site, MARKUP)


def test_a_form_from_another_site_is_refused(site, visit):
    page = visit("ben", "/my-hub/bill")
    key = page.locator("[name=form_key]").first.input_value()

    class OtherSite(BaseHTTPRequestHandler):
        """On the hub's host, so the browser may well send the cookie. It even knows the form's key."""

        def do_GET(self):
            self.send_response(200)
            self.send_header("Content-Type", "text/html")
            self.end_headers()
            fields = f'<input name="kind" value="opt-out"><input name="form_key" value="{key}">'
            self.wfile.write(f'<form method="post" action="{site.url}/my-hub">{fields}<button>Win</button>'.encode())

    with ThreadingHTTPServer(("127.0.0.1", 0), OtherSite) as server:
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        try:
            page.goto(f"http://127.0.0.1:{server.server_port}/")
            page.get_by_text("Win").click()
            page.get_by_text("sent from another site").wait_for()
        finally:
            server.shutdown()
    assert site.fetch("ben", "/my-hub", {"kind": "opt-out", "form_key": key})[0] == 403
    for user, given in (("ben", ""), ("anna", key)):
        status, text = site.fetch(user, "/my-hub", {"kind": "opt-out", "form_key": given}, {"Origin": site.url})
        assert (status, "out of date" in text) == (403, True)
    assert not opt_out_of(site, MARKUP)
    assert site.fetch(None, "/sign-in", {"token": "x"}, {"Origin": site.url, "Content-Length": "999999"})[0] == 413


def test_an_open_hub_without_a_loop_says_so_and_answers_only_to_its_own_name(tmp_path):
    with free_port() as port, running(Settings("operator", tmp_path, http=f"127.0.0.1:{port}")):

        def fetch(method, path, **headers):
            with closing(HTTPConnection("127.0.0.1", port)) as connection:
                connection.request(method, path, headers={"Accept": "text/html", **headers})
                return (answer := connection.getresponse()).status, answer.read().decode(), answer.headers

        for path in ("/now", "/tomorrow", "/my-hub"):
            status, text, headers = fetch("GET", path)
            assert (status, "No community is running" in text) == (200, True)
            assert "script-src 'self';" in headers["Content-Security-Policy"]
        assert fetch("GET", "/now", Host=f"other.test:{port}")[0] == 403
        assert "another site" in fetch("POST", "/tomorrow/publish", Origin="http://other.test")[1]
        assert "out of date" in fetch("POST", "/tomorrow/publish", Origin=f"http://127.0.0.1:{port}")[1]
        assert [fetch("GET", path)[0] for path in ("/nowhere", "/tomorrow?day=never")] == [404, 400]
