"""The SQL database of a service: its own SQLite file, or the hub's PostgreSQL."""

from pathlib import Path

import sqlalchemy as sql

from hubloop.errors import InputError
from hubloop.logs import keep_secret


def database_url(text: str, password: str | None = None) -> sql.URL:
    """From `postgresql://USER@HOST:PORT/NAME`. `str` of the result hides the password."""
    try:
        url = sql.make_url(text)
    except (sql.exc.ArgumentError, ValueError):
        url = None
    if url is None or url.get_backend_name() not in ("postgresql", "postgres") or not url.database:
        raise InputError("--database: write postgresql://USER@HOST:PORT/NAME, or leave it out for SQLite.")
    keep_secret(password := password or url.password)
    return url.set(drivername="postgresql+psycopg", password=password)


def open_engine(place: Path | str) -> sql.Engine:
    """Of an SQLite file, or of a PostgreSQL URL. It connects when first used, and again after the server restarts."""
    if isinstance(place, Path):
        url = sql.URL.create("sqlite", database=str(place))
        return sql.create_engine(url, connect_args={"timeout": 30}, hide_parameters=True)
    return sql.create_engine(
        database_url(place), connect_args={"connect_timeout": 5}, pool_pre_ping=True, hide_parameters=True
    )


def begin_alone(connection: sql.Connection) -> None:
    """Begin a transaction for creating tables. Others that begin one wait until it has ended."""
    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql("PRAGMA journal_mode=WAL")
        # Python's sqlite3 opens no transaction for CREATE, and a crash would leave half a version.
        connection.exec_driver_sql("BEGIN IMMEDIATE")
    else:
        connection.exec_driver_sql("SELECT pg_advisory_xact_lock(hashtext('hubloop tables'))")


def place_text(place: Path | str) -> str:
    """For a message."""
    return str(place if isinstance(place, Path) else database_url(place).set(drivername="postgresql", query={}))


def storable(text: str) -> str:
    """PostgreSQL refuses a NUL in text, and both databases refuse half a surrogate pair."""
    return text.replace("\0", "\ufffd").encode(errors="replace").decode()
