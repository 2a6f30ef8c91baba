from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import block_diag

from netspectra import (
    Dmd,
    Experiment,
    Heterogeneity,
    InvalidInput,
    Network,
    Recording,
    Unit,
    identify,
)
from netspectra.dmd.hulls import Hull, cluster_hulls
from netspectra.dmd.spectrum import weighted_average
from netspectra.simulation import Graph, Scenario, Sensor, preset, simulate

SPRING = Unit([[0, 1], [-4, -0.1]], [0, 1], [1, 0])
DAMPED = Unit([[-1, -2], [1, -1]], [1, 2], [1, 1])
PATH = Graph.from_family("path", 3)  # eigenvalues 0, 1 and 3
TIME = 0.1 * np.arange(200)
DELAYED = Dmd(8, 2)


def beat(time, sign=1):
    """One of two undamped unit masses with lambda = 5."""
    return np.cos(2 * time) + sign * 0.5 * np.sin(3 * time)


def by_dmd(signals, method=DELAYED, unit=None, **options):
    pendulum = unit or Unit([[0, 1], [-4, 0]], [0, 1], [1, 0])
    if not isinstance(signals, Recording) and "time" not in options:
        options.setdefault("dt", 0.1)
    return identify(signals, pendulum, method=method, **options)


def simulated(scenario, method=None, seed=0, **known):
    run = simulate(scenario, seed=seed)
    network = replace(run.network, **known)
    return identify(run.recording, run.unit, network=network, method=method or Dmd()), run.truth


def values(result):
    return np.array([eigenvalue.value for eigenvalue in result.eigenvalues])


def codes(result):
    return {warning.code for warning in result.warnings}


def test_example_1_gives_every_eigenvalue_once():
    result, truth = simulated(preset("ten-nodes"))
    assert values(result) == pytest.approx(truth.eigenvalues, abs=1e-3)
    assert result.moments.second.value == pytest.approx(truth.second_moment, rel=1e-4)
    assert result.diagnostics.moments_basis == "resolved_spectrum"
    assert {(e.error, e.resolved) for e in result.eigenvalues} == {(None, None)}
    assert result.degrees.mean.low is None


@pytest.mark.parametrize("directed", [False, None])
@pytest.mark.parametrize(
    "unit",
    [
        SPRING,
        DAMPED,
        Unit([[0]], [0.5], [1]),
        Unit([[0, 1], [0, -0.3]], [0, 1], [1, 0]),
        Unit([[0, 1], [0, 0]], [0, 1], [1, 0.3]),
        Unit.from_transfer_function([1], [1, 2.5, 4, 1]),
        Unit([[1]], [0.6], [1], discrete=True),
        Unit([[1]], [1 / 3], [1], discrete=True),
        Unit(block_diag(SPRING.A, -0.7), [0, 1, 0], [1, 0, 1]),
    ],
    ids=[
        "spring",
        "damped",
        "integrator",
        "swing",
        "double integrator",
        "third order",
        "alternating",
        "deadbeat",
        "hidden mode",
    ],
)
def test_any_unit_gives_the_spectrum_of_a_path(unit, directed):
    scenario = Scenario(PATH, unit, dt=0.3, samples=80, experiments=12)
    result, _ = simulated(scenario, directed=directed)
    assert values(result) == pytest.approx([0, 1, 3], abs=1e-5)
    assert result.degrees.mean.value == pytest.approx(4 / 3)
    assert (result.degrees.min_at_least is None) == (directed is None)
    assert result.diagnostics.residual < 1e-6


def test_a_directed_ring_gives_conjugate_pairs():
    ring = Graph.from_family("ring", 4, directed=True, weights=(0.3, 0.3))
    result, _ = simulated(Scenario(ring, DAMPED, dt=0.3, samples=50, experiments=8))
    assert values(result) == pytest.approx([0, 0.3 - 0.3j, 0.3 + 0.3j, 0.6], abs=1e-7)


def test_a_lone_large_eigenvalue_is_kept_and_repeats_are_admitted():
    star = Graph.from_edges([(0, k) for k in range(1, 9)] + [(1, 2), (3, 4)])
    scenario = Scenario(star, SPRING, dt=0.3, samples=80, experiments=6, sensors=[1, 5])
    result, _ = simulated(scenario)
    assert values(result) == pytest.approx([0, 1, 3, 9], abs=1e-7)
    assert result.diagnostics.moments_basis == "partial_spectrum"
    assert "unresolved" in codes(result)


def test_modes_have_their_frequency_and_shape():
    result = by_dmd([beat(TIME), 1000 * beat(TIME, -1)])
    together, against = result.modes
    assert (together.rate, against.rate) == pytest.approx((2j, 3j))
    assert (together.eigenvalue, against.eigenvalue) == pytest.approx((0, 5))
    assert against.shape == pytest.approx({"s0": -0.001, "s1": 1})
    assert result.traces[1].fitted == pytest.approx(1000 * beat(TIME, -1), abs=1e-6)
    assert "nodes_unknown" in codes(result)


@settings(derandomize=True, deadline=None, max_examples=20)
@given(st.integers(-8, 8), st.integers(-30, 30), st.floats(-1e3, 1e3))
def test_units_of_time_and_signal_and_offsets_change_nothing(time_power, signal_power, offset):
    second, volt = 10.0**time_power, 10.0**signal_power
    unit = Unit(np.array([[0, 1], [-4, 0]]) / second, [0, 1 / second], [1, 0])
    result = by_dmd(volt * (beat(TIME) + offset), unit=unit, dt=0.1 * second)
    assert values(result) == pytest.approx([0, 5])


def test_a_small_offset_under_a_decay_gives_no_false_eigenvalue():
    run = simulate(Scenario(PATH, DAMPED, dt=0.4, samples=50, experiments=8))
    signals = [[each.channels["node0"] + 1e-5] for each in run.recording.experiments]
    assert values(by_dmd(signals, Dmd(), DAMPED, dt=0.4)) == pytest.approx([0, 1, 3], abs=1e-5)


def test_a_long_record_is_taken_in_blocks():
    result = by_dmd(beat(0.1 * np.arange(50_000)) + 3)
    assert values(result) == pytest.approx([0, 5])
    assert len(result.traces[0].time) <= 2000


def test_uneven_and_missing_samples_are_interpolated_with_a_warning():
    time = 1.7e9 + TIME + np.random.default_rng(0).uniform(-0.02, 0.02, 200)
    signal = beat(time - 1.7e9)
    signal[[0, 40, 41, 120]] = np.nan
    result = by_dmd(signal, Dmd(4, 5), time=time)
    assert values(result) == pytest.approx([0, 5], rel=0.01)
    assert "resampled" in codes(result)


def test_rounded_times_count_as_even():
    time = np.arange(300) / 30
    result = by_dmd(beat(time), time=time.round(3))
    assert values(result) == pytest.approx([0, 5], rel=1e-3)
    assert "resampled" not in codes(result)


def test_dead_channels_short_runs_and_constant_inputs_change_nothing():
    channels = {"a": beat(TIME), "dead": np.ones(200), "empty": np.full(200, np.nan)}
    runs = [
        Experiment(channels, dt=0.1, inputs={"bias": np.ones(200)}),
        Experiment({"a": beat(TIME[:9], -1)}, dt=0.1),
    ]
    result = by_dmd(Recording(runs))
    assert values(result) == pytest.approx([0, 5])
    assert set(result.diagnostics.channels_set_aside) == {"dead", "empty"}
    assert {"channel_set_aside", "resampled"} <= codes(result)


@pytest.mark.parametrize(
    ("signals", "dt", "code"),
    [
        (np.ones(200), 0.1, "no_signal"),
        (np.random.default_rng(0).standard_normal(200), 0.1, "no_signal"),
        (np.random.default_rng(0).standard_normal((40, 1, 51)), 0.1, "no_signal"),
        (np.eye(200)[[30, 111, 170]].sum(axis=0), 0.1, "no_signal"),
        (np.cos(2 * TIME), 0.1, "no_network_modes"),
        (np.cos(2 * TIME) + np.cos(TIME), 0.1, "no_network_modes"),
        (beat(20 * TIME), 2, "aliasing"),
    ],
    ids=["constant", "noise", "many noises", "spikes", "in step", "negative", "slow sampling"],
)
def test_data_that_cannot_answer_gives_nulls(signals, dt, code):
    result = by_dmd(signals, dt=dt)
    assert code in codes(result)
    assert result.eigenvalues == ()
    assert result.algebraic_connectivity is result.degrees.mean is None


@pytest.mark.parametrize(
    ("signal", "code"),
    [
        (beat(TIME) * np.exp(0.2 * TIME), "growing_signal"),
        (beat(TIME) + np.cos(30 * TIME), "aliasing"),
        (beat(TIME) + (-0.98) ** np.arange(200), "aliasing"),
        (beat(1.5 * TIME), "model_mismatch"),
        (beat(TIME) + 0.01 * np.random.default_rng(0).standard_normal(200), "model_mismatch"),
    ],
    ids=["growth", "near Nyquist", "alternating", "wrong unit", "noise"],
)
def test_doubtful_data_is_warned_of(signal, code):
    assert code in codes(by_dmd(signal, Dmd(10, 1)))
    assert code not in codes(by_dmd(beat(TIME), Dmd(10, 1)))


@pytest.mark.parametrize(
    ("clustering", "hulls", "tolerance"), [("eigenvalues", 3, 0.1), ("modes", 2, 0.15)]
)
def test_example_3_gives_the_mean_degree_from_hulls(clustering, hulls, tolerance):
    runs = [simulated(preset("random"), Dmd(clustering=clustering), seed) for seed in range(24)]
    errors = [result.degrees.mean.value / truth.first_moment - 1 for result, truth in runs]
    assert np.abs(errors).mean() < tolerance
    result, _ = runs[0]
    assert result.unweighted.degrees.mean.value == pytest.approx(29.7, rel=0.25)
    assert (result.diagnostics.moments_basis, len(result.diagnostics.hulls)) == (
        "uniform_hull",
        hulls,
    )


def test_a_large_network_of_springs_has_moments_although_cb_is_zero():
    graph = Graph.from_family("erdos_renyi", 60, degree=20, weights=(0, 0.1))
    scenario = Scenario(graph, SPRING, dt=0.5, samples=60, experiments=10)
    result, truth = simulated(scenario)
    assert result.moments.first.value == pytest.approx(truth.first_moment, rel=0.2)
    assert not values(result).imag.any()


def test_a_far_leaf_shows_in_the_least_degree():
    result, truth = simulated(preset("far-leaf"))
    assert result.algebraic_connectivity.value == pytest.approx(
        truth.algebraic_connectivity, rel=0.05
    )


def test_harmonics_do_not_pass_for_the_greatest_degree():
    runs = [simulated(preset("degree-bounds"), seed=seed) for seed in range(4)]
    ratios = [result.degrees.max_at_most.value / truth.degrees.max() for result, truth in runs]
    assert np.median(ratios) == pytest.approx(1, abs=0.2)


def test_unlike_units_lower_the_second_moment_by_their_scatter():
    scenario = Scenario(
        PATH, Unit([[-1]], [0.5], [1]), dt=0.3, samples=40, experiments=5, sensors=[Sensor(0)]
    )
    result, truth = simulated(scenario, heterogeneity=Heterogeneity("independent", 0.1))
    assert result.moments.second.value == pytest.approx(truth.second_moment - (0.1 / 0.5) ** 2)
    assert "model_loosened" in codes(result)


@pytest.mark.parametrize(
    ("points", "first", "second"),
    [
        ([1 - 1j, 1 + 1j, 5 - 1j, 5 + 1j, 2], 3, 31 / 3 - 1 / 3),
        ([0, 3, 3j], 1 + 1j, 1.5j),
        ([1, 2, 4], 2.5, 7),
        ([2 - 3j, 2 + 3j], 2, 1),
        ([2, 2], 2, 4),
    ],
    ids=["rectangle", "triangle", "real segment", "conjugate pair", "point"],
)
def test_moments_of_area(points, first, second):
    assert Hull.around(np.array(points, dtype=complex)).moments == pytest.approx([first, second])


def test_clusters_keep_conjugates_together_only_when_mirrored():
    points = np.array([1 + 5j, 1 - 5j, 2 + 5j, 2 - 5j])
    for mirrored, centres in ((True, {1, 2}), (False, {1.5 + 5j, 1.5 - 5j})):
        assert {h.moments[0] for h in cluster_hulls(points, 2, mirrored=mirrored)} == centres


def test_the_weighted_average_trusts_the_less_sensitive_mode():
    modes = np.linalg.eigvals(DAMPED.A - (1 + 0.4j) * np.outer(DAMPED.B, DAMPED.C)) + 1e-3
    resolvents = [np.linalg.inv(DAMPED.A - mode * np.eye(2)) for mode in modes]
    images = np.array([1 / (DAMPED.C @ r @ DAMPED.B) for r in resolvents])
    slopes = images**2 * [DAMPED.C @ r @ r @ DAMPED.B for r in resolvents]
    expected = np.average(images, weights=abs(slopes) ** -2)
    assert weighted_average(modes, DAMPED) == pytest.approx(expected, rel=1e-12)


def with_gap(width):
    return np.where((TIME > 5) & (5 + width > TIME), np.nan, beat(TIME))


@pytest.mark.parametrize(
    ("arguments", "field"),
    [
        ((beat(TIME), Dmd(100, 2)), ("options", "delays")),
        ((beat(TIME), Dmd(10**30, 10**30)), ("options", "delays")),
        ((beat(0.1 * np.arange(9000)), Dmd(3000, 1)), ("options", "delays")),
        ((beat(TIME), Dmd(clustering="modes")), ("options", "clustering")),
        ((with_gap(1),), ("experiments", 0, "channels", "s0")),
        (
            (with_gap(0.15), Dmd(), Unit([[1]], [1], [1], discrete=True)),
            ("experiments", 0, "channels", "s0"),
        ),
        (([np.where(TIME < 5, TIME, np.nan), np.where(TIME > 9, TIME, np.nan)],), ("experiments",)),
        (
            (Recording([Experiment({"a": beat(TIME)}, dt=0.1, inputs={"f": TIME})]),),
            ("experiments", 0, "inputs", "f"),
        ),
    ],
)
def test_refusals_point_at_the_field(arguments, field):
    with pytest.raises(InvalidInput) as refusal:
        by_dmd(*arguments)
    assert refusal.value.field == field


def random_request(rng):
    states, shape = (
        rng.integers(1, 4),
        (rng.integers(1, 6), rng.integers(1, 3), rng.integers(12, 70)),
    )
    matrix = rng.integers(-2, 2, (states, states))
    ports = rng.integers(-1, 3, (2, states))
    rates = rng.choice([0, -0.05, -1, -40, 0.3], 4) + 1j * rng.choice([0, 0.3, 1, np.pi], 4)
    signals = rng.standard_normal((*shape[:2], 4)) @ np.exp(np.outer(rates, range(shape[2]))).real
    signals += rng.choice([0, 1e-6, 0.1]) * rng.standard_normal(shape)
    unit = Unit(matrix, *ports, discrete=rng.random() < 0.3)
    network = Network(rng.choice([None, 2, 50]), rng.choice([None, True, False]))
    method = Dmd(rng.integers(1, 6), rng.integers(1, 4), rng.choice(["eigenvalues", "modes"]))
    return signals, unit, {"network": network, "method": method, "dt": rng.choice([0.1, 1])}


def test_any_request_gives_a_consistent_result_or_a_refusal():
    rng, answered = np.random.default_rng(0), 0
    for _ in range(300):
        try:
            signals, unit, options = random_request(rng)
            result = identify(signals, unit, **options)
        except InvalidInput:
            continue
        found = values(result)
        assert np.isfinite(found).all()
        assert np.array_equal(found, np.sort(found.conj()))
        assert result.warnings
        if result.moments.first:
            answered += 1
            assert (
                0
                <= result.moments.first.value**2
                <= result.moments.second.value * (1 + 1e-12)
                < np.inf
            )
    assert answered > 50
