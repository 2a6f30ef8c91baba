"""Move the eigenvalues to the nearest best fit, by Gauss-Newton steps in a trust region."""

import numpy as np

from netspectra.arrays import ComplexArray, RealArray
from netspectra.direct_fit.projection import Fit, project

# A gain in chi-square below this moves no parameter by more than 0.03 standard deviations.
CONVERGED = 1e-3
# While the order is still being chosen, a gain below this changes no decision.
ROUGH = 0.5


def refine(fit: Fit, tolerance: float = CONVERGED, evaluations: int = 60) -> Fit:
    radius = 1.0  # in line widths
    while fit.parameters and evaluations > 0:
        jacobian, residual = fit.stacked()
        # A parameter's natural unit moves its most sensitive mode by one line width.
        reach = abs(fit.modes.slopes) / fit.locus.width(fit.modes.rates)[:, None]
        scale = _movable(fit, residual @ jacobian) / np.maximum(reach.max(axis=0), 1e-100)
        left, singular, right = np.linalg.svd(jacobian * scale, full_matrices=False)
        kept = singular > 1e-14 * singular[0]
        singular, right, pull = singular[kept], right[kept], residual @ left[:, kept]
        if pull @ pull < tolerance:
            break
        while evaluations > 0:
            evaluations -= 1
            step = _trust_region_step(singular, pull, radius)
            promised = pull @ pull - np.sum((pull - singular * step) ** 2)
            trial = project(fit.blocks, fit.locus, _moved(fit, scale * (step @ right)))
            gain, length = trial.gain_over(fit), float(np.linalg.norm(step))
            if _runs_away(trial) and not _runs_away(fit):
                gain = -np.inf
            if gain > 0.5 * promised:
                radius = max(radius, 2.5 * length)
            elif not gain > 0.2 * promised:
                radius = length / 3
            if gain > 0:
                fit = trial
            if promised < tolerance:
                return fit
            if gain > 0:
                break
    return fit


def _runs_away(fit: Fit) -> bool:
    return bool(fit.locus.runaway(fit.modes.rates).any())


def _movable(fit: Fit, descent: RealArray) -> RealArray:
    """Zero for a parameter that rests on a limit and is pushed against it."""
    locus, values = fit.locus, fit.values
    push = descent[: len(values)]
    outward = -np.sign(values.real) if locus.free and locus.discrete else 1
    held = locus.at_floor(values) & (push < 0) | locus.at_ceiling(values) & (push * outward > 0)
    return np.append(~held, np.ones(fit.parameters - len(values)))


def _trust_region_step(singular: RealArray, pull: RealArray, radius: float) -> RealArray:
    """The damped step of length `radius` at most, by Newton's method on 1/length (Moré, 1978)."""
    damping = 0.0
    for _ in range(12):
        step = singular * pull / (singular**2 + damping)
        length = np.sqrt(step @ step)
        if length <= 1.1 * radius:
            break
        damping += (length / radius - 1) * length**2 / np.sum(step**2 / (singular**2 + damping))
    return step


def _moved(fit: Fit, step: RealArray) -> ComplexArray:
    """Take the step in the coefficients of the polynomial whose roots are the eigenvalues.

    To first order that is the step in the eigenvalues themselves. But two real values can then
    meet and become a conjugate pair, and a cluster converges in far fewer steps. The new roots
    are the eigenvalues of diag(values) + step 1', written here in real form.
    """
    locus, values = fit.locus, fit.values
    count, order, pairs = len(values), fit.order, np.flatnonzero(values.imag)
    partners = np.arange(count, order)
    matrix = np.diag(np.concatenate([values.real, values.real[pairs]]))
    matrix[pairs, partners], matrix[partners, pairs] = -values.imag[pairs], values.imag[pairs]
    matrix[:, :count] += step[:, None] * np.where(values.imag, 2, 1)
    roots = np.linalg.eigvals(matrix).astype(complex)
    if locus.real and roots.imag.any():
        roots = values + step
    return locus.confine(np.sort(roots[roots.imag >= 0]))
