"""Roles, and what each allows. The gRPC API and the HTTP apps ask the same functions."""

from dataclasses import dataclass
from enum import Enum, StrEnum

from hubloop.errors import HubUnreachableError


class UnknownUserError(HubUnreachableError):
    """No token was given, or one that is not valid."""


class ForbiddenError(HubUnreachableError):
    """The user is known, and the role does not allow this."""


class Role(StrEnum):
    VIEWER = "viewer"
    MEMBER = "member"
    OPERATOR = "operator"
    DEVICE = "device"
    MICROHUB = "microhub"
    SERVICE = "service"


class Permission(Enum):
    """Each value completes "may not …"."""

    SEE_COMMUNITY = "see the community's totals"
    SEE_MEMBER = "see that member's data"
    STEER_MEMBER = "change that member's wishes"
    REPORT = "report telemetry for that member"
    OPERATE = "operate the hub"


@dataclass(frozen=True)
class User:
    name: str
    role: Role
    member: str | None = None
    """Whom a member, a device or a micro-hub belongs to."""
    asset: str | None = None
    """Set for a device that may report on this one asset only."""


LOCAL = User("local", Role.OPERATOR)
"""Whoever calls a hub that has no credentials, and so listens on loopback only."""
OF_A_MEMBER = (Role.MEMBER, Role.DEVICE, Role.MICROHUB)


def may(user: User, permission: Permission, member: str | None = None, asset: str | None = None) -> bool:
    own = member is not None and member == user.member
    if permission == Permission.REPORT:
        return user == LOCAL or (user.role == Role.DEVICE and own and user.asset in (None, asset))
    if permission == Permission.SEE_COMMUNITY:
        return user.role in (Role.VIEWER, Role.MEMBER, Role.OPERATOR)
    return user.role == Role.OPERATOR or (permission != Permission.OPERATE and user.role == Role.MEMBER and own)


def require(user: User, permission: Permission, member: str | None = None, asset: str | None = None) -> None:
    if not may(user, permission, member, asset):
        raise ForbiddenError(f"'{user.name}' has the role {user.role}, and may not {permission.value}.")
