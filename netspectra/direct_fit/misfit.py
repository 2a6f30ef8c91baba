"""Notice when the data does not come from identical units with the given dynamics."""

from collections.abc import Sequence

import numpy as np
from scipy.special import chdtr, chdtri

from netspectra.direct_fit.analysis import Analysis
from netspectra.direct_fit.components import Selection, energy, significance
from netspectra.direct_fit.locus import MOTIONLESS, OWN
from netspectra.direct_fit.noise import predictability
from netspectra.direct_fit.projection import Fit
from netspectra.direct_fit.spectrum import Spectrum

# A suspicion only costs a second fit, so it is raised readily.
SUSPICIOUS = 1e-3
# Below this relative residual, which model fits better is a matter of rounding and convergence.
EXACT_ENOUGH = 1e-7
# Modes that decay at most this many times faster than their sibling show about as well.
COMPARABLE_DECAY = 5.0
# A fit that leaves this share of the signal's RMS, and as something smooth, explains little.
UNEXPLAINED = 0.25
# Growth by more than this exponent over the record is no artefact of a fit.
GROWTH = 1.0


def is_beyond_suspicion(exact: Spectrum) -> bool:
    """Whether every predicted mode is there, and no mode wants to leave its predicted place."""
    analysis = exact.analysis
    fit, trust = analysis.fit, analysis.trust
    if fit.at_limits.any() or grows(fit) or not exact.mostly_single:
        return False
    # What passes for coloured noise may be a motion that the exact model cannot make.
    if not analysis.search.noise.white and not is_exact_enough(fit):
        return False
    numbers = np.arange(len(fit.modes.rates))
    for owner in (OWN, *np.flatnonzero(trust.single)):
        visible = visible_modes(fit, numbers[fit.modes.owner == owner].tolist())
        if not all(is_present(analysis, numbers == mode) for mode in visible):
            return False
    return not _modes_want_to_move(analysis)


def visible_modes(fit: Fit, siblings: Sequence[int]) -> list[int]:
    """Those of one eigenvalue's modes that last long enough to show as well as any of them."""
    widths = fit.locus.width(fit.modes.rates)
    limit = COMPARABLE_DECAY * widths[list(siblings)].min()
    return [mode for mode in siblings if widths[mode] <= limit]


def own_mode_is_missing(exact: Spectrum) -> bool:
    """Whether the units' common motion, eigenvalue zero, is far weaker than chance allows.

    Then nothing confirms the unit model: an error in A would shift every eigenvalue unseen.
    """
    analysis, fit = exact.analysis, exact.analysis.fit
    own = fit.modes.owner == OWN
    if not any(line.single for line in exact.lines) or is_present(analysis, own):
        return False
    score, freedom = significance(fit, own)
    limit = analysis.inflation * chdtri(freedom, SUSPICIOUS)
    at_most = energy(fit, own, about_mean=False) * limit / max(score, 1e-300)
    others = [energy(fit, np.isin(np.arange(len(own)), line.modes)) for line in exact.lines]
    # It may rightly be several times weaker than the rest, at a hub for instance.
    return bool(chdtr(freedom, freedom * 5 * at_most / np.median(others)) < 0.05)


def is_exact_enough(fit: Fit) -> bool:
    return fit.relative_residual < EXACT_ENOUGH


def grows(fit: Fit) -> bool:
    """Whether a good part of the signal lies in growing modes."""
    growing = fit.modes.rates.real * fit.locus.span > GROWTH
    return bool(growing.any()) and energy(fit, growing) > 0.2 * energy(fit, growing | True)


def explains_little(analysis: Analysis) -> bool:
    fit = analysis.search.fit
    return fit.relative_residual > UNEXPLAINED and predictability(fit) > 0.2 * fit.freedom.sum()


def is_present(analysis: Analysis, chosen: Selection) -> bool:
    fit = analysis.fit
    if abs(fit.modes.rates[chosen]).min() * fit.locus.span < MOTIONLESS:
        return True
    score, freedom = significance(fit, chosen)
    return bool(score > analysis.inflation * chdtri(freedom, SUSPICIOUS))


def _modes_want_to_move(analysis: Analysis) -> bool:
    """Rao's score test of the exact model against one in which each mode is free."""
    fit = analysis.fit
    each = np.eye(len(fit.modes.rates), dtype=complex)
    jacobian, residual = fit.stacked(np.hstack([each, 1j * each[:, fit.modes.paired]]))
    pull = residual @ np.linalg.qr(jacobian)[0]
    freedom = max(1, len(pull) - fit.parameters)
    return bool(pull @ pull > analysis.inflation * chdtri(freedom, SUSPICIOUS))
