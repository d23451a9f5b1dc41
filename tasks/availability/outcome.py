"""How a run of the availability flow went."""

from dataclasses import dataclass, field
from datetime import date

from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.warehouse.service_records import ServiceRecord


@dataclass
class ServiceOutcome:
    up_to_date: int = 0
    published: list[ServiceRecord] = field(default_factory=list)
    failed: dict[date, str] = field(default_factory=dict)
    other_problems: list[str] = field(default_factory=list)  # Such as files that could not be opened.

    def problems(self) -> list[str]:
        failed = (f"The service levels of {day} failed: {why}" for day, why in sorted(self.failed.items()))
        return [*failed, *self.other_problems]

    def raise_on_problems(self) -> None:
        if self.problems():
            raise IncompleteHistoryError(self)


class IncompleteHistoryError(BikezonesError):
    """Some service days failed, or some files could not be opened. The other days are published."""

    def __init__(self, outcome: ServiceOutcome) -> None:
        super().__init__(outcome)
        self.outcome = outcome

    def __str__(self) -> str:
        return "\n".join(self.outcome.problems())
