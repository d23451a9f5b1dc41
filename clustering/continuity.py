"""How one period's clusters relate to the next one's. Both label the same stations, some as ABSENT."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import coo_array, eye_array, hstack
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from bikezones.clustering.kernel import Floats, Ints
from bikezones.clustering.kpis import total_imbalance
from bikezones.clustering.similarity import ABSENT


def carry_ids(periods: Sequence[Ints] | Ints) -> list[Ints]:
    """For each period, the lasting id of each of its clusters, from 1.

    Clusters inherit ids so that the most stations keep theirs. A station idle in the period before
    counts only to break ties, with the id it last had: so an id also returns after a quiet hour.
    """
    carried = []
    last_id = np.full(len(periods[0]), ABSENT)
    was_active = np.zeros(len(periods[0]), dtype=np.bool_)
    for labels in periods:
        active = labels != ABSENT
        known = active & (last_id != ABSENT)
        votes = np.where(was_active, len(labels) + 1, 1)[known]
        ids = _match(labels[known], last_id[known], votes, int(labels.max()) + 1)
        unused = np.setdiff1d(np.arange(1, len(ids) + 1), ids)
        ids[ids == ABSENT] = unused[: (ids == ABSENT).sum()]
        carried.append(ids)
        last_id[active], was_active = ids[labels[active]], active
    return carried


def _match(clusters: Ints, old_ids: Ints, votes: Ints, count: int) -> Ints:
    columns = int(old_ids.max(initial=0)) + 1
    places = clusters.astype(np.int32), old_ids.astype(np.int32)
    overlap = coo_array((votes.astype(np.float64), places), shape=(count, columns)).tocsr()
    overlap.data += 1
    # Each cluster also gets a column of its own, worth no overlap, so that a full matching exists.
    rows, matched = min_weight_full_bipartite_matching(
        hstack([overlap, eye_array(count)], "csr"), maximize=True
    )
    ids = np.full(count, ABSENT)
    ids[rows] = np.where(matched < columns, matched, ABSENT)
    return ids


def changed_share(before: Ints, after: Ints) -> float | None:
    """Of the stations in both periods, the share whose cluster id differs."""
    common = (before != ABSENT) & (after != ABSENT)
    return float((before != after)[common].mean()) if common.any() else None


def q_on(labels: Ints, net_inflow: Floats) -> float:
    """The Q of these clusters on other flows. A station in no cluster has no truck, and adds nothing."""
    assigned = labels != ABSENT
    return total_imbalance(net_inflow[assigned], labels[assigned])
