"""What a caller can choose."""

from dataclasses import dataclass
from typing import Literal, get_args

Method = Literal["mfua"]


@dataclass(frozen=True, kw_only=True)
class Parameters:
    method: Method = "mfua"
    min_size: int = 20
    max_size: int = 40
    clusters: int | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        if self.method not in get_args(Method):
            raise ValueError(f"method must be one of {', '.join(get_args(Method))}, not {self.method!r}.")
        if not 1 <= self.min_size <= self.max_size:
            raise ValueError("Sizes must satisfy 1 <= min_size <= max_size.")
        if self.clusters is not None and self.clusters < 1:
            raise ValueError("clusters must be at least 1.")
