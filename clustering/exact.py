"""The `exact` method: solve the paper's mixed-integer program (eqs. 8 to 17) with the HiGHS solver.

The constraints use the definition of Q in eq. 19.
"""

import math
import threading
from typing import Any

import numpy as np

from bikezones.clustering.bounds import Bounds
from bikezones.clustering.kernel import Ints
from bikezones.clustering.kpis import total_imbalance
from bikezones.clustering.network import Network

MAX_STATIONS = 300

# HiGHS has one scheduler per process, so only one model is solved at a time. This also stops models from
# competing for the CPU during their time limit.
_ONE_AT_A_TIME = threading.Lock()


class TooLargeError(ValueError):
    pass


def exact(network: Network, bounds: Bounds, start: Ints, time_limit: float) -> tuple[Ints, float]:
    """Solve from the warm start `start`. Return the labels and the relative gap, (Q - lower bound) / Q.

    The number of clusters is fixed, so every y_c of the paper is 1 and eqs. 13 and 16 are not needed.
    """
    net = network.net_inflow
    if network.stations > MAX_STATIONS:
        raise TooLargeError(
            f"The exact method takes at most {MAX_STATIONS} stations a period, and one has {network.stations:,}. "
            "Use mfua or mfua-compact."
        )
    start_q = total_imbalance(net, start)
    if start_q == 0:
        return start, 0.0
    # Imported here, so that the other methods do not wait for it or conflict with another copy of HiGHS.
    import highspy

    with _ONE_AT_A_TIME:
        model: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        for option, value in {
            "output_flag": False,
            "time_limit": float(time_limit),
            "mip_rel_gap": 0.0,
        }.items():
            model.setOptionValue(option, value)
        is_whole = bool((net == np.round(net)).all())
        if is_whole:  # Surpluses equal shortages, so Q is even, and a gap below 2 proves the optimum.
            model.setOptionValue("mip_abs_gap", 1.99)
        _formulate(model, net.tolist(), bounds)
        known = highspy.HighsSolution()
        known.col_value = [*np.eye(bounds.clusters)[start].ravel(), *np.abs(np.bincount(start, net))]
        model.setSolution(known)
        model.run()
        values, lower_bound = model.getSolution().col_value, max(model.getInfo().mip_dual_bound, 0.0)
        is_feasible = model.getInfo().primal_solution_status == int(highspy.kSolutionStatusFeasible)
    labels = start
    if is_feasible:
        labels = np.reshape(values[: len(net) * bounds.clusters], (len(net), -1)).argmax(axis=1)
    if is_whole:
        lower_bound = 2 * math.ceil(lower_bound / 2 - 1e-6)
    q = total_imbalance(net, labels)
    return labels, max(1 - lower_bound / q, 0.0) if q else 0.0


def _formulate(model: Any, net: list[float], bounds: Bounds) -> None:
    x = model.addBinaries(len(net), bounds.clusters)  # Eq. 15.
    z = model.addVariables(bounds.clusters, lb=0, obj=1)  # Eqs. 8 and 17.
    for station in range(len(net)):
        model.addConstr(model.qsum(x[station, :]) == 1)  # Eq. 9.
    for cluster in range(bounds.clusters):
        balance = model.qsum(inflow * x[station, cluster] for station, inflow in enumerate(net))
        model.addConstr(balance <= z[cluster])  # Eq. 10.
        model.addConstr(-balance <= z[cluster])  # Eq. 11.
        model.addConstr(model.qsum(x[:, cluster]) <= bounds.largest)  # Eq. 12.
        model.addConstr(model.qsum(x[:, cluster]) >= bounds.smallest)  # Eq. 14.
