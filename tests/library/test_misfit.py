"""Data that cannot answer, and models that are a little or wholly wrong."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import block_diag, expm
from scipy.signal import lfilter

from netspectra import Heterogeneity, Network, Unit, identify
from netspectra.caveats import Code
from netspectra.direct_fit.plausibility import ends_of_steep_row
from netspectra.direct_fit.spectrum import Line
from netspectra.formulas import linearise
from netspectra.simulation import preset
from tests.library.networks import (
    CHAIN,
    SPRING,
    assert_finds,
    chain,
    codes,
    decays,
    integrated,
    laplacian,
    misses,
    network_matrix,
    resolved,
)

TIMES = 0.2 * np.arange(250)
GOOD = decays(CHAIN, SPRING, TIMES, noise=2e-3)
NOISE = np.random.default_rng(0).standard_normal(GOOD.shape)


def spring(stiffness, damping=0.08):
    return Unit([[0, 1], [-stiffness, -damping]], [0, 1], [1, 0])


HOPELESS = {
    "white noise": (NOISE, SPRING, 0.2, "no_signal"),
    "a constant": (np.full_like(GOOD, 7), SPRING, 0.2, "no_signal"),
    "sparse spikes": (5.0 * (NOISE > 2.2), SPRING, 0.2, "no_signal"),
    "a random walk": (NOISE.cumsum(axis=2), SPRING, 0.2, "model_mismatch"),
    "too slow for the unit": (GOOD[..., ::12], SPRING, 2.4, "aliasing"),
    "too slow for the network": (decays(CHAIN, SPRING, 7.5 * TIMES[:60]), SPRING, 1.5, "aliasing"),
    "milliseconds as seconds": (GOOD, SPRING, 200, "aliasing"),
    "a time step far too small": (GOOD, SPRING, 2e-5, "time_scale"),
    "seconds as minutes": (GOOD, SPRING, 0.2 / 60, "model_mismatch"),
    "half the time step": (GOOD, SPRING, 0.1, "model_mismatch"),
    "time reversed": (GOOD[..., ::-1], SPRING, 0.2, "growing_signal"),
    "a unit far too stiff": (GOOD, spring(20), 0.2, "model_mismatch"),
    "a unit far too soft": (GOOD, spring(0.5), 0.2, "model_mismatch"),
    "a unit twice as stiff": (GOOD, spring(4), 0.2, "model_mismatch"),
    "continuous as discrete": (
        GOOD,
        Unit(SPRING.A, [0, 1], [1, 0], discrete=True),
        0.2,
        "model_mismatch",
    ),
    "a unit that cannot ring": (GOOD, Unit([[-0.5]], [1], [1]), 0.2, "model_mismatch"),
}


@pytest.mark.parametrize("name", HOPELESS)
def test_data_that_cannot_answer_gets_nulls_and_a_reason(name):
    signals, unit, dt, code = HOPELESS[name]
    result = identify(signals, unit, dt=dt, network=Network(directed=False))
    assert code in codes(result)
    assert not resolved(result)
    assert result.algebraic_connectivity is result.spectral_radius is None
    assert result.moments.first is result.degrees.mean is None


def test_units_that_move_as_one_show_no_network():
    result = identify(np.exp(-0.04 * TIMES) * np.cos(np.sqrt(1.9984) * TIMES), SPRING, dt=0.2)
    assert codes(result) == {"no_network_modes"}
    assert result.algebraic_connectivity is None


@pytest.mark.parametrize("given", [spring(2.06), spring(1.95), spring(2, 0.1)])
def test_a_unit_that_is_a_little_off_loosens_the_model(given):
    result = identify(GOOD, given, dt=0.2, network=Network(5, False))
    assert "model_loosened" in codes(result)
    assert result.diagnostics.loosened
    assert_finds(result, CHAIN, 0.01)
    assert misses(result, CHAIN).max() < 1


@pytest.mark.parametrize("declared", [None, Heterogeneity("independent", 0.02)])
def test_unlike_units_widen_the_radii(declared):
    rng = np.random.default_rng(2)
    matrix = network_matrix(CHAIN, SPRING) + block_diag(*rng.normal(0, 0.02, (5, 2, 2)))
    signals = decays(CHAIN, SPRING, TIMES, noise=1e-4, matrix=matrix)
    result = identify(signals, SPRING, dt=0.2, network=Network(5, False, heterogeneity=declared))
    assert "model_loosened" in codes(result)
    assert_finds(result, CHAIN, 0.03)
    truth = np.linalg.eigvalsh(CHAIN)
    assert all(abs(truth - each.value).min() <= 1.5 * each.error for each in result.eigenvalues[1:])


def test_hum_is_set_aside_with_a_reason():
    hum = 0.05 * np.sin(0.6 * TIMES + np.arange(3)[:, None, None])
    result = identify(GOOD + hum, SPRING, dt=0.2)
    assert_finds(result, CHAIN, 5e-3)
    assert any(abs(mode.rate - 0.6j) < 0.01 for mode in result.diagnostics.modes_set_aside)


def test_crowded_modes_under_heavy_noise_are_no_misfit():
    unit = spring(15, 0.01)
    for seed in range(3):
        graph = chain(*np.random.default_rng(seed).uniform(1.5, 4.5, 8))
        signals = decays(graph, unit, 0.05 * np.arange(500), runs=2, noise=0.05, seed=seed)
        assert not identify(signals, unit, dt=0.05).diagnostics.loosened


def test_the_docs_explain_every_warning():
    page = (Path(__file__).parents[2] / "docs" / "warnings.md").read_text()
    assert set(Code) <= set(re.findall(r"^\| `(\w+)`", page, re.MULTILINE))


def test_hum_above_the_spectrum_is_not_taken_for_a_complex_pair():
    for seed in range(4):
        phases = np.random.default_rng(seed).uniform(0, 6, (3, 1, 1))
        result = identify(GOOD + 0.05 * np.sin(6 * TIMES + phases), SPRING, dt=0.2)
        assert_finds(result, CHAIN, 0.01)


@pytest.mark.parametrize(("single", "doubted"), [({5}, [5]), ({0, 1}, []), ({2, 3, 4, 5}, [])])
def test_the_end_of_a_row_of_steep_stand_ins_is_no_eigenvalue(single, doubted):
    lines = [Line((0.1 + 0.4j) * (k + 1), 0.01, k in single, True, (k,)) for k in range(6)]
    assert ends_of_steep_row(lines) == [lines[k] for k in doubted]


def test_the_steep_values_of_a_directed_ring_are_resolved():
    ring, unit = laplacian(np.roll(np.eye(16), 1, axis=1)), Unit([[0]], [1], [1])
    result = identify(decays(ring, unit, TIMES, runs=6, noise=1e-4), unit, dt=0.2)
    slowest = 1 - np.exp(2j * np.pi / 16)
    assert min(abs(each.value - slowest) for each in resolved(result)) < 0.01


def test_noise_in_proportion_to_the_reading_invents_no_eigenvalue():
    heater, graph = Unit([[-0.05]], [0.2], [1]), chain(0.9, 1.4, 0.6)
    clean = decays(graph, heater, TIMES, sensors=(0, 2))
    noisy = clean * (1 + 0.01 * np.random.default_rng(0).standard_normal(clean.shape))
    found = np.array([each.value for each in identify(noisy, heater, dt=0.2).eigenvalues])
    assert len(found) > 2
    assert abs(found).max() < 2 * np.linalg.eigvalsh(graph)[-1]


def test_too_few_nodes_are_noticed():
    result = identify(GOOD, SPRING, dt=0.2, network=Network(3, False))
    assert "too_few_nodes" in codes(result)
    assert_finds(result, CHAIN, 0.01)
    assert result.moments.first is None


def test_fiedlers_bound_allows_for_an_eigenvalue_that_no_sensor_feels():
    path = chain(1, 1, 1, 1)
    middle = decays(path, SPRING, TIMES, sensors=(2,), noise=1e-3)
    result = identify(middle, SPRING, dt=0.2, network=Network(5, False))
    assert result.algebraic_connectivity.low > 1.3
    assert result.degrees.min_at_least.low < np.diag(path).min()


def test_wrong_damping_is_not_taken_for_a_directed_graph():
    time, rng = 0.03 * np.arange(720), np.random.default_rng(0)
    # Friction on a track: the faster motion dies at first quickly, then slowly.
    fast = (0.6 * np.exp(-0.25 * time) + np.exp(-0.03 * time)) * np.cos(28 * time)
    slow = 0.5 * np.exp(-0.015 * time) * np.cos(15.68 * time)
    carts = np.array([slow + fast, slow - fast]) + rng.normal(0, 0.3, (2, 720))
    result = identify(carts, spring(245, 0.3), dt=0.03)
    assert "model_loosened" in codes(result)
    assert not any(each.value.imag for each in resolved(result))
    assert result.algebraic_connectivity.value == pytest.approx(28**2 - 15.68**2, rel=0.02)


def test_a_burst_at_the_end_does_not_crowd_out_the_eigenvalues():
    unit, graph = Unit([[-1, -2], [1, -1]], [1, 1.5], [1, 1]), chain(0.3, 0.2, 0.4)
    signals = decays(graph, unit, 0.8 * np.arange(50), runs=10)
    signals[..., -6:] += np.random.default_rng(0).normal(0, 1e-9, 6)
    assert_finds(identify(signals, unit, dt=0.8, network=Network(4)), graph, 1e-3)


def test_a_mode_within_the_declared_scatter_is_no_mismatch():
    heater, graph = Unit([[-0.3]], [1], [1]), chain(0.9, 1.4, 0.6)
    matrix = network_matrix(graph, heater) + np.diag([0.2, 0.1, 0.15, -0.05])
    signals = decays(graph, heater, TIMES[:100], runs=8, noise=1e-6, matrix=matrix)

    def answer(std):
        network = Network(4, False, heterogeneity=Heterogeneity("independent", std))
        return identify(signals, heater, dt=0.2, network=network)

    assert "model_mismatch" in codes(answer(0.01))
    mean = answer(0.15).degrees.mean
    assert mean.low <= graph.trace() / 4 <= mean.high


@pytest.mark.parametrize("name", [k for k, case in HOPELESS.items() if case[3] == "model_mismatch"])
def test_declared_scatter_does_not_excuse_a_wrong_unit(name):
    signals, unit, dt, code = HOPELESS[name]
    network = Network(directed=False, heterogeneity=Heterogeneity("independent", 0.1))
    result = identify(signals, unit, dt=dt, network=network)
    assert code in codes(result)
    assert result.moments.first is None


@pytest.mark.parametrize("stiffness", [1.3, 2.9])
def test_the_harmonics_of_a_nearly_lone_odd_unit_are_no_mismatch(stiffness):
    graph, own = chain(1e-3, 1.4, 0.6), np.array([[stiffness], [2], [2], [2]])

    def field(state):
        x, v = state
        return [v, -own * x - 0.5 * v - x**2 - graph @ x]

    start = np.random.default_rng(0).uniform(-0.3, 0.3, (2, 4, 8))
    signals = integrated(field, start, TIMES[:75])[0, 0, :, None]
    unit = linearise(["x", "v"], ["v", "-2*x - 0.5*v - x**2"], ["0", "1"], "x", [0, 0])
    network = Network(heterogeneity=Heterogeneity("independent", 0.4))
    result = identify(signals, unit, dt=0.2, network=network)
    assert "model_mismatch" not in codes(result)
    assert not resolved(result)


@pytest.mark.parametrize("settled", [True, False])
def test_a_slow_sensor_is_not_trusted_as_an_eigenvalue(settled):
    heater, graph = Unit([[-0.05]], [0.2], [1]), chain(0.9, 1.4)
    eye = np.eye(3)
    step = expm(0.2 * np.block([[network_matrix(graph, heater), 0 * eye], [2.5 * eye, -2.5 * eye]]))
    start = np.random.default_rng(0).standard_normal((3, 6))
    start = np.vstack([start, start * settled])
    states = np.transpose([np.linalg.matrix_power(step, k) @ start for k in range(250)])
    states += 1e-5 * np.random.default_rng(1).standard_normal(states.shape)
    slow, quick = (identify(states[:, [k]], heater, dt=0.2) for k in (3, 0))
    assert "sensor_lag" in codes(slow) - codes(quick)
    assert misses(slow, graph).max() < 1.5
    assert slow.degrees.mean.low <= graph.trace() / 3 <= slow.degrees.mean.high


def test_a_mode_that_folds_below_the_units_own_is_aliasing():
    unit, graph = spring(1, 0.1), chain(1.35, 0.8, 1.35)
    signals = decays(graph, unit, 2.0 * np.arange(60), sensors=(0, 2), noise=3e-3)
    result = identify(signals, unit, dt=2, network=Network(4, False))
    assert codes(result) & {"aliasing", "model_mismatch"}
    assert result.moments.first is None


def test_a_growing_mode_that_stand_ins_cancel_is_no_mismatch():
    rng, unit = np.random.default_rng([8101, 51]), Unit([[-1, -2], [1, -1]], [1, 2], [1, 1])
    graph = laplacian((rng.random((100, 100)) < 0.3) * rng.uniform(0, 0.1, (100, 100)))
    scatter = np.kron(np.eye(100), np.ones((2, 2))) * rng.normal(0, 0.2, (200, 200))
    matrix = network_matrix(graph, unit) + scatter
    signals = decays(graph, unit, TIMES[:51], runs=10, seed=rng, matrix=matrix)
    network = Network(heterogeneity=Heterogeneity("independent", 0.2))
    mean = identify(signals, unit, dt=0.2, network=network).degrees.mean
    assert mean.low <= graph.trace() / 100 <= mean.high


FAULTY_STARTS = {
    "a bad first sample": lambda x: x * np.where(TIMES == 0, 0.8, 1),
    "a filter starting up": lambda x: lfilter(np.ones(5) / 5, 1, x),
}


@pytest.mark.parametrize("fault", FAULTY_STARTS)
def test_a_faulty_start_does_not_pass_for_a_fast_network(fault):
    heater, graph = Unit([[-0.05]], [0.2], [1]), chain(0.9, 1.4)
    signals = FAULTY_STARTS[fault](decays(graph, heater, TIMES, noise=1e-3, seed=3))
    mean = identify(signals, heater, dt=0.2, network=Network(directed=False)).degrees.mean
    assert mean is None or mean.low <= graph.trace() / 3 <= mean.high


def test_a_slow_decay_beside_a_nonlinear_units_ringing_is_no_mismatch():
    graph, time = chain(0.9, 1.4, 0.6), TIMES[:100]
    unit = linearise(["x", "v"], ["v", "-2*x - 0.5*v - x**2"], ["0", "1"], "x", [0, 0])
    signals = decays(graph, unit, time, runs=8, noise=1e-5)
    signals += np.random.default_rng(1).normal(0, signals.std(), (8, 1, 1)) * np.exp(-0.13 * time)
    result = identify(signals, unit, dt=0.2, network=Network(4, False))
    assert "model_loosened" in codes(result)
    assert result.degrees.mean.low <= graph.trace() / 4 <= result.degrees.mean.high


@pytest.mark.parametrize(
    ("nodes", "scatter", "refused"), [(60, 0.1, False), (60, 0, True), (3, 0.1, True)]
)
def test_only_like_units_or_a_sharp_spectrum_need_a_common_motion(
    nodes, scatter, refused, monkeypatch
):
    monkeypatch.setattr("netspectra.direct_fit.verdict.is_beyond_suspicion", lambda _: False)
    monkeypatch.setattr("netspectra.direct_fit.verdict.own_mode_is_missing", lambda _: True)
    unit = Unit([[-0.3]], [1], [1])
    links = np.random.default_rng(0).uniform(0, 2 / nodes, (nodes, nodes)) * (1 - np.eye(nodes))
    signals = decays(laplacian(links + links.T), unit, TIMES[:60], runs=8, noise=1e-4)
    network = Network(directed=False, heterogeneity=Heterogeneity("independent", scatter))
    assert ("model_mismatch" in codes(identify(signals, unit, dt=0.2, network=network))) == refused


def test_a_close_pair_does_not_give_way_to_a_sensors_harmonics():
    unit, graph = (
        spring(2, 0.1),
        laplacian(np.array([[0, 1.38, 1.4], [1.38, 0, 1.45], [1.4, 1.45, 0]])),
    )
    signals = decays(graph, unit, 0.15 * np.arange(300), runs=4, sensors=(0, 2), noise=1e-3)
    result = identify(signals + 0.1 * signals**2, unit, dt=0.15, network=Network(3, False))
    assert_finds(result, graph, 0.03)


TEN_NODES = laplacian(preset("ten-nodes").graph.draw(np.random.default_rng(0)))


def example_2(seed, loss=1):
    """The article's nonlinear example, told this many times the units' true losses."""

    def field(state):
        a, b = state
        coupling = -np.cos(b) * (TEN_NODES @ (a + a**2 + b))
        return [-a - a**3 - 2 * b + coupling, a - b - b**3 + 1.5 * coupling]

    start = np.random.default_rng(seed).uniform(-0.5, 0.5, (2, 10, 10))
    a, b = integrated(field, start, 0.8 * np.arange(51))[:, 0]
    drift = [f"-{loss}*a - a**3 - 2*b", f"a - {loss}*b - b**3"]
    unit = linearise(["a", "b"], drift, ["cos(b)", "1.5*cos(b)"], "a + a**2 + b", [0, 0])
    return identify(np.sin([a + b, a - b]).swapaxes(0, 1), unit, dt=0.8, network=Network(10))


def test_a_nonlinear_unit_is_judged_by_its_own_modes():
    mean = example_2([9303, 1]).degrees.mean
    assert mean.low <= TEN_NODES.trace() / 10 <= mean.high
    assert "model_mismatch" in codes(example_2([9303, 1], loss=2))


@pytest.mark.parametrize("seed", [1, 100, 112])
def test_a_complex_pair_need_not_show_its_second_mode_among_harmonics(seed):
    result = example_2(seed)
    assert "model_loosened" not in codes(result)
    truth = np.linalg.eigvals(TEN_NODES)
    pair = truth[truth.imag.argmax()]
    assert min(abs(each.value - pair) for each in result.eigenvalues) < 0.05
