"""Make sure that a Prefect server is there: the configured one, or one of our own on loopback."""

import gc
import importlib
import os
import secrets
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
    api_url: str
    own_password: str | None = field(default=None, repr=False)


@contextmanager
def prefect_server(flow: str = "backfill", *, lasting: bool = False) -> Iterator[Server]:
    """A server of our own needs a password, and only a `lasting` one has the UI and schedules.

    Prefect would start a temporary server by itself, but only after the `flow`'s slow imports and not beside them.
    """
    with ExitStack() as stack:
        _ensure_home(stack)
        own = None if os.environ.get("PREFECT_API_URL") else stack.enter_context(_OwnServer(lasting))
        progress.step("Starting Prefect")
        _import(flow)
        from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, temporary_settings

        if url := PREFECT_API_URL.value():
            _require_reachable(url)
            server = Server(url)
        elif own:
            url = own.wait_until_ready()
            server = Server(url, own.password)
            stack.enter_context(_variable("PREFECT_API_AUTH_STRING", own.password))  # For serve's runs.
            unproxied = os.environ.get("no_proxy") or os.environ.get("NO_PROXY")
            os.environ["no_proxy"] = ",".join(filter(None, (unproxied, "127.0.0.1")))
            stack.enter_context(
                temporary_settings({PREFECT_API_URL: url, PREFECT_API_AUTH_STRING: own.password})
            )
        try:
            yield server
        except Exception:
            _send_history()
            raise
        _send_history()


@contextmanager
def _variable(name: str, value: str) -> Iterator[None]:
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


def _ensure_home(stack: ExitStack) -> None:
    home = _home()
    nearest = next(folder for folder in (home, *home.absolute().parents) if os.path.exists(folder))  # noqa: PTH110
    if not os.access(nearest, os.W_OK):
        os.environ["PREFECT_HOME"] = str(stack.enter_context(scratch_folder()))


def _import(flow: str) -> None:
    """Imports make millions of objects that are never freed, so the collector need not scan them."""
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


def _send_history() -> None:
    """Task states and logs travel in the background, and would be lost if the server stopped first."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    EventsWorker.drain_all(timeout=_FLUSH_SECONDS)
    APILogWorker.drain_all(timeout=_FLUSH_SECONDS)


class _OwnServer:
    def __init__(self, lasting: bool) -> None:
        self._log: IO[bytes] = tempfile.TemporaryFile()  # noqa: SIM115 - closed on exit
        self.password = os.environ.get(PASSWORD_VARIABLE) or f"bikezones:{secrets.token_urlsafe(18)}"
        # Binding here leaves no moment in which another process could take the port.
        with socket.create_server(("127.0.0.1", 0)) as listener:
            self._url = f"http://127.0.0.1:{listener.getsockname()[1]}/api"
            settings = {
                "PREFECT_API_DATABASE_MIGRATE_ON_START": "false",
                "PREFECT_API_BLOCKS_REGISTER_ON_START": str(lasting),
                "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": self._url.removesuffix("/api"),
                # By default each change of a task's state is a transaction of its own.
                "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "300",
                "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_BATCH_SIZE": "300",
                "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_ENABLED": str(lasting),  # Only the UI's feed.
                "PREFECT_UI_ENABLED": str(lasting),
                "PREFECT_UI_API_URL": self._url,
                "PREFECT_UI_STATIC_DIRECTORY": str(_home() / "ui"),  # Not in the installation.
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
        import httpx

        try:
            httpx.get(f"{self._url}/health", timeout=_START_SECONDS, trust_env=False).raise_for_status()
        except httpx.HTTPError:
            self._log.seek(0)
            last_words = self._log.read().decode(errors="replace").strip().splitlines()[-3:]
            raise BikezonesError(
                f"The local Prefect server did not start: {' '.join(last_words)}\n"
                "Set PREFECT_HOME to an empty folder, or PREFECT_API_URL to a running server."
            ) from None
        return self._url

    def __enter__(self) -> "_OwnServer":
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        with self._log, self._process:
            try:
                if kind is not KeyboardInterrupt:
                    self._process.terminate()  # It writes the task history that it still holds.
                    with suppress(subprocess.TimeoutExpired):
                        self._process.wait(_FLUSH_SECONDS)
            finally:
                self._process.kill()
                self._process.wait()
