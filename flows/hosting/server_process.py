"""The child process that runs the local Prefect server: `python -m ... SOCKET temporary|full`.

SOCKET is the file descriptor of a listening socket, inherited from the parent.
"""

import asyncio
import gc
import os
import signal
import socket
import sys
import threading
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import uvicorn


def main(listener: socket.socket, *, is_temporary: bool) -> None:
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    gc.disable()  # The imports create many objects and no garbage, so collecting would only cost time.
    import uvicorn

    # `create_app` is internal to Prefect, which is why pyproject.toml has an upper bound on Prefect. The
    # public `prefect server start` cannot take an open socket, or run as a temporary server.
    from prefect.server.api.server import create_app
    from prefect.settings import get_current_settings

    if get_current_settings().api.url:  # The user's Prefect profile names a server. The parent uses that.
        return
    app = create_app(ephemeral=is_temporary, final=True)
    gc.freeze()
    gc.enable()
    config = uvicorn.Config(app, log_level="error", timeout_graceful_shutdown=2)
    asyncio.run(_serve(uvicorn.Server(config), listener))


async def _serve(server: "uvicorn.Server", listener: socket.socket) -> None:
    """Run the server until it is stopped. The migration lock is held only while it starts."""
    from bikezones.flows.hosting.database import locked_for_migration

    with locked_for_migration():
        serving = asyncio.create_task(server.serve(sockets=[listener]))
        while not (server.started or serving.done()):
            await asyncio.sleep(0.05)
    await serving


def _exit_with_parent() -> None:
    """Wait until the parent process ends, then kill this process and its children.

    Standard input is a pipe from the parent. It closes however the parent ends, even by SIGKILL.
    """
    os.read(sys.stdin.fileno(), 1)
    os.killpg(0, signal.SIGKILL)


if __name__ == "__main__":
    main(socket.socket(fileno=int(sys.argv[1])), is_temporary=sys.argv[2] == "temporary")
