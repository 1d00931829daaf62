"""Runs, with their studies and results."""

import sqlalchemy as sql
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "runs",
        sql.Column("number", sql.Integer, primary_key=True),
        sql.Column("id", sql.String, nullable=False, unique=True),
        sql.Column("kind", sql.String, nullable=False),
        sql.Column("community", sql.String, nullable=False),
        sql.Column("state", sql.String, nullable=False, index=True),
        sql.Column("owner", sql.String, nullable=False),
        sql.Column("cancel_requested", sql.Boolean, nullable=False),
        sql.Column("submitted_at", sql.Double, nullable=False),
        sql.Column("started_at", sql.Double),
        sql.Column("ended_at", sql.Double),
        sql.Column("progress", sql.LargeBinary),
        sql.Column("failure_message", sql.Text),
        sql.Column("failure_exit_code", sql.Integer),
    )
    op.create_table(
        "run_messages",
        sql.Column("run_id", sql.String, sql.ForeignKey("runs.id"), primary_key=True),
        sql.Column("role", sql.String, primary_key=True),
        sql.Column("content", sql.LargeBinary, nullable=False),
    )
