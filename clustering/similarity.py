"""Measure how similar two periods' clusters are (eqs. 31 to 34), from their contingency table.

Both periods have one label per station, in the same order. A station without trips has the label ABSENT.
"""

import math
from dataclasses import dataclass

import numpy as np

from bikezones.clustering.kernel import Ints

ABSENT = -1


@dataclass(frozen=True)
class Similarity:
    stations: int
    beta: float
    beta_chance: float  # The beta of random clusters with the same sizes.
    adjusted_rand: float | None


def similarity(labels_a: Ints, labels_b: Ints) -> Similarity:
    in_a, in_b = labels_a != ABSENT, labels_b != ABSENT
    common = in_a & in_b
    stations = int((in_a | in_b).sum())
    together_a, together_b = _pairs_together(labels_a[in_a]), _pairs_together(labels_b[in_b])
    together_in_both = _pairs_together(labels_a[common] * (labels_b.max() + 1) + labels_b[common])
    common_pairs = _pairs(int(common.sum()))
    # Shuffling a period's labels puts any two of its stations together with the same probability.
    by_chance = (
        common_pairs * together_a * together_b / max(_pairs(int(in_a.sum())) * _pairs(int(in_b.sum())), 1)
    )

    def beta(agreeing: float) -> float:
        differing = max(together_a + together_b - 2 * agreeing, 0)
        return 1 - math.sqrt(differing / max(_pairs(stations), 1))

    rand = _adjusted_rand(
        _pairs_together(labels_a[common]), _pairs_together(labels_b[common]), together_in_both, common_pairs
    )
    return Similarity(stations, beta(together_in_both), beta(by_chance), rand)


def _adjusted_rand(together_a: int, together_b: int, together_in_both: int, pairs: int) -> float | None:
    if pairs == 0:
        return None
    if together_a == together_b == together_in_both:
        return 1.0
    expected = together_a * together_b / pairs
    return (together_in_both - expected) / ((together_a + together_b) / 2 - expected)


def _pairs(count: int) -> int:
    return count * (count - 1) // 2


def _pairs_together(labels: Ints) -> int:
    sizes = np.bincount(labels)
    return int(sizes @ (sizes - 1)) // 2
