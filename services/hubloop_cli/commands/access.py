"""Make a hub's certificates, enrol and revoke users and devices, and read the action log."""

import itertools
import json
from collections.abc import Iterator
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hubloop_cli.live_hub import DEFAULT_HUB, LiveHub
from hubloop_cli.options import Hosts, Json

if TYPE_CHECKING:
    from hubloop.transport.runs import HubClient
    from hubloop.v1.hub_pb2 import Action

command = typer.Typer(add_completion=False, rich_markup_mode=None, help=__doc__, no_args_is_help=True)

Access = Annotated[Path, typer.Option("--access", envvar="HUBLOOP_ACCESS", metavar="DIR", help="The access folder.")]
Name = Annotated[str, typer.Argument(metavar="NAME", help="The name of the user or the device.")]
_ACCESS = Path("access")


class GivenRole(StrEnum):
    DEVICE = "device"
    MICROHUB = "microhub"
    VIEWER = "viewer"
    MEMBER = "member"
    OPERATOR = "operator"


@command.command()
def init(host: Hosts = None, access: Access = _ACCESS) -> None:
    """Make the access folder: an authority, the services' certificates and tokens, and a first operator."""
    from hubloop_cli.access import folder

    folder.create(access, host or [])
    print(folder.made_text(access))


@command.command()
def enrol(
    name: Name,
    role: Annotated[GivenRole, typer.Option(help="What it may do.")] = GivenRole.DEVICE,
    member: Annotated[
        str | None, typer.Option(metavar="NAME", help="Whom a device, a micro-hub or a member's user belongs to.")
    ] = None,
    asset: Annotated[
        str | None, typer.Option(metavar="NAME", help="Let the device only send JSON readings of this one asset.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="For its credentials. Default: NAME.json in the access folder.")
    ] = None,
    access: Access = _ACCESS,
) -> None:
    """Let a device or a user in, and write its credentials file. A running hub takes it up by itself."""
    from hubloop.access.roles import Role, User
    from hubloop_cli.access import folder

    written = folder.enrol(access, User(name, Role(role.value), member, asset), out)
    print(f"Enrolled '{name}' as {role}. Its credentials are in {written}: hand that over, and keep it secret.")
    if member is not None:
        _warn_of_strangers(access.absolute().parent / "community.yaml", member, asset)


def _warn_of_strangers(file: Path, member: str, asset: str | None) -> None:
    """A broker drops a misnamed device's messages without a word. The member may also be yet to join."""
    from hubloop.community.loading import load
    from hubloop.errors import InputError
    from hubloop_cli.main import warn

    try:
        members = load(file).community.members
    except InputError:
        return
    if member not in members:
        warn(f"Warning: {file} has no member '{member}'. If that is a slip, revoke this and enrol it again.")
    elif asset is not None and asset not in members[member].assets:
        warn(f"Warning: in {file}, '{member}' has no asset '{asset}'. If that is a slip, revoke this and enrol again.")


@command.command()
def revoke(name: Name, access: Access = _ACCESS) -> None:
    """Shut a device or a user out. A running broker drops its connections."""
    from hubloop_cli.access import folder

    folder.revoke(access, name)
    print(f"Revoked '{name}'.")


@command.command("list")
def list_users(access: Access = _ACCESS, as_json: Json = False) -> None:
    """List who is enrolled, and who was."""
    from hubloop_cli.access.folder import enrolments_in

    rows = [{**vars(each.user), "enrolled": each.enrolled, "revoked": each.revoked} for each in enrolments_in(access)]
    _show("users", rows, as_json)


@command.command()
def renew(
    host: Hosts = None,
    tokens: Annotated[
        bool, typer.Option("--tokens", help="Also replace the tokens of the hub's own services.")
    ] = False,
    access: Access = _ACCESS,
) -> None:
    """Make new certificates and access lists. Users' credentials stay good. Without --host, the names stay."""
    from hubloop_cli.access import folder

    folder.renew(access, host, tokens=tokens)
    print("Renewed. Restart the hub to take it up.")


@command.command()
def log(
    limit: Annotated[int, typer.Option(min=1, max=1_000_000, metavar="N", help="How many actions.")] = 50,
    hub: LiveHub = DEFAULT_HUB,
    as_json: Json = False,
) -> None:
    """Show what users have changed on a hub, or have been refused, the newest first."""
    from hubloop.times import utc_text
    from hubloop_cli.connection import connect

    with connect(hub) as client:
        actions = list(itertools.islice(_actions(client, limit), limit))
    names = ("user", "role", "name", "subject", "outcome")
    rows = [{"at": utc_text(int(each.at)), **{name: getattr(each, name) for name in names}} for each in actions]
    _show("actions", rows, as_json)


def _actions(client: "HubClient", page_size: int) -> Iterator["Action"]:
    from hubloop.v1 import hub_pb2, hub_pb2_grpc

    request = hub_pb2.ListActionsRequest(page_size=page_size)
    while True:
        with client.calling():
            page = hub_pb2_grpc.HubServiceStub(client.channel).ListActions(request, timeout=30)
        yield from page.actions
        if not page.next_page_token:
            return
        request.page_token = page.next_page_token


def _show(what: str, rows: list[dict[str, str | None]], as_json: bool) -> None:
    from hubloop_cli.terminal import print_rows

    if as_json:
        print(json.dumps({what: rows}, indent=2))
    elif rows:
        print_rows([[name.capitalize() for name in rows[0]], *([cell or "" for cell in row.values()] for row in rows)])
    else:
        print(f"No {what} yet.")
