"""Tokens and roles at the operator, and certificates between the services, over real TLS."""

import json
import urllib.error
import urllib.request
from contextlib import ExitStack, closing
from dataclasses import replace
from types import SimpleNamespace

import grpc
import pytest
from google.protobuf import descriptor_pool
from prometheus_client.parser import text_string_to_metric_families

from hubloop.access.credentials import read_credentials
from hubloop.access.keys import read_keys
from hubloop.access.roles import LOCAL, Permission, Role, User, may
from hubloop.errors import HubUnreachableError
from hubloop.transport.rpc import is_serving, open_channel, open_peer_channel
from hubloop.transport.runs import HubClient
from hubloop.transport.service import Settings, running
from hubloop.v1 import gateway_pb2, gateway_pb2_grpc, hub_pb2, hub_pb2_grpc, live_pb2, market_pb2, market_pb2_grpc
from hubloop_cli.access import folder
from hubloop_operator.guard import NEEDS, narrow
from tests.servers import free_port
from tests.transport.toy_studies import toy_study

USERS = [User("vic", Role.VIEWER), User("anna", Role.MEMBER, "a"), User("box", Role.DEVICE, "a")]
EACH = [{"member": "a"}, {"member": "b"}]


class Books(market_pb2_grpc.MarketServiceServicer, gateway_pb2_grpc.GatewayServiceServicer):
    """Stands behind the operator, and has something of two members for every call."""

    # ruff: noqa: N802
    def GetStatements(self, request, context):
        return market_pb2.GetStatementsResponse(statements=EACH, community={"total": "9"})

    def GetFeedback(self, request, context):
        return market_pb2.GetFeedbackResponse(members=EACH, findings=[*EACH, {"name": "of all"}])

    def ListCycles(self, request, context):
        links = [{"sender": "b", "receiver": "a"}, {"sender": "b", "receiver": "c"}]
        yield market_pb2.ListCyclesResponse(record={"members": EACH, "links": links})

    def ListEntries(self, request, context):
        yield market_pb2.ListEntriesResponse(entries=[{"member": name} for name in request.members or "ab"])

    def FetchTelemetry(self, request, context):
        yield from (gateway_pb2.FetchTelemetryResponse(member=name) for name in request.members or "ab")


@pytest.fixture(scope="module")
def secured(tmp_path_factory):
    state = tmp_path_factory.mktemp("secured")
    folder.create(access := state / "access")
    for user in USERS:
        folder.enrol(access, user)
    adders = {
        "market": market_pb2_grpc.add_MarketServiceServicer_to_server,
        "gateway": gateway_pb2_grpc.add_GatewayServiceServicer_to_server,
    }
    with ExitStack() as stack:
        peers = {
            name: stack.enter_context(
                running(Settings(name, state, access=access), lambda it, add=add: it.add_servicer(add, Books()))
            ).address
            for name, add in adders.items()
        }
        http = f"127.0.0.1:{stack.enter_context(free_port())}"
        operator = stack.enter_context(running(Settings("operator", state, peers=peers, access=access, http=http)))

        def credentials(name):
            return read_credentials(access / ("design/credentials.json" if name == "design" else f"{name}.json"))

        def channel(name):
            return stack.enter_context(open_channel(operator.address, credentials(name)))

        yield SimpleNamespace(
            access=access, peers=peers, http=http, operator=operator, credentials=credentials, channel=channel
        )


def status_of(channel, method):
    try:
        list(channel.stream_stream(method)(iter([b""]), timeout=30))
    except grpc.RpcError as error:
        return error.code().name
    return "OK"


def test_every_call_is_refused_to_whoever_lacks_its_role(secured):
    described = map(descriptor_pool.Default().FindServiceByName, secured.operator._names)
    methods = [f"/{each.full_name}/{call.name}" for each in described for call in each.methods]
    methods = [method for method in methods if "grpc.health" not in method]
    assert {*NEEDS, "/hubloop.v1.OperatorService/SubmitRun", "/hubloop.v1.LiveService/StopLive"} <= set(methods)

    def allowed(channel, refusal="PERMISSION_DENIED"):
        return {method.rpartition("/")[2] for method in methods if status_of(channel, method) != refusal}

    viewing = {"GetHealth", "GetUser", "GetLive", "GetFeedback", "GetStatements", "ListCycles", "ServerReflectionInfo"}
    viewing |= {"GetRecentCycles", "GetDayPlans", "GetCommunityForecast", "GetForecastSkill"}
    own = {"ListEntries", "FetchTelemetry", "GetMember", "GetMemberPlan", "GetPreferences", "SetPreferences"}
    assert allowed(secured.channel("vic")) == viewing
    assert allowed(secured.channel("anna")) == viewing | own
    assert allowed(secured.channel("box")) == allowed(secured.channel("design")) == set()
    assert len(allowed(secured.channel("admin"))) == len(methods)
    with open_channel(secured.operator.address, replace(secured.credentials("admin"), token="wrong")) as channel:
        assert allowed(channel, "UNAUTHENTICATED") == set()
    with open_peer_channel(secured.operator.address, "operator", read_keys(secured.access, "operator")) as tokenless:
        assert allowed(tokenless, "UNAUTHENTICATED") == set()
        assert is_serving(tokenless, 30)


@pytest.mark.parametrize(("name", "seen", "links"), [("vic", [], 0), ("anna", ["a"], 1), ("admin", ["a", "b"], 2)])
def test_an_answer_holds_only_the_members_that_one_may_see(secured, name, seen, links):
    market = market_pb2_grpc.MarketServiceStub(secured.channel(name))
    statements = market.GetStatements(market_pb2.GetStatementsRequest())
    feedback = market.GetFeedback(market_pb2.GetFeedbackRequest())
    record = next(market.ListCycles(market_pb2.ListCyclesRequest())).record
    for items in (statements.statements, feedback.members, feedback.findings[:-1], record.members):
        assert [item.member for item in items] == seen
    assert (statements.community.total, feedback.findings[-1].name, len(record.links)) == ("9", "of all", links)


def test_a_member_gets_its_own_ledger_and_telemetry_and_not_its_neighbours(secured):
    channel = secured.channel("anna")
    market, gateway = market_pb2_grpc.MarketServiceStub(channel), gateway_pb2_grpc.GatewayServiceStub(channel)
    assert [each.member for each in next(market.ListEntries(market_pb2.ListEntriesRequest())).entries] == ["a"]
    assert [each.member for each in gateway.FetchTelemetry(gateway_pb2.FetchTelemetryRequest())] == ["a"]
    for members in (["b"], ["a", "b"], [""]):
        with pytest.raises(grpc.RpcError, match="may not see that member"):
            next(market.ListEntries(market_pb2.ListEntriesRequest(members=members)))
        with pytest.raises(grpc.RpcError, match="may not see that member"):
            next(gateway.FetchTelemetry(gateway_pb2.FetchTelemetryRequest(members=members)))
    narrow(status := live_pb2.GetLiveResponse(problem="'b' is silent", notes=["b's load has gaps"]), USERS[1])
    assert (bool(status.problem), "'b'" in status.problem, status.notes) == (True, False, [])


def test_who_may_steer_and_report():
    users = [*USERS, User("meter", Role.DEVICE, "a", "meter"), User("op", Role.OPERATOR), LOCAL]

    def who(*question):
        return [user.name for user in users if may(user, *question)]

    assert who(Permission.STEER_MEMBER, "a") == ["anna", "op", "local"]
    assert who(Permission.STEER_MEMBER, "b") == who(Permission.SEE_MEMBER) == ["op", "local"]
    assert who(Permission.REPORT, "a", "meter") == ["box", "meter", "local"]
    assert who(Permission.REPORT, "a", "battery") == who(Permission.REPORT, "a") == ["box", "local"]
    assert who(Permission.REPORT, "b") == ["local"]


def test_a_service_answers_only_the_operator_and_must_be_the_one_meant(secured, tmp_path):
    method, address = "/hubloop.v1.MarketService/GetStatements", secured.peers["market"]
    folder.create(other := tmp_path / "other")

    def status(keys, peer="market"):
        with open_peer_channel(address, peer, keys) as channel:
            return status_of(channel, method)

    operator = read_keys(secured.access, "operator")
    assert status(operator) == "OK"
    assert status(read_keys(secured.access, "design")) == "PERMISSION_DENIED"
    foreign = replace(read_keys(other, "operator"), credentials=operator.credentials)
    assert status(None) == status(foreign) == status(operator, peer="gateway") == "UNAVAILABLE"


def test_changes_and_refusals_are_logged_and_reading_is_not(secured, cli):
    address = secured.operator.address
    with closing(HubClient(address, secured.credentials("admin"))) as admin:
        run = admin.submit(toy_study("x"))
        list(admin.watch(run.id))
        with closing(HubClient(address, secured.credentials("vic"))) as viewer, pytest.raises(HubUnreachableError):
            viewer.delete(run.id)
        admin.delete(run.id)
    done = cli("access", "log", "--hub", address, "--credentials", secured.access / "admin.json", "--limit=3", "--json")
    assert [
        [row[key] for key in ("user", "name", "subject", "outcome")] for row in json.loads(done.out)["actions"]
    ] == [
        ["admin", "DeleteRun", run.id, "done"],
        ["vic", "DeleteRun", "", "refused"],
        ["admin", "SubmitRun", run.id, "done"],
    ]


def test_the_command_line_exits_with_4_when_refused(secured, cli):
    runs, path = ["runs", "--hub", secured.operator.address], folder.enrol(secured.access, User("o", Role.OPERATOR))
    assert cli(*runs, f"--credentials={path}").code == 0
    stub = hub_pb2_grpc.HubServiceStub(secured.channel("o"))
    assert stub.GetUser(hub_pb2.GetUserRequest()).role == "operator"
    folder.revoke(secured.access, "o")
    with pytest.raises(grpc.RpcError, match="revoked"):
        stub.GetUser(hub_pb2.GetUserRequest())
    for more, words in (
        ([], "give --credentials"),
        (["--credentials", secured.access / "vic.json"], "may not operate"),
    ):
        done = cli(*runs, *more)
        assert (done.code, words in done.err) == (4, True), done.err


def test_metrics_need_a_token_and_health_does_not(secured):
    tls = urllib.request.HTTPSHandler(context=secured.credentials("vic").client_context())
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}), tls)

    def get(path, name=None):
        headers = {"Authorization": f"Bearer {secured.credentials(name).token}"} if name else {}
        try:
            answer = opener.open(urllib.request.Request(f"https://{secured.http}{path}", headers=headers))
        except urllib.error.HTTPError as refusal:
            answer = refusal
        with answer:
            return answer.status, answer.read().decode()

    assert get("/healthz") == (200, "healthy\n")
    assert [get("/metrics")[0], get("/metrics", "box")[0], get("/other", "vic")[0]] == [401, 403, 404]
    families = {family.name: family.samples for family in text_string_to_metric_families(get("/metrics", "vic")[1])}
    up = {sample.labels["part"]: sample.value for sample in families["hubloop_up"]}
    assert up == {"database": 1, "gateway": 1, "market": 1, "operator": 1}
    assert {sample.labels["service"] for sample in families["hubloop_grpc_calls"]} == {"gateway", "market", "operator"}
    assert families["hubloop_certificate_expiry_timestamp_seconds"][0].value > 0
    with pytest.raises(OSError):  # noqa: PT011
        opener.open(f"http://{secured.http}/healthz")
