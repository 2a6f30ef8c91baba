"""The library's public names, its conventions, and its refusals."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netspectra
from netspectra import Experiment, Heterogeneity, InvalidInput, Network, Recording, Unit, identify
from tests.library.networks import CYCLE, SPRING, network_matrix

RAMP = np.arange(30.0)


def test_public_names():
    assert sorted(netspectra.__all__) == [
        "Auto",
        "Dmd",
        "EdgeWeights",
        "Eigenvalue",
        "Estimate",
        "Experiment",
        "Heterogeneity",
        "Identification",
        "InvalidInput",
        "NetspectraError",
        "Network",
        "Recording",
        "Unit",
        "identify",
    ]


@settings(max_examples=30, deadline=None, derandomize=True, database=None)
@given(st.integers(0, 10**6), st.integers(1, 4))
def test_every_mode_of_a_network_maps_to_an_eigenvalue_of_its_laplacian(seed, states):
    rng = np.random.default_rng(seed)
    unit = Unit(rng.standard_normal((states, states)), *rng.standard_normal((2, states)))
    mapped = unit.laplacian_eigenvalue(np.linalg.eigvals(network_matrix(CYCLE, unit)))
    near = abs(mapped[:, None] - np.linalg.eigvals(CYCLE)) < 1e-5
    assert near.sum(axis=0).tolist() == [states] * len(CYCLE)


def test_a_transfer_function_keeps_its_response():
    unit, s = Unit.from_transfer_function([0, 2, 1], [2, 1, 3, 5]), 0.3 + 1.1j
    response = unit.C @ np.linalg.solve(s * np.eye(3) - unit.A, unit.B)
    assert response == pytest.approx((2 * s + 1) / (2 * s**3 + s**2 + 3 * s + 5))


def test_a_window_keeps_both_ends_and_drops_empty_experiments():
    early, late = (Experiment({"x": RAMP}, time=RAMP + start) for start in (0, 100))
    (kept,) = Recording([early, late]).window(3, 5).experiments
    assert kept.time.tolist() == kept.channels["x"].tolist() == [3, 4, 5]


@pytest.mark.parametrize(
    ("attempt", "field", "words"),
    [
        (lambda: Unit([[0, 1]], [1], [1]), ("dynamics", "A"), "must be square"),
        (lambda: Unit([[np.nan]], [1], [1]), ("dynamics", "A"), "NaN"),
        (lambda: Unit([[0, 1], [2]], [1], [1]), ("dynamics", "A"), "rows of equal length"),
        (lambda: Unit(np.eye(13), [1], [1]), ("dynamics", "A"), "12 or fewer"),
        (lambda: Unit(SPRING.A, [1, 2, 3], [1, 0]), ("dynamics", "B"), "3 entries, but A is 2×2"),
        (lambda: Unit(SPRING.A, np.eye(2), [1, 0]), ("dynamics", "B"), "not supported"),
        (lambda: Unit(SPRING.A, [0, 1], [0, 0]), ("dynamics", "C"), "no coupling"),
        (lambda: Unit(-np.eye(2), [0, 1], [1, 0]), ("dynamics",), "no coupling"),
        (lambda: Unit.from_transfer_function([1, 1], [1, 2]), ("dynamics", "numerator"), "lower"),
        (lambda: Experiment({"x": RAMP}), ("dt",), "is missing"),
        (lambda: Experiment({"x": RAMP}, dt=-1), ("dt",), "positive"),
        (lambda: Experiment({"x": [1, np.inf]}, dt=1), ("channels", "x"), "infinity"),
        (lambda: Experiment({"x": RAMP, "y": [1]}, dt=1), ("channels", "y"), "has 1 samples"),
        (lambda: Experiment({"x": [1, 2, 3]}, time=[0, 1, 1]), ("time", 2), "must increase"),
        (lambda: Recording.from_array(RAMP, dt=1).window(50), ("window",), "between 0 and 29"),
        (lambda: Network(nodes=1), ("network", "nodes"), "at least two"),
        (lambda: Heterogeneity("independent"), ("network", "heterogeneity", "std"), "is needed"),
        (lambda: identify(np.ones((30, 2)), SPRING, dt=1), ("signals",), "transpose"),
        (lambda: identify(RAMP[:5], SPRING, dt=1), ("experiments",), "Too few samples"),
        (lambda: identify(RAMP, SPRING, dt=1, excitation="wind"), ("excitation",), "ambient"),
    ],
)
def test_bad_input_names_the_field_and_the_cause(attempt, field, words):
    with pytest.raises(InvalidInput, match=words) as refusal:
        attempt()
    assert refusal.value.field == field
