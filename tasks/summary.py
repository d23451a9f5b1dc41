"""How a backfill went."""

from dataclasses import dataclass, field
from datetime import date, timedelta
from itertools import groupby

from bikezones.tasks.errors import BikezonesError
from bikezones.tasks.survey import Survey
from bikezones.tasks.warehouse.records import RunRecord


@dataclass
class Summary:
    up_to_date: int
    gaps: list[date]
    other_problems: list[str]  # Such as refused files whose days are unknown.
    published: list[RunRecord] = field(default_factory=list)
    failed: dict[date, str] = field(default_factory=dict)

    @classmethod
    def before_work(cls, survey: Survey, first: date | None, last: date | None, jobs: int) -> "Summary":
        return cls(len(survey.days(first, last)) - jobs, survey.gaps(first, last), survey.undated_refusals())

    def problems(self) -> list[str]:
        return [*(f"{day} failed: {why}" for day, why in sorted(self.failed.items())), *self.other_problems]

    def raise_on_problems(self) -> None:
        if self.problems():
            raise IncompleteBackfillError(self)


class IncompleteBackfillError(BikezonesError):
    """Some days failed or some files were refused. The other days are published."""

    def __init__(self, summary: Summary) -> None:
        super().__init__(summary)
        self.summary = summary

    def __str__(self) -> str:
        return "\n".join(self.summary.problems())


def date_ranges(days: list[date]) -> list[str]:
    runs = groupby(enumerate(days), key=lambda pair: pair[1] - timedelta(pair[0]))
    spans = [[day for _, day in run] for _, run in runs]
    return [f"{span[0]} to {span[-1]}" if len(span) > 1 else str(span[0]) for span in spans]
