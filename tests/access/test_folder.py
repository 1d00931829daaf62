"""The access folder, through its commands."""

import json
import re
import stat

import pytest

from hubloop.access.credentials import TOKEN_PATTERN, read_credentials
from hubloop.access.roles import Role, UnknownUserError, User
from hubloop.access.users import Users


@pytest.fixture
def access(cli, tmp_path):
    assert cli("access", "init").code == 0
    return tmp_path / "access"


def contents(folder):
    return {path: path.read_text() for path in folder.rglob("*") if path.is_file() and path.suffix != ".lock"}


def test_init_makes_a_closed_folder_whose_secrets_are_all_new(cli, access, tmp_path):
    done = cli("init", "home", "site", "--secure", "--host", "hub.example", "--host", "192.0.2.1")
    assert (done.code, (tmp_path / "site" / "community.yaml").exists()) == (0, True)
    modes = [stat.S_IMODE((access / name).stat().st_mode) for name in (".", "admin.json", "ca.secret")]
    assert modes == [0o700, 0o600, 0o600]
    files = contents(access) | contents(tmp_path / "site" / "access")
    secrets = [token for text in files.values() for token in re.findall(TOKEN_PATTERN, text)]
    secrets += [text for path, text in files.items() if path.parent.name == "stores"]
    assert len(set(secrets)) == len(secrets) > 20
    assert not any(secret in done.out + cli("access", "list", "--json").out for secret in secrets)


def test_a_token_counts_from_enrolment_to_revocation(cli, access):
    users = Users(access / "users" / "users.json")
    cli("access", "enrol", "anna", "--role", "member", "--member", "flats")
    header = f"Bearer {read_credentials(access / 'anna.json').token}"
    assert users.authenticate(header) == User("anna", Role.MEMBER, "flats")
    cli("access", "revoke", "anna")
    assert cli("access", "enrol", "anna", "--role", "viewer").code == 0
    for refused in (header, None, "Bearer ", "Basic abc", "Bearer \ud800"):
        with pytest.raises(UnknownUserError):
            users.authenticate(refused)
    rows = [row for row in json.loads(cli("access", "list", "--json").out)["users"] if row["name"] == "anna"]
    assert [(row["role"], bool(row["revoked"])) for row in rows] == [("member", True), ("viewer", False)]


def test_a_member_that_the_community_lacks_gets_a_warning(cli, access, tmp_path):
    members = "members: {school: {assets: {load: {type: demand, power: 1}}}}"
    text = f"format: 1\nname: A\ntimezone: UTC\nsupplies: {{grid: {{buy_price: 0.3}}}}\n{members}"
    (tmp_path / "community.yaml").write_text(text)
    assert cli("access", "enrol", "a", "--member", "school", "--asset", "load").err == ""
    assert "no member 'School'" in cli("access", "enrol", "b", "--member", "School").err
    assert "no asset 'lod'" in cli("access", "enrol", "c", "--member", "school", "--asset", "lod").err


def test_a_damaged_list_lets_no_one_in(access):
    users, token = Users(path := access / "users" / "users.json"), read_credentials(access / "admin.json").token
    assert users.holder(token).role == Role.OPERATOR
    path.write_text("{")
    with pytest.raises(UnknownUserError, match="cannot read"):
        users.holder(token)


def test_renewing_tokens_replaces_the_services_and_keeps_the_users(cli, access):
    users = Users(access / "users" / "users.json")
    admin, old = (read_credentials(access / name) for name in ("admin.json", "market/credentials.json"))
    assert cli("access", "renew", "--tokens").code == 0
    assert users.holder(admin.token).name == "admin"
    assert users.holder(read_credentials(access / "market/credentials.json").token).name == "hubloop-market"
    with pytest.raises(UnknownUserError):
        users.holder(old.token)


def test_mistakes_are_explained_and_change_nothing(cli, access):
    before = contents(access)
    for arguments, words in [
        (["init"], "exists already"),
        (["renew", "--host", "hub:8883"], "without a port"),
        (["enrol", "box"], "needs --member"),
        (["enrol", "admin", "--role", "viewer"], "enrolled already"),
        (["enrol", "eve", "--role", "viewer", "--member", "a"], "belongs to no member"),
        (["enrol", "eve", "--role", "member", "--member", "a", "--asset", "b"], "role device only"),
        (["enrol", "box\ntopic #", "--member", "a"], "cannot be a name"),
        (["enrol", "../box", "--member", "a"], "cannot be a name"),
        (["enrol", "hubloop-gateway2", "--member", "a"], "cannot be a name"),
        (["enrol", "box", "--member", "a", "--out", "access/admin.json"], "File exists"),
        (["revoke", "nobody"], "No 'nobody'"),
        (["revoke", "hubloop-market"], "part of the hub"),
        (["list", "--access", "elsewhere"], "no access folder"),
    ]:
        done = cli("access", *arguments)
        assert (done.code, words in done.err) == (2, True), (arguments, done.err)
    assert contents(access) == before


@pytest.mark.parametrize(
    ("change", "words"),
    [({"format": 2}, "Upgrade hubloop"), ({"authority": "x"}, "no certificate"), ({"token": 1}, "needs `name`")],
)
def test_a_wrong_credentials_file_is_explained(cli, access, change, words):
    (path := access / "admin.json").write_text(json.dumps(json.loads(path.read_text()) | change))
    done = cli("runs", "--hub", "127.0.0.1:0", "--credentials", path)
    assert (done.code, words in done.err) == (2, True)


@pytest.mark.parametrize("option", ["--listen", "--http"])
def test_a_listener_off_loopback_refuses_to_start_without_credentials(option, tmp_path):
    from hubloop.errors import InputError
    from hubloop.transport.service import Settings, running
    from hubloop_cli.launcher import launch

    with pytest.raises(InputError, match="without credentials"):
        running(Settings("operator", tmp_path, **{option[2:]: "0.0.0.0:0"})).__enter__()
    with pytest.raises(InputError, match="without credentials"):
        launch([], tmp_path, broker=True, host="[::]").__enter__()
    assert list(tmp_path.iterdir()) == []
