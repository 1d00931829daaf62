"""The live loop's forecasts, each with what was then measured."""

import sqlalchemy as sql
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "forecast_scores",
        sql.Column("start", sql.BigInteger, primary_key=True),
        sql.Column("subject", sql.String, primary_key=True),
        sql.Column("seconds", sql.Integer, nullable=False),
        *(sql.Column(name, sql.Double, nullable=False) for name in ("forecast_kw", "measured_kw")),
        sql.Column("yesterday_kw", sql.Double),
    )
