"""A Prefect server on a socket inherited from its parent: `python -m ... SOCKET temporary|full`."""

import asyncio
import gc
import os
import signal
import socket
import sys
import threading
import time
from pathlib import Path


def main(listener: socket.socket, *, is_temporary: bool) -> None:
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    gc.disable()
    import uvicorn
    from prefect.server.api.server import create_app
    from prefect.settings import get_current_settings

    if get_current_settings().api.url:  # A profile names a server, and the parent will use that.
        return
    asyncio.run(_open_database(get_current_settings().home))
    threading.Thread(target=_prune_every_hour, daemon=True).start()
    app = create_app(ephemeral=is_temporary, final=True)
    gc.freeze()
    gc.enable()
    config = uvicorn.Config(app, log_level="error", timeout_graceful_shutdown=2)
    uvicorn.Server(config).run(sockets=[listener])


async def _open_database(home: Path) -> None:
    from bikezones.flows.hosting import database

    await database.prepare(home)
    await database.prune()


def _prune_every_hour() -> None:
    from bikezones.flows.hosting import database

    while True:
        time.sleep(3600)
        asyncio.run(database.prune())


def _exit_with_parent() -> None:
    """The pipe closes however the parent ends, even by SIGKILL. The whole process group goes with it."""
    os.read(sys.stdin.fileno(), 1)
    os.killpg(0, signal.SIGKILL)


if __name__ == "__main__":
    main(socket.socket(fileno=int(sys.argv[1])), is_temporary=sys.argv[2] == "temporary")
