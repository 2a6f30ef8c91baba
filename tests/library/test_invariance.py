"""What must not change the answer."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netspectra import Experiment, Network, Recording, Unit, identify
from tests.library.networks import SPRING, chain, decays, values

DT = 0.2
quick = settings(max_examples=10, deadline=None, derandomize=True, database=None)
seeds = st.integers(0, 10**6)
powers = st.floats(-7, 7).map(lambda exponent: 10**exponent)


def signals_for(seed):
    graph = chain(*np.random.default_rng(seed).uniform(0.5, 1.5, 3))
    return decays(graph, SPRING, DT * np.arange(150), sensors=(0, 2), noise=0.01, seed=seed)


def assert_same(result, expected, scale=1):
    """To a small share of the error radius, which is as far as a fit is taken."""
    assert [e.resolved for e in result.eigenvalues] == [e.resolved for e in expected.eigenvalues]
    assert [w.code for w in result.warnings] == [w.code for w in expected.warnings]
    assert len(expected.eigenvalues) > 1
    for found, wanted in zip(result.eigenvalues, expected.eigenvalues, strict=True):
        assert abs(found.value / scale - wanted.value) <= 0.05 * wanted.error
        assert found.error / scale == pytest.approx(wanted.error, rel=0.02)


@quick
@given(seeds, powers)
def test_the_unit_of_time(seed, factor):
    signals = signals_for(seed)
    faster = Unit(SPRING.A * factor, SPRING.B * factor, SPRING.C)
    assert_same(identify(signals, faster, dt=DT / factor), identify(signals, SPRING, dt=DT))


@quick
@given(seeds, powers)
def test_the_gain_of_the_coupling_only_rescales(seed, gain):
    signals, stronger = signals_for(seed), Unit(SPRING.A, SPRING.B * gain, SPRING.C)
    assert_same(identify(signals, stronger, dt=DT), identify(signals, SPRING, dt=DT), 1 / gain)


@quick
@given(seeds, powers, powers, st.floats(-1e4, 1e4))
def test_the_unit_sign_and_offset_of_each_signal(seed, first, second, offset):
    signals = signals_for(seed)
    converted = (signals + offset) * np.array([[first], [-second]])
    assert_same(identify(converted, SPRING, dt=DT), identify(signals, SPRING, dt=DT))


@quick
@given(seeds, st.floats(-3, 3))
def test_the_basis_of_the_state(seed, exponent):
    signals, rng = signals_for(seed), np.random.default_rng(seed)
    basis = np.diag([10**exponent, 1]) @ (np.eye(2) + rng.uniform(-0.4, 0.4, (2, 2)))
    inverse = np.linalg.inv(basis)
    rewritten = Unit(basis @ SPRING.A @ inverse, basis @ SPRING.B, SPRING.C @ inverse)
    assert_same(identify(signals, rewritten, dt=DT), identify(signals, SPRING, dt=DT))


@quick
@given(seeds, st.permutations(range(3)))
def test_the_order_of_channels_and_experiments(seed, order):
    signals = signals_for(seed)
    assert_same(identify(signals[order, ::-1], SPRING, dt=DT), identify(signals, SPRING, dt=DT))


@pytest.mark.parametrize("dead", ["constant", "empty", "noise", "spikes"])
def test_a_dead_channel(dead):
    signals, rng = signals_for(0), np.random.default_rng(0)
    readings = {
        "constant": lambda: np.full(150, 3.3),
        "empty": lambda: np.full(150, np.nan),
        "noise": lambda: rng.normal(5, 100, 150),
        "spikes": lambda: 50.0 * (rng.random(150) < 0.03),
    }
    runs = [{"dead": readings[dead](), "s0": first, "s1": second} for first, second in signals]
    result = identify(Recording([Experiment(run, dt=DT) for run in runs]), SPRING)
    expected = identify(signals, SPRING, dt=DT)
    assert (result.eigenvalues, result.moments) == (expected.eigenvalues, expected.moments)
    assert list(result.diagnostics.channels_set_aside) == ["dead"]
    assert result.warnings[-1].code == "channel_set_aside"


def test_asking_again():
    signals, network = signals_for(1), Network(nodes=40)
    first, second = (identify(signals, SPRING, dt=DT, network=network) for _ in range(2))
    assert np.array_equal(values(first), values(second))
    assert first.moments.first is not None
    assert (first.moments, first.modes) == (second.moments, second.modes)
