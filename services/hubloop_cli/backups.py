"""A hub's state as one zip file: `backup.json`, the services' files under `state/`, and PostgreSQL's dump."""

import json
import os
import shutil
import sqlite3
import subprocess
import tempfile
import time
import zipfile
import zlib
from contextlib import closing
from itertools import product
from pathlib import Path, PurePosixPath

import sqlalchemy as sql

from hubloop.databases import database_url, open_engine, place_text
from hubloop.errors import HubloopError, HubUnreachableError, InputError
from hubloop.formats import refuse_newer
from hubloop.times import utc_text
from hubloop_cli.launcher import service_names
from hubloop_cli.whole_hub import holding

FORMAT = 1
_MANIFEST, _DUMP, _STATE = "backup.json", "database.dump", "state/"
_PASSING = (".lock", ".new", "-wal", "-shm", "-journal")
_SQLITE = b"SQLite format 3\0"


def back_up(archive: Path, state: Path, database: str | None) -> list[str]:
    """Each database is saved as it was at one moment. Gives the parts that were saved."""
    if os.path.lexists(archive) or not archive.absolute().parent.is_dir():
        raise InputError(f"{archive} exists already, or its folder does not. Choose another name.")
    files = _kept_files(state)
    if not database and (state / "operator").is_dir() and state / "operator" / "runs.sqlite" not in files:
        raise InputError(f"The hub in {state} keeps its runs and its ledger in PostgreSQL. Give that with --database.")
    if not files and not database:
        raise InputError(f"{state} holds no hub's state. Give its folder with --state, or PostgreSQL with --database.")
    with tempfile.TemporaryDirectory(dir=archive.absolute().parent, prefix=".writing-") as aside:
        scratch, written = Path(aside, "part"), Path(aside, "archive")
        with zipfile.ZipFile(written, "w", zipfile.ZIP_DEFLATED) as target:
            if database:
                _run_client("pg_dump", database, "--format=custom", f"--file={scratch}")
                target.write(scratch, _DUMP)
            for path in files:
                scratch.unlink(missing_ok=True)
                if _copy(path, scratch):
                    target.write(scratch, _STATE + path.relative_to(state).as_posix())
            names = target.namelist()
            manifest = {"format": FORMAT, "made": utc_text(int(time.time())), "files": names}
            target.writestr(_MANIFEST, json.dumps(manifest, indent=2))
        written.chmod(0o600)
        with written.open("rb") as file:
            os.fsync(file.fileno())
        written.rename(archive)
    return _parts(names)


def restore(archive: Path, state: Path, database: str | None) -> list[str]:
    """All is unpacked and checked before anything is put in place. Gives the parts that were restored."""
    with holding(state), tempfile.TemporaryDirectory(dir=state, prefix=".writing-") as aside:
        if taken := _kept_files(state):
            raise InputError(f"{state} holds a hub's state already, such as {taken[0]}. Restore into an empty folder.")
        names = _unpack(archive, Path(aside))
        if (_DUMP in names) != bool(database):
            advice = "a PostgreSQL database. Give an empty one with" if _DUMP in names else "no PostgreSQL. Leave out"
            raise InputError(f"{archive} holds {advice} --database.")
        if database:
            _check_empty(database)
            options = ("--single-transaction", "--no-owner", "--no-privileges")
            _run_client("pg_restore", database, *options, str(Path(aside, _DUMP)))
        targets = {name: state / name.removeprefix(_STATE) for name in set(names) - {_DUMP}}
        # A journal that an earlier database left behind would be played into this one.
        for target, ending in product(targets.values(), _PASSING):
            Path(f"{target}{ending}").unlink(missing_ok=True)
        for name, target in targets.items():
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.move(Path(aside, name), target)
    return _parts(names)


def _kept_files(state: Path) -> list[Path]:
    """Not logs, the broker's queues, locks, drafts, or the stores of a simulation."""
    entries = (entry for name in service_names() for entry in (state / name).glob("*"))
    lasting = (entry for entry in entries if not entry.name.startswith("sim-") and entry.name != "owners")
    found = (path for entry in lasting for path in (entry, *entry.rglob("*")) if path.is_file())
    # An uploaded file may have any name.
    uploads = state / "operator" / "uploads"
    return sorted(path for path in found if not path.name.endswith(_PASSING) or path.is_relative_to(uploads))


def _parts(names: list[str]) -> list[str]:
    return sorted({"PostgreSQL" if name == _DUMP else name.split("/")[1] for name in names})


def _copy(path: Path, copy: Path) -> bool:
    """False if the file has gone meanwhile."""
    try:
        with path.open("rb") as file:
            is_sqlite = file.read(len(_SQLITE)) == _SQLITE
        if not is_sqlite:
            shutil.copyfile(path, copy)
            return True
        with closing(sqlite3.connect(path, timeout=30)) as source, closing(sqlite3.connect(copy)) as target:
            source.backup(target)
            if (verdict := target.execute("PRAGMA quick_check").fetchone()[0]) != "ok":
                raise sqlite3.DatabaseError(verdict)
    except FileNotFoundError:
        return False
    except sqlite3.Error as error:
        raise HubloopError(f"Cannot save {path}: {error}") from error
    return True


def _unpack(archive: Path, folder: Path) -> list[str]:
    try:
        with zipfile.ZipFile(archive) as source:
            manifest = json.loads(source.read(_MANIFEST))
            refuse_newer(archive, manifest["format"], FORMAT)
            names = list(manifest["files"])
            for name in names:
                path = PurePosixPath(name)
                within = (
                    name == str(path) and name.startswith(_STATE) and len(path.parts) > 2 and ".." not in path.parts
                )
                if name != _DUMP and not within:
                    raise InputError(f"{archive} names a file outside the state folder: {name}")
                source.extract(name, folder)
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"{archive} is damaged, or no backup of a hub: {error}") from error
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise InputError(f"Cannot read {archive}: {error.strerror}.") from error
    return names


def _check_empty(database: str) -> None:
    engine = open_engine(database)
    try:
        inspector = sql.inspect(engine)
        schemas = set(inspector.get_schema_names()) - {"information_schema"}
        tables = [table for schema in schemas for table in inspector.get_table_names(schema)]
    except sql.exc.DBAPIError as error:
        raise HubUnreachableError(f"Cannot reach {place_text(database)}: {error.orig}") from error
    finally:
        engine.dispose()
    if tables:
        raise InputError(f"{place_text(database)} has tables already, such as {tables[0]}. Restore into an empty one.")


def _run_client(program: str, database: str, *arguments: str) -> None:
    if not shutil.which(program):
        raise HubloopError(f"{program} is missing. Install PostgreSQL's client programs (Debian: postgresql-client).")
    url = database_url(database)
    # Every user of the machine can read a command line, so the password goes by the environment.
    plain = sql.URL.create("postgresql", url.username, None, url.host, url.port, url.database, url.query)
    command = [program, "--no-password", f"--dbname={plain}", *arguments]
    environment = os.environ | ({"PGPASSWORD": url.password} if url.password else {})
    if (done := subprocess.run(command, env=environment, capture_output=True, text=True)).returncode:
        raise HubloopError(f"{program} failed on {place_text(database)}: {done.stderr.strip()}")
