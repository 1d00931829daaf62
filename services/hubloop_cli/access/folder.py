"""The access folder.

The folder itself is closed to all but its owner. The parts within are readable, so that each can be mounted into a
container that runs as another user.
"""

import json
import os
import re
import secrets
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from filelock import FileLock

from hubloop.access.credentials import FORMAT, Credentials, read_versioned
from hubloop.access.keys import CERTIFICATE, CREDENTIALS, KEY, UP, USERS, certified_name
from hubloop.access.roles import OF_A_MEMBER, Role, User
from hubloop.access.topic_rules import SERVICE_PREFIX
from hubloop.access.users import Enrolment, enrolments_text, read_enrolments, token_hash
from hubloop.errors import InputError
from hubloop.times import utc_text
from hubloop_cli.access.broker_files import broker_files, broker_hashes
from hubloop_cli.access.certificates import Pair, host_name, issue, new_authority
from hubloop_cli.launcher import BROKER, service_names

AUTHORITY = "ca.crt"
ADMIN = "admin.json"
_SIGNER = "ca.secret"
_SOLVERS = "workers"
_STORE_SECRETS = ("database-password", "telemetry-password", "telemetry-token")
_REACHED_FROM_OUTSIDE = (BROKER, "operator", "gateway")
_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.@-]{0,63}")


def check_new(access: Path, hosts: Sequence[str]) -> None:
    for host in hosts:
        host_name(host)
    if os.path.lexists(access):
        raise InputError(f"{access} exists already, and new keys would lock everyone out. Choose another folder.")


def create(access: Path, hosts: Sequence[str] = ()) -> None:
    """Make all of it or nothing. `hosts` are the names by which devices and browsers reach the hub."""
    check_new(access, hosts)
    access.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=access.parent, prefix=".writing-") as aside:
        (folder := Path(aside, "access")).mkdir(mode=0o700)
        authority = new_authority()
        _write(folder / ".gitignore", "*\n")
        _write(folder / AUTHORITY, authority.certificate)
        for name in _STORE_SECRETS:
            _write(folder / "stores" / name, secrets.token_hex(32))
        users = {f"{name}/{CREDENTIALS}": User(SERVICE_PREFIX + name, Role.SERVICE) for name in service_names()}
        users |= {f"{UP}/{CREDENTIALS}": User(SERVICE_PREFIX + UP, Role.OPERATOR), ADMIN: User("admin", Role.OPERATOR)}
        enrolments = []
        for path, user in users.items():
            enrolment, credentials = _new(user, authority.certificate)
            enrolments.append(enrolment)
            _write(folder / path, credentials.text(), private=path == ADMIN)
        _certify(folder, authority, hosts)
        _save(folder, enrolments)
        folder.rename(access)


def made_text(access: Path) -> str:
    return (
        f"Made {access}, with certificates and tokens. Keep it secret, and keep a copy.\n"
        f"The first operator's credentials are {access / ADMIN}: give them with --credentials."
    )


def enrolments_in(access: Path) -> list[Enrolment]:
    if not (access / USERS).exists():
        raise InputError(f"{access} is no access folder. `hubloop access init` makes one, and --access DIR names it.")
    return read_enrolments(access / USERS)


def enrol(access: Path, user: User, out: Path | None = None) -> Path:
    """Let a user in, and give the file that its credentials are written to. No other copy of the token is kept."""
    _check(user)
    out = out or access / f"{user.name}.json"
    with _changing(access) as enrolments:
        if any(each.user.name == user.name and not each.revoked for each in enrolments):
            raise InputError(f"'{user.name}' is enrolled already. For a new token, revoke the old one first.")
        enrolment, credentials = _new(user, (access / AUTHORITY).read_text("ascii"))
        try:
            with os.fdopen(os.open(out, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w", encoding="utf-8") as file:
                file.write(credentials.text())
        except OSError as error:
            raise InputError(f"Cannot write {out}: {error.strerror}. Choose another file with --out.") from error
        enrolments.append(enrolment)
    return out


def revoke(access: Path, name: str) -> None:
    with _changing(access) as enrolments:
        found = [index for index, each in enumerate(enrolments) if each.user.name == name and not each.revoked]
        if not found:
            raise InputError(f"No '{name}' is enrolled. `hubloop access list` shows who is.")
        if name.startswith(SERVICE_PREFIX):
            raise InputError(f"'{name}' is part of the hub. `hubloop access renew --tokens` replaces its token.")
        enrolments[found[0]] = replace(enrolments[found[0]], hashes={}, revoked=utc_text(int(time.time())))
    (access / f"{name}.json").unlink(missing_ok=True)


def renew(access: Path, hosts: Sequence[str] | None = None, *, tokens: bool = False) -> None:
    """New certificates from the same authority, so that every user's credentials stay good."""
    for host in hosts or ():
        host_name(host)
    with _changing(access) as enrolments:
        signer = read_versioned(access / _SIGNER, "certificate authority")
        authority = Pair((access / AUTHORITY).read_text("ascii"), str(signer.get("key")))
        _certify(access, authority, hosts or signer.get("hosts", []))
        for index, each in enumerate(enrolments):
            if tokens and each.user.name.startswith(SERVICE_PREFIX):
                enrolments[index], credentials = _new(each.user, authority.certificate)
                _write(access / each.user.name.removeprefix(SERVICE_PREFIX) / CREDENTIALS, credentials.text())


def refresh_broker_files(access: Path) -> None:
    """Write the access lists by this version's rules."""
    with _changing(access):
        pass


def _check(user: User) -> None:
    if not _NAME.fullmatch(user.name) or user.name.startswith(SERVICE_PREFIX) or user.name == "local":
        raise InputError(
            f"'{user.name}' cannot be a name. Use up to 64 ASCII letters, digits and _.@-, "
            f"and neither 'local' nor '{SERVICE_PREFIX}…', which are the hub's own."
        )
    if user.role in OF_A_MEMBER and not user.member:
        raise InputError(f"The role {user.role} needs --member NAME, as the community file has it.")
    if user.role not in OF_A_MEMBER and user.member is not None:
        raise InputError(f"The role {user.role} belongs to no member. Leave out --member.")
    if user.asset is not None and (user.role != Role.DEVICE or not user.asset):
        raise InputError("--asset takes an asset's name, and is for the role device only.")


def _new(user: User, authority: str) -> tuple[Enrolment, Credentials]:
    token = f"hl_{secrets.token_urlsafe(32)}"
    hashes = {"sha256": token_hash(token), **broker_hashes(token)}
    return Enrolment(user, hashes, utc_text(int(time.time()))), Credentials(user.name, token, authority)


def _certify(access: Path, authority: Pair, hosts: Sequence[str]) -> None:
    # Dask reads the authority from a file.
    _write(access / _SOLVERS / AUTHORITY, authority.certificate)
    for name in [BROKER, _SOLVERS, *service_names()]:
        outside = [name, "localhost", "127.0.0.1", "::1", *hosts] if name in _REACHED_FROM_OUTSIDE else []
        pair = issue(authority, name, [certified_name(name), *outside])
        _write(access / name / KEY, pair.key)
        _write(access / name / CERTIFICATE, pair.certificate)
    signer = {"format": FORMAT, "hosts": list(hosts), "key": authority.key}
    _write(access / _SIGNER, json.dumps(signer, indent=2) + "\n", private=True)


@contextmanager
def _changing(access: Path) -> Iterator[list[Enrolment]]:
    enrolments_in(access)
    with FileLock(access / "changing.lock"):
        yield (enrolments := enrolments_in(access))
        _save(access, enrolments)


def _save(access: Path, enrolments: Sequence[Enrolment]) -> None:
    _write(access / USERS, enrolments_text(enrolments))
    for name, text in broker_files(enrolments).items():
        _write(access / BROKER / name, text)


def _write(path: Path, text: str, *, private: bool = False) -> None:
    """In one step, since the broker and the services read while this writes."""
    if not path.parent.exists():
        path.parent.mkdir()
        path.parent.chmod(0o755)
    if path.exists() and path.read_text("utf-8") == text:
        return
    with tempfile.NamedTemporaryFile("w", encoding="utf-8", dir=path.parent, prefix=".writing-", delete=False) as file:
        file.write(text)
        file.flush()
        os.fchmod(file.fileno(), 0o600 if private else 0o644)
        os.fsync(file.fileno())
    Path(file.name).replace(path)
