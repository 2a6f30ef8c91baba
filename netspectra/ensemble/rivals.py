"""How much stronger the network could be, if the sensor hung on it by one weak link.

Where noise hides what comes through its links, such a sensor looks like an ordinary node of a weak
network. The prior finds it rare, and would be sure of a mean degree that is a hundred times too
low. So these rivals are judged by their likelihood alone.
"""

import numpy as np
from scipy.special import logsumexp, softmax

from netspectra.degrees import Z_95
from netspectra.ensemble import spurs
from netspectra.ensemble.bank import Trait
from netspectra.ensemble.candidates import Candidates, at_quantiles, tempered
from netspectra.ensemble.likelihood import log_likelihoods
from netspectra.ensemble.posterior import CARRIERS
from netspectra.ensemble.prior import Prior
from netspectra.ensemble.response import SCALE_STEP, Response
from netspectra.ensemble.sensor import Weighing

# The rivals' mean degrees over the estimate, and the graphs tried at each.
FACTORS, HOSTS = np.array([6.0, 12, 25, 50, 100]), 60
# Each scale costs a table of the unit's motions, so only one in this many is used.
STRIDE = 12


def greatest_rival(
    weighing: Weighing, response: Response, prior: Prior, log_first_moment: float, top_scale: int
) -> float:
    """The greatest factor on the estimate that a likelihood ratio test leaves standing, or one."""
    bank, fits = prior.bank, weighing.fits[:, -1:]
    weights = tempered(weighing.candidates, fits, CARRIERS)
    degrees = weighing.candidates[at_quantiles(weights, HOSTS)].traits(bank)[:, Trait.LOCAL]
    links = np.full((HOSTS, spurs.LONGEST), np.nan)
    links[:, 0] = degrees
    hosts = prior.entries[at_quantiles(softmax(prior.log_weights), HOSTS)]
    least = weights @ fits[:, 0] - Z_95**2 / 2
    for factor in FACTORS[::-1]:
        log_radii = log_first_moment + np.log(factor) - bank.traits[hosts, Trait.FIRST_MOMENT]
        scales = STRIDE * np.rint(log_radii / SCALE_STEP / STRIDE).astype(np.intp)
        rivals = Candidates(hosts, scales.clip(max=top_scale), links, *np.zeros((2, HOSTS)))
        their_fits = log_likelihoods(
            Candidates.joined([rivals]),
            bank,
            response,
            weighing.basis,
            weighing.models,
            weighing.nuisance,
        )
        if logsumexp(their_fits[:, -1], b=1 / HOSTS) > least:
            return float(factor)
    return 1.0
