"""Keep the live service's state in SQLite, in a folder that only one service may use at a time.

The database is the only copy: nothing is cached in memory, so a failed write cannot leave the two apart.
"""

import json
import secrets
import sqlite3
import threading
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from datetime import date
from pathlib import Path

import filelock

from bikezones import sql
from bikezones.tasks.base import s3
from bikezones.tasks.base.digest import digest
from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.base.locations import absolute
from bikezones.tasks.live.model import Move, Stop, Task, Truck

DATABASE_FILE = "bikezones-live.sqlite"
_LOCK_FILE = "bikezones-live.lock"
_APPLICATION_ID = int.from_bytes(b"bkzl")
_VERSION = 1


def default_folder(warehouse: str) -> Path:
    """Return the state folder of a warehouse: beside it, or in the current folder if the warehouse is on S3."""
    root = absolute(warehouse)
    return Path(f"bikezones-live-{digest(root)[:8]}" if s3.is_s3(root) else f"{root}-live")


class State:
    """Reads and writes the database. Call the other methods inside `transaction`."""

    def __init__(self, db: sqlite3.Connection) -> None:
        self._db, self._lock = db, threading.Lock()
        self.id = self.fact("id") or ""

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Run a block alone. When it ends, its changes are on disk; if it raises, it has changed nothing."""
        with self._lock, self._db:
            yield

    def fact(self, name: str) -> str | None:
        row = self._db.execute("SELECT value FROM facts WHERE name = ?", [name]).fetchone()
        return str(row[0]) if row else None

    def set_fact(self, name: str, value: str) -> None:
        self._upsert("facts", "name", {"name": name, "value": value})

    def trucks(self) -> dict[int, Truck]:
        trucks = (Truck(**row) for row in self._db.execute("SELECT * FROM trucks ORDER BY number"))
        return {t.number: t._replace(on_break=bool(t.on_break), on_duty=bool(t.on_duty)) for t in trucks}

    def save_truck(self, truck: Truck) -> Truck:
        self._upsert("trucks", "number", truck._asdict())
        return truck

    def next_serial(self) -> int:
        serial = int(self.fact("last_serial") or 0) + 1
        self.set_fact("last_serial", str(serial))
        return serial

    def stop(self, stop_id: str) -> Stop | None:
        return next(iter(self._stops("id = ?", stop_id)), None)

    def open_stops(self) -> dict[int, Stop]:
        """Return the open stop of each truck that has one."""
        return {stop.truck: stop for stop in self._stops("outcome = 'open'")}

    def stops_of(self, day: date) -> list[Stop]:
        return sorted(self._stops("day = ?", day.isoformat()), key=lambda stop: stop.serial)

    def has_done_a_later_stop(self, stop: Stop) -> bool:
        return bool(self._stops("truck = ? AND serial > ? AND outcome = 'done'", stop.truck, stop.serial))

    def count_done(self, day: date) -> dict[int, int]:
        query = "SELECT truck, count(*) FROM stops WHERE day = ? AND outcome = 'done' GROUP BY truck"
        return dict(self._db.execute(query, [day.isoformat()]).fetchall())

    def resting_stations(self, now: float) -> list[str]:
        return [
            row[0] for row in self._db.execute("SELECT station_id FROM stops WHERE rests_until > ?", [now])
        ]

    def moves_since(self, time: float) -> list[Move]:
        query = (
            "SELECT station_id, moved_bikes, bikes_before, given_at, ended_at, handling_seconds "
            "FROM stops WHERE ended_at >= ? AND moved_bikes <> 0"
        )
        return list(map(Move._make, self._db.execute(query, [time])))

    def save_stop(self, stop: Stop) -> Stop:
        day = stop.day.isoformat()
        stored = {"day": day, "route": json.dumps(stop.route), "station_id": stop.task.station_id}
        self._upsert("stops", "id", stop._asdict() | stored)
        self._db.execute(
            "INSERT INTO unpublished VALUES (?, 1) ON CONFLICT (day) DO UPDATE SET changes = changes + 1",
            [day],
        )
        return stop

    def unpublished_days(self) -> dict[date, int]:
        """Return the days whose stops the warehouse lacks, each with its count of changes."""
        rows = self._db.execute("SELECT day, changes FROM unpublished ORDER BY day")
        return {date.fromisoformat(day): changes for day, changes in rows}

    def mark_published(self, day: date, changes: int) -> None:
        """Note that a day is published, unless it has changed again since it had this count of changes."""
        self._db.execute("DELETE FROM unpublished WHERE day = ? AND changes = ?", [day.isoformat(), changes])

    def forget_published_before(self, day: date) -> None:
        self._db.execute(
            "DELETE FROM stops WHERE day < ? AND outcome <> 'open' AND day NOT IN (SELECT day FROM unpublished)",
            [day.isoformat()],
        )

    def _stops(self, condition: str, *values: object) -> list[Stop]:
        rows = self._db.execute(f"SELECT {', '.join(Stop._fields)} FROM stops WHERE {condition}", values)
        return [
            Stop(**row)._replace(
                day=date.fromisoformat(row["day"]),
                route=list(map(Task._make, json.loads(row["route"]))),
                in_own_zone=bool(row["in_own_zone"]),
            )
            for row in rows
        ]

    def _upsert(self, table: str, key: str, row: Mapping[str, object]) -> None:
        self._db.execute(
            f"INSERT INTO {table} ({', '.join(row)}) VALUES ({', '.join(f':{name}' for name in row)}) "
            f"ON CONFLICT ({key}) DO UPDATE SET {', '.join(f'{name} = :{name}' for name in row)}",
            dict(row),
        )


@contextmanager
def open_state(folder: Path) -> Iterator[State]:
    """Lock a state folder and open its database. Both are created if they are missing."""
    path = folder / DATABASE_FILE
    with ExitStack() as stack:
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            stack.enter_context(filelock.FileLock(folder / _LOCK_FILE, timeout=0, thread_local=False))
            db = stack.enter_context(closing(sqlite3.connect(path, check_same_thread=False)))
            _prepare(db, path)
        except filelock.Timeout:
            raise BikezonesError(
                f"Another `bikezones live` is already using the state in {folder}. Stop it first. "
                "Two services would send their trucks to the same stations."
            ) from None
        except (OSError, sqlite3.OperationalError) as error:
            raise BikezonesError(
                f"{folder} cannot hold the live state ({error}). Give --state a writable folder on a local disk."
            ) from None
        except sqlite3.DatabaseError as error:
            raise BikezonesError(
                f"{path} is damaged ({error}). Restore it, or move it away and have each driver correct their load."
            ) from None
        state = State(db)
        yield state
        with state.transaction():  # Wait for a request that is still being answered.
            pass


def _prepare(db: sqlite3.Connection, path: Path) -> None:
    """Create the tables in a new database, or check that an existing one is ours and is whole."""
    db.row_factory = sqlite3.Row

    def pragma(name: str) -> object:
        return db.execute(f"PRAGMA {name}").fetchone()[0]

    if not db.execute("SELECT 1 FROM sqlite_master").fetchone():
        db.executescript(
            f"BEGIN; {sql.text('live/state')}; "
            f"PRAGMA application_id = {_APPLICATION_ID}; PRAGMA user_version = {_VERSION};"
        )
        with db:
            db.execute("INSERT INTO facts VALUES ('id', ?)", [secrets.token_hex(4)])
    if pragma("application_id") != _APPLICATION_ID:
        raise BikezonesError(f"{path} was not written by bikezones. Give --state another folder.")
    if pragma("user_version") != _VERSION:
        raise BikezonesError(f"{path} was written by a newer bikezones. Upgrade bikezones.")
    if (verdict := pragma("quick_check")) != "ok":
        raise sqlite3.DatabaseError(verdict)
    pragma("journal_mode = WAL")
    db.execute("PRAGMA synchronous = FULL")
