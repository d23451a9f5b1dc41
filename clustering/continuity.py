"""Keep cluster ids stable from one period to the next, and measure how the clusters change.

Every period has one label per station, in the same order. A station without trips has the label ABSENT.
"""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import coo_array, eye_array, hstack
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from bikezones.clustering.kernel import Floats, Ints
from bikezones.clustering.kpis import total_imbalance
from bikezones.clustering.similarity import ABSENT


def carry_ids(periods: Sequence[Ints] | Ints) -> list[Ints]:
    """Return, for each period, an array that maps its cluster labels to stable ids, which start at 1.

    Clusters inherit the previous period's ids so that as many stations as possible keep their id. A station
    that had no trips in the previous period only breaks ties, with the last id that it had. So an id can also
    return after a quiet hour.
    """
    carried = []
    last_id = np.full(len(periods[0]), ABSENT)
    was_active = np.zeros(len(periods[0]), dtype=np.bool_)
    for labels in periods:
        active = labels != ABSENT
        known = active & (last_id != ABSENT)
        votes = np.where(was_active, len(labels) + 1, 1)[known]
        ids = _inherit_ids(labels[known], last_id[known], votes, int(labels.max()) + 1)
        unused = np.setdiff1d(np.arange(1, len(ids) + 1), ids)
        ids[ids == ABSENT] = unused[: (ids == ABSENT).sum()]
        carried.append(ids)
        last_id[active], was_active = ids[labels[active]], active
    return carried


def _inherit_ids(clusters: Ints, old_ids: Ints, votes: Ints, count: int) -> Ints:
    """Return the old id of each cluster, or ABSENT, by a maximum-weight matching on the stations' votes."""
    columns = int(old_ids.max(initial=0)) + 1
    places = clusters.astype(np.int32), old_ids.astype(np.int32)
    overlap = coo_array((votes.astype(np.float64), places), shape=(count, columns)).tocsr()
    overlap.data += 1
    # Each cluster also gets a dummy column that means "no old id", so that a full matching always exists.
    rows, matched = min_weight_full_bipartite_matching(
        hstack([overlap, eye_array(count)], "csr"), maximize=True
    )
    ids = np.full(count, ABSENT)
    ids[rows] = np.where(matched < columns, matched, ABSENT)
    return ids


def changed_share(before: Ints, after: Ints) -> float | None:
    """Return the share of stations whose cluster id changed, among those that are in both periods."""
    common = (before != ABSENT) & (after != ABSENT)
    return float((before != after)[common].mean()) if common.any() else None


def q_on(labels: Ints, net_inflow: Floats) -> float:
    """Return the Q that these clusters have with the given net inflows. Stations in no cluster are ignored."""
    assigned = labels != ABSENT
    return total_imbalance(net_inflow[assigned], labels[assigned])
