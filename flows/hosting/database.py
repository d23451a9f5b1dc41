"""Protect Prefect's local database while a server creates or migrates it.

This is Prefect's default database, `prefect.db` in `PREFECT_HOME`. It also holds the user's automations
and other flows, so it must never be replaced or deleted.
"""

import os
import sqlite3
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from filelock import FileLock
from prefect.settings import get_current_settings


@contextmanager
def locked_for_migration() -> Iterator[None]:
    """Create the default database if it is missing, and make other bikezones commands wait meanwhile.

    Start the server inside this block. A starting server migrates the database, and two migrations at
    the same time would fail.
    """
    settings = get_current_settings()
    settings.home.mkdir(parents=True, exist_ok=True)
    default = settings.home / "prefect.db"
    url = settings.server.database.connection_url
    uses_default = url is not None and url.get_secret_value().endswith(str(default))
    with FileLock(settings.home / "bikezones.lock"):
        if uses_default and not default.exists():
            _create_atomically(default)
        yield


def _create_atomically(path: Path) -> None:
    """Build an empty database in a temporary folder, then hard-link it to `path`.

    Building takes about ten seconds. If that happened at `path`, an interruption could leave a
    half-migrated database that no server can open.
    """
    with tempfile.TemporaryDirectory(prefix="bikezones-", dir=path.parent) as folder:
        new = Path(folder, "new.db")
        migration = subprocess.run(
            [sys.executable, "-P", "-m", "prefect", "server", "database", "upgrade", "--yes"],
            env=os.environ | {"PREFECT_SERVER_DATABASE_CONNECTION_URL": f"sqlite+aiosqlite:///{new}"},
            stdin=subprocess.DEVNULL,
        )
        if migration.returncode:
            sys.exit(migration.returncode)  # The cause is in the log. A second traceback would hide it.
        with closing(sqlite3.connect(new)) as database:
            database.execute("PRAGMA wal_checkpoint(TRUNCATE)")  # The write-ahead log is not linked.
        # If another Prefect process created the file first, that file is used. If the file system has no
        # hard links, the server creates the database itself.
        with suppress(OSError):
            os.link(new, path)
