"""The log of users' actions."""

import sqlalchemy as sql
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "actions",
        sql.Column("number", sql.Integer, primary_key=True),
        sql.Column("at", sql.Double, nullable=False),
        *(sql.Column(name, sql.String, nullable=False) for name in ("user", "role", "name", "subject", "outcome")),
    )
