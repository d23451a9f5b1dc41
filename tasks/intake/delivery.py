"""What a pull found in a source."""

from dataclasses import dataclass
from typing import Any

from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.warehouse.contents import Contents, Part
from bikezones.tasks.warehouse.records import SourceRecord, StationList


@dataclass(frozen=True)
class Delivery:
    source: str
    files: list[SourceRecord]
    station_lists: list[StationList]
    read_with: dict[str, Any]  # The settings of the pull.

    @property
    def parts(self) -> list[Part]:
        return [part for file in self.files for part in file.contents.parts]

    @property
    def refused(self) -> list[Contents]:
        return [file.contents for file in self.files if file.contents.refusal]

    def undated_refusals(self) -> list[str]:
        """Refused files whose days are unknown, so that no day's failure accounts for them."""
        return [str(file.refusal) for file in self.refused if not file.refused_days]

    def no_trips_error(self) -> BikezonesError:
        if self.refused:
            return BikezonesError("\n".join(str(file.refusal) for file in self.refused))
        found = "; ".join(
            f"{part.name}: {', '.join(part.notes) or f'no departures among its {part.kind}'}"
            for part in self.parts[:10]
        )
        return BikezonesError(f"{self.source} holds no trips ({found or 'empty'}). Point it at the dumps.")
