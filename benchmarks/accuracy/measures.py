"""Figures computed from trials, as table cells. A cell says when some trials gave no answer."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from benchmarks.accuracy.trials import Trials
from netspectra import Estimate, Identification
from netspectra.arrays import ComplexArray, RealArray
from netspectra.simulation import Truth

NOT_RUN = "n/a"
Measure = Callable[[Trials], str]


def percent(share: float) -> str:
    if 0 < share < 1e-4:
        return "<0.01%"
    return f"{100 * share:.0f}%" if share >= 0.0995 else f"{100 * share:.2g}%"


def number(value: float) -> str:
    return f"{value:.0f}" if value >= 99.5 else f"{value:.2g}"


@dataclass(frozen=True)
class Quantity:
    """An estimate, by its path in a result, beside the way to read its true value."""

    path: str
    true: Callable[[Truth], float]

    def mean_error(self, trials: Trials) -> str:
        return self._cell(trials, lambda e, true: abs(e.value - true), np.mean, number)

    def mean_relative(self, trials: Trials) -> str:
        return self._cell(trials, _relative, np.mean, percent)

    def median_relative(self, trials: Trials) -> str:
        return self._cell(trials, _relative, np.median, percent)

    def mean_squared(self, trials: Trials) -> str:
        return self._cell(trials, lambda e, true: (e.value - true) ** 2, np.mean, number)

    def rms_error(self, trials: Trials) -> str:
        return self._cell(trials, lambda e, true: e.value - true, _rms, number)

    def rms_relative(self, trials: Trials) -> str:
        return self._cell(trials, _relative, _rms, percent)

    def coverage(self, trials: Trials) -> str:
        return self._cell(trials, _covers, np.mean, percent)

    def width(self, trials: Trials) -> str:
        """The median of high/low."""
        return self._cell(trials, _high_over_low, np.median, number)

    def _cell(
        self,
        trials: Trials,
        score: Callable[[Estimate, float], float],
        average: Callable[[RealArray], float | np.floating],
        form: Callable[[float], str],
    ) -> str:
        pairs = [(self._estimate(result), self.true(truth)) for truth, result in trials]
        scores = np.array([score(estimate, true) for estimate, true in pairs if estimate])
        if not len(scores):
            return "no answer" if trials else NOT_RUN
        silent = len(trials) - len(scores)
        return form(float(average(scores))) + (f" ({silent} null)" if silent else "")

    def _estimate(self, result: Identification) -> Estimate | None:
        if self.path.startswith("unweighted") and result.unweighted is None:
            return None
        estimate: Estimate | None = attrgetter(self.path)(result)
        return estimate


def _relative(estimate: Estimate, true: float) -> float:
    return abs(estimate.value / true - 1)


def _rms(errors: RealArray) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def _covers(estimate: Estimate, true: float) -> float:
    low, high = estimate.low, estimate.high
    return low is not None and high is not None and low <= true <= high


def _high_over_low(estimate: Estimate, _: float) -> float:
    return estimate.high / estimate.low if estimate.high and estimate.low else np.inf


M1 = Quantity("moments.first", attrgetter("first_moment"))
M2 = Quantity("moments.second", attrgetter("second_moment"))
CONNECTIONS = Quantity("unweighted.moments.first", attrgetter("unweighted.first_moment"))
CONNECTIONS_M2 = Quantity("unweighted.moments.second", attrgetter("unweighted.second_moment"))
CONNECTIVITY = Quantity("algebraic_connectivity", attrgetter("algebraic_connectivity"))
SLOWEST = Quantity(
    "algebraic_connectivity", lambda truth: truth.eigenvalues[truth.eigenvalues != 0][0].real
)
LEAST_DEGREE = Quantity("degrees.min_at_least", lambda truth: truth.degrees.min())
GREATEST_DEGREE = Quantity("degrees.max_at_most", lambda truth: truth.degrees.max())

Spectra = Sequence[tuple[Truth, ComplexArray]]


def spectra(trials: Trials) -> Spectra:
    return [(truth, np.array([e.value for e in result.eigenvalues])) for truth, result in trials]


def _distances(points: ComplexArray, others: ComplexArray) -> RealArray:
    """From each point to the nearest of the others, or to zero, which is always known."""
    return np.asarray(abs(points[:, None] - np.append(others, 0)).min(axis=1))


def worst_distance(trials: Trials) -> str:
    """The median Hausdorff distance, in which a missed and an invented eigenvalue both count."""
    worst = [
        np.append(_distances(truth.eigenvalues, found), _distances(found, truth.eigenvalues)).max()
        for truth, found in spectra(trials)
    ]
    return number(float(np.median(worst))) if trials else NOT_RUN


def mean_distance(trials: Trials) -> str:
    """The mean distance from a true eigenvalue to the nearest one found."""
    means = [_distances(truth.eigenvalues, found).mean() for truth, found in spectra(trials)]
    return number(float(np.mean(means))) if trials else NOT_RUN


def found_within(answers: Spectra, tolerance: float = 0.01) -> str:
    """The share of true non-zero eigenvalues found within the tolerance, and the median error."""
    if not answers:
        return NOT_RUN
    pairs = [(truth.eigenvalues[truth.eigenvalues != 0], found) for truth, found in answers]
    errors = np.concatenate([_distances(true, found) / abs(true) for true, found in pairs])
    return f"{percent(float(np.mean(errors < tolerance)))} ({float(np.median(errors)):.0e})"


def _claims(trials: Trials) -> list[bool]:
    """For each non-zero eigenvalue called resolved: does its error disc hold a true one?"""
    return [
        abs(truth.eigenvalues - claim.value).min() <= (claim.error or 0)
        for truth, result in trials
        for claim in result.eigenvalues
        if claim.resolved and claim.value != 0
    ]


def rightly_resolved(trials: Trials) -> str:
    true = sum(np.count_nonzero(truth.eigenvalues) for truth, _ in trials)
    return percent(sum(_claims(trials)) / int(true)) if trials else NOT_RUN


def false_claims(trials: Trials) -> str:
    claims = _claims(trials)
    return f"{len(claims) - sum(claims)} of {len(claims)}" if trials else NOT_RUN


def mean_square_bounded(trials: Trials) -> str:
    """How often the true mean square degree lies within its bounds."""
    pairs = [
        (float(np.mean(truth.degrees**2)), result.degrees.mean_square) for truth, result in trials
    ]
    held = [bounds is not None and bounds.at_least <= d <= bounds.at_most for d, bounds in pairs]
    return percent(float(np.mean(held))) if trials else NOT_RUN
