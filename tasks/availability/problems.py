"""Say what could not be used in the files of a history."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Any

from bikezones.tasks.availability.buffer import Part
from bikezones.tasks.availability.file_times import day_in_name
from bikezones.tasks.feeds.status_feed import examples
from bikezones.tasks.warehouse.service_records import Problem

_NO_TIME = (
    "it does not say when it was taken. Put the time in its name, as in status-2024-05-13T08-00Z.json, "
    "or name its column with `time` under [status_columns] in bikezones.toml."
)


def problems_by_file(
    parts: Sequence[Part], summaries: Sequence[Mapping[str, Any]], zone: str | None
) -> dict[str, list[Problem]]:
    """Return the problems of the buffer's parts. `summaries` are the rows of availability/describe_parts.sql.

    A damaged file counts for the day in its name, or else for the day of the file before it.
    """
    of_part = defaultdict(list)
    found: dict[str, list[Problem]] = defaultdict(list)
    for summary in summaries:
        of_part[summary["part"]].append(summary)
    previous_day = min((summary["day"] for summary in summaries if summary["day"]), default=None)
    damaged, remarked = set(), set()
    for part in sorted(parts, key=lambda part: part.name):
        rows, problems = of_part[part.number], found[part.file]
        days = [row["day"] for row in rows if row["day"]]
        if not any(row["readings"] for row in rows):
            if (part.refusal or part.is_accepted) and (part.file, part.name) not in damaged:
                damaged.add((part.file, part.name))
                day = min(days, default=None) or day_in_name(part.name, zone) or previous_day
                problems.append(Problem(kind="damaged", day=day, text=_why_damaged(part, rows)))
            continue
        previous_day = days[-1]
        if part.guess and (days[0], part.guess) not in remarked:
            remarked.add((days[0], part.guess))
            problems.append(Problem(kind="note", day=days[0], text=part.guess))
        if part.broken_rows:
            text = f"{part.name} row {part.first_broken_row} does not have the header's columns"
            problems.append(Problem(kind="bad_rows", day=days[0], text=text, rows=part.broken_rows))
        for row in rows:
            day = row["day"] or days[0]
            if row["bad_rows"]:
                text = f"{part.name} row {row['first_bad_row']} {row['first_fault']}"
                problems.append(Problem(kind="bad_rows", day=day, text=text, rows=row["bad_rows"]))
            if row["remark"] and (day, row["remark"]) not in remarked:
                remarked.add((day, row["remark"]))
                problems.append(Problem(kind="note", day=day, text=f"{part.name}: {row['remark']}"))
    return {file: problems for file, problems in found.items() if problems}


def _why_damaged(part: Part, rows: Sequence[Mapping[str, Any]]) -> str:
    if part.refusal:
        return part.refusal
    if part.is_snapshot and not any(row["day"] for row in rows):
        return f"{part.name}: {_NO_TIME}"
    example = f": row {rows[0]['first_bad_row']} {rows[0]['first_fault']}" if rows else ""
    return f"{part.name}: none of its rows can be used{example}."


def describe(problems: Iterable[Problem]) -> list[str]:
    """Return one warning for each kind of problem."""
    of_kind = defaultdict(list)
    for problem in sorted(problems, key=lambda problem: problem.text):
        of_kind[problem.kind].append(problem)
    texts = {kind: examples(p.text.rstrip(".") for p in found) for kind, found in of_kind.items()}
    openings = {
        "damaged": f"{len(of_kind['damaged'])} damaged snapshot(s) are left out: ",
        "bad_rows": f"{sum(problem.rows for problem in of_kind['bad_rows']):,} bad reading(s) are left out: ",
        "skipped": "these files are skipped: ",
    }
    return [openings.get(kind, "") + text for kind, text in sorted(texts.items())]


def by_day(problems: Mapping[str, list[Problem]]) -> dict[date | None, list[Problem]]:
    """Group problems by day. A file that was moved or copied has the same ones again, and they count once."""
    found = defaultdict(list)
    for problem in dict.fromkeys(problem for of_file in problems.values() for problem in of_file):
        found[problem.day].append(problem)
    return found
