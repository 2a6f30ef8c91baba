import numpy as np
import pytest
from scipy.linalg import block_diag

from netspectra import Heterogeneity, Unit
from netspectra.moments import (
    direct_gain,
    first_moment_scatter,
    laplacian_moments,
    second_moment_bias,
    trace_polynomials,
)
from netspectra.simulation.presets import TEN_NODES

LAPLACIAN = np.diag(np.sum(TEN_NODES, axis=1)) - TEN_NODES
DAMPED = Unit([[-1, -2], [1, -1]], [1, 2], [1, 1])
SPRING = Unit([[0, 1], [-1, -0.1]], [0, 1], [1, 0])
THIRD_ORDER = Unit([[-1, 2, 0], [0, -2, 1], [-1, 0.5, -3]], [1, 0, 2], [0.5, 1, -1])
DIRECTION = np.array([[1, 0.5], [-0.4, 0.7]])


def moments(matrix, order):
    return [np.trace(np.linalg.matrix_power(matrix, k + 1)) / len(matrix) for k in range(order)]


def network_matrix(unit):
    return np.kron(np.eye(10), unit.A) - np.kron(LAPLACIAN, np.outer(unit.B, unit.C))


@pytest.mark.parametrize("unit", [DAMPED, SPRING, THIRD_ORDER])
def test_trace_polynomials_match_matrix_powers(unit):
    closed_loop = unit.A - 0.7 * np.outer(unit.B, unit.C)
    found = [trace(0.7) / unit.states for trace in trace_polynomials(unit, 6)]
    assert found == pytest.approx(moments(closed_loop, 6))
    assert direct_gain(unit) == pytest.approx(unit.C @ unit.B)


@pytest.mark.parametrize("unit", [DAMPED, THIRD_ORDER, Unit([[-0.5]], [0.05], [1])])
def test_moments_of_every_order_are_recovered(unit):
    found = laplacian_moments(moments(network_matrix(unit), 5), unit)
    assert found == pytest.approx(moments(LAPLACIAN, 5))


def test_modes_that_the_coupling_cannot_move_do_not_count():
    padded = Unit(block_diag(DAMPED.A, -7), [1, 2, 0], [1, 1, 1])
    found = laplacian_moments(moments(network_matrix(DAMPED), 2), padded)
    assert found == pytest.approx(moments(LAPLACIAN, 2))


def test_example_3_of_the_article():
    assert laplacian_moments([-3.25, 18.59], DAMPED) == pytest.approx([1.50, 2.35], abs=0.005)


@pytest.mark.parametrize(
    ("unlike", "draw"),
    [
        (Heterogeneity("independent", 0.8), lambda rng: rng.normal(0, 0.8, (10, 2, 2))),
        (
            Heterogeneity("correlated", 0.8, DIRECTION),
            lambda rng: rng.normal(0, 0.8, (10, 1, 1)) * DIRECTION,
        ),
        (
            Heterogeneity("correlated", 1, DIRECTION),
            lambda rng: rng.choice([-1, 1], (10, 1, 1)) * DIRECTION,
        ),
    ],
    ids=["independent", "correlated", "two populations"],
)
def test_unlike_units_bias_and_scatter_the_moments_as_stated(unlike, draw):
    rng, common = np.random.default_rng(0), network_matrix(DAMPED)
    # Each draw is used with both signs, which cancels its first-order effect on the mean.
    draws = [block_diag(*draw(rng)) for _ in range(300)]
    of_modes = [moments(common + sign * each, 2) for each in draws for sign in (1, -1)]
    found = np.array([laplacian_moments(each, DAMPED) for each in of_modes])
    bias = found.mean(axis=0) - moments(LAPLACIAN, 2)
    assert bias == pytest.approx([0, second_moment_bias(DAMPED, unlike)], rel=0.1, abs=1e-9)
    assert found[:, 0].std() == pytest.approx(first_moment_scatter(DAMPED, unlike, 10), rel=0.1)


def test_a_unit_measured_on_one_node_needs_almost_no_correction():
    rng, common = np.random.default_rng(0), network_matrix(DAMPED)
    unlike, found = Heterogeneity("measured_unit", 0.3), []
    for scatter in rng.normal(0, 0.3, (200, 10, 2, 2)):
        for each in (scatter, -scatter):
            measured = Unit(DAMPED.A + each[0], DAMPED.B, DAMPED.C)
            found.append(laplacian_moments(moments(common + block_diag(*each), 2), measured))
    assert np.mean(found, axis=0) == pytest.approx(moments(LAPLACIAN, 2), abs=0.03)
    assert second_moment_bias(DAMPED, unlike) == 0
    assert np.std(found, axis=0)[0] == pytest.approx(
        first_moment_scatter(DAMPED, unlike, 10), rel=0.1
    )
    assert first_moment_scatter(DAMPED, Heterogeneity("measured_unit"), 10) is None
