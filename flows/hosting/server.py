"""Provide a Prefect server: the one that the user configured, or else a local one on 127.0.0.1."""

import gc
import importlib
import os
import re
import secrets
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

from bikezones.tasks.base import progress
from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.base.scratch import scratch_folder

PASSWORD_VARIABLE = "PREFECT_SERVER_API_AUTH_STRING"
_START_SECONDS = 300
_FLUSH_SECONDS = 10


@dataclass(frozen=True)
class Server:
    """A running Prefect server. `own_password` is set only if this process started it."""

    api_url: str
    own_password: str | None = field(default=None, repr=False)


@contextmanager
def prefect_server(flow: str = "backfill", *, lasting: bool = False) -> Iterator[Server]:
    """Yield the configured Prefect server, or start a local one and stop it when the block ends.

    A local server requires a password, and our old flow runs are pruned from it. With `lasting`, it
    also runs the UI, schedules and automations.

    `flow` names the module of `bikezones.flows` that the caller will run. That slow import happens while
    the server starts. Prefect's own temporary server would only begin to start after the import.
    """
    with ExitStack() as stack:
        _ensure_writable_home(stack)
        own = None if os.environ.get("PREFECT_API_URL") else stack.enter_context(_OwnServer(lasting))
        progress.step("Starting Prefect")
        _import_flow(flow)
        from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, temporary_settings

        from bikezones.flows.hosting.pruning import prune, pruning_regularly

        if url := PREFECT_API_URL.value():
            _require_reachable(url)
            server = Server(url)
        elif own:
            url = own.wait_until_ready()
            server = Server(url, own.password)
            # `serve` runs each flow in a child process, which reads the password from the environment.
            stack.enter_context(_environment_variable("PREFECT_API_AUTH_STRING", own.password))
            unproxied = os.environ.get("no_proxy") or os.environ.get("NO_PROXY")
            os.environ["no_proxy"] = ",".join(filter(None, (unproxied, "127.0.0.1")))
            stack.enter_context(
                temporary_settings({PREFECT_API_URL: url, PREFECT_API_AUTH_STRING: own.password})
            )
            prune(url, own.password)
            if lasting:
                stack.enter_context(pruning_regularly(url, own.password))
        try:
            yield server
        except Exception:
            _flush_events_and_logs()
            raise
        _flush_events_and_logs()


@contextmanager
def _environment_variable(name: str, value: str) -> Iterator[None]:
    before, os.environ[name] = os.environ.get(name), value
    try:
        yield
    finally:
        if before is None:
            del os.environ[name]
        else:
            os.environ[name] = before


def _home() -> Path:
    return Path(os.environ.get("PREFECT_HOME") or "~/.prefect").expanduser()


def _ensure_writable_home(stack: ExitStack) -> None:
    """Point PREFECT_HOME to a temporary folder if the usual one is read-only, as in some containers."""
    home = _home()
    nearest = next(folder for folder in (home, *home.absolute().parents) if os.path.exists(folder))  # noqa: PTH110
    if not os.access(nearest, os.W_OK):
        os.environ["PREFECT_HOME"] = str(stack.enter_context(scratch_folder()))


def _import_flow(flow: str) -> None:
    """Import a flow's module with garbage collection off.

    The import creates millions of objects that are never freed, so scanning them would only cost time.
    """
    gc.disable()
    try:
        importlib.import_module(f"bikezones.flows.{flow}")
    finally:
        gc.freeze()
        gc.enable()


def _require_reachable(url: str) -> None:
    from prefect.client.orchestration import get_client

    with get_client(sync_client=True) as client:
        if error := client.api_healthcheck():
            address = url.rpartition("@")[2]
            raise BikezonesError(
                f"The Prefect server at {address} does not answer ({type(error).__name__}). "
                "Start it, or unset PREFECT_API_URL."
            )


def _flush_events_and_logs() -> None:
    """Wait until Prefect's background threads have sent all task states and logs to the server.

    They would be lost if the server stopped first.
    """
    # `EventsWorker` is internal to Prefect, which is why pyproject.toml has an upper bound on Prefect.
    # Task states are sent as events, and there is no public way to flush those.
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogHandler

    EventsWorker.drain_all(timeout=_FLUSH_SECONDS)
    APILogHandler().flush()


class _OwnServer:
    """A local Prefect server in a child process. It starts on construction and stops on exit."""

    def __init__(self, lasting: bool) -> None:
        self._log: IO[bytes] = tempfile.TemporaryFile()  # noqa: SIM115 - closed on exit
        self.password = os.environ.get(PASSWORD_VARIABLE) or f"bikezones:{secrets.token_urlsafe(18)}"
        # The child inherits the bound socket, so no other process can take the port in between.
        with socket.create_server(("127.0.0.1", 0)) as listener:
            self._url = f"http://127.0.0.1:{listener.getsockname()[1]}/api"
            settings = {
                "PREFECT_API_BLOCKS_REGISTER_ON_START": str(lasting),
                "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": self._url.removesuffix("/api"),
                # This saves little time, but keeps the history complete. By default each change of a task's
                # state is its own transaction. On a busy machine the server then falls behind, and the
                # last task runs (about 20 of a backfill's 194) are lost when it stops.
                "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "300",
                # Stored events are needed only for the event feed in the UI.
                "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_ENABLED": str(lasting),
                "PREFECT_UI_ENABLED": str(lasting),
                "PREFECT_UI_API_URL": self._url,
                # By default Prefect writes the UI's files into its installation, which may be read-only.
                "PREFECT_UI_STATIC_DIRECTORY": str(_home() / "ui"),
            }
            arguments = [str(listener.fileno()), "full" if lasting else "temporary"]
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "bikezones.flows.hosting.server_process", *arguments],
                env=settings | dict(os.environ) | {PASSWORD_VARIABLE: self.password},
                pass_fds=[listener.fileno()],
                stdin=subprocess.PIPE,
                stdout=self._log,
                stderr=self._log,
                start_new_session=True,
            )

    def wait_until_ready(self) -> str:
        """Wait until the server answers, and return the URL of its API."""
        import httpx

        try:
            httpx.get(f"{self._url}/health", timeout=_START_SECONDS, trust_env=False).raise_for_status()
        except httpx.HTTPError:
            raise BikezonesError(
                f"The local Prefect server did not start: {self._cause_of_failure()}\n"
                "Set PREFECT_HOME to an empty folder, or PREFECT_API_URL to a running server."
            ) from None
        return self._url

    def _cause_of_failure(self) -> str:
        """Return the last exception in the server's log, or else the last lines of the log."""
        self._log.seek(0)
        lines = self._log.read().decode(errors="replace").strip().splitlines()
        exceptions = [line for line in lines if re.match(r"[\w.]+(Error|Exception): ", line)]
        return " ".join(exceptions[-1:] or lines[-3:])

    def __enter__(self) -> "_OwnServer":
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        with self._log, self._process:
            try:
                if kind is not KeyboardInterrupt:
                    self._process.terminate()  # On SIGTERM it first stores the task states it has received.
                    with suppress(subprocess.TimeoutExpired):
                        self._process.wait(_FLUSH_SECONDS)
            finally:
                # The server leads its own process group, which may include a database migration.
                with suppress(ProcessLookupError, PermissionError):  # The group has already ended.
                    os.killpg(self._process.pid, signal.SIGKILL)
                self._process.wait()
