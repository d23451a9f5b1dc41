"""The options of the live service that are not settings."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from bikezones.tasks.settings.trucks import DispatchZoning


@dataclass(frozen=True)
class LiveOptions:
    status: str
    state: Path | None = None
    fleet: str | None = None
    zoning: DispatchZoning = "flexible"
    clock: Literal["wall", "feed"] = "wall"
    poll_seconds: float = 15
    publish_seconds: float = 60
    wall_clock: Callable[[], float] = time.time
