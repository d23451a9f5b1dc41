"""A Prefect server on a socket inherited from its parent: `python -m ... SOCKET temporary|full`."""

import asyncio
import gc
import os
import signal
import socket
import sys
import threading
from pathlib import Path


def main(listener: socket.socket, *, is_temporary: bool) -> None:
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    gc.disable()
    import uvicorn
    from prefect.server.api.server import create_app
    from prefect.settings import get_current_settings

    if get_current_settings().api.url:  # A profile names a server, and the parent will use that.
        return
    _migrate(get_current_settings().home)
    app = create_app(ephemeral=is_temporary, final=True)
    gc.freeze()
    gc.enable()
    config = uvicorn.Config(app, log_level="error", timeout_graceful_shutdown=2)
    uvicorn.Server(config).run(sockets=[listener])


def _exit_with_parent() -> None:
    """The pipe closes however the parent ends, even by SIGKILL. The whole process group goes with it."""
    os.read(sys.stdin.fileno(), 1)
    os.killpg(0, signal.SIGKILL)


def _migrate(home: Path) -> None:
    """Two servers race to create a fresh database, and one that is killed leaves it half made."""
    from filelock import FileLock
    from prefect.server.database import provide_database_interface

    async def migrate() -> None:
        database = provide_database_interface()
        await database.create_db()
        await (await database.engine()).dispose()

    home.mkdir(parents=True, exist_ok=True)
    unfinished = home / "prefect.db.being-created"
    with FileLock(home / "bikezones.lock"):
        if unfinished.exists():
            for suffix in ("", "-wal", "-shm"):
                (home / f"prefect.db{suffix}").unlink(missing_ok=True)
        if not (home / "prefect.db").exists():
            unfinished.touch()
        asyncio.run(migrate())
        unfinished.unlink(missing_ok=True)


if __name__ == "__main__":
    main(socket.socket(fileno=int(sys.argv[1])), is_temporary=sys.argv[2] == "temporary")
