"""Build the suggested [columns] block that is printed when a file is refused because of its columns.

The block is complete and ready to paste into the settings. It never shows a rider's data.
"""

import json
import re
from collections import Counter
from collections.abc import Mapping, Sequence

from bikezones.tasks.dumps.columns.guessing import Columns, guess_operations, guess_roles
from bikezones.tasks.dumps.columns.roles import ROLES, assign_roles
from bikezones.tasks.dumps.columns.values import is_nothing
from bikezones.tasks.dumps.vocabulary import fold

_SAMPLES = 3
_TOO_COMMON_FOR_A_RIDER = 3


class Suggestion:
    def __init__(self, header: Sequence[str] | None, rows: Sequence[Sequence[str]]) -> None:
        width = len(header) if header else Counter(map(len, rows)).most_common(1)[0][0] if rows else 0
        whole = [[*cells, *[""] * width][:width] for cells in rows if len(cells) > 1 and cells != header]
        cells = [["" if is_nothing(row[n]) else row[n].strip()[:100] for row in whole] for n in range(width)]
        self.header, self.columns = header, Columns(cells)
        hints = assign_roles(header[: len(self.columns.cells)], self.columns.filled, {}) if header else {}
        self.roles = guess_roles(self.columns, hints)

    def __str__(self) -> str:
        roles, lines = self.roles, []
        if "operation" in roles and (codes := guess_operations(self.columns, roles)):
            lines += [
                f"{name}_values = [{_toml(code)}]"
                for name, code in zip(("pickup", "dropoff"), codes, strict=True)
            ]
        lines.append("[columns]")
        for role, column in as_settings(self.header, roles).items():
            samples = ", ".join(map(_toml, self._samples(role)))
            lines.append(f"{role} = {_toml(column)}" + (f"  # such as {samples}" if samples else ""))
        lines += [f"# {role} = ?  No column seems to hold it." for role in self._missing()]
        return "\n".join(
            ["These are the best guesses. Check them, and paste them into bikezones.toml:", "", *lines, ""]
        )

    def _missing(self) -> list[str]:
        needed = (
            ["station_id"]
            if {"station_id", "station_name", "operation"} & self.roles.keys()
            else ["started_at", "origin_id", "destination_id"]
        )
        return [role for role in needed if not {role, role.replace("_id", "_name")} & self.roles.keys()]

    def _samples(self, role: str) -> list[str]:
        """Return a few example values of a role's column that are safe to print.

        The guess may be wrong, and the column may really hold card numbers. So an id or name is shown only if
        it occurs several times as an origin and as a destination, which a card number does not.
        """
        column, columns = self.roles[role], self.columns
        values = Counter(columns.filled[column])
        if column in (*columns.dates, *columns.timestamps) or (
            column in columns.clocks and ":" in columns.filled[column][0]
        ):
            return list(values)[:2]
        side, _, part = role.partition("_")
        other = self.roles.get({"origin": "destination_", "destination": "origin_"}.get(side, "") + part)
        if part not in ("id", "name") or side not in ("origin", "destination") or other is None:
            return []
        at_other_end = Counter(columns.filled[other])
        shown = (
            v
            for v, count in values.most_common()
            if min(count, at_other_end[v]) >= _TOO_COMMON_FOR_A_RIDER and "@" not in v
        )
        return list(shown)[:_SAMPLES]


def as_settings(header: Sequence[str] | None, roles: Mapping[str, int]) -> dict[str, int | str]:
    """Return the [columns] table for these roles: each column's header if it is unique, or else its number."""
    titles = Counter(map(fold, header or ()))
    return {
        role: header[column].strip()
        if header and fold(header[column]) and titles[fold(header[column])] == 1
        else column + 1
        for role in ROLES
        if (column := roles.get(role)) is not None
    }


def _toml(value: object) -> str:
    return re.sub(r"[\x7f-\x9f]", " ", json.dumps(value, ensure_ascii=False))
