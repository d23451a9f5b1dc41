"""The local Prefect database. It is shared with whoever else uses Prefect on this machine."""

import os
import tempfile
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

import sqlalchemy as sa
from filelock import FileLock
from prefect.server.database import provide_database_interface
from prefect.server.database.configurations import AioSqliteConfiguration
from prefect.server.database.dependencies import temporary_database_config
from prefect.server.schemas.filters import FlowRunFilterTags

from bikezones.flows.hosting.tagging import OWN_TAG, SUBFLOW_TAG

KEPT_HISTORY = timedelta(days=30)
_RUNS_A_PASS = 200


async def prepare(home: Path) -> None:
    """A new database is made aside and linked into place, so a kill leaves none and nothing needs deleting."""
    home.mkdir(parents=True, exist_ok=True)
    usual = home / "prefect.db"
    with FileLock(home / "bikezones.lock"):
        is_in_use = provide_database_interface().database_config.connection_url.endswith(str(usual))
        if is_in_use and not usual.exists():
            with tempfile.TemporaryDirectory(prefix="bikezones-", dir=home) as folder:
                with temporary_database_config(
                    AioSqliteConfiguration(f"sqlite+aiosqlite:///{folder}/new.db")
                ):
                    await _migrate()
                with suppress(OSError):  # Prefect itself came first, or the disk has no links.
                    os.link(f"{folder}/new.db", usual)
        await _migrate()


async def _migrate() -> None:
    database = provide_database_interface()
    await database.create_db()
    await (await database.engine()).dispose()


async def prune() -> None:
    """Forget old flow runs, if they carry a tag of ours. Their task runs go with them, and Prefect trims events itself."""
    db = provide_database_interface()
    is_old = db.FlowRun.updated < datetime.now(UTC) - KEPT_HISTORY
    is_ours = FlowRunFilterTags(any_=[OWN_TAG, SUBFLOW_TAG]).as_sql_filter()
    async with db.session_context() as session:
        old = (
            await session.scalars(sa.select(db.FlowRun.id).where(is_old, is_ours).limit(_RUNS_A_PASS))
        ).all()
    if old:
        async with db.session_context(begin_transaction=True) as session:
            for table in (db.Log, db.Artifact, db.ArtifactCollection):
                await session.execute(sa.delete(table).where(table.flow_run_id.in_(old)))
            await session.execute(sa.delete(db.FlowRun).where(db.FlowRun.id.in_(old)))
