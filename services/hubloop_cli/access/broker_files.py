"""Passwords and access lists, as Mosquitto and NATS read them."""

import base64
import hashlib
import json
import secrets
from collections.abc import Iterable, Sequence

import bcrypt

from hubloop.access.topic_rules import TopicRights, topic_rights
from hubloop.access.users import Enrolment
from hubloop_cli.broker import NATS_USERS

_HEADING = "# Written by `hubloop access`, which overwrites any change.\n"


def broker_hashes(token: str) -> dict[str, str]:
    """At the least cost that each allows: a token cannot be guessed, and all devices may connect at once."""
    salt, rounds = secrets.token_bytes(12), 101
    digest = hashlib.pbkdf2_hmac("sha512", token.encode(), salt, rounds)
    return {
        "mosquitto": f"$7${rounds}${base64.b64encode(salt).decode()}${base64.b64encode(digest).decode()}",
        "nats": bcrypt.hashpw(token.encode(), bcrypt.gensalt(4, b"2a")).decode(),
    }


def broker_files(enrolments: Iterable[Enrolment]) -> dict[str, str]:
    """The text of each file, by name. A user without any topic cannot even connect."""
    valid = ((each, topic_rights(each.user)) for each in enrolments if not each.revoked)
    users = [(each, rights) for each, rights in valid if rights != TopicRights()]
    lists = []
    for each, rights in users:
        lists += [f"\nuser {each.user.name}", *(f"topic write {topic}" for topic in rights.publish)]
        lists += [f"topic read {topic}" for topic in rights.read]
    nats = ",\n".join(json.dumps(_nats_user(each, rights)) for each, rights in users)
    return {
        "acl": _HEADING + "\n".join(lists) + "\n",
        "passwords": "".join(f"{each.user.name}:{each.hashes['mosquitto']}\n" for each, _ in users),
        NATS_USERS: f"{_HEADING}authorization {{ timeout: 10, users: [\n{nats}\n] }}\n",
    }


def _nats_user(enrolment: Enrolment, rights: TopicRights) -> dict[str, object]:
    return {
        "user": enrolment.user.name,
        "password": enrolment.hashes["nats"],
        "allowed_connection_types": ["MQTT"],
        "permissions": {"publish": _nats_rule(rights.publish), "subscribe": _nats_rule(rights.read)},
    }


def _nats_rule(filters: Sequence[str]) -> dict[str, list[str]]:
    subjects = []
    for topic in filters:
        levels = [{"+": "*", "#": ">"}.get(level, level.replace(".", "//")) for level in topic.split("/")]
        # Unlike `#`, `>` does not match the level before it.
        subjects += [".".join(levels), *([".".join(levels[:-1])] if levels[-1] == ">" else [])]
    # To NATS, an empty list allows everything.
    return {"allow": subjects} if subjects else {"deny": [">"]}
