"""What the Laplacian spectrum says about the degrees of a graph.

After Mauroy and Hendrickx (2017), section 2.2 and Proposition 5, and Fiedler (1973).
"""

from dataclasses import replace
from math import hypot, inf, sqrt

from netspectra.network import EdgeWeights, Network
from netspectra.results import Bounds, Degrees, Estimate, Moments, Unweighted

# Standard deviations in the half-width of a 95% interval.
Z_95 = 1.96


def consistent_moments(moments: Moments) -> Moments:
    """Move estimates to the nearest that a graph can have: M1 >= 0 and M2 >= M1²."""
    first = moments.first and _clipped(moments.first)
    second = moments.second and _clipped(moments.second)
    if first and second:
        value = max(second.value, first.value * first.value)
        second = _clipped(replace(second, value=value))
    return Moments(first, second)


def degree_statistics(
    moments: Moments, connectivity: Estimate | None, radius: Estimate | None, network: Network
) -> Degrees:
    """The mean degree M1, bounds on its mean square, and Fiedler's bounds on the extremes.

    max(M1², M2/2) <= mean square <= M2, taken at the ends of the intervals where there are any.
    For an undirected graph, d_min >= lambda_2 (n-1)/n and d_max <= lambda_n (n-1)/n.
    """
    moments = consistent_moments(moments)
    first, second = moments.first, moments.second
    mean_square = None
    if first and second:
        at_least = max(_low(first) * _low(first), _low(second) / 2)
        mean_square = Bounds(at_least, _high(second))
    if network.directed is not False:
        return Degrees(first, mean_square)
    smallest, largest = _fiedler_factors(moments, network.nodes)
    # Loosening a bound keeps it true, so one that passes the mean is moved back to it.
    return Degrees(
        first,
        mean_square,
        connectivity and _loosened(_scaled(connectivity, smallest), first, upwards=False),
        radius and _loosened(_scaled(radius, largest), first, upwards=True),
    )


def unweighted_statistics(
    moments: Moments, connectivity: Estimate | None, radius: Estimate | None, network: Network
) -> Unweighted | None:
    """The same in numbers of connections, for independent weights of mean r and deviation s.

    M1 becomes M1/r, and M2 becomes M2/r² - s² M1/r³. The s² term doubles in an undirected graph,
    where W_ij and W_ji are one draw. Fiedler's bounds carry over only when s is zero.
    """
    weights = network.edge_weights
    moments = consistent_moments(moments)
    if weights is None or moments.first is None:
        return None
    counted = _connection_moments(moments.first, moments.second, weights, network)
    if not all(_high(moment) < inf for moment in (counted.first, counted.second) if moment):
        return None
    if weights.std:
        return Unweighted(counted, degree_statistics(counted, None, None, network))
    degrees = degree_statistics(
        counted,
        connectivity and _scaled(connectivity, 1 / weights.mean),
        radius and _scaled(radius, 1 / weights.mean),
        network,
    )
    most = degrees.max_at_most and _clipped(degrees.max_at_most, _most_connections(network))
    return Unweighted(counted, replace(degrees, max_at_most=most))


def _connection_moments(
    first: Estimate, second: Estimate | None, weights: EdgeWeights, network: Network
) -> Moments:
    most = _most_connections(network)
    spread = weights.std / weights.mean
    mean = _scaled(first, 1 / weights.mean)
    # A graph has more nodes than its mean number of connections, so this overstates the scatter.
    nodes = network.nodes or mean.value + 1
    draws = 1 if network.directed else 2
    scatter = spread * sqrt(draws * mean.value / nodes)
    counted = _clipped(_widened(mean, scatter), most)
    if second is None:
        return Moments(counted)

    square = _scaled(_scaled(second, 1 / weights.mean), 1 / weights.mean)
    bias = spread * spread * mean.value
    least_draws = 2 if network.directed is False else 1
    square = Estimate(
        square.value - least_draws * bias,
        None if square.low is None else square.low - draws * bias,
        None if square.high is None else square.high - least_draws * bias,
    )
    if mean.value > 0 and square.value > 0:
        # M2 is nearly the mean of d². Its scatter needs the mean of d³, taken as lognormal.
        unevenness = square.value / mean.value / mean.value
        square = _widened(square, 2 * scatter * mean.value * unevenness * sqrt(unevenness))
    return consistent_moments(Moments(counted, _clipped(square, most * (most + 1))))


def _most_connections(network: Network) -> float:
    return inf if network.nodes is None else network.nodes - 1.0


def _fiedler_factors(moments: Moments, nodes: int | None) -> tuple[float, float]:
    """The least and greatest that (n-1)/n can be."""
    if nodes is not None:
        return 1 - 1 / nodes, 1 - 1 / nodes
    # One eigenvalue in n is zero, so Cauchy-Schwarz gives M1² <= M2 (n-1)/n.
    first, second = moments.first, moments.second
    if first and second and _high(second) > 0:
        return max(0.5, _low(first) * _low(first) / _high(second)), 1.0
    return 0.5, 1.0


def _low(estimate: Estimate) -> float:
    return estimate.value if estimate.low is None else estimate.low


def _high(estimate: Estimate) -> float:
    return estimate.value if estimate.high is None else estimate.high


def _scaled(estimate: Estimate, factor: float) -> Estimate:
    return Estimate(
        estimate.value * factor,
        None if estimate.low is None else estimate.low * factor,
        None if estimate.high is None else estimate.high * factor,
    )


def _clipped(estimate: Estimate, most: float = inf) -> Estimate:
    """Keep an estimate between zero and `most`, with its value inside its interval."""
    value = min(max(estimate.value, 0.0), most)
    return Estimate(
        value,
        None if estimate.low is None else min(max(estimate.low, 0.0), value),
        None if estimate.high is None else min(max(estimate.high, value), most),
    )


def _widened(estimate: Estimate, deviation: float) -> Estimate:
    """Add an independent error to an interval, where there is one."""
    value, extra = estimate.value, Z_95 * deviation
    return Estimate(
        value,
        None if estimate.low is None else value - hypot(value - estimate.low, extra),
        None if estimate.high is None else value + hypot(estimate.high - value, extra),
    )


def _loosened(bound: Estimate, mean: Estimate | None, *, upwards: bool) -> Estimate:
    if mean is not None:
        bound = replace(bound, value=(max if upwards else min)(bound.value, mean.value))
    return _clipped(bound)
