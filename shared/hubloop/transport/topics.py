"""The MQTT topics of a loop, and names made safe for them."""

import re
from dataclasses import dataclass
from urllib.parse import unquote

from hubloop.errors import InputError

LIVE = "live"
"""The id of a hub's loop on the wall clock."""


def escape(name: str) -> str:
    """A name as one topic level that every broker takes: all but ASCII letters, digits, `-` and `_` is %-encoded."""
    return re.sub(r"[^A-Za-z0-9_-]", lambda found: "".join(f"%{byte:02X}" for byte in found[0].encode()), name) or "%"


def unescape(level: str) -> str:
    return "" if level == "%" else unquote(level)


@dataclass(frozen=True)
class Topics:
    """`hubloop/v1/LOOP/KIND` for what concerns all, and `hubloop/v1/LOOP/members/MEMBER/KIND` for one member."""

    loop: str

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[A-Za-z0-9_-]{1,64}", self.loop):
            raise InputError(f"'{self.loop}' is no loop id. Use up to 64 letters, digits, - and _.")

    def of(self, kind: str, member: str | None = None) -> str:
        return f"hubloop/v1/{self.loop}/" + (kind if member is None else f"members/{escape(member)}/{kind}")

    def of_members(self, kind: str) -> str:
        """The filter for one kind of message from, or to, any member."""
        return f"hubloop/v1/{self.loop}/members/+/{kind}"

    def parse(self, topic: str) -> tuple[str, str | None]:
        """The kind and the member. The kind is empty for a topic of another namespace."""
        match topic.split("/"):
            case ["hubloop", "v1", self.loop, kind]:
                return kind, None
            case ["hubloop", "v1", self.loop, "members", member, kind]:
                return kind, unescape(member)
        return "", None
