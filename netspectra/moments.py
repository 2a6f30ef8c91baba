"""From moments of the network's modes to moments of its Laplacian.

After Mauroy and Hendrickx (2017), Propositions 3 and 4; docs/article.md lists the corrections.
"""

from collections.abc import Sequence
from math import sqrt

import numpy as np
from numpy.polynomial import Polynomial

from netspectra.network import Heterogeneity
from netspectra.unit import Unit


def direct_gain(unit: Unit) -> float:
    """C'B. The formulas here divide by it, and it is zero for a mass on a spring."""
    return float(unit.transfer_function[0][1])


def trace_polynomials(unit: Unit, order: int) -> list[Polynomial]:
    """tr((A - lambda BC')^k) as polynomials in lambda, for k from 1 to `order`.

    These are the power sums of the roots of a + lambda b, so Newton's identities give them. The
    article's binomial expansion agrees up to k = 3 only, since A and BC' do not commute.
    """
    b, a = unit.transfer_function
    coefficients = [Polynomial(pair) for pair in zip(a, b, strict=True)] + [Polynomial([0])] * order
    traces: list[Polynomial] = []
    for k in range(1, order + 1):
        earlier = (coefficients[j] * traces[k - j - 1] for j in range(1, k))
        traces.append(-sum(earlier, k * coefficients[k]))
    return traces


def laplacian_moments(mode_moments: Sequence[float], unit: Unit) -> list[float]:
    """M_1(L), M_2(L), ... from M_1(K), M_2(K), ... for identical units with C'B not zero.

    m M_k(K) is the mean of the k-th trace polynomial over the spectrum of L. Modes that the
    coupling cannot move are no part of m or of M_k(K).
    """
    states = len(unit.transfer_function[1]) - 1
    moments = [1.0]
    for trace, moment in zip(trace_polynomials(unit, len(mode_moments)), mode_moments, strict=True):
        *lower, leading = trace.coef
        moments.append(float((states * moment - np.dot(lower, moments)) / leading))
    return moments[1:]


def second_moment_bias(unit: Unit, heterogeneity: Heterogeneity) -> float:
    """What unlike units add to M_2(L) on average: E[tr(dA²)] / (C'B)². They add nothing to M_1.

    A unit measured on one node carries the same excess in its own tr(A²), so it cancels.
    """
    if heterogeneity.kind == "measured_unit" or not heterogeneity.std:
        return 0.0
    direction = np.eye(unit.states) if heterogeneity.direction is None else heterogeneity.direction
    ratio = heterogeneity.std / direct_gain(unit)
    return ratio * ratio * float(np.trace(np.matmul(direction, direction)))


def first_moment_scatter(unit: Unit, heterogeneity: Heterogeneity, nodes: int) -> float | None:
    """The standard deviation that unlike units give to M_1(L), if their own is known."""
    if heterogeneity.std is None:
        return None
    direction = heterogeneity.direction
    trace = sqrt(unit.states) if direction is None else abs(float(np.trace(direction)))
    # The error of a unit measured on one node does not average out.
    share = 1 - 1 / nodes if heterogeneity.kind == "measured_unit" else 1 / nodes
    return heterogeneity.std * trace * sqrt(share) / abs(direct_gain(unit))
