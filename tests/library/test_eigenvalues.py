"""Method "auto" on free decays whose spectrum is known."""

import numpy as np
import pytest

from netspectra import Experiment, Network, Recording, Unit, identify
from netspectra.direct_fit.stillness import without_stuck
from netspectra.formulas import linearise
from tests.library.networks import (
    CHAIN,
    CYCLE,
    SPRING,
    assert_finds,
    chain,
    codes,
    decays,
    integrated,
    laplacian,
    misses,
    resolved,
    values,
)

TIMES = 0.2 * np.arange(250)
UNITS = {
    "oscillator": (SPRING, 0.2),
    "undamped": (Unit([[0, 1], [-3, 0]], [0, 1], [1, 0]), 0.2),
    "integrator": (Unit([[0]], [1], [1]), 0.04),
    "free mass": (Unit([[0, 1], [0, 0]], [0, 1], [1, 0]), 0.2),
    "steered mass": (Unit([[0, 1], [0, 0]], [0, 1], [1, 0.3]), 0.1),
    "critically damped": (Unit([[0, 1], [-1, -2]], [0, 1], [1, 0]), 0.05),
    "three states": (Unit([[0, 1, 0], [-2, -0.2, 1], [0, 0, -6]], [0, 0, 6], [1, 0.3, 0]), 0.15),
    "discrete, alternating": (Unit([[1]], [0.45], [1], discrete=True), 1),
    "transfer function": (Unit.from_transfer_function([1, 2], [1, 0.4, 3]), 0.1),
}


@pytest.mark.parametrize("name", UNITS)
def test_clean_data_gives_the_whole_spectrum_of_any_unit(name):
    unit, dt = UNITS[name]
    result = identify(
        decays(CHAIN, unit, dt * np.arange(200)), unit, dt=dt, network=Network(5, False)
    )
    assert_finds(result, CHAIN, 1e-6)
    assert len(resolved(result)) == 4
    assert misses(result, CHAIN).max() < 2
    assert not result.warnings
    assert result.diagnostics.moments_basis == "resolved_spectrum"
    assert result.moments.first.value == pytest.approx(np.trace(CHAIN) / 5, rel=1e-6)
    assert result.moments.second.value == pytest.approx(np.trace(CHAIN @ CHAIN) / 5, rel=1e-6)


def test_a_directed_cycle_gives_conjugate_pairs():
    unit = Unit([[0, 1], [-2, -0.8]], [0, 1], [1, 0])
    result = identify(decays(CYCLE, unit, TIMES, runs=6, noise=1e-5), unit, dt=0.2)
    assert_finds(result, CYCLE, 1e-3)
    assert np.count_nonzero(values(result).imag) == 2
    assert result.degrees.min_at_least is None


@pytest.mark.parametrize("name", ["oscillator", "steered mass"])
def test_a_repeated_eigenvalue_is_listed_once_and_moments_allow_for_it(name):
    unit, dt = UNITS[name]
    spokes = np.pad(np.ones((1, 5)), ((0, 5), (1, 0)))
    star = laplacian(spokes + spokes.T)
    result = identify(decays(star, unit, dt * np.arange(200), sensors=(1,)), unit, dt=dt)
    assert values(result) == pytest.approx([0, 1, 6], abs=1e-6)
    assert codes(result) == {"nodes_unknown", "direction_unknown"}
    assert result.moments.first.low <= np.trace(star) / 6 <= result.moments.first.high


def test_error_radii_hold_about_19_times_in_20_and_are_not_padded():
    distances = []
    for seed in range(40):
        graph = chain(*np.random.default_rng(seed).uniform(0.5, 1.5, 4))
        result = identify(decays(graph, SPRING, TIMES, noise=0.02, seed=seed), SPRING, dt=0.2)
        distances.extend(misses(result, graph))
    assert len(distances) > 0.8 * 4 * 40
    assert np.mean(np.less(distances, 1)) > 0.92
    assert np.median(distances) > 0.15


def test_error_radii_allow_for_noise_that_a_sensor_has_filtered():
    distances = []
    for seed in range(12):
        white = np.random.default_rng(seed).standard_normal((3, 1, 257))
        smooth = np.lib.stride_tricks.sliding_window_view(white, 8, axis=2).mean(axis=3)
        result = identify(decays(CHAIN, SPRING, TIMES, seed=seed) + 0.03 * smooth, SPRING, dt=0.2)
        distances.extend(misses(result, CHAIN))
    assert len(distances) > 30
    assert np.mean(np.less(distances, 1)) > 0.88


def test_stand_ins_for_a_crowd_of_eigenvalues_are_not_called_resolved():
    rng = np.random.default_rng(3)
    links = np.triu(rng.random((30, 30)) < 0.3, 1) * rng.uniform(0.05, 0.2, (30, 30))
    graph, unit = laplacian(links + links.T), Unit([[-0.2]], [1], [1])
    result = identify(decays(graph, unit, TIMES[:60], runs=8, noise=1e-6), unit, dt=0.2)
    assert len(result.eigenvalues) > 3
    assert not resolved(result)
    assert "unresolved" in codes(result)


def test_ragged_experiments_with_offsets_gaps_and_a_late_uneven_clock():
    rng, experiments = np.random.default_rng(1), []
    for seed, length in enumerate((260, 140, 200)):
        times = np.cumsum(rng.uniform(0.1, 0.3, length) + 4 * (np.arange(length) == 90))
        first, last = decays(CHAIN, SPRING, times, runs=1, sensors=(0, 4), noise=2e-3, seed=seed)[0]
        first[rng.random(length) < 0.1] = np.nan
        channels = {"mm": 1e3 * first + 250, "km": 1e-3 * last - 4} if seed else {"mm": 1e3 * first}
        experiments.append(Experiment(channels, time=1.7e9 + times))
    result = identify(Recording(experiments), SPRING)
    assert_finds(result, CHAIN, 1e-3)
    assert result.diagnostics.noise == pytest.approx({"mm": 2, "km": 2e-6}, rel=0.2)


def test_modes_have_the_frequency_damping_and_shape_of_the_eigenvectors():
    result = identify(decays(CHAIN, SPRING, TIMES, sensors=range(5), noise=1e-4), SPRING, dt=0.2)
    eigenvalues, vectors = np.linalg.eigh(CHAIN)
    for mode, eigenvalue, vector in zip(result.modes, eigenvalues, vectors.T, strict=True):
        natural = np.sqrt(2 + eigenvalue)
        assert mode.frequency_hz == pytest.approx(np.sqrt(natural**2 - 0.04**2) / 2 / np.pi, 1e-4)
        assert mode.damping_ratio == pytest.approx(0.04 / natural, rel=1e-3)
        shape = np.array(list(mode.shape.values()))
        assert shape / shape[abs(vector).argmax()] == pytest.approx(
            vector / vector[abs(vector).argmax()], abs=1e-3
        )


def test_a_long_record_is_fitted_whole():
    unit, time = Unit([[0, 1], [-2, 0]], [0, 1], [1, 0]), 0.01 * np.arange(60_000)
    rng = np.random.default_rng(0)
    signal = np.cos(np.sqrt(2 + np.linalg.eigvalsh(CHAIN))[:, None] * time + rng.random((5, 1)))
    result = identify(signal.sum(axis=0) + rng.normal(0, 0.5, len(time)), unit, dt=0.01)
    assert_finds(result, CHAIN, 1e-4)
    assert misses(result, CHAIN).max() < 2


def test_glitches_are_left_out_and_reported():
    signals = decays(CHAIN, SPRING, TIMES, noise=1e-3)
    signals[0, 0, [40, 170]] += 30
    result = identify(signals, SPRING, dt=0.2)
    assert_finds(result, CHAIN, 1e-3)
    assert "outliers" in codes(result)


def test_a_part_of_the_unit_outside_the_coupling_is_set_aside():
    unit = Unit([[0, 1, 1], [-2, -0.1, 0], [0, 0, -0.3]], [0, 1, 0], [1, 0, 0])
    result = identify(decays(CHAIN, unit, TIMES, noise=1e-4), unit, dt=0.2)
    assert_finds(result, CHAIN, 1e-3)
    assert "unit_not_minimal" in codes(result)
    assert [mode.rate for mode in result.diagnostics.modes_set_aside] == pytest.approx([-0.3])


@pytest.mark.parametrize("nodes", [3, None])
def test_harmonics_of_a_nonlinear_unit_stay_out_of_the_spectrum(nodes):
    graph, time = chain(0.5, 0.3), 0.25 * np.arange(80)
    start = np.random.default_rng(0).uniform(-0.3, 0.3, (3, 8))
    states = integrated(lambda x: -x + 0.6 * x**2 - graph @ x, start, time)
    unit = linearise(["x"], ["-x + 0.6*x**2"], ["1"], "x", [0.1])
    result = identify(states[0][:, None], unit, dt=0.25, network=Network(nodes, False))
    truth = np.linalg.eigvalsh(graph)
    assert result.diagnostics.unit.A.item() == pytest.approx(-1)
    assert result.algebraic_connectivity.value == pytest.approx(truth[1], rel=0.02)
    assert misses(result, graph).max() < 2
    assert abs(values(result)).max() < 1.3 * truth[-1]


def test_swinging_pendulums_give_no_eigenvalues_for_their_overtones():
    graph, time = chain(1.5), 0.05 * np.arange(1200)

    def field(x):
        return [x[1], -9 * np.sin(x[0]) - 0.05 * x[1] - graph @ x[0]]

    angles = integrated(field, np.array([[0.3, 0], [0, 0]]), time)[0]
    unit = linearise(["a", "w"], ["w", "-9*sin(a) - 0.05*w"], ["0", "1"], "a", [0, 0])
    noise = np.random.default_rng(0).normal(0, 1e-4, angles.shape)
    result = identify(angles + noise, unit, dt=0.05, network=Network(directed=False))
    assert result.algebraic_connectivity.value == pytest.approx(3, rel=0.02)
    assert abs(values(result)).max() < 3.3


def test_a_bad_first_sample_is_not_taken_for_the_units_own_motion():
    unit, time = Unit([[0, 1], [-15.2, -0.006]], [0, 1], [1, 0]), 0.025 * np.arange(3000)
    angle = np.exp(-0.002 * time) * (np.cos(3.8985 * time) + np.cos(np.sqrt(18.2) * time))
    angle += np.random.default_rng(0).normal(0, 0.02, len(time)) + 0.12 * np.exp(-45 * time)
    result = identify(angle, unit, dt=0.025)
    assert [each.value for each in resolved(result)] == pytest.approx([3], rel=0.005)


def test_clean_decays_of_many_cubic_units_show_a_weak_link():
    rng = np.random.default_rng(4)
    links = np.triu(rng.random((40, 40)) < 0.5, 1).astype(float)
    links[:, -1] = np.arange(40) == 5
    graph, time = laplacian(links + links.T), 0.6 * np.arange(41)
    start = rng.uniform(-0.5, 0.5, (40, 8))
    states = integrated(lambda x: x**3 - 0.5 * x - 0.05 * graph @ x, start, time)
    unit = linearise(["x"], ["x**3 - 0.5*x"], ["0.05"], "x", [0])
    result = identify(states[0][:, None], unit, dt=0.6, network=Network(directed=False))
    assert result.algebraic_connectivity.value == pytest.approx(np.linalg.eigvalsh(graph)[1], 1e-3)


@pytest.mark.parametrize(
    ("logged", "code"),
    [
        (lambda x: np.concatenate([x[..., :1].repeat(40, axis=2), x], axis=2), "lead_in"),
        (lambda x: x[..., ::2].repeat(2, axis=2), "repeated_samples"),
        (lambda x: np.minimum(x, np.quantile(x, 0.85)), "stuck_samples"),
        (lambda x: x * (TIMES < 30), "stuck_samples"),
        (lambda x: x * (abs(TIMES - 8) > 1), "stuck_samples"),
        (lambda x: x[..., np.minimum(np.arange(250), 150)], "stuck_samples"),
    ],
)
def test_samples_that_stand_still_are_left_out(logged, code):
    result = identify(logged(decays(CHAIN, SPRING, TIMES, noise=1e-3)), SPRING, dt=0.2)
    assert_finds(result, CHAIN, 1e-3)
    assert code in codes(result)


@pytest.mark.parametrize("noise", [0, 1e-3, 3e-2])
@pytest.mark.parametrize("written", ["{:.1f}", "{:.3f}", "{:.3g}", "{:.4g}"])
def test_rounded_readings_are_not_stuck(written, noise):
    signals = decays(CHAIN, SPRING, 0.02 * np.arange(600), runs=10, noise=noise)
    rounded = np.vectorize(lambda x: float(written.format(x)))(signals)
    assert not without_stuck(Recording.from_array(rounded, dt=0.02), driven=False)[1]


def test_a_record_that_is_mostly_missing_is_still_a_signal():
    signals = decays(CHAIN, SPRING, TIMES, sensors=(0, 3), noise=1e-3)
    signals[np.random.default_rng(0).random(signals.shape) < 0.85] = np.nan
    assert_finds(identify(signals, SPRING, dt=0.2), CHAIN, 1e-3)
