"""The paper's measures of a clustering (eqs. 19 and 26 to 30)."""

import math
from dataclasses import dataclass

import numpy as np

from bikezones.clustering.graph import group
from bikezones.clustering.kernel import Floats, Ints, inner_kernel, kernel
from bikezones.clustering.network import Network
from bikezones.geo.great_circle import EARTH_RADIUS_KM, central_angle

_central_angle = inner_kernel(central_angle)


@dataclass(frozen=True)
class ClusterKpis:
    """The KPIs of each cluster, as arrays indexed by cluster.

    `diob` is the absolute difference between the cluster's inflow and outflow of bikes. `avg_distance_km` is
    NaN if fewer than two of its stations have a position.
    """

    stations: Ints
    trips_in: Floats
    trips_out: Floats
    trips_within: Floats
    diob: Floats
    avg_distance_km: Floats
    bikes_to_move: Floats


@dataclass(frozen=True)
class Kpis:
    """The KPIs of a whole period. docs/method.md defines them."""

    stations: int
    clusters: int
    trips: float
    q: float
    avg_q: float
    max_q: float
    apdiob_pct: float
    ad_km: float | None
    max_d_km: float | None


def measure_clusters(network: Network, labels: Ints) -> ClusterKpis:
    def total(clusters: Ints, amounts: Floats) -> Floats:
        return np.bincount(clusters, amounts, labels.max() + 1).astype(np.float64)

    source, target = labels[network.origin], labels[network.destination]
    crossing = network.trips * (source != target)
    surplus = total(labels, np.maximum(network.net_inflow, 0))
    shortage = total(labels, np.maximum(-network.net_inflow, 0))
    return ClusterKpis(
        stations=np.bincount(labels),
        trips_in=total(target, crossing),
        trips_out=total(source, crossing),
        trips_within=total(source, network.trips - crossing),
        diob=np.abs(surplus - shortage),
        avg_distance_km=mean_distances_km(network, labels),
        bikes_to_move=np.minimum(surplus, shortage),
    )


def summarise(clusters: ClusterKpis) -> Kpis:
    touching = clusters.trips_in + clusters.trips_out + clusters.trips_within
    shares = np.divide(clusters.diob, touching, out=np.zeros_like(touching), where=touching > 0)
    distances = clusters.avg_distance_km[~np.isnan(clusters.avg_distance_km)]
    return Kpis(
        stations=int(clusters.stations.sum()),
        clusters=len(clusters.stations),
        trips=float((clusters.trips_out + clusters.trips_within).sum()),
        q=float(clusters.diob.sum()),
        avg_q=float(clusters.diob.mean()),
        max_q=float(clusters.diob.max()),
        apdiob_pct=100 * float(shares.mean()),
        ad_km=float(distances.mean()) if len(distances) else None,
        max_d_km=float(distances.max()) if len(distances) else None,
    )


def total_imbalance(net_inflow: Floats, labels: Ints) -> float:
    """Return Q (eq. 19): the sum over clusters of the absolute net inflow."""
    return float(np.abs(np.bincount(labels, net_inflow)).sum())


def average_distance_km(network: Network, labels: Ints) -> float:
    """Return AD (eq. 29), or 0 if no cluster has two stations with a position."""
    return average_of_means_km(network.placed_vectors, labels[network.placed], labels.max() + 1)


def mean_distances_km(network: Network, labels: Ints) -> Floats:
    """Return, for each cluster, the mean great-circle distance between two of its stations with a position."""
    return _means_km(network.placed_vectors, labels[network.placed], labels.max() + 1)


@kernel
def average_of_means_km(vectors: Floats, labels: Ints, count: int) -> float:
    """Return AD for stations that are given as unit vectors. Other kernels can call this."""
    total, known = 0.0, 0
    for mean in _means_km(vectors, labels, count):
        if not math.isnan(mean):
            total, known = total + mean, known + 1
    return total / max(known, 1)


@kernel
def _means_km(vectors: Floats, labels: Ints, count: int) -> Floats:
    first, members = group(labels, count)
    means = np.full(count, np.nan)
    for cluster in range(len(means)):
        total, pairs = 0.0, 0
        for position in range(first[cluster], first[cluster + 1]):
            for other in members[first[cluster] : position]:
                total += _angle_between(vectors, members[position], other)
                pairs += 1
        if pairs:
            means[cluster] = total / pairs * EARTH_RADIUS_KM
    return means


@inner_kernel
def _angle_between(vectors: Floats, one: int, other: int) -> float:
    squared_chord = 0.0
    for axis in range(3):
        squared_chord += (vectors[one, axis] - vectors[other, axis]) ** 2
    return _central_angle(squared_chord)
