import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netspectra import EdgeWeights, Estimate, Network
from netspectra.degrees import degree_statistics, unweighted_statistics
from netspectra.results import Moments

UNIFORM = EdgeWeights(0.5, 12**-0.5)


def spectral_summary(weights, estimate=Estimate):
    laplacian = np.diag(weights.sum(axis=1)) - weights
    spectrum = np.sort(np.linalg.eigvals(laplacian).real)
    first, second = (np.trace(np.linalg.matrix_power(laplacian, k)) / len(weights) for k in (1, 2))
    return Moments(estimate(first), estimate(second)), estimate(spectrum[1]), estimate(spectrum[-1])


def exact(value):
    return Estimate(value, value, value)


def random_weights(adjacency, directed, rng):
    draw = rng.random(adjacency.shape)
    return adjacency * (draw if directed else np.triu(draw) + np.triu(draw).T)


@pytest.mark.parametrize("nodes_known", [True, False])
@pytest.mark.parametrize(
    "graph",
    [nx.path_graph(2), nx.complete_graph(3), nx.star_graph(6), nx.karate_club_graph()],
    ids=["pair", "triangle", "star", "karate"],
)
def test_bounds_hold_on_known_graphs(graph, nodes_known):
    weights = nx.to_numpy_array(graph)
    network = Network(nodes=len(weights) if nodes_known else None, directed=False)
    found = degree_statistics(*spectral_summary(weights), network)
    degrees = weights.sum(axis=1)
    assert found.mean.value == pytest.approx(degrees.mean())
    assert found.mean_square.at_least <= np.mean(degrees**2) <= found.mean_square.at_most
    assert 0 < found.min_at_least.value <= degrees.min() + 1e-9
    assert found.max_at_most.value >= degrees.max() - 1e-9


def test_fiedler_bounds_are_tight_on_a_complete_graph():
    found = degree_statistics(*spectral_summary(1 - np.eye(5)), Network(5, directed=False))
    assert (found.min_at_least.value, found.max_at_most.value) == pytest.approx((4, 4))


@pytest.mark.parametrize("directed", [True, None])
def test_no_fiedler_bounds_unless_undirected(directed):
    found = degree_statistics(*spectral_summary(1 - np.eye(5)), Network(5, directed))
    assert found.min_at_least is found.max_at_most is None


def test_example_5_of_the_article():
    network = Network(edge_weights=EdgeWeights(0.05, 0.05 / 3**0.5))
    found = unweighted_statistics(Moments(Estimate(1.5015), Estimate(2.3514)), None, None, network)
    assert found.moments.first == Estimate(pytest.approx(30.03))
    assert found.degrees.mean_square.at_least == pytest.approx(902.07, rel=1e-3)
    assert found.degrees.mean_square.at_most == pytest.approx(930.55, rel=1e-4)


@pytest.mark.parametrize("directed", [True, False])
def test_connections_are_unbiased_and_their_intervals_hold(directed):
    rng = np.random.default_rng(0)
    adjacency = nx.to_numpy_array(nx.gnp_random_graph(20, 0.2, seed=1, directed=directed))
    truth = spectral_summary(adjacency)[0]
    network = Network(20, directed, UNIFORM)
    draws = [spectral_summary(random_weights(adjacency, directed, rng), exact) for _ in range(1500)]
    found = [unweighted_statistics(*draw, network).moments for draw in draws]
    for name in ("first", "second"):
        true, estimates = getattr(truth, name).value, [getattr(each, name) for each in found]
        assert np.mean([e.value for e in estimates]) == pytest.approx(true, rel=0.012)
        assert 0.91 < np.mean([e.low <= true <= e.high for e in estimates]) < 0.995


def test_extreme_connections_need_equal_weights():
    summary = spectral_summary(0.1 * (1 - np.eye(5)))
    equal = unweighted_statistics(*summary, Network(5, False, EdgeWeights(0.1)))
    scattered = unweighted_statistics(*summary, Network(5, False, EdgeWeights(0.1, 0.05)))
    assert equal.degrees.min_at_least.value == pytest.approx(4)
    assert scattered.degrees.min_at_least is None
    assert unweighted_statistics(*summary, Network()) is None


def test_counts_beyond_a_float_are_withheld():
    network = Network(edge_weights=EdgeWeights(1e-300, 1))
    assert unweighted_statistics(Moments(exact(1.0), exact(2.0)), None, None, network) is None


numbers = st.floats(-10, 100).map(lambda value: round(value, 6))
estimates = st.none() | st.builds(Estimate, numbers) | st.builds(Estimate, *[numbers] * 3)
networks = st.builds(
    Network,
    st.none() | st.integers(2, 50),
    st.sampled_from([None, True, False]),
    st.builds(EdgeWeights, st.floats(0.01, 10), st.floats(0, 10)),
)


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.builds(Moments, estimates, estimates), estimates, estimates, networks)
def test_any_estimates_give_consistent_degrees(moments, connectivity, radius, network):
    found = [degree_statistics(moments, connectivity, radius, network)]
    if counted := unweighted_statistics(moments, connectivity, radius, network):
        found.append(counted.degrees)
        first, second = counted.moments.first, counted.moments.second
        assert first.value <= (network.nodes or np.inf) - 1
        assert second is None or second.value >= first.value * first.value
    for degrees in found:
        ordered = [e for e in (degrees.min_at_least, degrees.mean, degrees.max_at_most) if e]
        for estimate in ordered:
            assert estimate.value >= 0
            assert estimate.low is None or 0 <= estimate.low <= estimate.value <= estimate.high
        if degrees.mean:
            assert [e.value for e in ordered] == sorted(e.value for e in ordered)
        if degrees.mean_square:
            assert 0 <= degrees.mean_square.at_least <= degrees.mean_square.at_most
