"""How a backfill went."""

from dataclasses import dataclass, field
from datetime import date

from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.intake.backlog import Backlog
from bikezones.tasks.warehouse.records import RunRecord


@dataclass
class BackfillOutcome:
    up_to_date: int
    gaps: list[date]
    other_problems: list[str]  # Such as refused files whose days are unknown.
    published: list[RunRecord] = field(default_factory=list)
    service_days: list[date] = field(default_factory=list)  # Those that were attempted after the trips.
    failed: dict[date, str] = field(default_factory=dict)

    @classmethod
    def before_work(
        cls, backlog: Backlog, first: date | None, last: date | None, jobs: int
    ) -> "BackfillOutcome":
        return cls(
            len(backlog.days(first, last)) - jobs,
            backlog.gaps(first, last),
            backlog.delivery.undated_refusals(),
        )

    def problems(self) -> list[str]:
        return [*(f"{day} failed: {why}" for day, why in sorted(self.failed.items())), *self.other_problems]

    def raise_on_problems(self) -> None:
        if self.problems():
            raise IncompleteBackfillError(self)


class IncompleteBackfillError(BikezonesError):
    """Some days failed or some files were refused. The other days are published."""

    def __init__(self, outcome: BackfillOutcome) -> None:
        super().__init__(outcome)
        self.outcome = outcome

    def __str__(self) -> str:
        return "\n".join(self.outcome.problems())
