"""The run history: every run with its study, and the result of each that succeeded."""

import secrets
import time
import zlib
from collections.abc import Callable
from typing import Any

import sqlalchemy as sql

from hubloop.databases import storable
from hubloop.errors import HubloopError, InputError
from hubloop.logs import without_secrets
from hubloop.transport.failures import NotFoundError
from hubloop.transport.runs import UNDER_WAY, state_name, state_named
from hubloop.v1 import operator_pb2, study_pb2
from hubloop_operator.database import run_messages, runs

_UNDER_WAY = runs.c.state.in_([state_name(state) for state in UNDER_WAY])


class History:
    def __init__(self, engine: sql.Engine) -> None:
        self._engine = engine

    def add(self, study: study_pb2.Study, kind: str, community: str, owner: str) -> str:
        """Record a queued run, and give its id."""
        run_id = secrets.token_hex(6)
        row = {"id": run_id, "kind": kind, "community": storable(community), "owner": owner}
        content = _packed(study)
        with self._engine.begin() as connection:
            connection.execute(runs.insert().values(state="queued", submitted_at=time.time(), **row))
            connection.execute(run_messages.insert().values(run_id=run_id, role="study", content=content))
        return run_id

    def start(self, run_id: str) -> bool:
        """False if the run no longer waits."""
        return self._update(runs.c.id == run_id, runs.c.state == "queued", state="running", started_at=time.time())

    def set_progress(self, run_id: str, progress: study_pb2.Progress) -> None:
        self._update(runs.c.id == run_id, _UNDER_WAY, progress=progress.SerializeToString())

    def succeed(self, run_id: str, result: study_pb2.Result) -> None:
        content = _packed(result)
        with self._engine.begin() as connection:
            connection.execute(runs.update().where(runs.c.id == run_id).values(_ended("succeeded")))
            connection.execute(run_messages.insert().values(run_id=run_id, role="result", content=content))

    def fail(self, run_id: str, error: HubloopError) -> None:
        message = storable(without_secrets(str(error)))
        self._update(
            runs.c.id == run_id, **_ended("failed"), failure_message=message, failure_exit_code=error.exit_code
        )

    def stop(self, run_id: str) -> None:
        """End a run without an outcome: as cancelled if that was asked for, or else as interrupted."""
        self._update(runs.c.id == run_id, _UNDER_WAY, **_stopped())

    def request_cancel(self, run_id: str) -> None:
        self._update(runs.c.id == run_id, _UNDER_WAY, cancel_requested=True)
        self._update(runs.c.id == run_id, runs.c.state == "queued", **_stopped())

    def cancel_requests(self, owner: str) -> list[str]:
        query = sql.select(runs.c.id).where(_UNDER_WAY, runs.c.owner == owner, runs.c.cancel_requested)
        return [row.id for row in self._rows(query)]

    def count_queued(self, owner: str) -> int:
        return len(self._rows(sql.select(runs.c.id).where(runs.c.state == "queued", runs.c.owner == owner)))

    def stop_orphans(self, lives: Callable[[str], bool]) -> None:
        """End the runs whose operator is gone."""
        for row in self._rows(sql.select(runs.c.owner).where(_UNDER_WAY).distinct()):
            if not lives(row.owner):
                self._update(runs.c.owner == row.owner, _UNDER_WAY, **_stopped())

    def get(self, beginning: str) -> operator_pb2.Run:
        """The run whose id begins so."""
        if not beginning:
            raise InputError("A run's id is missing.")
        rows = self._rows(
            runs.select().where(runs.c.id >= (low := storable(beginning)), runs.c.id < low + "z").limit(2)
        )
        if not (rows := [row for row in rows if row.id.startswith(beginning)]):
            raise NotFoundError(f"There is no run '{beginning}'. `hubloop runs` lists them.")
        if len(rows) > 1:
            raise InputError(f"Several runs' ids begin with '{beginning}'. Give more of the id.")
        return _run(rows[0])

    def page(self, size: int, before: int | None) -> tuple[list[operator_pb2.Run], int | None]:
        """Runs, the newest first, and the `before` of the next page if there is one."""
        query = runs.select().order_by(runs.c.number.desc()).limit(size + 1)
        rows = self._rows(query if before is None else query.where(runs.c.number < before))
        return [_run(row) for row in rows[:size]], rows[size - 1].number if len(rows) > size else None

    def study(self, run_id: str) -> study_pb2.Study:
        return study_pb2.Study.FromString(self._content(run_id, "study"))

    def result(self, run_id: str) -> study_pb2.Result:
        return study_pb2.Result.FromString(self._content(run_id, "result"))

    def delete(self, run_id: str) -> None:
        with self._engine.begin() as connection:
            connection.execute(run_messages.delete().where(run_messages.c.run_id == run_id))
            connection.execute(runs.delete().where(runs.c.id == run_id))

    def _content(self, run_id: str, role: str) -> bytes:
        rows = self._rows(run_messages.select().where(run_messages.c.run_id == run_id, run_messages.c.role == role))
        if not rows:
            raise NotFoundError(f"Run {run_id} has no {role}: its state is {state_name(self.get(run_id).state)}.")
        return zlib.decompress(rows[0].content)

    def _rows(self, query: sql.Executable) -> list[Any]:
        with self._engine.connect() as connection:
            return list(connection.execute(query))

    def _update(self, *conditions: sql.ColumnElement[bool], **values: object) -> bool:
        with self._engine.begin() as connection:
            return connection.execute(runs.update().where(*conditions).values(values)).rowcount > 0


def _packed(message: study_pb2.Study | study_pb2.Result) -> bytes:
    return zlib.compress(message.SerializeToString(), level=1)


def _ended(state: object) -> dict[str, object]:
    return {"state": state, "ended_at": time.time(), "progress": None}


def _stopped() -> dict[str, object]:
    return _ended(sql.case((runs.c.cancel_requested, "cancelled"), else_="interrupted"))


def _run(row: Any) -> operator_pb2.Run:
    failure = operator_pb2.Failure(message=row.failure_message, exit_code=row.failure_exit_code)
    return operator_pb2.Run(
        id=row.id,
        kind=row.kind,
        community=row.community,
        state=state_named(row.state),
        submitted_at=row.submitted_at,
        started_at=row.started_at,
        ended_at=row.ended_at,
        progress=study_pb2.Progress.FromString(row.progress) if row.progress else None,
        failure=None if row.failure_message is None else failure,
    )
