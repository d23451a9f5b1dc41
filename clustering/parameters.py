"""The clustering options, and their validation."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

Method = Literal["mfua-compact", "mfua", "exact", "kmeans"]


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """The options of `cluster`.

    method: which method to run; docs/method.md compares them.
    min_size, max_size: the smallest and largest number of stations in a cluster.
    clusters: the number of clusters. By default, the stations divided by the midpoint of the two sizes.
    spread: for mfua-compact, the largest AD allowed, as a multiple of the AD of the kmeans clusters.
    effort: for mfua-compact and kmeans, a multiple of the default number of moves.
    time_limit: for exact, in seconds.
    seed: the same input, parameters and seed give the same result.
    """

    method: Method = "mfua-compact"
    min_size: int = 20
    max_size: int = 40
    clusters: int | None = None
    spread: float = 1.25
    effort: float = 1.0
    time_limit: float = 30.0
    seed: int = 0

    def __post_init__(self) -> None:
        if self.method not in get_args(Method):
            raise ValueError(f"method must be one of {', '.join(get_args(Method))}, not {self.method!r}.")
        if not 1 <= self.min_size <= self.max_size:
            raise ValueError("Sizes must satisfy 1 <= min_size <= max_size.")
        if not 1 <= self.spread < math.inf:
            raise ValueError("spread must be at least 1, and finite.")
        if not (0 < self.effort < math.inf and self.time_limit > 0):
            raise ValueError("effort and time_limit must be above 0.")
        if self.clusters is not None and self.clusters < 1:
            raise ValueError("clusters must be at least 1.")
