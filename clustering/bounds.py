"""How many clusters a period gets, and how large each may be."""

from typing import NamedTuple


class Bounds(NamedTuple):
    """A count and sizes that the period's stations can always satisfy."""

    clusters: int
    smallest: int
    largest: int


def feasible_bounds(stations: int, min_size: int, max_size: int, clusters: int | None = None) -> Bounds:
    """Take the count nearest to the wanted one that fits; if none does, miss `min_size` by the least."""
    fewest = -(-stations // max_size)
    most = stations // min_size
    if fewest > most:
        return Bounds(fewest, stations // fewest, min(max_size, stations))
    if clusters is None:
        twice_midpoint = min_size + max_size
        clusters = (4 * stations + twice_midpoint) // (2 * twice_midpoint)  # Rounds half up, exactly.
    return Bounds(min(max(clusters, fewest), most), min_size, min(max_size, stations))
