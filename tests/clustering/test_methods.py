import doctest
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bikezones.clustering
from bikezones.clustering import Parameters, annealing, cluster
from bikezones.clustering.bounds import Bounds, feasible_bounds
from bikezones.clustering.continuity import carry_ids, changed_share, q_on
from bikezones.clustering.network import number_stations
from bikezones.clustering.plane import lay_out
from bikezones.clustering.solve import shared_baseline, solve
from tests.clustering import naive

METHODS = ["mfua-compact", "mfua", "exact", "kmeans"]


def grid(count):
    return {n: (48 + n // 10 / 200, 11 + n % 10 / 150) for n in range(count)}


def ring(count):
    return [(n, (n + 1) % count, 1 + n * n % 5) for n in range(count)]


EDGE_CASES = {
    "one trip": ([(0, 1, 1)], grid(2), (20, 40), [2], False),
    "one round trip": ([(0, 0, 1)], grid(1), (20, 40), [1], False),
    "round trips only": ([(n, n, 2) for n in range(60)], grid(60), (20, 40), None, True),
    "disconnected": ([(n, n + 30, 1 + n % 3) for n in range(30)], grid(60), (20, 40), None, True),
    "one point": (ring(60), dict.fromkeys(range(60), (48.0, 11.0)), (20, 40), None, True),
    "far outlier": (ring(60), grid(60) | {7: (48.5, 11.9)}, (20, 40), None, True),
    "one position": (ring(60), grid(1), (20, 40), None, True),
    "across the date line": (
        ring(60),
        {n: (-17, (n / 500 + 359.95) % 360 - 180) for n in range(60)},
        (20, 40),
        None,
        True,
    ),
    "no count fits": (ring(35), grid(35), (20, 30), [17, 18], False),
    "equal bounds": (ring(60), grid(60), (20, 20), [20, 20, 20], True),
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("case", EDGE_CASES)
def test_edge_cases_give_valid_clusters(case, method):
    flows, positions, (low, high), sizes, bounds_met = EDGE_CASES[case]
    result = cluster(flows, positions, Parameters(method=method, min_size=low, max_size=high))
    found = sorted(np.bincount(list(result.assignments.values())))
    assert set(result.assignments) == {station for flow in flows for station in flow[:2]}
    assert found == sizes if sizes else len(found) == 2 and low <= found[0] <= found[1] <= high
    assert result.bounds_met == bounds_met
    if method in ("mfua-compact", "exact") and case not in ("disconnected", "one trip"):
        assert result.kpis.q == 0


@given(naive.networks(60, placed_shares=(0.3, 0.8, 1)), naive.size_bounds, st.sampled_from([1, 1.1, 1.5]))
def test_compact_keeps_the_bounds_and_the_budget_and_never_loses_to_kmeans(network, sizes, spread):
    options = {"min_size": sizes[0], "max_size": sizes[1], "spread": spread, "effort": 0.1}
    compact, geographic = (
        solve(network, Parameters(method=m, **options)) for m in ("mfua-compact", "kmeans")
    )
    bounds = feasible_bounds(network.stations, *sizes)
    for found in map(np.bincount, (compact.labels, geographic.labels)):
        assert len(found) == bounds.clusters
        assert bounds.smallest <= found.min() <= found.max() <= bounds.largest
    assert naive.q(network, compact.labels) <= naive.q(network, geographic.labels)
    widths = [np.mean(naive.mean_distances(network, s.labels) or [0]) for s in (compact, geographic)]
    assert widths[0] <= spread * widths[1] + 1e-9


@given(naive.networks(20, placed_shares=(1,)), st.booleans(), st.sampled_from([0.0, 3.0]), st.integers(0, 99))
def test_the_predicted_cost_of_a_relocation_or_swap_equals_recomputation(network, is_kmeans, softness, seed):
    random = np.random.default_rng(seed)
    plane, labels, bias = (
        lay_out(network, 1, random),
        random.integers(0, 3, network.stations),
        random.normal(0, 1, 3),
    )
    objective = annealing.Objective(Bounds(3, 1, 99), is_kmeans, 0.7, softness)

    def cost():
        total = 0
        for c in range(3):
            points, net = plane.points_km[labels == c], abs(plane.nodes.sums[labels == c, 1].sum() + bias[c])
            squares = ((points - points.mean(axis=0)) ** 2).sum() if len(points) > 1 else 0
            total += squares if is_kmeans else np.sqrt(squares / max(len(points) - 1, 1))
            total += 0.7 * (net if net >= softness else net**2 / (2 * softness) + softness / 2)
        return total

    clusters = annealing.clusters_of(plane.nodes, labels, 3)._replace(bias=bias)
    annealing.measure_widths(clusters, objective)
    for (a, b), is_swap in zip(random.integers(0, network.stations, (20, 2)), [0, 1] * 10, strict=True):
        if (source := labels[a]) != (target := labels[b]):
            moved, before = tuple(plane.nodes.sums[a] - is_swap * plane.nodes.sums[b]), cost()
            predicted = annealing.cost_of_move(clusters, objective, source, target, moved)
            annealing.apply_move(clusters, source, target, moved, predicted)
            labels[a], labels[b] = target, source if is_swap else target
            assert predicted.cost == pytest.approx(cost() - before, abs=1e-6)


@settings(max_examples=25)
@given(naive.networks(8, placed_shares=(0,)), st.sampled_from([(2, 3), (3, 4), (2, 2), (4, 4)]))
def test_exact_equals_brute_force(network, sizes):
    bounds = feasible_bounds(network.stations, *sizes)
    every = (
        (0, *labels)
        for labels in product(range(bounds.clusters), repeat=network.stations - 1)
        if all(bounds.smallest <= (0, *labels).count(c) <= bounds.largest for c in range(bounds.clusters))
    )
    solution = solve(network, Parameters(method="exact", min_size=sizes[0], max_size=sizes[1]))
    assert (solution.kpis.q, solution.gap) == (min(naive.q(network, labels) for labels in every), 0)


def test_exact_reports_its_gap_when_time_runs_out_and_refuses_large_periods():
    random = np.random.default_rng(0)
    flows = [(n, n + 1, int(random.integers(1, 10**5))) for n in range(199)]
    result = cluster(flows, parameters=Parameters(method="exact", min_size=5, max_size=5, time_limit=0.01))
    assert 0 < result.gap <= 1
    assert "time limit" in result.warnings[0]
    with pytest.raises(ValueError, match="at most 300 stations"):
        cluster(ring(301), parameters=Parameters(method="exact"))


def test_spread_decides_between_tight_and_balanced():
    # Four stations in a row, 1 km apart: the left two only send, and the right two only receive.
    flows, positions = [(0, 2, 5), (1, 3, 5)], {n: (0, 10 + n / 111.195) for n in range(4)}
    tight, balanced = (
        cluster(flows, positions, Parameters(min_size=2, max_size=2, spread=s)) for s in (1.9, 2.1)
    )
    assert (tight.kpis.q, round(tight.kpis.ad_km, 3)) == (20, 1)
    assert (balanced.kpis.q, round(balanced.kpis.ad_km, 3)) == (0, 2)


def test_an_hour_without_imbalance_gets_clusters_no_wider_than_kmeans():
    flows = [(n, n, 1) for n in range(100)]
    compact, geographic = (
        cluster(flows, grid(100), Parameters(method=m, spread=3)) for m in ("mfua-compact", "kmeans")
    )
    assert compact.kpis.ad_km <= geographic.kpis.ad_km


def test_two_towns_share_no_cluster():
    positions = {n: (lat + 0.4 * (n >= 22), lon) for n, (lat, lon) in grid(122).items()}
    found = cluster(ring(122), positions, Parameters(method="kmeans")).assignments
    assert not {found[n] for n in range(22)} & {found[n] for n in range(22, 122)}


@pytest.mark.parametrize("method", ["mfua-compact", "kmeans"])
def test_a_station_without_a_position_joins_one_it_exchanges_trips_with(method):
    unplaced = [(f"stray {n}", 7 * n, 2) for n in range(14)] + [
        ("further", "stray 3", 1),
        ("alone", "together", 1),
    ]
    found = cluster(ring(100) + unplaced, grid(100), Parameters(method=method)).assignments
    assert all(found[a] == found[b] for a, b, _ in unplaced)


def test_without_positions_mfua_runs_and_says_so():
    result = cluster(ring(60))
    assert (result.method, result.kpis.ad_km) == ("mfua", None)
    assert "no station has a position" in result.warnings[0]


def test_results_do_not_depend_on_threads_or_the_order_of_flows():
    with ThreadPoolExecutor(4) as pool:
        results = list(
            pool.map(lambda step: cluster(ring(150)[::step], grid(150)).assignments, [1, -1, 1, -1])
        )
    assert all(result == results[0] for result in results)


def test_ids_follow_the_largest_overlap():
    # The middle period lacks the last two stations and has one cluster fewer.
    periods = np.array([[0, 0, 0, 1, 1, 2, 2], [1, 1, 0, 0, 0, -1, -1], [2, 2, 2, 0, 0, 1, 1]])
    assert [ids.tolist() for ids in carry_ids(periods)] == [[1, 2, 3], [2, 1], [2, 3, 1]]
    assert changed_share(np.array([1, 1, 1, 2, 2, 3]), np.array([1, 1, 2, 2, 2, -1])) == 0.2
    assert q_on(np.array([1, 1, 2, -1]), np.array([4.0, -1, -5, 2])) == 8


def test_the_docstring_example_works_and_imports_no_pipeline_library():
    assert doctest.testmod(bikezones.clustering) == (0, 2)
    script = "import sys, bikezones.clustering; print({'prefect', 'duckdb', 'great_expectations'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"


@pytest.mark.parametrize(
    ("flows", "positions"),
    [([], None), ([(0, 1, -1)], None), ([(0, 1, np.nan)], None), ([(0, 1, 1)], {0: (120, 30)})],
)
def test_unusable_input_is_refused(flows, positions):
    with pytest.raises(ValueError, match=r"flow|Positions"):
        cluster(flows, positions)


def test_compact_still_lowers_q_when_clusters_of_one_station_are_allowed():
    flows = [(*pair, 1) for pair in np.random.default_rng(0).integers(0, 200, (2000, 2)).tolist()]
    loose = {"min_size": 1, "max_size": 40, "clusters": 10}
    compact, geographic = (
        cluster(flows, grid(200), Parameters(method=m, **loose)) for m in ("mfua-compact", "kmeans")
    )
    assert compact.kpis.q < geographic.kpis.q / 4


def test_a_baseline_drawn_for_other_flows_gives_the_same_clusters():
    morning = number_stations(ring(90), grid(90))[1]
    evening = number_stations([(n, n * 7 % 90, 1 + n % 4) for n in range(90)], grid(90))[1]
    baseline = shared_baseline(morning, Parameters())
    for network in (evening, morning):
        assert (solve(network, Parameters(), baseline).labels == solve(network, Parameters()).labels).all()
