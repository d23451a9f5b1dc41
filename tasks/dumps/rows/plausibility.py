"""Check the columns' roles against the parsed rows. A file that fails is refused with a suggested [columns] block."""

from typing import Any

from bikezones import sql
from bikezones.tasks.base.errors import UnreadableFileError
from bikezones.tasks.dumps.columns.layout import Layout
from bikezones.tasks.dumps.columns.values import holds_clocks
from bikezones.tasks.dumps.vocabulary import known_concepts

MAX_STATIONS = 100_000  # Many times the largest real system.
_ENDS = ("origin_id", "destination_id", "origin_name", "destination_name")


def refusal(file: str, layout: Layout, cause: str) -> UnreadableFileError:
    return UnreadableFileError(file, f"{cause} {layout.suggestion()}")


def require_times(file: str, layout: Layout, dated: list[dict[str, Any]], with_clock: int) -> None:
    time, date = ("started_at", "start_date") if layout.kind == "trips" else ("time", "date")
    column = _named(layout, time)
    if not dated:
        cause = f"no whole row has a readable date and time in column {column}."
        if date not in layout.roles and holds_clocks(layout.sample[layout.roles[time]]):
            cause += f" If it holds times of day, name the column of their dates as {date}."
        raise refusal(file, layout, f"{cause} Export times as 2024-05-31 08:15:00, or choose another column.")
    all_at_midnight = not any(entry["after_midnight"] for entry in dated)
    if not with_clock or (all_at_midnight and sum(entry["rows"] for entry in dated) > 100 and len(dated) > 1):
        cause = f"column {column} has dates but no time of day, or times but no date."
        raise refusal(file, layout, f"{cause} Export both, or choose their columns.")


def require_operations(db: sql.Connection, file: str, layout: Layout) -> None:
    if layout.kind == "transactions" and not sql.run(db, "read/known_operations").fetchall():
        cause = f"no value in column {_named(layout, 'operation')} is known to mean a pick-up or a drop-off."
        raise refusal(file, layout, f"{cause} Set pickup_values and dropoff_values.")


def require_few_stations(db: sql.Connection, file: str, layout: Layout) -> None:
    def count(query: str) -> int:
        return int(sql.run(db, query).fetchall()[0][0])

    # An exact count of millions would run out of memory. The estimate is allowed to be twice too high.
    if count("read/estimate_stations") > 2 * MAX_STATIONS or count("read/count_stations") > MAX_STATIONS:
        columns = ", ".join(
            _named(layout, role) for role in (*_ENDS, "station_id", "station_name") if role in layout.roles
        )
        raise refusal(
            file,
            layout,
            f"its rows name more different stations than the limit of {MAX_STATIONS:,}. Probably a column "
            f"of trip, bike or card numbers was taken for the station: check {columns}.",
        )


def check_roles(db: sql.Connection, file: str, layout: Layout) -> list[str]:
    """Check that origins and destinations are the same stations and that rides end after they start.

    A failed check refuses the file if the role was detected from its header and another column fits better.
    Otherwise it is returned as a note.
    """
    if layout.kind != "trips":
        return []
    ((shared, backwards),) = sql.run(db, "read/role_evidence").fetchall()
    ends, doubts = [role for role in _ENDS if role in layout.roles][:2], {}
    if shared is not None and shared < 0.5:
        doubts[
            f"the origins ({_named(layout, ends[0])}) and destinations ({_named(layout, ends[1])}) are not the same stations"
        ] = ends
    if backwards is not None and backwards > 0.5:
        doubts[f"most rides end ({_named(layout, 'ended_at')}) before they start"] = [
            "started_at",
            "ended_at",
        ]
    for doubt, roles in doubts.items():
        if _other_columns_fit_better(layout, roles):
            raise refusal(file, layout, f"{doubt}, so the columns were probably misunderstood.")
    if all(_may_be_a_dock_number(layout, role) for role in ends) and _other_columns_fit_better(layout, ends):
        raise refusal(
            file, layout, f"{_named(layout, ends[0])} may be the number of a dock, not of a station."
        )
    return list(doubts)


def _may_be_a_dock_number(layout: Layout, role: str) -> bool:
    words = known_concepts(layout.title(role))
    return "station" not in words and bool(words & {"number", "dock"}) and len(layout.first_rows) >= 50


def _other_columns_fit_better(layout: Layout, roles: list[str]) -> bool:
    guessed = [role for role in roles if role in layout.roles and role not in layout.mapped]
    better = layout.suggestion().roles if guessed else {}
    sides = {role.partition("_")[0] for role in better}
    return any(role.partition("_")[0] in sides and better.get(role) != layout.roles[role] for role in guessed)


def _named(layout: Layout, role: str) -> str:
    return repr(layout.as_settings().get(role, role))
