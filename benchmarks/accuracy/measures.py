"""Figures computed from trials, as table cells. A cell says when some trials gave no answer."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

import numpy as np

from benchmarks.accuracy.trials import Trials
from netspectra import Estimate, Identification, Unit
from netspectra.arrays import ComplexArray, RealArray
from netspectra.caveats import Code
from netspectra.moments import trace_polynomials
from netspectra.simulation import Truth

NOT_RUN = "n/a"
Measure = Callable[[Trials], str]
Average = Callable[[RealArray], float | np.floating]


def percent(share: float) -> str:
    if 0 < share < 1e-4:
        return "<0.01%"
    return f"{100 * share:.0f}%" if share >= 0.0995 else f"{100 * share:.2g}%"


def number(value: float, digits: int = 2) -> str:
    return f"{value:.0f}" if value >= 10**digits - 0.5 else f"{value:.{digits}g}"


def precise(value: float) -> str:
    return number(value, 3)


def averaged(
    scores: Sequence[float], trials: int, average: Average, form: Callable[[float], str]
) -> str:
    """A cell for the trials that gave a score, which counts those that gave none."""
    if not scores:
        return "no answer" if trials else NOT_RUN
    silent = trials - len(scores)
    return form(float(average(np.array(scores)))) + (f" ({silent} null)" if silent else "")


@dataclass(frozen=True)
class Quantity:
    """How to read an estimate from a result, and its true value from the truth."""

    estimate: Callable[[Identification], Estimate | None]
    true: Callable[[Truth], float]

    def median(self, trials: Trials) -> str:
        return self._cell(trials, lambda e, _: e.value, np.median, precise)

    def mean_error(self, trials: Trials) -> str:
        """Absolute, then relative."""
        return self._both(trials, np.mean)

    def rms_error(self, trials: Trials) -> str:
        return self._both(trials, _rms)

    def mean_relative(self, trials: Trials) -> str:
        return self._cell(trials, _relative, np.mean, percent)

    def median_relative(self, trials: Trials) -> str:
        return self._cell(trials, _relative, np.median, percent)

    def mean_squared(self, trials: Trials) -> str:
        return self._cell(trials, lambda e, true: (e.value - true) ** 2, np.mean, number)

    def coverage(self, trials: Trials) -> str:
        return self._cell(trials, _covers, np.mean, percent)

    def width(self, trials: Trials) -> str:
        """The median of high/low."""
        return self._cell(trials, _high_over_low, np.median, number)

    def _both(self, trials: Trials, average: Average) -> str:
        answered = [(truth, result) for truth, result in trials if self.estimate(result)]
        relative = self._cell(trials, _relative, average, percent)
        absolute = self._cell(answered, lambda e, true: abs(e.value - true), average, number)
        return f"{absolute}, {relative}" if answered else relative

    def _cell(
        self,
        trials: Trials,
        score: Callable[[Estimate, float], float],
        average: Average,
        form: Callable[[float], str],
    ) -> str:
        pairs = [(self.estimate(result), self.true(truth)) for truth, result in trials]
        scores = [score(estimate, true) for estimate, true in pairs if estimate]
        return averaged(scores, len(trials), average, form)


def _relative(estimate: Estimate, true: float) -> float:
    return abs(estimate.value / true - 1)


def _rms(errors: RealArray) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def _covers(estimate: Estimate, true: float) -> float:
    low, high = estimate.low, estimate.high
    return low is not None and high is not None and low <= true <= high


def _high_over_low(estimate: Estimate, _: float) -> float:
    return estimate.high / estimate.low if estimate.high and estimate.low else np.inf


def _at(path: str) -> Callable[[Identification], Estimate | None]:
    """Read the estimate or number at a dotted path, any part of which may be None."""

    def read(result: Identification) -> Estimate | None:
        found: Any = result
        for name in path.split("."):
            found = found and getattr(found, name)
        return found if found is None or isinstance(found, Estimate) else Estimate(found)

    return read


def _mean_square(truth: Truth) -> float:
    return float(np.mean(truth.degrees**2))


def moment_of_modes(order: int, unit: Unit) -> Quantity:
    """M1(K) or M2(K), as the moments of L imply it."""
    coefficients = np.array(trace_polynomials(unit, order)[-1].coef, dtype=float) / unit.states

    def implied(first: float, second: float) -> float:
        return float(coefficients @ [1, first, second][: order + 1])

    def read(result: Identification) -> Estimate | None:
        first, second = result.moments.first, result.moments.second
        return first and second and Estimate(implied(first.value, second.value))

    return Quantity(read, lambda truth: implied(truth.first_moment, truth.second_moment))


M1 = Quantity(_at("moments.first"), attrgetter("first_moment"))
M2 = Quantity(_at("moments.second"), attrgetter("second_moment"))
CONNECTIONS = Quantity(_at("unweighted.moments.first"), attrgetter("unweighted.first_moment"))
CONNECTIONS_M2 = Quantity(_at("unweighted.moments.second"), attrgetter("unweighted.second_moment"))
MEAN_SQUARE_AT_LEAST = Quantity(_at("degrees.mean_square.at_least"), _mean_square)
MEAN_SQUARE_AT_MOST = Quantity(_at("degrees.mean_square.at_most"), _mean_square)
LEAST_DEGREE = Quantity(_at("degrees.min_at_least"), lambda truth: truth.degrees.min())
GREATEST_DEGREE = Quantity(_at("degrees.max_at_most"), lambda truth: truth.degrees.max())
CONNECTIVITY = Quantity(
    _at("algebraic_connectivity"), lambda truth: truth.eigenvalues[truth.eigenvalues != 0][0].real
)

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


def usual_warning(trials: Trials) -> str:
    """The most frequent warning about the data, if half of the trials have it."""
    codes = Counter(
        code
        for _, result in trials
        for code in dict.fromkeys(warning.code for warning in result.warnings)
        if code not in (Code.GRAPH_ASSUMED, Code.UNRESOLVED)
    )
    usual = [f"`{code}`" for code, count in codes.most_common(1) if 2 * count >= len(trials)]
    return (usual or ["none"])[0] if trials else NOT_RUN
