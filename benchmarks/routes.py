"""Compare the dispatcher's routes with the best possible ones, on small synthetic zones."""

from collections.abc import Iterator
from statistics import fmean

import numpy as np

from benchmarks.common import print_table
from bikezones.trucks.dispatcher import Start
from tests.trucks.naive import RouteOracle, small_zone


def route_optimality() -> Iterator[list[object]]:
    for stations, capacity in ((4, 20), (5, 10), (6, 5)):
        optimality_gaps = []
        for seed in range(20):
            dispatcher, stock = small_zone(stations, capacity, seed)
            oracle, load = RouteOracle(dispatcher, stock), seed % capacity
            route = dispatcher.route(stock, 0, np.arange(stations), Start(0, None, load), np.inf)
            if (optimum := oracle.optimum(load)) > 0:
                optimality_gaps.append(1 - oracle.of_route(route) / optimum)
        yield [stations, capacity, f"{fmean(optimality_gaps):.2%}", f"{max(optimality_gaps):.2%}"]


if __name__ == "__main__":
    print_table("Routes", ["Stations", "Truck holds", "Mean gap", "Worst gap"], route_optimality())
