"""How many clusters a period gets, and how large each may be."""

from typing import NamedTuple


class Bounds(NamedTuple):
    """A number of clusters and size limits that can be met with the period's stations."""

    clusters: int
    smallest: int
    largest: int


def feasible_bounds(stations: int, min_size: int, max_size: int, clusters: int | None = None) -> Bounds:
    """Return the bounds with the feasible number of clusters that is nearest to `clusters`.

    The default for `clusters` is the stations divided by the midpoint of the two sizes. If no number is
    feasible, `max_size` is kept and `min_size` is lowered as little as possible.
    """
    fewest = -(-stations // max_size)
    most = stations // min_size
    if fewest > most:
        return Bounds(fewest, stations // fewest, min(max_size, stations))
    if clusters is None:
        twice_midpoint = min_size + max_size
        clusters = (4 * stations + twice_midpoint) // (2 * twice_midpoint)  # Rounds half up, exactly.
    return Bounds(min(max(clusters, fewest), most), min_size, min(max_size, stations))
