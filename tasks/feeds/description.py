"""How a status, a fleet or a matrix was understood, for `inspect`."""

from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class FeedDescription:
    name: str
    kind: Literal["status", "fleet", "travel_times"]
    layout: str  # Such as "GBFS" or "table".
    rows: int  # The entries that were read.
    stations: int
    columns: dict[str, str] = field(default_factory=dict)  # The title or path that has each role.
    facts: dict[str, object] = field(default_factory=dict)  # Figures to show, by a name in snake case.
    notes: list[str] = field(default_factory=list)
