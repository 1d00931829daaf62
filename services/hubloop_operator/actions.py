"""The log of what users have changed, or have been refused. It is only ever added to."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import sqlalchemy as sql

from hubloop.access.roles import ForbiddenError, User
from hubloop.databases import storable
from hubloop.logs import without_secrets
from hubloop.v1 import hub_pb2
from hubloop_operator.database import actions

log = logging.getLogger(__name__)

_MOST_CHARACTERS = 200


@dataclass
class Doing:
    subject: str = ""
    """What the action concerns. It may be set on the way, as the id of a new run is."""


class ActionLog:
    def __init__(self, engine: sql.Engine) -> None:
        self._engine = engine

    @contextmanager
    def doing(self, user: User, name: str, subject: str = "", *, reads_only: bool = False) -> Iterator[Doing]:
        """Around an action and the check of its permission. Of one that `reads_only`, only a refusal is recorded."""
        doing, outcome = Doing(subject), "failed"
        try:
            yield doing
            outcome = "done"
        except ForbiddenError:
            outcome = "refused"
            raise
        finally:
            if outcome == "refused" or not reads_only:
                self._record(user, name, doing.subject, outcome)

    def page(self, size: int, before: int | None = None) -> tuple[list[hub_pb2.Action], int | None]:
        """Actions, the newest first, and the `before` of the next page if there is one."""
        query = actions.select().order_by(actions.c.number.desc()).limit(size + 1)
        with self._engine.connect() as connection:
            rows = connection.execute(query if before is None else query.where(actions.c.number < before)).all()
        fields = [field.name for field in hub_pb2.Action.DESCRIPTOR.fields]
        found = [hub_pb2.Action(**{name: getattr(row, name) for name in fields}) for row in rows[:size]]
        return found, rows[size - 1].number if len(rows) > size else None

    def _record(self, user: User, name: str, subject: str, outcome: str) -> None:
        """The service's log has it too, so that the hub can be operated while its database is down."""
        subject = storable(without_secrets(subject)[:_MOST_CHARACTERS])
        fields = {"user": user.name, "role": user.role.value, "name": name, "subject": subject, "outcome": outcome}
        log.info("%s: %s %r %s", user.name, name, subject, outcome, extra={"fields": fields})
        try:
            with self._engine.begin() as connection:
                connection.execute(actions.insert().values(at=time.time(), **fields))
        except sql.exc.SQLAlchemyError as error:
            log.error("That action is not in the database: %s", error)
