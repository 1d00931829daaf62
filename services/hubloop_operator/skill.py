"""The live loop's forecasts against what was measured: stored cycle by cycle, and scored over any period."""

import logging
import math
from collections.abc import Mapping
from typing import Any

import sqlalchemy as sql
from grpc import ServicerContext

from hubloop.v1 import review_pb2, review_pb2_grpc
from hubloop_operator.database import forecast_scores as scores

log = logging.getLogger(__name__)

_MOST_POINTS = 800
_NO_NOISE_KW = 1e-6


class Skill(review_pb2_grpc.ReviewServiceServicer):
    def __init__(self, engine: sql.Engine) -> None:
        self._engine = engine

    def add(self, start: int, seconds: int, subjects: Mapping[str, tuple[float, float, float | None]]) -> None:
        """One cycle's forecast, measured and yesterday's kW. The loop goes on while the database is down."""
        names = ("forecast_kw", "measured_kw", "yesterday_kw")
        rows = [
            {"start": start, "seconds": seconds, "subject": subject, **dict(zip(names, powers, strict=True))}
            for subject, powers in subjects.items()
        ]
        try:
            with self._engine.begin() as connection:
                connection.execute(scores.delete().where(scores.c.start == start))
                connection.execute(scores.insert(), rows)
        except sql.exc.SQLAlchemyError as error:
            log.warning("This cycle's forecasts are not scored: %s", error)

    def GetForecastSkill(  # noqa: N802
        self, request: review_pb2.GetForecastSkillRequest, context: ServicerContext | None
    ) -> review_pb2.GetForecastSkillResponse:
        column, period, mean = scores.c, request.period, sql.func.avg
        within = sql.and_(column.start >= period.start, column.start < (period.end or 2**62))
        error = sql.func.abs(column.forecast_kw - column.measured_kw)
        figures = sql.select(
            column.subject,
            sql.func.count().label("cycles"),
            mean(column.measured_kw).label("mean_kw"),
            mean(error).label("mae_kw"),
            mean(column.forecast_kw - column.measured_kw).label("bias_kw"),
            mean(sql.func.abs(column.yesterday_kw - column.measured_kw)).label("baseline_mae_kw"),
            mean(sql.case((column.yesterday_kw.is_not(None), error))).label("compared_mae_kw"),
            sql.func.min(column.start).label("first"),
            sql.func.max(column.start).label("last"),
            sql.func.max(column.seconds).label("seconds"),
        )
        response = review_pb2.GetForecastSkillResponse()
        with self._engine.connect() as connection:
            for row in connection.execute(
                figures.where(within).group_by(column.subject).order_by(column.subject)
            ).all():
                names = ("subject", "cycles", "mean_kw", "mae_kw", "bias_kw", "baseline_mae_kw")
                found = response.subjects.add(**{name: getattr(row, name) for name in names})
                if (row.baseline_mae_kw or 0) > _NO_NOISE_KW:
                    found.skill = 1 - row.compared_mae_kw / row.baseline_mae_kw
                _add_curves(found, row, connection)
        return response


def _add_curves(found: review_pb2.ForecastSkill, row: Any, connection: sql.Connection) -> None:
    column = scores.c
    step = row.seconds * math.ceil(((row.last - row.first) // row.seconds + 1) / _MOST_POINTS)
    place = ((column.start - row.first) // step).label("place")
    query = sql.select(place, sql.func.avg(column.forecast_kw), sql.func.avg(column.measured_kw))
    query = query.where(column.subject == row.subject, column.start.between(row.first, row.last))
    found.start, found.step_seconds = row.first, step
    for curve in (found.forecast_kw, found.measured_kw):
        curve.extend([math.nan] * ((row.last - row.first) // step + 1))
    for index, forecast_kw, measured_kw in connection.execute(query.group_by(sql.text("place"))):
        found.forecast_kw[int(index)], found.measured_kw[int(index)] = forecast_kw, measured_kw
