"""Moments of large networks, on graphs from generators that the prior does not use."""

import networkx as nx
import numpy as np
import pytest
from scipy.linalg import expm
from scipy.signal import lfilter, lsim

from netspectra import EdgeWeights, Experiment, Heterogeneity, Network, Recording, Unit, identify
from netspectra.ensemble import bank, build, infer_statistics, sensor, spurs
from netspectra.ensemble.detuning import Detuning
from netspectra.ensemble.likelihood import log_likelihoods
from netspectra.ensemble.prior import Prior
from netspectra.ensemble.response import Response
from netspectra.formulas import linearise
from tests.library.networks import decays, integrated, laplacian, network_matrix

UNDIRECTED = Network(directed=False)
LEAKY = Unit([[-0.2]], [1], [1])
DAMPED = Unit([[-0.8, -1.5], [1.2, -0.6]], [1, 1.5], [1, 0.7])
TIMES = np.arange(50) * 0.2
UNITS = {
    "first order": (LEAKY, TIMES),
    "oscillator": (Unit([[0, 1], [-2, -0.2]], [0, 1], [1, 0]), np.arange(150) * 0.2),
    "discrete": (Unit([[1]], [0.08], [1], discrete=True), np.arange(50)),
    "three states": (
        Unit([[-0.5, 1, 0], [-1, -0.3, 0.5], [0, -0.4, -1]], [1, 0.5, 0.3], [1, 0.2, 0.4]),
        TIMES,
    ),
}


def weighted(graph, seed=0):
    """A Laplacian with uneven weights and a mean degree of one."""
    links = np.triu(nx.to_numpy_array(graph, weight=None), 1)
    links *= np.random.default_rng(seed).uniform(0.5, 1, links.shape)
    return laplacian(links + links.T) * len(links) / (2 * links.sum())


REGULAR = weighted(nx.random_regular_graph(10, 60, seed=1))
CAVES = weighted(nx.relaxed_caveman_graph(8, 8, 0.2, seed=1))
GRAPHS = [
    CAVES,
    weighted(nx.random_labeled_tree(60, seed=1)),
    weighted(nx.duplication_divergence_graph(70, 0.5, seed=1)),
    weighted(nx.florentine_families_graph()),
]


def infer(signals, unit=DAMPED, network=UNDIRECTED, dt=0.2, noise=None):
    return infer_statistics(Recording.from_array(signals, dt=dt), unit, network, noise=noise or {})


def table(found):
    """Rows of value, low and high."""
    moments = found.moments
    rows = moments.first, moments.second, found.algebraic_connectivity, found.spectral_radius
    return np.array([(row.value, row.low, row.high) for row in rows])


def holds(estimate, truth):
    return estimate.low <= truth <= estimate.high


def width(found):
    return found.moments.first.high / found.moments.first.low


@pytest.fixture(scope="module")
def signals():
    return decays(REGULAR, DAMPED, TIMES, runs=10, sensors=range(6), noise=1e-3)


@pytest.fixture(scope="module")
def reference(signals):
    return infer(signals[:, :1])


def test_intervals_hold_and_values_are_consistent_on_other_graphs_and_units():
    held, errors = [], []
    for seed, (graph, (unit, times)) in enumerate((g, u) for g in GRAPHS for u in UNITS.values()):
        signals = decays(graph, unit, times, runs=8, sensors=[seed % 15], noise=1e-3, seed=seed)
        found = infer(signals, unit, dt=times[1])
        value, low, high = rows = table(found).T
        assert ((low > 0) & (low <= value) & (value <= high)).all()
        assert (rows[:, 1] >= rows[:, 0] ** 2).all()
        assert value[2] < value[3]
        spectrum = np.linalg.eigvalsh(graph)
        truth = [1, np.mean(spectrum**2), spectrum[1], spectrum[-1]]
        held.append((low <= truth) & (truth <= high))
        errors.append(abs(np.log(value[0])))
    assert (np.mean(held, axis=0) >= 13 / 16).all()
    assert np.median(errors) < 0.3


def test_a_unit_of_many_states_does_not_explain_the_network_away():
    chain = np.eye(6, k=1) - np.eye(6, k=-1) - np.diag(0.3 * np.arange(1, 7))
    unit = Unit(chain, np.eye(6)[0], np.eye(6)[0])
    found = infer(decays(REGULAR, unit, TIMES, runs=10, noise=1e-4), unit)
    assert holds(found.moments.first, 1)


@pytest.mark.parametrize("link", [0.004, 0.02])
def test_a_weakly_linked_sensor_still_sees_the_network(link):
    weights = np.pad(np.diag(CAVES.diagonal()) - CAVES, (1, 0))
    weights[0, 1] = weights[1, 0] = link
    found = infer(decays(laplacian(weights), DAMPED, 2 * TIMES, runs=10, noise=1e-6), dt=0.4)
    assert holds(found.moments.first, weights.sum(axis=1).mean())


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("seed", [0, 1])
def test_a_weak_link_under_noise_is_not_surely_a_weak_network(seed, directed):
    graph = laplacian(on_a_spur(CAVES, [0.03], directed=directed))
    signals = decays(graph, DAMPED, 2 * TIMES, runs=10, noise=1e-2, seed=seed)
    found = infer(signals, network=Network(directed=directed), dt=0.4)
    assert holds(found.moments.first, graph.trace() / len(graph))
    assert holds(found.moments.second, (graph @ graph).trace() / len(graph))
    assert "far stronger" in found.assumption


@pytest.mark.parametrize("unit", UNITS)
def test_a_well_linked_sensor_rules_out_a_far_stronger_network(unit):
    unit, times = UNITS[unit]
    found = infer(decays(REGULAR, unit, times, runs=10, noise=1e-3), unit, dt=times[1])
    assert "far stronger" not in found.assumption
    assert found.moments.first.high < 3


def on_a_spur(graph, links, *, directed):
    """The weights with new nodes in a row; the last is node 0."""
    weights = np.diag(graph.diagonal()) - graph
    for link in links:
        weights = np.pad(weights, (1, 0))
        weights[0, 1], weights[1, 0] = link, 0 if directed else link
    return weights


@pytest.mark.parametrize("links", [[0.03], [0.05, 0.02]])
def test_a_sensor_on_a_spur_sees_the_network_behind_it(links):
    rng = np.random.default_rng(0)
    heard = nx.to_numpy_array(nx.random_k_out_graph(80, 25, 2.0, self_loops=False, seed=0)) > 0
    graph = laplacian(heard * rng.uniform(0, 0.1, heard.shape))
    weights = on_a_spur(graph, links, directed=True)
    signals = decays(laplacian(weights), DAMPED, 2 * TIMES, runs=10)
    first = infer(signals, network=Network(directed=True), dt=0.4).moments.first
    assert holds(first, weights.sum(axis=1).mean())
    assert first.value == pytest.approx(weights.sum(axis=1).mean(), rel=0.4)


def test_intervals_allow_for_what_lies_downstream_in_a_sparse_directed_graph():
    held, said = [], []
    for seed in range(10):
        graph = nx.scale_free_graph(90, 0.15, 0.7, 0.15, 1, 1, seed=seed)
        links = (nx.to_numpy_array(graph) > 0) * (1 - np.eye(90))
        rng = np.random.default_rng(seed)
        links *= rng.random(links.shape)
        node = rng.choice(np.flatnonzero(links.any(axis=1)))
        graph = laplacian(links / links.sum(axis=1).mean())
        signals = decays(graph, DAMPED, 2 * TIMES, runs=10, sensors=[node], noise=1e-3, seed=seed)
        found = infer(signals, network=Network(directed=True), dt=0.4)
        held.append(holds(found.moments.first, 1))
        said.append("downstream" in found.assumption)
    assert sum(held) >= 8
    assert sum(said) >= 8


@pytest.mark.parametrize("seed", [0, 3, 10])
def test_a_sensor_on_a_hub_does_not_lead_the_search_to_even_graphs(seed):
    rng = np.random.default_rng(seed)
    heard = (rng.random((80, 80)) < rng.random((80, 1)) ** 2) * (1 - np.eye(80))
    graph = laplacian(heard * rng.uniform(0, 0.04, heard.shape))
    signals = decays(graph, DAMPED, 2 * TIMES, runs=10, sensors=[graph.diagonal().argmax()])
    found = infer(signals, network=Network(edge_weights=EdgeWeights(0.02, 0.012)), dt=0.4)
    assert holds(found.moments.first, graph.diagonal().mean())


@pytest.mark.parametrize("seed", [10, 46])
def test_a_few_values_are_not_the_network_if_its_links_are_too_weak_for_that(seed):
    rng = np.random.default_rng(seed)
    heard = (rng.random((80, 80)) < 0.4) * (1 - np.eye(80))
    graph = laplacian(heard * rng.uniform(0, 0.1, heard.shape))
    signals = decays(graph, DAMPED, 2 * TIMES, runs=10, noise=1e-2)
    result = identify(
        signals, DAMPED, dt=0.4, network=Network(edge_weights=EdgeWeights(0.05, 0.03))
    )
    assert result.diagnostics.moments_basis == "graph_prior"
    assert holds(result.moments.first, graph.diagonal().mean())


def nonlinear_decays(formula, loss, seed):
    """One sensor's runs on a dense graph, their unit, and the graph's connectivity."""
    graph = weighted(nx.gnp_random_graph(70, 0.4, seed=seed), seed)
    start = np.random.default_rng(seed).uniform(-0.6, 0.6, (70, 10))
    signals = integrated(lambda x: loss(x) - graph @ x, start, 3 * TIMES[:40])[0][:, None]
    return signals, linearise(["x"], [formula], ["1"], "x", [0]), np.linalg.eigvalsh(graph)[1]


@pytest.mark.parametrize("seed", [0, 5])
def test_the_tail_of_a_nonlinear_decay_corrects_a_connectivity_that_is_too_low(seed):
    signals, unit, truth = nonlinear_decays("-0.6*sin(x)", lambda x: -0.6 * np.sin(x), seed)
    network = Network(70, directed=False)
    alone = infer(signals, unit, network, dt=0.6).algebraic_connectivity
    found = identify(signals, unit, dt=0.6, network=network).algebraic_connectivity
    assert abs(found.value - truth) < abs(alone.value - truth) / 2


@pytest.mark.parametrize("seed", [14, 15])
def test_the_harmonic_of_a_faint_common_motion_is_no_eigenvalue(seed):
    signals, unit, truth = nonlinear_decays("0.3*x**2 - 0.4*x", lambda x: (0.3 * x - 0.4) * x, seed)
    result = identify(signals, unit, dt=0.6, network=Network(70, directed=False))
    assert holds(result.algebraic_connectivity, truth)


def test_units_released_from_rest_need_no_random_speed():
    unit, times = UNITS["oscillator"]
    start = np.kron(np.random.default_rng(0).standard_normal((len(REGULAR), 10)), [[1], [0]])
    rates, vectors = np.linalg.eig(network_matrix(REGULAR, unit))
    runs = (vectors[0] * np.exp(np.outer(times, rates))) @ np.linalg.solve(vectors, start)
    signals = runs.real.T[:, None] + 1e-3 * np.random.default_rng(1).standard_normal((10, 1, 150))
    found = infer(signals, unit)
    assert holds(found.moments.first, 1)
    assert width(found) < 4


def test_more_sensors_narrow_the_interval(signals, reference):
    found = infer(signals)
    assert holds(found.moments.first, 1)
    assert width(found) < width(reference) ** 0.85


def test_a_copied_channel_adds_nothing(signals, reference):
    found = infer(signals[:, [0, 0, 0]] * np.array([[1], [-3], [0.5]]))
    np.testing.assert_allclose(table(found), table(reference), rtol=1e-3)


def test_basis_and_units_do_not_matter(signals, reference):
    basis, faster = np.array([[30, 1], [-2, 0.5]]), 1e3
    inverse = np.linalg.inv(basis)
    unit = Unit(faster * basis @ DAMPED.A @ inverse, faster * basis @ DAMPED.B, DAMPED.C @ inverse)
    found = infer(7 - 1e-4 * signals[:, :1], unit, dt=0.2 / faster)
    np.testing.assert_allclose(table(found), table(reference), rtol=1e-3)


def test_units_and_order_do_not_matter_on_a_spur():
    weights = on_a_spur(CAVES, [0.05], directed=False)
    signals = decays(laplacian(weights), DAMPED, TIMES, runs=10, noise=1e-6)
    faster = Unit(60 * DAMPED.A, 60 * DAMPED.B, DAMPED.C)
    found = infer(3 - 0.1 * signals[::-1], faster, dt=0.2 / 60)
    np.testing.assert_allclose(table(found), table(infer(signals)), rtol=1e-3)


def test_order_of_channels_and_experiments_does_not_matter(signals):
    forward, backward = infer(signals[:, :2]), infer(signals[::-1, 1::-1])
    np.testing.assert_allclose(table(forward), table(backward), rtol=1e-3)


def test_what_the_request_states_is_used(signals):
    links = -REGULAR[REGULAR < 0]
    stated = Network(60, False, EdgeWeights(links.mean(), links.std()))
    told = [infer(signals[:, [k]], network=stated) for k in range(6)]
    untold = [infer(signals[:, [k]]) for k in range(6)]
    assert all(holds(found.moments.first, 1) for found in told)
    assert np.median([width(a) / width(b) for a, b in zip(told, untold, strict=True)]) < 0.95


def test_gaps_and_unequal_runs_are_taken_as_they_are(signals):
    rng, runs = np.random.default_rng(0), []
    for index, run in enumerate(signals[:, 0]):
        values = np.where(rng.random(len(run)) < 0.03, np.nan, run * 2.0 ** (index % 4))
        runs.append(Experiment({"x": values[: 50 - 2 * index]}, dt=0.2))
    found = infer_statistics(Recording(runs), DAMPED, UNDIRECTED, noise={})
    assert holds(found.moments.first, 1)
    assert width(found) < 4


@pytest.mark.parametrize("stated", [None, Heterogeneity("independent", 0.15)])
def test_unlike_units_are_not_taken_for_hubs(stated):
    blocks = np.kron(np.eye(len(REGULAR)), np.ones((2, 2)))
    scatter = blocks * np.random.default_rng(0).normal(0, 0.15, blocks.shape)
    matrix = network_matrix(REGULAR, DAMPED) + scatter
    signals = decays(REGULAR, DAMPED, TIMES, runs=10, matrix=matrix)
    found = infer(signals, network=Network(directed=False, heterogeneity=stated))
    assert holds(found.moments.first, 1)
    assert found.spectral_radius.value < 2 * np.linalg.eigvalsh(REGULAR)[-1]


def test_a_sensor_on_an_odd_unit_is_not_taken_for_a_hub():
    rng = np.random.default_rng(2)
    matrix = network_matrix(REGULAR, DAMPED)
    matrix += np.kron(np.eye(len(REGULAR)), np.ones((2, 2))) * rng.normal(0, 0.03, matrix.shape)
    matrix[:2, :2] += rng.normal(0, 0.25, (2, 2))
    signals = decays(REGULAR, DAMPED, TIMES, runs=10, matrix=matrix, noise=1e-4)
    network = Network(directed=False, heterogeneity=Heterogeneity("independent", 0.15))
    assert holds(infer(signals, network=network).moments.first, 1)


@pytest.mark.parametrize("discrete", [False, True])
def test_a_detuned_response_is_the_response_through_that_filter(discrete):
    unit = (
        Unit([[0.7, -0.4], [0.3, 0.6]], [0.2, 0.1], [1, 0.5], discrete=True) if discrete else DAMPED
    )
    response, time, scales = (
        Response(unit, 1.0 if discrete else 0.2),
        np.arange(30.0),
        np.zeros(1, int),
    )
    tuned = response.balanced_basis(0.5, time)
    detuning = Detuning.of(response, tuned, 0.5, 0.02)
    plain, detuned = (
        response.coefficients(scales, time, basis)[0, 0, :, 0, 0]
        for basis in (tuned, detuning.basis(np.ones(1), 0.5))
    )
    own = np.poly(response.closed_loops(np.array(0.5)))
    changed = own + np.append(0, detuning.changes[0])
    if discrete:
        expected = lfilter(own, changed, plain)
    else:
        fine = np.arange(2901) / 100
        finely = response.coefficients(scales, fine, tuned)[0, 0, :, 0, 0]
        expected = lsim((own, changed), finely, fine)[1][::100]
    assert abs(detuned - expected).max() < 1e-3 * abs(detuned - plain).max()


@pytest.mark.parametrize("bend", [lambda y: np.expm1(0.2 * y), lambda y: np.tanh(0.25 * y)])
def test_bent_readings_are_brought_nearer_to_the_linear_ones(bend, monkeypatch):
    unit, used = Unit([[-0.5]], [1], [1], equilibrium=[0]), []

    def watched(*arguments):
        used.append(arguments[4][0].block.values)
        return log_likelihoods(*arguments)

    monkeypatch.setattr(sensor, "log_likelihoods", watched)
    shares = []
    for linear in decays(REGULAR, unit, 2 * TIMES, runs=10, sensors=range(4)).swapaxes(0, 1):
        infer(bend(linear)[:, None], unit, dt=0.4)
        before, after = (
            np.sqrt(1 - np.corrcoef(read.ravel(), linear.ravel())[0, 1] ** 2)
            for read in (bend(linear), used[-1].T)
        )
        shares.append(after / before)
    assert np.mean(shares) < 0.75


def test_hubs_get_no_favour_where_stray_units_could_pass_for_them():
    def share_of_hubs(heterogeneity):
        shipped, network = bank.load_bank(), Network(directed=False, heterogeneity=heterogeneity)
        prior = Prior.given(shipped, network, 1.0, nonlinear=False)
        hubs = shipped.traits[prior.entries, bank.Trait.FIRST_MOMENT] < -np.log(6)
        return np.average(hubs, weights=np.exp(prior.log_weights))

    assert share_of_hubs(Heterogeneity("independent", 0.1)) < share_of_hubs(None) / 2


def test_a_unit_measured_on_one_node_widens_the_interval():
    signals = decays(REGULAR, LEAKY, TIMES, runs=10, noise=1e-4)
    measured = Unit([[-0.6]], [1], [1])
    network = Network(directed=False, heterogeneity=Heterogeneity("measured_unit", 0.3))
    assert holds(infer(signals, measured, network).moments.first, 1)


@pytest.mark.parametrize(
    "kind", ["noise", "constant", "uncoupled", "same start", "one node displaced", "other unit"]
)
def test_data_that_cannot_answer_gets_none(kind, signals):
    rng = np.random.default_rng(0)
    clean = decays(REGULAR, DAMPED, TIMES, runs=1)
    matrix = np.kron(np.eye(2), DAMPED.A)
    unusable = {
        "noise": lambda: rng.standard_normal((10, 1, 50)),
        "constant": lambda: np.ones((10, 1, 50)),
        "uncoupled": lambda: decays(np.eye(2), DAMPED, TIMES, runs=10, matrix=matrix, noise=1e-3),
        "same start": lambda: clean + 1e-4 * rng.standard_normal((10, 1, 50)),
        "one node displaced": lambda: displaced(rng),
        "other unit": lambda: np.sin(9 * TIMES + rng.uniform(0, 6, (10, 1, 1))) + signals[:, :1],
    }
    assert infer(unusable[kind](), noise={"s0": 1e-3}) is None


def displaced(rng):
    rates, vectors = np.linalg.eig(network_matrix(REGULAR, DAMPED))
    starts = np.linalg.inv(vectors)[:, :2] @ rng.standard_normal((2, 10))
    runs = ((vectors[0] * np.exp(np.outer(TIMES, rates))) @ starts).real.T[:, None]
    return runs + 1e-5 * rng.standard_normal(runs.shape)


def test_a_result_says_that_it_rests_on_the_prior(signals):
    result = identify(Recording.from_array(signals[:, :1], dt=0.2), DAMPED, network=UNDIRECTED)
    assert result.diagnostics.moments_basis == "graph_prior"
    assert "downstream" not in result.diagnostics.moments_assume
    assert "graph_assumed" in [warning.code for warning in result.warnings]
    assert holds(result.degrees.mean, 1)


@pytest.mark.parametrize("directed", [False, True])
def test_the_bank_is_what_its_script_builds(directed):
    shipped = bank.load_bank()
    stored = shipped.general if directed else shipped.symmetric
    traits = shipped.traits[shipped.directed == directed]
    last = build.GRAPHS[directed]
    for graphs, from_end in ((range(12), False), (range(last - 12, last), True)):
        drawn = [build.entries(index, directed=directed) for index in graphs]
        elements, rows = (np.concatenate(part) for part in zip(*drawn, strict=True))
        where = slice(-len(rows), None) if from_end else slice(len(rows))
        np.testing.assert_allclose(stored[where], bank.HESSENBERG_STEPS * elements, atol=1)
        np.testing.assert_allclose(traits[where], rows, atol=1 / bank.TRAIT_STEPS)


def covariance(matrix, node):
    motions = np.array([expm(-matrix * time)[:, node] for time in (0, 0.1, 0.3, 1)])
    return motions @ motions.T


def unmapped(hessenberg, graph):
    """The small matrix that stands for the graph's transposed Laplacian."""
    radius = abs(np.linalg.eigvals(graph)).max()
    denominator = (1 + bank.POLE) * np.eye(bank.DEPTH) - bank.POLE * hessenberg
    return radius * np.linalg.solve(denominator, hessenberg)


def test_an_entry_moves_as_its_graph_does():
    weights = np.random.default_rng(0).random((40, 40)) ** 4 * (1 - np.eye(40))
    hessenberg = build.summarise(weights, np.array([3]))[0][0]
    graph = laplacian(weights)
    small = unmapped(hessenberg, graph)
    np.testing.assert_allclose(covariance(small, 0), covariance(graph.T, 3), atol=1e-6)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("links", [[0.4], [1.5, 0.2]])
def test_an_entry_with_a_spur_is_the_graph_with_that_spur(links, directed):
    weights = np.random.default_rng(0).random((40, 40)) ** 4 * (1 - np.eye(40))
    graph = laplacian(weights if directed else (weights + weights.T) / 2)
    radius = abs(np.linalg.eigvals(graph)).max()
    matrices, traits = build.summarise(on_a_spur(graph, [], directed=directed), np.array([0]))
    for link in links:
        added = np.array([link / radius]), np.array([directed])
        matrices, traits = spurs.hung(matrices, *added), spurs.traits_with(traits, *added)
    grown = laplacian(on_a_spur(graph, links, directed=directed))
    small = unmapped(matrices[0], graph)
    np.testing.assert_allclose(covariance(small, 0), covariance(grown.T, 0), atol=1e-6)
    first, root, connectivity = radius * np.exp(traits[0, :3])
    assert first == pytest.approx(np.trace(grown) / len(grown))
    assert root**2 == pytest.approx(np.trace(grown @ grown) / len(grown))
    assert connectivity == pytest.approx(np.sort(np.linalg.eigvals(grown).real)[1], rel=0.15)
