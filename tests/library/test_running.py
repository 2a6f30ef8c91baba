"""Networks that are never reset: known inputs, and ambient noise."""

import numpy as np
import pytest
from scipy.signal import lfilter

from netspectra import Experiment, Network, Recording, Unit, identify
from tests.library.networks import (
    CHAIN,
    SPRING,
    assert_finds,
    chain,
    codes,
    decays,
    driven_recording,
    forced,
    misses,
    resolved,
)

DT = 0.25
TIME = DT * np.arange(1200)


def pushed(force, graph=CHAIN, unit=SPRING, noise=1e-3):
    """The first node's answer to a force on it, from a random state."""
    rng = np.random.default_rng(0)
    start = rng.standard_normal(unit.states * len(graph))
    response = forced(graph, unit, np.eye(len(graph), 1) * force, DT, start=start)[0]
    return response + rng.normal(0, noise, len(force))


@pytest.mark.parametrize(
    "force",
    [
        np.random.default_rng(1).standard_normal(len(TIME)),
        np.random.default_rng(1).choice([0.0, 5.0], 60).repeat(20),
        np.sin(TIME**2 / 200),
    ],
    ids=["noise", "steps", "sweep"],
)
def test_a_known_force_from_any_state_and_with_offsets(force):
    result = identify(driven_recording(pushed(force) + 12, DT, force=40 * force - 3), SPRING)
    assert_finds(result, CHAIN, 1e-3)
    assert len(resolved(result)) == 4
    assert misses(result, CHAIN).max() < 2
    assert "input_delay" not in codes(result)


@pytest.mark.parametrize("delay", [-2, 1, 7])
@pytest.mark.parametrize("hold", [1, 10])
def test_a_dead_time_is_found_and_invents_nothing(delay, hold):
    force = np.random.default_rng(1).standard_normal(len(TIME) // hold).repeat(hold)
    result = identify(driven_recording(pushed(np.roll(force, delay)), DT, force=force), SPRING)
    assert "input_delay" in codes(result)
    assert_finds(result, CHAIN, 1e-3)


def test_a_slow_sensor_does_not_complete_the_spectrum_of_driven_heaters():
    graph, heater = chain(1.5, 1.1, 1.9), Unit([[-0.05]], [0.15], [1])
    power = np.random.default_rng(1).standard_normal(len(TIME))
    seen = lfilter([0.3], [1, -0.7], forced(graph, heater, np.eye(4, 1) * power, DT)[0])
    seen += np.random.default_rng(2).normal(0, 1e-4, len(TIME))
    result = identify(driven_recording(seen, DT, power=power), heater, network=Network(4, False))
    assert "sensor_lag" in codes(result)
    assert misses(result, graph).max(initial=0) < 2


def test_hum_under_ambient_noise_is_no_eigenvalue():
    graph, unit = chain(0.9, 1.4), Unit([[0, 1], [0, -0.3]], [0, 1], [1, 0])
    signal = forced(graph, unit, np.random.default_rng(0).standard_normal((3, 12000)), 0.15)[0]
    signal = signal / signal.std() + 0.1 * np.sin(0.9 * np.arange(12000))
    signal += np.random.default_rng(1).normal(0, 2e-3, 12000)
    result = identify(signal, unit, dt=0.15, network=Network(directed=False), excitation="ambient")
    assert all(each.value.real < 10 for each in resolved(result))


def test_two_inputs_and_missing_samples():
    rng = np.random.default_rng(2)
    forces = rng.standard_normal((5, len(TIME))) * np.array([[0], [1], [0], [0], [1]])
    signal = forced(CHAIN, SPRING, forces, DT)[0] + rng.normal(0, 1e-3, len(TIME))
    signal[rng.random(len(TIME)) < 0.1] = np.nan
    result = identify(driven_recording(signal, DT, near=forces[1], far=forces[4]), SPRING)
    assert_finds(result, CHAIN, 1e-3)


def test_a_step_on_a_heater():
    graph, heater = chain(0.03), Unit([[-0.02]], [1], [1])
    power = 50.0 * (TIME > 10)
    temperatures = 21 + forced(graph, heater, np.eye(2, 1) * power / 100, DT)
    noisy = temperatures + np.random.default_rng(0).normal(0, 0.05, temperatures.shape)
    run = Experiment({"near": noisy[0], "far": noisy[1]}, dt=DT, inputs={"power": power})
    result = identify(Recording([run]), heater, network=Network(2))
    assert result.algebraic_connectivity.value == pytest.approx(0.06, rel=0.03)
    assert misses(result, graph).max() < 2


def test_an_input_that_is_always_zero_changes_nothing():
    signal = decays(CHAIN, SPRING, TIME[:200], runs=1, noise=1e-3)[0, 0]
    idle = identify(driven_recording(signal, DT, force=np.zeros(200)), SPRING)
    free = identify(driven_recording(signal, DT), SPRING)
    assert len(resolved(free)) == 4
    assert (idle.eigenvalues, idle.moments) == (free.eigenvalues, free.moments)
    assert idle.warnings == free.warnings


@pytest.mark.parametrize("settled", [0, 600])
def test_one_sinusoid_resolves_nothing(settled):
    force = np.sin(1.7 * TIME)
    result = identify(driven_recording(pushed(force)[settled:], DT, force=force[settled:]), SPRING)
    assert "poor_excitation" in codes(result)
    assert not resolved(result)
    assert result.moments.first is None


def shaken(graph, samples, seed, sensors=(0,), memory=0.0):
    rng = np.random.default_rng(seed)
    forces = lfilter([1], [1, -memory], rng.standard_normal((len(graph), samples)))
    signals = forced(graph, SPRING, forces, 0.5)[list(sensors)]
    return signals + rng.normal(0, 0.01, signals.shape)


def test_ambient_noise_shows_the_spectrum():
    signals = shaken(CHAIN, 30_000, 0, sensors=(0, 3))
    result = identify(signals, SPRING, dt=0.5, excitation="ambient", network=Network(5, False))
    assert_finds(result, CHAIN, 0.02)
    assert resolved(result)


def test_error_radii_hold_under_ambient_noise():
    graph, distances = chain(0.8, 1.3), []
    for seed in range(14):
        signals = shaken(graph, 12_000, seed)
        result = identify(signals, SPRING, dt=0.5, excitation="ambient", network=Network(3, False))
        distances.extend(misses(result, graph))
    assert len(distances) > 20
    assert np.mean(np.less(distances, 1)) >= 0.9
    assert np.median(distances) > 0.15


def test_a_short_ambient_record_is_not_answered():
    result = identify(shaken(CHAIN, 150, 0), SPRING, dt=0.5, excitation="ambient")
    assert "poor_excitation" in codes(result)
    assert not result.eigenvalues


def test_ambient_noise_taken_for_a_free_decay_resolves_nothing():
    result = identify(shaken(CHAIN, 1500, 0), SPRING, dt=0.5)
    assert "model_mismatch" in codes(result)
    assert not resolved(result)


@pytest.mark.parametrize(("memory", "missing"), [(0.8, 0), (0, 0.3)], ids=["gusts", "gaps"])
def test_ambient_noise_that_is_not_white_or_not_all_logged(memory, missing):
    graph = chain(0.8, 1.3)
    signals = shaken(graph, 12_000, 0, sensors=(0, 2), memory=memory)
    signals[np.random.default_rng(1).random(signals.shape) < missing] = np.nan
    assert_finds(identify(signals, SPRING, dt=0.5, excitation="ambient"), graph, 0.03)


def test_lines_narrower_than_the_record_resolves_keep_honest_radii():
    pendulum, graph = Unit([[0, 1], [-9.81, -0.02]], [0, 1], [1, 0]), chain(1.25)
    for seed in range(8):
        angles = forced(graph, pendulum, np.random.default_rng(seed).normal(size=(2, 6000)), 0.05)
        result = identify(angles, pendulum, dt=0.05, excitation="ambient", network=Network(2))
        assert abs(result.eigenvalues[1].value - 2.5) < 1.5 * result.eigenvalues[1].error


def test_an_input_that_acts_late_is_not_taken_for_an_eigenvalue():
    heater, force = Unit([[-0.05]], [0.2], [1]), np.random.default_rng(3).standard_normal(1200)
    signal = pushed(np.roll(force, 2), chain(0.9, 1.4), heater)
    result = identify(driven_recording(signal, DT, force=force), heater)
    assert all(abs(each.value) < 5 for each in result.eigenvalues)
