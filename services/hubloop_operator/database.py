"""The tables of the run history, the action log and the forecast scores, and opening a database at their version."""

from contextlib import nullcontext
from pathlib import Path

import sqlalchemy as sql
from filelock import FileLock

from hubloop.databases import begin_alone, open_engine, place_text
from hubloop.errors import HubUnreachableError, InputError

MIGRATIONS = Path(__file__).parent / "migrations"
# A table of its own, so that another service's tables can share the database.
VERSION_TABLE = "operator_version"

metadata = sql.MetaData()
runs = sql.Table(
    "runs",
    metadata,
    sql.Column("number", sql.Integer, primary_key=True),
    sql.Column("id", sql.String, nullable=False, unique=True),
    sql.Column("kind", sql.String, nullable=False),
    sql.Column("community", sql.String, nullable=False),
    sql.Column("state", sql.String, nullable=False, index=True),
    sql.Column("owner", sql.String, nullable=False),
    sql.Column("cancel_requested", sql.Boolean, nullable=False, default=False),
    sql.Column("submitted_at", sql.Double, nullable=False),
    sql.Column("started_at", sql.Double),
    sql.Column("ended_at", sql.Double),
    sql.Column("progress", sql.LargeBinary),
    sql.Column("failure_message", sql.Text),
    sql.Column("failure_exit_code", sql.Integer),
)
# Studies and results are large, and stay out of the rows that progress rewrites.
run_messages = sql.Table(
    "run_messages",
    metadata,
    sql.Column("run_id", sql.String, sql.ForeignKey("runs.id"), primary_key=True),
    sql.Column("role", sql.String, primary_key=True),
    sql.Column("content", sql.LargeBinary, nullable=False),
)
actions = sql.Table(
    "actions",
    metadata,
    sql.Column("number", sql.Integer, primary_key=True),
    sql.Column("at", sql.Double, nullable=False),
    *(sql.Column(name, sql.String, nullable=False) for name in ("user", "role", "name", "subject", "outcome")),
)
forecast_scores = sql.Table(
    "forecast_scores",
    metadata,
    sql.Column("start", sql.BigInteger, primary_key=True),
    sql.Column("subject", sql.String, primary_key=True),
    sql.Column("seconds", sql.Integer, nullable=False),
    *(sql.Column(name, sql.Double, nullable=False) for name in ("forecast_kw", "measured_kw")),
    sql.Column("yesterday_kw", sql.Double),
)


def open_database(place: Path | str) -> sql.Engine:
    """Create or upgrade the tables, in an SQLite file or at a URL. Those of a newer hubloop are refused and kept."""
    engine, path = open_engine(place), place_text(place)
    try:
        with FileLock(place.with_suffix(".lock")) if isinstance(place, Path) else nullcontext():
            _upgrade(engine, path)
    except (sql.exc.DatabaseError, OSError) as error:
        engine.dispose()
        kind = InputError if isinstance(place, Path) else HubUnreachableError
        raise kind(f"Cannot open the run history {path}: {getattr(error, 'orig', error)}.") from error
    except BaseException:
        engine.dispose()
        raise
    return engine


def _upgrade(engine: sql.Engine, path: str) -> None:
    # Alembic is slow to import, so it is called only when there is something to do.
    known = sorted(script.name.partition("_")[0] for script in (MIGRATIONS / "versions").glob("[0-9]*.py"))
    with engine.connect() as connection:
        version = None
        if sql.inspect(connection).has_table(VERSION_TABLE):
            version = connection.scalar(sql.text(f"SELECT version_num FROM {VERSION_TABLE}"))
        if version == known[-1]:
            return
        if version is not None and version not in known:
            raise InputError(
                f"The run history {path} has version {version}, and this hubloop reads up to {known[-1]}. "
                "Upgrade hubloop, or use another state folder or database."
            )
        from alembic.command import upgrade
        from alembic.config import Config

        begin_alone(connection)
        configuration = Config(attributes={"connection": connection})
        configuration.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
        upgrade(configuration, "head")
        connection.commit()
